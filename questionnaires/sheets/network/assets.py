"""The `assets` sheet: what there is, of which class, since when, and next to what."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from questionnaires.tables.schema import Column, Sheet
from questionnaires.tables.table import Table

ASSETS = Sheet(
    "assets",
    "One row an asset, such as a bridge. Assets of one class deteriorate by the same chain.",
    (
        Column("asset", "The asset's id.", required=True),
        Column("class", "Its class in 'transitions'.", required=True, refers_to="transitions"),
        Column(
            "built",
            "The year in which it was in the first state. Blank: it starts from its first "
            "condition record, or else new in the start year.",
        ),
        Column("upstream", "The asset whose covariates this one's depend on.", refers_to="assets"),
        Column("size", "Its area, length or value, in one unit for all. Blank: 1.", since=2),
    ),
)


def read_assets(table: Table, classes: Sequence[str]) -> pd.DataFrame:
    """The rows that have an id, indexed by their position in the table."""
    ids = table.text("asset")
    table.warn_of_twins("asset", ids)
    upstream = np.array([*ids, ""], dtype=object)[table.lookup("upstream", ids, "asset")]
    texts = {"asset": ids, "class": table.spelt_as("class", classes), "upstream": upstream}
    frame = pd.DataFrame(texts, dtype=object).assign(built=table.years("built"))
    return frame[frame["asset"] != ""]
