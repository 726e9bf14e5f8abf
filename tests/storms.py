"""Strongly linked networks: rare storms that reach nearly all assets at once."""

import itertools

import numpy as np
import pandas as pd
from scipy import stats

from dbn.network import Covariate, CovariateDBN, Network
from markov import Transition, UncertainChain

WEATHER = ("calm", "storm")


def stormy(assets, observations, *, years, storm=0.05, link=1.0, misread=None, **options):
    """assets: the columns of that table. observations: (asset, year, state), from year 0 on 's0'.

    years: the mean time in each state but the last, when calm and in a storm.
    link: the chance that a storm upstream is one here too; storms stay equally common.
    options: `spread`, the log standard deviation of the mean times, and the `horizon`.
    """
    states, spread = [f"s{i}" for i in range(len(years) + 1)], options.get("spread")
    rising = (1 - link) * storm / (1 - storm)
    lines = [
        Covariate("weather", {"calm": 1 - chance, "storm": chance}, given)
        for chance, given in [
            (storm, {}),
            (rising, {"upstream.weather": "calm"}),
            (link, {"upstream.weather": "storm"}),
        ]
    ]
    wear = [
        Transition(
            *move,
            stats.lognorm(spread, loc=1, scale=time - 1) if spread else float(time),
            given={"weather": level},
        )
        for move, times in zip(itertools.pairwise(states), years, strict=True)
        for level, time in zip(WEATHER, times, strict=True)
    ]
    chain = UncertainChain(states, wear, covariates={"weather": WEATHER})
    table = pd.DataFrame({"class": "c", **assets})
    records = pd.DataFrame(observations, columns=["asset", "year", "value"])
    network = Network.of(table, lines, horizon=options.get("horizon", 3))
    return CovariateDBN(network, {"c": chain}, records.assign(variable="condition"), misread)


def line(count, built):
    """The table of assets, each below the one before."""
    ids = [f"a{at}" for at in range(count)]
    return {"asset": ids, "built": built, "upstream": [None, *ids[:-1]]}


def random_storms(seed, count=10, states=2, spread=None):
    """A random tree, some of whose assets are inspected in one simulated history."""
    rng = np.random.default_rng(seed)
    storm, link = rng.choice([0.05, 0.1, 0.2]), rng.choice([0.9, 0.98, 1.0])
    years = np.column_stack([rng.uniform(30, 200, states - 1), rng.uniform(1.3, 4, states - 1)])
    misread = 0.8 * np.eye(states) + 0.2 / states if rng.random() < 0.3 else None
    above = [-1, *(rng.integers(max(at - 3, 0), at) for at in range(1, count))]
    built, state, records = rng.integers(-18, -8, count), np.zeros(count, dtype=int), []
    inspected = np.where(rng.random(count) < rng.uniform(0.3, 1), rng.integers(-7, 2, count), 99)
    inspected[rng.integers(count)] = 0
    for year in range(-17, 2):
        is_storm = [rng.random() < storm]
        for upstream in above[1:]:
            chance = link if is_storm[upstream] else (1 - link) * storm / (1 - storm)
            is_storm.append(rng.random() < chance)
        time = np.vstack([years, [np.inf, np.inf]])[state, np.array(is_storm, dtype=int)]
        state += (year > built) & (rng.random(count) < 1 / time)
        for asset in np.flatnonzero(inspected == year):
            record = (
                state[asset] if misread is None else rng.choice(states, p=misread[state[asset]])
            )
            records.append((f"a{asset}", year, f"s{record}"))
    assets = line(count, built) | {"upstream": [None, *(f"a{at}" for at in above[1:])]}
    return stormy(
        assets, records, years=years, storm=storm, link=link, misread=misread, spread=spread
    )


def by_number_of_storms(years, storm=0.05, times=(200, 1.5)):
    """With two states and shared storms: the chance of 0, 1... storms, and of failing then."""
    storms = np.arange(years + 1)
    survives = (1 - 1 / times[0]) ** (years - storms) * (1 - 1 / times[1]) ** storms
    return stats.binom.pmf(storms, years, storm), 1 - survives
