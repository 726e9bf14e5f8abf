"""A plan with its budget curve, beside a run of the same study.

The study has the Massachusetts decks of 2016, with their areas and rates, and invented costs. The
national one has those decks many times over, each with its area changed at random by up to a tenth,
and a budget to match. Times are of the processor, for the whole command with its report.
"""

import json
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measuring import Row, reference_folder
from benchmarks.processes import command_cost

NATIONAL = 620_000


def measure() -> list[Row]:
    decks = reference_folder() / "planning" / "decks" / "study"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        return [*_compared(decks, folder, 2), *_compared(_national(decks, folder), folder, 1)]


def _compared(study: Path, folder: Path, repeats: int) -> list[Row]:
    run, plan = (
        command_cost(command, study, "-o", command, folder=folder, repeats=repeats)
        for command in ("run", "plan")
    )
    facts = json.loads((folder / "plan" / "run.json").read_text(encoding="utf-8"))
    what = f"{len(pd.read_csv(study / 'assets.csv')):,} decks"
    times = f"{plan.processor:.1f} s; {run.processor:.1f} s; {plan.processor / run.processor:.1f}"
    gap = facts["expected_cost"] / facts["lower_bound"] - 1
    return [
        Row(f"{what}: `plan`; `run`; their ratio", times),
        Row(f"{what}: memory of `plan`", f"{plan.megabytes:,.0f} MB"),
        Row(f"{what}: expected cost above the lower bound", f"{100 * gap:.2g}%"),
    ]


def _national(decks: Path, folder: Path) -> Path:
    study = folder / "national"
    study.mkdir()
    for file in decks.iterdir():
        shutil.copyfile(file, study / file.name)
    assets, seen, budgets = (
        pd.read_csv(decks / f"{name}.csv") for name in ("assets", "observations", "budgets")
    )
    like = np.arange(NATIONAL) % len(assets)
    seen = seen.set_index("asset").loc[assets["asset"][like]]
    sizes = assets["size"].to_numpy()[like] * np.random.default_rng(0).uniform(0.9, 1.1, NATIONAL)
    ids = [f"D{number}" for number in range(NATIONAL)]
    tables = {
        "assets": assets.iloc[like].assign(asset=ids, size=sizes.round(1)),
        "observations": seen.assign(asset=ids),
        "budgets": budgets.assign(budget=(budgets["budget"] * NATIONAL / len(assets)).round(-6)),
    }
    for name, table in tables.items():
        table.to_csv(study / f"{name}.csv", index=False)
    return study
