"""The unknowns behind the chains of all classes, and which of them move together."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import DisjointSet
from scipy.special import ndtr

from markov.common.arrays import BoolArray, FloatArray, IntArray
from markov.common.errors import ModelError, ModelWarning
from markov.common.uncertain import Uncertain
from markov.uncertain_chain import UncertainChain

Dependence: TypeAlias = str | pd.DataFrame
"""`independent`, `full`, or the Gaussian copula's correlations among the transitions' labels."""

Percentiles = dict[str, FloatArray]
"""For each class, the percentile at which each draw takes each transition: (draws, rows)."""

_EDGE = 1e-15


@dataclass(frozen=True, eq=False)
class Unknowns:
    """An unknown is the normal score of a chance to move on, under all levels of the covariates.

    position: for each class, the unknown of each row; -1 for a row that has none.
    sign: -1 for a mean time, which is long where the chance is low.
    factor: (K, K) turns independent normal scores into the unknowns.
    """

    position: Mapping[str, IntArray]
    sign: Mapping[str, FloatArray]
    factor: FloatArray

    @classmethod
    def of(cls, chains: Mapping[str, UncertainChain], dependence: Dependence) -> Self:
        if isinstance(dependence, str) and dependence not in ("independent", "full"):
            remedy = "Give 'independent', 'full' or a table of correlations."
            raise ModelError(f"The dependence '{dependence}' is not known.", remedy)
        position = _group(chains, together=isinstance(dependence, str) and dependence == "full")
        sign = {
            name: np.array([-1.0 if row.kind == "mean_time" else 1.0 for row in chain.transitions])
            for name, chain in chains.items()
        }
        count = 1 + max((int(rows.max(initial=-1)) for rows in position.values()), default=-1)
        if isinstance(dependence, str):
            return cls(position, sign, np.eye(count))
        labelled = {
            row.label: (int(position[name][at]), sign[name][at])
            for name, chain in chains.items()
            for at, row in enumerate(chain.transitions)
            if row.label and row.label in dependence.index and position[name][at] >= 0
        }
        return cls(position, sign, _factor(_correlation(labelled, dependence, count)))

    def __len__(self) -> int:
        return len(self.factor)

    def behind(self, name: str) -> BoolArray:
        """(K,) the independent scores that bear on a class."""
        rows = self.position[name]
        return (self.factor[rows[rows >= 0]] != 0).any(axis=0)

    def percentiles(self, scores: FloatArray, name: str) -> FloatArray:
        """(draws, rows) for one class, from independent normal scores (draws, K)."""
        rows = self.position[name]
        loading = np.vstack([self.factor, np.zeros(len(self))])[rows] * self.sign[name][:, None]
        return np.clip(ndtr(scores @ loading.T), _EDGE, 1 - _EDGE)


def _group(chains: Mapping[str, UncertainChain], together: bool) -> dict[str, IntArray]:
    """Rows share an unknown if they are one move of one class, or one elicited item."""
    groups = DisjointSet()
    keys: dict[str, list[object]] = {name: [] for name in chains}
    needed = []
    for name, chain in chains.items():
        for row, used in zip(chain.transitions, chain.used, strict=True):
            key = () if together else (name, row.source, row.target)
            groups.add(key)
            keys[name].append(key if isinstance(row.value, Uncertain) else None)
            if used and isinstance(row.value, Uncertain):
                needed.append(key)
                if row.label:
                    groups.add(row.label)
                    groups.merge(key, row.label)
    number = {root: at for at, root in enumerate(dict.fromkeys(groups[key] for key in needed))}
    return {
        name: np.array([-1 if k is None else number.get(groups[k], -1) for k in found], np.intp)
        for name, found in keys.items()
    }


def _correlation(
    labelled: Mapping[str, tuple[int, float]], among: pd.DataFrame, count: int
) -> FloatArray:
    """Among the unknowns. Where their items are linked in several ways, the strongest counts."""
    correlation = np.eye(count)
    labels = list(labelled)
    for at, first in enumerate(labels):
        for second in labels[:at]:
            (one, sign), (other, other_sign) = labelled[first], labelled[second]
            asked, held = among.loc[first, second] * sign * other_sign, correlation[one, other]
            if abs(asked) > abs(held):
                correlation[one, other] = correlation[other, one] = asked
            if abs(asked) > 1e-9 and held and abs(asked - held) > 1e-6:
                warnings.warn(
                    f"The correlation of '{first}' and '{second}' cannot hold beside the others: "
                    "values for one class and move go together under all covariate levels, so "
                    "the strongest link is used. Link one item of each move.",
                    ModelWarning,
                    stacklevel=2,
                )
    return correlation


def _factor(correlation: FloatArray) -> FloatArray:
    """The symmetric square root, which leaves unlinked unknowns apart and admits a link of 1."""
    values, vectors = np.linalg.eigh(correlation)
    if values.min(initial=0) < -1e-9:
        raise ModelError(
            "The correlations among the transitions' items contradict each other, since values "
            "for one class and move go together under all covariate levels.",
            "Link one item of each move.",
        )
    factor = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    return np.where(np.abs(factor) > 1e-12, factor, 0)
