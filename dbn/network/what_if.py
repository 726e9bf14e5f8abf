"""What observing a covariate would change (Kosgodagan 2017, eq. 5.4).

Years are independent, so one pass over space with the observation in every year gives each
year's drivers with it. Every pattern of observed years is then a pass over time alone.
"""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from dbn.network.histories import Histories, blocks, course
from dbn.network.levels import level_kernels
from dbn.network.messages import Messages, settle
from dbn.network.pieces import Piece
from dbn.network.result import Forecast
from dbn.network.space import spread
from dbn.network.trees import Trees
from markov.arrays import BoolArray, FloatArray, IntArray
from markov.errors import ModelError, ModelWarning
from markov.names import position

KINDS = ("single", "cumulative")
MOST_ASSETS = 20
MOST_YEARS = 100


def sensitivity(
    forecast: Forecast, asset: str, covariate: str, level: str, state: str | None = None
) -> pd.DataFrame:
    """The relative change in the chance of `state` (by default the worst), at the median values.

    `level` is observed at `asset` in `observed_year` alone (kind `single`), or in every step
    from the start up to it (`cumulative`). The rows cover the 20 nearest linked assets, and up to
    100 years spread over the horizon.

    Columns: kind, observed_year, asset, distance, year, without, probability, sensitivity.
    """
    trees = forecast.model._trees
    network, states = trees.network, trees.classes.states
    source = position(asset, network.forest.ids, "asset")
    position(covariate, [*network.levels], "covariate")
    seen = position(level, network.levels[covariate], f"level of '{covariate}' called")
    target = position(state or states[-1], states, "state")

    piece = trees.piece(np.flatnonzero(trees.roots == trees.roots[source]), own_years=True)
    matrices = forecast._medians
    messages = settle(piece, matrices)
    observed = _drivers_if_seen(trees, piece, messages, source, covariate, seen)
    last = network.timeline.last
    stride = -(-last // MOST_YEARS) or 1
    steps, when = np.arange(0, last + 1, stride), np.arange(stride, last + 1, stride)
    every = piece.first + np.arange(len(piece.histories.year_of))
    patterns = np.vstack([every < piece.first, every == when[:, None], every <= when[:, None]])
    patterns &= every > 0

    frames = []
    for near, distance in trees.nearest(source, MOST_ASSETS).items():
        at = int(np.argmax(piece.layout.members == near))
        shown = steps[steps >= trees.evidence.born[near]]
        history, own = messages.histories(piece)[at : at + 1], matrices[piece.class_of[at]]
        chances = _chances(history, observed[at], patterns, own)[:, shown - piece.first, target]
        without, given = chances[0], chances[1:]
        with np.errstate(divide="ignore", invalid="ignore"):
            change = np.where(given == without, 0, np.abs(given - without) / without)
        frames.append(
            pd.DataFrame(
                {
                    "kind": np.repeat(KINDS, given.size // 2),
                    "observed_year": np.tile(network.timeline.year(when), 2).repeat(len(shown)),
                    "asset": network.forest.ids[near],
                    "distance": distance,
                    "year": np.tile(network.timeline.year(shown), len(given)),
                    "without": np.tile(without, len(given)),
                    "probability": given.ravel(),
                    "sensitivity": change.ravel(),
                }
            )
        )
    return pd.concat(frames, ignore_index=True)


def _drivers_if_seen(
    trees: Trees, piece: Piece, messages: Messages, source: int, covariate: str, level: int
) -> FloatArray:
    """(n, Y, G). A year in which the level cannot be seen keeps its drivers."""
    network, tables = trees.network, trees.network.tables
    kernels = np.concatenate([piece.kernels, level_kernels(trees, piece, covariate)[..., level]])
    kernel_of = piece.kernel_of.copy()
    kernel_of[piece.layout.members == source] += len(piece.kernels)
    beliefs = spread(piece.layout, kernels, kernel_of, messages.likelihood)
    possible = np.asarray(beliefs.possible.all(axis=0))

    steps = np.arange(1, network.timeline.last + 1)
    can_be = possible[piece.histories.year_of[steps - piece.first]]
    can_be &= tables.defines(covariate)[tables.profile_of[source], tables.period(steps)]
    subject = f"'{covariate}' cannot be '{network.levels[covariate][level]}'"
    subject += f" at '{network.forest.ids[source]}'"
    if not can_be.any():
        raise ModelError(f"{subject} in any year.", "Choose another level or asset.")
    if not can_be.all():
        warnings.warn(
            f"{subject} in {np.sum(~can_be)} of the steps, from "
            f"{network.timeline.year(steps[~can_be][0]):g} on. Those are left unobserved.",
            ModelWarning,
            stacklevel=3,
        )
    return np.where(possible[:, None], beliefs.drivers, messages.beliefs.drivers)


def _chances(
    history: Histories, observed: FloatArray, patterns: BoolArray, matrices: FloatArray
) -> FloatArray:
    """(patterns, T, S) of one asset. patterns: (patterns, T) the steps that are observed."""
    years: IntArray = history.year_of
    drivers = np.where(patterns[..., None], observed[years], history.drivers[0, years])
    copies = history[np.zeros(len(patterns), dtype=np.intp)]
    copies = replace(copies, drivers=drivers, year_of=np.arange(len(years)))
    parts = [
        course(copies[block], matrices[None]).states[..., 0]
        for block in blocks(len(copies), copies.cost(draws=1))
    ]
    return np.concatenate(parts, axis=-1).transpose(2, 0, 1)
