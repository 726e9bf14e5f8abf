"""The `observations` sheet: inspections, repairs, observed covariates and measurements."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dbn.network.inputs.covariate import RESERVED
from questionnaires.sheets.values.given import Levels
from questionnaires.tables.ids import spelt_as
from questionnaires.tables.schema import Column, Sheet
from questionnaires.tables.table import Table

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


def read_observations(
    table: Table, assets: Sequence[str], levels: Levels, states: Sequence[str]
) -> pd.DataFrame:
    """The complete rows, without measurements, indexed by their position in the table."""
    frame = read_findings(table, levels, states)
    frame = frame[frame["variable"] != "measurement"]
    table = table.take(frame.index)
    ids = np.array([*assets, ""], dtype=object)[table.lookup("asset", assets, "asset")]
    frame = frame.assign(asset=ids, year=table.years("year"), until=table.years("until"))
    return frame[(frame[["asset", "variable", "value"]] != "").all(axis=1) & frame["year"].notna()]


def read_findings(table: Table, levels: Levels, states: Sequence[str]) -> pd.DataFrame:
    """Each row's variable and value, spelt as the study defines them, or else as typed."""
    variables = np.array(table.spelt_as("variable", [*levels, *RESERVED]), dtype=object)
    values = np.array(table.text("value"), dtype=object)
    for variable, known in {**levels, "condition": states, "repair": states}.items():
        rows = variables == variable
        values[rows] = spelt_as(values[rows].tolist(), known)
    return pd.DataFrame({"variable": variables, "value": values}, dtype=object)
