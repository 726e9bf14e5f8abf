"""Margins: their checks, their normal scores, and their moments."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from scipy.special import ndtr, ndtri

from dbn.npbn.empirical import EmpiricalMargin
from markov.common.arrays import BoolArray, FloatArray
from markov.common.errors import ModelError
from markov.common.uncertain import (
    Uncertain,
    Value,
    at_percentile,
    at_scores,
    check_kind,
    normal_scores,
)

LEVELS = (0.05, 0.5, 0.95)
SCORE_LIMIT = 37.0  # Beyond this score, the tail's probability underflows.


def check_margin(margin: object, subject: str) -> None:
    """Refuse what is neither a number nor one continuous distribution."""
    check_kind(margin, subject)
    check_continuous(margin, subject)


def check_continuous(margin: object, subject: str) -> None:
    """A value of a discrete variable has a range of normal scores, where one is needed."""
    if hasattr(margin, "pmf"):
        raise ModelError(
            f"{subject} is discrete, and a copula joins continuous variables.",
            "Give a continuous distribution, and treat each value as an interval of it.",
        )


def point_scores(margin: Uncertain, values: ArrayLike) -> FloatArray:
    """One normal score for each value; one that data hold several times takes its mid-rank's."""
    scores = normal_scores(margin, values)
    if isinstance(margin, EmpiricalMargin):
        is_step = margin.chance_below(values) < margin.cdf(values)
        return np.where(is_step, ndtri(margin.mid_rank(values)), scores)
    return scores


def scores_between(margin: Uncertain, lower: ArrayLike, upper: ArrayLike) -> FloatArray:
    """(2, ...) the normal scores that bound the values from lower to upper, both included."""
    return np.array([_least_scores(margin, lower), normal_scores(margin, upper)])


def _least_scores(margin: Uncertain, values: ArrayLike) -> FloatArray:
    if isinstance(margin, ConditionalMargin):
        return (_least_scores(margin.margin, values) - margin.centre) / margin.spread
    scores = normal_scores(margin, values)
    if isinstance(margin, EmpiricalMargin):
        below = margin.chance_below(values)
        return np.where(below < margin.cdf(values), ndtri(below), scores)
    return scores


def is_tied(margin: Value, values: ArrayLike) -> BoolArray:
    """Whether each value has a positive probability, because the margin's data repeat it."""
    if isinstance(margin, ConditionalMargin):
        return is_tied(margin.margin, values)
    if isinstance(margin, EmpiricalMargin):
        return margin.is_tied(values)
    return np.zeros(np.shape(values), dtype=bool)


def each_at_scores(margins: Sequence[Any], scores: FloatArray) -> FloatArray:
    """`at_scores` for a margin a row. SciPy's margins of one family take one call together."""
    values = np.empty_like(scores)
    families: dict[tuple[object, ...], list[int]] = {}
    for row, margin in enumerate(margins):
        name = getattr(getattr(margin, "dist", None), "name", None) or ""
        if isinstance(known := getattr(stats, name, None), stats.rv_continuous) and (
            type(margin.dist) is type(known)
        ):
            families.setdefault((name, len(margin.args), *margin.kwds), []).append(row)
        else:
            values[row] = at_scores(margin, scores[row])
    for rows in families.values():
        first, count = margins[rows[0]], len(margins[rows[0]].args)
        given = [[*margins[row].args, *margins[row].kwds.values()] for row in rows]
        columns = np.array(given, dtype=float).T[..., None]
        named = dict(zip(first.kwds, columns[count:], strict=True))
        values[rows] = at_scores(first.dist(*columns[:count], **named), scores[rows])
    return values


def log_jacobian(margin: Any, values: ArrayLike, scores: FloatArray) -> FloatArray:
    """What turns a log density of scores into one of values; -inf outside the support."""
    if not hasattr(margin, "pdf"):
        raise ModelError("A margin has no density.", "Give every margin a `pdf` method.")
    with np.errstate(all="ignore"):
        density = margin.logpdf(values) if hasattr(margin, "logpdf") else np.log(margin.pdf(values))
        return np.where(np.isinf(scores), -np.inf, density - log_standard_normal(scores))


def log_standard_normal(scores: FloatArray) -> FloatArray:
    return -0.5 * (scores**2 + np.log(2 * np.pi))


def observed_score(name: str, margin: Uncertain, value: float) -> float:
    """The normal score of an observed value, which must be one that the margin can produce."""
    score = float(point_scores(margin, value))
    if abs(score) <= SCORE_LIMIT:
        return score
    raise ModelError(
        f"{name} = {value:g} is outside its distribution, on its very edge, or so far out in the "
        f"tail that it has no probability: {usual_range(margin)}.",
        f"Check the value and its unit, or widen the distribution of {name}.",
    )


def require_finite(name: str, values: FloatArray) -> FloatArray:
    if np.isnan(values).any():
        raise ModelError(f"The margin of {name} gives NaN.", "Check its parameters.")
    if np.isinf(values).any():
        raise ModelError(
            f"The evidence pushes {name} so far into its tail that it has no finite value.",
            "Check the evidence and its units, or weaken the correlations.",
        )
    return values


def usual_range(margin: Value) -> str:
    low, high = at_percentile(margin, [0.0005, 0.9995])
    return f"99.9% of it lies between {low:.5g} and {high:.5g}"


def checked_levels(levels: ArrayLike) -> FloatArray:
    levels = np.atleast_1d(np.asarray(levels, dtype=float))
    if not np.all((levels > 0) & (levels < 1)):
        raise ModelError("Quantile levels must lie between 0 and 1.", "Write 5% as 0.05.")
    return levels


def level_names(levels: ArrayLike) -> list[str]:
    return [f"{100 * level:g}%" for level in np.atleast_1d(levels)]


@dataclass(frozen=True)
class ConditionalMargin:
    """A margin whose normal score is known to be normal with this `centre` and `spread`."""

    margin: Uncertain
    centre: float
    spread: float

    def __repr__(self) -> str:
        low, median, high = self.ppf(LEVELS)
        return f"ConditionalMargin(5%: {low:.4g}, 50%: {median:.4g}, 95%: {high:.4g})"

    def ppf(self, q: ArrayLike) -> FloatArray:
        return at_scores(self.margin, self.centre + self.spread * ndtri(q))

    def isf(self, q: ArrayLike) -> FloatArray:
        return at_scores(self.margin, self.centre - self.spread * ndtri(q))

    def cdf(self, x: ArrayLike) -> FloatArray:
        return ndtr((normal_scores(self.margin, x) - self.centre) / self.spread)

    def sf(self, x: ArrayLike) -> FloatArray:
        return ndtr((self.centre - normal_scores(self.margin, x)) / self.spread)


def mean_and_sd(margin: Value) -> tuple[float, float]:
    """By the trapezoid rule over normal scores, for any margin that has a variance."""
    if not isinstance(margin, Uncertain):
        return float(margin), 0.0
    scores = np.linspace(-12, 12, 9601)
    values = at_scores(margin, scores)
    reached = np.isfinite(values) | (np.abs(scores) < 6)
    values, weights = values[reached], np.exp(-0.5 * scores[reached] ** 2)
    with np.errstate(all="ignore"):
        mean = np.average(values, weights=weights)
        return float(mean), float(np.sqrt(np.average((values - mean) ** 2, weights=weights)))
