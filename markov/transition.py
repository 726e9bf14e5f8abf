"""One statement about a move: a mean time or a proportion, known or uncertain."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from markov.common.arrays import BoolArray, FloatArray
from markov.common.errors import ModelError
from markov.common.messages import suggestion
from markov.common.uncertain import Uncertain, Value, as_uncertain, at_percentile, check_kind
from markov.kernels.clock import rate_of, shortest_time

KINDS = ("mean_time", "proportion")

# In steps. A longer draw, which only an unbounded distribution gives, counts as this.
_LONGEST = 1e15


@dataclass(frozen=True)
class Transition:
    """How long it takes from `source` to `target`, or how many make that move.

    kind: `mean_time` in years, or `proportion`: `value / out_of` move within `over` years, which
        is one step by default.
    given: the covariate levels under which it holds, such as `{"load": "heavy"}`.
    label: the id of the elicited item that gives the value, if one does.
    """

    source: str
    target: str
    value: Value
    kind: str = "mean_time"
    given: Mapping[str, str] = field(default_factory=dict)
    out_of: float = 1.0
    over: float | None = None
    label: str | None = None

    def __post_init__(self) -> None:
        vars(self).update(source=str(self.source), target=str(self.target))
        vars(self).update(value=as_uncertain(self.value))
        if self.kind not in KINDS:
            raise ModelError(f"There is no kind '{self.kind}'.", suggestion(str(self.kind), KINDS))
        if self.source == self.target:
            raise ModelError(
                f"This transition leads from '{self.source}' to itself.",
                "Leave it out: the chance to stay follows from the moves.",
            )
        if not isinstance(self.given, Mapping):
            raise ModelError(
                f"The conditions are {self.given!r}.", "Give a dict, such as {'load': 'heavy'}."
            )
        check_kind(self.value, f"The value of {self}")
        for name, number in (("out_of", self.out_of), ("over", self.over)):
            if number is not None and not 0 < number < math.inf:
                raise ModelError(f"The '{name}' of {self} is {number:g}.", "Give a number above 0.")

    def __str__(self) -> str:
        move = f"'{self.source}' to '{self.target}'"
        return f"{move} given {given_text(self.given)}" if self.given else move

    @property
    def is_uncertain(self) -> bool:
        """Whether the value is a distribution."""
        return isinstance(self.value, Uncertain)

    @property
    def is_time(self) -> bool:
        """Whether the value is a mean time, which falls as the move gets likelier."""
        return self.kind == "mean_time"

    @property
    def median(self) -> float:
        """The value, or its median, as it was stated."""
        return float(at_percentile(self.value, 0.5))

    def limits(self, step: float, clock: str) -> tuple[float, float]:
        """The least and the greatest value that a chain can take."""
        if not self.is_time:
            return 0.0, self.out_of
        return shortest_time(step, clock), step * _LONGEST

    def check(self, step: float, clock: str) -> None:
        """Refuse a value that no chain can have. An uncertain one is judged by its median."""
        median, (least, most) = self.median, self.limits(step, clock)
        name = "median" if self.is_uncertain else "value"
        if not self.is_time:
            what = f"The {name} of the proportion from {self} is {median:g} out of {most:g}"
            if not least <= median <= most:
                remedy = f"Give 0 to {most:g}, or say under 'out_of' how many were asked about."
                raise ModelError(f"{what}.", remedy)
            if median == most and clock == "continuous":
                raise ModelError(
                    f"{what}, which needs an infinite rate on the continuous clock.",
                    "Give a smaller proportion, or a short mean time.",
                )
            return
        what = f"The mean time from {self} is {median:g}{' at its median' * self.is_uncertain}"
        if not 0 < median < math.inf:
            raise ModelError(f"{what}.", "Give a number of years above 0.")
        if median < least * (1 - 1e-9) and not self.is_uncertain:
            if clock == "continuous":
                raise ModelError(f"{what}, which is as good as none.", "Merge the two states.")
            raise ModelError(
                f"{what}, below one step of {step:g}.",
                "Shorten the step, or set the clock to continuous.",
            )

    def draw(
        self, percentiles: FloatArray, step: float, clock: str
    ) -> tuple[FloatArray, BoolArray]:
        """The value at each percentile, kept within its limits, and where that changed it."""
        stated = at_percentile(self.value, percentiles)
        if np.isnan(stated).any():
            raise ModelError(
                f"The distribution for {self} gives no number.", "Check its parameters."
            )
        kept = np.clip(stated, *self.limits(step, clock))
        return kept, (kept != stated) & self.is_uncertain

    def rate(self, values: FloatArray, step: float, clock: str) -> FloatArray:
        """The rate of the move at these values, were it the only way out of its state."""
        if self.is_time:
            return 1 / values
        return rate_of(values / self.out_of, self.over or step, step, clock)


def given_text(given: Mapping[str, str]) -> str:
    """Conditions as a sheet holds them: `load=heavy;salt=yes`."""
    return ";".join(f"{name}={level}" for name, level in given.items())
