"""Each asset's start and measurements, checked and put in order."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dbn.npbn.degradation.dynamics import BROWNIAN_KINDS
from dbn.npbn.degradation.model import Degradation
from markov.common.arrays import FloatArray
from markov.common.errors import ModelError, ModelWarning
from markov.common.messages import quoted

MOST_TIMES = 20_000
SPARE_STEPS = 3  # A fit needs this many steps between measurements, and one a parameter.


@dataclass(frozen=True, eq=False)
class Track:
    """An asset starts in year `origin`: from the measurement `first`, or as new if that is NaN.

    years, values: its other measurements in order of time, on the scale of the state.
    """

    asset: str
    origin: float
    first: float
    years: FloatArray
    values: FloatArray

    def lattice(self, years: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Its origin, its measurements and these years together: the times, gaps and values."""
        extra = np.setdiff1d(np.append(years[years > self.origin], self.origin), self.years)
        times = np.concatenate([self.years, extra])
        order = np.argsort(times, kind="stable")
        values = np.append(self.values, np.full(len(extra), np.nan))
        return times[order], np.diff(times[order], prepend=self.origin), values[order]


def increments(model: Degradation, tracks: list[Track]) -> tuple[FloatArray, FloatArray]:
    """The time from each known value to the next measurement, and the change in that time."""
    initial = model.median("initial")
    initial = np.log(initial) if model.logarithmic else initial
    gaps = np.concatenate([np.diff(track.years, prepend=track.origin) for track in tracks])
    changes = np.concatenate(
        [np.diff(t.values, prepend=initial if np.isnan(t.first) else t.first) for t in tracks]
    )
    usable = (gaps > 0) & ~np.isnan(changes)
    return gaps[usable], changes[usable]


