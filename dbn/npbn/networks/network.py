"""A non-parametric Bayesian network: any margins, joined by Gaussian copulas along arcs."""

from collections.abc import Iterable, Mapping
from math import isfinite
from numbers import Real
from types import MappingProxyType

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dbn.npbn.empirical import in_order_of
from dbn.npbn.margins import (
    SCORE_LIMIT,
    check_margin,
    log_jacobian,
    log_standard_normal,
    point_scores,
)
from dbn.npbn.networks.arcs import DETERMINED, Arc, build_factor, checked_arcs
from dbn.npbn.networks.conditioning import Evidence, Finding, bounds, condition_scores, score_bounds
from dbn.npbn.networks.exceedance import ExceedanceQuestion
from dbn.npbn.networks.posterior import Posterior
from dbn.npbn.pair_copula import to_rank
from markov.common.arrays import FloatArray
from markov.common.display import notebook_html
from markov.common.errors import ModelError, blaming
from markov.common.qmc import Seed, generator
from markov.common.uncertain import Uncertain, Value, as_uncertain


class CopulaNetwork:
    """Margins and arcs with conditional rank correlations (Kosgodagan 2017, section 6.2).

    margins: by variable, anything with `ppf` and `cdf`, or a number.
    arcs: a child's, in the order given, carry r(child, first), r(child, second | first), and so
        on. Each becomes the partial correlation 2 sin(pi r / 6) of normal scores, so any values
        from -1 to 1 fit together.

    >>> from scipy.stats import norm
    >>> margins = {"load": norm(100, 10), "strain": norm(5, 1)}
    >>> network = CopulaNetwork(margins, [Arc("load", "strain", 0.8)])
    >>> round(float(network.condition({"load": 120})["strain"].ppf(0.5)), 3)
    6.627
    """

    def __init__(self, margins: Mapping[str, Value], arcs: Iterable[Arc] = ()) -> None:
        if not isinstance(margins, Mapping | pd.Series) or not len(margins):
            raise ModelError("The network has no variables.", "Give a dict of margins by name.")
        margins = {name: as_uncertain(margin) for name, margin in margins.items()}
        constants = {name for name, margin in margins.items() if _is_constant(name, margin)}
        self._margins, self._arcs = dict(margins), checked_arcs(arcs)
        self._factor, self._ranks = build_factor(list(margins), self._arcs)
        for position, arc in enumerate(self._arcs):
            for name in (arc.parent, arc.child):
                if name in constants and self._ranks[position]:
                    what = f"{name} is a constant, so it cannot be correlated."
                    raise ModelError(what, "Give it a distribution, or remove the arc.", [position])

    def __repr__(self) -> str:
        return f"CopulaNetwork({len(self._margins)} variables, {len(self._arcs)} arcs)"

    def _repr_html_(self) -> str:
        return notebook_html(repr(self), arcs=self.arcs)

    @property
    def margins(self) -> Mapping[str, Value]:
        return MappingProxyType(self._margins)

    @property
    def arcs(self) -> pd.DataFrame:
        """Columns parent, child, given (the earlier parents, joined by ;), rank_correlation."""
        earlier: dict[str, list[str]] = {name: [] for name in self._margins}
        rows = []
        for arc, rank in zip(self._arcs, self._ranks, strict=True):
            rows.append((arc.parent, arc.child, ";".join(earlier[arc.child]), rank))
            earlier[arc.child].append(str(arc.parent))
        return pd.DataFrame(rows, columns=["parent", "child", "given", "rank_correlation"])

    def normal_correlations(self) -> pd.DataFrame:
        """The product-moment correlation of every two variables' normal scores."""
        matrix = np.clip(self._factor @ self._factor.T, -1, 1)
        np.fill_diagonal(matrix, 1)
        return pd.DataFrame(matrix, list(self._margins), list(self._margins))

    def rank_correlations(self) -> pd.DataFrame:
        """The unconditional rank correlation of every two variables."""
        normal = self.normal_correlations()
        return pd.DataFrame(to_rank(normal), normal.index, normal.columns)

    def feasible_range(self, parent: str, child: str) -> tuple[float, float]:
        """The least and the greatest `exceedance` that one more arc into the child can have."""
        names, ends = list(self._margins), []
        for rank in (-1, 1):
            arcs = [*self._arcs, Arc(parent, child, rank)]
            factor = build_factor(names, arcs)[0]
            parents = factor[[names.index(arc.parent) for arc in arcs if arc.child == child]]
            row = factor[names.index(child)]
            ends.append(ExceedanceQuestion(parents, row, 0 * row).answer(0))
        return ends[0], ends[1]

    def logpdf(self, points: Mapping[str, ArrayLike] | pd.DataFrame) -> FloatArray:
        """The log of the joint density, at one value or an array of values a variable."""
        residuals = np.diag(self._factor)
        if residuals.min() <= DETERMINED:
            fixed = list(self._margins)[residuals.argmin()]
            raise ModelError(
                f"The network has no density: its parents fix {fixed}.",
                "Leave that variable out, or weaken its rank correlation of 1 or -1.",
            )
        random = {n: margin for n, margin in self._margins.items() if isinstance(margin, Uncertain)}
        if missing := [name for name in random if name not in points]:
            raise ModelError(f"No value is given for {missing[0]}.", "Give every variable one.")
        columns = [points[name] for name in random]
        if all(isinstance(column, pd.Series) for column in columns):
            columns = [in_order_of(column, pd.Series(columns[0]).index) for column in columns]
        values = np.broadcast_arrays(*(np.asarray(column, dtype=float) for column in columns))
        scores = np.array(list(map(point_scores, random.values(), values)))
        jacobian = sum(map(log_jacobian, random.values(), values, scores))
        rows = np.flatnonzero([name in random for name in self._margins])
        bounded = np.clip(scores, -2 * SCORE_LIMIT, 2 * SCORE_LIMIT).reshape(len(rows), -1)
        sources = np.linalg.solve(self._factor[np.ix_(rows, rows)], bounded).reshape(scores.shape)
        return log_standard_normal(sources).sum(axis=0) - np.log(residuals).sum() + jacobian

    def pdf(self, points: Mapping[str, ArrayLike] | pd.DataFrame) -> FloatArray:
        return np.exp(self.logpdf(points))

    def sample(self, size: int, rng: Seed) -> pd.DataFrame:
        """Joint draws: a row a draw and a column a variable."""
        return self.condition({}).sample(size, rng)

    def condition(self, evidence: Mapping[str, Evidence], rng: Seed | None = None) -> Posterior:
        """The network given values, and intervals `(lower, upper)` with None for an open end.

        Values are conditioned on in closed form. Intervals take weighted quasi-random points,
        scrambled by `rng`, which has a fixed seed if left out. So does a value that an
        `EmpiricalMargin` holds several times, since it stands for an interval of normal scores.
        """
        row = {name: position for position, name in enumerate(self._margins)}
        margins, findings = dict(self._margins), []
        for position, (name, stated) in enumerate(evidence.items()):
            if name not in row:
                what = f"There is evidence on {name!r}, which is not a variable."
                raise ModelError(what, "Check its spelling.", [position])
            with blaming(position):
                lower, upper = score_bounds(name, margins[name], stated)
            findings.append(Finding(name, row[name], position, lower, upper))
            low, high = bounds(name, stated)
            if lower == upper or low == high:
                margins[name] = low
        rng = generator(rng)
        return Posterior(margins, condition_scores(self._factor, self._margins, findings, rng))


def _is_constant(name: str, margin: Value) -> bool:
    check_margin(margin, f"The margin of {name}")
    if isinstance(margin, Real) and not isfinite(margin):
        raise ModelError(f"The margin of {name} is {margin}.", "Give a finite number.")
    return isinstance(margin, Real)
