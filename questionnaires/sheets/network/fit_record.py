"""The sheets `past_stock` and `fit_notes`: what a fit knew, for the forecast's report."""

from collections.abc import Sequence

import pandas as pd

from questionnaires.tables.schema import Column, Sheet
from questionnaires.tables.table import Table

PAST_STOCK = Sheet(
    "past_stock",
    "The recorded stock of past years. It is shown beside the forecasts, and does not change them.",
    (
        Column("year", "A past year.", required=True),
        Column("state", "A condition state.", required=True, refers_to="states"),
        Column("count", "How many assets were last rated in that state.", required=True),
        Column("size", "Their total size."),
    ),
    since=2,
)

FIT_NOTES = Sheet(
    "fit_notes",
    "What a reader of the forecast should know about the fit behind it. The report repeats these.",
    (
        Column(
            "topic",
            "doubt: a weak point of the fit. left_out: assets that are not in the stock. "
            "backtest: how the model did on the past.",
            required=True,
            choices=("doubt", "left_out", "backtest"),
        ),
        Column("note", "The note, in words.", required=True),
    ),
    since=2,
)


def read_history(table: Table, states: Sequence[str]) -> pd.DataFrame:
    """The past stock by year, with the columns year, state, count and size (NaN if not given)."""
    history = pd.DataFrame(
        {
            "year": table.years("year"),
            "state": table.known_ids("state", states, "state").tolist(),
            "count": table.numbers("count", minimum=0),
            "size": table.numbers("size", minimum=0),
        }
    )
    history = history[history["year"].notna() & (history["state"] != "")]
    for row in history.index[history.duplicated(["year", "state"])]:
        table.error(row, "state", "This state is listed twice for its year.", "Delete one row.")
    return history.sort_values("year", kind="stable")


def read_fit_notes(table: Table) -> dict[str, list[str]]:
    """The notes of every topic."""
    rows = list(zip(table.choice("topic"), table.text("note"), strict=True))
    topics = FIT_NOTES.column("topic").choices
    return {topic: [note for about, note in rows if about == topic] for topic in topics}
