"""The classical model on real studies.

Studies from the TU Delft expert judgment database (Cooke and Goossens 2008), read from Excalibur's
files. The largest absolute difference from an independent calculation, and from the two decimals
published for Excalibur; for quantiles, the largest relative difference.
"""

import warnings
from pathlib import Path

import pandas as pd

import elicit
from benchmarks.measuring import Row, reference_folder
from questionnaires import read_panel

SCORES = ["calibration", "information_seeds"]
PUBLISHED = ["published_calibration", "published_information"]


def measure() -> list[Row]:
    folder = reference_folder() / "cooke"
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return [*_scores(folder), *_tobacco(folder)]


def _scores(folder: Path) -> list[Row]:
    expected = pd.read_csv(folder / "expected_scores.csv", index_col=["file", "decision_maker"])
    files = expected.index.unique("file")
    tables = {file: elicit.score(read_panel(folder / "excalibur" / file)).scores for file in files}
    found = pd.concat({file: table.set_index("name") for file, table in tables.items()})
    found = found.loc[expected.index, SCORES]
    error = (found - expected[SCORES]).abs().max(axis=None, skipna=False)
    published = expected[PUBLISHED].dropna()
    agrees = ((found.loc[published.index] - published.to_numpy()).abs() <= 0.006).all(axis=1)
    others = "".join(f"; not {name} in {file}" for file, name in agrees.index[~agrees])
    return [
        Row(f"{len(found)} decision makers of {len(files)} studies", f"{error:.1e}", "1e-6"),
        Row("Published scores within 0.006", f"{agrees.sum()} of {len(agrees)}{others}"),
    ]


def _tobacco(folder: Path) -> list[Row]:
    panel = read_panel(folder / "excalibur" / "tobacco.dtt")
    found, expected = _paired(elicit.score(panel).quantiles, folder, "quantiles")
    quantiles = (
        ((found - expected) / expected.where(expected != 0, 1)).abs().max(axis=None, skipna=False)
    )
    found, expected = _paired(elicit.robustness(panel).scores, folder, "robustness")
    scores = (found - expected).abs().max(axis=None, skipna=False)
    return [
        Row("Tobacco: the decision makers' quantiles", f"{quantiles:.1e}", "1e-6"),
        Row(
            f"Tobacco: {len(found)} cases with an item or expert left out", f"{scores:.1e}", "1e-6"
        ),
    ]


def _paired(found: pd.DataFrame, folder: Path, name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    expected = pd.read_csv(folder / f"expected_tobacco_{name}.csv")
    keys = list(expected.select_dtypes(exclude="number"))
    expected = expected.set_index(keys)
    return found.set_index(keys).loc[expected.index, expected.columns], expected
