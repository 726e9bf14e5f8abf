"""Where the records are cut, if the user does not say."""

import numpy as np

from markov.common.arrays import FloatArray
from markov.common.errors import ModelError
from markov.fitting.inputs.alike import sums
from markov.fitting.inputs.histories import Histories

YEARS_AHEAD = 5.0

# A fit needs this share of all pairs before its cut-off.
_LEAST_SHARE = 0.2
# In short records, the horizon takes this share of the years after that.
_MOST_AHEAD = 0.6
# A year is thin if it has less than this share of the busiest year's records.
_THIN_YEAR = 0.1


def in_turn(
    assets: Histories, most: int, horizon: float | None, dated: bool
) -> tuple[FloatArray, float]:
    """Up to `most` years, spread evenly, and how many years each is to be forecast ahead.

    That is five years, or the usual gap if it is longer, or what short records leave room for.
    """
    follows = ~assets.opens
    rounded = np.floor if dated else np.ceil
    before, after = rounded(np.roll(assets.year, 1)[follows]), rounded(assets.year[follows])
    years, slot = np.unique(after, return_inverse=True)
    records, pairs = (sums(slot, (assets.weight * of)[follows]) for of in (follows, assets.worn))
    last = years[last_full(records)]
    ready = years[(pairs.cumsum() >= _LEAST_SHARE * pairs.sum()) & (years < last)]
    if horizon is None:
        room = np.ceil(_MOST_AHEAD * (last - ready.min(initial=last)))
        horizon = float(max(min(YEARS_AHEAD, room), np.round(assets.usual_gap), 1))
    ready = ready[ready <= max(last - horizon, ready.min(initial=last))]
    fitting = [y for y in ready if ((before <= y) & (y < after) & (after <= y + horizon)).any()]
    if not fitting:
        raise ModelError(
            "The records are too short for a back-test: no year has pairs of records to fit before "
            "it, and records of the same assets to forecast soon after it.",
            "It takes three rounds of inspections at least.",
        )
    spread = np.linspace(len(fitting) - 1, 0, min(most, len(fitting))).round().astype(int)
    return np.array(fitting)[spread[::-1]], horizon


def last_full(records: FloatArray) -> int:
    """The position of the last year, unless that has too few records to have been completed."""
    return int(np.flatnonzero(records >= _THIN_YEAR * records.max())[-1])


def end_of(year: float, dated: bool) -> float:
    """The last time that a year includes. Among dates, 2008 includes 31 December 2008."""
    return float(np.nextafter(year + 1, year)) if dated and year % 1 == 0 else year
