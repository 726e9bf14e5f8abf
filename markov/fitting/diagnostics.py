"""How well a fitted chain describes its records: prevalence, and the Markov assumption."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc, entr

from markov.common.arrays import BoolArray, FloatArray, IntArray
from markov.fitting.likelihood import LEAST_CHANCE, advance, chances, distinct
from markov.fitting.pairs import Pairs

_FEWEST_BANDS, _MOST_BANDS, _RECORDS_A_BAND = 3, 12, 60
# The chi-square approximation needs this many assets expected to leave and to stay.
_FEWEST_EXPECTED = 5.0


def prevalence(pairs: Pairs, generator: FloatArray, allowed: BoolArray) -> dict[str, np.ndarray]:
    """Records in each state, observed and expected, in bands of time since the first record.

    Each record is forecast from its asset's first record, or latest repair, to its own time.
    Inspections often stop in a state that cannot be left, so the forecast also knows whether the
    previous record was in one. The columns have a row a band and state.
    """
    states, final = len(generator), allowed.sum(axis=1) == 0
    ended = final[pairs.before]
    origin = np.where(ended, pairs.before, pairs.origin)
    case, example = distinct(origin, pairs.since, pairs.gap)
    count, since, gap = np.bincount(case), pairs.since[example], pairs.gap[example]
    earlier = advance(np.eye(states)[origin[example]], generator, since - gap)
    earlier *= final == ended[example, None]
    earlier /= np.maximum(earlier.sum(axis=1, keepdims=True), LEAST_CHANCE)

    band = _bands(since, count)
    records = np.bincount(band, count).astype(int)
    expected = np.zeros((len(records), states))
    np.add.at(expected, band, advance(earlier, generator, gap) * count[:, None])
    return {
        "years": np.repeat(np.bincount(band, since * count) / records, states),
        "records": np.repeat(records, states),
        "state": np.tile(np.arange(states), len(records)),
        "observed": np.bincount(band[case] * states + pairs.after, minlength=expected.size),
        "expected": expected.ravel(),
    }


def memory(pairs: Pairs, generator: FloatArray) -> dict[str, np.ndarray]:
    """A score test, a row a state, of whether newcomers to it leave as readily as the settled.

    A newcomer was in another state one inspection earlier. With p the fitted chance of being found
    in another state next time, and z = 1 for a newcomer, U = sum (z - mean z)(left - p) has the
    variance sum (z - mean z)^2 p (1 - p). The mean is weighted by the derivative of p by the log
    rate of leaving, so that the error in that fitted rate drops out of U. With equal gaps this is
    Pearson's test of a two-by-two table.
    """
    states = len(generator)
    rows = np.flatnonzero(pairs.continues)
    state, gap = pairs.before[rows], pairs.gap[rows]
    newcomer, left = pairs.before[rows - 1] != state, pairs.after[rows] != state
    case, example = distinct(state, newcomer, gap)
    count, leavers = np.bincount(case), np.bincount(case, left)
    state, newcomer, gap = state[example], newcomer[example], gap[example]
    stay = np.where(generator[state, state], chances(state, state, gap, generator).clip(0, 1), 1)

    def total(values: np.ndarray) -> np.ndarray:
        """(2, states): summed over the settled, and over the newcomers."""
        return np.bincount(newcomer * states + state, values, 2 * states).reshape(2, states)

    seen, observed, expected = total(count), total(leavers), total(count * (1 - stay))
    weight = total(count * entr(stay))
    centred = np.array([[0.0], [1.0]]) - weight[1] / np.maximum(weight.sum(axis=0), LEAST_CHANCE)
    score = (centred * (observed - expected)).sum(axis=0)
    variance = (centred**2 * total(count * stay * (1 - stay))).sum(axis=0)
    chi_square = score**2 / np.where(_is_testable(seen, expected), variance, np.nan)
    return {
        "state": np.arange(states),
        "newcomers": seen[1].astype(int),
        "newcomers_left": observed[1].astype(int),
        "newcomers_expected": expected[1],
        "settled": seen[0].astype(int),
        "settled_left": observed[0].astype(int),
        "settled_expected": expected[0],
        "score": score,
        "variance": variance,
        "p_value": chdtrc(1, chi_square),
    }


def overall_p_value(tests: pd.DataFrame) -> float:
    """One test from the rows of `memory`. Those too thin to stand alone count together as one."""
    score, variance = tests["score"].to_numpy(), tests["variance"].to_numpy()
    alone = tests["p_value"].notna().to_numpy()
    thin = ~alone & (variance > 0)
    statistics = (score[alone] ** 2 / variance[alone]).tolist()
    seen, expected = (
        np.array([tests[group + end].to_numpy()[thin].sum() for group in ("settled", "newcomers")])
        for end in ("", "_expected")
    )
    if _is_testable(seen, expected):
        statistics.append(score[thin].sum() ** 2 / variance[thin].sum())
    return float(chdtrc(len(statistics), sum(statistics))) if statistics else np.nan


def _is_testable(seen: FloatArray, expected: FloatArray) -> BoolArray:
    """seen, expected: (2, ...) the settled and the newcomers, and how many should leave."""
    return np.minimum(expected, seen - expected).min(axis=0) >= _FEWEST_EXPECTED


def _bands(since: FloatArray, count: IntArray) -> IntArray:
    """Bands of time with about as many records each. Equal times share a band."""
    position, _ = pd.factorize(np.round(since / since.max(initial=0), 9), sort=True)
    counts = np.bincount(position, count)
    middles = (np.cumsum(counts) - counts / 2) / count.sum()
    bands = np.clip(count.sum() // _RECORDS_A_BAND, _FEWEST_BANDS, _MOST_BANDS)
    return np.unique((middles * bands).astype(int), return_inverse=True)[1][position]
