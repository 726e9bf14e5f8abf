"""The assets and observations of the example `national`: an invented network of any size."""

import numpy as np
import pandas as pd

from markov.common.arrays import IntArray

CLASSES = ("concrete", "steel", "moveable")
STATES = ("excellent", "fair", "mediocre", "poor")
TRAFFIC = ("low", "medium", "high")

# The truth that the inspections are simulated from: mean times under a light load, by class.
MEAN_TIMES = np.array([[42, 66, 45], [44, 31, 33], [24, 33, 17]])
HEAVY_FACTOR = 0.4
FIRST_TRAFFIC = np.array([0.5, 0.3, 0.2])
NEXT_TRAFFIC = np.array([[0.85, 0.12, 0.03], [0.15, 0.72, 0.13], [0.05, 0.15, 0.8]])
HEAVY_CHANCE = np.array([0.08, 0.25, 0.6])

FIRST_YEAR, LAST_YEAR = 1960, 2024
ROAD_LENGTH = 25


def assets(count: int, rng: np.random.Generator) -> pd.DataFrame:
    """Bridges along roads of about 25, with a side road now and then."""
    number = np.arange(count)
    begins_road = (rng.random(count) < 1 / ROAD_LENGTH) | (number == 0)
    road_start = np.maximum.accumulate(np.where(begins_road, number, 0))
    back = np.where(rng.random(count) < 0.1, rng.integers(2, 6, count), 1)
    ids = np.array([f"N{at + 1:0{len(str(count))}}" for at in range(count)], dtype=object)
    return pd.DataFrame(
        {
            "asset": ids,
            "class": rng.choice(CLASSES, count, p=[0.7, 0.2, 0.1]),
            "built": rng.triangular(FIRST_YEAR, 1975, LAST_YEAR - 6, count).astype(int),
            "upstream": np.where(begins_road, "", ids[np.maximum(number - back, road_start)]),
        }
    )


def observations(bridges: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """An inspection of each bridge in the last six years, and traffic counts at one in fifty."""
    years, ids = np.arange(FIRST_YEAR, LAST_YEAR + 1), bridges["asset"].to_numpy()
    traffic = _traffic(pd.Index(ids).get_indexer(bridges["upstream"]), len(years), rng)
    hurry = np.where(rng.random(traffic.shape) < HEAVY_CHANCE[traffic], 1 / HEAVY_FACTOR, 1)
    inspected = rng.integers(LAST_YEAR - 5, LAST_YEAR + 1, len(ids))
    chances = np.column_stack([1 / MEAN_TIMES, np.zeros(len(CLASSES))])
    class_of, state = pd.Index(CLASSES).get_indexer(bridges["class"]), np.zeros(len(ids), int)
    for at, year in enumerate(years):
        ageing = (year > bridges["built"].to_numpy()) & (year <= inspected)
        state += ageing & (rng.random(len(ids)) < chances[class_of, state] * hurry[:, at])
    rows = [
        (*found, "condition", STATES[s]) for *found, s in zip(ids, inspected, state, strict=True)
    ]
    rows += [
        (ids[asset], years[at], "traffic", TRAFFIC[traffic[asset, at]])
        for asset in range(0, len(ids), 50)
        for at in range(-10, 0)
    ]
    return pd.DataFrame(rows, columns=["asset", "year", "variable", "value"])


def _traffic(upstream: IntArray, years: int, rng: np.random.Generator) -> IntArray:
    """(assets, years). An upstream comes before its asset."""
    levels = np.empty((len(upstream), years), dtype=np.intp)
    for asset, above in enumerate(upstream):
        chances = FIRST_TRAFFIC if above < 0 else NEXT_TRAFFIC[levels[above]]
        levels[asset] = (rng.random((years, 1)) > chances.cumsum(axis=-1)[..., :-1]).sum(axis=1)
    return levels
