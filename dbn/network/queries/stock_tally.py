"""The totals of simulated histories, as the assets are added to them.

Linked assets come with their states. Unlinked ones are drawn step by step from their chances, many
of a kind at once. Shapes: T steps with results, R histories, S states and D draws.
"""

from collections.abc import Iterator

import numpy as np

from dbn.network.compiling.compiled import CompiledModel
from dbn.network.kernels.forward_backward import blocks
from dbn.network.sampling.simulation import Drawn
from markov.common.arrays import FloatArray, IntArray

CROWD = 32
"""From so many assets of a kind on, one multinomial draw is quicker than a draw for each."""

SHUFFLED = 2e7
"""How many sizes are shuffled in all, to tell which assets of a crowd are in which state."""


class Tally:
    """The totals (T, R, S) so far. expected: those by count and size (T, S, D) of the kinds."""

    def __init__(self, compiled: CompiledModel, histories: int, rng: np.random.Generator) -> None:
        shape = compiled.network.timeline.last + 1, histories, len(compiled.classes.states)
        self.compiled, self.rng, self.counts = compiled, rng, np.zeros(shape, np.intp)
        self.sizes = None if compiled.network.forest.size is None else np.zeros(shape)
        self.expected = np.zeros((2, 1, 1, 1))

    def shift_to(self, expected: FloatArray) -> None:
        """Moves every history by what the kinds so far miss of these totals (2, T, S, D)."""
        missed = (expected - self.expected).swapaxes(-1, -2)
        counts, sizes = missed[:, :, np.arange(self.counts.shape[1]) % missed.shape[2]]
        self.counts = _shifted_counts(self.counts, counts, self.rng)
        if self.sizes is not None:
            self.sizes = np.maximum(self.sizes + sizes, 0) * (self.counts > 0)

    def add_states(self, drawn: Drawn) -> None:
        assets, step, histories, states = drawn
        exists = self.compiled.evidence.born[assets] <= step
        if not exists.all():
            assets, states = assets[exists], states[exists]
        hidden, count = self.compiled.classes.space.size, states.shape[1]
        cells = (states + np.arange(count) * hidden).ravel()
        for totals, weights in self._weighings(assets):
            weights = weights if weights is None else weights.repeat(count)
            sums = np.bincount(cells, weights, count * hidden).reshape(count, hidden)
            by_state = sums @ self.compiled.classes.space.membership.T
            totals[step, histories] += by_state.astype(totals.dtype)

    def add_kinds(self, members: list[IntArray], chances: FloatArray) -> None:
        """Draws the states of unlinked assets, and adds them to the totals.

        members: the assets of each kind. chances: (T, S, kinds, D).
        """
        numbers = np.array([len(assets) for assets in members])
        weights = np.array([numbers, [self.compiled.network.sizes[each].sum() for each in members]])
        self.expected = self.expected + np.moveaxis(weights @ chances, 2, 0)
        for kind in np.flatnonzero(numbers >= CROWD):
            self._add_crowd(members[kind], chances[:, :, kind])
        if (few := np.flatnonzero(numbers < CROWD)).size:
            assets = np.concatenate([members[kind] for kind in few])
            kinds = few.repeat(numbers[few])
            up_to = chances.cumsum(axis=1)
            up_to[:, -1] = up_to[:, -1] > 0.5
            for block in blocks(len(assets), self.counts[0].size, 200_000):
                self._add_each(assets[block], up_to[:, :, kinds[block]])

    def _add_each(self, assets: IntArray, up_to: FloatArray) -> None:
        """Draws these assets one by one.

        up_to: (T, S, assets, D) the chance of each state or a better one.

        An asset keeps its random number through the steps, so that the ranges run smoothly.
        """
        count, draws = self.counts.shape[1], up_to.shape[-1]
        luck = self.rng.random((len(assets), -(-count // draws), draws))
        size = self.compiled.network.sizes[assets]
        weights = np.stack([np.ones(len(assets)), size])
        for step, limits in enumerate(up_to):
            is_below = (luck < limits[:, :, None]).reshape(*limits.shape[:2], -1)[..., :count]
            counts, sizes = np.diff(weights @ is_below, axis=0, prepend=0).transpose(1, 2, 0)
            self.counts[step] += counts.astype(np.intp)
            if self.sizes is not None:
                self.sizes[step] += sizes

    def _add_crowd(self, assets: IntArray, chances: FloatArray) -> None:
        """Draws many like assets together.

        chances: (T, S, D) of each of these assets.

        Which of them are in which state is settled by a shuffled ring of their sizes, cut from a
        random place on into stretches as long as the counts.
        """
        count, number = self.counts.shape[1], len(assets)
        by_history = chances.swapaxes(1, 2)[:, np.arange(count) % chances.shape[-1]]
        exists = by_history.sum(axis=-1) > 0.5
        counts = self.rng.multinomial(number * exists, np.clip(by_history, 0, 1))
        self.counts += counts
        if self.sizes is None:
            return
        size, begins = self.compiled.network.sizes[assets], self.rng.integers(0, number, (count,))
        shuffles = int(min(max(SHUFFLED / len(self.compiled.roots), 32), count))
        for block in blocks(shuffles, 4 * number):
            rings = self.rng.permuted(np.tile(size, (len(range(shuffles)[block]), 1)), axis=1)
            so_far = np.hstack([np.zeros((len(rings), 1)), rings, rings]).cumsum(axis=1)
            ring_of = np.arange(count) % shuffles - block.start
            ours = np.flatnonzero((ring_of >= 0) & (ring_of < len(rings)))
            ring, begin = ring_of[ours, None], begins[ours, None]
            ends = so_far[ring, begin + counts[:, ours].cumsum(axis=-1)] - so_far[ring, begin]
            self.sizes[:, ours] += np.diff(ends, axis=-1, prepend=0)

    def _weighings(self, assets: IntArray) -> Iterator[tuple[np.ndarray, FloatArray | None]]:
        yield self.counts, None
        if self.sizes is not None:
            yield self.sizes, self.compiled.network.sizes[assets]


def _shifted_counts(counts: IntArray, shifts: FloatArray, rng: np.random.Generator) -> IntArray:
    """Counts (T, R, S) moved by fractional shifts, so that they stay whole and keep their sum."""
    up_to = np.floor((counts + shifts).cumsum(axis=-1) + rng.uniform(0, 1, (counts.shape[1], 1)))
    total = counts.sum(axis=-1, keepdims=True)
    up_to = np.maximum.accumulate(np.clip(up_to[..., :-1], 0, total), axis=-1)
    return np.diff(up_to, axis=-1, prepend=0, append=total).astype(np.intp)
