"""Fit up to a cut-off, forecast the later records, and score that beside naive forecasts."""

from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from markov.common.arrays import FloatArray
from markov.common.errors import ModelError
from markov.common.messages import quoted
from markov.common.qmc import Seed, generator
from markov.fitting.backtesting.choice import Choice, best_options
from markov.fitting.backtesting.cut_offs import end_of, last_full
from markov.fitting.backtesting.holdout import AS_MANAGED, MODELS, NO_REPAIR, Holdout
from markov.fitting.backtesting.result import Backtest
from markov.fitting.backtesting.trial import Trial
from markov.fitting.inputs.alike import sums
from markov.fitting.inputs.attributes import AGE
from markov.fitting.inputs.encoding import Moves, is_dated
from markov.fitting.inputs.options import check_confidence

_CUT_OFFS = 5
# The inner edges of the bands of chance, finer where most assets are.
_BANDS = np.array([0.01, 0.03, 0.06, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8])


def backtest(
    records: pd.DataFrame,
    states: Sequence[object],
    moves: Moves | Mapping[Any, Moves] | None = None,
    *,
    cut_offs: Iterable[float] = (),
    horizon: float | None = None,
    ignore: Collection[Hashable] = (),
    confidence: float = 0.9,
    seed: Seed = 0,
    progress: Callable[[int, int], None] | None = None,
    dated: bool = False,
    choose: bool = False,
    drift: bool = True,
    **options: Any,
) -> Backtest:
    """Would a fit have forecast the years that followed it?

    The model is fitted to the records up to and including a cut-off. Each later record of an asset
    that has one by then is forecast from that asset's history, class and attributes as they stood.
    The score is the ranked probability score (Epstein 1969): the sum over the states of the squared
    difference between the forecast and the observed cumulative distribution.

    records, states, moves, ignore, drift and the options: as for `fit`.
    cut_offs: years. Without them, up to five are taken in turn.
    horizon: the most years ahead. By default all after given cut-offs, and otherwise five.
    confidence: of the ranges of the counts, which are drawn with this `seed`.
    progress: is called with the number of cut-offs done, and of all.
    dated: whether the years are dates as decimals, so that a cut-off of 2008 includes 2008.9.
        A column of dates always is.
    choose: pick among the options as `choose` does, on the years up to each cut-off.

    >>> rows = [
    ...     (asset, year, "poor" if asset < 400 * (1 - 0.9 ** (year - 2000)) else "good")
    ...     for asset in range(400) for year in range(2000, 2011)
    ... ]
    >>> records = pd.DataFrame(rows, columns=["asset", "year", "state"])
    >>> tested = backtest(records, ["good", "poor"], cut_offs=[2005])
    >>> tested.scores[["model", "rps", "worst_observed", "worst_expected"]].round(2)
                model   rps  worst_observed  worst_expected
    0     last_rating  0.16             261          164.00
    1       no_repair  0.11             261          260.79
    2      as_managed  0.11             261          260.79
    3  as_many_as_now  0.27             261          164.00
    """
    check_confidence(confidence)
    given = Trial(records, states, moves, ignore, dated or is_dated(records), options)
    years, ahead = given.schedule(cut_offs, horizon, _CUT_OFFS)
    scores, over_time, bands, caveats, choices = [], [], [], [], dict[float, Choice]()
    for done, cut_off in enumerate(years.tolist(), start=1):
        trial, usable = given, given.options_at(cut_off)
        if choose:
            try:
                known = records[given.panel.records.year <= end_of(cut_off, given.dated)]
                choices[cut_off] = best_options(replace(given, records=known, options=usable))
                usable = choices[cut_off].options
            except ModelError as error:
                usable = {name: usable[name] for name in usable.keys() & {"exact"}}
                caveats.append(
                    f"Up to {cut_off:g}, constant rates stand in for a choice. {error.what}"
                )
        elif usable != options:
            caveats.append("A period is left out at the cut-offs before it had begun.")
        if usable != options:
            trial = replace(given, options=usable)
        holdout = trial.holdout(cut_off, ahead)
        # Each cut-off has its own stream, so that it gives the same ranges alone as among others.
        counts = [_counts(holdout, model, confidence, drift, generator(seed)) for model in MODELS]
        over_time += counts
        scores += [
            _score(holdout, model, table) for model, table in zip(MODELS, counts, strict=True)
        ]
        bands.append([_banded(holdout, model) for model in (NO_REPAIR, AS_MANAGED)])
        caveats += _caveats(holdout)
        if progress:
            progress(done, len(years))
    return Backtest(
        given.panel.scale.names,
        confidence,
        pd.DataFrame(scores),
        pd.concat(over_time, ignore_index=True),
        _calibration(np.sum(bands, axis=0), confidence),
        tuple(dict.fromkeys(caveats)),
        choices,
    )


