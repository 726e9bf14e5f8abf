"""A study through `lifecurve run`, as a folder of CSV files, and the files that come back."""

import csv
import json
import tempfile
from pathlib import Path

import pandas as pd
from click.testing import CliRunner

from lifecurve.cli import main


class RunError(Exception):
    """The command refused a study, or crashed."""


def write(study, folder):
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in study.items():
        if isinstance(rows, dict):
            rows = [{"setting": setting, "value": value} for setting, value in rows.items()]
        if rows:
            with (folder / f"{name}.csv").open("w", newline="") as file:
                writer = csv.DictWriter(file, list({column: 0 for row in rows for column in row}))
                writer.writeheader()
                writer.writerows(rows)


class Run:
    """The result files of a study. `tables` holds each CSV file, and `facts` is run.json."""

    def __init__(self, study, seed=0, command="run"):
        with tempfile.TemporaryDirectory() as name:
            folder, results = Path(name) / "study", Path(name) / "results"
            write(study | {"settings": study.get("settings", {}) | {"seed": seed}}, folder)
            arguments = [command, str(folder), "-o", str(results), "--no-report"]
            outcome = CliRunner().invoke(main, arguments)
            if outcome.exit_code > 128:  # The command turns a signal into a status.
                raise KeyboardInterrupt
            if outcome.exit_code:
                raise RunError(f"{outcome.output.replace(name, '')} {outcome.exception!r}")
            self.tables = {path.stem: pd.read_csv(path) for path in results.glob("*.csv")}
            self.facts = json.loads((results / "run.json").read_text(encoding="utf-8"))

    def stated(self, *parts):
        """The greatest error in run.json of the parts with one of these words in their name."""
        methods = self.facts["methods"].items()
        errors = [
            method["error"] for name, method in methods if any(part in name for part in parts)
        ]
        return max(filter(None, errors), default=0.0)
