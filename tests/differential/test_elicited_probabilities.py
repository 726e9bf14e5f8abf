"""Generated studies with one elicited probability, against runs in which it is typed in."""

import copy

import numpy as np
import pytest

from .command import Run
from .generator import network_study

LOW, HIGH = 0.1, 0.7
TABLES = ["curves", "managed_curves", "scenario_curves", "worst_count"]


def studies(count):
    """Small ones with covariates. Inspections are left out, as they would weigh the runs."""
    for seed in range(1000):
        study = network_study(seed, ())
        if "covariates" in study and "items" not in study and len(study["assets"]) <= 6:
            for sheet in {"observations", "scenarios"} & study.keys():
                study[sheet] = [row for row in study[sheet] if row["variable"] != "condition"]
            study["settings"] |= {"format": 2, "draws": 1024, "decision_maker": "equal"}
            yield seed, study
            if not (count := count - 1):
                return


def with_first_table(study, low, high):
    study = copy.deepcopy(study)
    study["covariates"][0] |= low
    study["covariates"][1] |= high
    return study


@pytest.mark.slow
def test_the_results_are_the_mean_over_the_probability():
    nodes, weights = np.polynomial.legendre.leggauss(4)
    quantiles = {f"{level}%": LOW + (HIGH - LOW) * level / 100 for level in (5, 50, 95)}
    panel = {
        "items": [{"item": "share", "lower": LOW, "upper": HIGH}],
        "answers": [{"expert": "A", "item": "share", **quantiles}],
    }
    for seed, study in studies(3):
        blank = {"probability": None}
        elicited = Run(with_first_table(study, blank, blank | {"item": "share"}) | panel)
        typed = [
            Run(with_first_table(study, {"probability": 1 - share}, {"probability": share}))
            for share in LOW + (HIGH - LOW) * (nodes + 1) / 2
        ]
        for name in elicited.tables.keys() & TABLES:
            mean = weights / 2 @ [run.tables[name]["probability"] for run in typed]
            assert np.abs(elicited.tables[name]["probability"] - mean).max() < 1e-3, (seed, name)
