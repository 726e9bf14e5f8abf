"""Measured cracks and axle loads, for the copula networks and processes."""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from dbn import npbn

EARLY = 0.06
CRACK_MODELS = {
    "geometric": ("geometric Brownian motion", ()),
    "scattered": ("the same, with a drift for each crack", ("drift_sd",)),
    "usual": ("Brownian motion on Paris' scale for m = 3, a drift each", ("drift_sd",)),
    "paris": ("the same, with the exponent fitted", ("drift_sd",)),
}


class Coverage(NamedTuple):
    later: int
    below: int
    inside: int
    above: int
    failures: float


def crack_coverage(reference: Path, name: str) -> Coverage:
    cracks = pd.read_csv(reference / "npbn" / "crack_paths.csv")
    cracks = cracks.rename(columns={"Path": "asset", "cycles": "year", "relLength": "value"})
    ends = np.array([1, 1.6 / 0.9])
    if straightened := name in ("usual", "paris"):
        power = 1 - (
            3 / 2 if name == "usual" else _growth_exponent(cracks[cracks["year"] <= EARLY])
        )
        cracks["value"], ends = cracks["value"] ** power / power, ends**power / power
    fitted = dict.fromkeys(("drift", "volatility", *CRACK_MODELS[name][1]), "fit")
    model = npbn.Degradation(
        "brownian" if straightened else "geometric_brownian",
        {"initial": ends[0], "threshold": ends[1], **fitted},
    )
    paths = npbn.forecast(
        model, np.unique(cracks["year"]), cracks[cracks["year"] <= EARLY], draws=2048
    ).paths
    later = cracks[cracks["year"] > EARLY].merge(paths, on=["asset", "year"])
    below, above = (later["value"] < later["5%"]).sum(), (later["value"] > later["95%"]).sum()
    failures = paths.groupby("asset")["exceeded"].last().sum()
    return Coverage(len(later), below, len(later) - below - above, above, failures)


def _growth_exponent(cracks: pd.DataFrame) -> float:
    """The slope of log growth on log length, each crack having its own level."""
    lengths = cracks.pivot(index="year", columns="asset", values="value").to_numpy()
    size, growth = np.log((lengths[1:] + lengths[:-1]) / 2), np.log(np.diff(lengths, axis=0))
    size -= size.mean(axis=0)
    return np.sum(size * growth) / np.sum(size**2)


def axle_loads(reference: Path) -> tuple[float, float]:
    """The greatest errors in the rank correlations and in the conditional quantiles."""
    case = json.loads((reference / "npbn" / "axle_loads.json").read_text())
    names = case["names"]
    margins = zip(names, case["distributions"], case["parameters"], strict=True)
    network = npbn.CopulaNetwork(
        {name: getattr(stats, family)(*parameters) for name, family, parameters in margins},
        [
            npbn.Arc(names[parent], child, rank)
            for child, *own in zip(names, case["parents"], case["cond_rank_corr"], strict=True)
            for parent, rank in zip(*own, strict=True)
        ],
    )
    errors = [
        network.condition(known["evidence"]).quantiles(case["levels"]).loc[name] - expected
        for known in case["cases"]
        for name, expected in known["quantiles"].items()
    ]
    return np.abs(network.rank_correlations().to_numpy() - case["R"]).max(), np.abs(errors).max()
