"""Very many unlike, unlinked assets, counted in pools of similar ones.

The forecast has the expected totals of a class in every draw of its values already. All that a
count adds is the chance in each asset's own course, and for that a sample of the assets will do.
One asset picked at random stands for each pool, so the variance is estimated without bias. Each
history is then shifted by what that sample misses of the expected totals.
"""

import numpy as np
import pandas as pd

from dbn.network.inference.method_choice import FEWEST_DRAWS
from dbn.network.inference.unlinked import first_of_kind
from dbn.network.queries.stock_tally import CROWD
from dbn.network.result import Forecast
from markov.common.arrays import BoolArray, IntArray

POOLS = 200
"""About so many are made, on top of those that classes and states keep apart."""

MOST_KINDS = 2 * POOLS
KIND_WORK = 1e9
"""Kinds times steps times draws times entries of a matrix. Past both limits, assets are pooled."""

GIANT = 1 / 200
"""An asset with this share of the sum of squared sizes is a pool of its own."""


def kinds_or_pools(
    forecast: Forecast, unlinked: BoolArray, rng: np.random.Generator
) -> tuple[IntArray, BoolArray]:
    """The asset that stands for each unlinked one, and (classes,) whether they are in pools.

    Only a class without linked assets can be, since the forecast's totals are by class.
    """
    compiled, draws = forecast.model.compiled, min(forecast.accuracy.draws, FEWEST_DRAWS)
    class_of = compiled.network.forest.class_of
    by_draw = compiled.steps * compiled.classes.space.size**2
    can_pool = np.bincount(class_of, ~unlinked, len(compiled.classes.chains)) == 0
    stand_in, among = np.where(unlinked, compiled.like, -1), can_pool[class_of]
    # Finding the kinds takes a pass over all distinct assets, which may itself be too dear.
    is_many = (among & compiled.distinct).sum() > max(MOST_KINDS, KIND_WORK / (16 * by_draw))
    if (compared := unlinked & ~(among & is_many)).any():
        first = first_of_kind(compiled, compared, forecast.matrices(min(draws, 2)))
        stand_in[compared] = first[compared]
    numbers = np.bincount(stand_in[among])
    kinds, work = np.count_nonzero(numbers), np.minimum(numbers, CROWD).sum()
    is_dear = kinds * by_draw * draws > KIND_WORK or work > 2 * POOLS * CROWD
    if kinds <= MOST_KINDS or not is_dear:
        return stand_in, np.zeros_like(can_pool)
    stand_in[among] = _pooled(forecast, among, rng)
    return stand_in, can_pool


def _pooled(forecast: Forecast, among: BoolArray, rng: np.random.Generator) -> IntArray:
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
