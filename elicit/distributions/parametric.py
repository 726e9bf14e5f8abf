"""The common parametric distribution that lies nearest to a pooled one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from elicit.arrays import FloatArray
from elicit.distributions.piecewise import Distribution
from elicit.inputs.item import Item

# The fit is by least squares in the distribution function, at these percentiles.
FITTED_AT = (np.arange(50) + 0.5) / 50
ITERATIONS = 20
# A family that puts more than this beyond an item's bounds is passed over.
MOST_OUTSIDE = 1e-4
# A family earlier in the list is kept unless a later one's misfit is smaller by this much.
NOTABLY_NEARER = 0.002
UNBOUNDED = ("normal", "gumbel", "logistic")
TINY = 1e-150


class Family(NamedTuple):
    """A family in SciPy's terms: `cdf` and `moments` are those at loc 0 and scale 1.

    r, excel: how those programs draw from it. `a` and `b` stand for the shapes.
    """

    scipy: str
    cdf: Callable[..., Any]
    moments: Callable[..., tuple[float, float]]
    r: str
    excel: str


def _weibull_moments(shape: float) -> tuple[float, float]:
    first, second = special.gamma([1 + 1 / shape, 1 + 2 / shape])
    return first, second - first**2


FAMILIES = {
    "normal": Family(
        "norm", special.ndtr, lambda: (0, 1),
        "rnorm(n, {loc}, {scale})", "NORM.INV(RAND(), {loc}, {scale})",
    ),
    "lognormal": Family(
        "lognorm", lambda x, a: special.ndtr(np.log(x.clip(0)) / a),
        lambda a: (np.exp(a**2 / 2), np.expm1(a**2) * np.exp(a**2)),
        "rlnorm(n, {log_scale}, {a}){offset}", "LOGNORM.INV(RAND(), {log_scale}, {a}){offset}",
    ),
    "gamma": Family(
        "gamma", lambda x, a: special.gammainc(a, x.clip(0)), lambda a: (a, a),
        "rgamma(n, {a}, scale = {scale}){offset}", "GAMMA.INV(RAND(), {a}, {scale}){offset}",
    ),
    "weibull": Family(
        "weibull_min", lambda x, a: -np.expm1(-(x.clip(0) ** a)), _weibull_moments,
        "rweibull(n, {a}, {scale}){offset}", "{scale} * POWER(-LN(RAND()), 1 / {a}){offset}",
    ),
    "beta": Family(
        "beta", lambda x, a, b: special.betainc(a, b, x.clip(0, 1)),
        lambda a, b: (a / (a + b), a * b / (a + b) ** 2 / (a + b + 1)),
        "{scale} * rbeta(n, {a}, {b}){offset}", "{scale} * BETA.INV(RAND(), {a}, {b}){offset}",
    ),
    "gumbel": Family(
        "gumbel_r", lambda x: np.exp(-np.exp(-x)), lambda: (np.euler_gamma, np.pi**2 / 6),
        "{scale} * -log(rexp(n)){offset}", "{scale} * -LN(-LN(RAND())){offset}",
    ),
    "logistic": Family(
        "logistic", special.expit, lambda: (0, np.pi**2 / 3),
        "rlogis(n, {loc}, {scale})", "{scale} * LN(1 / RAND() - 1){offset}",
    ),
}  # fmt: skip


@dataclass(frozen=True)
class Parametric:
    """A member of a family, by SciPy's parameters.

    misfit: the largest gap between its distribution function and the one that it stands for.
    """

    family: str
    shapes: tuple[float, ...]
    loc: float
    scale: float
    misfit: float = np.nan

    def cdf(self, x: FloatArray) -> Any:
        return FAMILIES[self.family].cdf((x - self.loc) / self.scale, *self.shapes)

    def frozen(self) -> Any:
        from scipy import stats

        family = getattr(stats, FAMILIES[self.family].scipy)
        return family(*self.shapes, loc=self.loc, scale=self.scale)

    def row(self) -> dict[str, object]:
        """Its numbers, and how SciPy, R and Excel write it."""
        family = FAMILIES[self.family]
        with np.errstate(over="ignore", invalid="ignore"):
            mean, variance = family.moments(*self.shapes)
        a, b = (*self.shapes, np.nan, np.nan)[:2]
        numbers = {"a": a, "b": b, "loc": self.loc, "scale": self.scale}
        words = {name: f"{value:.10g}" for name, value in numbers.items()}
        words["log_scale"] = f"{np.log(self.scale):.10g}"
        words["offset"] = f" + {words['loc']}" if self.loc else ""
        arguments = [
            *(words[name] for name in "ab"[: len(self.shapes)]),
            "loc={loc}, scale={scale}",
        ]
        return {
            "distribution": self.family,
            "misfit": self.misfit,
            "mean": self.loc + self.scale * mean,
            "sd": self.scale * np.sqrt(variance),
            "shape": a,
            "second_shape": b,
            "loc": self.loc,
            "scale": self.scale,
            "scipy": f"{family.scipy}({', '.join(arguments)})".format(**words),
            "r": family.r.format(**words),
            "excel": family.excel.format(**words),
        }


def nearest(pooled: Sequence[Distribution], items: Sequence[Item]) -> list[Parametric]:
    """For each item, of the families that keep within its bounds, the one with the least misfit."""
    values = np.array([each.ppf(FITTED_AT) for each in pooled]).reshape(-1, len(FITTED_AT))
    ends = np.array([*map(_ends, pooled, items)]).reshape(-1, 2)
    checked = [np.append(each.values, each.ppf(np.linspace(0, 1, 501))) for each in pooled]
    chances = [each.cdf(points) for each, points in zip(pooled, checked, strict=True)]
    best: dict[int, Parametric] = {}
    with np.errstate(all="ignore"):
        for family in FAMILIES:
            for row, fitted in _fit(family, values, ends).items():
                below, within = fitted.cdf(np.array(items[row].bounds))
                misfit = float(np.abs(fitted.cdf(checked[row]) - chances[row]).max())
                to_beat = best[row].misfit - NOTABLY_NEARER if row in best else np.inf
                if below + 1 - within <= MOST_OUTSIDE and misfit < to_beat:
                    best[row] = Parametric(family, fitted.shapes, fitted.loc, fitted.scale, misfit)
    return [best[row] for row in range(len(pooled))]


def _ends(pooled: Distribution, item: Item) -> tuple[float, float]:
    """Where a bounded family starts and ends: at the item's bounds, or else at 0 if it can."""
    lower, upper = item.bounds
    if np.isinf(lower):
        lower = 0.0 if pooled.ppf(FITTED_AT[0]) > 0 else pooled.support()[0]
    return lower, upper


