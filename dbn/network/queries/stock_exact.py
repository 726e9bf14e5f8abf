"""Exact distributions of a stock's totals: each tree on its own, convolved for each draw.

A total adds up a whole number for each asset, its score, which depends on the asset's state. The
number of assets in a state, their size, and a code for several such numbers are all totals.
Shapes: T steps with results, D draws, S states, n assets and M values that a total can take.
"""

from collections.abc import Iterator, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import sparse

from dbn.network.compiling.batches import Piece
from dbn.network.compiling.compiled import CompiledModel
from dbn.network.inference.drawn_model import DrawnModel
from dbn.network.inference.exact import Joint
from dbn.network.inference.method_choice import FEWEST_DRAWS, TREE_OVERHEAD
from dbn.network.inference.unlinked import is_unlinked, state_chances
from dbn.network.inputs.indicator import Indicator
from dbn.network.kernels.forward_backward import blocks
from dbn.network.result import Forecast
from markov.common.arrays import FloatArray, IntArray
from markov.common.qmc import REPLICATES, power_of_two, standard_error

JOINT_WORK = 6e7
"""For the joints of all trees over the whole horizon, in the units of `joint_cost`."""

CONVOLUTION_WORK = 2e8
"""Products of two chances, for the totals of one table."""

NEGLIGIBLE = 1e-12
MOST_ASSETS = 1000
ENOUGH_DRAWS = 512
"""A simulation does better than a convolution that can afford fewer draws."""


class ExactTotal(NamedTuple):
    """The exact distribution of one total.

    values: (M,). by_draw: (M, T, D) their chances in each draw, or in each replicate.
    """

    values: np.ndarray
    by_draw: FloatArray

    def quantiles(self, levels: Sequence[float]) -> np.ndarray:
        """(T, levels)"""
        up_to = self.by_draw.mean(axis=-1).cumsum(axis=0)
        return self.values[(up_to[..., None] < np.subtract(levels, NEGLIGIBLE)).sum(axis=0)]

    def occurring(self, step: int) -> IntArray:
        """The values that have a chance worth telling."""
        return self.values[self.by_draw[:, step].mean(axis=-1) > NEGLIGIBLE]

    def chances(self, step: int, values: IntArray) -> tuple[FloatArray, FloatArray]:
        """Of some values, with their standard errors."""
        replicates = (values[:, None] == self.values) @ self.by_draw[:, step]
        return np.minimum(replicates.mean(axis=1), 1), standard_error(replicates)


class Part(NamedTuple):
    """A tree, or an unlinked asset. states: (n, J) in each of J outcomes. chances: (J, T, D)."""

    assets: IntArray
    states: IntArray
    chances: FloatArray


def exact_totals(forecast: Forecast, rules: Indicator | None) -> dict[str, list[ExactTotal]]:
    """Those that are affordable of `counts` and `sizes`, by state, and the `indicator`'s level."""
    compiled, draws = forecast.model.compiled, _affordable_draws(forecast)
    if not draws:
        return {}
    assets, in_state = (
        len(compiled.roots),
        np.eye(len(compiled.classes.states), dtype=np.intp)[:, None],
    )
    scores = {"counts": in_state.repeat(assets, axis=1)}
    scale = 10.0 ** size_decimals(compiled.network.sizes)
    if compiled.network.forest.size is not None:
        scores["sizes"] = (
            in_state * np.rint(compiled.network.sizes * scale).astype(np.intp)[:, None]
        )
    if rules is not None:
        # States that no rule tells apart are counted together, in one digit of the code.
        _, example, digit_of = np.unique(
            rules.states, axis=1, return_index=True, return_inverse=True
        )
        if (assets + 1) ** len(example) < 2**62:
            scores["indicator"] = np.tile((assets + 1) ** digit_of, (1, assets, 1))
    scores = {table: each for table, each in scores.items() if _can_convolve(compiled, each, draws)}
    if "counts" not in scores:
        return {}
    convolved = iter(_convolve(forecast, np.concatenate([*scores.values()]), draws))
    totals = {table: [next(convolved) for _ in each] for table, each in scores.items()}
    if "sizes" in totals:
        totals["sizes"] = [each._replace(values=each.values / scale) for each in totals["sizes"]]
    if rules is not None and "indicator" in totals:
        codes, by_draw = totals["indicator"][0]
        digits = codes[:, None] // (assets + 1) ** np.arange(len(example)) % (assets + 1)
        totals["indicator"] = [ExactTotal(rules.judge(digits @ in_state[example, 0]), by_draw)]
    return totals


def size_decimals(sizes: FloatArray) -> int:
    """To how many decimals sums of sizes are kept: twelve digits of the whole stock's."""
    return 12 - int(np.ceil(np.log10(sizes.sum() or 1)))


