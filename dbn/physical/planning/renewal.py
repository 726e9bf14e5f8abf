"""A component and the replacements that follow it: the renewal equation, and what it prices."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular, toeplitz

from dbn.physical.inference.estimate import estimate
from dbn.physical.inference.forward_backward import IMPOSSIBLE, Schedule
from dbn.physical.inference.hierarchy import Hierarchy
from dbn.physical.inference.task import Sizes
from dbn.physical.inputs.grid import Variants
from dbn.physical.planning.life import FAILURE, REPAIR, Life, Times
from dbn.physical.planning.terms import PlanningTask, fault
from markov.common.arrays import FloatArray


class Strategy(NamedTuple):
    """When the present component is inspected, and at which ages every replacement is."""

    times: Times
    ages: Times


class Succession:
    """The `present` component, given all evidence, and a `replacement`, on one grid.

    A replacement is drawn afresh from the model, independently of those before it.
    """

    def __init__(
        self, planning: PlanningTask, sizes: Sizes, variants: Variants | None = None
    ) -> None:
        task, kind, now, every = planning.task, planning.kind, planning.now, planning.every
        hierarchy = Hierarchy(task.system, task.layouts, sizes, variants)
        self.network = network = hierarchy.network(kind.design.model)
        no_evidence = of_others = np.zeros_like(hierarchy.weights)
        if task.system.hyperparameters and task.observed_steps:
            of_others = estimate(task, sizes, variants).of_others(task, kind)
        new, belief = (hierarchy.start(network, kind.design, ll) for ll in (no_evidence, of_others))
        schedule = Schedule(network, kind.observations, kind.name)
        for step in range(now + 1):
            belief = schedule.inspect(schedule.advance(belief, step), step)
        self.conflicts = sorted(schedule.conflicts)

        length = task.steps - now
        chance = planning.terms.repair_chance(network.cells(0, {}))[..., None]
        chance = np.broadcast_to(chance, new.shape)
        # Neither a new component nor one that has just been inspected is inspected at once.
        earliest = int(now in {0, *(seen.step for seen in kind.observations)})
        choices = [t for t in range(earliest, length) if (now + t - planning.start) % every == 0]
        readings = schedule.readings(now)
        self.present = Life(network, _standing(belief), readings, now, length, chance, choices)
        ages = range(every, length, every)
        self.replacement = Life(network, _standing(new), {}, 0, length, chance, ages)
        self.costs = planning.terms.mean_costs
        times = np.arange(length + 1) * network.model.step_length
        self.discounts = (1 + planning.terms.discount_rate) ** -times

    def events(self, strategy: Strategy) -> FloatArray:
        """(3, length + 1): the expected inspections, repairs and failures at each time."""
        later = self.replacement.events(strategy.ages)
        renewals = self._renewals(strategy)
        return self.present.events(strategy.times) + later @ _delays(renewals)

    def cost(self, strategy: Strategy) -> float:
        """The expected cost, discounted to the start of the plan."""
        return float(self.costs @ self.events(strategy) @ self.discounts)

    def prices_of_times(self, strategy: Strategy) -> FloatArray:
        """(3, length + 1): what each event of the present component costs, with all it leads to."""
        later = self.replacement.events(strategy.ages)
        spending = _repeated(self.costs @ later, later)
        # A replacement costs what is spent on it and its successors in the steps that are left.
        replacing = np.cumsum(spending * self.discounts)[::-1]
        return self.discounts * (self.costs[:, None] + np.outer([0, 1, 1], replacing))

    def prices_of_ages(self, strategy: Strategy) -> FloatArray:
        """The same by a replacement's age, summed over the times at which one may be put in."""
        return self.prices_of_times(strategy) @ _delays(self._renewals(strategy)).T

    def _renewals(self, strategy: Strategy) -> FloatArray:
        """(length + 1,) the expected number of replacements that are put in at each time."""
        first = self.present.events(strategy.times)
        later = self.replacement.events(strategy.ages)
        return _repeated(first[REPAIR] + first[FAILURE], later)


def _delays(chances: FloatArray) -> FloatArray:
    """The matrix that puts off a series in time, by each delay with its chance."""
    return np.triu(toeplitz(chances))


def _repeated(series: FloatArray, events: FloatArray) -> FloatArray:
    """Solves the renewal equation: a series in time that starts again whenever a life ends."""
    restarting = _delays(events[REPAIR] + events[FAILURE])
    return solve_triangular(-restarting, series, trans="T", unit_diagonal=True)


def _standing(belief: FloatArray) -> FloatArray:
    """The belief given that the component has not failed, since a failure would have been seen."""
    belief = belief.copy()
    belief[:, :, -1] = 0
    if not belief.sum() > IMPOSSIBLE:
        what = "By the model, the component has certainly failed before the plan begins."
        raise fault("start", what, "Check its age, its parameters and their units.")
    return belief / belief.sum()
