"""Very many unlike, unlinked assets, counted in pools of similar ones.

The forecast has the expected totals of a class in every draw of its values already. All that a
count adds is the chance in each asset's own course, and for that a sample of the assets will do.
One asset picked at random stands for each pool, so the variance is estimated without bias. Each
history is then shifted by what that sample misses of the expected totals.
Shapes: T steps with results, R histories and S states.
"""

import numpy as np
import pandas as pd

from dbn.network.result import Forecast
from markov.common.arrays import BoolArray, FloatArray, IntArray

POOLS = 200
"""About so many are made, on top of those that classes and states keep apart."""

GIANT = 1 / 200
"""An asset with this share of the sum of squared sizes is a pool of its own."""


def stand_ins(forecast: Forecast, among: BoolArray, rng: np.random.Generator) -> IntArray:
    """For each of the marked assets, the one that stands for its pool.

    A pool has one class, one likeliest state and, if it is yet to be built, one year of building.
    Within those, the assets are ranked by their chance of the worst state. Where that state is
    rare, the few assets that may reach it get small pools.
    """
    compiled, assets = forecast.model.compiled, np.flatnonzero(among)
    squares = compiled.network.sizes[assets] ** 2
    beliefs = compiled.classes.space.ratings(forecast.hidden_beliefs[assets])
    now, soon = beliefs[:, -1], forecast.worst_soon[assets]
    strata = pd.DataFrame(
        {
            "class": compiled.network.forest.class_of[assets],
            "born": np.clip(compiled.evidence.born[assets], 0, compiled.network.timeline.last + 1),
            "state": beliefs.argmax(axis=1),
            "giant": np.where(squares > GIANT * squares.sum(), assets, -1),
        }
    )
    stratum = strata.groupby([*strata]).ngroup().to_numpy()
    order = np.lexsort((now + soon, stratum))
    variances = np.array([np.ones(len(assets)), now * (1 - now), soon * (1 - soon)])
    shares = (variances / np.maximum(variances.sum(axis=1, keepdims=True), 1)).mean(axis=0)
    slot = (shares[order].cumsum() * POOLS).astype(np.intp)
    begins = np.flatnonzero(np.diff(stratum[order], prepend=-1) | np.diff(slot, prepend=-1))
    numbers = np.diff(begins, append=len(assets))
    chosen = np.empty_like(assets)
    chosen[order] = assets[order[begins + rng.integers(numbers)]].repeat(numbers)
    return chosen


def shifted_counts(counts: IntArray, shifts: FloatArray, rng: np.random.Generator) -> IntArray:
    """Counts (T, R, S) moved by fractional shifts, so that they stay whole and keep their sum."""
    up_to = np.floor((counts + shifts).cumsum(axis=-1) + rng.uniform(0, 1, (counts.shape[1], 1)))
    total = counts.sum(axis=-1, keepdims=True)
    up_to = np.maximum.accumulate(np.clip(up_to[..., :-1], 0, total), axis=-1)
    return np.diff(up_to, axis=-1, prepend=0, append=total).astype(np.intp)