def _fit(family: str, values: FloatArray, ends: FloatArray) -> dict[int, Parametric]:
    """By row of `values` (items, percentiles), for the items that the family can serve."""
    rows = np.flatnonzero(np.isfinite(ends[:, 1]) | (family != "beta"))
    values, lower, upper = values[rows], ends[rows, :1], ends[rows, 1:]
    parameters = _parametrised(family, values, lower, upper)

    def errors(free: FloatArray) -> FloatArray:
        loc, scale, *shapes = parameters(free[:, :1], free[:, 1:])
        return np.asarray(FAMILIES[family].cdf((values - loc) / scale, *shapes) - FITTED_AT)

    free = _least_squares(errors, np.zeros((len(rows), 2)))
    fitted = np.hstack(parameters(free[:, :1], free[:, 1:])).tolist()
    return {
        row: Parametric(family, tuple(shapes), loc, scale)
        for row, (loc, scale, *shapes) in zip(rows.tolist(), fitted, strict=True)
        if scale > 0
    }


def _parametrised(
    family: str, values: FloatArray, lower: FloatArray, upper: FloatArray
) -> Callable[[FloatArray, FloatArray], list[FloatArray]]:
    """How a position and a log spread give loc, scale and shapes. Zeros give a first guess."""
    if family == "beta":
        values = np.log((values - lower).clip(TINY) / (upper - values).clip(TINY))
    elif family not in UNBOUNDED:
        values = np.log((values - lower).clip(TINY))
    centre, width = np.median(values, axis=-1, keepdims=True), values.std(axis=-1, keepdims=True)

    def parameters(position: FloatArray, log_spread: FloatArray) -> list[FloatArray]:
        middle, sigma = centre + width * position, width * np.exp(log_spread)
        if family in UNBOUNDED:
            return [middle, sigma]
        size = np.exp(middle)
        return {
            "lognormal": [lower, size, sigma],
            "gamma": [lower, size * sigma**2, sigma**-2],
            "weibull": [lower, size, 1 / sigma],
            "beta": [lower, upper - lower, (1 + size) / sigma**2, (1 + 1 / size) / sigma**2],
        }[family]

    return parameters


def _least_squares(errors: Callable[[FloatArray], FloatArray], free: FloatArray) -> FloatArray:
    """Levenberg-Marquardt for all items at once. free: (items, 2). errors: (items, points)."""
    damping, current = np.full((len(free), 1, 1), 1e-3), errors(free)
    for _ in range(ITERATIONS):
        slopes = np.stack([(errors(free + step) - current) / 1e-5 for step in 1e-5 * np.eye(2)], 1)
        slopes = np.nan_to_num(slopes)
        curvature = slopes @ slopes.transpose(0, 2, 1) + damping * np.eye(2)
        move = np.linalg.solve(curvature, slopes @ current[..., None])[..., 0].clip(-1, 1)
        tried = errors(free - move)
        is_better = ((tried**2).sum(axis=-1) < (current**2).sum(axis=-1))[:, None]
        free, current = np.where(is_better, free - move, free), np.where(is_better, tried, current)
        damping = damping * np.where(is_better[..., None], 0.5, 10)
        if not (np.abs(move) > 1e-4).any():
            break
    return free
