"""A Markov process of order k as a dynamic copula network (thesis Theorem 6.4.1)."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.sparse.linalg import spsolve_triangular
from scipy.special import ndtri

from dbn.npbn.margins import (
    LEVELS,
    SCORE_LIMIT,
    ConditionalMargin,
    checked_levels,
    level_names,
    log_standard_normal,
    observed_score,
    require_finite,
)
from dbn.npbn.networks.arcs import Arc
from dbn.npbn.networks.network import CopulaNetwork
from dbn.npbn.pair_copula import GaussianCopula, to_product_moment, to_rank
from dbn.npbn.processes import banded
from dbn.npbn.processes.time_margins import Margins, TimeMargins, by_time, checked_times
from markov.common.arrays import FloatArray, IntArray
from markov.common.display import notebook_html
from markov.common.errors import ModelError, ModelWarning
from markov.common.labels import in_order
from markov.common.messages import as_text
from markov.common.qmc import Seed, generator
from markov.common.uncertain import Uncertain, Value

Path: TypeAlias = Mapping[float, float] | pd.Series


def by_lag(values: Any) -> Any:
    """A Series, or a table's columns, labelled 1, 2, ... or lag_1, lag_2, ..., in that order."""
    if not isinstance(values, pd.Series | pd.DataFrame):
        return values
    labels = [as_text(label).removeprefix("lag_") for label in values.axes[-1]]
    lags = [str(lag) for lag in range(1, len(labels) + 1)]
    order = in_order(pd.Series(range(len(labels)), labels), lags, "lags")
    return values.take(order.to_numpy(), axis=-1 % values.ndim)


