"""Inspection records that are ready to fit, and still know their cells."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd

from markov.common.errors import ModelError
from markov.common.messages import suggestion
from markov.fitting import Fit, fit
from markov.fitting.inputs.pairs import Use
from questionnaires.cells import shown
from questionnaires.problems import Place, refusal
from questionnaires.records.histories import (
    CLASS_CHANGED,
    as_above,
    codes,
    is_last,
    is_rated,
    with_restarts,
)
from questionnaires.records.layout import AGE
from questionnaires.records.ratings import IGNORED, Moves, Ratings
from questionnaires.records.times import are_calendar_years
from questionnaires.settings import Settings
from questionnaires.tables.stacked import StackedTable
from questionnaires.tables.table import Table

BUILD_YEAR = "build year"
"""The use of a record that is no row of the table."""
NO_INSPECTION = "no inspection"
"""The use of an empty cell in a table with a column a year."""

Result = TypeVar("Result")

_AT_FACE_VALUE = (Use.PAIRED, Use.FIRST, Use.REPAIR)


@dataclass(frozen=True)
class Inspections:
    """Records, with all that a fit and a fitted study need to know about them.

    as_typed: by asset and time, what each record's own row says: asset, class, year, state, repair,
        built and rebuilt if they are given, and row: its position in `table`.
    assets: a row for each of those assets, in the order of their categories: asset, class, built
        (NaN if not known), is_unrated (it has records, but none with a rating), and if they are
        given rebuilt, size and gone (from when on an inventory no longer lists it).
    states: each one's description, best first. labels: readable names for some of them.
    rating: the column of `table` that holds the ratings.
    others: how many rows of the table are about something else, by what they are about.
    covariates: a column each, under the index of `as_typed`. listed_covariates: the same for each
        asset, where a table of assets gives them. covariate_names: these, and `age` if derived.
    remarks: sentences on how the files were understood.
    in_ages: each asset counts the times from its own building.
    counts_built: each build year is a record of the best state.
    hindsight: later rows may fill in what earlier ones lack. A back-test must do without.
    """

    as_typed: pd.DataFrame
    assets: pd.DataFrame
    states: Mapping[str, str]
    moves: Moves | Mapping[str, Moves] | None
    table: Table
    rating: str
    files: Sequence[Path]
    settings: Settings = field(default_factory=Settings)
    others: Mapping[str, int] = field(default_factory=dict)
    labels: Mapping[str, str] = field(default_factory=dict)
    covariates: pd.DataFrame = field(default_factory=pd.DataFrame)
    listed_covariates: pd.DataFrame = field(default_factory=pd.DataFrame)
    covariate_names: Sequence[str] = ()
    ratings: Ratings = field(default_factory=lambda: Ratings({}))
    remarks: Sequence[str] = ()
    in_ages: bool = False
    counts_built: bool = False
    hindsight: bool = True

    @cached_property
    def records(self) -> pd.DataFrame:
        """As `as_typed`, with blanks filled in, `restart`, and any build years.

        A build year has the row -1, and the index of the asset's first record.
        """
        records = with_restarts(self.as_typed, self.hindsight)
        if not self.counts_built:
            return records
        first, built = self._first_records(records)
        is_before = built < records["year"].to_numpy()[first]
        first = first[is_before]
        records = records.iloc[np.insert(np.arange(len(records)), first, first)].copy()
        added = np.zeros(len(records), bool)
        added[first + np.arange(len(first))] = True
        records.loc[added, ["state", "repair", "row"]] = next(iter(self.states)), False, -1
        records.loc[added, "year"] = built[is_before]
        if "built" in records:
            records.loc[added, "built"] = built[is_before]
        return records

    @property
    def sources(self) -> list[Place]:
        """The file or sheet of each part of the table."""
        parts = self.table.parts if isinstance(self.table, StackedTable) else [self.table]
        return [part.grid.place() for part in parts]

    @property
    def is_dated(self) -> bool:
        """Whether the times are dates, so that a year stands for all the days in it."""
        years = self.as_typed["year"]
        return are_calendar_years(years) and bool((years % 1 > 0).any())

    def without_hindsight(self) -> Self:
        """For a back-test: no record knows a class or a year of building from a later row."""
        return replace(self, hindsight=False)

    def state_named(self, name: str, option: str) -> str:
        """The state that an option calls by its name or by one of its ratings."""
        if (state := self.ratings.state_of(name)) == IGNORED:
            what = f"There is no state '{name}'."
            raise refusal(Place(option), what, suggestion(name, list(self.states)))
        return state

    def attributes(self, names: Sequence[str]) -> pd.DataFrame:
        """Each asset's latest value of these covariates. For `age`, the year it counts from."""
        latest = pd.DataFrame(index=self.assets.index)
        for name in names:
            if name in self.covariates:
                records, values = self.as_typed, self.covariates[name]
                values = records["year"] - values if name == AGE else values
            else:
                records = self.records.reset_index(drop=True)
                values = records["built"].where(records["built"] <= records["year"])
            asset, values = codes(records["asset"])[values.notna()], values.dropna()
            latest[name] = values[is_last(asset)].set_axis(asset[is_last(asset)])
            listed = self.assets["built"] if name == AGE else self.listed_covariates.get(name)
            if listed is not None:
                is_unseen = ~latest.index.isin(codes(records["asset"])[is_rated(records)])
                latest[name] = latest[name].mask(is_unseen, listed.reindex(latest.index))
        return latest

    def from_built(self) -> Self:
        """With a record of the best state in each build year that precedes the asset's records."""
        first, built = self._first_records(self.records)
        is_late = built > self.records["year"].to_numpy()[first]
        if np.isnan(built).all():
            what = "--from-built changes nothing, since no inspected asset has a build year."
            self.table.warn(None, None, what, "Name their column with --built.")
        elif (late := self.records["asset"].iloc[first[is_late]]).size:
            self.table.warn(
                None,
                None,
                f"Build years that come after the asset's first record are not used: "
                f"{late.size:,} (first: '{late.iloc[0]}').",
                "Correct them, or mark the rebuilding as a repair.",
            )
        return replace(self, counts_built=True)

    def _first_records(self, records: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """The position of each asset's first rated record, and when it was last new before."""
        rated = np.flatnonzero(is_rated(records))
        asset = codes(records["asset"])[rated]
        first = rated[~as_above(asset)]
        known = records.iloc[first].reindex(columns=["built", "rebuilt"])
        built = self.assets["built"].to_numpy()[asset[~as_above(asset)]]
        if not self.hindsight:
            return first, known["built"].to_numpy()
        return first, np.where(known["rebuilt"].notna(), known["built"], built)

    def frame(self) -> pd.DataFrame:
        """The records as `markov.fitting` takes them, indexed by their position in `records`."""
        records = self.records
        frame = records[["asset", "class", "year", "state"]].assign(
            repair=records["repair"] | records["restart"].notna()
        )
        if "built" in records:
            frame["built"] = records["built"]
        for name, column in self.covariates.items():
            values = column.array.take(records.index.to_numpy())
            # The age at a build year is 0, and not that at the first inspection.
            frame[name] = np.where(records["row"] < 0, 0.0, values) if name == AGE else values
        frame = frame.reset_index(drop=True)
        if are_calendar_years(frame["year"]):
            return frame
        # Only the order of the file can show that such times are the gaps between inspections.
        return frame.iloc[np.argsort(records["row"].to_numpy(), kind="stable")]

    def fit(self, progress: Callable[[int, int], None] | None = None, **options: Any) -> Fit:
        """The fit; an `InputError` that names the cells if the records allow none."""
        fitted = self.analyse(fit, progress=progress, **options)
        return replace(fitted, use=fitted.use.sort_index())

    def analyse(self, method: Callable[..., Result], **options: Any) -> Result:
        """Calls `fit`, `backtest` or `choose`, and turns an error into one that names the cells."""
        frame = self.frame()
        try:
            return method(frame, list(self.states), self.moves, ignore=[IGNORED], **options)
        except ModelError as error:
            rows = self.records["row"].to_numpy()[frame.index[list(error.culprits)]]
            remedy = error.remedy
            can_add = not self.counts_built and self.assets["built"].notna().any()
            if can_add and "build year" in remedy:
                remedy += " Use --from-built for that."
            changes = (self.records["restart"] == CLASS_CHANGED).sum()
            if changes and "no pair" in error.what:
                remedy += (
                    f" A change of class restarts an asset's history, and there are {changes:,}: "
                    "try without --class."
                )
            self.table.report_error(ModelError(error.what, remedy, rows[rows >= 0]), self.rating)
            self.table.problems.raise_if_any()
            raise

    def account(self, fitted: Fit) -> pd.DataFrame:
        """How many records had each use, and how many rows are no records."""
        added = self.records["row"].to_numpy() < 0
        restarts = self.records["restart"][(fitted.use == Use.REPAIR.label).to_numpy()]
        counts = dict.fromkeys((use.label for use in Use), 0)
        counts |= fitted.use[~added].value_counts(sort=False).to_dict()
        counts[Use.REPAIR.label] -= restarts.count()
        counts |= restarts.value_counts(sort=False).to_dict()
        counts |= {BUILD_YEAR: added.sum(), **self.others}
        return pd.DataFrame([row for row in counts.items() if row[1]], columns=["use", "records"])

    def set_aside(self, fitted: Fit) -> pd.DataFrame:
        """The records not taken at face value: their cell, asset, year, rating as typed and use."""
        records = self.records[["row", "asset", "year"]].assign(use=fitted.use.array)
        is_plain = records["use"].isin([use.label for use in _AT_FACE_VALUE])
        records = records[~is_plain & (records["row"] >= 0)].sort_values("row", kind="stable")
        rows, table = records.pop("row").to_numpy(), self.table
        ratings = table.coded(self.rating).take(rows)
        records.insert(0, "cell", table.addresses(rows, self.rating))
        records.insert(3, "rating", ratings.spread(list(map(shown, ratings.distinct)), object))
        if isinstance(table, StackedTable) and len(set(self.sources)) > 1:
            records["file"] = np.array(list(map(str, self.sources)))[table.part_of(rows)]
        return records.astype({"use": str}).reset_index(drop=True)
