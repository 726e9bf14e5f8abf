"""A copula network given evidence."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from dbn.npbn.empirical import EmpiricalMargin
from dbn.npbn.margins import (
    LEVELS,
    ConditionalMargin,
    checked_levels,
    each_at_scores,
    level_names,
    mean_and_sd,
    require_finite,
)
from dbn.npbn.networks.arcs import DETERMINED
from dbn.npbn.networks.conditioning import Scores, effective_size
from dbn.npbn.networks.tails import Tail, TailedMargin
from markov.common.arrays import FloatArray
from markov.common.display import notebook_html
from markov.common.qmc import Seed, by_replicate, generator, standard_error
from markov.common.uncertain import Uncertain, Value, at_percentile, at_scores


@dataclass(frozen=True, eq=False)
class Posterior:
    """What `CopulaNetwork.condition` returns.

    `posterior[name]` is a variable's distribution, with `ppf` and `cdf`, or a number if the
    evidence fixes it. Either can go on into another model.
    """

    _margins: Mapping[str, Value] = field(repr=False)  # An observed value replaces its margin.
    _scores: Scores = field(repr=False)

    def __repr__(self) -> str:
        return f"Posterior with the quantiles\n{self.quantiles()}"

    def _repr_html_(self) -> str:
        return notebook_html("The variables given the evidence.", **{"summary()": self.summary()})

    @property
    def exact(self) -> bool:
        """True unless the evidence has intervals, or a value that is tied in its data."""
        return len(self._scores.weights) == 1

    @property
    def probability(self) -> float:
        """The chance of the intervals, given the observed values."""
        return self._scores.probability

    @property
    def effective_samples(self) -> float:
        """How many equally weighted samples the result is worth; infinite if it is exact."""
        return np.inf if self.exact else effective_size(self._scores.weights)

    def __getitem__(self, name: str) -> Value:
        margin = self._margins[name]
        if not isinstance(margin, Uncertain):
            return margin
        if not self.exact:
            body = EmpiricalMargin.from_data(self._points(name), self._scores.weights)
            trace = partial(self._tail, name, margin)
            return TailedMargin(body.values, body.percentiles, body.tied, trace=trace)
        row = list(self._margins).index(name)
        centre, spread = self._scores.centre[row], np.linalg.norm(self._scores.factor[row])
        if spread <= DETERMINED:
            return float(require_finite(name, at_scores(margin, centre)))
        return ConditionalMargin(margin, float(centre), float(spread))

    def quantiles(self, levels: ArrayLike = LEVELS) -> pd.DataFrame:
        """A row a variable and a column a level, such as `5%`."""
        levels = checked_levels(levels)
        if self.exact:
            spreads = np.linalg.norm(self._scores.factor, axis=1, keepdims=True)
            scores = self._scores.centre[:, None] + spreads * (spreads > DETERMINED) * ndtri(levels)
            rows = each_at_scores(list(self._margins.values()), scores)
        else:
            rows = np.array([at_percentile(self[name], levels) for name in self._margins])
        worst = np.isfinite(rows).all(axis=1).argmin()
        require_finite(list(self._margins)[worst], rows[worst])
        index = pd.Index(list(self._margins), name="variable")
        return pd.DataFrame(rows, index, level_names(levels))

    def summary(self, levels: ArrayLike = LEVELS) -> pd.DataFrame:
        """Columns variable, mean, sd, the quantiles, and std_error (of the mean; 0 if exact)."""
        table = self.quantiles(levels)
        mean, sd, error = np.array([self._moments(name) for name in self._margins]).T
        table.insert(0, "mean", mean)
        table.insert(1, "sd", sd)
        return table.assign(std_error=error).reset_index()

    def sample(self, size: int, rng: Seed) -> pd.DataFrame:
        """Joint draws: a row a draw and a column a variable."""
        scores, size, rng = self._scores, int(size), generator(rng)
        chosen = rng.choice(len(scores.weights), size, p=scores.weights)
        drawn = scores.factor @ rng.standard_normal((scores.factor.shape[1], size))
        drawn += scores.centre[:, None] + scores.loadings @ scores.points[:, chosen]
        margins = zip(self._margins.items(), drawn, strict=True)
        return pd.DataFrame(
            {name: require_finite(name, at_scores(margin, row)) for (name, margin), row in margins}
        )

    def _tail(self, name: str, margin: Uncertain, side: int) -> Tail:
        row = list(self._margins).index(name)
        scores = EmpiricalMargin.from_data(self._point_scores(name), self._scores.weights)
        return Tail.trace(margin, side, scores, partial(self._scores.log_chance, row))

    def _point_scores(self, name: str) -> FloatArray:
        """A variable's normal score at each weighted point."""
        scores, row = self._scores, list(self._margins).index(name)
        unexplained = np.linalg.norm(scores.factor[row]) * scores.normals
        return scores.centre[row] + scores.loadings[row] @ scores.points + unexplained

    def _points(self, name: str) -> FloatArray:
        """A variable's value at each weighted point."""
        values = at_scores(self._margins[name], self._point_scores(name))
        return require_finite(name, np.where(self._scores.weights > 0, values, 0))

    def _moments(self, name: str) -> FloatArray:
        if self.exact or not isinstance(self._margins[name], Uncertain):
            return require_finite(name, np.array([*mean_and_sd(self[name]), 0]))
        values, weights = self._points(name), self._scores.weights
        mean = values @ weights
        sd = np.sqrt((values - mean) ** 2 @ weights)
        error = standard_error(by_replicate((values - mean) * weights * len(weights)))
        return np.array([mean, sd, error])
