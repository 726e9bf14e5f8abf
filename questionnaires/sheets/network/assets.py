"""The `assets` sheet: what there is, of which class, since when, and next to what."""

from collections.abc import Mapping, Sequence

import pandas as pd

from questionnaires.cells import name_key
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


Attributes = Mapping[str, Sequence[str]]
"""The attributes that a model names, each with the categories that it names; none for a number."""


def attribute_columns(attributes: Attributes) -> list[Column]:
    """The further columns of `assets` that hold these attributes."""
    known = {name_key(column.name) for column in ASSETS.columns}
    return [Column(name, "An attribute.") for name in attributes if name_key(name) not in known]


def read_assets(table: Table, classes: Sequence[str], attributes: Attributes) -> pd.DataFrame:
    """The rows that have an id, indexed by their position in the table."""
    ids = table.text("asset")
    table.warn_of_twins("asset", ids)
    texts = {"asset": ids, "class": table.spelt_as("class", classes)}
    if table.has("upstream"):
        texts["upstream"] = table.known_ids("upstream", ids, "asset").tolist()
    frame = pd.DataFrame(texts, dtype=object).assign(built=table.years("built"))
    if table.has("size"):
        frame["size"] = table.numbers("size", minimum=0)
    columns = {name_key(c.name): c.name for c in table.sheet.columns if table.has(c.name)}
    for name, levels in attributes.items():
        column = columns.get(name_key(name))
        if column and name not in frame:
            frame[name] = _categories(table, column, levels) if levels else table.numbers(column)
    return frame[frame["asset"] != ""]


def _categories(table: Table, column: str, levels: Sequence[str]) -> pd.Categorical:
    return pd.Categorical([level or None for level in table.spelt_as(column, levels)])
