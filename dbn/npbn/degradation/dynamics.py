"""Each kind of process as a linear Gaussian state. A parameter is an array with a value a draw."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import exprel

from dbn.npbn.degradation.kalman import LinearSystem, Move
from markov.common.arrays import BoolArray, FloatArray

BROWNIAN_KINDS = ("brownian", "geometric_brownian")
LAGS = tuple(f"lag_{lag}" for lag in range(1, 9))


@dataclass(frozen=True, eq=False)
class Dynamics:
    """A process at given parameters. Geometric Brownian motion is handled in logarithms.

    The state is the value, followed by the asset's own share of the drift if there is a
    `drift_sd`, or by the values of the steps before in an autoregression.
    """

    kind: str
    parameters: Mapping[str, FloatArray]

    def __getitem__(self, name: str) -> FloatArray:
        """A parameter on the scale of the state; zero if it is not given."""
        value = self.parameters.get(name, np.zeros(1))
        if self.kind != "geometric_brownian":
            return value
        if name == "drift":
            return value - self["volatility"] ** 2 / 2
        return np.log(value) if name in ("initial", "threshold") else value

    @cached_property
    def size(self) -> int:
        lags = [lag for lag, name in enumerate(LAGS, 1) if name in self.parameters]
        return max(lags, default=1 + bool(self["drift_sd"].any()))

    def system(self, first: FloatArray) -> LinearSystem:
        """The process and its measurements, as a linear system.

        first: the measurement that each asset starts from, or NaN if it starts as a new one.
        """
        measured = ~np.isnan(first)
        if self.kind not in BROWNIAN_KINDS and "initial" not in self.parameters:
            level, root = self._stationary[:2]
            mean = _stacked([level + np.zeros(first.shape)] * self.size)
            root = root.reshape(self.size, self.size, *[1] * (first.ndim - 1), -1)
            return LinearSystem(mean, root, self._move, self["noise"])
        level = np.where(measured, first, self["initial"] if "initial" in self.parameters else 0)
        spread = np.where(measured, self["noise"], self["initial_sd"])
        if self.kind in BROWNIAN_KINDS and self.size == 2:
            mean, root = _stacked([level, 0]), _square([[spread, 0], [0, self["drift_sd"]]])
        else:
            mean = _stacked([level] * self.size)
            root = _square([[spread] + [0] * (self.size - 1)] * self.size)
        return LinearSystem(mean, root, self._move, self["noise"])

    @property
    def possible(self) -> BoolArray:
        """False for an autoregression that must start stationary, but has no such state."""
        if self.kind == "autoregressive" and "initial" not in self.parameters:
            return self._stationary[2]
        return np.ones(1, dtype=bool)

    def _move(self, gap: FloatArray) -> Move:
        gap, variance = np.atleast_1d(gap), self["volatility"] ** 2
        if self.kind == "ornstein_uhlenbeck":
            change = -self["reversion"] * gap
            shift = -self["mean"] * np.expm1(change)
            return Move(np.exp(change)[None, None], shift, variance * gap * exprel(2 * change))
        if self.kind == "autoregressive":
            moving, batch = gap > 0, (self.size, self.size, *[1] * (gap.ndim - 1), -1)
            matrix = np.where(
                moving, self._companion.reshape(batch), np.eye(self.size).reshape(batch)
            )
            shift = self["mean"] * (1 - self._companion[0].sum(axis=0)) + self["drift"]
            return Move(matrix, shift * moving, variance * moving)
        matrix = np.multiply.outer(np.eye(self.size), np.ones_like(gap))
        matrix[0, 1:] = gap
        return Move(matrix, self["drift"] * gap, variance * gap)

    @cached_property
    def _companion(self) -> FloatArray:
        lags = [self[name] for name in LAGS[: self.size]]
        return _square([lags, *np.eye(self.size - 1, self.size).tolist()])

    @cached_property
    def _stationary(self) -> tuple[FloatArray, FloatArray, BoolArray]:
        """The long-run mean, a root of the covariance, and whether they exist."""
        if self.kind == "ornstein_uhlenbeck":
            root = (self["volatility"] / np.sqrt(2 * self["reversion"]))[None, None]
            return self["mean"], root, np.ones(1, dtype=bool)
        power = np.moveaxis(self._companion, -1, 0)
        stable = np.abs(np.linalg.eigvals(power)).max(axis=-1) < 1 - 1e-6
        power = power * stable[:, None, None]
        level = self["mean"] + self["drift"] / (1 - power[:, 0].sum(axis=-1))
        covariance = np.diag(np.eye(self.size)[0]) + 0 * power
        while np.abs(power).max() > 1e-9:  # Each pass doubles the number of steps that count.
            covariance, power = covariance + power @ covariance @ power.mT, power @ power
        variances, directions = np.linalg.eigh(covariance)
        root = directions * np.sqrt(np.maximum(variances, 0))[:, None]
        return level, np.moveaxis(root, 0, -1) * self["volatility"], stable


def _stacked(entries: list) -> FloatArray:
    return np.array(np.broadcast_arrays(*entries), dtype=float)


def _square(rows: list[list]) -> FloatArray:
    entries = _stacked([entry for row in rows for entry in row])
    return entries.reshape(len(rows), len(rows), *entries.shape[1:])
