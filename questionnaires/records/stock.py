"""The stock that records imply: the assets that exist, those that do not, and their past."""

import math
import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from markov.common.arrays import FloatArray
from markov.common.messages import quoted
from markov.fitting import Fit
from markov.fitting.inputs.pairs import Use
from questionnaires.problems import InputWarning
from questionnaires.records.histories import CLASS_CHANGED, as_above, codes, is_last, is_rated
from questionnaires.records.inspections import Inspections
from questionnaires.records.times import are_calendar_years

MISSED_ROUNDS = 3
"""An asset that has missed this many rounds of inspection is taken to be gone."""

NEVER_RATED, RETIRED, NO_CLASS, NO_RATES, NO_STATE = (
    "never rated",
    "retired",
    "no class",
    "class not fitted",
    "state not known",
)
_WHY = {
    NEVER_RATED: "for never having had this rating",
    RETIRED: f"as retired, after missing {MISSED_ROUNDS} or more rounds of inspection",
    NO_CLASS: "for lack of a class",
    NO_RATES: "for being of a class that has no pair of records",
    NO_STATE: "for lack of both a rating and a build year",
}
_UNUSABLE = (Use.CONFLICTING, Use.DUPLICATE)
_COLUMNS = ["asset", "class", "year", "state", "repair", "restart", "row"]
_MOST_YEARS = 200
_IN_AGES = (
    "The times are ages, which do not say when an asset was inspected. So the forecast counts its "
    "years from each asset's last inspection, as if all were made today. For calendar years, give "
    "the dates of the inspections."
)
_NO_CALENDAR = (
    "The times are no calendar years, yet the forecast takes them for one clock: it starts at "
    "{latest:.4g}, while half of the assets were last seen by {usual:.4g}. If each asset counts "
    "from its own start, head the column 'age'."
)


@dataclass(frozen=True)
class Stock:
    """The assets that exist, with their records.

    records: those that give a state, by asset and time; `past` unless a repair is planned.

    assets: as in `Inspections`, with the latest record's class, last_inspected, last_state, gone
        (from when on it no longer exists), and the `reason` for which it is left out, if any.
        Its `origin` has been taken off all its times: its last age, if they were ages, or else 0.
    latest: the time of the last inspection. start: the first year of a forecast.
    doubts: sentences on what the stock assumes.
    by_editions: an asset is gone when an inventory stops listing it, and not when it is overdue.
    """

    records: pd.DataFrame
    assets: pd.DataFrame
    states: list[str]
    latest: float
    start: float
    doubts: list[str]
    by_editions: bool
    in_ages: bool

    @cached_property
    def in_study(self) -> pd.DataFrame:
        """The records of the assets that are not left out."""
        is_kept = self.assets["reason"].isna().to_numpy()
        return self.records[is_kept[codes(self.records["asset"])]]

    @cached_property
    def left_out(self) -> pd.DataFrame:
        columns = ["asset", "class", "reason", "last_inspected", "last_state"]
        return self.assets.loc[self.assets["reason"].notna(), columns]

    def notes(self) -> list[str]:
        """A sentence for each kind of asset that is left out."""
        notes = []
        for reason, ids in self.left_out.groupby("reason", observed=True)["asset"]:
            is_dropped = reason == RETIRED and self.by_editions
            why = (
                "as retired, for being absent from the latest inventory"
                if is_dropped
                else _WHY[reason]
            )
            count = "1 asset is" if len(ids) == 1 else f"{len(ids):,} assets are"
            named = quoted(ids.tolist(), most=3)
            remedy = " `fit --keep-retired` keeps such assets." if reason == RETIRED else ""
            notes.append(f"{count} left out of the stock {why}: {named}.{remedy}")
        return notes

    def history(self) -> pd.DataFrame:
        """year, state, count and size: the stock of each past year, by its latest ratings."""
        is_counted = self.assets["reason"].isna() | (self.assets["reason"] == RETIRED)
        records = self.records[self.records["past"] & (self.records["row"] >= 0)]
        records = records[is_counted.to_numpy()[codes(records["asset"])]]
        asset, year = codes(records["asset"]), np.ceil(records["year"].to_numpy())
        states = self.states
        if not len(year) or self.in_ages:
            return pd.DataFrame(columns=["year", "state", "count", "size"])
        last = min(math.floor(self.start), int(year.max()))
        years = np.arange(max(int(year.min()), last - _MOST_YEARS), last + 1)
        gone = np.minimum(np.ceil(self.assets["gone"].to_numpy()), last + 1)
        gone = np.where(self.assets["reason"] == RETIRED, np.minimum(gone, last), gone)
        until = np.where(is_last(asset), np.maximum(gone[asset], year), np.roll(year, -1))
        sizes = self.assets["size"].to_numpy()[asset] if "size" in self.assets else None
        shape = len(years) + 1, len(states)

        def totals(weights: FloatArray | None) -> FloatArray:
            enters, leaves = (
                np.bincount(
                    np.clip(time - years[0], 0, len(years)).astype(np.intp) * shape[1]
                    + codes(records["state"]),
                    weights,
                    shape[0] * shape[1],
                )
                for time in (year, until)
            )
            return np.cumsum((enters - leaves).reshape(shape), axis=0)[:-1].ravel()

        count = totals(None)
        cells = {"year": years.repeat(len(states)), "state": states * len(years)}
        history = pd.DataFrame({**cells, "count": count.astype(int)})
        return (
            history
            if sizes is None
            else history.assign(size=(totals(sizes) * (count > 0)).round(4).clip(0))
        )


