"""Histories of linked assets, drawn from their joint distribution given all observations.

Each history takes one draw of the class values. Up to a tree's last inspection, its states come
from its joint if it is small, and else from covariates that a Gibbs sampler draws. From there on
the covariates are drawn down the tree, and the assets move by them.
Shapes: T steps, n assets, R histories, D draws of the class values, H hidden states.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dbn.network.compiling.batches import Piece, chunks
from dbn.network.inference.drawn_model import DrawnModel
from dbn.network.inference.exact import Joint
from dbn.network.kernels.categorical import CategoricalSampler
from dbn.network.kernels.forward_backward import NOTHING, blocks
from dbn.network.kernels.tree_sweep import sweep_trees
from dbn.network.sampling.gibbs import GibbsSampler, paired_draws
from dbn.network.sampling.side_by_side import Runs, first_rows
from markov.common.arrays import BoolArray, FloatArray, IntArray

PIECE_RUNS = 16_000
"""Assets times chains in a piece: few, so that its arrays stay in the processor's cache."""

BLOCK = 40_000_000
"""Assets times steps times histories, for the drivers that are held at once, a byte each."""


class Sampling(NamedTuple):
    """History r takes draw r % draws of the class values, and chain r % chains of the sampler.

    sweeps: of each chain, of which the first half is discarded.
    """

    histories: int
    draws: int
    chains: int = 0
    sweeps: int = 0


class Drawn(NamedTuple):
    """The hidden states (n, R) of some assets in one step, in some of the histories."""

    assets: IntArray
    step: int
    histories: slice
    states: IntArray


@dataclass(eq=False)
class Simulation:
    """Draws whole histories of linked assets.

    wear: is filled with what the sweeps (sweeps, trees, chains) of each piece returned.
    """

    model: DrawnModel
    sampling: Sampling
    rng: np.random.Generator
    wear: list[FloatArray] = field(default_factory=list)

    def draw(self, among: BoolArray, joint: BoolArray) -> Iterator[Drawn]:
        """The marked trees in every step with results. joint: those that are solved exactly."""
        compiled = self.model.compiled
        for piece in self._pieces(among & ~compiled.coupled):
            yield from self._from_drivers(piece, is_coupled=False)
        for piece in compiled.each(among & joint):
            yield from self._from_joint(piece)
        for piece in self._pieces(among & compiled.coupled & ~joint):
            yield from self._from_drivers(piece, is_coupled=True)

    def _pieces(self, among: BoolArray) -> Iterator[Piece]:
        compiled, size = self.model.compiled, PIECE_RUNS // max(self.sampling.chains, 8)
        return map(
            compiled.piece, chunks(np.flatnonzero(among), compiled.roots, compiled.steps, size)
        )

    def _past_drivers(self, piece: Piece) -> IntArray:
        """(T, n, kept sweeps and chains) up to the last inspection; the latest sweep first."""
        _, draws, chains, sweeps = self.sampling
        draw_of, kept, wear = paired_draws(chains, draws), [], []
        runs = Runs(piece, self.model.matrices, draw_of)
        sampler = GibbsSampler(runs, self.rng, self.model.kernels(piece, draw_of))
        for sweep in range(sweeps):
            wear.append(sampler.sweep())
            if sweep >= sweeps // 2:
                kept.append(_positions(sampler.drivers.swapaxes(0, 1)))
        self.wear.append(np.array(wear))
        return np.concatenate(kept[::-1], axis=-1)

    def _from_drivers(self, piece: Piece, is_coupled: bool) -> Iterator[Drawn]:
        """Draws the covariates first, and then the states given those and the inspections."""
        restart, needs_bridge = _sure_states(piece, self.model.compiled.evidence.is_certain)
        # Nothing matters that came before the last time at which every asset's state was known.
        is_known = restart[:, : 1 - piece.first] != NOTHING
        begin = -piece.first - int(is_known[:, ::-1].argmax(axis=1).max())
        past = np.empty((0, len(piece), 1), dtype=np.intp)
        if needs_bridge or (is_coupled and begin < piece.histories.inspected_steps - 1):
            past = self._past_drivers(piece)
        begin = len(past) if needs_bridge else begin
        onward = _Onward(self, piece, restart, begin, len(past))
        cost = max(onward.cost, 4 * Runs.cost(piece, len(past)) if needs_bridge else 0)
        for block in blocks(self.sampling.histories, cost, BLOCK):
            histories = np.arange(self.sampling.histories)[block]
            state = np.zeros((len(piece), len(histories)), dtype=np.intp)
            columns = histories % past.shape[-1]
            if needs_bridge:
                runs = Runs(piece, self.model.matrices, histories % self.sampling.draws)
                levels = np.arange(piece.kernels.shape[-1])[:, None, None]
                drivers = (past[:, None].take(columns, axis=-1) == levels).astype(runs.dtype)
                for step, (_, drawn) in enumerate(runs.paths(drivers, self.rng), piece.first):
                    state = _positions(drawn)
                    if 0 <= step <= self.model.compiled.network.timeline.last:
                        yield Drawn(piece.layout.members, step, block, state)
            yield from onward.draw(block, state, past[begin:].take(columns, axis=-1))

    def _from_joint(self, piece: Piece) -> Iterator[Drawn]:
        """A count needs no path, so each inspected step is drawn from its joint on its own."""
        (count, draws, _, _), steps = self.sampling, piece.histories.inspected_steps
        needed = np.arange(min(-piece.first, steps - 1), steps)
        drawn = np.empty((len(needed), count), dtype=np.intp)
        for block in blocks(draws, Joint.cost(piece, steps)):
            joint = self.model.joint(piece, block, steps)
            draw_of = np.arange(count) % draws - block.start
            ours = np.flatnonzero((draw_of >= 0) & (draw_of < joint.draws))
            rows = needed[:, None] * joint.draws + draw_of[ours]
            drawn[:, ours] = CategoricalSampler(joint.smoothed()).draw(rows, self.rng)
        states = joint.states
        for step, outcomes in zip((needed + piece.first).tolist(), drawn, strict=True):
            if 0 <= step <= self.model.compiled.network.timeline.last:
                yield Drawn(piece.layout.members, step, slice(None), states[:, outcomes])
        onward = _Onward(self, piece, piece.histories.restart, steps, steps)
        for block in blocks(count, onward.cost, BLOCK):
            state = states[:, drawn[-1, block]]
            yield from onward.draw(block, state, np.empty((0, *state.shape), dtype=np.intp))


