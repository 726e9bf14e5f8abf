"""Correlations from data, and a test of whether the Gaussian copula suits them."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from dbn.npbn.empirical import EmpiricalMargin
from dbn.npbn.networks.arcs import Arc, checked_arcs
from dbn.npbn.networks.network import CopulaNetwork
from dbn.npbn.networks.ties import latent_correlations, rank_scores
from dbn.npbn.pair_copula import to_rank
from markov.common.arrays import FloatArray
from markov.common.errors import ModelError, ModelWarning, blaming
from markov.common.messages import suggestion
from markov.common.qmc import Seed, generator
from markov.common.uncertain import Value

FEWEST_RECORDS = 8
REPLICATES, SIGNIFICANCE = 499, 0.05
MOST_TESTED = 2000  # More records than this are thinned for the test.


def fit_network(
    data: pd.DataFrame, arcs: Iterable[Arc], margins: Mapping[str, Value] | None = None
) -> CopulaNetwork:
    """A network in which data supply the margins and the correlations that are not given.

    data: a row a record and a column a variable; NaN is a missing value.
    arcs: one without a strength gets the partial correlation of the data's normal scores. For
        ratings and other tied data that is the polychoric or polyserial one.
    margins: distributions to use in place of the empirical ones.

    >>> data = pd.DataFrame({"load": range(10), "strain": [1, 0, 2, 4, 3, 5, 7, 6, 9, 8]})
    >>> round(float(fit_network(data, [Arc("load", "strain")]).arcs.rank_correlation[0]), 2)
    0.92
    """
    given = dict(margins or {})
    of_columns = {
        name: given.pop(name) if name in given else EmpiricalMargin.from_data(_column(data, name))
        for name in data.columns
    }
    return CopulaNetwork(of_columns | given, fit_arcs(data, checked_arcs(arcs)))


def fit_arcs(data: pd.DataFrame, arcs: Sequence[Arc]) -> list[Arc]:
    """The arcs, with each missing correlation taken from the normal scores of the data."""
    parents: dict[str, list[str]] = {}
    fitted = list(arcs)
    for position, arc in enumerate(arcs):
        earlier = parents.setdefault(arc.child, [])
        if arc.rank_correlation is None and arc.exceedance is None:
            with blaming(position, f"The arc from {arc.parent} to {arc.child} cannot be fitted. "):
                values = _complete(data, [arc.child, arc.parent, *earlier])
            partial = _partial(latent_correlations(values))
            fitted[position] = replace(arc, rank_correlation=float(to_rank(partial)))
        earlier.append(arc.parent)
    return fitted


def check_gaussian(
    data: pd.DataFrame, pairs: Iterable[tuple[str, str]], rng: Seed | None = None
) -> pd.DataFrame:
    """Whether each pair of columns could come from a Gaussian copula; a small p_value says no.

    With normal scores x and y of correlation r, that copula has E[x x y] = E[x y y] = 0 and
    E[x x y y] = 1 + 2 r r. Dependence in one tail breaks the first, and in both tails the second.
    The p-value is from Gaussian data simulated with the same size, ties and correlation.

    data: as for `fit_network`. pairs: of its columns. rng: has a fixed seed if left out.
    Returns the columns first, second, records, rank_correlation (Spearman's) and p_value, and
    warns of the pairs that fail.

    >>> load, noise = np.random.default_rng(0).standard_normal((2, 300))
    >>> data = pd.DataFrame({"load": load, "strain": load + noise})
    >>> bool(check_gaussian(data, [("load", "strain")])["p_value"][0] > 0.05)
    True
    """
    rows, rng = [], generator(rng)
    for first, second in pairs:
        values = _complete(data, [first, second])
        spearman = np.corrcoef(pd.DataFrame(values).rank(axis=1))[0, 1]
        tested = rng.permutation(values, axis=1)[:, :MOST_TESTED]
        rows.append((first, second, values.shape[1], spearman, _p_value(tested, rng)))
    check = pd.DataFrame(
        rows, columns=["first", "second", "records", "rank_correlation", "p_value"]
    )
    if doubt := gaussian_doubt(check):
        warnings.warn(doubt, ModelWarning, stacklevel=2)
    return check


def gaussian_doubt(check: pd.DataFrame) -> str:
    """Names the pairs that fail at Bonferroni's level, as far down as a p-value reaches."""
    rejected = check[check["p_value"] <= max(SIGNIFICANCE / max(len(check), 1), 0.0025)]
    pairs = "; ".join(f"{a} and {b}" for a, b in rejected[["first", "second"]].to_numpy()[:12])
    return pairs and (
        f"The samples do not follow a Gaussian copula for {pairs}. "
        "Results that rest on both being extreme at once may be far off."
    )


def _column(data: pd.DataFrame, name: str) -> FloatArray:
    if name not in data.columns:
        remedy = suggestion(str(name), list(map(str, data.columns)))
        raise ModelError(f"There are no data on {name}.", remedy)
    try:
        return data[name].to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        raise ModelError(f"The data on {name} are not numbers.", "Leave that column out.") from None


def _complete(data: pd.DataFrame, names: Sequence[str]) -> FloatArray:
    """(variables, records) the records that have all of these variables."""
    values = np.array([_column(data, name) for name in names])
    values = values[:, ~np.isnan(values).any(axis=0)]
    if values.shape[1] < FEWEST_RECORDS + len(names):
        raise ModelError(
            f"Only {values.shape[1]} records have all of {', '.join(map(str, names))}.",
            f"Give at least {FEWEST_RECORDS + len(names)}, or give the rank correlation.",
        )
    for name, row in zip(names, values, strict=True):
        if row.min() == row.max():
            raise ModelError(f"{name} is the same in every record.", "Remove its arcs.")
    return values


def _partial(correlations: FloatArray) -> float:
    """The correlation of the first two variables, given the others."""
    with_others = correlations[:2, 2:]
    explained = with_others @ np.linalg.pinv(correlations[2:, 2:], 1e-12) @ with_others.T
    left = correlations[:2, :2] - explained
    if left.diagonal().min() < 1e-12:
        return 0.0
    return float(np.clip(left[0, 1] / np.sqrt(left[0, 0] * left[1, 1]), -1, 1))


def _p_value(values: FloatArray, rng: np.random.Generator) -> float:
    if np.ptp(values, axis=1).min() == 0:
        return 1.0
    scores, rho = np.array([rank_scores(row) for row in values]), latent_correlations(values)[0, 1]
    if abs(rho) > 1 - 1e-12:
        return 1.0
    normal = rng.standard_normal((REPLICATES, *scores.shape))
    normal[:, 1] = rho * normal[:, 0] + np.sqrt(1 - rho**2) * normal[:, 1]
    simulated = np.empty_like(normal)
    np.put_along_axis(simulated, normal.argsort(axis=-1), np.sort(scores)[None], axis=-1)
    x, y = np.concatenate([scores[None], simulated]).swapaxes(0, 1)
    product = x * y
    excess = np.mean(product**2, axis=-1) - 2 * np.mean(product, axis=-1) ** 2
    moments = np.array([np.mean(product * x, axis=-1), np.mean(product * y, axis=-1), excess])
    moments -= moments.mean(axis=-1, keepdims=True)
    distance = np.sum(moments * (np.linalg.pinv(np.cov(moments)) @ moments), axis=0)
    return float(np.mean(distance >= distance[0]))
