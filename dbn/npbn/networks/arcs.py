"""From arcs with conditional rank correlations to a Cholesky factor, node by node."""

import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from numbers import Real

import numpy as np

from dbn.npbn.networks.exceedance import ExceedanceQuestion
from dbn.npbn.pair_copula import to_product_moment, to_rank
from markov.common.arrays import FloatArray
from markov.common.errors import ModelError, ModelWarning, blaming
from markov.common.uncertain import Value, as_uncertain, at_percentile

DETERMINED = 1e-7  # A normal score with a smaller standard deviation counts as known.
MOST_VARIABLES = 5000


@dataclass(frozen=True)
class Arc:
    """A parent's influence on a child, given the parents of the child's earlier arcs.

    Give either `rank_correlation`, or `exceedance`: the chance that the child is above its median
    if this parent and the earlier ones are all above theirs. Of an uncertain exceedance, such as
    a decision maker's item, the median is used.

    The exceedance question is that of Morales, Kurowicka and Roelen (2008).

    >>> from scipy.stats import norm
    >>> from dbn.npbn import CopulaNetwork
    >>> asked = Arc("load", "strain", exceedance=0.75)
    >>> network = CopulaNetwork({"load": norm(), "strain": norm()}, [asked])
    >>> network.arcs["rank_correlation"].round(2).tolist()
    [0.69]
    """

    parent: str
    child: str
    rank_correlation: float | None = None
    exceedance: Value | None = None


def checked_arcs(arcs: Iterable[Arc]) -> tuple[Arc, ...]:
    """The arcs, if each is one."""
    arcs = tuple(arcs)
    for position, arc in enumerate(arcs):
        if not isinstance(arc, Arc):
            raise ModelError(f"{arc!r} is not an Arc.", "Give Arc(parent, child, ...).", [position])
        if not isinstance(arc.rank_correlation, float | Real | None):
            what = f"{_named(arc)} has a rank correlation that is not a number."
            raise ModelError(what, "Give one number, such as an item's median.", [position])
    return arcs


def build_factor(names: Sequence[str], arcs: Sequence[Arc]) -> tuple[FloatArray, FloatArray]:
    """The factor (variables, sources) and each arc's conditional rank correlation (arcs,).

    The variables' normal scores are the factor times independent standard normal sources, one a
    variable. With the variables in parent-first order it is the Cholesky factor.
    """
    if len(names) > MOST_VARIABLES:
        raise ModelError(
            f"The network has {len(names):,} variables; the limit is {MOST_VARIABLES:,}.",
            "Split it into parts, or describe a long series as a process.",
        )
    row = {name: position for position, name in enumerate(names)}
    incoming = arcs_by_child(names, arcs)
    factor, ranks = np.zeros((len(names), len(names))), np.zeros(len(arcs))
    given = to_product_moment([arc.rank_correlation or 0 for arc in arcs]).tolist()
    for child in parents_first(arcs, incoming):
        positions = incoming[child]
        parents = factor.take([row[arcs[position].parent] for position in positions], axis=0)
        basis, is_new = _orthonormal(parents)
        shares, residual = [0.0] * len(positions), 1.0
        for at, position in enumerate(positions):
            arc, has_effect = arcs[position], bool(residual) and is_new[at]
            if arc.exceedance is None or arc.rank_correlation is not None:
                ranks[position] = rank = _checked_rank(arc, position, has_effect)
                partial = given[position] if rank else 0.0
            else:
                asked = parents[: at + 1], np.dot(shares, basis), residual * basis[at]
                partial = _from_exceedance(arc, position, *asked)
                ranks[position] = to_rank(partial)
            shares[at] = partial * residual
            residual *= math.sqrt(1 - partial**2)
        factor[row[child]] = np.dot(shares, basis)
        factor[row[child], row[child]] = residual
    return factor, ranks