class _Onward:
    """A piece from step `begin` on, where no inspection is left to allow for.

    Steps count from the piece's first. The drivers before `drawn_from` are given.
    """

    def __init__(
        self, simulation: Simulation, piece: Piece, restart: IntArray, begin: int, drawn_from: int
    ) -> None:
        self.piece, self.restart, self.rng = piece, restart, simulation.rng
        self.model, self.sampling = simulation.model, simulation.sampling
        end = self.model.compiled.network.timeline.last + 1
        self.steps = range(begin, end - piece.first)
        self.years = piece.histories.period_of[max(begin, drawn_from) : self.steps.stop]
        self.cost = len(piece) * (len(self.steps) + 50)
        uses = len(piece) * len(self.steps) * self.sampling.histories
        self.matrices = np.concatenate(self.model.matrices, axis=1)
        self.moves = CategoricalSampler(self.matrices, uses / self.matrices[..., 0].size)
        self.first_row = first_rows(piece, self.model.matrices).astype(np.int32)
        self.starts = CategoricalSampler(piece.histories.starts)

    def draw(self, block: slice, state: IntArray, given: IntArray) -> Iterator[Drawn]:
        """Draws the assets' paths onward.

        state: (n, R) just before `begin`. given: (T, n, R) the drivers of the first steps.
        """
        piece, (_, conditions, size, _) = self.piece, self.matrices.shape
        draw_of = np.arange(self.sampling.histories)[block] % self.sampling.draws
        drivers, of_draw = (
            [*given, *self._drivers(draw_of)],
            (draw_of * conditions).astype(np.int32),
        )
        for step, driver in zip(self.steps, drivers, strict=False):
            rows = self.first_row[:, piece.histories.period_of[step], None] + of_draw
            rows += driver
            rows *= size
            rows += state
            state = self.moves.draw(rows, self.rng)
            if (who := np.flatnonzero(self.restart[:, step] != NOTHING)).size:
                rows = self.restart[who, step, None].astype(np.intp).repeat(len(draw_of), axis=1)
                state[who] = self.starts.draw(rows, self.rng)
            if step + piece.first >= 0:
                yield Drawn(piece.layout.members, step + piece.first, block, state)

    def _drivers(self, draw_of: IntArray) -> IntArray:
        """(T, n, R) for histories with these draws of the values."""
        piece = self.piece
        if not self.model.shares:
            return self._down_the_forest(piece.kernels[:, None], np.zeros(len(draw_of), np.intp))
        shape = len(self.years), len(piece), len(draw_of)
        drivers = np.empty(shape, np.min_scalar_type(piece.kernels[0, 0].size))
        draws, place = np.unique(draw_of, return_inverse=True)
        cost = piece.kernel_of.size * piece.kernels[0].size if piece.sighted else piece.kernels.size
        for block in blocks(len(draws), cost):
            ours = (place >= block.start) & (place < block.stop)
            kernels = self.model.kernels(piece, draws[block])
            drivers[..., ours] = self._down_the_forest(kernels, place[ours] - block.start)
        return drivers

    def _down_the_forest(self, kernels: FloatArray, draw_of: IntArray) -> IntArray:
        """(T, n, R) drawn a generation at a time. kernels: (K, D, U, U, G)."""
        layout, (_, draws, _, links, drivers) = self.piece.layout, kernels.shape
        shape = len(layout), len(self.years), len(draw_of)
        drawn = np.empty(shape, dtype=np.min_scalar_type(links * drivers))
        weights, row_of = _covariate_weights(self.piece, kernels)
        sampler = CategoricalSampler(weights, drawn.size / weights[..., 0].size)
        first_row = (row_of[:, self.years, None] * draws * links).astype(np.int32)
        # Only the links of the generation above are kept. A root's parent, -1, has link 0.
        above, first_above = np.zeros((1, *shape[1:]), drawn.dtype), -1
        for generation in layout.generations:
            link, parent = np.empty_like(drawn[generation]), layout.parent[generation] - first_above
            for block in blocks(len(link), drawn[0].size + 1, 100_000):
                rows = first_row[generation][block] + above[parent[block]]
                both = sampler.draw(rows + draw_of * links if draws > 1 else rows, self.rng)
                link[block] = own_link = both // drivers
                drawn[generation][block] = both - own_link * drivers
            above, first_above = link, generation.start
        return drawn.swapaxes(0, 1)


