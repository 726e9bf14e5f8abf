"""The grid of time. Steps are counted from `start`, and are negative before it."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from markov.common.arrays import BoolArray, FloatArray, IntArray
from markov.common.errors import ModelError
from markov.common.faults import Faults
from markov.common.messages import and_more

MOST_STEPS = 10_000
"""The longest horizon, and the longest past, in steps."""

LOOK_AHEAD = 500
"""How many steps past the horizon a change can still bear on a lifetime."""

FOREVER = 10**9
NEVER = -FOREVER

PLAUSIBLE_YEARS = 1000
"""A time further from the results is likely a code such as 0, an age, or a date's serial number."""

OPEN_END = 9999


@dataclass(frozen=True)
class Timeline:
    start: float = 0.0
    horizon: float = 50.0
    step: float = 1.0

    def __post_init__(self) -> None:
        if not (self.step > 0 and self.horizon >= 0 and math.isfinite(self.start)):
            raise ModelError("The step must be above 0, and the horizon not below it.")
        if self.horizon / self.step > MOST_STEPS:
            raise ModelError(
                f"A horizon of {self.horizon:g} in steps of {self.step:g} is past the limit of "
                f"{MOST_STEPS:,} steps.",
                "The horizon is a length of time: shorten it, or take longer steps.",
            )

    @property
    def last(self) -> int:
        """The last step with results."""
        return math.floor(self.horizon / self.step + 1e-9)

    @property
    def years(self) -> FloatArray:
        """The years with results."""
        return self.year(np.arange(self.last + 1))

    def year(self, steps: ArrayLike) -> FloatArray:
        return np.round(self.start + np.asarray(steps, dtype=float) * self.step, 10)

    @property
    def is_whole(self) -> bool:
        """Whether every step falls on a whole year."""
        return self.start % 1 == 0 and self.step % 1 == 0

    def steps(
        self,
        years: FloatArray,
        blank: ArrayLike,
        faults: Faults,
        table: str,
        column: str,
        keeps_time: BoolArray | None = None,
    ) -> IntArray:
        """The nearest step to each year, and `blank` for NaN.

        keeps_time: the years that lose nothing by lying between two steps.
        """
        if np.isnan(years).all():
            return np.full(len(years), blank, dtype=np.intp)
        # Millions of records name few years.
        codes, distinct = pd.factorize(years, use_na_sentinel=False)
        exact, nearest = self._place(distinct)
        is_moved = (np.abs(exact - nearest) > 1e-6)[codes]
        if keeps_time is not None:
            is_moved &= ~keeps_time
        if (moved := np.flatnonzero(is_moved)).size:
            faults.off_grid(table, moved, column, years[moved[0]])
        strays = np.flatnonzero(self._are_strays(distinct, column)[codes])
        if strays.size:
            what = (
                f"The year {years[strays[0]]:g} is over {PLAUSIBLE_YEARS:,} years from the "
                f"results, which start in {self.start:g}, and is taken as it stands"
                f"{and_more(len(strays) - 1, '; so are {} more')}."
            )
            remedy = "Correct it or the setting 'start', or clear it if it means 'not known'."
            faults.warn(table, strays[:1], column, what, remedy)
        steps = np.nan_to_num(nearest).astype(np.intp)[codes]
        np.copyto(steps, blank, where=np.isnan(years))
        return steps

    def from_start_of_year(
        self, steps: IntArray, years: FloatArray, until: FloatArray, series: IntArray
    ) -> IntArray:
        """The first step in which a covariate holds, for `years` whose nearest are `steps`.

        What holds in the year y acts from y - 1 to y, also where that takes several steps. In a
        series of rows that names a fraction of a year, every time stands for a single step.
        """
        times = np.nan_to_num(np.array([years, until]), posinf=0, neginf=0)
        names_fraction = (times % 1).any(axis=0)
        is_whole = ~np.isin(series, series[names_fraction]) & ~np.isnan(years)
        first = np.nan_to_num(self._place(years - 1)[1]).astype(np.intp) + 1
        return np.where(is_whole, np.minimum(first, steps), steps)

    def _place(self, years: FloatArray) -> tuple[FloatArray, FloatArray]:
        """In steps, exactly and to the nearest."""
        exact = np.clip((years - self.start) / self.step, -FOREVER, FOREVER)
        return exact, np.floor(exact + 0.5)

    def _are_strays(self, years: FloatArray, column: str) -> BoolArray:
        distance = np.maximum(self.start - years, years - self.start - self.horizon)
        is_open = np.isinf(years) | ((years == OPEN_END) & (column == "until"))
        return (distance > PLAUSIBLE_YEARS) & ~is_open
