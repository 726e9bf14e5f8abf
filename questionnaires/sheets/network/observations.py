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
    if (is_measured := (frame["variable"] == "measurement").to_numpy()).any():
        frame, table = frame[~is_measured], table.take(~is_measured)
    known = [*dict.fromkeys(assets)]
    ids = pd.Categorical.from_codes(table.lookup("asset", known, "asset"), known)
    frame = frame.assign(asset=ids, year=table.years("year"), until=table.years("until"))
    is_complete = frame[["asset", "variable", "value", "year"]].notna().all(axis=1)
    return frame if is_complete.all() else frame[is_complete]


def read_findings(table: Table, levels: Levels, states: Sequence[str]) -> pd.DataFrame:
    """Each row's variable and value, spelt as the study defines them, or else as typed.

    Both are categories, since there may be millions of rows.
    """
    variables, values = table.categories("variable"), table.categories("value")
    names = spelt_as([*variables.categories], [*levels, *RESERVED])
    choices = {**levels, "condition": states, "repair": states}
    # A value is spelt after its row's variable, so each pair of the two is looked up once.
    width = len(values.categories) + 1
    codes, pairs = pd.factorize((variables.codes.astype(np.int64) + 1) * width + values.codes + 1)
    variable_of, value_of = np.divmod(pairs, width)
    variable = np.array([None, *names], dtype=object)[variable_of]
    value = np.array([None, *values.categories], dtype=object)[value_of]
    for name, known in choices.items():
        rows = (variable == name) & (value_of > 0)
        value[rows] = spelt_as(value[rows].tolist(), known)
    columns = {"variable": variable, "value": value}
    return pd.DataFrame({name: pd.Categorical(texts)[codes] for name, texts in columns.items()})
