"""One question put to the experts."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from elicit.arrays import FloatArray, frozen
from elicit.errors import PanelError

SCALES = ("uniform", "log")


@dataclass(frozen=True)
class Item:
    """An uncertain quantity. With a `realization`, its true value, it is a seed item.

    `lower` and `upper` are values that the quantity cannot pass. An item on the log scale is
    handled wholly in logarithms, and there a bound of 0 is no bound. `question` and `unit` are
    what the experts read, and `number` is the question's number on their form.

    >>> Item("span", realization=31, lower=0, question="How long is the main span?").is_seed
    True
    """

    id: str
    scale: str = "uniform"
    realization: float | None = None
    lower: float | None = None
    upper: float | None = None
    question: str = ""
    unit: str = ""
    number: int | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        for name in ("realization", "lower", "upper"):
            value = float(frozen(getattr(self, name)))
            object.__setattr__(self, name, None if math.isnan(value) else value)
        object.__setattr__(self, "id", str(self.id))
        if self.scale not in SCALES:
            raise PanelError(f"Item {self.id} has the scale {self.scale!r}.", "Use uniform or log.")
        lower, upper = self.bounds
        if lower >= upper:
            raise PanelError(
                f"The bounds of item {self.id} leave no room: {lower:g} to {upper:g}.",
                "Put the lower bound below the upper one.",
            )
        if self.realization is not None:
            self.check(self.realization, f"The realization of item {self.id}")

    @property
    def is_seed(self) -> bool:
        return self.realization is not None

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and greatest possible values; infinite, or 0 on the log scale, if unbounded."""
        if self.scale == "log":
            return max(self.lower or 0.0, 0.0), self.upper or math.inf
        return (
            -math.inf if self.lower is None else self.lower,
            math.inf if self.upper is None else self.upper,
        )

    def check(self, values: ArrayLike, subject: str) -> None:
        """Refuse values that this item cannot take. NaN passes, as a blank."""
        values = np.asarray(values, dtype=float)
        lower, upper = self.bounds
        if np.isinf(values).any():
            raise PanelError(f"{subject} is infinite.", "Give a finite number.")
        if self.scale == "log" and (values <= 0).any():
            raise PanelError(
                f"{subject} is zero or less, on a log scale.",
                "Give a positive number, or use the uniform scale.",
            )
        if ((values < lower) | (values > upper)).any():
            raise PanelError(
                f"{subject} lies outside the bounds {lower:g} to {upper:g}.",
                "Correct the number or the bounds.",
            )

    def to_scale(self, values: ArrayLike) -> FloatArray:
        """Values on the item's own scale: their logarithms if that is the log scale."""
        values = np.asarray(values, dtype=float)
        with np.errstate(divide="ignore"):
            return np.log(values) if self.scale == "log" else values

    def from_scale(self, points: FloatArray, stated: ArrayLike = ()) -> FloatArray:
        """The inverse of `to_scale`, which gives back the bounds and `stated` to the last digit."""
        if self.scale != "log":
            return points
        exact = np.unique(np.append(np.asarray(stated, dtype=float), self.bounds))
        exact = exact[~np.isnan(exact)]
        scaled = self.to_scale(exact)
        nearest = np.searchsorted(scaled, points).clip(max=len(exact) - 1)
        return np.where(scaled[nearest] == points, exact[nearest], np.exp(points))
