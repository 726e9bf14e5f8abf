"""A reference study through `lifecurve run`, beside its expected tables."""

import shutil
from pathlib import Path

import pandas as pd

from tests.studies import lifecurve


def differences(case: Path, folder: Path, method: str = "auto") -> dict[str, float]:
    """By column of the curves, and for `worst_count` if the case has one."""
    study = shutil.copytree(case / "study", folder / "study", copy_function=shutil.copyfile)
    with (study / "settings.csv").open("a") as settings:
        settings.write(f"method,{method}\n")
    lifecurve("run", study, "-o", folder)
    greatest = {}
    for name, keys in ("curves", ["asset", "year", "state"]), ("worst_count", ["year", "count"]):
        if (path := case / f"expected_{name}.csv").exists():
            expected = pd.read_csv(path, index_col=keys)
            ours = pd.read_csv(folder / f"{name}.csv", index_col=keys).reindex(expected.index)
            gaps = (ours[expected.columns] - expected).abs().max(skipna=False)
            greatest |= gaps.to_dict() if name == "curves" else {name: gaps["probability"]}
    return greatest
