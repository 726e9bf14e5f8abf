"""Fitting rates to inspection records.

Each fit includes pairing the records, the repair rates, the intervals and the checks, but not
reading the file. The decks are repeated under new ids. The simulated records have a different gap
in every pair, so that no two pairs can be counted together.
"""

import warnings
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.measuring import Row, peak_megabytes, reference_folder, seconds
from markov import ModelWarning
from markov.fitting import backtest, fit
from tests.agencies import agencies
from tests.inspections import SEQUENTIAL, simulate


def measure() -> list[Row]:
    warnings.simplefilter("ignore", ModelWarning)
    panels = agencies(reference_folder())
    decks, roads = panels["massachusetts deck"], panels["minnesota"]
    national = _repeated(decks.records[["asset", "year", "state"]], 147)
    rich = partial(fit, states=roads.states, covariates=roads.covariates, phases=2)
    # Each copy gets traffic of its own, so that no two histories can be counted together.
    more_roads = _repeated(roads.records, 10)
    more_roads["AADTA"] += more_roads["asset"] % 10
    small, large = (simulate(SEQUENTIAL, n, np.random.default_rng(0)) for n in (3_000, 30_000))
    few, many = seconds(lambda: fit(small, range(4))), seconds(lambda: fit(large, range(4)), 2)
    once, tenfold = seconds(lambda: rich(roads.records), 1), seconds(lambda: rich(more_roads), 1)
    calls = {
        f"Massachusetts decks, {len(decks.records):,} records": partial(fit, decks.records),
        "Their back-test from five cut-offs": partial(backtest, decks.records),
        f"The decks 147 times over, {len(national):,} records": partial(fit, national),
        "Their back-test": partial(backtest, national),
    }
    memory = peak_megabytes(lambda: fit(national, decks.states))
    return [
        *(
            Row(what, f"{seconds(partial(call, decks.states), 1):.2f} s")
            for what, call in calls.items()
        ),
        Row("Peak memory of that fit", f"{memory:.0f} MB"),
        Row(
            f"Minnesota, {len(roads.records):,} records, two phases, three covariates",
            f"{once:.1f} s",
        ),
        Row(f"Ten times those, all unlike ({tenfold:.1f} s)", f"{tenfold / once:.1f} times"),
        Row(f"{len(small):,} records at irregular times", f"{few:.2f} s"),
        Row(f"Ten times those ({many:.2f} s)", f"{many / few:.1f} times"),
    ]


def _repeated(records: pd.DataFrame, times: int) -> pd.DataFrame:
    asset = pd.factorize(records["asset"])[0] * times
    return pd.concat(
        [records.assign(asset=asset + copy) for copy in range(times)], ignore_index=True
    )
