"""Fan charts and lifetime curves for the assets of a class."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from dbn.npbn.degradation.calibration import Calibration
from dbn.npbn.degradation.dynamics import BROWNIAN_KINDS, Dynamics
from dbn.npbn.degradation.model import Degradation
from dbn.npbn.degradation.prediction import MOST_SUBSTEPS, Predictor, substeps
from dbn.npbn.degradation.tracks import Fleet, Track
from dbn.npbn.margins import LEVELS, level_names
from dbn.npbn.processes.time_margins import checked_times
from markov.common.arrays import FloatArray
from markov.common.display import notebook_html
from markov.common.errors import ModelError, ModelWarning
from markov.common.messages import quoted
from markov.common.qmc import Seed, by_replicate, generator, power_of_two, standard_error, uniforms
from markov.common.years import decimal_years

NEW = "new"
BUDGET = 1e7  # Draws times steps, over all assets that differ.
MOST_CELLS = 2e7  # Draws times steps times the size of a covariance, for one asset.
FEWEST_DRAWS, MOST_DRAWS = 1024, 2**15
EVEN_SOURCES = 32
FEWEST_PAST, MOST_PAST = 16, 200  # Steps in which a lifetime before the first year is sought.


@dataclass(frozen=True, eq=False)
class Forecast:
    """What `forecast` returns.

    paths: asset, year, mean, 5%, 50%, 95%, exceeded (the chance of having reached the threshold by
    that year; NaN without a threshold), std_error (of exceeded).
    parameters: parameter, source, the prior's quantiles, and the mean and quantiles afterwards.
    measurements: as they were given.
    draws: how many sets of parameters and paths were averaged over; 1 if the result is exact.
    """

    paths: pd.DataFrame
    parameters: pd.DataFrame
    measurements: pd.DataFrame
    direction: str
    draws: int
    _past: Mapping[str, FloatArray] = field(default_factory=dict, repr=False)

    def __repr__(self) -> str:
        years = f"{self.paths['year'].min():g} to {self.paths['year'].max():g}"
        return f"Forecast from {years}, with the lifetimes\n{self.lifetimes}"

    def _repr_html_(self) -> str:
        tables = {"lifetimes": self.lifetimes, "parameters": self.parameters, "paths": self.paths}
        return notebook_html("A degradation process given its measurements.", **tables)

    @property
    def lifetimes(self) -> pd.DataFrame:
        """asset, and the years by which `exceeded` is 5%, 50% and 95%.

        They may lie before the first year, back to the asset's start, and are NaN past the last.
        """
        curves, rows = self.paths[["year", "exceeded"]].to_numpy(), []
        for asset, positions in self.paths.groupby("asset", sort=False).indices.items():
            years, chances = np.vstack([self._past.get(asset, curves[:0]), curves[positions]]).T
            rows.append((asset, *(_year_of(level, years, chances) for level in LEVELS)))
        return pd.DataFrame(rows, columns=["asset", *level_names(LEVELS)])


def forecast(
    model: Degradation,
    years: ArrayLike,
    measurements: pd.DataFrame | None = None,
    built: Mapping[str, float | None] | None = None,
    *,
    rng: Seed | None = None,
    draws: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Forecast:
    """Each asset's value and its chance of having reached the threshold, given all measurements.

    A Kalman smoother gives the values, and Brownian bridges the crossings between two times.

    model: the process of the assets' class. years: of the results, rising.
    measurements: columns asset, year, value. They update their own asset and the parameters.
    built: the year in which each asset was new; by default the first of `years`. An asset that
    was measured before then starts from that measurement. Without any asset, there is one, `new`.
    rng: has a fixed seed if left out. draws: by default, fewer as there are more assets.

    >>> wear = Degradation("brownian", {"initial": 0, "drift": 1, "volatility": 2, "threshold": 9})
    >>> round(float(forecast(wear, [0, 10]).paths["exceeded"].iloc[-1]), 4)
    0.6827
    """
    fleet = as_fleet(model, years, measurements, built)
    for fault in fleet.faults():
        raise fault
    _warn_of_twins(fleet.built)
    tracks, rng = fleet.tracks(), generator(rng)
    fleet.warn_of_changes(tracks)
    calibration = Calibration(fleet, tracks)
    # Assets that start alike and were not measured since are computed once.
    distinct = {_key(track): track for track in tracks if track.origin <= fleet.years[-1]}
    if not distinct:
        raise ModelError(
            "Every asset starts after the last year.", "Move the years of the results."
        )
    count, unknowns = _draws(fleet, list(distinct.values()), draws), len(calibration.unknowns)
    points = uniforms(count, unknowns + EVEN_SOURCES, rng)
    dynamics = calibration.draw(points[:, :unknowns], rng)
    calibration.warn_of_conflicts(dynamics)
    direction = model.direction or _direction(dynamics, tracks)
    side = 1 if direction == "rising" else -1
    predictor = Predictor(dynamics, side, np.ascontiguousarray(ndtri(points[:, unknowns:]).T), rng)
    predicted, used = {}, count if unknowns else 1
    for done, (key, track) in enumerate(distinct.items(), 1):
        predicted[key], paths = _predict(predictor, fleet, track)
        used = max(used, paths)
        if progress:
            progress(done, len(distinct))
    rows = {track.asset: predicted[_key(track)] for track in tracks if _key(track) in predicted}
    pasts = {key: _past(predictor, fleet, distinct[key], predicted[key][0]) for key in predicted}
    past = {track.asset: pasts[_key(track)] for track in tracks if track.asset in rows}
    columns = ["year", "mean", *level_names(LEVELS), "exceeded", "std_error"]
    table = pd.DataFrame(np.concatenate(list(rows.values())), columns=columns)
    table.insert(0, "asset", pd.Index(list(rows)).repeat([len(part) for part in rows.values()]))
    parameters = calibration.summary(dynamics)
    return Forecast(table, parameters, fleet.measurements, direction, used, past)


def as_fleet(
    model: Degradation,
    years: ArrayLike,
    measurements: pd.DataFrame | None,
    built: Mapping[str, float | None] | None,
) -> Fleet:
    if not isinstance(model, Degradation):
        raise ModelError("The model is not a Degradation.", "Give Degradation(kind, parameters).")
    if not isinstance(built, Mapping | pd.Series | None):
        raise ModelError("The build years are not by asset.", "Give a dict, such as {'A': 2010}.")
    columns = ["asset", "year", "value"]
    measurements = pd.DataFrame(columns=columns) if measurements is None else measurements
    try:
        measurements = measurements[columns].astype({"value": float})
    except (KeyError, TypeError, ValueError):
        what = "The measurements cannot be read."
        raise ModelError(what, "Give the columns asset, year and value; two of numbers.") from None
    measurements["year"] = decimal_years(measurements["year"], "years of the measurements")
    given = {} if built is None else dict(built)
    assets = dict.fromkeys([*given, *measurements["asset"]]) or [NEW]
    starts = decimal_years([given.get(asset) for asset in assets], "build years").tolist()
    return Fleet(model, checked_times(years), measurements, dict(zip(assets, starts, strict=True)))


def _warn_of_twins(assets: Iterable[object]) -> None:
    """Ids such as 1 and '1', or 'a' and 'A ', are most likely one asset typed in two ways."""
    first: dict[str, object] = {}
    for asset in assets:
        if (twin := first.setdefault(str(asset).strip().casefold(), asset)) is not asset:
            message = (
                f"{twin!r} and {asset!r} count as two assets. If they are one, write it alike."
            )
            warnings.warn(message, ModelWarning, stacklevel=3)
            return


def _key(track: Track) -> tuple[object, ...]:
    return track.origin, repr(track.first), track.years.tobytes(), track.values.tobytes()


def _draws(fleet: Fleet, tracks: list[Track], asked: int | None) -> int:
    model, lengths = fleet.model, [len(fleet.times_for(t)) + len(t.years) for t in tracks]
    if model.kind == "ornstein_uhlenbeck":
        known = np.nan_to_num(
            model.median("reversion"), nan=1 / np.diff(fleet.years).min(initial=1)
        )
        fast = Dynamics(model.kind, {"reversion": np.array([2 * known])})
        finer = [len(substeps(fast, track, fleet.years)) for track in tracks]
        lengths = np.add(lengths, finer).tolist()
    size = Dynamics(model.kind, dict.fromkeys(model.parameters, np.ones(1))).size
    wanted = asked or power_of_two(BUDGET / sum(lengths), FEWEST_DRAWS, MOST_DRAWS)
    count = power_of_two(min(wanted, MOST_CELLS / max(lengths) / size**2), 64, 2**20)
    if asked and asked >= 2 * count:
        message = f"Of the {asked:,} draws that were asked for, {count:,} fit in memory."
        warnings.warn(f"{message} Longer steps leave room for more.", ModelWarning, stacklevel=3)
    return count


def _direction(dynamics: Dynamics, tracks: list[Track]) -> str:
    if "threshold" not in dynamics.parameters:
        return "rising"
    threshold, firsts = np.median(dynamics["threshold"]), np.array([t.first for t in tracks])
    if "initial" in dynamics.parameters or dynamics.kind not in BROWNIAN_KINDS:
        rising = threshold >= np.median(dynamics.system(np.array([np.nan])).mean[0])
    else:
        rising = threshold >= np.median(firsts)
    direction = "rising" if rising else "falling"
    if (past := np.flatnonzero(firsts > threshold if rising else firsts < threshold)).size:
        warnings.warn(
            f"The process is taken to be {direction}, so these assets start past the threshold: "
            f"{quoted([tracks[at].asset for at in past], 5)}. Set its 'direction' to be sure.",
            ModelWarning,
            stacklevel=3,
        )
    return direction


def _predict(predictor: Predictor, fleet: Fleet, track: Track) -> tuple[FloatArray, int]:
    """The asset's rows of the result, and the number of paths behind them."""
    steps, years = fleet.times_for(track), fleet.years[fleet.years >= track.origin]
    dynamics, exceeded = predictor.dynamics, np.full((len(years), 1), np.nan)
    with np.errstate(over="ignore", invalid="ignore"):
        fan = predictor.fan(track, steps, years)
        if not np.isfinite(fan).all():
            year = years[np.isfinite(fan).all(axis=1).argmin()]
            what = f"By the year {year:g} the value of '{track.asset}' has no finite size."
            raise ModelError(what, "Check the parameters and their unit of time.")
        if "threshold" in dynamics.parameters:
            exceeded = predictor.exceeded(track, steps, years)
    if "threshold" in dynamics.parameters and len(substeps(dynamics, track, years)) > MOST_SUBSTEPS:
        warnings.warn(
            "The process reverts too fast to be followed over so many years, so the chance of "
            "reaching the threshold is rough. Shorten the horizon.",
            ModelWarning,
            stacklevel=3,
        )
    replicates = by_replicate(exceeded)
    chance = np.clip(replicates.mean(axis=1), 0, 1)
    return np.column_stack([years, fan, chance, standard_error(replicates)]), exceeded.shape[1]


def _past(predictor: Predictor, fleet: Fleet, track: Track, first_row: FloatArray) -> FloatArray:
    """(years, 2) the year and `exceeded` before the first row, where a lifetime lies there."""
    start, *_, exceeded, _ = first_row
    if not (track.origin < fleet.years[0] and exceeded >= LEVELS[0]):
        return np.zeros((0, 2))
    if fleet.model.kind == "autoregressive":
        steps = fleet.times_for(track)
        years = steps[steps < start]
    else:
        count = np.clip(round((start - track.origin) / fleet.step), FEWEST_PAST, MOST_PAST)
        steps = years = np.linspace(track.origin, start, count, endpoint=False)
    with np.errstate(over="ignore", invalid="ignore"):
        chances = predictor.exceeded(track, steps, years).mean(axis=1)
    return np.column_stack([years, np.minimum(chances, exceeded)])


def _year_of(level: float, years: FloatArray, chances: FloatArray) -> float:
    if not chances[-1] >= level:
        return np.nan
    past = int(np.argmax(chances >= level))
    around = slice(max(past - 1, 0), past + 1)
    return float(np.interp(level, chances[around], years[around]))