def _affordable_draws(forecast: Forecast) -> int:
    """How many draws the exact number of assets in each state can afford; 0 if too few."""
    compiled, draws = forecast.model.compiled, forecast.accuracy.draws
    if len(compiled.roots) > MOST_ASSETS or not forecast.accuracy.exact:
        return 0
    linked, shown = ~is_unlinked(compiled), compiled.network.timeline.last + 1
    joint = compiled.joint_cost(compiled.sizes[linked], compiled.steps).sum()
    room = JOINT_WORK - TREE_OVERHEAD / 10 * compiled.steps * linked.sum()
    by_joint = min(room / max(joint, 1), draws)
    by_convolution = CONVOLUTION_WORK / (len(linked) ** 2 * shown * len(compiled.classes.states))
    if by_joint < min(draws, FEWEST_DRAWS) or by_convolution < min(by_joint, ENOUGH_DRAWS):
        return 0
    return power_of_two(min(by_joint, by_convolution), 1, draws)


def _can_convolve(compiled: CompiledModel, scores: IntArray, draws: int) -> bool:
    """Whether these totals take few enough values. scores: (totals, assets, S)."""
    room = CONVOLUTION_WORK / (draws * (compiled.network.timeline.last + 1))
    for score in scores:
        values = np.zeros(1, dtype=np.intp)
        for of_asset, born in zip(score, compiled.evidence.born, strict=True):
            added = np.unique([*of_asset, 0] if born > 0 else of_asset)
            room -= len(values) * len(added)
            if room < 0 or len(values) > 50_000:
                return False
            values = np.unique(values[:, None] + added)
    return True


def _convolve(forecast: Forecast, scores: IntArray, draws: int) -> list[ExactTotal]:
    """The distribution of each total, by replicate. scores: (totals, assets, S)."""
    compiled, linked = forecast.model.compiled, forecast.drawn_model(draws)
    matrices = forecast.matrices(draws) if linked.shares else linked.matrices
    pieces = list(linked.compiled.each(~is_unlinked(compiled)))
    replicates, shown = min(draws, REPLICATES), compiled.network.timeline.last + 1
    share = np.eye(replicates)[np.arange(draws) % replicates] * replicates / draws
    cost = sum(Joint.cost(piece, len(piece.histories.period_of)) for piece in pieces)
    totals: dict[int, ExactTotal] = {}
    for block in blocks(draws, cost + shown * scores[0].size):
        parts = [_tree_part(linked, piece, block) for piece in pieces]
        parts += _unlinked_parts(compiled, [each[block] for each in matrices])
        for at, score in enumerate(scores):
            values, chances = reduce(_sum, (_total(compiled, part, score) for part in parts))
            so_far = totals[at].by_draw if at in totals else 0
            totals[at] = ExactTotal(values, so_far + chances @ share[block])
    return list(totals.values())


def _tree_part(model: DrawnModel, piece: Piece, draws: slice) -> Part:
    end = model.compiled.network.timeline.last + 1 - piece.first
    joint = model.joint(piece, draws, max(end, piece.histories.inspected_steps))
    chances = np.ascontiguousarray(joint.smoothed()[-piece.first : end].transpose(2, 0, 1))
    return Part(piece.layout.members, model.compiled.classes.space.rating_of[joint.states], chances)


def _unlinked_parts(compiled: CompiledModel, matrices: Sequence[FloatArray]) -> Iterator[Part]:
    shown, states = (
        compiled.network.timeline.last + 1,
        np.arange(len(compiled.classes.states))[None],
    )
    for assets, chances in state_chances(compiled, is_unlinked(compiled), matrices):
        # Before its birth an asset scores nothing, but must be in some state.
        chances[:, 0] += np.arange(shown)[:, None, None] < compiled.evidence.born[assets, None]
        for at in range(len(assets)):
            yield Part(assets[[at]], states, chances[:, :, at].swapaxes(0, 1))


def _total(compiled: CompiledModel, part: Part, score: IntArray) -> ExactTotal:
    """Of one part. An asset scores from its birth on."""
    born, shown = compiled.evidence.born[part.assets], part.chances.shape[1]
    begins = np.unique([0, *born[(born > 0) & (born < shown)]])
    totals = (born <= begins[:, None]) @ score[part.assets[:, None], part.states]
    values = np.unique(totals)
    chances = np.zeros((len(values), *part.chances.shape[1:]))
    for total, begin, end in zip(totals, begins, [*begins[1:], shown], strict=True):
        cells = np.searchsorted(values, total), np.arange(len(total))
        summing = sparse.csr_array((np.ones(len(total)), cells), (len(values), len(total)))
        merged = summing @ part.chances[:, begin:end].reshape(len(total), -1)
        chances[:, begin:end] = merged.reshape(len(values), end - begin, -1)
    return ExactTotal(values, chances)


def _sum(first: ExactTotal, second: ExactTotal) -> ExactTotal:
    """Of two totals that are independent given the draw."""
    if len(first.values) < len(second.values):
        first, second = second, first
    values, places = np.unique(second.values[:, None] + first.values, return_inverse=True)
    chances = np.zeros((len(values), *first.by_draw.shape[1:]))
    for place, chance in zip(places, second.by_draw, strict=True):
        chances[place] += first.by_draw * chance
    return ExactTotal(values, chances)
