"""One class's estimates as the columns of tables, with intervals by the delta method."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from markov.common.arrays import BoolArray, FloatArray, IntArray
from markov.fitting.doubts import Doubt, doubt_about
from markov.fitting.estimation.estimate import Estimate
from markov.fitting.estimation.likelihood import Totals
from markov.fitting.estimation.parameters import PHASE_PRIOR
from markov.fitting.inputs.attributes import AGE
from markov.hazard_chain import HazardChain
from markov.hazard_terms import Term
from markov.kernels.exponential import exponential
from markov.kernels.passage_times import NEVER, sojourns

Columns = dict[str, np.ndarray]

_NUDGE = 1e-5
_AGE_BANDS = 40
# A parameter with a prior rests on it while its error is above this share of the prior's.
_MOSTLY_PRIOR = 0.7
_RAREST_MISREAD = 1e-6
_LEAST_EXCESS = 0.1


class Tables:
    """Turns one class's estimate into the tables of a fit.

    reach: how many standard errors an interval spans on each side.
    """

    def __init__(self, estimate: Estimate, reach: float) -> None:
        self.estimate, self.reach = estimate, reach
        self.parameters, self.chain = estimate.parameters, estimate.parameters.chain
        self.errors = np.sqrt(estimate.covariance.diagonal())
        self._typical = np.eye(1, self.parameters.columns.shape[1])

    @cached_property
    def references(self) -> dict[str, float]:
        """Where `rates` are given: at 0, as in msm, unless a covariate lies far from it."""
        return {
            name: 0.0 if max(number.lowest, -number.highest) <= number.highest - number.lowest
            else number.centre
            for name, number in self.parameters.covariates.numbers.items()
        }  # fmt: skip

    @cached_property
    def rates(self) -> Columns:
        """In the first period. With phases, the rates that give each state its mean time."""
        wear = self._of_kind("wear")
        origin, target = self.chain.origin[wear], self.chain.target[wear]
        reference = self.parameters.covariates.at(pd.DataFrame(self.references, index=[0]))
        columns = np.vstack([self._typical, reference])
        design = self.parameters.design(columns, period=0)

        def log_rates(logs: FloatArray) -> FloatArray:
            hidden = self.chain.rates(self.parameters.values(logs, repairs=False), design)
            return np.log(self._between_states(hidden)[:, :, origin, target]).reshape(len(logs), -1)

        logs, slopes = self._linearised(log_rates)
        typical_error, error = self._errors_of(slopes).reshape(2, -1)
        made, exposure = (
            self._made(self.estimate.wear, wear),
            self._exposure(self.estimate.wear)[origin],
        )
        typical_error[self.estimate.flat[wear]] = np.inf
        doubt = np.array(list(map(doubt_about, made, exposure, typical_error)), dtype=str)
        rate = _unless_doubtful(np.exp(logs[len(wear) :]), doubt)
        leaving = np.bincount(origin, rate)[origin]
        return {
            "from": origin,
            "to": target,
            "rate": rate,
            **self._interval(rate, error, doubt),
            "mean_sojourn": 1 / np.where(leaving > 0, leaving, np.nan),
            "moves": made,
            "years_at_risk": exposure,
            "doubt": doubt,
        }

    def understated(self) -> list[dict]:
        """The moves of wear that whole histories show surely more often than their rate allows.

        An asset that wears and is repaired between two inspections is missing from the pairs that
        the rate rests on. A row has from, to and the `excess` of moves over those expected.
        """
        wear, managed = self._of_kind("wear"), self.estimate.managed
        surplus = managed.gradient[wear]
        excess = surplus / np.maximum(self._made(managed, wear) - surplus, 1)
        margin = np.maximum(self.reach * self.errors[wear], _LEAST_EXCESS)
        chosen = (excess > margin) & (self.rates["doubt"] == Doubt.NONE)
        moves = [self.parameters.terms[at].moves[0] for at in wear[chosen]]
        return [
            {"from": origin, "to": target, "excess": share}
            for (origin, target), share in zip(moves, excess[chosen], strict=True)
        ]

    def repairs(self) -> Columns:
        """For the typical asset in the latest period."""
        origin, target = np.nonzero(self.parameters.repairs)
        rate, made, error = np.zeros((3, len(origin)))
        if self.parameters.has_repairs:
            terms = self._of_kind("repair")
            rate, error = np.exp(self.estimate.logs[terms]), self.errors[terms]
            made = self._made(self.estimate.managed, terms)
        exposure = self._exposure(self.estimate.managed)[origin]
        # The prior always implies a fraction of a move.
        seen = np.where(made < 0.5, 0, made)
        doubt = np.array(list(map(doubt_about, seen, exposure, error)), dtype=str)
        interval = self._interval(rate, error, doubt)
        return {
            "from": origin,
            "to": target,
            "rate": rate,
            **interval,
            "moves": made,
            "years_at_risk": exposure,
            "doubt": doubt,
        }

    def life(self) -> Columns:
        """The mean years from the best state to the worst, for a new asset that is otherwise
        typical, in the latest period. NaN if the way there has a move without a rate, or none.
        """
        wear, doubt = self._of_kind("wear"), self.rates["doubt"]
        kept = np.ones(len(self.parameters.terms))
        kept[wear] = self.rates["rate"] > 0
        ageing = self.parameters.covariates.numbers.get(AGE)
        band = max(ageing.highest, 0) / _AGE_BANDS if ageing else 0.0
        ages = np.arange(0.5, _AGE_BANDS + 1) * band
        older = self.parameters.covariates.at(pd.DataFrame({AGE: ages}))
        design = self.parameters.design(older if ageing else self._typical)
        worst = self.chain.state_of == self.chain.state_of[-1]

        def rates_at(logs: FloatArray) -> FloatArray:
            return self.chain.rates(self.parameters.values(logs, repairs=False) * kept, design)

        life = error = np.array([np.nan])
        spent = sojourns(rates_at(self.estimate.logs)[0, -1:], worst)[0, 0]
        unknown = self.chain.first[self.rates["from"][np.isnan(self.rates["rate"])]]
        if spent.sum() < NEVER and not spent[unknown].any():
            logs, slope = self._linearised(
                lambda logs: np.log(_mean_life(rates_at(logs), worst, band))[:, None]
            )
            life, sure = np.exp(logs), slope.copy()
            sure[:, wear[doubt != Doubt.NONE]] = 0
            # A rough rate on the way may lend the life some of its spread, but not most.
            if self.parameters.options.phases > 1 and (doubt[kept[wear] > 0] == Doubt.NONE).all():
                sure = slope
            rests_on_prior = set(self.phases()["doubt"]) == {Doubt.UNIDENTIFIED}
            if 2 * self._errors_of(sure) ** 2 > self._errors_of(slope) ** 2 and not rests_on_prior:
                error = self._errors_of(slope)
        pairs = self.estimate.histories.weight[self.estimate.histories.worn].sum()
        return {"pairs": np.array([round(pairs)]), "mean": life, **self._interval(life, error)}

    def effects(self) -> Columns:
        """A row a move. A period's ratio is against the first period, as in msm."""
        terms, position = (
            self.parameters.terms,
            {s: at for at, s in enumerate(self.parameters.states)},
        )
        before = {(t.level, t.moves): at for at, t in enumerate(terms) if t.kind == "period"}
        years = self.parameters.options.periods.tolist()
        following = dict(pairwise(years))
        chosen = np.flatnonzero(np.isin(self.chain.kinds, ("effect", "period")))
        contrasts = np.zeros((len(chosen), len(self.parameters)))
        for at, contrast in zip(chosen, contrasts, strict=True):
            if terms[at].kind == "effect":
                contrast[at] = 1
                continue
            contrast[before[years[0], terms[at].moves]] = -1
            if terms[at].level in following:
                contrast[before[following[terms[at].level], terms[at].moves]] = 1
        error = self._errors_of(contrasts)
        of_repairs = self.parameters.of_repairs[chosen]
        judged = np.where(of_repairs, error / _MOSTLY_PRIOR, error)
        judged[abs(contrasts) @ self.estimate.flat > 0] = np.inf
        made = np.where(
            of_repairs,
            *(self._made(t, chosen) for t in (self.estimate.managed, self.estimate.wear)),
        )
        doubt = np.array(
            [doubt_about(m, 0, e) for m, e in zip(made, judged, strict=True)], dtype=str
        )
        unit = self.parameters.unit[chosen]
        ratio = _unless_doubtful(_exp(contrasts @ self.estimate.logs / unit), doubt)
        rows = [(k, terms[at], move) for k, at in enumerate(chosen) for move in terms[at].moves]
        of_row = np.array([k for k, _, _ in rows], dtype=np.intp)
        numbers = {"ratio": ratio, **self._interval(ratio, error / unit, doubt), "doubt": doubt}
        return {
            "covariate": np.array([term.covariate or "period" for _, term, _ in rows], dtype=str),
            "level": np.array([_level(term.level) for _, term, _ in rows], dtype=str),
            "from": np.array([position[move[0]] for _, _, move in rows], dtype=np.intp),
            "to": np.array([position[move[1]] for _, _, move in rows], dtype=np.intp),
            **{name: column[of_row] for name, column in numbers.items()},
        }

    def phases(self) -> Columns:
        onset, late, settled = map(self._of_kind, ("onset", "late", "settled"))
        values, error = np.exp(self.estimate.logs), self.errors[late]
        judged = np.where(error > _MOSTLY_PRIOR * PHASE_PRIOR[1], np.inf, error)
        made = self._made(self.estimate.wear, late)
        doubt = np.array(
            [doubt_about(m, 0, e) for m, e in zip(made, judged, strict=True)], dtype=str
        )
        ratio = _unless_doubtful(values[late], doubt)
        return {
            "state": self.chain.origin[onset],
            "onset": np.where(np.isnan(ratio), np.nan, values[onset]),
            "ratio": ratio,
            **self._interval(ratio, error, doubt),
            "settled": np.where(np.isnan(ratio), np.nan, expit(self.estimate.logs[settled])),
            "doubt": doubt,
        }

    def misclassification(self) -> Columns:
        terms = self._of_kind("misread")
        state, rating = self.chain.origin[terms], self.chain.target[terms]
        logits = error = np.zeros(0)
        if len(terms):
            logits, slopes = self._linearised(
                lambda logs: logit(
                    self.chain.emission(self.parameters.values(logs, True))[
                        :, self.chain.first[state], rating
                    ]
                )
            )
            error = self._errors_of(slopes)
        readings = self.estimate.wear.readings
        doubts = map(doubt_about, readings[state, rating], readings.sum(axis=1)[state], error)
        doubt = np.array(list(doubts), dtype=str)
        reach = np.where(doubt == Doubt.NONE, self.reach * error, np.nan)
        return {
            "state": state,
            "rating": rating,
            "probability": _unless_doubtful(expit(logits), doubt),
            "lower": expit(logits - reach),
            "upper": expit(logits + reach),
            "doubt": doubt,
        }

    def covariates(self) -> Columns:
        covariates = self.parameters.covariates
        typical = {name: n.centre for name, n in covariates.numbers.items()} | covariates.commonest
        return {
            "covariate": np.array(list(typical), dtype=str),
            "reference": np.array(
                [self.references.get(*item) for item in typical.items()], dtype=object
            ),
            "typical": np.array(list(typical.values()), dtype=object),
        }

    def model(self, drift: list[Term]) -> HazardChain:
        parameters, count = self.parameters, len(self.parameters.terms)
        values = _exp(self.estimate.logs[:count] / parameters.unit)
        wear, misread = self._of_kind("wear"), self._of_kind("misread")
        values[wear] = _unless_doubtful(values[wear], self.rates["doubt"])
        values[misread] = np.maximum(values[misread], _RAREST_MISREAD)
        covariance = self.estimate.bounded[:count, :count]
        errors = np.sqrt(covariance.diagonal()) * (values > 0)
        terms = [
            replace(term, value=float(value), error=float(error))
            for term, value, error in zip(
                parameters.terms, values, errors / parameters.unit, strict=True
            )
        ]
        uncertain = np.flatnonzero(errors)
        names = [terms[at].name for at in uncertain]
        correlation = covariance[np.ix_(uncertain, uncertain)] / np.outer(
            errors[uncertain], errors[uncertain]
        )
        return HazardChain(
            parameters.states,
            terms + drift,
            pd.DataFrame(correlation, names, names),
            parameters.covariates.numbers,
        )

    def _of_kind(self, kind: str) -> IntArray:
        return np.flatnonzero(self.chain.kinds == kind)

    def _made(self, totals: Totals, terms: IntArray) -> FloatArray:
        return np.einsum("tij,ij->t", self.chain.acts[terms], totals.moves)

    def _exposure(self, totals: Totals) -> FloatArray:
        return np.add.reduceat(totals.exposure, self.chain.first)

    def _between_states(self, rates: FloatArray) -> FloatArray:
        """(..., S, S) from (..., H, H): each phase's rates, weighed by the time spent in it."""
        chain = self.chain
        late = np.flatnonzero(chain.is_late)
        years = np.ones(rates.shape[:-1])
        years[..., late] = rates[..., late - 1, late] / rates[..., late, :].sum(axis=-1)
        flows = np.add.reduceat(years[..., None] * rates[..., chain.first], chain.first, axis=-2)
        return flows / np.add.reduceat(years, chain.first, axis=-1)[..., None]

    def _linearised(
        self, function: Callable[[FloatArray], FloatArray]
    ) -> tuple[FloatArray, FloatArray]:
        """A function from (draws, P) to (draws, K) at the estimate, and its slopes (K, P)."""
        free = ~self.parameters.of_repairs
        nudges = _NUDGE * np.eye(len(free))[free]
        values = function(self.estimate.logs + np.vstack([0 * nudges[0], nudges, -nudges]))
        slopes = np.zeros((values.shape[1], len(free)))
        slopes[:, free] = np.subtract(*np.split(values[1:], 2)).T / (2 * _NUDGE)
        return values[0], slopes

    def _errors_of(self, slopes: FloatArray) -> FloatArray:
        return np.sqrt(np.maximum(((slopes @ self.estimate.covariance) * slopes).sum(axis=1), 0))

    def _interval(
        self, centre: FloatArray, error: FloatArray, doubt: object = Doubt.NONE
    ) -> Columns:
        factor = _exp(np.where(doubt == Doubt.NONE, self.reach * error, np.nan))
        return {"lower": centre / factor, "upper": centre * factor}


