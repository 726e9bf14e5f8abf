"""The `indicator` sheet: the user's own verdict on the whole stock."""

from collections.abc import Sequence

import pandas as pd

from questionnaires.tables.ids import spelt_as
from questionnaires.tables.schema import Column, Sheet
from questionnaires.tables.table import Table

INDICATOR = Sheet(
    "indicator",
    "Grades the whole stock. It is at the first level whose rows all hold.",
    (
        Column("level", "A grade, such as good. Repeat it for each of its rules.", required=True),
        Column("state", "A state, or several joined by ';'. Blank: the level takes the rest."),
        Column("at_least", "The least share of the assets in that state, such as 60%."),
        Column("at_most", "The greatest share."),
    ),
)


def read_rules(table: Table, states: Sequence[str]) -> pd.DataFrame:
    """The rows that name a level, indexed by their position in the table."""
    counted = [
        text if text in states else ";".join(spelt_as([*map(str.strip, text.split(";"))], states))
        for text in table.spelt_as("state", states)
    ]
    texts = {"level": table.spelt_alike("level"), "state": counted}
    shares = {name: table.numbers(name) for name in ("at_least", "at_most")}
    frame = pd.DataFrame(texts | shares)
    return frame[frame["level"] != ""]
