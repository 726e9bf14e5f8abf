"""What a back-test returns, and its verdict."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from markov.common.display import notebook_html
from markov.fitting.backtesting.choice import Choice
from markov.fitting.backtesting.holdout import AS_MANAGED, AS_NOW, LAST_RATING, NO_REPAIR

# Errors within this share of each other count as alike.
_ALIKE = 0.02
_FEWEST_RECORDS, _FEWEST_WORST = 100, 10
_NAIVE = {
    LAST_RATING: "assuming that each asset keeps its last rating",
    AS_NOW: "giving every asset the stock's mix of ratings",
}


@dataclass(frozen=True)
class Backtest:
    """Forecasts from some cut-offs, beside what was recorded after them.

    A model is `no_repair` or `as_managed`, or one of two naive ones. `last_rating` keeps each asset
    as it was last rated, and `as_many_as_now` keeps the share of the stock in each state.

    scores: cut_off, model, records (how many were forecast), rps (their mean ranked probability
        score), and for the last year: year, worst_observed, worst_expected, worst_lower and
        worst_upper, the numbers in the worst state among the assets rated in that year.
    over_time: cut_off, model, year, state, assets (rated in that year), observed, expected, lower,
        upper. The ranges hold the count with the chance `confidence`; naive models have none.
    calibration: model, forecast (the mean chance of the worst state in a band of such chances),
        observed (the share that was in it), lower, upper, records; over all cut-offs.
    caveats: what the scores leave out or take for granted.
    choices: for each cut-off, the options that were chosen on the years before it, if any were.

    >>> from markov.fitting import backtest
    >>> rows = [(a, y, "poor" if a < 10 * y else "good") for a in range(100) for y in range(7)]
    >>> tested = backtest(pd.DataFrame(rows, columns=["asset", "year", "state"]), ["good", "poor"])
    >>> tested.cut_offs, tested.beats_naive
    ((2, 3), True)
    """

    states: tuple[str, ...]
    confidence: float
    scores: pd.DataFrame
    over_time: pd.DataFrame
    calibration: pd.DataFrame
    caveats: tuple[str, ...] = ()
    choices: Mapping[float, Choice] = field(default_factory=dict)

    @property
    def cut_offs(self) -> tuple[float, ...]:
        return tuple(self.scores["cut_off"].unique().tolist())

    @property
    def summary(self) -> pd.DataFrame:
        """A row a model, over all cut-offs: the mean rps, the count_error (the root mean square of
        the log of expected over observed in the worst state), and the share of ranges `covered`.
        """
        scores, observed = self.scores, self.scores["worst_observed"]
        inside = observed.between(scores["worst_lower"], scores["worst_upper"])
        columns = {
            "rps": scores["rps"],
            "count_error": np.log((scores["worst_expected"] + 0.5) / (observed + 0.5)) ** 2,
            "covered": inside.astype(float).where(scores["worst_lower"].notna()),
        }
        means = pd.DataFrame(columns).groupby(scores["model"], sort=False).mean()
        return means.assign(count_error=np.sqrt(means["count_error"]))

    @property
    def beats_naive(self) -> bool:
        """Whether, for single assets, the forecast as managed is clearly the best."""
        rps = self.summary["rps"]
        return bool(rps[AS_MANAGED] < (1 - _ALIKE) * rps[list(_NAIVE)].min())

    @property
    def verdict(self) -> str:
        """How the forecast as managed fared, for single assets and for the worst state's count."""
        sentences = [self._about_assets(), self._about_count(), self._about_range()]
        records = self.scores["records"].max()
        if records < _FEWEST_RECORDS:
            sentences.append(f"This rests on only {records} later records, so it may be chance.")
        return " ".join(sentences)

    def _about_assets(self) -> str:
        rps, years = self.summary["rps"], [f"{year:g}" for year in self.cut_offs]
        naive = rps[list(_NAIVE)].idxmin()
        ours, theirs = rps[AS_MANAGED], rps[naive]
        fitted = f"Fitted up to {years[0]}"
        if len(years) > 1:
            fitted = f"Fitted up to each of {', '.join(years[:-1])} and {years[-1]}"
        opening = f"{fitted}, the forecast as managed"
        scores = f"(scores of {ours:.3f} and {theirs:.3f}; lower is better)"
        if self.beats_naive:
            gain = f"{1 - ours / theirs:.0%} less error"
            return f"{opening} gave single assets' later ratings with {gain} than {_NAIVE[naive]}."
        if theirs < (1 - _ALIKE) * ours:
            return (
                f"{opening} did worse for single assets than {_NAIVE[naive]} {scores}. "
                "The naive forecast wins, so do not rely on the fitted one."
            )
        return f"{opening} did no better for single assets than {_NAIVE[naive]} {scores}."

    def _about_count(self) -> str:
        latest = self.scores[self.scores["cut_off"] == self.cut_offs[-1]].set_index("model")
        expected, (year, observed) = (
            latest["worst_expected"],
            latest.loc[AS_MANAGED, ["year", "worst_observed"]],
        )
        is_last = (self.over_time[["cut_off", "year"]] == [self.cut_offs[-1], year]).all(axis=1)
        rated = self.over_time["assets"][is_last].max()
        counts = (
            f"Of the {rated:,.0f} assets that were rated by {self.cut_offs[-1]:g} and again in "
            f"{year:g}, it expected {expected[AS_MANAGED]:,.0f} in '{self.states[-1]}' "
            f"({expected[NO_REPAIR]:,.0f} without repairs), and "
            f'there were {observed:,.0f}; "as many as now" gave {expected[AS_NOW]:,.0f}.'
        )
        compared = self.scores[self.scores["model"].isin([AS_MANAGED, AS_NOW])]
        if compared[["worst_observed", "worst_expected"]].max(axis=None) < _FEWEST_WORST:
            return f"{counts} Those are too few to judge by."
        ours, theirs = self.summary.loc[[AS_MANAGED, AS_NOW], "count_error"]
        over = " Over all cut-offs," if len(self.cut_offs) > 1 else ""
        outcome = "the two are about as close"
        if abs(ours - theirs) > _ALIKE:
            outcome = (
                "the fitted forecast is closer" if ours < theirs else "the naive forecast wins"
            )
        return f"{counts}{over or ' So'} {outcome} on that count."

    def _about_range(self) -> str:
        tests = len(self.cut_offs)
        held = round(self.summary.loc[AS_MANAGED, "covered"] * tests)
        name = f"The {self.confidence:.0%} range"
        if tests > 1:
            return f"{name} held the count at {held} of {tests} cut-offs."
        row = self.scores.set_index("model").loc[AS_MANAGED]
        ends = f"{row['worst_lower']:,.0f} to {row['worst_upper']:,.0f}"
        return f"{name}, {ends}, {'held' if held else 'missed'} it."

    def _repr_html_(self) -> str:
        text = " ".join([self.verdict, *self.caveats])
        return notebook_html(text, scores=self.scores, calibration=self.calibration)
