"""The `observations` sheet: inspections, repairs, observed covariates and measurements."""

import pandas as pd

from questionnaires.schema import Column, Sheet
from questionnaires.table import Table

OBSERVATIONS = Sheet(
    "observations",
    "What was seen or done, and when. A repair in a future year is a planned one.",
    (
        Column("asset", "The asset's id.", required=True, refers_to="assets"),
        Column("year", "A year or a date.", required=True),
        Column("variable", "condition, repair, measurement, or a covariate's name.", required=True),
        Column(
            "value",
            "The state found, the state after the repair, the number measured, or the level seen.",
            required=True,
        ),
        Column("until", "The last year of an observation that lasts. Blank: that year only."),
    ),
)


def read_observations(table: Table) -> pd.DataFrame:
    """The complete rows, without measurements, indexed by their position in the table."""
    variables = pd.Series(table.text("variable"), dtype=object)
    ours = variables[variables.str.casefold() != "measurement"]
    table = table.take(ours.index)
    texts = {name: table.text(name) for name in ("asset", "value")}
    frame = pd.DataFrame(texts, index=ours.index, dtype=object).assign(
        variable=ours, year=table.years("year"), until=table.years("until")
    )
    return frame[(frame[["asset", "variable", "value"]] != "").all(axis=1) & frame["year"].notna()]
