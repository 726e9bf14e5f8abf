"""The cases of `markov/msm` in the reference data, as calls of `fit`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

from markov.fitting import Fit, fit

PROGRESSION = [(1, 2), (1, 4), (2, 3), (2, 4), (3, 4)]
HEART = [*PROGRESSION, (2, 1), (3, 2)]
TITLES = {
    "cav_plain": "Heart transplants, constant rates",
    "cav_sex": "With a covariate on four moves",
    "cav_death": "With exactly timed deaths",
    "cav_misclass": "With those and misclassification",
    "cav_pci": "With those deaths and two periods",
    "psor_free": "Arthritis, two covariates on each move",
    "psor_constrained": "With shared ratios",
    "ma_free": "Massachusetts decks, three covariates on each move",
}
# For a state with two wrong ratings, msm 1.7's delta method divides by 1 + 2 exp(a + b) in place
# of 1 + exp(a) + exp(b). Its intervals for these are therefore not compared.
SLIPS = ["misclass 2-1", "misclass 2-3"]


def cases(reference: Path) -> dict[str, Callable[[], Fit]]:
    """By their names in expected.csv. The files are read here, and not in the calls."""

    def read(name: str, asset: str, year: str) -> pd.DataFrame:
        table = pd.read_csv(reference / "markov/msm" / name)
        return table.assign(asset=table[asset], year=table[year])

    heart = partial(fit, read("cav.csv", "PTNUM", "years"), [1, 2, 3, 4])
    joints = partial(fit, read("psor.csv", "ptnum", "months"), [1, 2, 3, 4])
    decks = partial(fit, read("massachusetts_subset.csv", "spell", "year"), range(1, 8))
    by_sex = {"sex": [(1, 2), (1, 4), (2, 1), (2, 3)]}
    tied = {"hieffusn": "shared", "ollwsdrt": [[(1, 2), (2, 3)], [(3, 4)]]}
    return {
        "cav_plain": partial(heart, HEART),
        "cav_sex": partial(heart, HEART, covariates=by_sex, effects="each"),
        "cav_death": partial(heart, HEART, exact=[4]),
        "cav_misclass": partial(heart, PROGRESSION, exact=[4], misclassification=True),
        "cav_pci": partial(heart, HEART, exact=[4], periods=[5]),
        "psor_free": partial(joints, covariates=["ollwsdrt", "hieffusn"], effects="each"),
        "psor_constrained": partial(joints, covariates=tied),
        "ma_plain": partial(_all_decks, pd.read_csv(reference / "markov/massdot_decks.csv")),
        "ma_free": partial(decks, covariates=["age10", "nhs", "large"], effects="each"),
    }


def compared(name: str, fitted: Fit, reference: Path) -> tuple[float, pd.DataFrame]:
    """The fit's deviance less msm's, and its estimates and interval ends over msm's, less 1."""
    expected = pd.read_csv(reference / "markov/msm/expected.csv", index_col=[0, 1]).loc[name]
    number = {state: at for at, state in enumerate(fitted.states, start=1)}
    rows = {}
    for row in fitted.rates.to_dict("records"):
        rows[f"rate {number[row['from']]}-{number[row['to']]}"] = row | {"estimate": row["rate"]}
    for row in fitted.effects.to_dict("records"):
        covariate = f"timeperiod[{row['level']},Inf)" if row["level"] else row["covariate"]
        rows[f"hr {covariate} {row['from']}-{row['to']}"] = row | {"estimate": row["ratio"]}
    for row in fitted.misclassification.to_dict("records"):
        rows[f"misclass {row['state']}-{row['rating']}"] = row | {"estimate": row["probability"]}
    ours = pd.DataFrame(rows.values(), list(rows))[expected.columns]
    errors = ours / expected.drop(["minus2loglik", "cpu_seconds"]) - 1
    errors.loc[errors.index.isin(SLIPS), ["lower", "upper"]] = 0
    return fitted.deviance - expected.loc["minus2loglik", "estimate"], errors


def _all_decks(table: pd.DataFrame) -> Fit:
    records = table.rename(columns={"bridgeID": "asset", "data_year": "year", "deck": "state"})
    return fit(records, [9, 8, 7, 6, 5, 4, (3, 2, 1)], ignore=[0])
