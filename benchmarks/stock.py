"""Counting a large stock, linked and unlinked.

The lines are bridges of the example `national` with fixed values, 1,750 below one another, each
inspected once and followed for 100 years. `lifecurve run` takes them from CSV files to the report,
beside the first release, whose commit is unpacked from this repository and run by the same Python.
The unlinked assets have six states, uncertain rates, sizes and one record each, and are followed
for 50 years; timed is `count_stock` with an indicator, and the memory that it takes on top.
"""

import io
import itertools
import os
import resource
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.measuring import Row, peak_megabytes, seconds
from dbn.network import CovariateDBN, Network, count_stock, forecast
from lifecurve.examples import example_sheets, generated
from markov import Transition, UncertainChain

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


def run_seconds(source: Path, study: Path, results: Path) -> float:
    """The processor time of `lifecurve run`, with the packages taken from `source`."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    command = [sys.executable, "-m", "lifecurve", "run", str(study), "-o", str(results)]
    environment = os.environ | {"PYTHONPATH": str(source)}
    subprocess.run(command, cwd=source, env=environment, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def lines(count: int) -> list[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=PROJECT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder / "release", filter="data")
        write_lines(folder / "study", count)
        then = run_seconds(folder / "release", folder / "study", folder / "then")
        now = run_seconds(PROJECT, folder / "study", folder / "now")
        stocks = [pd.read_csv(folder / each / "stock.csv") for each in ("then", "now")]
    gap = (stocks[0]["expected"] - stocks[1]["expected"]).abs().max()
    return [
        Row(f"{count:,} assets in lines: the first release", f"{then:.0f} s"),
        Row(f"{count:,} assets in lines: now", f"{now:.0f} s"),
        Row("Times as fast", f"{then / now:.1f}", "at least 2"),
        Row("Greatest difference in an expected count", f"{gap:.0e}"),
    ]


def unlinked(count: int) -> list[Row]:
    rng, states = np.random.default_rng(0), ["9", "8", "7", "6", "5", "4"]
    classes = rng.choice(generated.CLASSES, count)
    assets = pd.DataFrame({"asset": range(count), "class": classes})
    assets["size"] = rng.lognormal(6, 1, count).round()
    records = assets[["asset"]].assign(
        year=rng.integers(2015, 2025, count), variable="condition", value=rng.choice(states, count)
    )
    wear = [Transition(*move, stats.lognorm(0.1, scale=15)) for move in itertools.pairwise(states)]
    chains = dict.fromkeys(generated.CLASSES, UncertainChain(states, wear))
    model = CovariateDBN(Network.of(assets, start=2025, horizon=50), chains, records)
    base, rules = forecast(model), pd.DataFrame([{"level": "fine", "state": "4", "at_most": 0.3}])
    taken = seconds(lambda: count_stock(base, rules), 1)
    peak = peak_megabytes(lambda: count_stock(base, rules))
    result, target = f"{taken:.1f} s, {peak:,.0f} MB", "a few seconds, within 1 GB"
    return [Row(f"{count:,} unlinked assets", result, target)]


def measure() -> list[Row]:
    return [*lines(35_000), *unlinked(575_000)]