def _counts(
    holdout: Holdout, model: str, confidence: float, drift: bool, rng: np.random.Generator
) -> pd.DataFrame:
    lower, upper = holdout.ranges(model, confidence, drift, rng)
    observed = holdout.observed.round().astype(int)
    return pd.DataFrame(
        {
            "cut_off": int(holdout.cut_off) if holdout.cut_off % 1 == 0 else holdout.cut_off,
            "model": model,
            "year": holdout.years.astype(int).repeat(holdout.states),
            "state": np.tile(holdout.panel.scale.names, len(observed)),
            "assets": observed.sum(axis=1).repeat(holdout.states),
            "observed": observed.ravel(),
            "expected": holdout.expected(model).ravel(),
            "lower": lower.ravel(),
            "upper": upper.ravel(),
        }
    )


def _score(holdout: Holdout, model: str, counts: pd.DataFrame) -> dict[str, Any]:
    worst = counts.iloc[(last_full(holdout.observed.sum(axis=1)) + 1) * holdout.states - 1]
    return {
        "cut_off": worst["cut_off"],
        "model": model,
        "records": round(holdout.later.weight.sum()),
        "rps": np.average(holdout.scores(model), weights=holdout.later.weight),
        "year": worst["year"],
        **{f"worst_{name}": worst[name] for name in ("observed", "expected", "lower", "upper")},
    }


def _banded(holdout: Holdout, model: str) -> list[FloatArray]:
    """(3, bands) the records, and those expected and observed in the worst state."""
    chance, later = holdout.chances(model)[:, -1], holdout.later
    band, is_worst = np.searchsorted(_BANDS, chance), later.state == holdout.states - 1
    return [sums(band, later.weight * part, len(_BANDS) + 1) for part in (1, chance, is_worst)]


def _calibration(bands: FloatArray, confidence: float) -> pd.DataFrame:
    """With Jeffreys intervals, which take the records for independent. bands: (2, 3, bands)."""
    model, band = np.nonzero(bands[:, 0])
    records, expected, observed = bands[model, :, band].T
    lower, upper = (
        betaincinv(observed + 0.5, records - observed + 0.5, (1 + side * confidence) / 2)
        for side in (-1, 1)
    )
    return pd.DataFrame(
        {
            "model": np.array([NO_REPAIR, AS_MANAGED])[model],
            "forecast": expected / records,
            "observed": observed / records,
            "lower": np.minimum(lower, observed / records),
            "upper": np.maximum(upper, observed / records),
            "records": records.round().astype(int),
        }
    )


def _caveats(holdout: Holdout) -> Iterator[str]:
    panel, cut_off = holdout.panel, f"{holdout.cut_off:g}"
    if holdout.newcomers:
        yield "Assets that were first rated after a cut-off are not forecast from it."
    for _, forecast in holdout.forecasts:
        fitted = forecast.estimate
        origin = fitted.parameters.chain.origin
        of_class = f" in class '{panel.classes[forecast.past.group[0]]}'" * (len(panel.classes) > 1)
        if names := [panel.scale.names[at] for at in np.unique(origin[fitted.without_records])]:
            yield (
                f"Up to {cut_off}, no asset{of_class} was followed in {quoted(names)}, so the "
                "forecast has no wear from there."
            )
        if len(np.setdiff1d(np.flatnonzero(fitted.flat), fitted.without_records)):
            yield (
                f"The records up to {cut_off} do not identify the whole model{of_class}, so its "
                "scores are rough. Fit them alone to see which part is in doubt."
            )
    assets = holdout.past
    if len(panel.usable(assets)) < len(assets):
        yield (
            f"Some records have a blank covariate, most often "
            f"'{panel.blankest()}'. Wear is fitted without them; repairs and forecasts take them "
            "for typical. A year that is later than its record counts as blank."
        )
    changed = ~assets.new_asset & (assets.pattern != np.roll(assets.pattern, 1))
    now, before = (panel.attributes.iloc[assets.pattern[np.roll(changed, k)]] for k in (0, -1))
    if fixed := [n for n in panel.attributes if n != AGE and now[n].array.equals(before[n].array)]:
        yield (
            f"Each asset has one value of {quoted(fixed)} throughout, which is taken as known at "
            "the cut-off. If it was measured later, the scores flatter the forecast."
        )
    if panel.options.exact.any():
        yield (
            "A record of an exactly timed move exists because the move happened. The later records "
            "therefore show such states more often than a forecast for a given day should."
        )
