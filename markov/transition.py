"""One statement about a move: a mean time, a proportion or a rate, known or uncertain."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from markov.common.arrays import BoolArray, FloatArray
from markov.common.errors import ModelError
from markov.common.messages import as_text, suggestion
from markov.common.uncertain import Uncertain, Value, as_uncertain, at_percentile, check_kind
from markov.kernels.clock import rate_of, shortest_time

KINDS = ("mean_time", "proportion", "rate")
"""Where one move has values of several kinds, the earliest kind counts."""

MOST_PHASES = 20

# In steps. A longer draw, which only an unbounded distribution gives, counts as this.
_LONGEST = 1e15


@dataclass(frozen=True)
class Transition:
    """How long it takes from `source` to `target`, or how many make that move.

    kind: `mean_time` in years; `proportion`: `value / out_of` move within `over` years, which is
        one step by default; or `rate`: moves a year, for an asset in `source`.
    given: the covariate levels under which it holds, such as `{"load": "heavy"}`.
    label: the id of the elicited item that gives the value, if one does.
    phases: with k of them, the time in `source` keeps its mean, and its variance shrinks about
        k-fold (an Erlang distribution). One phase has no memory: a move is as likely in the first
        year as in the fiftieth.

    >>> Transition("good", "poor", 20, phases=4).median
    20.0
    """

    source: str
    target: str
    value: Value
    kind: str = "mean_time"
    given: Mapping[str, str] = field(default_factory=dict)
    out_of: float = 1.0
    over: float | None = None
    label: str | None = None
    phases: int = 1

    def __post_init__(self) -> None:
        vars(self).update(source=as_text(self.source), target=as_text(self.target))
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
        if self.phases not in range(1, MOST_PHASES + 1):
            what = f"The move from {self} has {self.phases} phases."
            raise ModelError(what, f"Give a whole number from 1 to {MOST_PHASES}.")
        if self.phases > 1 and self.kind == "proportion":
            raise ModelError(
                f"The proportion from {self} has phases, so it would change with the time in the "
                "state.",
                "Give the move as a mean time.",
            )
        vars(self).update(phases=int(self.phases))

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
        shortest = shortest_time(step, clock) * self.phases
        if self.is_time:
            return shortest, step * _LONGEST
        return 0.0, self.out_of * ((self.over or 1) / shortest if self.kind == "rate" else 1)

    def check(self, step: float, clock: str) -> None:
        """Refuse a value that no chain can have. An uncertain one is judged by its median."""
        median, (least, most) = self.median, self.limits(step, clock)
        if self.kind == "proportion":
            self._check_proportion(clock)
            return
        what = f"The {self.kind.replace('_', ' ')} from {self} is {median:g}"
        if self.is_uncertain:
            what += " at its median"
        if self.is_time and not 0 < median < math.inf:
            raise ModelError(f"{what}.", "Give a number of years above 0.")
        if not 0 <= median < math.inf:
            raise ModelError(f"{what}.", "Give a number of moves a year, from 0 upward.")
        is_too_fast = median < least * (1 - 1e-9) if self.is_time else median > most
        if not is_too_fast or (self.is_uncertain and self.phases == 1):
            return
        if clock == "continuous":
            raise ModelError(f"{what}, which is as good as none.", "Merge the two states.")
        steps = "one step" if self.phases == 1 else f"{self.phases} steps, one for each phase,"
        raise ModelError(
            f"{what}, {'below' if self.is_time else 'which leaves less than'} {steps} of {step:g}.",
            "Shorten the step, or set the clock to continuous.",
        )

    def _check_proportion(self, clock: str) -> None:
        median, name = self.median, "median" if self.is_uncertain else "value"
        what = f"The {name} of the proportion from {self} is {median:g} out of {self.out_of:g}"
        if not 0 <= median <= self.out_of:
            remedy = f"Give 0 to {self.out_of:g}, or say under 'out_of' how many were asked about."
            raise ModelError(f"{what}.", remedy)
        if median == self.out_of and clock == "continuous":
            raise ModelError(
                f"{what}, which needs an infinite rate on the continuous clock.",
                "Give a smaller proportion, or a short mean time.",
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
        if self.kind == "rate":
            return values / self.out_of / (self.over or 1)
        return rate_of(values / self.out_of, self.over or step, step, clock)


def given_text(given: Mapping[str, str]) -> str:
    """Conditions as a sheet holds them: `load=heavy;salt=yes`."""
    return ";".join(f"{name}={level}" for name, level in given.items())
