"""Where to look next: how much monitoring one asset would tell about the others.

The quantity of interest is the number of years that assets spend in the worst state. Weighing
every history by 1 + TILT times that number shifts the chance of each covariate level by TILT
times what seeing that level would change. So one extra pass ranks all assets.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from dbn.network.compiling.batches import Piece, chunks
from dbn.network.compiling.compiled import CompiledModel
from dbn.network.inference.belief_propagation import Messages, propagate
from dbn.network.inference.covariate_posterior import level_chances
from dbn.network.kernels.forward_backward import NOTHING, Histories, blocks, driver_likelihood
from dbn.network.kernels.tree_sweep import sweep_trees
from dbn.network.result import Forecast
from markov.common.arrays import FloatArray
from markov.common.messages import position

TILT = 1e-7


def rank_monitoring(forecast: Forecast, covariate: str) -> pd.DataFrame:
    """The assets, ranked by how much recording `covariate` there in every step would tell.

    That is the standard deviation, over what might be recorded, of the expected years in the worst
    state up to the horizon. The uncertain values are at their medians, and each step's record is
    weighed on its own. Repairs go on if the forecast is of a managed model.

    The columns are asset, class, linked (how many others share its tree), about_others and
    about_itself. If the assets have sizes, about_others_size counts each one's years by its size.

    >>> from dbn.network import Covariate, CovariateDBN, Network, forecast
    >>> from markov import Transition, UncertainChain
    >>> pipes = pd.DataFrame({"asset": [*"ABC"], "class": "pipe", "upstream": [None, "A", "B"]})
    >>> flow = [
    ...     Covariate("flow", {"calm": 0.5, "storm": 0.5}),
    ...     Covariate("flow", {"calm": 0.8, "storm": 0.2}, {"upstream.flow": "calm"}),
    ...     Covariate("flow", {"calm": 0.2, "storm": 0.8}, {"upstream.flow": "storm"}),
    ... ]
    >>> years = {"calm": 60, "storm": 15}
    >>> wear = [Transition("good", "poor", years[at], given={"flow": at}) for at in years]
    >>> pipe = UncertainChain(["good", "poor"], wear, covariates={"flow": [*years]})
    >>> model = CovariateDBN(Network.of(pipes, flow, horizon=20), {"pipe": pipe})
    >>> rank_monitoring(forecast(model), "flow")["asset"].tolist()
    ['B', 'A', 'C']
    """
    compiled, matrices = forecast.median_model.compiled, forecast.median_model.first
    network, forest = compiled.network, compiled.network.forest
    position(covariate, [*network.levels], "covariate")
    names = ["about_others", "about_itself"]
    shifts = np.empty((len(forest), 2 if forest.size is None else 3))
    for members in chunks(np.arange(len(forest)), compiled.roots, compiled.steps):
        piece = compiled.cut(members, compiled.evidence.last)
        shifts[piece.layout.members] = _typical_shifts(compiled, piece, matrices, covariate)
    shifts = np.round(shifts * network.timeline.step, 6)
    table = pd.DataFrame(
        {
            "asset": forest.ids,
            "class": forest.classes[forest.class_of],
            "linked": compiled.sizes - 1,
            **dict(zip([*names, "about_others_size"], shifts.T, strict=False)),
        }
    )
    return table.sort_values(names, ascending=False, kind="stable", ignore_index=True)


def _typical_shifts(
    compiled: CompiledModel, piece: Piece, matrices: list[FloatArray], covariate: str
) -> FloatArray:
    """(n, 2 or 3) in steps: of the others, of the asset itself, and of the others by size."""
    histories = propagate(piece, matrices).histories(piece)
    steps = piece.first + np.arange(len(histories.period_of))
    is_shown = (steps > 0) & (steps <= compiled.network.timeline.last)
    counts = is_shown & (steps > compiled.evidence.born[piece.layout.members, None])
    cases = histories, _tilted(histories, counts)
    plain, tilted = np.empty((2, *histories.drivers.shape))
    for one, assets in piece.by_class():
        for block in blocks(len(assets), histories.cost(draws=1)):
            for likelihood, case in zip((plain, tilted), cases, strict=True):
                likelihood[assets[block]] = driver_likelihood(case[assets[block]], matrices[one])

    sweep = partial(sweep_trees, piece.layout, piece.kernels, piece.kernel_of)
    base = Messages(sweep(plain), plain)
    views = [(Messages(sweep(tilted), plain), 1.0), (Messages(base.beliefs, tilted), 1.0)]
    if compiled.network.forest.size is not None:
        sizes = compiled.network.sizes[piece.layout.members]
        unit = sizes.mean() or 1.0
        by_size = plain + (tilted - plain) * sizes[:, None, None] / unit
        views.append((Messages(sweep(by_size), plain), unit))
    shifts = np.empty((len(piece), len(views)))
    for block in blocks(len(piece), len(steps) * piece.kernels[0].size):
        assets = np.arange(len(piece))[block]
        chance = level_chances(compiled, piece, base, assets, covariate)
        for column, (view, unit) in enumerate(views):
            shift = (level_chances(compiled, piece, view, assets, covariate) - chance) / TILT
            variance = np.square(shift) / np.where(chance > 0, chance, 1)
            shifts[block, column] = unit * np.sqrt(variance[:, is_shown].sum(axis=(1, 2)))
    return shifts


def _tilted(histories: Histories, counts: np.ndarray) -> Histories:
    """With the worst state made a little likelier in the steps that count (n, T)."""
    plain = histories.likelihoods
    tilted = plain * (1 + TILT * (np.arange(plain.shape[1]) >= histories.sound))
    counts = counts & (histories.restart == NOTHING)
    seen = np.where(counts, histories.seen % len(plain) + len(plain), histories.seen)
    return replace(histories, seen=seen, likelihoods=np.vstack([plain, tilted, plain[-1:]]))
