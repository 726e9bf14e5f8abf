"""Writing a large result table.

Curves of 5,000 assets over 100 years in four states, with four columns of probabilities that all
differ, written as CSV by lifecurve and by pandas. Both give every digit.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measuring import Row, seconds
from questionnaires.writing.csv import write_csv


def measure() -> list[Row]:
    levels = [[f"B{n}" for n in range(5000)], np.arange(2025.0, 2125.0), list("abcd")]
    curves = pd.MultiIndex.from_product(levels, names=["asset", "year", "state"]).to_frame(False)
    names = ["probability", "at_median", "p05", "p95"]
    curves[names] = np.random.default_rng(0).random((len(curves), len(names)))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "curves.csv")
        ours = seconds(lambda: write_csv(curves, path), repeats=1)
        theirs = seconds(lambda: curves.to_csv(path, index=False), repeats=1)
    return [
        Row(f"lifecurve, {len(curves):,} rows", f"{ours:.1f} s"),
        Row("pandas' to_csv", f"{theirs:.1f} s, {theirs / ours:.1f} times as long"),
    ]
