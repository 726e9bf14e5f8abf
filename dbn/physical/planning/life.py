"""One component's life under a schedule of inspections, up to its first repair or its failure.

Times count the steps since that life, or the plan, began. A belief is as in `inference.network`,
and holds only the branch on which the component still stands unrepaired, so it sums to less than 1.
"""

from collections.abc import Sequence

import numpy as np

from dbn.physical.inference.network import DiscreteNetwork
from dbn.physical.inference.process_chains import Readings
from markov.common.arrays import FloatArray

Times = tuple[int, ...]

INSPECTION, REPAIR, FAILURE = range(3)
"""The rows of an array of events, or of their prices."""
NEGLIGIBLE = 1e-12


class Life:
    """A component that stands in the model's step `first`, and is followed for `length` steps.

    belief: in that step, whose exact `readings` it may rest on.
    repair_chance: in each state, of an inspection's leading to a repair.
    choices: the times at which it can be inspected, in order.
    """

    def __init__(
        self,
        network: DiscreteNetwork,
        belief: FloatArray,
        readings: Readings,
        first: int,
        length: int,
        repair_chance: FloatArray,
        choices: Sequence[int],
    ) -> None:
        self.length, self.choices = length, tuple(choices)
        self._network, self._readings, self._first = network, readings, first
        self._repair_chance, self._belief = repair_chance, belief
        self._events: dict[Times, FloatArray] = {}

    def events(self, times: Times) -> FloatArray:
        """(3, length + 1): the probability of an inspection, a repair and failure at each time."""
        if times not in self._events:
            events, belief = np.zeros((3, self.length + 1)), self._belief
            for time in range(self.length + 1):
                if time:
                    belief, events[FAILURE, time] = self._advance(belief, time)
                if time in times:
                    belief, events[:FAILURE, time] = self._inspect(belief)
            self._events[times] = events
        return self._events[times]

    def below_threshold(self, threshold: float) -> Times:
        """Inspect whenever the risk of failure before the next choice would exceed a threshold."""
        events, belief, times = np.zeros((3, self.length + 1)), self._belief, []
        starts = sorted({0, *self.choices})
        for start, end in zip(starts, [*starts[1:], self.length], strict=True):
            standing = belief.sum()
            onward, failures = self._coast(belief, start, end)
            if start in self.choices and sum(failures) > max(threshold * standing, NEGLIGIBLE):
                belief, events[:FAILURE, start] = self._inspect(belief)
                onward, failures = self._coast(belief, start, end)
                times.append(start)
            belief, events[FAILURE, start + 1 : end + 1] = onward, failures
        self._events[tuple(times)] = events
        return tuple(times)

    def moved(self, times: Times, prices: FloatArray) -> Times:
        """Each inspection in turn at its best time between its neighbours, or dropped.

        prices: (3, length + 1) of each event at each time, with all that follows from it.
        One backward and one forward pass over a stretch give the saving at every time in it.
        """
        ahead = self._costs_ahead(np.zeros(1), self.length, 0, times, prices, times)
        kept: list[int] = []
        belief, now = self._belief, 0
        for end in (*times[1:], self.length) if times else ():
            free = [time for time in self.choices if max(kept, default=-1) < time < end]
            at_end = self._inspected(ahead[end], prices, end) if end in times else np.zeros(1)
            waiting = self._costs_ahead(at_end, end, now, (), prices, free)
            best, moving, reached = (0.0, now, belief), belief, now
            for time in free:
                moving, reached = self._coast(moving, reached, time)[0], time
                change = self._inspected(waiting[time], prices, time) - waiting[time]
                if (extra := float((moving * change).sum())) < best[0]:
                    best = extra, time, moving
            if best[0] < 0:
                now, belief = best[1], self._inspect(best[2])[0]
                kept.append(now)
        return tuple(kept)

    def _advance(self, belief: FloatArray, time: int) -> tuple[FloatArray, float]:
        """The belief a step on, and the probability of failure in that step."""
        belief = self._network.advance(belief, self._first + time, self._read_before(time), {})
        failure = float(belief[:, :, -1].sum())
        belief[:, :, -1] = 0
        return belief, failure

    def _coast(self, belief: FloatArray, start: int, end: int) -> tuple[FloatArray, list[float]]:
        failures = []
        for time in range(start + 1, end + 1):
            belief, failure = self._advance(belief, time)
            failures.append(failure)
        return belief, failures

    def _inspect(self, belief: FloatArray) -> tuple[FloatArray, list[float]]:
        """The branch without a repair, and the probabilities of the inspection and of a repair."""
        repaired = belief * self._repair_chance
        return belief - repaired, [belief.sum(), repaired.sum()]

    def _inspected(self, waiting: FloatArray, prices: FloatArray, time: int) -> FloatArray:
        """The cost from each state on with an inspection now, from that without it."""
        inspection, repair, _ = prices[:, time]
        return inspection + waiting + self._repair_chance * (repair - waiting)

    def _costs_ahead(
        self,
        costs: FloatArray,
        end: int,
        start: int,
        times: Times,
        prices: FloatArray,
        wanted: Sequence[int],
    ) -> dict[int, FloatArray]:
        """Back from the `costs` at the end: those from each state on, after any inspection."""
        ahead, keep = {}, set(wanted)
        for time in range(end, start, -1):
            costs = np.broadcast_to(costs, self._repair_chance.shape).copy()
            costs[:, :, -1] = prices[FAILURE, time]
            costs = self._network.retreat(costs, self._first + time, self._read_before(time), {})
            if time - 1 in keep:
                ahead[time - 1] = costs
            if time - 1 in times:
                costs = self._inspected(costs, prices, time - 1)
        return ahead

    def _read_before(self, time: int) -> Readings:
        return self._readings if time == 1 else {}
