"""The terms of a proportional-hazards chain, and how their values make its hidden generator.

Shapes: D draws, T terms, n assets or patterns of attributes, S states and H hidden states.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from markov.common.arrays import BoolArray, FloatArray, IntArray
from markov.common.errors import ModelError
from markov.common.messages import position, suggestion

RATES = ("wear", "repair")
FACTORS = ("effect", "period", "late", "drift")
KINDS = (*RATES, *FACTORS, "onset", "settled", "misread")

_MOST_MOVES_NAMED = 2
# No rate is multiplied by more than e to this power, which keeps every product finite.
_LARGEST_LOG_FACTOR = 60.0


@dataclass(frozen=True)
class Term:
    """One parameter of a `HazardChain`. Its logarithm is normal.

    kind:
        wear, repair: the rate a year of one move, for the typical asset, in the first phase of its
            state and in the latest period.
        effect: multiplies the rates by `value ** (x - centre)` for a number x, or by `value` where
            a category has this `level`.
        period: multiplies the rates before the year `level`, back to the previous period's year.
        late: multiplies the rates in the second phase of a state.
        drift: multiplies the rates of all assets. Its error is how far future rates may stray.
        onset: the rate a year from a state's first phase to its second.
        settled: the odds of the second phase at an asset's first record.
        misread: the odds of a wrong rating against the right one.
    moves: the (from, to) on which it acts. For onset and settled it is (state, state), and for
        misread (true state, rating).
    value: the median. error: the standard error of its logarithm.

    >>> Term("effect", (("good", "poor"),), 1.5, 0.1, "material", "steel").name
    'effect of material steel on good to poor'
    """

    kind: str
    moves: tuple[tuple[str, str], ...]
    value: float
    error: float = 0.0
    covariate: str = ""
    level: str | float | None = None

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise ModelError(f"There is no kind '{self.kind}'.", suggestion(str(self.kind), KINDS))
        object.__setattr__(self, "moves", tuple((str(a), str(b)) for a, b in self.moves))
        if not self.moves or (len(self.moves) > 1 and self.kind not in FACTORS):
            raise ModelError(
                f"A term of the kind '{self.kind}' has {len(self.moves)} moves.",
                "Give it one or more." if self.kind in FACTORS else "Give it one.",
            )
        if self.value < 0 or self.value == np.inf or (self.kind in FACTORS and not self.value > 0):
            raise ModelError(f"The {self.name} is {self.value:g}.", "Give a number above 0.")
        if not 0 <= self.error < np.inf:
            what = f"The error of the {self.name} is {self.error:g}."
            raise ModelError(what, "Give a number of 0 or more.")
        if self.kind == "effect" and not self.covariate:
            raise ModelError("An effect names no covariate.", "Say which attribute it is of.")
        if self.kind == "period" and (self.level is None or isinstance(self.level, str)):
            raise ModelError(
                "A period has no year.", "Give the year in which it ends as its level."
            )

    @property
    def name(self) -> str:
        """Its label in a table of correlations, such as `wear 9 to 8`."""
        if self.kind in ("onset", "settled"):
            return f"{self.kind} {self.moves[0][0]}"
        moves = ", ".join(f"{a} to {b}" for a, b in sorted(self.moves)[:_MOST_MOVES_NAMED])
        if len(self.moves) > _MOST_MOVES_NAMED:
            moves += ", ..."
        if self.kind == "effect":
            level = "" if self.level is None else f" {self.level}"
            return f"effect of {self.covariate}{level} on {moves}"
        if self.kind == "period":
            return f"period before {self.level:g} on {moves}"
        return f"{self.kind} {moves}"


@dataclass(frozen=True)
class Covariate:
    """A numerical attribute. A blank counts as the centre, and a value past a limit as that limit.

    The limits keep a ratio that was fitted on ages up to 80 from being raised to the power 150.
    """

    centre: float = 0.0
    lowest: float = -np.inf
    highest: float = np.inf


class HiddenChain:
    """The hidden states that some terms imply, and the arrays that their values (D, T) make.

    A state with an onset has two phases, which are Coxian: an asset enters the first, and may
    leave from either.

    state_of: (H,) the state of each hidden state. first: (S,) each state's first phase.
    acts: (T, H, H) the moves between hidden states on which each term acts.
    """

    def __init__(self, states: Sequence[str], terms: Sequence[Term]) -> None:
        self.kinds = np.array([term.kind for term in terms], dtype=str)
        moves = [
            np.array([[position(end, states, "state") for end in move] for move in term.moves])
            for term in terms
        ]
        self.origin, self.target = np.array([m[0] for m in moves], np.intp).reshape(-1, 2).T
        phases = 1 + np.isin(np.arange(len(states)), self.origin[self.kinds == "onset"])
        self.state_of: IntArray = np.repeat(np.arange(len(states)), phases)
        self.first: IntArray = np.cumsum(phases) - phases
        self.is_late: BoolArray = np.arange(len(self.state_of)) != self.first[self.state_of]
        self.acts = np.zeros((len(terms), len(self.state_of), len(self.state_of)))
        for term, pairs, acts in zip(terms, moves, self.acts, strict=True):
            origins, targets = pairs.T
            if ((origins == targets) != (term.kind in ("onset", "settled"))).any():
                raise ModelError(
                    f"The {term.name} has the move '{term.moves[0][0]}' to '{term.moves[0][1]}'.",
                    "Give an onset or a settled share one state twice, and others two states.",
                )
            if term.kind in ("late", "settled") and (phases[origins] < 2).any():
                what = f"The term '{term.name}' is about a state that has no second phase."
                raise ModelError(what, "Give that state an onset.")
            early, late = self.first[origins], self.first[origins] + phases[origins] - 1
            if term.kind == "onset":
                acts[early, late] = 1
            elif term.kind in RATES + FACTORS:
                acts[late, self.first[targets]] = 1
                acts[early, self.first[targets]] = term.kind != "late"
        self._factors = np.flatnonzero(np.isin(self.kinds, FACTORS))
        self._bases = np.flatnonzero(np.isin(self.kinds, (*RATES, "onset")))

    def rates(
        self, values: FloatArray, design: FloatArray, given: FloatArray | None = None
    ) -> FloatArray:
        """(D, n, H, H), with a diagonal of zeros. design: (n, T) the power of each factor.

        given: (D, S, S) rates between the states, in place of the terms of wear and repair.
        """
        size, bases, factors = len(self.state_of), self._bases, self._factors
        acts = self.acts.reshape(-1, size * size)
        if given is not None:
            bases = bases[self.kinds[bases] == "onset"]
        # A rate that is not known must not spread to the other moves as 0 * NaN.
        base = np.nan_to_num(values[:, bases]) @ acts[bases]
        base[np.isnan(values[:, bases]) @ acts[bases] > 0] = np.nan
        base = base.reshape(-1, 1, size, size)
        if given is not None:
            base[:, 0][:, :, self.first] += given[:, self.state_of]
        powers = np.log(values[:, None, factors]) * design[:, factors]
        log_factor = np.minimum(powers @ acts[factors], _LARGEST_LOG_FACTOR)
        return base * np.exp(log_factor).reshape(len(values), len(design), size, size)

    def emission(self, values: FloatArray) -> FloatArray:
        """(D, H, S) the chance of each rating."""
        odds = np.tile(np.eye(len(self.first)), (len(values), 1, 1))
        misread = self.kinds == "misread"
        odds[:, self.origin[misread], self.target[misread]] = values[:, misread]
        return (odds / odds.sum(axis=2, keepdims=True))[:, self.state_of]

    def first_phases(self, values: FloatArray) -> FloatArray:
        """(D, S, H) the chance of each hidden state at a first record, given the true state."""
        odds = np.zeros((len(values), len(self.first), len(self.state_of)))
        odds[:, np.arange(len(self.first)), self.first] = 1
        settled = self.kinds == "settled"
        odds[:, self.origin[settled], self.first[self.origin[settled]] + 1] = values[:, settled]
        return odds / odds.sum(axis=2, keepdims=True)
