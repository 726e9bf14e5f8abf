"""The classical model on real studies.

Studies from the TU Delft expert judgment database (Cooke and Goossens 2008), read from Excalibur's
files. The largest absolute difference from an independent calculation, and from the two decimals
published for Excalibur; for quantiles, the largest relative difference. The other
calibration scores are those of Anduryl's development branch. The random-expert shares are those of
Cooke, Marti and Mazzuchi (2021), whose 1,000 shuffles leave them a standard error of up to 0.016.
"""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import elicit
from benchmarks.measuring import Row, reference_folder
from questionnaires import read_panel

SCORES = ["calibration", "information_seeds"]
PUBLISHED = ["published_calibration", "published_information"]
RANDOM_EXPERTS = {
    "Daniela": [0.925, 0.623, 0.615, 0.989],
    "FCEP Error": [0.927, 0.860, 0.865, 0.812],
    "Goodheart": [0.855, 0.864, 0.863, 0.276],
    "Topaz": [0.987, 0.977, 0.976, 0.960],
}


def measure() -> list[Row]:
    folder = reference_folder() / "cooke"
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return [
            *_scores(folder),
            *_tobacco(folder),
            *_other_scores(folder),
            _random_experts(folder),
        ]


def _scores(folder: Path) -> list[Row]:
    expected = pd.read_csv(folder / "expected_scores.csv", index_col=["file", "decision_maker"])
    files = expected.index.unique("file")
    tables = {file: elicit.score(read_panel(folder / "excalibur" / file)).scores for file in files}
    ours = pd.concat({file: table.set_index("name") for file, table in tables.items()})
    ours = ours.loc[expected.index, SCORES]
    error = (ours - expected[SCORES]).abs().max(axis=None, skipna=False)
    published = expected[PUBLISHED].dropna()
    agrees = ((ours.loc[published.index] - published.to_numpy()).abs() <= 0.006).all(axis=1)
    others = "".join(f"; not {name} in {file}" for file, name in agrees.index[~agrees])
    return [
        Row(f"{len(ours)} decision makers of {len(files)} studies", f"{error:.1e}"),
        Row("Published scores within 0.006", f"{agrees.sum()} of {len(agrees)}{others}"),
    ]


def _tobacco(folder: Path) -> list[Row]:
    panel = read_panel(folder / "excalibur" / "tobacco.dtt")
    ours, expected = _paired(elicit.score(panel).quantiles, folder, "quantiles")
    quantiles = (
        ((ours - expected) / expected.where(expected != 0, 1)).abs().max(axis=None, skipna=False)
    )
    ours, expected = _paired(elicit.robustness(panel).scores, folder, "robustness")
    scores = (ours - expected).abs().max(axis=None, skipna=False)
    return [
        Row("Tobacco: the decision makers' quantiles", f"{quantiles:.1e}"),
        Row(f"Tobacco: {len(ours)} cases with an item or expert left out", f"{scores:.1e}"),
    ]


def _other_scores(folder: Path) -> list[Row]:
    rows = []
    for score, expected in pd.read_csv(folder / "expected_other_scores.csv").groupby(
        "score", sort=False
    ):
        error = 0.0
        for study, theirs in expected.groupby("study"):
            panel = read_panel(folder / "excalibur" / f"{study}.dtt").scored_by(score)
            ours = (
                elicit.score(panel)
                .scores.set_index("name")
                .loc[[*panel.experts, "global", "equal"]]
            )
            error = np.max(
                [error, np.abs(ours[SCORES].to_numpy() - theirs[SCORES].to_numpy()).max()]
            )
        rows.append(
            Row(f"The score `{score}`: {len(expected)} experts and decision makers", f"{error:.1e}")
        )
    return rows


def _random_experts(folder: Path) -> Row:
    differences = [
        elicit.random_experts(read_panel(folder / "excalibur" / f"{study}.dtt")).summary["share"]
        - shares
        for study, shares in RANDOM_EXPERTS.items()
    ]
    return Row("Random experts: 16 shares in 4 studies", f"{np.abs(differences).max():.3f}")


def _paired(ours: pd.DataFrame, folder: Path, name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    expected = pd.read_csv(folder / f"expected_tobacco_{name}.csv")
    keys = list(expected.select_dtypes(exclude="number"))
    expected = expected.set_index(keys)
    return ours.set_index(keys).loc[expected.index, expected.columns], expected
