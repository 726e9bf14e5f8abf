"""A chain whose rates depend on an asset's attributes, with their joint uncertainty."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from markov.common.arrays import FloatArray, IntArray
from markov.common.display import notebook_html
from markov.common.errors import ModelError
from markov.common.messages import suggestion
from markov.hazard_terms import Covariate, HiddenChain, Term
from markov.kernels.exponential import exponential

# Correlations that were rounded in a sheet may contradict each other by this much.
_ROUNDING = 0.01


@dataclass(frozen=True, eq=False, repr=False)
class HazardChain:
    """A continuous-time chain with proportional hazards, phases and rating errors.

    It is the multi-state model of Jackson (2011), with the logarithms of its terms jointly normal.
    `Fit.model` gives one. Methods take `scores`, independent standard normal numbers of the shape
    (draws, dimension), of which zeros give the estimate.

    states: best first.
    terms: the parameters; see `Term`.
    correlation: of the terms' logarithms, labelled by `Term.name`. Pairs that it lacks have none.
    covariates: the centre and the limits of each numerical attribute.
    step: the years that `matrices` span.

    >>> move = (("good", "poor"),)
    >>> terms = [Term("wear", move, 0.1, 0.2), Term("effect", move, 2.0, covariate="lanes")]
    >>> chain = HazardChain(("good", "poor"), terms, covariates={"lanes": Covariate(centre=2)})
    >>> chain.rates(np.zeros((1, 1)), pd.DataFrame({"lanes": [2, 4]}))[0, :, 0, 1].round(2)
    array([0.1, 0.4])
    """

    states: tuple[str, ...]
    terms: Sequence[Term]
    correlation: pd.DataFrame | None = None
    covariates: Mapping[str, Covariate] = field(default_factory=dict)
    step: float = 1.0
    hidden_chain: HiddenChain = field(init=False)
    loadings: FloatArray = field(init=False)
    """(terms, dimension) turns scores into the deviations of the terms' logarithms."""

    clock = "continuous"

    def __post_init__(self) -> None:
        object.__setattr__(self, "states", tuple(map(str, self.states)))
        object.__setattr__(self, "terms", tuple(self.terms))
        counts = Counter(term.name for term in self.terms)
        if repeated := [at for at, term in enumerate(self.terms) if counts[term.name] > 1]:
            what = f"The term '{self.terms[repeated[0]].name}' is given twice."
            raise ModelError(what, "Keep one.", repeated)
        object.__setattr__(self, "hidden_chain", HiddenChain(self.states, self.terms))
        object.__setattr__(self, "loadings", _loadings(self.terms, self.correlation))

    @property
    def dimension(self) -> int:
        """How many terms are uncertain."""
        return self.loadings.shape[1]

    @property
    def state_of(self) -> IntArray:
        """(hidden states,) the position of each one's state."""
        return self.hidden_chain.state_of

    @cached_property
    def hidden(self) -> tuple[str, ...]:
        """The names of the hidden states: `7`, and `7 (late)` for its second phase."""
        return tuple(
            f"{self.states[state]} (late)" if late else self.states[state]
            for state, late in zip(self.state_of, self.hidden_chain.is_late, strict=True)
        )

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance of the logarithms of the terms, by their names."""
        names = [term.name for term in self.terms]
        return pd.DataFrame(self.loadings @ self.loadings.T, names, names)

    def values(self, scores: FloatArray) -> FloatArray:
        """(draws, terms) the value of each term in each draw."""
        return np.array([term.value for term in self.terms]) * np.exp(scores @ self.loadings.T)

    def design(
        self, attributes: pd.DataFrame | None = None, year: ArrayLike | None = None
    ) -> FloatArray:
        """(assets, terms) the power to which each term is raised.

        attributes: a row an asset. Without them, the typical asset.
        year: one for all, or one an asset. Without it, the latest period.
        """
        years = np.atleast_1d(np.inf if year is None else year).astype(float)
        design = np.ones((len(years if attributes is None else attributes), len(self.terms)))
        ends = np.unique([term.level for term in self.terms if term.kind == "period"])
        period_end = np.append(ends, np.inf)[np.searchsorted(ends, years, side="right")]
        for term, column in zip(self.terms, design.T, strict=True):
            if term.kind == "period":
                column[:] = period_end == term.level
            elif term.kind == "effect":
                column[:] = 0 if attributes is None else self._power(term, attributes)
        return design

    def rates(
        self,
        scores: FloatArray,
        attributes: pd.DataFrame | None = None,
        year: ArrayLike | None = None,
        repairs: bool = True,
    ) -> FloatArray:
        """(draws, assets, hidden states, hidden states) moves a year, with a diagonal of zeros."""
        values = self.values(scores)
        if not repairs:
            values[:, self.hidden_chain.kinds == "repair"] = 0
        return self.hidden_chain.rates(values, self.design(attributes, year))

    def matrices(
        self,
        scores: FloatArray,
        attributes: pd.DataFrame | None = None,
        year: ArrayLike | None = None,
        repairs: bool = True,
    ) -> FloatArray:
        """As `rates`: the chance of each hidden state after one step."""
        return exponential(self.rates(scores, attributes, year, repairs) * self.step)

    def emission(self, scores: FloatArray) -> FloatArray:
        """(draws, hidden states, states) the chance of each rating."""
        return self.hidden_chain.emission(self.values(scores))

    def first_phases(self, scores: FloatArray) -> FloatArray:
        """(draws, states, hidden states) the phase at a first record, given the true state."""
        return self.hidden_chain.first_phases(self.values(scores))

    def table(self) -> pd.DataFrame:
        """A row a term: name, kind, moves, covariate, level, value and error."""
        columns = ["name", "kind", "moves", "covariate", "level", "value", "error"]
        rows = [[getattr(term, column) for column in columns] for term in self.terms]
        return pd.DataFrame(rows, columns=columns)

    def _power(self, term: Term, attributes: pd.DataFrame) -> FloatArray:
        if term.covariate not in attributes:
            remedy = suggestion(term.covariate, list(map(str, attributes)))
            raise ModelError(f"The assets have no attribute '{term.covariate}'.", remedy)
        column = attributes[term.covariate]
        if term.level is not None:
            codes, levels = pd.factorize(column)
            return np.array([*(str(level) == str(term.level) for level in levels), 0.0])[codes]
        limits = self.covariates.get(term.covariate, Covariate())
        numbers = column.to_numpy(float, na_value=np.nan).clip(limits.lowest, limits.highest)
        return np.nan_to_num(numbers - limits.centre)

    def __repr__(self) -> str:
        terms = self.table()[["name", "value", "error"]].to_string(index=False)
        return f"HazardChain on the states {', '.join(self.states)}:\n{terms}"

    def _repr_html_(self) -> str:
        summary = f"A chain on the states {', '.join(self.states)}, of {len(self.terms)} terms."
        return notebook_html(summary, **{"table()": self.table()[["name", "value", "error"]]})


def _loadings(terms: Sequence[Term], correlation: pd.DataFrame | None) -> FloatArray:
    errors = np.array([term.error for term in terms])
    names = [term.name for term in terms if term.error > 0]
    among = np.eye(len(names))
    if correlation is not None:
        given = correlation.reindex(index=names, columns=names).to_numpy(float)
        among = np.nan_to_num(np.where(np.isnan(given), given.T, given))
        np.fill_diagonal(among, 1)
    spread, directions = np.linalg.eigh(among)
    if spread.min(initial=0) < -_ROUNDING or abs(among - among.T).max(initial=0) > _ROUNDING:
        raise ModelError(
            "The correlations among the terms contradict each other.",
            "Restore the fitted ones, or delete all those of a term that you have changed.",
        )
    loadings = np.zeros((len(terms), len(names)))
    loadings[errors > 0] = (directions * np.sqrt(np.maximum(spread, 0))) @ directions.T
    return loadings * errors[:, None]
