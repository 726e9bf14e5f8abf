"""What is kept of the assets' smoothed states as they pass, a block at a time.

Only distinct assets pass. Shapes: Y steps with results, S states, H hidden states, D draws.
"""

from dataclasses import replace

import numpy as np

from dbn.network.compiling.compiled import CompiledModel
from dbn.network.inference.smoothing import Block
from dbn.network.kernels.first_passage import first_passage
from markov.analysis.dependence import Percentiles
from markov.common.arrays import FloatArray, IntArray
from markov.common.qmc import band, by_replicate, standard_error

FEW_DRAWS = 32
"""Enough for what would take too long with all: ageing past the horizon, and its repairs."""

_REPAIR_DRAWS = 1024
_MOST_REPAIR_ENTRIES = 5000


class Accumulator:
    """Gathers the curves, totals and lifetimes. Arrays by asset hold only the distinct assets.

    curves: (3, kept, Y, S) the mean over the draws, and the ends of their band. place: (assets,)
        among the kept ones.
    totals, sizes: (classes, Y, S, D) the expected number of assets, and their size.
    beliefs: (assets, H) in the first step. worst_at_end: (assets,) in the last.
    lifetimes: (assets, 4) in steps. worst_soon: (assets,).
    error: the greatest standard error of any probability.
    """

    def __init__(self, compiled: CompiledModel, chosen: IntArray, draws: int) -> None:
        assets, states = len(compiled.roots), len(compiled.classes.states)
        self.compiled, self.steps = compiled, compiled.network.timeline.last + 1
        kept = np.unique(compiled.like[chosen])
        self.place = np.full(assets, -1)
        self.place[kept] = np.arange(len(kept))
        self.curves = np.empty((3 if draws > 1 else 1, len(kept), self.steps, states))
        self.totals = np.zeros((len(compiled.classes.chains), self.steps, states, draws))
        self.sizes = self.totals if compiled.network.forest.size is None else self.totals.copy()
        self.beliefs = np.zeros((assets, compiled.classes.space.size))
        self.worst_at_end, self.worst_soon = np.zeros((2, assets))
        self.lifetimes = np.zeros((assets, 4))
        self.error = 0.0

    def add_states(self, block: Block) -> None:
        hidden = block.smoothed.states[-block.first : self.steps - block.first]
        states = self.compiled.classes.space.ratings(hidden, axis=1)
        weights = _weights(self.compiled, block, np.arange(self.steps))
        sums = weights[:, None] @ states
        self.totals[block.asset_class] += sums[:, :, 0]
        if self.sizes is not self.totals:
            self.sizes[block.asset_class] += sums[:, :, 1]

        replicates = by_replicate(states)
        means = replicates.mean(axis=-1).transpose(2, 0, 1)
        self.beliefs[block.assets] = hidden[0].mean(axis=-1).T[block.kind_of]
        self.worst_at_end[block.assets] = means[block.kind_of, -1, -1]
        if states.shape[-1] > 1:
            self.error = max(self.error, (standard_error(replicates) * (weights[:, :1] > 0)).max())
        if (wanted := self.place[block.assets] >= 0).any():
            place, kinds = self.place[block.assets[wanted]], block.kind_of[wanted]
            self.curves[0, place] = means[kinds]
            for at, end in enumerate(band(states) if states.shape[-1] > 1 else (), start=1):
                self.curves[at, place] = end.transpose(2, 0, 1)[kinds]

    def add_lifetimes(self, block: Block, stopped: FloatArray) -> None:
        """Adds the lifetimes, by `stopped` matrices that have no way back from the worst state."""
        compiled, histories, surviving = self.compiled, block.histories, block.smoothed.surviving
        survival = np.einsum("tind->tn", surviving) / surviving.shape[-1]
        to_come = survival[histories.since, np.arange(len(histories))]
        survival[np.arange(len(survival))[:, None] < histories.since] = 1
        remaining, sound = surviving[-1], histories.sound
        final = replace(
            histories,
            drivers=histories.drivers[:, histories.period_of[-1:]],
            offset=histories.offset[:, histories.period_of[-1:]],
            period_of=np.zeros(1, dtype=np.intp),
        )
        if len(later := np.arange(compiled.evidence.last, compiled.variants.last) + 1):
            draws = max(len(stopped) // 4, FEW_DRAWS)
            stopped, remaining = stopped[:draws], remaining[..., :draws]
            total = remaining.sum(axis=0).mean(axis=-1)
            remaining = remaining * (survival[-1] / np.where(total > 0, total, 1))[:, None]
            offset = compiled.offsets(block.assets[block.examples], later)
            drivers = np.repeat(final.drivers, len(later), axis=1)
            ageing = replace(final, drivers=drivers, offset=offset, period_of=np.arange(len(later)))
            tail = []
            for _, matrix in ageing.moves(stopped[..., :sound, :sound], range(len(later))):
                remaining = np.einsum("ind,ijnd->jnd", remaining, matrix)
                tail.append(remaining.sum(axis=0).mean(axis=-1))
            survival, final = np.vstack([survival, tail]), replace(final, offset=offset[:, -1:])
        if (final.drivers == final.drivers[:1]).all() and (final.offset == final.offset[:1]).all():
            final = final[:1]
        _, onward = next(final.moves(stopped, range(1)))
        steps = first_passage(survival, remaining, onward[:sound, :sound]) + block.first
        if compiled.classes.continuous[block.asset_class]:
            # The move falls within a step, on average halfway, and is seen only at its end.
            steps[:, 0] -= to_come / 2
        self.lifetimes[block.assets] = steps[block.kind_of]

    def add_soon(self, block: Block, surviving: FloatArray) -> None:
        """Adds the watch list's chances, from the part (sound, n, D) that avoids the worst."""
        chances = 1 - surviving.sum(axis=0).mean(axis=-1)
        self.worst_soon[block.assets] = np.clip(chances, 0, 1)[block.kind_of]


class RepairTotals:
    """The expected repairs of a managed model.

    by_class: for each maintained class (Y - 1, 2, moves, D), the count and the size a year in
        the steps from the first on.
    """

    def __init__(self, compiled: CompiledModel, percentiles: Percentiles, draws: int) -> None:
        self.compiled, self.steps = compiled, np.arange(compiled.network.timeline.last)
        is_large = compiled.step_matrices.entries > _MOST_REPAIR_ENTRIES
        draws = min(draws, FEW_DRAWS if is_large else _REPAIR_DRAWS)
        numbers = np.flatnonzero(compiled.classes.maintained & compiled.is_managed).tolist()
        self._rates = {n: compiled.step_matrices.repairs(n, percentiles, draws) for n in numbers}
        self.by_class = {
            number: np.zeros((len(self.steps), 2, rates.shape[-1], draws))
            for number, rates in self._rates.items()
        }

    def add(self, block: Block) -> None:
        if (rates := self._rates.get(block.asset_class)) is None:
            return
        histories, (draws, _, _, moves) = block.histories, rates.shape
        drivers = np.arange(histories.drivers.shape[-1])
        for step, weights in enumerate(_weights(self.compiled, block, self.steps)):
            period = histories.period_of[step + 1 - block.first]
            rows = histories.offset[:, period, None] + drivers
            used, place = np.unique(rows, return_inverse=True)
            mixing = np.zeros((len(used), len(histories)))
            assets = np.arange(len(histories))[:, None]
            mixing[place.reshape(len(assets), -1), assets] = histories.drivers[:, period]
            states = block.smoothed.states[step - block.first, ..., :draws]
            # (H, 2 * used, D): the number and size of the assets that begin under each matrix.
            exposed = (weights[:, None] * mixing).reshape(-1, len(assets)) @ states
            exposed = exposed.transpose(2, 1, 0).reshape(draws, 2, -1)
            repairs = exposed @ rates[:, used].reshape(draws, -1, moves)
            self.by_class[block.asset_class][step] += repairs.transpose(1, 2, 0)


def _weights(compiled: CompiledModel, block: Block, steps: IntArray) -> FloatArray:
    """(steps, 2, histories) the number and the size of the existing assets with each history."""
    exists = steps[:, None] >= compiled.evidence.born[block.assets[block.examples]]
    each = compiled.copies[block.assets], compiled.copies_size[block.assets]
    return exists[:, None] * np.array([np.bincount(block.kind_of, weights) for weights in each])
