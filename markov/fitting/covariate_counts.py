"""Tables of a covariate's levels, counted from readings (Kosgodagan 2017, section 5.4.2)."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from markov.common.arrays import FloatArray
from markov.common.errors import ModelError


@dataclass(frozen=True)
class Quantile:
    """A cut at the least reading that `share` of the readings do not exceed.

    Only readings greater than `above` count: the thesis takes its quantiles of load among the
    moments when the bridge is loaded, which is `above=0`.

    >>> list(cut_levels([1, 2, 3, 4], ["low", "high"], [Quantile(0.75)]))
    ['low', 'low', 'low', 'high']
    """

    share: float
    above: float = -np.inf


def cut_levels(
    readings: ArrayLike,
    levels: Sequence[str],
    cuts: Sequence[float | Quantile],
    counts: ArrayLike | None = None,
) -> pd.Categorical:
    """The level of each continuous reading. A missing reading (NaN) has none.

    levels: lowest first. cuts: the upper end of each level but the last; a reading on a cut
    belongs to the level below it. counts: how often each reading was made, once by default.

    >>> list(cut_levels([0, 10, 20, 30], ["none", "light", "heavy"], [0, Quantile(0.5, above=0)]))
    ['none', 'light', 'light', 'heavy']
    """
    values = np.asarray(readings, dtype=float)
    weights = _weights(counts, len(values))
    if len(cuts) != len(levels) - 1:
        raise ModelError(
            f"There are {len(cuts)} cuts for {len(levels)} levels.",
            "Give the upper end of every level but the last.",
        )
    ends = [_end(cut, position, values, weights) for position, cut in enumerate(cuts)]
    for position in range(1, len(ends)):
        if not ends[position] > ends[position - 1]:
            raise ModelError(
                f"Level '{levels[position]}' ends at {ends[position]:g}, which is not above "
                f"{ends[position - 1]:g}, where '{levels[position - 1]}' ends.",
                "List the levels lowest first, and cut them at different readings.",
                [position],
            )
    codes = np.where(np.isnan(values), -1, np.searchsorted(ends, values))
    return pd.Categorical.from_codes(codes, list(levels), ordered=True)


def level_table(
    readings: pd.DataFrame | Mapping[Hashable, ArrayLike],
    covariate: Hashable,
    given: Sequence[Hashable] = (),
    counts: ArrayLike | None = None,
) -> pd.DataFrame:
    """P(level | given) = count(level, given) / count(given), from a column a covariate.

    The result has the columns in `given`, then level, count and probability, with a row for every
    combination. Rows that lack one of these readings are left out, and a combination of `given`
    that was never read has the probability NaN.

    >>> readings = {"traffic": ["high", "high", "low"], "load": ["heavy", "light", "light"]}
    >>> level_table(readings, "load", ["traffic"], counts=[1, 3, 5]).probability.tolist()
    [0.25, 0.75, 0.0, 1.0]
    """
    frame = pd.DataFrame(readings).reset_index(drop=True)
    names = [*given, covariate]
    if missing := [name for name in names if name not in frame]:
        raise ModelError(f"The readings have no column '{missing[0]}'.", "Check its spelling.")
    columns = [frame[name].astype("category") for name in names]
    count = pd.Series(_weights(counts, len(frame))).groupby(columns, observed=False).sum()
    table = count.rename_axis([*given, "level"]).reset_index(name="count")
    totals = table.groupby(list(given) or np.zeros(len(table)), observed=False)["count"]
    return table.assign(probability=table["count"] / totals.transform("sum"))


def _weights(counts: ArrayLike | None, readings: int) -> FloatArray:
    weights = np.ones(readings) if counts is None else np.asarray(counts, dtype=float)
    if weights.shape != (readings,) or not np.all(np.isfinite(weights) & (weights >= 0)):
        raise ModelError("The counts do not fit the readings.", "Give each a count of 0 or more.")
    return weights


def _end(cut: float | Quantile, position: int, values: FloatArray, weights: FloatArray) -> float:
    if not isinstance(cut, Quantile):
        if np.isnan(cut):
            raise ModelError("A cut is not a number.", "Give a value or a quantile.", [position])
        return cut
    if not 0 < cut.share < 1:
        raise ModelError(
            f"The quantile {cut.share:g} is not between 0 and 1.",
            "Give a share, such as 0.97.",
            [position],
        )
    counted = (values > cut.above) & (weights > 0)
    if not counted.any():
        raise ModelError(
            "There are no readings to take this quantile of.",
            "Add readings, or cut at a value.",
            [position],
        )
    return float(
        np.quantile(values[counted], cut.share, weights=weights[counted], method="inverted_cdf")
    )
