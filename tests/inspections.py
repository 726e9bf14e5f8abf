"""Inspection records of simulated fleets, made jump by jump and with no matrix exponential."""

import numpy as np
import pandas as pd

SEQUENTIAL = {(0, 1): 0.2, (1, 2): 0.15, (2, 3): 0.1}
WITH_RECOVERY = {(0, 1): 0.15, (0, 3): 0.04, (1, 0): 0.2, (1, 2): 0.3, (2, 1): 0.15, (2, 3): 0.25}


def simulate(rates, assets, random, visits=7, gaps=(0.5, 3.5), ageing=1.0, spread=0.0):
    """Records of assets that start in state 0. rates: by (from, to).

    Two things break the Markov assumption: `ageing`, the gamma shape of the time in a state, and
    `spread`, the standard deviation of an asset's own log pace.
    """
    matrix = np.zeros((np.max(list(rates)) + 1,) * 2)
    matrix[tuple(np.transpose(list(rates)))] = list(rates.values())
    years = np.cumsum(random.uniform(*gaps, (assets, visits)) * (np.arange(visits) > 0), axis=1)
    pace = random.lognormal(0, spread, assets)
    state, clock = np.zeros(assets, int), np.zeros(assets)
    seen = np.zeros((assets, visits), int)
    while (clock < years[:, -1]).any():
        leaving = matrix[state].sum(axis=1)
        clock += random.gamma(ageing, 1 / ageing, assets) / np.maximum(pace * leaving, 1e-99)
        pick = random.random(assets) * leaving
        state = (matrix[state].cumsum(axis=1) > pick[:, None]).argmax(axis=1)
        seen = np.where(years >= clock[:, None], state[:, None], seen)
    asset = np.repeat(np.arange(assets), visits)
    return pd.DataFrame({"asset": asset, "year": years.ravel(), "state": seen.ravel()})
