"""Histories of a whole network, drawn given the observations, and counted by state.

Each history takes one draw of the class values. Covariates are drawn down the forest, and the
assets move by them. Up to its last inspection an asset moves by its own smoothed chain instead,
which agrees with its curves, but leaves out what little it then still shares with its neighbours.
Shapes: T steps, n assets, R histories.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from dbn.network.inference.batches import Piece
from dbn.network.inference.belief_propagation import Messages, propagate
from dbn.network.inference.compiled import CompiledModel
from dbn.network.kernels.forward_backward import NOTHING, Histories, backward, blocks
from markov.common.arrays import FloatArray, IntArray


class CategoricalSampler:
    """Many discrete distributions, each a row of `weights`, drawn from by bisection."""

    def __init__(self, weights: FloatArray) -> None:
        sides = weights.shape[-1]
        self.depth = (sides - 1).bit_length()
        totals = np.cumsum(weights.reshape(-1, sides), axis=1)
        self.limits = np.ones((len(totals), 2**self.depth), dtype=np.float32)
        np.divide(totals, totals[:, -1:], out=self.limits[:, :sides], where=totals[:, -1:] > 0)

    def throw(self, rows: IntArray, rng: np.random.Generator) -> IntArray:
        luck, at = rng.random(rows.shape, dtype=np.float32), rows << self.depth
        for level in reversed(range(self.depth)):
            at += (luck >= self.limits.ravel()[2**level - 1 :].take(at)) * 2**level
        return at & (2**self.depth - 1)


def simulate(
    trees: CompiledModel,
    matrices: Sequence[FloatArray],
    means: Sequence[FloatArray],
    count: int,
    rng: np.random.Generator,
    progress: Callable[[int, int], None],
) -> IntArray:
    """(steps with results, R, S) the number of assets in each state.

    matrices: (D, G, S, S) for each class, which the histories take in turn. means: their mean.
    """
    shown, size = trees.network.timeline.last + 1, len(trees.classes.states)
    counts, done = np.zeros((shown, count, size), dtype=np.intp), 0
    for coupled in (False, True):
        for piece in trees.pieces(trees.coupled == coupled, own_years=coupled):
            messages = propagate(piece, means, tolerance=1e-4)
            histories = _known_as_restarts(messages.histories(piece), piece, trees)
            known = (histories.restart != NOTHING)[:, : 1 - piece.first]
            begin = -piece.first - int(known[:, ::-1].argmax(axis=1).max())
            steps = range(begin, shown - piece.first)
            born = trees.evidence.born[piece.layout.members]
            covariates = CategoricalSampler(_covariate_weights(piece, messages))
            for block in blocks(count, len(piece) * len(steps) // 2 + 1):
                own = [each[np.arange(count)[block] % len(each)] for each in matrices]
                drivers = _drivers(piece, covariates, steps, len(own[0]), rng)
                states = _states(piece, histories, own, drivers, steps, rng)[-shown:]
                states[np.arange(shown)[:, None] < born] = NOTHING
                for state in range(size):
                    counts[:, block, state] += (states == state).sum(axis=1)
                progress(done := done + len(piece) * len(own[0]), len(trees.roots) * count)
    return counts


def _known_as_restarts(histories: Histories, piece: Piece, trees: CompiledModel) -> Histories:
    """What came before a sure inspection in the past no longer matters."""
    if not trees.evidence.is_certain:
        return histories
    is_past = np.arange(len(histories.year_of)) <= -piece.first
    restart = np.where(is_past & (histories.restart == NOTHING), histories.seen, histories.restart)
    return replace(histories, seen=np.where(is_past, NOTHING, histories.seen), restart=restart)


def _covariate_weights(piece: Piece, messages: Messages) -> FloatArray:
    """(n, Y, upstream link, own link and driver)"""
    weights = piece.kernels[piece.kernel_of] * messages.beliefs.below[:, :, None, :, None]
    if messages.likelihood is not None:
        weights *= messages.likelihood[:, :, None, None]
    return weights.reshape(*weights.shape[:3], -1)


def _drivers(
    piece: Piece, dice: CategoricalSampler, steps: range, count: int, rng: np.random.Generator
) -> IntArray:
    """(n, T, R)"""
    links, drivers = piece.kernels.shape[2:]
    drawn = np.zeros((len(piece), len(steps), count), dtype=np.intp)
    first_row = np.arange(len(piece))[:, None] * piece.kernel_of.shape[1]
    rows = (first_row + piece.histories.year_of[steps])[..., None] * links
    link_of, driver_of = np.divmod(np.arange(2**dice.depth), drivers)
    for generation in piece.layout.generations if drivers > 1 else ():
        above = drawn[piece.layout.parent[generation] if generation.start else generation]
        drawn[generation] = dice.throw(rows[generation] + link_of.take(above), rng)
    return driver_of.take(drawn)


def _states(
    piece: Piece,
    histories: Histories,
    matrices: Sequence[FloatArray],
    drivers: IntArray,
    steps: range,
    rng: np.random.Generator,
) -> IntArray:
    """(T, n, R). matrices: (R, G, S, S) for each class."""
    count, conditions, size, _ = matrices[0].shape
    states = np.full((len(histories.year_of), len(piece), count), NOTHING, dtype=np.int8)
    for one, assets in piece.by_class((histories.seen != NOTHING).any(axis=1)):
        inspected = histories[assets].inspected_part()
        states[: len(inspected.year_of), assets] = _bridges(inspected, matrices[one], rng)
    moves, starts = CategoricalSampler(np.array(matrices)), CategoricalSampler(histories.starts)
    first_row = (piece.class_of[:, None] * count + np.arange(count)) * conditions
    state = np.zeros(states.shape[1:], dtype=np.intp)
    for step in steps:
        state = moves.throw((first_row + drivers[:, step - steps.start]) * size + state, rng)
        _restart(state, histories.restart[:, step], starts, rng)
        np.copyto(state, states[step], where=states[step] != NOTHING)
        states[step] = state
    return states[steps.start : steps.stop]


def _bridges(histories: Histories, matrices: FloatArray, rng: np.random.Generator) -> IntArray:
    """(T, n, R) each asset's states up to its last inspection, and NOTHING after it."""
    _, later, onward = zip(*reversed([*backward(histories, matrices)]), strict=True)
    states = np.empty((len(onward), len(histories), len(matrices)), dtype=np.int8)
    state = np.zeros(states.shape[1:], dtype=np.intp)
    for step, mixed in histories.moves(matrices, range(len(states))):
        weights = np.take_along_axis(mixed, state[None, None], axis=0)[0] * onward[step]
        who = np.flatnonzero(histories.restart[:, step] != NOTHING)
        start = histories.starts.T[:, histories.restart[who, step], None]
        weights[:, who] = start * later[step][:, who]
        luck = rng.random(state.shape) * weights.sum(axis=0)
        states[step] = state = (luck > np.cumsum(weights[:-1], axis=0)).sum(axis=0)
    is_after = ~np.logical_or.accumulate((histories.seen.T != NOTHING)[::-1])[::-1]
    states[is_after] = NOTHING
    return states


def _restart(
    state: IntArray, restart: IntArray, starts: CategoricalSampler, rng: np.random.Generator
) -> None:
    if (who := np.flatnonzero(restart != NOTHING)).size:
        rows = np.repeat(restart[who, None].astype(np.intp), state.shape[1], axis=1)
        state[who] = starts.throw(rows, rng)
