"""The step in which an asset first reaches the worst state, however long that takes."""

import numpy as np

from markov.common.arrays import FloatArray

LEVELS = (0.05, 0.5, 0.95)
MOST_DOUBLINGS = 40
NEGLIGIBLE = 1e-13


def first_passage(waiting: FloatArray, remaining: FloatArray, matrix: FloatArray) -> FloatArray:
    """(n, 4): the mean and the quantiles of that step, over all draws. Infinite if it never comes.

    waiting: (T, n) the chance that it has not come yet.
    remaining: (S, n, D) the last of those by draw, and by state other than the worst.
    matrix: (S, S, n or 1, D) among those states, of every step after the last.
    """
    powers = _doublings(matrix)

    # (1 + Q)(1 + Q^2)(1 + Q^4)... is the sum of all powers of Q.
    steps_left = np.ones(matrix.shape[1:])
    for power in powers:
        steps_left += np.einsum("ijnd,jnd->ind", power, steps_left)
    never = _total(_move(remaining, powers[-1])) > 1e-9
    results = [np.where(never, np.inf, waiting[:-1].sum(axis=0) + _total(remaining * steps_left))]

    for level in LEVELS:
        short = waiting > 1 - level + 1e-12
        steps, state = short.sum(axis=0).astype(float), remaining
        if short[-1].any():
            for doubling, power in reversed(list(enumerate(powers))):
                moved = _move(state, power)
                still = short[-1] & (_total(moved) > 1 - level + 1e-12)
                state = np.where(still[:, None], moved, state)
                steps += still * 2.0**doubling
        results.append(np.where(steps >= 2.0 ** (MOST_DOUBLINGS - 1), np.inf, steps))
    return np.column_stack(results)


def _doublings(matrix: FloatArray) -> list[FloatArray]:
    """Q, Q^2, Q^4 and so on, until nothing is left."""
    powers = [matrix]
    while len(powers) < MOST_DOUBLINGS and powers[-1].max() > NEGLIGIBLE:
        powers.append(np.einsum("ijnd,jknd->iknd", powers[-1], powers[-1]))
    return powers


def _move(state: FloatArray, matrix: FloatArray) -> FloatArray:
    return np.einsum("ind,ijnd->jnd", state, matrix)


def _total(state: FloatArray) -> FloatArray:
    return state.sum(axis=0).mean(axis=-1)
