"""The unknowns behind the chains of all classes, and which of them move together."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import DisjointSet
from scipy.special import ndtr

from markov.chain_family import COVARIATE, REPAIR, WEAR, ChainFamily, Parameter
from markov.common.arrays import BoolArray, FloatArray, IntArray
from markov.common.errors import ModelError, ModelWarning
from markov.common.messages import as_text
from markov.common.uncertain import Uncertain
from markov.uncertain_chain import UncertainChain

Dependence: TypeAlias = str | pd.DataFrame
"""`independent`, `full`, or the Gaussian copula's correlations among the transitions' labels."""

Percentiles = dict[str, FloatArray]
"""For each class, the percentile at which each draw takes each parameter: (draws, rows).

A chain's transitions come first, in their order.
"""

_EDGE = 1e-15
# A fit's correlations, once rounded in a sheet, may contradict each other by this much.
_ROUNDING = 0.01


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
    def of(cls, chains: Mapping[str, UncertainChain | ChainFamily], dependence: Dependence) -> Self:
        if isinstance(dependence, str) and dependence not in ("independent", "full"):
            remedy = "Give 'independent', 'full' or a table of correlations."
            raise ModelError(f"The dependence '{dependence}' is not known.", remedy)
        families = {name: ChainFamily.of(chain) for name, chain in chains.items()}
        rows = {name: family.parameters for name, family in families.items()}
        together = isinstance(dependence, str) and dependence == "full"
        position = _group(rows, together)
        sign = {
            name: np.array([-1.0 if row.kind == "mean_time" else 1.0 for row in each])
            for name, each in rows.items()
        }
        count = 1 + max((int(each.max(initial=-1)) for each in position.values()), default=-1)
        correlation = np.eye(count)
        fitted = [name for name, family in families.items() if family.correlation is not None]
        if not together:
            for name in fitted:
                _add_fitted(correlation, families[name], position[name])
        if not isinstance(dependence, str):
            among = _symmetric(dependence)
            labelled = {
                as_text(row.item): (int(position[name][at]), sign[name][at])
                for name, each in rows.items()
                for at, row in enumerate(each)
                if row.item and as_text(row.item) in among.index and position[name][at] >= 0
            }
            _add_elicited(correlation, labelled, among)
        return cls(position, sign, _factor(correlation, _ROUNDING if fitted else 1e-9))

    def __len__(self) -> int:
        return len(self.factor)

    def behind(self, name: str, among: BoolArray | slice = slice(None)) -> BoolArray:
        """(K,) the independent scores that bear on a class, or on the marked rows of it."""
        rows = self.position[name][among]
        return (self.factor[rows[rows >= 0]] != 0).any(axis=0)

    def percentiles(self, scores: FloatArray, name: str) -> FloatArray:
        """(draws, rows) for one class, from independent normal scores (draws, K)."""
        rows = self.position[name]
        loading = np.vstack([self.factor, np.zeros(len(self))])[rows] * self.sign[name][:, None]
        return np.clip(ndtr(scores @ loading.T), _EDGE, 1 - _EDGE)


def check_correlation(family: ChainFamily) -> list[str]:
    """Refuses a family's correlations if they cannot hold. Returns the labels that name nothing."""
    if family.correlation is None:
        return []
    among = _symmetric(family.correlation)
    _factor(among.to_numpy(), _ROUNDING)
    names = {parameter.name for parameter in family.parameters}
    return [label for label in among.index if label not in names]


def _group(parameters: Mapping[str, tuple[Parameter, ...]], together: bool) -> dict[str, IntArray]:
    """Rows share an unknown if they are one move of one class, or one elicited item.

    With `together` all the wear is one unknown, and all the repairs are another.
    """
    groups = DisjointSet()
    keys: dict[str, list[object]] = {name: [] for name in parameters}
    needed = []
    for name, rows in parameters.items():
        for row in rows:
            is_joined = together and row.role in (WEAR, REPAIR)
            key: object = (row.role,) if is_joined else (name, row.name)
            key = row.item if row.role == COVARIATE else key
            groups.add(key)
            is_drawn = isinstance(row.value, Uncertain)
            keys[name].append(key if is_drawn else None)
            if is_drawn and row.used:
                needed.append(key)
                if row.item:
                    groups.add(row.item)
                    groups.merge(key, row.item)
    number = {root: at for at, root in enumerate(dict.fromkeys(groups[key] for key in needed))}
    return {
        name: np.array([-1 if k is None else number.get(groups[k], -1) for k in each], np.intp)
        for name, each in keys.items()
    }


def _symmetric(correlation: pd.DataFrame) -> pd.DataFrame:
    """With the same labels, as text, on both axes. One triangle is enough, and blanks are 0."""
    table = correlation.rename(index=as_text, columns=as_text).astype(float)
    labels = table.index.union(table.columns, sort=False)
    given = table.reindex(index=labels, columns=labels).to_numpy()
    both = np.nan_to_num(np.where(np.isnan(given) | (given == 0), given.T, given))
    if np.abs(both - both.T).max(initial=0) > _ROUNDING or np.abs(both).max(initial=0) > 1 + 1e-9:
        what = (
            "The correlations lie outside -1 to 1, or differ between the two halves of their table."
        )
        raise ModelError(what, "Give each pair one value.")
    np.fill_diagonal(both, 1)
    return pd.DataFrame(both, labels, labels)


def _add_fitted(correlation: FloatArray, family: ChainFamily, position: IntArray) -> None:
    """Enters a family's correlations among those of the unknowns."""
    assert family.correlation is not None
    among = _symmetric(family.correlation)
    unknown = {
        row.name: at
        for row, at in zip(family.parameters, position.tolist(), strict=True)
        if at >= 0 and row.name in among.index
    }
    names, places = [*unknown], [*unknown.values()]
    correlation[np.ix_(places, places)] = among.loc[names, names].to_numpy()
    np.fill_diagonal(correlation, 1)


def _add_elicited(
    correlation: FloatArray, labelled: Mapping[str, tuple[int, float]], among: pd.DataFrame
) -> None:
    """Enters those of the items. Where they are linked in several ways, the strongest counts."""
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


def _factor(correlation: FloatArray, tolerance: float) -> FloatArray:
    """The symmetric square root, which leaves unlinked unknowns apart and admits a link of 1."""
    if np.count_nonzero(correlation) == len(correlation):
        return correlation
    values, vectors = np.linalg.eigh(correlation)
    if values.min() < -tolerance:
        raise ModelError(
            "The correlations among the transitions' values contradict each other. Values for one "
            "class and move go together under all covariate levels.",
            "Link one item of each move, or restore the fitted correlations.",
        )
    factor = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    factor /= np.linalg.norm(factor, axis=1, keepdims=True)
    return np.where(np.abs(factor) > 1e-12, factor, 0)
