"""From arcs with conditional rank correlations to a Cholesky factor, node by node."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import numpy as np

from dbn.npbn.exceedance import MOST_PARENTS, ExceedanceQuestion
from dbn.npbn.pair_copula import to_product_moment, to_rank
from markov.arrays import FloatArray
from markov.errors import ModelError, ModelWarning
from markov.uncertain import Value, at_percentile

DETERMINED = 1e-7  # A normal score with a smaller standard deviation counts as known.
MOST_VARIABLES = 5000


@dataclass(frozen=True)
class Arc:
    """A parent's influence on a child, given the parents of the child's earlier arcs.

    Give either `rank_correlation`, or `exceedance`: the chance that the child is above its median
    if this parent and the earlier ones are all above theirs. Of an uncertain exceedance, such as
    a decision maker's item, the median is used.
    """

    parent: str
    child: str
    rank_correlation: float | None = None
    exceedance: Value | None = None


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
    for child in parents_first(arcs, incoming):
        positions = incoming[child]
        parents = factor[[row[arcs[position].parent] for position in positions]]
        inherited, own = np.zeros(len(names)), 1.0
        for count, (position, news) in enumerate(zip(positions, _news(parents), strict=True), 1):
            arc = arcs[position]
            partial, ranks[position] = _correlations(
                arc, position, parents[:count], inherited, own * news
            )
            inherited += partial * own * news
            own *= np.sqrt(1 - partial**2)
        factor[row[child]] = inherited
        factor[row[child], row[child]] = own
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
    graph = {child: [arcs[position].parent for position in own] for child, own in incoming.items()}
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


def _news(rows: FloatArray) -> FloatArray:
    """What each row adds to those above it, at unit length; zero if it adds nothing."""
    basis = np.zeros_like(rows)
    for position, row in enumerate(rows):
        for _ in range(2):  # A second pass of Gram-Schmidt removes the first one's rounding.
            row = row - (basis[:position] @ row) @ basis[:position]
        length = np.sqrt(row @ row)
        if length > DETERMINED:
            basis[position] = row / length
    return basis


def _correlations(
    arc: Arc, position: int, parents: FloatArray, settled: FloatArray, direction: FloatArray
) -> tuple[float, float]:
    """An arc's partial correlation and conditional rank correlation."""
    name = f"The arc from {arc.parent} to {arc.child}"
    if arc.exceedance is not None and arc.rank_correlation is None:
        if len(parents) > MOST_PARENTS:
            what = f"{name} asks about more than {MOST_PARENTS} parents at once."
            raise ModelError(what, "Give its rank correlation instead.", [position])
        question = ExceedanceQuestion(parents, settled, direction)
        answer = _feasible_answer(name, position, arc.exceedance, question)
        partial = question.partial_correlation(answer) if direction.any() else 0.0
        return partial, float(to_rank(partial))
    rank = arc.rank_correlation
    if rank is None or arc.exceedance is not None:
        what = f"{name} needs either a rank correlation or an exceedance probability."
        raise ModelError(what, "Give exactly one of them.", [position])
    if not abs(rank) <= 1:
        what = f"{name} has a rank correlation of {rank:g}."
        raise ModelError(what, "Give a value from -1 to 1.", [position])
    if rank and not direction.any():
        warnings.warn(
            f"{name} has no effect: the earlier parents of {arc.child} fix one of the two "
            "completely. Remove the arc, or weaken a rank correlation of 1 or -1.",
            ModelWarning,
            stacklevel=2,
        )
        return 0.0, 0.0
    return float(to_product_moment(rank)), rank


def _feasible_answer(name: str, position: int, asked: Value, question: ExceedanceQuestion) -> float:
    if question.condition_chance < 1e-6:
        what = f"{name} supposes that all parents are above their medians, which cannot happen."
        raise ModelError(what, "Give its rank correlation instead.", [position])
    answer = float(at_percentile(asked, 0.5))
    lowest, highest = question.feasible_range()
    if not lowest - 1e-9 <= answer <= highest + 1e-9:
        inside = np.ceil(lowest * 1e4 - 1e-5) / 1e4 + 0, np.floor(highest * 1e4 + 1e-5) / 1e4
        raise ModelError(
            f"{name} has an exceedance probability of {answer:.4g}, but only values from "
            f"{inside[0]:g} to {inside[1]:g} are feasible, given the arcs before it.",
            "Ask again with that range, or revisit the earlier arcs.",
            [position],
        )
    return answer
