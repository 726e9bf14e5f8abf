"""What a fit allows for, beyond constant rates."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from markov.common.arrays import BoolArray, FloatArray
from markov.common.errors import ModelError
from markov.common.messages import suggestion
from markov.fitting.inputs.encoding import Scale

Covariates = Iterable[str] | Mapping[str, Any]

_EFFECTS = ("shared", "each")


@dataclass(frozen=True)
class Reach:
    """The moves on which a covariate acts; each mask is (states, states).

    free: moves that get a ratio `each`, or else one for wear, one for recovery and one for repair.
    tied: sets of moves that share one ratio.
    """

    free: BoolArray
    each: bool
    tied: tuple[BoolArray, ...] = ()


@dataclass(frozen=True)
class Options:
    """The options of `fit`, checked.

    exact: (states,) whether a state's entry is recorded when it happens.
    readings: (states, states) whether a true state can get a rating.
    periods: the rising years in which rates change.
    """

    covariates: Mapping[str, Reach]
    effects: str | None
    phases: int
    exact: BoolArray
    readings: BoolArray
    periods: FloatArray

    @classmethod
    def of(
        cls,
        scale: Scale,
        covariates: Covariates = (),
        effects: str | None = None,
        phases: int = 1,
        misclassification: bool = False,
        exact: Iterable[Hashable] = (),
        periods: Iterable[float] = (),
    ) -> Self:
        if effects is not None:
            _check_effects(effects)
        if phases not in (1, 2):
            raise ModelError(f"A fit cannot have {phases} phases a state.", "Give 1 or 2.")
        if not isinstance(covariates, Mapping):
            covariates = dict.fromkeys(listed(covariates))
        reaches = {name: _reach(scale, moves, effects) for name, moves in covariates.items()}
        timed = np.zeros(len(scale.names), dtype=bool)
        for name in listed(exact):
            if scale.state(name) < 0:
                what = f"There is no state '{name}' to be timed exactly."
                raise ModelError(what, suggestion(str(name), scale.names))
            timed[scale.state(name)] = True
        readings = np.eye(len(timed), dtype=bool)
        if misclassification:
            next_worse = np.eye(len(timed), k=1, dtype=bool) & ~timed & ~timed[:, None]
            if not next_worse.any():
                raise ModelError(
                    "No rating can be a grade off, since states that are timed exactly are right.",
                    "Leave out misclassification.",
                )
            readings |= next_worse | next_worse.T
        return cls(reaches, effects, phases, timed, readings, finite_years(periods, "periods"))

    @property
    def misclassification(self) -> bool:
        return bool(self.readings.sum() > len(self.readings))

    @property
    def is_plain(self) -> bool:
        """Whether the rates of the moves are the only parameters."""
        varies = self.covariates or len(self.periods) or self.phases > 1
        return not (varies or self.misclassification)

    def years_by_period(self, since: FloatArray, until: FloatArray) -> FloatArray:
        """(periods, n) how much of each stretch of time lies in each period."""
        edges = np.concatenate([[-np.inf], self.periods, [np.inf]])[:, None]
        return np.maximum(np.minimum(until, edges[1:]) - np.maximum(since, edges[:-1]), 0)


def check_confidence(confidence: float) -> None:
    if not 0 < confidence < 1:
        raise ModelError(f"The confidence is {confidence:g}.", "Give a share, such as 0.95.")


def listed(values: Any) -> list:
    """One value stands for a list of one."""
    if values is None:
        return []
    return (
        list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    )


def finite_years(values: Any, name: str) -> FloatArray:
    """Distinct and rising."""
    try:
        years = np.unique(np.array(listed(values), dtype=float))
    except (TypeError, ValueError):
        years = np.array([np.nan])
    if not np.isfinite(years).all():
        raise ModelError(f"The {name} are {values!r}.", "Give years as numbers, such as 2010.")
    return years


def _check_effects(effects: str) -> None:
    if effects not in _EFFECTS:
        raise ModelError(f"Effects cannot be '{effects}'.", suggestion(str(effects), _EFFECTS))


def _reach(scale: Scale, moves: Any, effects: str | None) -> Reach:
    """The moves on which an effect acts.

    moves: None, `shared` or `each` for all moves; or a list of moves and of lists of moves.
    """
    nowhere = np.zeros((len(scale.names),) * 2, dtype=bool)
    if moves is None or isinstance(moves, str):
        _check_effects(moves or "shared")
        return Reach(~nowhere, (moves or effects) == "each")
    tied = tuple(scale.allowed(entry) for entry in moves if isinstance(entry[0], tuple | list))
    single = [entry for entry in moves if not isinstance(entry[0], tuple | list)]
    free = scale.allowed(single) if single or not tied else nowhere
    if np.sum([free, *tied], axis=0).max() > 1:
        raise ModelError("A covariate lists a move twice.", "Keep it in one set of moves.")
    return Reach(free, effects == "each", tied)