def _unless_doubtful(values: FloatArray, doubt: np.ndarray) -> FloatArray:
    """A value stands if it is merely rough. It is 0 if never seen, and otherwise NaN."""
    stands = (doubt == Doubt.NONE) | (doubt == Doubt.FEW)
    return np.where(stands, values, np.where(doubt == Doubt.NEVER, 0.0, np.nan))


def _mean_life(rates: FloatArray, worst: BoolArray, band: float) -> FloatArray:
    """(draws,) for rates (draws, ages, H, H) that hold for `band` years each, the last for good.

    If a[k] are the mean times at the k-th rates and P[k] their chances over a band, the mean times
    with ageing are m[k] = a[k] + P[k] (m[k + 1] - a[k]).
    """
    rates = rates * ~worst[:, None]
    constant = (
        sojourns(rates.reshape(-1, *rates.shape[2:]), worst).sum(axis=2).reshape(rates.shape[:3])
    )
    left = constant[:, -1]
    for age in reversed(range(rates.shape[1] - 1)):
        chances = exponential(rates[:, age] * band)
        left = constant[:, age] + np.einsum("dij,dj->di", chances, left - constant[:, age])
    return left[:, 0]


def _level(level: str | float | None) -> str:
    return f"{level:g}" if isinstance(level, float) else level or ""


def _exp(logs: FloatArray) -> FloatArray:
    return np.exp(np.clip(logs, -300, 300))