def take_stock(
    inspections: Inspections, fitted: Fit, keep_retired: bool = False, needs_rates: bool = True
) -> Stock:
    """The stock, with a warning of each kind of asset that is left out.

    needs_rates: leave out the assets of a class that the fit has no rates for.
    """
    records, assets = inspections.records, inspections.assets.assign(origin=0.0)
    is_usable = ~fitted.use.isin([use.label for use in _UNUSABLE]).to_numpy()
    records = records.loc[is_rated(records) & is_usable, _COLUMNS]
    doubts: list[str] = []
    if inspections.in_ages:
        records, assets = _from_last_inspection(records, assets)
        doubts.append(_IN_AGES)
    doubts += _about_class_changes(records)
    latest = records["year"][~records["repair"]].max()
    start = max(math.ceil(latest), inspections.settings.start)
    records = records.assign(past=~records["repair"] | (records["year"] <= start))
    seen = records[records["past"] & (records["row"] >= 0)]
    last = seen[is_last(codes(seen["asset"]))]
    last = last.set_index(codes(last["asset"])).reindex(assets.index)
    assets = assets.assign(last_inspected=last["year"], last_state=last["state"])
    assets["class"] = last["class"].fillna(assets["class"])

    by_editions, is_dated = "gone" in assets, are_calendar_years(seen["year"])
    if not by_editions:
        assets["gone"] = _retirements(seen, assets, latest) if is_dated else np.inf
    if not is_dated and last["year"].median() < 0.8 * latest:
        doubts.append(_NO_CALENDAR.format(latest=latest, usual=last["year"].median()))
    has_plans = assets.index.isin(codes(records["asset"])[~records["past"]])
    assets["gone"] = assets["gone"].mask(has_plans | keep_retired, np.inf)

    with_rates = fitted.lives["class"][fitted.lives["pairs"] > 0]
    has_start = assets["built"].notna() & (not inspections.in_ages)
    reasons = {
        NEVER_RATED: assets["is_unrated"],
        RETIRED: np.isfinite(assets["gone"]) & assets["last_inspected"].notna(),
        NO_CLASS: assets["class"].isna(),
        NO_RATES: ~assets["class"].isin(with_rates) & needs_rates,
        NO_STATE: assets["last_inspected"].isna() & ~has_start,
    }
    chosen = np.select(list(reasons.values()), list(range(len(reasons))), -1)
    assets["reason"] = pd.Categorical.from_codes(chosen, list(reasons))
    if "size" in assets:
        assets = _with_all_sizes(assets, doubts)
    states = list(inspections.states)
    latest = max(latest, seen["year"].max())
    stock = Stock(records, assets, states, latest, start, doubts, by_editions, inspections.in_ages)
    for note in [*stock.notes(), *doubts]:
        warnings.warn(note, InputWarning, stacklevel=2)
    return stock