class MarkovProcess:
    """Margins on a lattice of times, each time a child of the k before it, nearest first.

    This is Theorem 6.4.1 of Kosgodagan (2017).

    times: rising numbers or dates, which need not be evenly spaced.
    margins: one distribution for all times, one for each, or a function that takes an array of
    times, such as `lambda t: scipy.stats.gamma(t)`.
    rank_correlations: (k,) or (times, k), at lags 1 to k, each given the times in between.

    >>> from scipy.stats import gumbel_r
    >>> floods = MarkovProcess([2020, 2021, 2022], gumbel_r(4, 0.5), [0.6])
    >>> round(floods.time_copula(2020, 2022).rank_correlation, 3)
    0.367
    """

    def __init__(self, times: ArrayLike, margins: Margins, rank_correlations: ArrayLike) -> None:
        self._margins = TimeMargins(checked_times(times), margins)
        if isinstance(rank_correlations, pd.DataFrame):
            rank_correlations = by_time(rank_correlations, self.times)
        ranks = np.atleast_2d(np.asarray(by_lag(rank_correlations), dtype=float))
        if ranks.ndim > 2 or len(ranks) not in (1, len(self.times)) or not ranks.size:
            what = f"The rank correlations have the shape {ranks.shape}."
            raise ModelError(what, "Give one a lag, or a row of them for each time.")
        has_parent = self._margins.everywhere[:, None] > np.arange(ranks.shape[1])
        self._partials = np.where(has_parent, to_product_moment(ranks), 0)
        if (wrong := np.flatnonzero((has_parent & ~(np.abs(ranks) < 1)).any(axis=1))).size:
            what = f"A rank correlation at time {self.times[wrong[0]]:g} is not between -1 and 1."
            raise ModelError(what, "Keep it inside, or leave that time out.", wrong[:1])
        for position in np.flatnonzero(self._margins.constant):
            self._partials[position] = 0
            np.fill_diagonal(self._partials[position + 1 :], 0)
        self._band = banded.whitening(self._partials)

    @classmethod
    def from_autocorrelation(
        cls,
        times: ArrayLike,
        margins: Margins,
        autocorrelation: Callable[[FloatArray, FloatArray], ArrayLike],
        order: int = 1,
    ) -> Self:
        """Any margins, whose normal scores correlate as `autocorrelation(earlier, later)`.

        It is matched up to `order` times apart; a warning says if it is not matched further on.
        """
        times = checked_times(times)
        if order < 1:
            raise ModelError(f"The order is {order}.", "Give 1 or more.")
        correlations = np.zeros((len(times), order + 1))
        for lag in range(1, min(order + 2, len(times))):
            correlations[lag:, lag - 1] = autocorrelation(times[:-lag], times[lag:])
        partials = banded.partial_correlations(correlations)
        if (wrong := np.flatnonzero(~np.all(np.abs(partials[:, :-1]) < 1, axis=1))).size:
            raise ModelError(
                f"No process has these correlations up to time {times[wrong[0]]:g}.",
                "Give a positive definite autocorrelation, and times that are further apart.",
                wrong[:1],
            )
        if not np.abs(partials[:, -1]).max() < 1e-4:
            warnings.warn(
                f"This autocorrelation is not that of a process of order {order}, so it is "
                "matched only that many times apart. A higher order matches more of it.",
                ModelWarning,
                stacklevel=2,
            )
        return cls(times, margins, to_rank(partials[:, :-1]))

    def __repr__(self) -> str:
        span = f"from {self.times[0]:g} to {self.times[-1]:g}"
        return f"MarkovProcess(order {self.order}, {len(self.times):,} times {span})"

    def _repr_html_(self) -> str:
        return notebook_html(repr(self), arcs=self.arcs)

    @property
    def times(self) -> FloatArray:
        return self._margins.times

    @property
    def order(self) -> int:
        return self._partials.shape[1]

    @property
    def arcs(self) -> pd.DataFrame:
        """The graph: parent, child, lag, and rank_correlation given the times in between."""
        child, lag = np.nonzero(self._margins.everywhere[:, None] > np.arange(self.order))
        ends = {"parent": self.times[child - lag - 1], "child": self.times[child], "lag": lag + 1}
        arcs = pd.DataFrame(ends).assign(rank_correlation=to_rank(self._partials[child, lag]))
        fixed = self._margins.constant
        return arcs[~(fixed[child] | fixed[child - lag - 1])].reset_index(drop=True)

    def margin(self, time: float) -> Value:
        return self._margins.at(self._margins.positions(time)[0])

    def time_copula(self, earlier: float, later: float) -> GaussianCopula:
        """The copula of any two times (eq. 6.5)."""
        return GaussianCopula(float(self._correlations(self._pair(earlier, later))[0, 1]))

    def conditional_copula(self, earlier: float, later: float) -> GaussianCopula:
        """The copula of two times given all between: an arc's, and independence past the order."""
        first, last = self._pair(earlier, later)
        within = last - first <= self.order
        return GaussianCopula(float(self._partials[last, last - first - 1]) if within else 0.0)

    def rank_correlations(self, times: ArrayLike) -> pd.DataFrame:
        """The unconditional rank correlation of every two of these times."""
        at = self._margins.positions(times)
        return pd.DataFrame(to_rank(self._correlations(at)), self.times[at], self.times[at])

    def network(self) -> CopulaNetwork:
        """The same model as a static network, which also takes intervals as evidence."""
        arcs = self.arcs[["parent", "child", "rank_correlation"]].to_numpy()
        return CopulaNetwork(
            {f"{time:.15g}": self._margins.at(at) for at, time in enumerate(self.times)},
            [Arc(f"{parent:.15g}", f"{child:.15g}", rank) for parent, child, rank in arcs],
        )

    def logpdf(self, paths: ArrayLike) -> FloatArray:
        """The log density of whole paths (..., times), as a product of pair-copulas (eq. 6.15)."""
        paths = by_time(paths, self.times, -1)
        values, margins = np.asarray(paths, dtype=float), self._margins
        if values.shape[-1:] != self.times.shape or np.isnan(values).any():
            what = f"A path needs a number for each of the {len(self.times)} times."
            raise ModelError(what, "For some of the times, use `marginal_logpdf`.")
        scores = margins.scores(values, margins.everywhere)
        possible, scores = np.isfinite(scores).all(axis=-1), np.nan_to_num(scores, False, 0, 0, 0)
        marginal = margins.log_jacobian(values, scores, margins.everywhere)
        marginal += log_standard_normal(scores[..., ~margins.constant]).sum(axis=-1)
        return np.where(
            possible, marginal + banded.log_pair_copulas(self._partials, scores), -np.inf
        )

    def marginal_logpdf(self, values: Path) -> float:
        """The log density of values at any set of times (Lemmas 6.5.1 and 6.5.2)."""
        at, observed, scores = self._scored(values)
        if not np.isfinite(scores).all():
            return -np.inf
        free = ~self._margins.constant[at]
        joint = self._given(at[free], scores[free]).log_density_of_known(self._band)
        return float(joint + self._margins.log_jacobian(observed, scores, at))

    def condition(self, values: Path) -> "ConditionedProcess":
        """The process given its values at any set of times, in closed form."""
        at, observed, scores = self._scored(values)
        for wrong in np.flatnonzero(np.abs(scores) > SCORE_LIMIT)[:1]:
            name, margin = f"X({self.times[at[wrong]]:g})", self._margins.at(at[wrong])
            if not isinstance(margin, Uncertain):
                raise ModelError(f"{name} is the constant {margin:g}.", "Remove this evidence.")
            observed_score(name, margin, observed[wrong])
        if self._margins.has_ties(observed, at):
            warnings.warn(
                "A value that occurs several times in a margin's data is taken at its mid-rank, so "
                "the other times are too certain. Condition `network()` to allow for the ties.",
                ModelWarning,
                stacklevel=2,
            )
        fixed = np.where(self._margins.constant, self._margins.medians, np.nan)
        fixed[at] = observed
        return ConditionedProcess(self._margins, self._given(at, scores), fixed)

    def sample(self, size: int, rng: Seed) -> pd.DataFrame:
        """Paths: a row a draw and a column a time."""
        return self.condition({}).sample(size, rng)

    def _scored(self, values: Path) -> tuple[IntArray, FloatArray, FloatArray]:
        if isinstance(values, pd.Series):
            times, observed = values.index.to_numpy(), values.to_numpy(dtype=float)
        else:
            times, observed = np.array(list(values)), np.array(list(values.values()), dtype=float)
        at = self._margins.positions(times)
        if observed.ndim > 1:
            raise ModelError("A time has several values.", "For intervals, condition `network()`.")
        if np.isnan(observed).any() or np.bincount(at).max(initial=0) > 1:
            raise ModelError("A time has no value, or two.", "Give one number a time.")
        return at, observed, self._margins.scores(observed, at)

    def _given(self, at: IntArray, scores: FloatArray) -> banded.ConditionalScores:
        known, everywhere = np.zeros(len(self.times), dtype=bool), np.zeros(len(self.times))
        known[at], everywhere[at] = True, scores
        try:
            given = banded.ConditionalScores.given(self._band, known, everywhere)
            if given.rounding_error() < 1e-3:
                return given
        except np.linalg.LinAlgError:
            pass
        raise ModelError(
            "Neighbouring times are so strongly correlated that rounding would spoil the result.",
            "Use times that are further apart.",
        )

    def _pair(self, earlier: float, later: float) -> IntArray:
        at = self._margins.positions([earlier, later])
        if at[0] >= at[1] or self._margins.constant[at].any():
            what = "There is no copula from time {:g} to {:g}.".format(*self.times[at])
            raise ModelError(what, "Give two rising times at which the process is not a constant.")
        return at

    def _correlations(self, at: IntArray) -> FloatArray:
        units = np.zeros((len(self.times), len(at)))
        units[at, np.arange(len(at))] = 1
        loadings = spsolve_triangular(banded.as_matrix(self._band).T, units, lower=False)
        return np.where(at[:, None] == at, 1, loadings.T @ loadings)


