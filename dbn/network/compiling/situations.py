"""How uncertain probabilities of the covariates reach the matrices of each draw.

Every pass works with the covariates' mean tables. A draw's own tables give an asset other chances
of its drivers, so that draw's matrices stand in for each other just often enough to make up the
difference. Assets and years that need the same exchange are in one *situation*.

For one asset this is exact. Between linked assets, what an inspection of one says about the
covariates of another is that of the mean tables, a little weakened.

Shapes: D draws, S situations, G drivers.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from dbn.network.compiling.batches import Piece
from dbn.network.inputs.network import Network
from dbn.network.kernels.forward_backward import blocks
from dbn.network.kernels.tree_sweep import TreeOrder, sweep_trees
from markov.common.arrays import FloatArray, IntArray
from markov.common.qmc import generator

MOST_SITUATIONS = 48
TOLERANCE = 1e-6
"""Assets share a situation if that leaves the chances of their drivers no further off."""

PROBES = 6
"""The draws on which that is tried. Each takes every value at its 5% or its 95% quantile."""


class Example(NamedTuple):
    """One asset in one year, among the assets of its tree that bear on its drivers.

    keys: for each kernel, its table and the code of what was seen. kernel_of: (assets,).
    """

    layout: TreeOrder
    keys: Sequence[tuple[int, int]]
    kernel_of: IntArray
    position: int


@dataclass(frozen=True, eq=False)
class Situations:
    """The situations of a model, and the one that each asset is in at each step.

    mean_drivers: (S, G) the chances of the drivers under the mean tables.
    paths: (paths, steps) the situation in each step from `first`. path_of: (assets,).
    error: the most by which the chances of an asset's drivers are off, for want of situations.
    """

    network: Network
    drivers: tuple[str, ...]
    examples: Sequence[Example]
    mean_drivers: FloatArray
    paths: IntArray
    path_of: IntArray
    first: int
    error: float

    @classmethod
    def of(
        cls, network: Network, drivers: tuple[str, ...], pieces: Sequence[Piece], like: IntArray
    ) -> Self:
        """Finds the situations in `pieces`, which hold each asset or the one that it is `like`."""
        shape = PROBES // 2, len(network.tables.parameters)
        signs = generator(0).choice([-1, 1], shape)
        probes = network.tables.drawn(0.5 + 0.45 * np.vstack([signs, -signs]))
        chances = np.concatenate([_probed(network, drivers, piece, probes) for piece in pieces])
        # Cases that differ at all differ in this sum, as its coefficients have no common measure.
        marks = chances.reshape(len(chances), -1) @ np.sin(np.arange(1, chances[0].size + 1) ** 2.0)
        _, cases, case_of = np.unique(marks.round(9), return_index=True, return_inverse=True)
        chosen, situation_of, error = _fewest_situations(chances[cases])
        first = min(piece.first for piece in pieces)
        examples: dict[int, Example] = {}
        paths: list[IntArray] = []
        path_of, begin = np.zeros(len(like), dtype=np.intp), 0
        for piece in pieces:
            end = begin + piece.kernel_of.size
            for situation, case in enumerate(cases[chosen].tolist()):
                if begin <= case < end:
                    asset, period = divmod(case - begin, piece.kernel_of.shape[1])
                    examples[situation] = _example(network, piece, asset, period)
            by_period = situation_of[case_of[begin:end]].reshape(piece.kernel_of.shape)
            distinct, path = np.unique(by_period, axis=0, return_inverse=True)
            path_of[piece.layout.members] = sum(map(len, paths)) + path.ravel()
            periods = np.pad(piece.histories.period_of, (piece.first - first, 0), "edge")
            paths.append(distinct[:, periods])
            begin = end
        in_order = [examples[situation] for situation in range(len(chosen))]
        means = chances[cases[chosen], 0]
        return cls(network, drivers, in_order, means, np.vstack(paths), path_of[like], first, error)

    def __len__(self) -> int:
        return len(self.examples)

    def of_assets(self, assets: IntArray, steps: IntArray) -> IntArray:
        """(n, T) the situation of each asset in each step. The last one holds for ever."""
        columns = np.clip(steps - self.first, 0, self.paths.shape[1] - 1)
        return self.paths[np.ix_(self.path_of[assets], columns)]

    def exchanges(self, percentiles: FloatArray) -> FloatArray:
        """(D, S, G, G) how often each driver's matrix gives way to each other's.

        percentiles: (D, parameters of the tables).
        """
        tables, chances = self.network.tables, []
        drawn = tables.drawn(percentiles)
        keys = {key for example in self.examples for key in example.keys}
        kernels = {key: tables.drawn_kernels(*key, self.drivers, drawn) for key in keys}
        for example in self.examples:
            stacked = np.array([kernels[key] for key in example.keys])
            parts = _by_draw(example.layout, stacked, example.kernel_of[:, None])
            chances.append(np.concatenate([part[example.position, 0] for part in parts]))
        return _exchange(self.mean_drivers, np.stack(chances, axis=1))


def _exchange(before: FloatArray, after: FloatArray) -> FloatArray:
    """(..., G, G) the fewest changes of level that turn the one distribution into the other."""
    leaving = np.maximum(before - after, 0) / np.where(before > 0, before, 1)
    gains = np.maximum(after - before, 0)
    gained = gains.sum(axis=-1, keepdims=True)
    leaving, arriving = leaving * (gained > 0), gains / np.where(gained > 0, gained, 1)
    staying = (1 - leaving)[..., None] * np.eye(before.shape[-1])
    return np.asarray(staying + leaving[..., None] * arriving[..., None, :])


def _by_draw(layout: TreeOrder, kernels: FloatArray, kernel_of: IntArray) -> Iterator[FloatArray]:
    """Drivers (n, Y, some draws, G) from kernels (K, D, U, U, G). A draw is swept as a period."""
    for block in blocks(kernels.shape[1], kernel_of.size * kernels[0, 0].size):
        part = kernels[:, block]
        draws = part.shape[1]
        chosen = (kernel_of[..., None] * draws + np.arange(draws)).reshape(len(layout), -1)
        drivers = sweep_trees(layout, part.reshape(-1, *part.shape[2:]), chosen).drivers
        yield drivers.reshape(*kernel_of.shape, draws, -1)


def _probed(
    network: Network, drivers: tuple[str, ...], piece: Piece, probes: Mapping[int, FloatArray]
) -> FloatArray:
    """(n * Y, 1 + PROBES, G) the drivers under the mean tables, and under each probe."""
    drawn = np.array([network.tables.drawn_kernels(*key, drivers, probes) for key in piece.keys])
    kernels = np.concatenate([piece.kernels[:, None], drawn], axis=1)
    chances = np.concatenate([*_by_draw(piece.layout, kernels, piece.kernel_of)], axis=2)
    return chances.reshape(-1, *chances.shape[2:])


def _fewest_situations(chances: FloatArray) -> tuple[list[int], IntArray, float]:
    """The cases that become situations, the situation of each case, and the largest error.

    chances: (cases, 1 + PROBES, G). The case that is served worst so far is always the next.
    """
    chosen: list[int] = []
    errors, situation_of = np.full(len(chances), np.inf), np.zeros(len(chances), dtype=np.intp)
    while len(chosen) < MOST_SITUATIONS and errors.max() > TOLERANCE:
        case = int(errors.argmax())
        exchange = _exchange(chances[case, 0], chances[case, 1:])
        reached = np.einsum("cg,pgh->cph", chances[:, 0], exchange)
        missed = np.abs(reached - chances[:, 1:]).sum(axis=-1).max(axis=-1) / 2
        situation_of[missed < errors] = len(chosen)
        errors = np.minimum(errors, missed)
        chosen.append(case)
    return chosen, situation_of, float(errors.max())


def _example(network: Network, piece: Piece, asset: int, period: int) -> Example:
    """An asset's drivers depend on those upstream, and on the paths to whatever was seen."""
    layout, kernel_of = piece.layout, piece.kernel_of[:, period]
    roots = np.arange(len(layout))
    for generation in layout.generations[1:]:
        roots[generation] = roots[layout.parent[generation]]
    is_seen = np.array([code for _, code in piece.keys])[kernel_of] > 0
    bears = is_seen & (roots == roots[asset])
    bears[asset] = True
    for generation in layout.generations[:0:-1]:
        bears[layout.parent[generation][bears[generation]]] = True
    kept = TreeOrder.of(np.sort(layout.members[bears]), network.upstream)
    order = np.argsort(layout.members)
    places = order[np.searchsorted(layout.members, kept.members, sorter=order)]
    used, kernel_of = np.unique(kernel_of[places], return_inverse=True)
    return Example(
        kept, [piece.keys[at] for at in used], kernel_of, int((places == asset).argmax())
    )
