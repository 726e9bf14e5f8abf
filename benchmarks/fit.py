"""Fitting rates to inspection records.

The Massachusetts deck ratings (76,721 rows) are read and fitted as `lifecurve fit` does. The fit
includes pairing the records, the intervals, the prevalence and the Markov check. Reading is timed
twice: by lifecurve, which checks every cell, and by a bare `pandas.read_csv`. The larger fleets
repeat the records under new ids; the simulated ones have a different gap in every pair, so that no
two pairs can be counted together.
"""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.measuring import Row, peak_megabytes, reference_folder, seconds
from markov import ModelWarning
from markov.fitting import fit
from questionnaires.records.inspections import Inspections
from questionnaires.records.layout import RecordLayout
from questionnaires.records.ratings import Ratings
from questionnaires.records.sources import read_inspections
from tests.inspections import SEQUENTIAL, simulate

DECKS = "markov/massdot_decks.csv"


def read_decks() -> Inspections:
    headers = {"asset": "bridgeID", "year": "data_year", "state": "deck"}
    layout = RecordLayout(headers, Ratings.parse("9,8,7,6,5,4,3+2+1", ignore="0"))
    return read_inspections(reference_folder() / DECKS, layout)


def measure() -> list[Row]:
    warnings.simplefilter("ignore", ModelWarning)
    decks = read_decks()
    ids = decks.records["asset"].astype(str)
    copies = pd.concat([decks.records.assign(asset=ids + f"/{copy}") for copy in range(10)])
    tenfold = replace(decks, records=copies.astype({"asset": "category"}))
    reading = seconds(read_decks)
    bare = seconds(lambda: pd.read_csv(reference_folder() / DECKS), 9)
    once, ten_times = seconds(decks.fit, 9), seconds(tenfold.fit)
    small, large = (simulate(SEQUENTIAL, n, np.random.default_rng(0)) for n in (3_000, 30_000))
    few, many = seconds(lambda: fit(small, range(4))), seconds(lambda: fit(large, range(4)))
    return [
        Row("Massachusetts: the fit", f"{once:.3f} s"),
        Row(f"Against reading ({reading:.3f} s)", f"{once / reading:.2f} times", "at most 2"),
        Row(f"Against `pandas.read_csv` ({bare:.3f} s)", f"{once / bare:.2f} times"),
        Row(
            f"Ten times the records ({ten_times:.3f} s)",
            f"{ten_times / once:.1f} times",
            "at most 10",
        ),
        Row("Peak memory of that fit", f"{peak_megabytes(tenfold.fit):.0f} MB"),
        Row(f"{len(small):,} records at irregular times", f"{few:.2f} s"),
        Row(f"Ten times those ({many:.2f} s)", f"{many / few:.1f} times", "at most 10"),
    ]