def arcs_by_child(names: Sequence[str], arcs: Sequence[Arc]) -> dict[str, list[int]]:
    """The positions of each variable's incoming arcs, in its parent order."""
    incoming: dict[str, list[int]] = {name: [] for name in names}
    seen: dict[tuple[str, str], int] = {}
    for position, arc in enumerate(arcs):
        for name in (arc.parent, arc.child):
            if name not in incoming:
                raise ModelError(f"{name!r} is not a variable.", "Give it a margin.", [position])
        if seen.setdefault((arc.parent, arc.child), position) != position:
            what = f"The arc from {arc.parent} to {arc.child} is given twice."
            raise ModelError(what, "Keep one of the two.", [position])
        incoming[arc.child].append(position)
    return incoming


def parents_first(arcs: Sequence[Arc], incoming: dict[str, list[int]]) -> list[str]:
    graph = {
        child: [arcs[position].parent for position in each] for child, each in incoming.items()
    }
    try:
        return list(TopologicalSorter(graph).static_order())
    except CycleError as error:
        cycle = error.args[1]
        links = set(pairwise(cycle))
        raise ModelError(
            f"The arcs form a cycle: {' -> '.join(map(str, cycle))}.",
            "Remove or reverse one of these arcs.",
            [position for position, arc in enumerate(arcs) if (arc.parent, arc.child) in links],
        ) from None


def _orthonormal(rows: FloatArray) -> tuple[FloatArray, list[bool]]:
    """Gram-Schmidt on rows of unit length, and whether each is independent of those above it."""
    basis, is_new = rows.copy(), [True] * len(rows)
    for position in range(1, len(rows)):
        above, row = basis[:position], basis[position]
        row -= above.dot(row).dot(above)
        if (length := math.sqrt(row.dot(row))) < 0.1:  # Much has cancelled: remove its rounding.
            row -= above.dot(row).dot(above)
            length = math.sqrt(row.dot(row))
        is_new[position] = length > DETERMINED
        row *= 1 / length if is_new[position] else 0
    return basis, is_new


def _named(arc: Arc) -> str:
    return f"The arc from {arc.parent} to {arc.child}"


def _checked_rank(arc: Arc, position: int, has_effect: bool) -> float:
    rank = arc.rank_correlation
    if rank is None or arc.exceedance is not None:
        what = f"{_named(arc)} needs either a rank correlation or an exceedance probability."
        raise ModelError(what, "Give exactly one of them.", [position])
    if not abs(rank) <= 1:
        what = f"{_named(arc)} has a rank correlation of {rank:g}."
        raise ModelError(what, "Give a value from -1 to 1.", [position])
    if rank and not has_effect:
        warnings.warn(
            f"{_named(arc)} has no effect: the earlier parents of {arc.child} fix one of the two "
            "completely. Remove the arc, or weaken a rank correlation of 1 or -1.",
            ModelWarning,
            stacklevel=2,
        )
    return rank if has_effect else 0.0


def _from_exceedance(
    arc: Arc, position: int, parents: FloatArray, settled: FloatArray, direction: FloatArray
) -> float:
    """The partial correlation that gives the arc's exceedance probability."""
    with blaming(position, f"{_named(arc)}: "):
        question = ExceedanceQuestion(parents, settled, direction)
    answer = float(at_percentile(as_uncertain(arc.exceedance or 0), 0.5))
    lowest, highest = question.feasible_range()
    if not lowest - 1e-9 <= answer <= highest + 1e-9:
        inside = np.ceil(lowest * 1e4 - 1e-5) / 1e4 + 0, np.floor(highest * 1e4 + 1e-5) / 1e4
        raise ModelError(
            f"{_named(arc)} has an exceedance probability of {answer:.4g}, but only values from "
            f"{inside[0]:g} to {inside[1]:g} are feasible, given the arcs before it.",
            "Ask again with that range, or revisit the earlier arcs.",
            [position],
        )
    return question.partial_correlation(answer) if direction.any() else 0.0
