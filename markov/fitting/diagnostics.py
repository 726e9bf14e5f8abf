"""How well a fitted chain describes its records: prevalence, and the Markov assumption."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc, entr

from markov.common.arrays import BoolArray, FloatArray, IntArray
from markov.fitting.estimation.estimate import Estimate
from markov.fitting.estimation.sequences import Steps
from markov.fitting.estimation.spans import NO_JUMP
from markov.fitting.inputs.histories import Link
from markov.kernels.forward_backward import LEAST_CHANCE

_FEWEST_BANDS, _MOST_BANDS, _RECORDS_A_BAND = 3, 12, 60
# The chi-square approximation needs this many assets expected to leave and to stay.
_FEWEST_EXPECTED = 5.0


class Outcomes(NamedTuple):
    """How each pair of records ended, and what the fit expected; each field (pairs,).

    Pairs that end in an exactly timed move are left out, since their end is no matter of chance.
    """

    state: IntArray  # at the first record
    change: IntArray  # grades lost by the second
    stay: FloatArray  # the chance of no change, given the history so far
    worsen: FloatArray  # and of a worse rating
    weight: FloatArray
    since: FloatArray  # the year of the first record
    gap: FloatArray
    continues: BoolArray  # the first record ends a pair too
    arrival: IntArray  # grades lost on the way to the first record; 0 after a recorded repair
    repeats: IntArray  # how many records before the first one, in a row, have its rating
    arrived: BoolArray  # those began with a change of rating, not with the history


def outcomes(estimate: Estimate) -> Outcomes:
    histories, steps = estimate.histories, estimate.rough.steps
    chances = _given_timing(estimate, steps, estimate.chances)
    timely = steps.jump == NO_JUMP
    row, chances = steps.row[timely], chances[timely]
    state, change = histories.state[row - 1], histories.state - histories.before
    changes = histories.opens | (change != 0)
    changed = np.maximum.accumulate(np.arange(len(histories)) * changes)[row - 1]
    return Outcomes(
        state=state,
        change=change[row],
        stay=chances[np.arange(len(row)), state].clip(0, 1),
        worsen=(chances * (np.arange(chances.shape[1]) > state[:, None])).sum(axis=1),
        weight=histories.weight[row],
        since=histories.year[row - 1],
        gap=histories.gap[row],
        continues=_continues(steps)[timely],
        arrival=(change * (histories.link <= Link.IMPROVED))[row - 1],
        repeats=row - 1 - changed,
        arrived=~histories.opens[changed],
    )


def prevalence(estimate: Estimate) -> dict[str, np.ndarray]:
    """Records in each state, observed and expected, in bands of time since the first record.

    Each record is forecast from its asset's first record, or latest repair, to its own time.
    Inspections often stop in a state that cannot be left, so the forecast also knows whether the
    previous record was in one. The columns have a row a band and state.
    """
    steps, year, emission = estimate.rough.steps, estimate.histories.year, estimate.emission
    final = (estimate.parameters.allowed.sum(axis=1) == 0) & (not estimate.rough.repairs)
    states, opens = len(final), ~_continues(steps)
    blinded = steps._replace(opens=opens, seen=np.where(final[steps.seen], steps.seen, states))
    likelihoods = np.column_stack([emission, emission @ ~final])
    chances, _ = estimate.rough.beliefs(estimate.logs, (blinded, likelihoods))
    chances = _given_timing(estimate, steps, chances)
    since = year[steps.row] - year[np.maximum.accumulate(steps.row * opens) - 1]

    band = _bands(since, steps.weight)
    records = np.bincount(band, steps.weight)
    expected = np.transpose([np.bincount(band, steps.weight * column) for column in chances.T])
    observed = np.bincount(band * states + steps.seen, steps.weight, expected.size)
    return {
        "years": np.repeat(np.bincount(band, since * steps.weight) / records, states),
        "records": np.repeat(records, states).astype(int),
        "state": np.tile(np.arange(states), len(records)),
        "observed": observed.astype(int),
        "expected": expected.ravel().astype(float),
    }


def memory(pairs: Outcomes, states: int) -> dict[str, np.ndarray]:
    """A score test, a row a state, of whether newcomers to it leave as readily as the settled.

    A newcomer was in another state one inspection earlier. With p the fitted chance of being found
    in another state next time, and z = 1 for a newcomer, U = sum (z - mean z)(left - p) has the
    variance sum (z - mean z)^2 p (1 - p). The mean is weighted by the derivative of p by the log
    rate of leaving, so that the error in that fitted rate drops out of U. With equal gaps this is
    Pearson's test of a two-by-two table.
    """
    count, stay = pairs.weight * pairs.continues, pairs.stay
    leavers, cell = count * (pairs.change != 0), (pairs.repeats == 0) * states + pairs.state

    def total(values: np.ndarray) -> np.ndarray:
        """(2, states): summed over the settled, and over the newcomers."""
        return np.bincount(cell, values, 2 * states).reshape(2, states)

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
    """Whether there are enough records for the test.

    seen, expected: (2, ...) the settled and the newcomers, and how many should leave.
    """
    return np.minimum(expected, seen - expected).min(axis=0) >= _FEWEST_EXPECTED


def _bands(since: FloatArray, count: FloatArray) -> IntArray:
    """Bands of time with about as many records each. Equal times share a band."""
    position, _ = pd.factorize(np.round(since / since.max(initial=0), 9), sort=True)
    counts = np.bincount(position, count)
    middles = (np.cumsum(counts) - counts / 2) / count.sum()
    bands = np.clip(count.sum() // _RECORDS_A_BAND, _FEWEST_BANDS, _MOST_BANDS)
    return np.unique((middles * bands).astype(int), return_inverse=True)[1][position]


def _given_timing(estimate: Estimate, steps: Steps, chances: FloatArray) -> FloatArray:
    """(steps, states) of each rating, given whether the record is that of an exactly timed move."""
    chances = chances * ((steps.jump == NO_JUMP)[:, None] | _ends_jumps(estimate, steps))
    return chances / np.maximum(chances.sum(axis=1, keepdims=True), LEAST_CHANCE)


def _ends_jumps(estimate: Estimate, steps: Steps) -> BoolArray:
    """(steps, states): an entry is into a state that is timed exactly, and a repair into any."""
    exact = estimate.parameters.options.exact
    return exact == exact[estimate.histories.state[steps.row], None]


def _continues(steps: Steps) -> BoolArray:
    return np.diff(steps.row, prepend=-1) == 1
