"""The distribution of an expert or a decision maker for one item."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from elicit.arrays import FloatArray, frozen
from elicit.errors import PanelError
from elicit.inputs.frames import at_levels
from elicit.inputs.item import SCALES, Item
from elicit.kernels import ranges


@dataclass(frozen=True, eq=False, repr=False)
class Distribution:
    """Uniform, or log-uniform, between neighbouring `values`; used as a frozen SciPy distribution.

    `probabilities` is the distribution function at `values`, from 0 to 1.

    >>> life = Distribution.from_quantiles([0.05, 0.5, 0.95], [10, 20, 40], scale="log")
    >>> float(life.ppf(0.5))
    20.0
    """

    values: FloatArray
    probabilities: FloatArray
    scale: str = "uniform"

    def __post_init__(self) -> None:
        values, probabilities = frozen(self.values), frozen(self.probabilities)
        object.__setattr__(self, "values", values)
        object.__setattr__(self, "probabilities", probabilities)
        if not (
            self.scale in SCALES
            and values.shape == probabilities.shape == (values.size,)
            and np.isfinite(values).all()
            and (np.diff(values) > 0).all()
            and (np.diff(probabilities) >= 0).all()
            and (*probabilities[:1], *probabilities[-1:]) == (0, 1)
            and (self.scale == "uniform" or values[0] > 0)
        ):
            raise PanelError(
                "These values and probabilities are no distribution on a uniform or log scale.",
                "Give finite rising values, with probabilities that rise from 0 to 1.",
            )

    @classmethod
    def from_quantiles(
        cls,
        levels: ArrayLike,
        values: ArrayLike,
        scale: str = "uniform",
        overshoot: float = 0.1,
        lower: float | None = None,
        upper: float | None = None,
    ) -> Self:
        """The distribution of a lone expert who gives these quantiles.

        It reaches `overshoot` times their span beyond the outer ones, but not past `lower` or
        `upper`. Equal quantiles are moved apart by a ten-thousandth of that range.
        """
        levels = frozen(levels)
        values = frozen(at_levels(values, levels))
        item = Item("of these quantiles", scale, None, lower, upper)
        ranges.check_levels(levels)
        ranges.check_overshoot(overshoot)
        if values.shape != levels.shape or np.isnan(values).any() or (np.diff(values) < 0).any():
            raise PanelError(
                f"The quantiles are {values.tolist()}.",
                f"Give a number for each of the {levels.size} levels, from low to high.",
            )
        item.check(values, "A quantile")
        quantiles, bounds = item.to_scale([[values]]), item.to_scale([item.bounds])
        span = ranges.intrinsic_ranges(quantiles, np.array([np.nan]), bounds, overshoot)
        knots = ranges.separate_ties(ranges.with_ends(quantiles, span))[0, 0]
        return cls(item.from_scale(knots, values), ranges.knot_probabilities(levels), scale)

    def cdf(self, x: ArrayLike) -> Any:
        inside = np.clip(x, *self.support())
        return np.interp(self._to_scale(inside), self._to_scale(self.values), self.probabilities)

    def sf(self, x: ArrayLike) -> Any:
        return 1 - self.cdf(x)

    def ppf(self, q: ArrayLike) -> Any:
        q = np.asarray(q, dtype=float)
        knots = self._to_scale(self.values)
        points = np.interp(q, self.probabilities, knots, left=np.nan, right=np.nan)
        if self.scale == "uniform":
            return points
        # Stepping from the knot below returns a stated quantile to the last digit.
        below = np.searchsorted(knots, points, side="right") - 1
        return np.minimum(self.values[below] * np.exp(points - knots[below]), self.values[-1])

    def isf(self, q: ArrayLike) -> Any:
        return self.ppf(1 - np.asarray(q, dtype=float))

    def pdf(self, x: ArrayLike) -> Any:
        x = np.asarray(x, dtype=float)
        inside = np.clip(x, *self.support())
        heights = np.diff(self.probabilities) / self._widths()
        piece = np.searchsorted(self.values[1:-1], inside, side="right")
        density = heights[piece] / inside if self.scale == "log" else heights[piece]
        return np.where(np.isnan(x), np.nan, density * (x == inside))[()]

    def logpdf(self, x: ArrayLike) -> Any:
        with np.errstate(divide="ignore"):
            return np.log(self.pdf(x))

    def rvs(
        self,
        size: int | tuple[int, ...] | None = None,
        random_state: np.random.Generator | int | None = None,
    ) -> Any:
        return self.ppf(np.random.default_rng(random_state).random(size))

    def support(self) -> tuple[float, float]:
        return float(self.values[0]), float(self.values[-1])

    def interval(self, confidence: float) -> tuple[float, float]:
        return float(self.ppf((1 - confidence) / 2)), float(self.ppf((1 + confidence) / 2))

    def median(self) -> float:
        return float(self.ppf(0.5))

    def mean(self) -> float:
        return float(np.diff(self.probabilities) @ self._piece_moments()[0])

    def var(self) -> float:
        means, variances = self._piece_moments()
        return float(np.diff(self.probabilities) @ (variances + (means - self.mean()) ** 2))

    def std(self) -> float:
        return float(np.sqrt(self.var()))

    def __repr__(self) -> str:
        low, middle, high = self.ppf([0.05, 0.5, 0.95])
        return f"Distribution(5%: {low:.4g}, 50%: {middle:.4g}, 95%: {high:.4g}, {self.scale})"

    def _to_scale(self, x: FloatArray) -> FloatArray:
        return np.log(x) if self.scale == "log" else x

    def _widths(self) -> FloatArray:
        steps = np.diff(self.values)
        return np.log1p(steps / self.values[:-1]) if self.scale == "log" else steps

    def _piece_moments(self) -> tuple[FloatArray, FloatArray]:
        """The mean and variance within each piece."""
        starts, widths = self.values[:-1], self._widths()
        if self.scale == "uniform":
            return starts + widths / 2, widths**2 / 12
        means = starts * exprel(widths)
        # The closed form cancels in a narrow piece, where its first term serves.
        spread = np.where(widths < 1e-3, widths**2 / 12, widths / 2 / np.tanh(widths / 2) - 1)
        return means, means**2 * spread
