"""Quasi-Monte Carlo draws, in a few independent replicates whose spread gives the error.

Draw `i` belongs to replicate `i % REPLICATES`, and the first 2**k draws are balanced for any k.
"""

import numpy as np
from scipy.stats import qmc

from markov.common.arrays import FloatArray

REPLICATES = 4

Seed = np.random.Generator | int


def generator(rng: Seed | None) -> np.random.Generator:
    """A caller's own generator, or a new one from their seed, which is 0 if there is none."""
    return np.random.default_rng(0 if rng is None else rng)


def sobol(count: int, dimensions: int, rng: np.random.Generator) -> FloatArray:
    """(count, dimensions) scrambled Sobol points inside the unit cube; count is a power of 2."""
    return qmc.Sobol(dimensions, rng=rng).random(count) + 2.0**-31


def uniforms(count: int, dimensions: int, rng: Seed) -> FloatArray:
    """(count, dimensions), the replicates taking turns."""
    rng = generator(rng)  # A bare seed would make the replicates equal, and their spread zero.
    replicates = [sobol(count // REPLICATES, dimensions, rng) for _ in range(REPLICATES)]
    return np.stack(replicates, axis=1).reshape(count, dimensions)


def power_of_two(wanted: float, least: int, most: int) -> int:
    """The greatest power of two that is no more than `wanted`, within the limits."""
    return 1 << (int(min(max(wanted, least), most)).bit_length() - 1)


def by_replicate(values: FloatArray) -> FloatArray:
    """(..., draws) to each replicate's mean, (..., replicates). One draw is one replicate."""
    draws = values.shape[-1]
    if draws == 1:
        return values
    share = np.tile(np.eye(REPLICATES), (draws // REPLICATES, 1)) * REPLICATES / draws
    return (values.reshape(-1, draws) @ share).reshape(*values.shape[:-1], REPLICATES)


def standard_error(replicates: FloatArray) -> FloatArray:
    """The standard error of the mean over the last axis."""
    if replicates.shape[-1] == 1:
        return np.zeros(replicates.shape[:-1])
    return replicates.std(axis=-1, ddof=1) / np.sqrt(replicates.shape[-1])


def band(values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The 5% and 95% quantiles over the last axis. Sorting is quicker here than `np.quantile`."""
    ordered, draws = np.sort(values, axis=-1), values.shape[-1]
    ends = []
    for level in (0.05, 0.95):
        below, part = divmod(max(level * draws - 0.5, 0), 1)
        low, high = ordered[..., int(below)], ordered[..., min(int(below) + 1, draws - 1)]
        ends.append(low + part * (high - low))
    return ends[0], ends[1]
