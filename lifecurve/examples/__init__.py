"""Example studies: each is a folder of CSV files here."""

import csv
import re
from pathlib import Path

_FOLDER = Path(__file__).parent
# No leading zeros, so that an id such as 007 stays text.
_NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?(e[-+]?\d+)?", re.IGNORECASE)


def example_names() -> list[str]:
    return sorted(path.parent.name for path in _FOLDER.glob("*/settings.csv"))


def example_sheets(name: str) -> dict[str, list[list[object]]]:
    """The example's sheets as rows of cells, header first."""
    sheets = {path.stem: _read(path) for path in sorted((_FOLDER / name).glob("*.csv"))}
    return sheets | _national_rows() if name == "national" else sheets


def _national_rows() -> dict[str, list[list[object]]]:
    # Listing the examples, as --help does, must not wait for NumPy.
    import numpy as np

    from lifecurve.examples import generated

    rng = np.random.default_rng(2025)
    assets = generated.assets(3500, rng)
    frames = {"assets": assets, "observations": generated.observations(assets, rng)}
    return {name: [[*rows.columns], *rows.to_numpy().tolist()] for name, rows in frames.items()}


def _read(path: Path) -> list[list[object]]:
    with path.open(encoding="utf-8", newline="") as file:
        return [[float(c) if _NUMBER.fullmatch(c) else c for c in row] for row in csv.reader(file)]
