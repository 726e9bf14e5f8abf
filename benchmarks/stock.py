"""Counting a large stock, linked and unlinked.

The lines are bridges of the example `national` with fixed values, 1,750 below one another, each
inspected once and followed for 100 years. `lifecurve run` takes them from CSV files to the report,
beside the first release, whose commit is unpacked from this repository and run by the same Python.
The unlinked assets have six states, uncertain rates, sizes and one record each, and are followed
for 50 years. With an attribute, they are drawn in pools. Timed is `count_stock` with an indicator,
and the memory that it takes on top.
"""

import io
import itertools
import subprocess
import tarfile
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.measuring import Row, peak_megabytes, seconds
from benchmarks.processes import command_cost
from dbn.network import CovariateDBN, Network, count_stock, forecast
from lifecurve.examples import example_sheets, generated
from markov import Transition, UncertainChain
from markov.chain_family import ChainFamily
from markov.hazard_terms import Term

RELEASE = "849ee88"
PROJECT = Path(__file__).parents[1]
LINE = 1750


def write_lines(folder: Path, count: int) -> None:
    rng = np.random.default_rng(0)
    sheets = {
        name: pd.DataFrame(rows[1:], columns=rows[0])
        for name, rows in example_sheets("national").items()
    }
    assets = generated.assets(count, rng)
    assets["upstream"] = assets["asset"].shift().where(np.arange(count) % LINE > 0, "")
    records = generated.observations(assets, rng).query("variable == 'condition'")
    medians = sheets["transitions"].drop(columns=["5%", "95%"]).rename(columns={"50%": "value"})
    settings = pd.DataFrame({"setting": ["start", "horizon"], "value": [2025, 100]})
    sheets |= {
        "assets": assets,
        "observations": records,
        "transitions": medians,
        "settings": settings,
    }
    folder.mkdir()
    for name, table in sheets.items():
        table.to_csv(folder / f"{name}.csv", index=False)


def lines(count: int) -> list[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=PROJECT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder / "release", filter="data")
        write_lines(folder / "study", count)
        then, now = (
            command_cost("run", folder / "study", "-o", folder / results, folder=source)
            for source, results in ((folder / "release", "then"), (PROJECT, "now"))
        )
        stocks = [pd.read_csv(folder / each / "stock.csv") for each in ("then", "now")]
    gap = (stocks[0]["expected"] - stocks[1]["expected"]).abs().max()
    return [
        Row(
            f"{count:,} assets in lines: the first release",
            f"{then.processor:.0f} s, {then.megabytes:,.0f} MB",
        ),
        Row(f"{count:,} assets in lines: now", f"{now.processor:.0f} s, {now.megabytes:,.0f} MB"),
        Row("Times as fast", f"{then.processor / now.processor:.1f}"),
        Row("Greatest difference in an expected count", f"{gap:.0e}"),
    ]


def unlinked(count: int, has_attributes: bool) -> Row:
    rng, states = np.random.default_rng(0), ["9", "8", "7", "6", "5", "4"]
    assets = pd.DataFrame({"asset": range(count), "class": "deck"})
    assets["size"] = rng.lognormal(6, 1, count).round()
    records = assets[["asset"]].assign(
        year=rng.integers(2015, 2025, count), variable="condition", value=rng.choice(states, count)
    )
    moves = [*itertools.pairwise(states)]
    wear = [Transition(*move, stats.lognorm(0.1, scale=15)) for move in moves]
    terms = []
    if has_attributes:
        assets["traffic"] = rng.normal(size=count)
        terms = [Term("effect", tuple(moves), 1.3, 0.02, "traffic")]
    family = ChainFamily(UncertainChain(states, wear, 1, "continuous"), terms=terms)
    model = CovariateDBN(Network.of(assets, start=2025, horizon=50), {"deck": family}, records)
    base, rules = forecast(model), pd.DataFrame([{"level": "fine", "state": "4", "at_most": 0.3}])
    taken = seconds(lambda: count_stock(base, rules), 1)
    peak = peak_megabytes(lambda: count_stock(base, rules))
    what = f"{count:,} unlinked assets" + (", each with its traffic" if has_attributes else "")
    return Row(what, f"{taken:.1f} s, {peak:,.0f} MB")


def measure() -> list[Row]:
    return [*lines(35_000), unlinked(575_000, False), unlinked(575_000, True)]
