"""The `scenarios` sheet: what to assume, for comparison with the base case."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from dbn.network import Network
from dbn.network.inputs.assets import Forest
from dbn.network.inputs.covariate import RESERVED
from markov.common.errors import ModelError
from questionnaires.sheets.network.observations import read_findings
from questionnaires.tables.schema import Column, Sheet
from questionnaires.tables.table import Table

BASE = "base"
MOST_SCENARIOS = 20

SCENARIOS = Sheet(
    "scenarios",
    "What-ifs, such as heavy load throughout or a repair plan. Each is set beside the base case.",
    (
        Column("scenario", "Its name. Repeat it for each of its rows.", required=True),
        Column("asset", "An asset or a class. Blank: all assets."),
        Column("year", "When. Blank, for a covariate: from the start on."),
        Column("variable", "A covariate's name, repair or condition.", required=True),
        Column("value", "The level assumed, or the state.", required=True),
        Column("until", "The last year of an assumption that lasts. Blank: that year only."),
    ),
)


def read_scenarios(
    table: Table, network: Network, states: Sequence[str]
) -> dict[str, pd.DataFrame]:
    """Each scenario as observations of single assets, indexed by their row in the table."""
    findings = read_findings(table, network.levels, states).astype(object).fillna("")
    rows = findings.assign(
        scenario=table.spelt_alike("scenario"), year=table.years("year"), until=table.years("until")
    )
    throughout = ~table.filled("year") & ~rows["variable"].isin(RESERVED).to_numpy()
    rows.loc[throughout, "year"] = float(network.timeline.year(1))
    rows.loc[throughout & ~table.filled("until"), "until"] = math.inf
    for row in np.flatnonzero(~table.filled("year") & ~throughout).tolist():
        table.error(row, "year", "A repair or a condition needs a year.", "Fill it in.")
    for row in np.flatnonzero(rows["variable"] == "measurement").tolist():
        what = "A scenario cannot assume a measurement."
        table.error(row, "variable", what, "Use a covariate, repair or condition.")
    for row in np.flatnonzero(rows["scenario"].str.casefold() == BASE)[:1].tolist():
        table.error(row, "scenario", f"'{BASE}' is the study as it stands.", "Use another name.")
    if rows["scenario"].nunique() > MOST_SCENARIOS:
        what = f"There are {rows['scenario'].nunique():,} scenarios; the limit is {MOST_SCENARIOS}."
        table.error(None, "scenario", what, "Give the rows of one scenario the same name.")
        return {}
    is_whole = (rows[["scenario", "variable", "value"]] != "").all(axis=1) & rows["year"].notna()
    targets = table.spelt_as("asset", network.forest.names)
    rows["asset"] = [_assets(table, row, name, network.forest) for row, name in enumerate(targets)]
    spread = rows[is_whole].explode("asset").dropna(subset="asset")
    return dict(iter(spread.groupby("scenario", sort=False)))


def _assets(table: Table, row: int, name: str, forest: Forest) -> list[str]:
    if not name:
        return forest.ids.tolist()
    try:
        is_class = forest.is_class(name)
    except ModelError as error:
        table.error(row, "asset", error.what, error.remedy)
        return []
    return forest.members(name).tolist() if is_class else [name]
