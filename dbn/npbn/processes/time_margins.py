"""A process's times, and its margin at each of them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dbn.npbn.margins import check_continuous, is_tied, log_jacobian, point_scores
from markov.common.arrays import FloatArray, IntArray
from markov.common.errors import ModelError
from markov.common.uncertain import Uncertain, Value, as_uncertain, at_scores
from markov.common.years import decimal_years

Margins = Uncertain | Sequence[Value] | Mapping[float, Value] | Callable[[FloatArray], Uncertain]

NO_SPREAD = 1e-300  # SciPy has no constants, but takes this as a scale.


def checked_times(times: ArrayLike) -> FloatArray:
    """The times as numbers, dates as years with a fraction, if they rise."""
    times = decimal_years(times, "times").copy() if np.ndim(times) == 1 else np.zeros(0)
    if not len(times) or not np.isfinite(times).all():
        raise ModelError("A process needs a list of finite times.", "Give at least one.")
    if (stalled := np.flatnonzero(np.diff(times) <= 0)).size:
        at = stalled[0]
        what = f"The time {times[at + 1]:g} follows {times[at]:g}."
        raise ModelError(what, "Give each time once, in rising order.", [at + 1])
    times.flags.writeable = False
    return times


def by_time(table: Any, times: FloatArray, axis: int = 0) -> Any:
    """A table whose axis is labelled with the times, in their order. Anything else is kept."""
    if not isinstance(table, pd.Series | pd.DataFrame):
        return table
    labels = table.axes[axis]
    try:
        years = decimal_years(labels)
    except ModelError:
        return table
    slack = 1e-6 * np.diff(times).min(initial=1)
    if len(years) == len(times) and np.all(np.abs(np.sort(years) - times) <= slack):
        return table.take(np.argsort(years), axis=axis % table.ndim)
    if np.isin(years, times).any() and not np.array_equal(years, range(len(years))):
        what = f"The labels {years.min():g} to {years.max():g} are not the process's times."
        raise ModelError(what, f"Give one for each time from {times[0]:g} to {times[-1]:g}.")
    return table


class TimeMargins:
    """Values to normal scores and back, for arrays (..., times) at the positions `at`."""

    def __init__(self, times: FloatArray, margins: Margins) -> None:
        if isinstance(margins, Mapping | pd.Series):
            margins = by_time(pd.Series(margins, dtype=object), times).tolist()
        if isinstance(margins, Sequence) and len(margins) != len(times):
            what = f"There are {len(margins)} margins for {len(times)} times."
            raise ModelError(what, "Give one a time, one for all, or a function of the times.")
        if isinstance(margins, Sequence):
            margins = list(map(as_uncertain, margins))
        self.times, self._margins = times, as_uncertain(margins)
        self.everywhere = np.arange(len(times))
        for _, margin in self._parts(self.everywhere):
            check_continuous(margin, "A margin of the process")
        low, self.medians, high = self.values(np.array([[-3.0], [0], [3]]), self.everywhere)
        if (wrong := np.flatnonzero(~np.isfinite(low + high))).size:
            what = f"The margin at time {times[wrong[0]]:g} is no distribution."
            raise ModelError(what, "Check its parameters, or leave that time out.", wrong[:1])
        self.constant = high - low < 1e100 * NO_SPREAD

    def positions(self, times: ArrayLike) -> IntArray:
        """Where these times are on the lattice, allowing for rounding."""
        asked = np.atleast_1d(decimal_years(times, "times"))
        nearest = np.searchsorted((self.times[1:] + self.times[:-1]) / 2, asked)
        slack = 1e-6 * np.diff(self.times).min(initial=1) + 1e-14 * np.abs(self.times[nearest])
        if (off := np.flatnonzero(~(np.abs(self.times[nearest] - asked) <= slack))).size:
            raise ModelError(
                f"The process has no time {asked[off[0]]:g}; "
                f"the nearest is {self.times[nearest[off[0]]]:g}.",
                "Add it to the times, which need not be evenly spaced.",
                off[:1],
            )
        return nearest

    def at(self, position: int) -> Value:
        if self.constant[position]:
            return float(self.medians[position])
        if isinstance(self._margins, Sequence):
            return self._margins[position]
        if isinstance(self._margins, Uncertain):
            return self._margins
        return as_uncertain(self._margins(self.times[position]))

    def values(self, scores: FloatArray, at: IntArray) -> FloatArray:
        return self._apply(at_scores, at, scores)

    def scores(self, values: FloatArray, at: IntArray) -> FloatArray:
        """A constant has the score 0, and any other value there is infinitely far out."""
        fixed = self.constant[at]
        scores = np.where(np.isclose(values, self.medians[at], 1e-9, 1e-12), 0, np.inf)
        scores[..., ~fixed] = self._apply(point_scores, at[~fixed], values[..., ~fixed])
        return scores

    def log_jacobian(self, values: FloatArray, scores: FloatArray, at: IntArray) -> FloatArray:
        """Summed over the times that are not constants."""
        free = ~self.constant[at]
        return self._apply(log_jacobian, at[free], values[..., free], scores[..., free]).sum(-1)

    def has_ties(self, values: FloatArray, at: IntArray) -> bool:
        """Whether any of these values (times,) is tied in its margin."""
        return any(is_tied(margin, values[part]).any() for part, margin in self._parts(at))

    def _apply(
        self, function: Callable[..., FloatArray], at: IntArray, *arrays: FloatArray
    ) -> FloatArray:
        result = np.empty((*arrays[0].shape[:-1], len(at)))
        full = [np.broadcast_to(array, result.shape) for array in arrays]
        for part, margin in self._parts(at):
            result[..., part] = function(margin, *(array[..., part] for array in full))
        return result

    def _parts(self, at: IntArray) -> Iterator[tuple[int | slice, Value]]:
        if isinstance(self._margins, Sequence):
            yield from ((part, self._margins[position]) for part, position in enumerate(at))
        elif isinstance(self._margins, Uncertain):
            yield slice(None), self._margins
        elif len(at):
            yield slice(None), as_uncertain(self._margins(self.times[at]))
