"""Simulated counts of a stock against exact ones.

The first 40 of the strongly linked networks above are counted by the Gibbs sampler, and by their
joint. Compared are the chances over 0.01 of each number in the worst state. For the pools, 20,000
unlinked assets with fixed values differ in their age and in an attribute that multiplies the rates
by 0.25 to 4. The standard deviation of their count then follows from their curves.
"""

import warnings
from unittest.mock import patch

import numpy as np
import pandas as pd

from benchmarks.measuring import Row
from dbn.network import CovariateDBN, Network, count_stock, forecast
from dbn.network.queries import stock_pools
from markov import Chain, ModelWarning
from markov.chain_family import ChainFamily
from markov.hazard_terms import Term
from tests.storms import random_storms

NETWORKS, POOLED = 40, 20_000


def sampler() -> list[Row]:
    gaps, errors = [], []
    for model in map(random_storms, range(NETWORKS)):
        exact = count_stock(forecast(model, method="exact")).worst_count["probability"]
        with warnings.catch_warnings(action="ignore", category=ModelWarning):
            drawn = count_stock(forecast(model, method="approximate")).worst_count[exact > 0.01]
        gaps += [*(drawn["probability"] - exact[exact > 0.01]).abs()]
        errors += [*drawn["std_error"]]
    within = np.mean(np.array(gaps) <= 2 * np.array(errors))
    return [
        Row("Gibbs sampler: chances within two standard errors", f"{within:.1%} of {len(gaps):,}"),
        Row("Gibbs sampler: greatest difference", f"{max(gaps):.3f}"),
    ]


def pools(years: float) -> Row:
    """years: the mean time in each state of the typical asset."""
    rng, states = np.random.default_rng(0), ["good", "fair", "poor"]
    assets = pd.DataFrame({"asset": range(POOLED), "class": "deck"})
    assets = assets.assign(built=rng.integers(-40, 1, POOLED), load=rng.uniform(-2, 2, POOLED))
    effect = Term("effect", (("good", "fair"), ("fair", "poor")), 2, covariate="load")
    family = ChainFamily(Chain.from_mean_times([years, years], states), terms=[effect])
    result = forecast(CovariateDBN(Network.of(assets, horizon=20), {"deck": family}))
    poor = result.curves.query("state == 'poor'")
    exact = np.sqrt(poor.eval("probability * (1 - probability)").groupby(poor["year"]).sum())
    with patch.object(stock_pools, "KIND_WORK", 0):
        table = count_stock(result, simulations=20_000).worst_count
    mean = table.eval("probability * count").groupby(table["year"]).sum()
    squares = (table["count"] - table["year"].map(mean)) ** 2 * table["probability"]
    gap = (np.sqrt(squares.groupby(table["year"]).sum()) / exact - 1).abs().max()
    what = f"Pools, with {mean.iloc[0]:,.0f} to {mean.iloc[-1]:,.0f} poor"
    return Row(f"{what}: greatest error of that deviation", f"{gap:.1%}")


def measure() -> list[Row]:
    return [*sampler(), pools(25), pools(2500)]