@dataclass(frozen=True, eq=False)
class ConditionedProcess:
    """What `MarkovProcess.condition` returns."""

    _margins: TimeMargins = field(repr=False)
    _scores: banded.ConditionalScores = field(repr=False)
    _fixed: FloatArray = field(repr=False)  # NaN where the value is not known.

    def __repr__(self) -> str:
        return f"ConditionedProcess with the quantiles\n{self.quantiles()}"

    def _repr_html_(self) -> str:
        return notebook_html("The process given its values.", **{"quantiles()": self.quantiles()})

    def margin(self, time: float) -> Value:
        """The distribution at one time, or a number where it is known."""
        at = self._margins.positions(time)[0]
        prior = self._margins.at(at)
        if not isinstance(prior, Uncertain) or not np.isnan(self._fixed[at]):
            return float(self._fixed[at])
        return ConditionalMargin(prior, float(self._scores.centre[at]), float(self._spread[at]))

    def quantiles(self, levels: ArrayLike = LEVELS) -> pd.DataFrame:
        """A row a time and a column a level, such as `5%`."""
        levels = checked_levels(levels)
        values = self._values(self._scores.centre + ndtri(levels)[:, None] * self._spread)
        return pd.DataFrame(values.T, self._index, level_names(levels))

    def sample(self, size: int, rng: Seed) -> pd.DataFrame:
        """Paths: a row a draw and a column a time."""
        scores = self._scores.sample(int(size), generator(rng))
        return pd.DataFrame(self._values(scores), columns=self._index)

    @cached_property
    def _spread(self) -> FloatArray:
        return self._scores.spread()

    @property
    def _index(self) -> pd.Index:
        return pd.Index(self._margins.times, name="time")

    def _values(self, scores: FloatArray) -> FloatArray:
        values = self._margins.values(scores, self._margins.everywhere)
        return require_finite("the process", np.where(np.isnan(self._fixed), values, self._fixed))
