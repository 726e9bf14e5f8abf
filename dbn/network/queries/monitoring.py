"""Where to look next: how much monitoring one asset would tell about the others.

The quantity of interest is the number of years that assets spend in the worst state. Weighing
every history by 1 + TILT times that number shifts the chance of each covariate level by TILT
times what seeing that level would change. So one extra pass ranks all assets.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from dbn.network.inference.batches import Piece, chunks
from dbn.network.inference.belief_propagation import Messages, propagate
from dbn.network.inference.compiled import CompiledModel
from dbn.network.inference.covariate_posterior import level_chances
from dbn.network.kernels.forward_backward import NOTHING, Histories, blocks, driver_likelihood
from dbn.network.kernels.tree_sweep import spread
from dbn.network.result import Forecast
from markov.common.arrays import FloatArray
from markov.common.messages import position

TILT = 1e-7


def rank_monitoring(forecast: Forecast, covariate: str) -> pd.DataFrame:
    """The assets, by how much recording `covariate` there in every step would tell.

    Columns: asset, class, linked (how many others share its tree), about_others, about_itself.
    The last two are the standard deviation, over what might be recorded, of the expected years
    in the worst state up to the horizon; at the median values, and each step taken on its own.
    """
    trees = forecast.model.compiled
    network, forest = trees.network, trees.network.forest
    position(covariate, [*network.levels], "covariate")
    told = np.empty((len(forest), 2))
    for members in chunks(np.arange(len(forest)), trees.roots, trees.steps):
        piece = trees.cut(members, trees.evidence.last)
        told[piece.layout.members] = _told(trees, piece, forecast.median_matrices, covariate)
    told = np.round(told * network.timeline.step, 6)
    table = pd.DataFrame(
        {
            "asset": forest.ids,
            "class": forest.classes[forest.class_of],
            "linked": trees.sizes - 1,
            "about_others": told[:, 0],
            "about_itself": told[:, 1],
        }
    )
    by = ["about_others", "about_itself"]
    return table.sort_values(by, ascending=False, kind="stable", ignore_index=True)


def _told(
    trees: CompiledModel, piece: Piece, matrices: list[FloatArray], covariate: str
) -> FloatArray:
    """(n, 2) about the others, and about the asset itself."""
    plain = propagate(piece, matrices)
    steps = piece.first + np.arange(len(piece.histories.year_of))
    is_shown = (steps > 0) & (steps <= trees.network.timeline.last)
    counts = is_shown & (steps > trees.evidence.born[piece.layout.members, None])
    histories, tilted = plain.histories(piece), _tilted(plain.histories(piece), counts)
    likelihoods = np.empty((2, *histories.drivers.shape))
    for one, assets in piece.by_class():
        for block in blocks(len(assets), histories.cost(draws=1)):
            for likelihood, each in zip(likelihoods, (histories, tilted), strict=True):
                likelihood[assets[block]] = driver_likelihood(each[assets[block]], matrices[one])
    level, shifted = (
        spread(piece.layout, piece.kernels, piece.kernel_of, each) for each in likelihoods
    )
    views = Messages(shifted, likelihoods[0]), Messages(level, likelihoods[1])
    told = np.empty((len(piece), 2))
    for block in blocks(len(piece), len(steps) * piece.kernels[0].size):
        assets = np.arange(len(piece))[block]
        chance = level_chances(trees, piece, Messages(level, likelihoods[0]), assets, covariate)
        for column, view in enumerate(views):
            shift = (level_chances(trees, piece, view, assets, covariate) - chance) / TILT
            variance = np.square(shift) / np.where(chance > 0, chance, 1)
            told[block, column] = np.sqrt(variance[:, is_shown].sum(axis=(1, 2)))
    return told


def _tilted(histories: Histories, counts: np.ndarray) -> Histories:
    """With the worst state made a little likelier in the steps that count (n, T)."""
    plain = histories.likelihoods
    tilted = plain * (1 + TILT * (np.arange(plain.shape[1]) >= histories.sound))
    counts = counts & (histories.restart == NOTHING)
    seen = np.where(counts, histories.seen % len(plain) + len(plain), histories.seen)
    return replace(histories, seen=seen, likelihoods=np.vstack([plain, tilted, plain[-1:]]))
