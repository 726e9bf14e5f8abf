"""Rates fitted to inspection records.

The heart transplant data of R's msm package (C. Jackson; Papworth Hospital) and the deck ratings of
the Massachusetts DOT are fitted from their files, and compared with independent fits, which are
given to five digits. Coverage is counted over 500 simulated fleets of each kind, with seven
inspections an asset at irregular times; its standard error is at most 1.3 points.
"""

import warnings

import numpy as np

from benchmarks.measuring import Row, reference_folder
from markov import ModelWarning
from markov.fitting import Fit, fit
from questionnaires.records.layout import RecordLayout
from questionnaires.records.ratings import Ratings
from questionnaires.records.sources import read_inspections
from tests.inspections import SEQUENTIAL, WITH_RECOVERY, simulate

FLEETS = 500


def measure() -> list[Row]:
    warnings.simplefilter("ignore", ModelWarning)
    layout = RecordLayout(
        {"asset": "PTNUM"}, Ratings.parse("1,2,3,4"), "1-2,1-4,2-1,2-3,2-4,3-2,3-4"
    )
    hearts = read_inspections(reference_folder() / "markov/cav.csv", layout).fit()
    headers = {"asset": "bridgeID", "year": "data_year", "state": "deck"}
    layout = RecordLayout(headers, Ratings.parse("9,8,7,6,5,4,3+2+1", ignore="0"))
    decks = read_inspections(reference_folder() / "markov/massdot_decks.csv", layout).fit()
    heart_rates = [0.12607, 0.04864, 0.23789, 0.30506, 0.07588, 0.15064, 0.33439]
    deck_rates = [0.36257, 0.14502, 0.051799, 0.059131, 0.031154, 0.063036]
    return [
        *_against("Heart transplants", hearts, heart_rates, 3986.0871),
        *_against("Massachusetts decks", decks, deck_rates, 26283.847),
        *_coverage("30 assets that only worsen", SEQUENTIAL, 30),
        *_coverage("300 assets that only worsen", SEQUENTIAL, 300),
        *_coverage("300 assets with skips and recovery", WITH_RECOVERY, 300),
    ]


def _against(name: str, fitted: Fit, rates: list[float], deviance: float) -> list[Row]:
    difference = np.abs(fitted.rates["rate"] - rates).max()
    return [
        Row(f"{name}: deviance", f"{fitted.deviance:.4f} against {deviance}"),
        Row(f"{name}: largest difference in a rate", f"{difference:.1e}"),
    ]


def _coverage(name: str, rates: dict[tuple[int, int], float], assets: int) -> list[Row]:
    random, true = np.random.default_rng(0), np.array(list(rates.values()))
    fleets = (simulate(rates, assets, random) for _ in range(FLEETS))
    fits = [fit(records, range(4), list(rates), confidence=0.9) for records in fleets]
    lower, upper = np.array(
        [fitted.rates[["lower", "upper"]].to_numpy().T for fitted in fits]
    ).swapaxes(0, 1)
    covered = ((lower < true) & (true < upper))[~np.isnan(lower)]
    p_values = np.array([fitted.markov_p_value for fitted in fits])
    rejected = p_values[~np.isnan(p_values)] < 0.05
    return [
        Row(
            f"{name}: 90% intervals that cover",
            f"{covered.mean():.1%} of {covered.size:,}",
        ),
        Row(
            f"{name}: false alarms of the Markov check",
            f"{rejected.mean():.1%} of {rejected.size}",
        ),
    ]
