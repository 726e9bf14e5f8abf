"""Filtering, smoothing and simulating a linear Gaussian state, for many draws at once.

A state is (k, ...) and a covariance (k, k, ...); the trailing axes are a batch, and broadcast.
The first component is the one that is measured, and the only one that new randomness enters.
No matrix is inverted, so exact measurements and variances of zero need no special care.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from markov.common.arrays import FloatArray

_NONE = np.zeros(1)


class Move(NamedTuple):
    """The state is multiplied by `matrix`; its first component gains a normal amount."""

    matrix: FloatArray
    shift: FloatArray
    variance: FloatArray


@dataclass(frozen=True, eq=False)
class LinearSystem:
    """It starts at `mean + root @ standard normals`, and is measured with the sd `noise`."""

    mean: FloatArray
    root: FloatArray
    move: Callable[[FloatArray], Move]
    noise: FloatArray


class Filtered(NamedTuple):
    """The state given the measurements so far. Without one here, `precision` is zero."""

    matrix: FloatArray
    mean: FloatArray
    covariance: FloatArray
    gain: FloatArray
    innovation: FloatArray
    precision: FloatArray


def forward(system: LinearSystem, gaps: FloatArray, values: FloatArray) -> Iterator[Filtered]:
    """Runs the Kalman filter, one time after another.

    gaps, values: (times, ...) the time since the one before, and the measurement or NaN.
    """
    mean, covariance = system.mean, _product(system.root, system.root.swapaxes(0, 1))
    for gap, value in zip(gaps, values, strict=True):
        matrix, shift, variance = system.move(gap)
        mean = _with_first(_apply(matrix, mean), shift)
        covariance = _with_first(_sandwich(matrix, covariance), variance, 2)
        seen = ~np.isnan(value)
        if not seen.any():
            yield Filtered(matrix, mean, covariance, _NONE, _NONE, _NONE)
            continue
        total = covariance[0, 0] + system.noise**2
        precision = (seen & (total > 0)) / np.where(total > 0, total, 1)
        innovation, gain = np.where(seen, value - mean[0], 0), covariance[0] * precision
        first = covariance[0] * np.where(seen, system.noise**2 * precision, 1)
        mean, covariance = mean + gain * innovation, covariance - gain[:, None] * covariance[0]
        covariance[0] = covariance[:, 0] = first  # Exactly zero after an exact measurement.
        yield Filtered(matrix, mean, covariance, gain, innovation, precision)


def log_likelihood(system: LinearSystem, gaps: FloatArray, values: FloatArray) -> FloatArray:
    """Of the measurements, up to a constant."""
    total = np.zeros(())
    for step in forward(system, gaps, values):
        scale = np.log(np.where(step.precision > 0, step.precision, 1))
        total = total + 0.5 * (scale - step.innovation**2 * step.precision)
    return total


def smooth(
    system: LinearSystem, gaps: FloatArray, values: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Given all measurements: the mean (times, k, ...), and the first component's variance.

    The backward pass is Bryson and Frazier's.
    """
    steps = list(forward(system, gaps, values))
    means, variances = [step.mean for step in steps], [step.covariance[0, 0] for step in steps]
    adjoint, information = 0 * steps[-1].mean, 0 * steps[-1].covariance
    measured = np.flatnonzero(~np.isnan(values).reshape(len(values), -1).all(axis=1))
    for at in range(measured.max(initial=-1), -1, -1):
        step = steps[at]
        means[at] = step.mean + _apply(step.covariance, adjoint)
        explained = np.sum(step.covariance[0] * _apply(information, step.covariance[0]), axis=0)
        variances[at] = np.maximum(variances[at] - explained, 0)
        if step.precision.any():
            kept = np.eye(len(adjoint))[..., None] + np.zeros_like(step.gain)
            kept[0] -= step.gain
            adjoint = _with_first(_apply(kept, adjoint), step.innovation * step.precision)
            information = _with_first(_sandwich(kept, information), step.precision, 2)
        back = step.matrix.swapaxes(0, 1)
        adjoint, information = _apply(back, adjoint), _sandwich(back, information)
    return np.array(np.broadcast_arrays(*means)), np.array(np.broadcast_arrays(*variances))


def simulate(
    system: LinearSystem, gaps: FloatArray, values: FloatArray, normals: Iterator[FloatArray]
) -> FloatArray:
    """States (times, k, paths) given the measurements. `normals` yields arrays (paths,).

    This is Durbin and Koopman's simulation smoother: an unconditional path is corrected by the
    smoothed mean of the true measurements, less that of its simulated ones.
    """
    start = [
        next(normals) if column.any() else np.zeros(1) for column in system.root.swapaxes(0, 1)
    ]
    state = system.mean + _apply(system.root, np.array(np.broadcast_arrays(*start)))
    states, readings = [], []
    for gap, value in zip(gaps, values, strict=True):
        matrix, shift, variance = system.move(gap)
        innovation = np.sqrt(variance) * next(normals) if gap > 0 else 0
        states.append(state := _with_first(_apply(matrix, state), shift + innovation))
        error = np.nan if np.isnan(value) else system.noise.any() and system.noise * next(normals)
        readings.append(state[0] + error)
    free, simulated = (np.array(np.broadcast_arrays(*parts)) for parts in (states, readings))
    if np.isnan(values).all():
        return free
    return free + smooth(system, gaps, values)[0] - smooth(system, gaps, simulated)[0]


def _apply(matrix: FloatArray, vector: FloatArray) -> FloatArray:
    return np.einsum("ij...,j...->i...", matrix, vector)


def _product(left: FloatArray, right: FloatArray) -> FloatArray:
    return np.einsum("ij...,jk...->ik...", left, right)


def _sandwich(matrix: FloatArray, middle: FloatArray) -> FloatArray:
    return _product(_product(matrix, middle), matrix.swapaxes(0, 1))


def _with_first(state: FloatArray, amount: FloatArray, rank: int = 1) -> FloatArray:
    """Adds to the first entry of a new vector (rank 1) or matrix (rank 2), in place if it fits."""
    first = state[(0,) * rank] + amount
    if first.shape != state.shape[rank:]:
        state = state + np.zeros(first.shape)
    state[(0,) * rank] = first
    return state
