"""The forward and backward passes over one component's network. Beliefs are as in `network`."""

import warnings
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import isqrt

import numpy as np

from dbn.physical.inference.network import DiscreteNetwork
from dbn.physical.inference.process_chains import Readings, at_nodes
from dbn.physical.inputs.calling import Values
from dbn.physical.inputs.observations import Observation, Reading
from markov.common.arrays import FloatArray, IntArray
from markov.common.errors import ModelError, ModelWarning

IMPOSSIBLE = 1e-14
"""One step's evidence with less likelihood than this lies beyond what any grid here resolves."""
UNLIKELY = 1e-7
"""With less than this it is in conflict with the model."""
CONFLICT = (
    "The model all but rules this evidence out, so the results rest on its far tails.",
    "Check the evidence, or allow for more error or uncertainty.",
)


class ImpossibleEvidenceError(ModelError):
    """The model gives the evidence of a step no probability.

    `culprits` are positions among the observations of the `component`.
    """

    def __init__(self, step: int, culprits: Sequence[int], component: str) -> None:
        super().__init__(
            "This evidence has zero probability, given the model and the evidence before it.",
            "Check its time, value and unit, or allow for more error or uncertainty.",
            culprits,
        )
        self.step, self.component = step, component
        self.add_note(f"It is the evidence of step {step}, for '{component}'.")


class ConflictWarning(ModelWarning):
    """The model all but rules out some of the evidence."""


def warn_of_conflict(component: str, step: int) -> None:
    warnings.warn(
        f"'{component}', step {step}: {' '.join(CONFLICT)}", ConflictWarning, stacklevel=3
    )


class Schedule:
    """A network with one component's observations placed on its steps."""

    def __init__(
        self, network: DiscreteNetwork, observations: Sequence[Observation], name: str
    ) -> None:
        self.network = network
        self._name = name
        self.conflicts: set[int] = set()
        self._observations = observations
        self._readings: dict[int, dict[str, float]] = defaultdict(dict)
        self._inspections: dict[int, list[Observation]] = defaultdict(list)
        for seen in observations:
            # An exact reading of a process belongs to the move into its step.
            if (
                isinstance(seen, Reading)
                and seen.parameter in network.model.processes
                and not seen.sd
            ):
                self._readings[seen.step][seen.parameter] = seen.value
            else:
                self._inspections[seen.step].append(seen)
        self.last = max((int(seen.step) for seen in observations), default=0)

    def readings(self, step: int) -> Readings:
        """The exact values of the processes that were read in a step."""
        return self._readings[step]

    def values(self, step: int) -> Values:
        """The parameters in a step."""
        return self.network.values(self._readings[step])

    def advance(self, belief: FloatArray, step: int) -> FloatArray:
        """The belief in a step before its inspections, from that in the step before."""
        if step == 0:
            return belief
        moved = self.network.advance(belief, step, self._readings[step - 1], self._readings[step])
        return self._normalised(moved, step) if self._readings[step] else moved

    def stretches(self, steps: int) -> Iterator[range]:
        """Steps 1 to `steps`, in runs with one transition and no inspection before their end."""
        read = {int(step) for step, readings in self._readings.items() if readings}
        ends = {int(seen.step) for seen in self._observations} | {steps}
        ends |= {step + offset for step in read for offset in (-1, 1)}
        ends = set(range(steps + 1)) if self.network.ages else ends
        for start, end in pairwise([0, *sorted(end for end in ends if 0 < end <= steps)]):
            yield range(start + 1, end + 1)

    def inspect(self, belief: FloatArray, step: int) -> FloatArray:
        """The belief after a step's inspections; each is normalised, so nothing underflows."""
        for likelihood in self._likelihoods(step):
            belief = self._normalised(belief * likelihood, step)
        return belief

    def retreat(self, message: FloatArray, step: int) -> FloatArray:
        """The likelihood of the evidence from `step` on, in the states of the step before."""
        for likelihood in self._likelihoods(step):
            message = message * likelihood
            message /= message.max()
        earlier = self._readings[step - 1]
        message = self.network.retreat(message, step, earlier, self._readings[step])
        return message / message.max()

    def _likelihoods(self, step: int) -> Iterator[FloatArray]:
        for seen in self._inspections[step]:
            yield seen.likelihood(self.network.cells(step, self._readings[step]))[..., None]

    def _normalised(self, belief: FloatArray, step: int) -> FloatArray:
        """Scales, in place, a belief that summed to 1 before this evidence."""
        likelihood = belief.sum()
        if likelihood < UNLIKELY:
            self.conflicts.add(step)
        if not likelihood > IMPOSSIBLE:
            here = [i for i, seen in enumerate(self._observations) if seen.step == step]
            raise ImpossibleEvidenceError(step, here, self._name)
        belief *= 1 / likelihood
        return belief


