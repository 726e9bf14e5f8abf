"""Forward-backward (Rabiner 1989) for many sequences of unequal length, on plain arrays.

The sequences are sorted longest first, and their N steps are packed: all first steps, then all
second ones, and so on. `counts[k]` sequences have a step k. Each step has a matrix of its own, so
gaps may be irregular, and the W states may stand for different ones from step to step.
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from markov.common.arrays import FloatArray

LEAST_CHANCE = 1e-250
"""A smaller chance counts as none, which keeps reciprocals far from overflow."""


class Filtered(NamedTuple):
    """Beliefs (W, N) given a sequence so far, and each observation's chance (N,) given the past."""

    before: FloatArray  # before the step
    predicted: FloatArray  # after the move
    after: FloatArray  # after the move and the observation
    chances: FloatArray


def forward(
    starts: FloatArray, matrices: FloatArray, likelihoods: FloatArray, counts: Sequence[int]
) -> Filtered:
    """The forward pass over sequences of observations of a hidden chain.

    starts: (W, sequences). matrices: (W, W, N). likelihoods: (W, N) of each observation.
    """
    before, predicted, after = np.empty((3, *likelihoods.shape))
    chances, belief = np.empty(likelihoods.shape[1]), starts
    for step in _steps(counts):
        before[:, step] = belief = belief[:, : step.stop - step.start]
        belief = np.einsum("in,ijn->jn", belief, matrices[..., step], out=predicted[:, step])
        belief = belief * likelihoods[:, step]
        chance = belief.sum(axis=0, out=chances[step])
        belief = np.divide(belief, np.maximum(chance, LEAST_CHANCE), out=after[:, step])
    return Filtered(before, predicted, after, chances)


def backward(
    filtered: Filtered, matrices: FloatArray, likelihoods: FloatArray, counts: Sequence[int]
) -> tuple[FloatArray, FloatArray]:
    """The derivatives of the log likelihood by `starts` (W, sequences) and by `predicted` (W, N).

    Times those beliefs, they are the beliefs given the whole sequence. The derivative by a step's
    matrix is the outer product of `before` and that by `predicted`.
    """
    chances = filtered.chances
    by_predicted = likelihoods * ((chances >= LEAST_CHANCE) / np.maximum(chances, LEAST_CHANCE))
    later = np.ones((len(likelihoods), 0))
    for step in reversed(_steps(counts)):
        onward = by_predicted[:, step]
        onward[:, : later.shape[1]] *= later
        later = np.einsum("ijn,jn->in", matrices[..., step], onward)
        # A state that the past rules out may be ever likelier in the light of the future.
        np.minimum(later, LEAST_CHANCE**-0.2, out=later)
    return later, by_predicted


def _steps(counts: Sequence[int]) -> list[slice]:
    return [slice(end - count, end) for count, end in zip(counts, accumulate(counts), strict=True)]