@dataclass(frozen=True, eq=False)
class Fleet:
    """A class's assets under a model. `built` is NaN for an asset without a build year."""

    model: Degradation
    years: FloatArray
    measurements: pd.DataFrame
    built: Mapping[str, float]

    def faults(self) -> Iterator[ModelError]:
        """All that is wrong; a culprit is a row of the measurements."""
        gaps = np.diff(self.years)
        if self.model.kind == "autoregressive" and not (gaps.size and np.allclose(gaps, gaps[0])):
            yield ModelError("An autoregression needs even steps.", "Give evenly spaced years.")
        elif faults := list(self._faulty_rows()):
            yield from faults
        else:
            yield from self._shortages(self.tracks())

    def tracks(self) -> list[Track]:
        rows, model = self._rows(), self.model
        if model.is_zero("noise"):
            rows = rows.drop_duplicates(["asset", "year"])
        rows = rows.sort_values("year", kind="stable")
        years, values = rows["year"].to_numpy(), rows["value"].to_numpy()
        values = np.log(values) if model.logarithmic else values
        rows_of, nothing = rows.groupby("asset", sort=False).indices, np.zeros(0, dtype=np.intp)
        built = self._snapped(np.array(list(self.built.values()), dtype=float))
        return [
            self._track(
                asset, year, years[rows_of.get(asset, nothing)], values[rows_of.get(asset, nothing)]
            )
            for asset, year in zip(self.built, built.tolist(), strict=True)
        ]

    def times_for(self, track: Track) -> FloatArray:
        """The years of the results; an autoregression takes every step from the origin on."""
        if self.model.kind != "autoregressive":
            return self.years
        end = max(track.years.max(initial=track.origin), self.years[-1])
        first, last = np.round((np.array([track.origin, end]) - self.years[0]) / self.step)
        return self._snapped(self.years[0] + self.step * np.arange(first, last + 1))

    def warn_of_changes(self, tracks: list[Track]) -> None:
        """Say where a measurement is not used as it was given."""
        asked = np.append(self.measurements["year"].to_numpy(float), list(self.built.values()))
        if moved := int(np.sum(np.abs(self._snapped(asked) - asked) > 1e-6 * self.step)):
            what = f"An autoregression moves in whole steps: {moved:,} times went to the nearest."
            warnings.warn(f"{what} A shorter step moves them less.", ModelWarning, stacklevel=3)
        initial = self.model.median("initial")
        level = np.log(initial) if self.model.logarithmic else initial
        if others := [track.asset for track in tracks if abs(track.first - level) > 1e-9]:
            warnings.warn(
                f"These assets start from their first measurement, not from the initial value: "
                f"{quoted(others, 5)}. Give an earlier year under 'built' if they were new then.",
                ModelWarning,
                stacklevel=3,
            )

    @property
    def step(self) -> float:
        """The mean time between two of the years."""
        return float(np.ptp(self.years) / (len(self.years) - 1)) if len(self.years) > 1 else 1.0

    def _snapped(self, times: FloatArray) -> FloatArray:
        """A time that is one of the years but for rounding becomes that year."""
        if self.model.kind == "autoregressive":
            times = self.years[0] + self.step * np.floor((times - self.years[0]) / self.step + 0.5)
        nearest = self.years[np.searchsorted((self.years[1:] + self.years[:-1]) / 2, times)]
        return np.where(np.abs(nearest - times) <= 1e-6 * self.step, nearest, times)

    def _rows(self) -> pd.DataFrame:
        rows = self.measurements[["asset", "year", "value"]].reset_index(drop=True)
        years = self._snapped(rows["year"].to_numpy(dtype=float))
        return rows.assign(year=years, value=rows["value"].astype(float))

    def _track(self, asset: str, built: float, years: FloatArray, values: FloatArray) -> Track:
        model = self.model
        origin = float(years.min(initial=self.years[0])) if np.isnan(built) else built
        if not len(years):
            from_first = False
        elif "initial" not in model.parameters:
            from_first = model.kind in BROWNIAN_KINDS
        else:
            known = model.is_zero("noise") and model.is_zero("initial_sd") and years[0] == origin
            from_first = known or (np.isnan(built) and origin < self.years[0])
        if from_first:
            return Track(asset, float(years[0]), float(values[0]), years[1:], values[1:])
        return Track(asset, origin, np.nan, years, values)

    def _faulty_rows(self) -> Iterator[ModelError]:
        rows, model = self._rows(), self.model
        built = self._snapped(rows["asset"].map(self.built).to_numpy(dtype=float))
        earlier = rows.groupby(["asset", "year"])["value"].transform("first")
        checks = (
            (~np.isfinite(rows["year"] + rows["value"]), "is not a number.", "Leave it out."),
            (rows["year"] < built, "comes before it was built.", "Correct one of the two years."),
            (
                (rows["value"] <= 0) & model.logarithmic,
                "is not above 0, as a geometric process always is.",
                "Correct it, or use the kind brownian.",
            ),
            (
                ((rows["value"] - earlier).abs() > 0) & model.is_zero("noise"),
                "differs from another at that time, though measurements are exact.",
                "Keep one, or give the process a 'noise'.",
            ),
        )
        for wrong, what, remedy in checks:
            for row, asset, year, value in rows[wrong].head(1000).itertuples():
                subject = f"The measurement {value:g} of '{asset}' in {year:g}"
                yield ModelError(f"{subject} {what}", remedy, [row])

    def _shortages(self, tracks: list[Track]) -> Iterator[ModelError]:
        model = self.model
        unknown = [track.asset for track in tracks if np.isnan(track.first)]
        if unknown and model.kind in BROWNIAN_KINDS and "initial" not in model.parameters:
            what = f"There is no measurement for {quoted(unknown, 5)} to start from."
            yield ModelError(what, "Give the process an 'initial' value.")
        steps = [len(np.unique(track.years[track.years > track.origin])) for track in tracks]
        if model.is_zero("volatility") and model.is_zero("noise") and any(steps):
            what = "With a volatility of 0, exact measurements have no chance."
            yield ModelError(what, "Give a 'volatility' or a 'noise' above 0.")
        needed = SPARE_STEPS + len(model.fitted)
        scatter = [name for name in model.fitted if name.endswith("_sd")]
        if model.fitted and sum(steps) < needed:
            yield ModelError(
                f"Fitting {quoted(model.fitted)} takes at least {needed} measurements after the "
                f"assets' starts, and there are {sum(steps)}.",
                "Add measurements, or give a value or an item.",
            )
        elif model.fitted and not increments(model, tracks)[1].any():
            what = "No asset's measurements change over time, so nothing can be fitted to them."
            yield ModelError(what, "Give each parameter a value or an item.")
        elif scatter and np.count_nonzero(steps) < 3:
            what = f"Fitting {quoted(scatter)} takes measurements of at least 3 assets."
            yield ModelError(what, "Give a value or an item, or leave it out.")
        for track in tracks:
            span = max(track.years.max(initial=track.origin), self.years[-1]) - track.origin
            times = span / self.step if model.kind == "autoregressive" else len(self.years)
            if times + len(track.years) > MOST_TIMES:
                what = f"'{track.asset}' has more than {MOST_TIMES:,} steps and measurements."
                yield ModelError(what, "Lengthen the step, or thin the measurements.")
                return
