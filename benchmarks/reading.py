"""Reading a national network's sheets.

Invented sheets of 620,000 assets and a million observations are opened, and every column is
checked: ids against each other, years as numbers or dates. pandas reads the same files beside it,
with no checks. Times are processor time.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measuring import Row, seconds
from questionnaires.opening import open_study
from questionnaires.sheets.network.assets import ASSETS
from questionnaires.sheets.network.observations import OBSERVATIONS
from questionnaires.writing.csv import write_csv
from questionnaires.writing.xlsx_tables import write_tables


def network(assets: int, observations: int) -> dict[str, pd.DataFrame]:
    rng = np.random.default_rng(0)
    ids = np.char.add("B", np.arange(assets).astype(str))
    days = np.datetime64("1990-01-01") + rng.integers(0, 12_000, observations)
    return {
        "assets": pd.DataFrame(
            {
                "asset": ids,
                "class": rng.choice(["fixed", "moveable"], assets),
                "built": rng.integers(1930, 1990, assets),
                "upstream": np.where(np.arange(assets) % 10, np.roll(ids, 1), ""),
            }
        ),
        "observations": pd.DataFrame(
            {
                "asset": rng.choice(ids, observations),
                "year": days.astype(str),
                "variable": "condition",
                "value": rng.integers(1, 5, observations),
            }
        ),
    }


def read_and_check(path: Path) -> None:
    study = open_study(path)
    assets, observations = study.table(ASSETS), study.table(OBSERVATIONS)
    ids = assets.ids("asset")
    assets.lookup("class", ["fixed", "moveable"], "class")
    assets.years("built")
    assets.lookup("upstream", ids, "asset")
    observations.lookup("asset", ids, "asset")
    observations.years("year")
    observations.text("variable")
    observations.lookup("value", ["1", "2", "3", "4"], "state")
    study.problems.raise_if_any()


def measure() -> list[Row]:
    tables = network(620_000, 1_000_000)
    with tempfile.TemporaryDirectory() as scratch:
        folder, book = Path(scratch, "study"), Path(scratch, "study.xlsx")
        for name, frame in tables.items():
            write_csv(frame, folder / f"{name}.csv")
        write_tables(tables, book)
        calls = {
            "CSV folder, lifecurve": lambda: read_and_check(folder),
            "CSV folder, pandas": lambda: [pd.read_csv(file) for file in folder.iterdir()],
            "xlsx, lifecurve": lambda: read_and_check(book),
            "xlsx, pandas with calamine": lambda: pd.read_excel(book, None, engine="calamine"),
        }
        return [Row(what, f"{seconds(call, 1):.1f} s") for what, call in calls.items()]
