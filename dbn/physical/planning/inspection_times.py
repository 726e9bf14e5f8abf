"""The inspection times of least expected cost, beside equal intervals and a threshold."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dbn.physical.inference.forward_backward import ImpossibleEvidenceError, warn_of_conflict
from dbn.physical.inference.refinement import (
    coarser_grid,
    count_placings,
    finer_grid,
    refine,
    reliability_index,
)
from dbn.physical.inference.task import Sizes, Task
from dbn.physical.inputs.grid import Grid
from dbn.physical.inputs.model import Model
from dbn.physical.inputs.observations import Observation
from dbn.physical.inputs.system import System
from dbn.physical.planning import search
from dbn.physical.planning.life import FAILURE, INSPECTION, REPAIR, Life, Times
from dbn.physical.planning.renewal import Strategy, Succession
from dbn.physical.planning.terms import COSTS, InspectionTerms, PlanningTask
from markov.common import qmc
from markov.common.arrays import FloatArray
from markov.common.display import notebook_html
from markov.common.errors import ModelWarning
from markov.common.uncertain import at_percentile

LEAST_COST = "least_cost"
AIM, WORRYING_ERROR = 0.01, 0.1
"""Errors of the grid in the expected cost, as shares of it."""
EFFORT = 6e7
"""The most state updates in a pass over the grid, unless a tolerance is given."""
COST_DRAWS = 4096


@dataclass(frozen=True, eq=False)
class InspectionPlan:
    """The result of `plan_inspections`. Costs are discounted to the step `start`.

    strategies: by `least_cost`, `equal_intervals`, `threshold` and `no_inspection`: the
        `expected_cost`, the grid's `error` in it, its `5%` and `95%` over uncertain costs, its
        three parts, the expected numbers of `inspections`, `repairs` and `failures`, and the
        `lowest_beta` of the present component from one inspection to the next.
    inspections: by strategy, the `step` of each inspection of the `present` component and the age
        at each of a `replacement`. `reached` is the probability that the component is then still in
        place, and `repair` that the inspection, if so, leads to a repair.
    risk: by strategy and step, the `probability` that the present component fails in that step,
        given that it is still in place.
    interval: the best equal interval, in steps.
    threshold: the best limit on the probability of failure from one chance to inspect to the next.
    grid: the size of each axis of the grid on which the strategies were costed.
    conflicts: the steps of any evidence that the model all but rules out.

    >>> pit = Model(lambda depth: depth + 2.3, initial=0, critical=10)
    >>> plan = plan_inspections(pit, 14, InspectionTerms(1, 10, 300, repair_size=5))
    >>> plan.steps(), plan.ages(), round(plan.expected_cost)
    ([4], [4], 33)
    """

    component: str
    start: int
    strategies: pd.DataFrame
    inspections: pd.DataFrame
    risk: pd.DataFrame
    interval: int
    threshold: float
    grid: Mapping[str, int]
    conflicts: tuple[int, ...]

    def __repr__(self) -> str:
        return f"{self._summary()}\n{self.strategies[['expected_cost', 'error', 'failures']]}"

    def _repr_html_(self) -> str:
        tables = {"strategies": self.strategies, "inspections": self.inspections}
        return notebook_html(self._summary(), **tables)

    @property
    def expected_cost(self) -> float:
        """That of the plan of least cost."""
        return float(self.strategies.at[LEAST_COST, "expected_cost"])

    def steps(self, strategy: str = LEAST_COST) -> list[int]:
        """When to inspect the present component, until it is repaired or fails."""
        return self._listed(strategy, "present")

    def ages(self, strategy: str = LEAST_COST) -> list[int]:
        """How many steps after it was put in a replacement is inspected."""
        return self._listed(strategy, "replacement")

    def _listed(self, strategy: str, component: str) -> list[int]:
        rows = self.inspections[self.inspections["strategy"] == self.strategies.loc[strategy].name]
        return rows.loc[rows["component"] == component, "step"].tolist()

    def _summary(self) -> str:
        steps = ", ".join(map(str, self.steps()))
        advice = f"Inspect in the steps {steps}" if steps else "No inspection pays"
        return f"{advice}; the expected cost is {self.expected_cost:.4g}."


def plan_inspections(
    subject: Model | System,
    steps: int,
    terms: InspectionTerms,
    observations: Iterable[Observation] = (),
    *,
    start: int = 0,
    every: int = 1,
    component: str | None = None,
    target: float | None = None,
    grid: Grid | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> InspectionPlan:
    """When to inspect a component so that inspections, repairs and failures cost least.

    A repair or a failure brings a new, independent component, which is inspected at fixed ages
    until the service life ends. Each schedule is costed on the model's network and by the renewal
    equation. The search is local, from the best equal interval and the best threshold on the risk.
    The network is that of Straub (2009).

    subject, observations, grid: as for `assess`.
    steps: the end of the service life.
    terms: the costs, and when an inspection leads to a repair.
    start: the step in which the plan begins, or that of the last evidence if that is later. The
        component is taken to stand then.
    every: inspections can take place at `start` and then once in so many steps.
    component: which of a system's. The others' evidence so far counts; their future does not.
    target: a reliability index. The search ignores it, and a plan that falls below it is warned of.
    progress: is called with how many parts of the work are done, and of how many.

    >>> from scipy.stats import lognorm
    >>> pit = Model(lambda depth, rate: depth + rate, 0, 10, {"rate": lognorm(0.5, scale=0.3)})
    >>> plan = plan_inspections(pit, 16, InspectionTerms(1, 10, 500, repair_size=5))
    >>> plan.steps(), round(plan.expected_cost)
    ([5, 9], 3)
    """
    task = Task.of(subject, steps, observations, grid)
    return solve(PlanningTask(task, terms, start, every, component), progress, target)


def solve(
    planning: PlanningTask, progress: Callable[[int, int], None], target: float | None
) -> InspectionPlan:
    """Search on a cheap grid, and then cost the four strategies on one that is refined for them."""
    progress(0, 5)
    sizes = refine(planning.search, lambda done, total: None).sizes
    succession = Succession(planning, sizes)
    succession.network.keeps_kernels = True
    progress(1, 5)
    interval, equal = search.equal_intervals(succession, planning.every)
    progress(2, 5)
    threshold, limited = search.threshold(succession)
    progress(3, 5)
    strategies = {
        LEAST_COST: search.local_search(succession, equal, limited),
        "equal_intervals": equal,
        "threshold": limited,
        "no_inspection": search.NO_INSPECTION,
    }
    progress(4, 5)
    sizes, succession, errors = _refined(planning, sizes, set(strategies.values()))
    # The finer grid may rank close rivals the other way round.
    strategies[LEAST_COST] = min(strategies.values(), key=succession.cost)
    plan = InspectionPlan(
        planning.name,
        planning.now,
        _strategy_table(planning.terms, succession, strategies, errors),
        _inspection_table(planning.now, succession, strategies),
        _risk_table(planning.now, succession.present, strategies),
        interval,
        threshold,
        sizes,
        tuple(succession.conflicts),
    )
    _warn(plan, planning.terms, target)
    return plan


def _refined(
    planning: PlanningTask, sizes: Sizes, strategies: set[Strategy]
) -> tuple[Sizes, Succession, dict[Strategy, float]]:
    """A grid that is fine enough for the least cost, and each strategy's error on it.

    As in `refinement`, the error is the sum over the axes of the change on a coarser axis.
    """
    task = replace(planning.task, effort=None if planning.task.grid.tolerance else EFFORT)
    order, placings = sorted(strategies), count_placings(task)
    sizes = {axis: task.grid.sizes().get(axis, size) for axis, size in sizes.items()}

    def change(axis: str, variant: int, costs: FloatArray) -> FloatArray:
        try:
            coarse = Succession(planning, coarser_grid(sizes, axis), {axis: variant})
        except ImpossibleEvidenceError:
            return costs
        return np.abs([coarse.cost(strategy) for strategy in order] - costs)

    while True:
        succession = Succession(planning, sizes)
        costs = np.array([succession.cost(strategy) for strategy in order])
        changes = {
            axis: np.max([change(axis, k, costs) for k in range(placings[axis])], axis=0)
            for axis in sizes
        }
        errors, best = np.sum(list(changes.values()), axis=0), costs.argmin()
        allowed = (task.grid.tolerance or AIM) * costs[best]
        finer: Sizes = sizes
        for axis in sorted(changes, key=lambda axis: -changes[axis][best]):
            if errors[best] > allowed and changes[axis][best] > errors[best] / (2 * len(sizes)):
                finer = finer_grid(task, finer, axis) or finer
        if finer == sizes:
            return sizes, succession, dict(zip(order, errors.tolist(), strict=True))
        sizes = dict(finer)


def _strategy_table(
    terms: InspectionTerms,
    succession: Succession,
    strategies: Mapping[str, Strategy],
    errors: Mapping[Strategy, float],
) -> pd.DataFrame:
    percentiles = qmc.sobol(COST_DRAWS, len(COSTS), qmc.generator(0)).T
    draws = [at_percentile(getattr(terms, n), p) for n, p in zip(COSTS, percentiles, strict=True)]
    rows = []
    for strategy in strategies.values():
        events = succession.events(strategy)
        discounted = events @ succession.discounts
        parts, ends = terms.mean_costs * discounted, qmc.band(discounted @ np.maximum(draws, 0))
        beta = _lowest_beta(succession.present, strategy.times)
        rows.append([parts.sum(), errors[strategy], *ends, *parts, *events.sum(axis=1), beta])
    counts = ["inspections", "repairs", "failures"]
    columns = ["expected_cost", "error", "5%", "95%", *COSTS, *counts, "lowest_beta"]
    return pd.DataFrame(rows, pd.Index(strategies, name="strategy"), columns, dtype=float)


def _in_place(events: FloatArray) -> FloatArray:
    """(length + 1,) the probability that the component is still in place after each time."""
    return np.maximum(1 - np.cumsum(events[REPAIR] + events[FAILURE]), 1e-12)


def _lowest_beta(life: Life, times: Times) -> float:
    events, ends = life.events(times), sorted({0, *times, life.length})
    risks = np.diff(events[FAILURE].cumsum()[ends]) / _in_place(events)[ends[:-1]]
    return float(reliability_index(np.clip(risks.max(), 0, 1)))


def _inspection_table(
    now: int, succession: Succession, strategies: Mapping[str, Strategy]
) -> pd.DataFrame:
    rows = []
    for name, strategy in strategies.items():
        for component, life, first, times in (
            ("present", succession.present, now, strategy.times),
            ("replacement", succession.replacement, 0, strategy.ages),
        ):
            reached, repaired = life.events(times)[[INSPECTION, REPAIR]]
            rows += [
                [name, component, first + t, reached[t], repaired[t] / (reached[t] or 1)]
                for t in times
            ]
    return pd.DataFrame(rows, columns=["strategy", "component", "step", "reached", "repair"])


def _risk_table(now: int, life: Life, strategies: Mapping[str, Strategy]) -> pd.DataFrame:
    risks = {}
    for name, strategy in strategies.items():
        events = life.events(strategy.times)
        risk = np.minimum(events[FAILURE, 1:] / _in_place(events)[:-1], 1)
        risks[name] = pd.Series(risk, now + 1 + np.arange(life.length))
    return pd.concat(risks, names=["strategy", "step"]).rename("probability").reset_index()


def _warn(plan: InspectionPlan, terms: InspectionTerms, target: float | None) -> None:
    for step in plan.conflicts:
        warn_of_conflict(plan.component, step)
    messages = []
    if terms.mean_costs[FAILURE] <= terms.mean_costs[REPAIR]:
        messages.append(
            "A failure costs no more than a repair, so inspections can hardly pay. "
            "Let the failure_cost include both the harm done and the new component."
        )
    if target is not None and (beta := plan.strategies.at[LEAST_COST, "lowest_beta"]) < target:
        messages.append(
            f"The plan of least cost lets the reliability index fall to {beta:.2f}, below the "
            f"target of {target:g}. If the target binds, inspect no later than it requires."
        )
    if (error := plan.strategies.at[LEAST_COST, "error"]) > WORRYING_ERROR * plan.expected_cost:
        messages.append(
            f"The grid is too coarse: the expected cost of {plan.expected_cost:.4g} may be off by "
            f"{error:.2g}. Let it be refined for longer by setting a tolerance."
        )
    for message in messages:
        warnings.warn(message, ModelWarning, stacklevel=4)
