"""The parameters of one class: which terms there are, what they act on, and their priors."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from markov.common.arrays import BoolArray, FloatArray, IntArray
from markov.common.errors import ModelError
from markov.fitting.inputs.attributes import Design
from markov.fitting.inputs.histories import Histories, Link
from markov.fitting.inputs.options import Options, Reach
from markov.hazard_terms import HiddenChain, Term

MOST_PARAMETERS = 1000

# Normal priors on logarithms, as mean and standard deviation. The rates of wear, their effects and
# the rating errors have none. The mean of an onset is the rate at which its state is left.
REPAIR_PRIOR = (-5.0, 2.0)
EFFECT_PRIOR = (0.0, 1.0)
PHASE_PRIOR = (0.0, 1.5)
_FIRST_STATE_SD = 2.0
_NO_PRIOR = (0.0, np.inf)
# Rates are sought between these, in moves a median gap: in effect "never" and "at once".
_LOG_RATES = (-32.0, 12.0)
_LOG_RATIOS = (-20.0, 20.0)
# A rating error is sought from this chance on, and is less likely than the right rating.
_LOG_MISREADS, _FIRST_MISREAD = (-32.0, 0.0), 0.05


class Parameters:
    """A vector of P logarithms: those of the T `terms`, and then some shares of first states.

    An effect is held for one `unit` of its covariate, which puts all parameters on one scale. With
    rating errors, the last S parameters weigh the true states at the assets' first records.

    columns: (patterns, C) ones, and the covariates. column_of: (T,) each term's column.
    of_repairs: (P,) which parameters only bear on repairs.
    hidden_repairs: whether there are repairs even if rating errors could explain every rise.
    """

    def __init__(
        self,
        states: Sequence[str],
        allowed: BoolArray,
        options: Options,
        covariates: Design,
        histories: Histories,
        attributes: pd.DataFrame,
        hidden_repairs: bool = False,
    ) -> None:
        self.states, self.allowed, self.options = tuple(states), allowed, options
        self.covariates = covariates
        self.repairs = np.tri(len(allowed), k=-1, dtype=bool) & ~allowed
        repaired = ~histories.worn & ~histories.opens
        seen = self.repairs[histories.before, histories.state][repaired].any()
        self.has_repairs = bool(seen or hidden_repairs)
        self.terms: list[Term] = []
        self._priors: list[tuple[float, float]] = []
        self._columns: dict[int, int] = {}
        self._of_repairs: list[bool] = []
        self._add_terms()
        self._add_first_states(histories)
        if len(self._priors) > MOST_PARAMETERS:
            raise ModelError(
                f"The model has {len(self._priors):,} parameters, and a fit takes "
                f"{MOST_PARAMETERS:,} at most.",
                "Share the effects among the moves, or group the levels of the covariates.",
            )

        self.chain = HiddenChain(states, self.terms)
        self.kinds = np.array([*self.chain.kinds, *["first"] * (len(self) - len(self.terms))])
        self.of_repairs = np.array(self._of_repairs)
        self.prior_mean, prior_sd = np.transpose(self._priors)
        self.precision = prior_sd**-2.0
        self.attributes, self.columns = attributes, covariates.at(attributes)
        self.column_of = np.array([self._columns.get(at, 0) for at in range(len(self.terms))])
        self.unit = np.array([1.0, *(c.unit for c in covariates.columns)])[self.column_of]
        self._period_design = np.ones((len(options.periods) + 1, len(self.terms)))
        for at in np.flatnonzero(self.kinds == "period"):
            self._period_design[:, at] = np.append(options.periods, np.inf) == self.terms[at].level
        self._set_start(histories)

    def __len__(self) -> int:
        return len(self._priors)

    def values(self, logs: FloatArray, repairs: bool) -> FloatArray:
        """(draws, T) on the natural scale. logs: (draws, P), or (P,) for one draw."""
        values = np.exp(np.atleast_2d(logs)[:, : len(self.terms)])
        return values if repairs else values * (self.chain.kinds != "repair")

    def carried_over(self, simpler: "Parameters", logs: FloatArray) -> FloatArray:
        """(P,) the logarithms of a model with fewer terms, and the start for the others."""
        known = dict(zip(simpler.terms, logs, strict=False))
        terms = [known.get(term, self.start[at]) for at, term in enumerate(self.terms)]
        return np.append(terms, logs[len(simpler.terms) :])

    def design(self, columns: FloatArray, period: IntArray | int = -1) -> FloatArray:
        """(n, T) the power of each term, for rows (n, C) like those of `columns`."""
        return columns[:, self.column_of] * self._period_design[period]

    def starts(self, logs: FloatArray) -> FloatArray:
        """(2 S, H) the hidden state given the rating: at a first record, and after a repair.

        An asset has not just arrived at its first record. After a repair it has, and the rating
        is taken as right.
        """
        values = self.values(logs, repairs=True)
        shares = self.chain.first_phases(values)[0].sum(axis=0)
        if len(self) > len(self.terms):
            shares *= np.exp(logs[len(self.terms) :])[self.chain.state_of]
            first = self.chain.emission(values)[0].T * shares
        else:
            first = (self.chain.state_of == np.arange(len(self.states))[:, None]) * shares
        fresh = np.eye(len(shares))[self.chain.first]
        return np.vstack([first / first.sum(axis=1, keepdims=True), fresh])

    def _add(
        self,
        kind: str,
        moves: BoolArray,
        prior: tuple[float, float] = _NO_PRIOR,
        covariate: str = "",
        level: str | float | None = None,
    ) -> None:
        named = tuple((self.states[a], self.states[b]) for a, b in np.argwhere(moves))
        self.terms.append(Term(kind, named, 1.0, 0.0, covariate, level))
        self._of_repairs.append(kind != "misread" and bool(self.repairs[moves].all()))
        has_prior = kind in ("effect", "period") and self._of_repairs[-1]
        self._priors.append(EFFECT_PRIOR if has_prior else prior)

    def _add_terms(self) -> None:
        options, size = self.options, len(self.states)
        for move in _each(self.allowed):
            self._add("wear", move)
        for move in _each(self.repairs & self.has_repairs):
            self._add("repair", move, REPAIR_PRIOR)
        for number, column in enumerate(self.covariates.columns, start=1):
            for moves in self._sets(options.covariates[column.covariate]):
                self._columns[len(self.terms)] = number
                self._add("effect", moves, covariate=column.covariate, level=column.level)
        for year in options.periods.tolist():
            wear = Reach(self.allowed, options.effects != "shared")
            for moves in self._sets(wear) + self._sets(
                Reach(self.repairs, options.effects == "each")
            ):
                self._add("period", moves, level=year)
        for state in np.flatnonzero(np.triu(self.allowed).any(axis=1) & (options.phases > 1)):
            row = (np.arange(size) == state)[:, None]
            self._add("onset", row & row.T, PHASE_PRIOR)
            self._add("late", row & np.triu(self.allowed), PHASE_PRIOR)
            self._add("settled", row & row.T, PHASE_PRIOR)
        for move in _each(options.readings & ~np.eye(size, dtype=bool)):
            self._add("misread", move)

    def _sets(self, reach: Reach) -> list[BoolArray]:
        """The sets of this class's moves that share a ratio."""
        kinds = np.triu(self.allowed), np.tril(self.allowed), self.repairs & self.has_repairs
        moves = np.any(kinds, axis=0)
        free = _each(reach.free & moves) if reach.each else [reach.free & kind for kind in kinds]
        return [one for one in (*free, *(tied & moves for tied in reach.tied)) if one.any()]

    def _add_first_states(self, histories: Histories) -> None:
        """Where all assets are first rated best, as new ones are, that rating is taken as right."""
        first = histories.link == Link.FIRST
        counts = np.bincount(histories.state[first], histories.weight[first], len(self.states))
        if self.options.misclassification and counts[1:].any():
            self._priors += [
                (mean, _FIRST_STATE_SD) for mean in np.log(counts / counts.sum() + 0.01)
            ]
            self._of_repairs += [False] * len(counts)

    def _set_start(self, histories: Histories) -> None:
        """Set where the search starts, its limits, and the usual gap, which is the unit of both."""
        pairs = histories[histories.worn]
        gap, before = histories.gap[histories.worn], histories.before[histories.worn]
        self.usual_gap = histories.usual_gap
        changes = np.bincount(before, pairs.weight * (pairs.state != before), len(self.states))
        years = np.bincount(before, pairs.weight * gap, len(self.states))
        crude = (changes.sum() + 1) / (years.sum() + self.usual_gap)
        onset = np.flatnonzero(self.kinds == "onset")
        self.prior_mean[onset] = np.log((changes + 1) / (years + 1 / crude))[
            self.chain.origin[onset]
        ]
        self.start = self.prior_mean.copy()
        self.start[self.kinds == "wear"] = np.log(crude)
        self.start[self.kinds == "misread"] = np.log(_FIRST_MISREAD)
        self.limits = np.tile(_LOG_RATIOS, (len(self), 1))
        self.limits[np.isin(self.kinds, ("wear", "repair", "onset"))] = _LOG_RATES - np.log(
            self.usual_gap
        )
        self.limits[self.kinds == "misread"] = _LOG_MISREADS


def _each(moves: BoolArray) -> Iterator[BoolArray]:
    """A mask for each move on its own."""
    for place in np.flatnonzero(moves):
        yield (np.arange(moves.size) == place).reshape(moves.shape)
