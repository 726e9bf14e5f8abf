"""The records in a study: the `condition` and `repair` rows of its observations."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from markov.common.messages import closest, quoted
from markov.fitting.inputs.encoding import ONE_CLASS
from questionnaires.cells import shown
from questionnaires.records.attributes import read_classes, read_covariate, read_sizes
from questionnaires.records.histories import codes, in_order, unrated
from questionnaires.records.inspections import Inspections
from questionnaires.records.layout import AGE, covariate_name
from questionnaires.records.ratings import Moves, Ratings
from questionnaires.records.times import read_build_years, read_times, warn_of_future
from questionnaires.sheets.network.assets import ASSETS
from questionnaires.sheets.network.misclassification import MISCLASSIFICATION
from questionnaires.sheets.network.observations import OBSERVATIONS
from questionnaires.sheets.network.transitions import (
    STATES,
    TRANSITIONS,
    read_moves,
    read_state_labels,
    read_states,
)
from questionnaires.study import Study
from questionnaires.tables.schema import Column
from questionnaires.tables.table import Table

_RECORDS = ("condition", "repair")


def read_study_records(
    study: Study, covariates: Sequence[str] = (), categories: Sequence[str] = ()
) -> Inspections:
    """Raises one `InputError` with all that is wrong.

    covariates: columns of the sheet `assets`. categories: those whose numbers are codes.
    """
    states = read_states(study)
    moves = read_moves(study, states)
    table, others = _rows_of_records(study)
    records = pd.DataFrame({"year": read_times(table, "year"), "row": np.arange(len(table))})
    register = _with_covariates(study, covariates)
    assets = _read_assets(study, register, table, list(moves), records["year"])
    attributes = pd.DataFrame(
        {
            covariate_name(name): read_covariate(register, name, name in categories)
            for name in covariates
            if register.has(name)
        }
    )
    if not register.is_unreadable:
        listed = table.lookup("asset", assets["asset"].tolist(), "asset")
    if states:
        records["state"] = pd.Categorical.from_codes(table.lookup("value", states, "state"), states)
    records["repair"] = table.coded("variable").where(lambda c: shown(c).casefold() == "repair")
    warn_of_future(table, "year", records)
    records = pd.concat([records, _ends(table, records)], ignore_index=True)
    if study.has(MISCLASSIFICATION):
        what = "A fit takes every rating to be right, and does not use this sheet."
        study.table(MISCLASSIFICATION).warn(None, None, what, "`lifecurve run` does.")
    study.problems.raise_if_any()
    ids = pd.Index(assets["asset"], dtype=object)
    records["asset"] = pd.Categorical.from_codes(listed[records["row"]], ids)
    records = records.iloc[in_order(records)].reset_index(drop=True)
    assets = assets.assign(is_unrated=unrated(records))
    owner = codes(records["asset"])
    for name in ("class", "built"):
        records[name] = pd.api.extensions.take(assets[name].array, owner, allow_fill=True)
    return Inspections(
        records,
        assets,
        dict(zip(states, study.table(STATES).text("description"), strict=True)),
        _moves_in_use(study, moves, set(assets["class"]), set(records["class"])),
        table,
        "value",
        study.files,
        study.settings,
        others,
        {state: label for state, label in read_state_labels(study).items() if label != state},
        attributes.reindex(owner).reset_index(drop=True),
        listed_covariates=attributes,
        covariate_names=list(map(covariate_name, covariates)),
        ratings=Ratings({state: [state] for state in states}),
    )


def _rows_of_records(study: Study) -> tuple[Table, dict[str, int]]:
    """The rows about condition, and a count of the others by their variable."""
    table = study.require(OBSERVATIONS, "it holds the inspections to fit")
    variables = pd.Series(table.categories("variable"))
    counts = variables.value_counts(sort=False)
    others = {name: count for name, count in counts.items() if name.casefold() not in _RECORDS}
    for name, count in others.items():
        if near := closest(name, _RECORDS, cutoff=0.75):
            what = f"The variable '{name}' is no part of the fit (rows with it: {count:,})."
            table.warn((variables == name).argmax(), "variable", what, f"Did you mean '{near}'?")
    chosen = (variables.notna() & ~variables.isin(others)).to_numpy()
    # A blank cell is no error here: its record is counted as left out.
    columns = tuple(replace(column, required=False) for column in table.sheet.columns)
    table = replace(table.take(chosen), sheet=replace(table.sheet, columns=columns))
    return table, {f"about '{name}'": count for name, count in others.items()}


def _with_covariates(study: Study, covariates: Sequence[str]) -> Table:
    """The sheet `assets`, with a column for each covariate. Age follows from the build year."""
    known = [column.name for column in ASSETS.in_format(study.settings.format).columns]
    further = tuple(Column(name, "") for name in covariates if name not in known)
    if not further:
        return study.table(ASSETS)
    kept = tuple(column for column in ASSETS.columns if column.name in known)
    table = study.table(replace(ASSETS, columns=kept + further))
    missing = [name for name in covariates if covariate_name(name) != AGE and not table.has(name)]
    if missing and not table.is_unreadable:
        what = f"The sheet 'assets' has no column {quoted(missing)}."
        table.error(None, None, what, "Add one for each --covariate, or correct the name.")
    return table


def _read_assets(
    study: Study, table: Table, observations: Table, classes: list[str], times: pd.Series
) -> pd.DataFrame:
    """The sheet `assets`, which may be absent where there is one class."""
    if len(table):
        assets = pd.DataFrame(
            {
                "asset": pd.Series(table.ids("asset"), dtype=object),
                "class": read_classes(table, "class", classes),
                "built": read_build_years(table, "built", times),
            }
        )
        return assets.assign(size=read_sizes(table, "size")) if table.has("size") else assets
    if len(classes) > 1:
        study.require(ASSETS, "it says which class each asset is of")
    ids = observations.categories("asset").categories
    one_class = pd.Categorical([(classes or [ONE_CLASS])[0]] * len(ids))
    return pd.DataFrame({"asset": ids, "class": one_class, "built": np.nan})


def _ends(table: Table, records: pd.DataFrame) -> pd.DataFrame:
    """A second record at the end of each observation that lasts."""
    if not table.has("until"):
        return records[:0]
    until = read_times(table, "until")
    for row in np.flatnonzero(until < records["year"]).tolist():
        table.error(row, "until", "'until' comes before 'year'.", "Correct it, or leave it blank.")
    return records.assign(year=until)[until > records["year"]]


def _moves_in_use(
    study: Study, moves: dict[str, Moves], listed: Collection[str], inspected: Collection[str]
) -> dict[str, Moves]:
    """The moves of the classes that have records, with a warning of each other class."""
    table = study.table(TRANSITIONS)
    without_rows = [name for name in listed if name not in moves]
    for name in moves:
        if name not in inspected:
            near = None if name in listed else closest(name, without_rows)
            table.warn(
                table.text("class").index(name),
                "class",
                f"No inspected asset is of the class '{name}', so it is not fitted.",
                f"Did you mean '{near}'? Without rows, its states each lead to the next."
                if near
                else "",
            )
    return {name: allowed for name, allowed in moves.items() if name in inspected}