@dataclass(frozen=True, eq=False)
class Moments:
    """When results are recorded: in every step, and again after any inspections in it.

    before, after: (steps + 1,) the position of each step's record, without and with them.
    """

    before: IntArray
    after: IntArray

    @classmethod
    def of(cls, steps: int, inspected: Collection[int]) -> "Moments":
        extra = np.isin(np.arange(steps + 1), list(inspected))
        after = np.cumsum(1 + extra) - 1
        return cls(after - extra, after)


def filtered(schedule: Schedule, belief: FloatArray, moments: Moments) -> FloatArray:
    """The forward pass: (moments, 3, nodes, batch).

    The three are the probability of each node and starting point given the evidence so far, the
    part of it that has failed, and its product with the mean damage.
    """
    belief, centres = belief.copy(), schedule.network.centres
    everything = np.ones((1, 1, centres.shape[-1]))
    records = np.empty((moments.after[-1] + 1, 3, len(belief), belief.shape[-1]))

    def record(moment: int, block: FloatArray, nodes: slice, *, total: bool = True) -> None:
        damage = block[:, 0] if block.shape[1] == 1 else block.sum(axis=1)
        if total:
            records[moment, 0, nodes] = _expectation(everything, damage)
        records[moment, 1, nodes] = damage[:, -1]
        records[moment, 2, nodes] = _expectation(at_nodes(centres, nodes), damage)

    for steps in [range(1), *schedule.stretches(len(moments.after) - 1)]:
        if len(steps) == 1:
            belief = schedule.advance(belief, steps[0])
            record(moments.before[steps[0]], belief, slice(None))
        else:
            records[moments.before[steps], 0] = records[moments.after[steps[0] - 1], 0]
            for step, nodes, block in schedule.network.coast(belief, steps, {}, {}):
                record(moments.before[step], block, nodes, total=False)
                if step == steps[-1]:
                    belief[nodes] = block
            # Other components may have been inspected meanwhile.
            shared = [step for step in steps[:-1] if moments.after[step] > moments.before[step]]
            records[moments.after[shared]] = records[moments.before[shared]]
        if moments.after[steps[-1]] > moments.before[steps[-1]]:
            belief = schedule.inspect(belief, steps[-1])
            record(moments.after[steps[-1]], belief, slice(None))
    return records


def _expectation(function: FloatArray, damage: FloatArray) -> FloatArray:
    """(nodes, batch), of a function (nodes or 1, 1, states) over (nodes, states, batch)."""
    if len(function) == damage.shape[-1] == 1:
        # One product for all nodes is several times as fast as one for each.
        return (damage[..., 0] @ function[0, 0])[:, None]
    return (function @ damage)[:, 0]


def smoothed(schedule: Schedule, belief: FloatArray, steps: int) -> Iterator[FloatArray]:
    """The belief in each step from 0 on, given all the evidence; after the last, a prediction."""
    messages = _backward_messages(schedule)
    for step in range(steps + 1):
        belief = schedule.inspect(schedule.advance(belief, step), step)
        joint = belief * next(messages) if step < schedule.last else belief
        yield joint / joint.sum()


def _backward_messages(schedule: Schedule) -> Iterator[FloatArray]:
    """The likelihood of all later evidence, for each step before the last observed one.

    Only every so many messages are kept and the rest computed again, so that memory grows with
    the square root of the number of steps.
    """
    network, last = schedule.network, schedule.last
    shapes = [np.shape(value) for value in schedule.values(last).values()]
    message = np.ones(np.broadcast_shapes((len(network.weights), 1, len(network.edges)), *shapes))
    stride = isqrt(last) + 1
    kept = {last: message[..., None]}
    message = kept[last]
    for step in range(last, stride, -1):
        message = schedule.retreat(message, step)
        if (step - 1) % stride == 0:
            kept[step - 1] = message
    for first in range(0, last, stride):
        end = min(first + stride, last)
        block = [kept.pop(end)]
        for step in range(end, first, -1):
            block.append(schedule.retreat(block[-1], step))
        yield from block[:0:-1]