def _about_class_changes(records: pd.DataFrame) -> list[str]:
    """A resurfacing is a repair, but no pair of records in one class shows it."""
    state = codes(records["state"])
    count = ((records["restart"] == CLASS_CHANGED).to_numpy() & (state < np.roll(state, 1))).sum()
    doubt = (
        f"Changes of class that came with a better state ({count:,} of them) are not among the "
        "repairs, so the forecast as managed is on the gloomy side. To count them, fit with that "
        "column as a --covariate, and not as the --class."
    )
    return [doubt] if count else []


def _from_last_inspection(
    records: pd.DataFrame, assets: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """With ages turned into years since each asset's last inspection, which are 0 or less."""
    asset = codes(records["asset"])
    origin = records["year"].mask(records["repair"]).groupby(asset).max()
    origin = origin.reindex(assets.index).fillna(0.0)
    records = records.assign(year=records["year"] - origin.to_numpy()[asset])
    return records, assets.assign(origin=origin).drop(columns="gone", errors="ignore")


def _retirements(seen: pd.DataFrame, assets: pd.DataFrame, latest: float) -> FloatArray:
    """For each asset, the time at which it had missed too many rounds. Infinite if it has not."""
    asset, year = codes(seen["asset"]), seen["year"].to_numpy()
    last, never = assets["last_inspected"], np.full(len(assets), np.inf)
    has_gap = as_above(asset) & ~as_above(year)
    gaps = pd.Series(np.diff(year, prepend=0)[has_gap], asset[has_gap])
    if gaps.empty:
        return never
    group = codes(assets["class"])
    some = gaps.iloc[:: 1 + len(gaps) // 200_000]
    rounds = (
        some.groupby(group[some.index]).agg(_round).reindex(group).fillna(_round(some)).to_numpy()
    )
    # One slip, such as 2062 for 2026, must not make all other assets look overdue.
    end = last.quantile(0.9, interpolation="lower")
    is_overdue = (last + (MISSED_ROUNDS - 0.05) * rounds <= end).to_numpy()
    # An asset may be on a slower cycle than its class.
    usual = gaps[is_overdue[gaps.index]].groupby(level=0).median().reindex(assets.index)
    rounds = np.fmax(rounds, usual.to_numpy())
    gone = (last + (MISSED_ROUNDS - 0.05) * rounds).to_numpy()
    # An asset that was rebuilt after its last rating is overdue only from then on.
    gone = gone + np.nan_to_num(np.clip(assets.get("rebuilt", last), last, latest) - last)
    is_gone = gone <= end
    # Where assets are inspected now and then, as sewers are, silence says nothing.
    is_old = year + (MISSED_ROUNDS - 0.05) * rounds[asset] <= end
    returned = 1 - is_gone.sum() / max(is_old.sum(), 1)
    is_regular = returned >= (0.8 if is_gone.sum() > last.count() / 2 else 0.5)
    return np.where(is_gone & is_regular, gone, never)


def _round(gaps: pd.Series) -> float:
    """The years between inspections: the usual gap, or a long one where they are irregular.

    It is never under a year, since extra visits within one do not make a round.
    """
    usual = gaps.median()
    is_regular = gaps.between(0.75 * usual, 1.25 * usual).mean() >= 0.6
    return max(usual if is_regular else gaps.quantile(0.9), 1.0)


def _with_all_sizes(assets: pd.DataFrame, doubts: list[str]) -> pd.DataFrame:
    """A blank would count as 1, which among areas is as good as nothing."""
    sizes = assets["size"].where(assets["reason"].isna())
    if sizes.isna().all():
        doubts.append("No asset in the stock has a size, so all count alike.")
        return assets.drop(columns="size")
    if lacking := assets["asset"][sizes.isna() & assets["reason"].isna()].tolist():
        doubts.append(
            f"Assets without a size count with the median of their class ({len(lacking):,} of "
            f"them): {quoted(lacking, most=3)}."
        )
    usual = sizes.groupby(codes(assets["class"])).transform("median").fillna(sizes.median())
    return assets.assign(size=assets["size"].fillna(usual))
