"""What a plan of inspections is asked: the costs, the rule for repair, and the steps to plan."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from numbers import Integral, Real

import numpy as np
from scipy.special import ndtr

from dbn.physical.inference.hierarchy import Kind
from dbn.physical.inference.task import Task
from dbn.physical.inputs.calling import Law
from dbn.physical.inputs.grid import Grid, greatest_damage
from dbn.physical.inputs.model import check_value
from dbn.physical.inputs.observations import Cells, Detection, Survival, detection_chance
from markov.common.arrays import FloatArray
from markov.common.errors import ModelError, blaming
from markov.common.messages import chosen, quoted
from markov.common.uncertain import Value, as_uncertain, at_percentile

COSTS = ("inspection_cost", "repair_cost", "failure_cost")
MOST_STEPS = 1000
SEARCH_EFFORT, GREATEST_SEARCH_EFFORT = 4e6, 1e8
"""The state updates in one of the search's several hundred passes: as a rule, and at most."""


@dataclass(frozen=True, eq=False)
class InspectionTerms:
    """What inspection, repair and failure cost, and when an inspection leads to a repair.

    inspection_cost, repair_cost, failure_cost: each a number or a distribution. Repair and failure
        both end with a new component, so both costs include that.
    pod: the probability of detection, as a `Detection` takes it. None if nothing is missed.
    repair_size: the least measured size at which detected damage is repaired. With 0, all is.
    sizing_sd: the standard deviation of that measurement's normal error.
    discount_rate: for one unit of the model's time, such as 0.03 a year.

    >>> from dbn.physical import ExponentialPoD
    >>> InspectionTerms(1, 10, 5000, ExponentialPoD(10), discount_rate=0.02).mean_costs.tolist()
    [1.0, 10.0, 5000.0]
    """

    inspection_cost: Value
    repair_cost: Value
    failure_cost: Value
    pod: Law | None = None
    repair_size: float = 0.0
    sizing_sd: float = 0.0
    discount_rate: float = 0.0

    def __post_init__(self) -> None:
        vars(self).update({name: as_uncertain(getattr(self, name)) for name in COSTS})
        for name, mean in zip(COSTS, self._means(), strict=True):
            low = float(at_percentile(getattr(self, name), 0.05))
            if not (low >= 0 and np.isfinite(mean)):
                what = "has no finite mean" if low >= 0 else "can be below zero"
                raise fault(name, f"The {name} {what}.", "Give a cost of 0 or more.")
        for name in ("repair_size", "sizing_sd", "discount_rate"):
            if not (isinstance(value := getattr(self, name), Real) and 0 <= float(value) < np.inf):
                raise fault(name, f"The {name} is {value}.", "Give a number of 0 or more.")
        if self.discount_rate > 1:
            what = f"The discount_rate is {self.discount_rate:g}, which is over 100%."
            raise fault("discount_rate", what, "Give 3% as 0.03.")
        if self.pod is None and not self.repair_size:
            what = "Nothing says when an inspection leads to a repair."
            raise fault("pod", what, "Give a probability of detection, a repair_size, or both.")
        if self.sizing_sd and not self.repair_size:
            what = "The sizing_sd has no use, since all detected damage is repaired."
            raise fault("sizing_sd", what, "Give a repair_size too, or leave it out.")

    @cached_property
    def mean_costs(self) -> FloatArray:
        """(3,) of an inspection, a repair and a failure. Expected cost depends on no more."""
        return np.array(self._means())

    def repair_chance(self, cells: Cells) -> FloatArray:
        """The probability in each state that an inspection leads to a repair."""
        detected = detection_chance(self.pod, cells) if self.pod else np.ones(1)
        if not self.repair_size:
            return detected
        # The normal distribution function is averaged over each cell, by its antiderivative.
        sd = max(self.sizing_sd, 1e-9 * self.repair_size)
        low, high = ((edge - self.repair_size) / sd for edge in (cells.lower, cells.upper))
        high = np.maximum(high, low + 1e-6 * (1 + np.abs(low)))
        rise = [z * ndtr(z) + np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) for z in (low, high)]
        return detected * np.clip((rise[1] - rise[0]) / (high - low), 0, 1)

    def _means(self) -> list[float]:
        means, percentiles = [], (np.arange(4096) + 0.5) / 4096
        for name in COSTS:
            check_value(cost := getattr(self, name), f"The {name}")
            exact = getattr(cost, "mean", None)
            mean = exact() if callable(exact) else at_percentile(cost, percentiles).mean()
            means.append(float(mean))
        return means


ARGUMENTS = (*(field.name for field in fields(InspectionTerms)), "start", "steps", "component")
"""The `culprits` of an error in a plan's input are positions among these names."""


def fault(argument: str, what: str, remedy: str) -> ModelError:
    return ModelError(what, remedy, [ARGUMENTS.index(argument)])


@dataclass(frozen=True, eq=False)
class PlanningTask:
    """A component to plan for, checked before any work is done.

    start: the step in which the plan begins, unless there is later evidence.
    every: inspections can take place at `start` and then once in so many steps.
    """

    task: Task
    terms: InspectionTerms
    start: int = 0
    every: int = 1
    component: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.terms, InspectionTerms):
            raise ModelError(f"{self.terms!r} are no InspectionTerms.", "Give the costs in one.")
        if not all(isinstance(n, Integral) for n in (self.start, self.every)) or self.every < 1:
            what = f"The plan starts in step {self.start}, with a choice every {self.every} steps."
            raise fault("start", what, "Give whole numbers of steps.")
        if self.component is None and len(names := list(self.task.kinds)) > 1:
            remedy = f"Set 'component' to one of {quoted([str(name) for name in names])}."
            raise fault("component", "A plan is for one component, and there are several.", remedy)
        with blaming(ARGUMENTS.index("component")):
            model = self.kind.design.model
        if self.terms.pod is not None:
            Detection(0, False, self.terms.pod).check(model)
        if self.terms.repair_size >= (top := greatest_damage(model)):
            what = f"The repair_size is not below the critical damage, {top:g}."
            raise fault("repair_size", what, "Check its unit.")
        if any(isinstance(seen, Survival) and not seen.survived for seen in self.kind.observations):
            what = "The component has failed, so it has no inspections to plan."
            raise fault("component", what, "Plan for a new one, without this one's findings.")
        if self.now >= self.task.steps:
            what = "No time is left to plan for: the findings or the start reach the horizon."
            raise fault("steps", what, "Lengthen the horizon to the end of the service life.")
        work = self.search.work(self.search.first_sizes)
        if self.task.steps > MOST_STEPS or work > GREATEST_SEARCH_EFFORT:
            raise fault(
                "steps",
                f"The search for a plan would take {self.task.steps:,} steps and {work:.1g} state "
                f"updates a pass; the limits are {MOST_STEPS:,} and {GREATEST_SEARCH_EFFORT:.0g}.",
                "Take longer steps, or let fewer parameters vary in time.",
            )

    @cached_property
    def name(self) -> str:
        """The component's name."""
        return chosen(self.component, self.task.kinds, "subject")

    @property
    def kind(self) -> Kind:
        return self.task.kinds[self.name]

    @cached_property
    def now(self) -> int:
        """The step in which the plan begins."""
        return max(0, self.start, *self.task.observed_steps)

    @cached_property
    def search(self) -> Task:
        """The task on a grid that is cheap enough to try many schedules on."""
        return replace(
            self.task, grid=Grid(gigabytes=self.task.grid.gigabytes), effort=SEARCH_EFFORT
        )