def _covariate_weights(piece: Piece, kernels: FloatArray) -> tuple[FloatArray, IntArray]:
    """Tables (rows, D, upstream link, own link and driver), and (n, Y) which is each asset's.

    A table of its own is needed only where a covariate was seen further down in that year.
    """
    weights, row_of, draws = kernels, piece.kernel_of.astype(np.intp), kernels.shape[1]
    if piece.sighted:
        # Each draw is swept like a further year.
        chosen = (row_of[..., None] * draws + np.arange(draws)).reshape(len(piece), -1)
        below = sweep_trees(piece.layout, kernels.reshape(-1, *kernels.shape[2:]), chosen).below
        below = below.reshape(*row_of.shape, draws, -1)
        is_informed = below.min(axis=(2, 3)) < 1 - 1e-9
        informed = weights[row_of[is_informed]] * below[is_informed][:, :, None, :, None]
        row_of[is_informed] = len(weights) + np.arange(len(informed))
        weights = np.concatenate([weights, informed])
    return weights.reshape(*weights.shape[:3], -1), row_of


def _sure_states(piece: Piece, is_certain: bool) -> tuple[IntArray, bool]:
    """The restarts, with each sure inspection up to the start as one, and whether others remain."""
    seen, restart = piece.histories.seen, piece.histories.restart
    is_sure = is_certain & (np.arange(seen.shape[1]) <= -piece.first)
    remains = bool(((seen != NOTHING) & ~is_sure).any())
    return np.where(is_sure & (restart == NOTHING), seen, restart), remains


def _positions(one_hot: FloatArray) -> IntArray:
    """Where along the first axis the 1 stands."""
    numbers = np.arange(len(one_hot), dtype=one_hot.dtype)
    return np.einsum("k,k...->...", numbers, one_hot).astype(np.min_scalar_type(len(one_hot)))
