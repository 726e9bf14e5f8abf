"""Covariates, phases, rating errors, exact times and periods.

Nine fits by msm 1.7, converged tightly, are repeated. Two of msm's intervals are left out: for a
state with two wrong ratings, it takes 1 + 2 exp(a + b) for the 1 + exp(a) + exp(b) under a chance.
With that slip, our covariance gives its ends too. One move that msm gives an interval of four
orders of magnitude is called rough here, and gets none.

Coverage is counted over 150 simulated fleets of 400 assets for each option (30 for all together),
with nine inspections at irregular times. Wear is fitted without the pairs that show a repair, which
biases it where repairs are frequent: in that fleet, a fifth of the worst assets are renewed a year.
"""

import warnings

import pandas as pd

from benchmarks.measuring import Row, reference_folder
from markov import ModelWarning
from markov.fitting import fit
from tests.fleets import FLEETS
from tests.msm_cases import cases, compared

NAMES = {
    "rate": "wear",
    "ratio": "ratios",
    "phase": "phases",
    "misread": "rating errors",
    "repair": "repairs",
}


def measure() -> list[Row]:
    warnings.simplefilter("ignore", ModelWarning)
    folder = reference_folder()
    deviances, tables = zip(
        *(compared(name, call(), folder) for name, call in cases(folder).items()), strict=True
    )
    errors = pd.concat(tables).abs()
    rows = [
        Row("Beside msm: largest difference in a deviance", f"{max(map(abs, deviances)):.0e}"),
        Row(f"In {len(errors)} estimates", f"{errors['estimate'].max():.2%}"),
        Row("In their intervals' ends", f"{errors[['lower', 'upper']].max(axis=None):.2%}"),
    ]
    for name, fleet in FLEETS.items():
        fits = [
            fit(fleet.records(400, seed), range(4), confidence=0.9, **fleet.options())
            for seed in range(30 if name == "all together" else 150)
        ]
        table = pd.concat(map(fleet.against, fits)).dropna()
        held = table["true"].between(table["lower"], table["upper"])
        shares = held.groupby(level=0, sort=False).mean()
        result = ", ".join(f"{NAMES[kind]} {share:.0%}" for kind, share in shares.items())
        rows.append(Row(f"{name.capitalize()}: 90% intervals that cover", result))
    return rows
