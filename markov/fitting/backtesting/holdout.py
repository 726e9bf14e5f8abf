"""The records split at one cut-off: what was known then, and how each forecast of the rest fared.

Shapes: N later records, Y years with such records, D draws and S states.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, cached_property

import numpy as np
import pandas as pd

from markov.common.arrays import BoolArray, FloatArray, IntArray
from markov.common.errors import ModelError
from markov.fitting.backtesting.forecasts import ClassForecast
from markov.fitting.drift import drift_terms, drifts
from markov.fitting.estimation.estimate import estimate, joined_as_managed
from markov.fitting.inputs.alike import sums
from markov.fitting.inputs.histories import Histories
from markov.fitting.inputs.preparation import Panel

LAST_RATING, NO_REPAIR, AS_MANAGED, AS_NOW = MODELS = (
    "last_rating",
    "no_repair",
    "as_managed",
    "as_many_as_now",
)

_DRAWS, _OUTCOMES_A_DRAW = 256, 16


class Holdout:
    """A fit to the records up to the time `until`, and its forecasts of those up to `end`.

    assets: the panel's histories, with like assets once. cut_off: how the user wrote `until`.
    later: the records that are forecast. last: (N,) each one's row in `past`, its asset's latest.
    """

    def __init__(
        self, panel: Panel, assets: Histories, cut_off: float, until: float, end: float
    ) -> None:
        self.panel, self.cut_off, known = panel, cut_off, assets.year <= until
        self.past = assets[known]
        asset = np.cumsum(assets.new_asset) - 1
        had_record = known[assets.new_asset][asset]
        # A change of class stands in the histories twice.
        is_later = ~known & (assets.year <= end) & (assets.new_asset | ~assets.opens)
        self.later = assets[is_later & had_record]
        self.newcomers = round(assets.weight[is_later & ~had_record].sum())
        self.asset = asset[is_later & had_record]
        self.last = np.searchsorted(asset[known], self.asset, side="right") - 1
        self._refuse_empty(assets)
        self.states = len(panel.scale.names)
        self.years, self._slot = np.unique(np.floor(self.later.year), return_inverse=True)
        # An asset counts once in a year, by its last record of that year.
        repeated = np.append((np.diff(self.asset) == 0) & (np.diff(self._slot) == 0), False)
        self.counted = self.later.weight * ~repeated
        self.forecasts = list(self._class_forecasts())
        self.chances = cache(self._chances)

    def scores(self, model: str) -> FloatArray:
        """(N,) the ranked probability score (Epstein 1969): lower is better."""
        reached = self.later.state[:, None] <= np.arange(self.states)
        return ((self.chances(model).cumsum(axis=1) - reached) ** 2).sum(axis=1)

    @cached_property
    def observed(self) -> FloatArray:
        """(Y, S) how many assets got each rating."""
        return self._by_year(np.eye(self.states)[self.later.state])

    def expected(self, model: str) -> FloatArray:
        """(Y, S)"""
        return self._by_year(self.chances(model))

    def ranges(
        self, model: str, confidence: float, drift: bool, rng: np.random.Generator
    ) -> FloatArray:
        """(2, Y, S) for the counts, from the errors of the fit, from drift and from chance.

        Given a draw of the rates, a count is binomial, with the mean and variance of its assets.
        """
        if model not in (NO_REPAIR, AS_MANAGED):
            return np.full((2, *self.observed.shape), np.nan)
        chances, means = self.chances(model), np.zeros((_DRAWS, *self.observed.shape))
        for rows, forecast in self.forecasts:
            fitted = forecast.estimate
            logs = fitted.draws(_DRAWS, drift_terms(fitted, drifts(fitted)) if drift else [], rng)
            counts = forecast.rough_counts(
                np.vstack([fitted.logs, logs]),
                model == AS_MANAGED,
                self._slot[rows],
                self.counted[rows],
                len(self.years),
            )
            means += (
                counts[1:] / np.maximum(counts[0], 1e-12) * self._by_year(chances * rows[:, None])
            )
        chance = self._by_year(chances**2) / np.maximum(self.expected(model), 1e-12)
        assets = self.observed.sum(axis=1, keepdims=True)
        trials = np.ceil(means / chance.clip(1e-9) - 1e-9).clip(1, assets).astype(int)
        shape = _OUTCOMES_A_DRAW, *means.shape
        outcomes = rng.binomial(trials, (means / trials).clip(0, 1), shape).reshape(-1, *shape[2:])
        tails = [(1 - confidence) / 2, (1 + confidence) / 2]
        return np.quantile(outcomes, tails, axis=0, method="inverted_cdf").astype(float)

    def _chances(self, model: str) -> FloatArray:
        """(N, S) of each rating."""
        if model == LAST_RATING:
            return np.eye(self.states)[self.past.state[self.last]]
        if model == AS_NOW:
            return np.broadcast_to(self._shares_now(), (len(self.later), self.states))
        chances = np.empty((len(self.later), self.states))
        for rows, forecast in self.forecasts:
            chances[rows] = forecast.chances(repairs=model == AS_MANAGED)
        return chances.clip(0, 1)

    def _shares_now(self) -> FloatArray:
        """(S,) of the latest ratings, among the assets of the last round of inspections."""
        past = self.past
        latest = np.roll(past.new_asset, -1) & (past.year > past.year.max() - past.usual_gap)
        counts = sums(past.state[latest], past.weight[latest], self.states)
        return counts / counts.sum()

    def _by_year(self, values: FloatArray) -> FloatArray:
        return np.transpose([sums(self._slot, self.counted * column) for column in values.T])

    def _class_forecasts(self) -> Iterator[tuple[BoolArray, ClassForecast]]:
        """For each class that assets were in at the cut-off, their later records and forecast."""
        group_of = self.past.group[self.last]
        for group in np.unique(group_of).tolist():
            members: IntArray = np.flatnonzero(self.past.group == group)
            past, rows = self.past[members], group_of == group
            fitted = estimate(self.panel, group, past.merged())
            past = replace(past, pattern=pd.Index(fitted.patterns).get_indexer(past.pattern))
            possible, has_repairs = self.panel.possible[group], fitted.parameters.has_repairs
            joined = joined_as_managed(past, possible, has_repairs)
            last = np.searchsorted(members, self.last[rows])
            yield rows, ClassForecast(fitted, past, joined, last, self.later.year[rows])

    def _refuse_empty(self, assets: Histories) -> None:
        first, last = assets.year[assets.worn].min(), assets.year.max()
        remedy = f"Choose a cut-off from {first:g} on, and before {last:g}."
        if first == last:
            remedy = "A back-test takes three rounds of inspections at least."
        if not self.past.worn.any():
            raise ModelError(
                f"There is nothing to fit up to the cut-off {self.cut_off:g}: no asset has two "
                "records by then, without a repair between.",
                remedy,
            )
        if not len(self.later):
            raise ModelError(
                f"There is nothing to forecast after the cut-off {self.cut_off:g}: no asset that "
                "has a record by then has another in the years that follow.",
                remedy,
            )
        try:
            self.panel.refuse_unusable(self.panel.usable(self.past))
        except ModelError as error:
            what = f"{error.what} That is in the records up to the cut-off {self.cut_off:g}."
            raise ModelError(what, f"{error.remedy} Or choose a later cut-off.") from None
