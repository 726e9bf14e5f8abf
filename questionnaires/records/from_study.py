"""The records in a study: the `condition` and `repair` rows of its observations."""

from collections import Counter
from collections.abc import Collection

import numpy as np
import pandas as pd

from markov.common.messages import closest
from markov.fitting.inputs.encoding import ONE_CLASS
from questionnaires.records.inspections import (
    Inspections,
    Moves,
    allowing_blanks,
    read_build_years,
    read_classes,
    read_times,
    warn_of_future,
)
from questionnaires.sheets.network.assets import ASSETS
from questionnaires.sheets.network.misclassification import MISCLASSIFICATION
from questionnaires.sheets.network.observations import OBSERVATIONS
from questionnaires.sheets.network.transitions import STATES, TRANSITIONS, read_moves, read_states
from questionnaires.study import Study
from questionnaires.tables.table import Table

_RECORDS = ("condition", "repair")


def read_study_records(study: Study) -> Inspections:
    """Raises one `InputError` with all that is wrong."""
    states = read_states(study)
    moves = read_moves(study, states)
    table, others = _rows_of_records(study)
    records = pd.DataFrame({"year": read_times(table, "year"), "row": np.arange(len(table))})
    assets = _read_assets(study, table, list(moves), records["year"])
    if not study.table(ASSETS).is_unreadable:
        listed = table.lookup("asset", assets["asset"].tolist(), "asset")
        records = records.join(assets[["asset", "class"]].reindex(listed).reset_index(drop=True))
    if states:
        records["state"] = pd.Categorical.from_codes(table.lookup("value", states, "state"), states)
    records["repair"] = [name.casefold() == "repair" for name in table.text("variable")]
    warn_of_future(table, "year", records)
    records = pd.concat([records, _ends(table, records)], ignore_index=True)
    if study.has(MISCLASSIFICATION):
        what = "A fit takes every rating to be right, and does not use this sheet."
        study.table(MISCLASSIFICATION).warn(None, None, what, "`lifecurve run` does.")
    study.problems.raise_if_any()
    descriptions = dict(zip(states, study.table(STATES).text("description"), strict=True))
    moves = _moves_in_use(study, moves, set(assets["class"]), set(records["class"]))
    return Inspections(
        records, assets, descriptions, moves, table, "value", study.files, study.settings, others
    )


def _rows_of_records(study: Study) -> tuple[Table, dict[str, int]]:
    """The rows about condition, and a count of the others by their variable."""
    table = study.require(OBSERVATIONS, "it holds the inspections to fit")
    variables = table.text("variable")
    others = Counter(name for name in variables if name.casefold() not in _RECORDS)
    for name, count in others.items():
        if near := closest(name, _RECORDS, cutoff=0.75):
            what = f"The variable '{name}' is no part of the fit (rows with it: {count:,})."
            table.warn(variables.index(name), "variable", what, f"Did you mean '{near}'?")
    chosen = np.array([name not in others for name in variables], dtype=bool)
    return allowing_blanks(table.take(chosen)), {f"about '{name}'": n for name, n in others.items()}


def _read_assets(
    study: Study, observations: Table, classes: list[str], times: pd.Series
) -> pd.DataFrame:
    """The sheet `assets`, which may be absent where there is one class."""
    if len(classes) > 1 or study.has(ASSETS):
        table = study.require(ASSETS, "it says which class each asset is of")
        columns = {
            "asset": table.ids("asset"),
            "class": read_classes(table, "class", classes),
            "built": read_build_years(table, "built", times),
        }
        if len(table):
            return pd.DataFrame(columns)
    ids = list(filter(None, dict.fromkeys(observations.text("asset"))))
    return pd.DataFrame({"asset": ids, "class": (classes or [ONE_CLASS])[0], "built": np.nan})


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
                * bool(near),
            )
    return {name: own for name, own in moves.items() if name in inspected}
