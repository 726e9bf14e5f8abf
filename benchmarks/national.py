"""A national stock, from its records to both forecasts.

The rated Massachusetts decks are repeated 147 times under new ids, with their areas. `fit --study`
and `run` are whole commands, with their reports. `pandas.read_csv` reads the same file with its
defaults, and is timed without the start of Python. Times are processor time.
"""

import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.measuring import Row, reference_folder, seconds
from benchmarks.processes import command_cost

COPIES = 147
OPTIONS = "--asset bridgeID --year data_year --state deck --size area --states 9,8,7,6,5,4+3+2+1"


def write_records(file: Path, copies: int = COPIES) -> int:
    """Returns the number of records."""
    decks = pd.read_csv(reference_folder() / "agencies/massachusetts.csv")
    decks = decks.loc[decks["deck"] > 0, ["bridgeID", "data_year", "deck", "area"]]
    header, *lines = decks.astype({"deck": int}).to_csv(index=False).splitlines(keepends=True)
    with file.open("w") as text:
        text.write(header)
        for copy in range(copies):
            text.writelines(f"{copy}-{line}" for line in lines)
    return copies * len(lines)


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        records = write_records(folder / "decks.csv")
        fit = command_cost(
            "fit", "decks.csv", *OPTIONS.split(), "-o", "rates", "--study", "study", folder=folder
        )
        run = command_cost("run", "study", folder=folder)
        bare = seconds(lambda: pd.read_csv(folder / "decks.csv"))
        assets = len(pd.read_csv(folder / "results/lifetimes.csv", usecols=["asset"]))
    return [
        Row(f"`pandas.read_csv` of {records:,} records", f"{bare:.1f} s"),
        Row("`fit --study`", f"{fit.processor:.0f} s, {fit.megabytes:,.0f} MB"),
        Row(f"`run`, for {assets:,} assets", f"{run.processor:.0f} s, {run.megabytes:,.0f} MB"),
        Row("Both, against `read_csv`", f"{(fit.processor + run.processor) / bare:.0f} times"),
    ]
