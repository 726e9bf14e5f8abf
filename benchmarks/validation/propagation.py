"""The stated error of belief propagation against the true one.

Random trees of ten assets with two states, in which rare storms reach 90% to 100% of the assets
below and wear them 7 to 150 times as fast. Three assets in ten or more are inspected, and in some
networks inspectors err. The true error is the greatest difference from the exact method. Trees this
small are checked against their joint, so the same networks are also checked by the Gibbs sampler
that larger ones get. With uncertain values they have six assets.
"""

import warnings
from unittest.mock import patch

import numpy as np

from benchmarks.measuring import Row
from dbn.network import CovariateDBN, forecast
from dbn.network.sampling import propagation_error
from tests.storms import random_storms

NETWORKS, UNCERTAIN_NETWORKS = 200, 30


def errors(model: CovariateDBN) -> list[tuple[float, float, bool]]:
    """The true and the stated error, and whether there is a warning: as usual, and by sampling."""
    exact, results = forecast(model, method="exact", draws=1024).curves["probability"], []
    for joint_work in propagation_error.JOINT_WORK, 0:
        with (
            patch.object(propagation_error, "JOINT_WORK", joint_work),
            warnings.catch_warnings(record=True) as caught,
        ):
            warnings.simplefilter("always")
            rough = forecast(model, method="approximate", draws=1024)
        true = (rough.curves["probability"] - exact).abs().max()
        is_warned = any("tie linked assets" in str(each.message) for each in caught)
        results.append((true, rough.accuracy.propagation_error, is_warned))
    return results


def summary(title: str, models: list[CovariateDBN]) -> list[Row]:
    results = np.array([errors(model) for model in models]).transpose(1, 2, 0)
    notable = results[0, 0] >= 0.01
    rows = [
        Row(f"{title}: off by 0.01 or more", f"{notable.sum()}, by up to {results[0, 0].max():.2g}")
    ]
    for check, (true, stated, is_warned) in zip(("joint", "draws"), results, strict=True):
        covered, silent = np.mean(true <= stated + 1e-12), np.sum(notable & (is_warned == 0))
        rows += [
            Row(f"Checked by the {check}: the stated error covers it", f"{covered:.1%}"),
            Row("Off by 0.01 without a warning", f"{silent}"),
            Row(
                "Stated over true, the median of those",
                f"{np.median(stated[notable] / true[notable]):.2f}",
            ),
        ]
    return rows


def measure() -> list[Row]:
    fixed = [random_storms(seed) for seed in range(NETWORKS)]
    uncertain = [random_storms(seed, count=6, spread=0.6) for seed in range(UNCERTAIN_NETWORKS)]
    return [
        *summary(f"{NETWORKS} networks", fixed),
        *summary(f"{UNCERTAIN_NETWORKS} with uncertain values", uncertain),
    ]
