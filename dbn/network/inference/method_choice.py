"""Which method a network gets, and how many draws: by the work they take, never by the clock."""

from dataclasses import dataclass

import numpy as np

from dbn.network.compiling.compiled import CompiledModel
from dbn.network.inference.accumulator import FEW_DRAWS
from dbn.network.inputs.timeline import NEVER
from markov.common.arrays import BoolArray, FloatArray
from markov.common.errors import ModelError
from markov.common.messages import position
from markov.common.qmc import power_of_two

METHODS = ("auto", "exact", "approximate")
FEWEST_DRAWS, USUAL_DRAWS, MOST_DRAWS = 128, 8192, 65536

FITTED_DRAWS = 1024
"""The errors of a fit are normal and act smoothly, so that fewer draws do."""

JOINT_WORK = 5e7
"""The work that `auto` gives to one tree's joint, over all draws: eight assets over 95 steps."""

TREES_AT_THE_LIMIT = 3
"""All joints together may cost as much as this many of the dearest."""

MOST_JOINT_STATES = 4**10
MOST_JOINT_WORK = 2e10
TREE_OVERHEAD = 4000
"""What a visit to an asset costs in any joint, in the same units."""

ASSET_WORK = 4e7
"""Distinct assets times steps times draws, for chains of four states."""

MATRIX_ENTRIES = 4e6
"""In the matrices of a class over all draws, if they differ by asset or by step."""


@dataclass(frozen=True, eq=False)
class Effort:
    """How a forecast is to be computed.

    joint: for each asset, whether its tree goes through its joint.
    exact: whether all coupled trees do, so that none needs belief propagation.
    draws: of the class values; 1 if none is uncertain.
    """

    joint: BoolArray
    exact: bool
    draws: int


def choose(compiled: CompiledModel, method: str, draws: int | None, is_uncertain: bool) -> Effort:
    """The method for each tree, and the number of draws."""
    position(method, METHODS, "method")
    if draws is not None and not 1 <= draws <= MOST_DRAWS:
        raise ModelError(f"{draws:,} draws are asked for.", f"Ask for 1 to {MOST_DRAWS:,}.")
    # Learning goes through a joint some four times for each draw that is kept.
    per_draw = compiled.joint_costs() * (4 if is_uncertain else 1)
    arithmetic = per_draw * (FEWEST_DRAWS if is_uncertain else 1)
    overhead = TREE_OVERHEAD * compiled.inspected_steps * (10 if is_uncertain else 1)
    joint = compiled.coupled & (method != "approximate")
    if method == "exact" and joint.any():
        _refuse_past_limit(compiled, (arithmetic + overhead)[joint].sum())
    if method == "auto" and joint.any():
        joint = cheapest_trees(compiled, joint, np.maximum(arithmetic, overhead / 5), JOINT_WORK)
    exact = bool((joint == compiled.coupled).all())
    if not is_uncertain:
        return Effort(joint, exact, 1)
    if draws is not None:
        return Effort(joint, exact, power_of_two(2 * draws - 1, 16, MOST_DRAWS))
    affordable = ASSET_WORK / (
        compiled.distinct.sum() * compiled.steps * compiled.classes.space.size**2 / 16
    )
    if compiled.variants.vary.any() or compiled.step_matrices.situations:
        affordable = min(affordable, MATRIX_ENTRIES / compiled.step_matrices.entries)
    if (compiled.evidence.summed_until > NEVER).any():
        affordable = min(affordable, FITTED_DRAWS)
    if joint.any():
        affordable = min(affordable, 2 * JOINT_WORK / per_draw[joint].sum())
    # With phases or attributes few assets are alike, and a national stock would take an hour.
    is_unlike = compiled.classes.space.has_phases or bool(compiled.variants.attributes)
    fewest = FEW_DRAWS if is_unlike and affordable < FEW_DRAWS / 8 else FEWEST_DRAWS
    return Effort(joint, exact, power_of_two(affordable, fewest, USUAL_DRAWS))


def cheapest_trees(
    compiled: CompiledModel, among: BoolArray, costs: FloatArray, limit: float
) -> BoolArray:
    """The assets of the trees that cost at most `limit` each, and a few times that together.

    costs: each asset's part of its tree's. Trees of equal cost are all taken or all left, so the
    order of the assets does not matter.
    """
    tree_cost = costs * compiled.sizes
    among = among & (tree_cost <= limit)
    distinct, rank = np.unique(tree_cost[among], return_inverse=True)
    is_affordable = np.bincount(rank, costs[among]).cumsum() <= TREES_AT_THE_LIMIT * limit
    return among & (tree_cost <= distinct[is_affordable].max(initial=-1))


def _refuse_past_limit(compiled: CompiledModel, work: float) -> None:
    size = int(compiled.sizes[compiled.coupled].max())
    if compiled.classes.space.size ** min(size, 100) > MOST_JOINT_STATES or work > MOST_JOINT_WORK:
        raise ModelError(
            f"The exact method cannot afford this network, in which inspections tie up to {size:,} "
            f"assets together, and {compiled.coupled.sum():,} in all.",
            "Set 'method' to 'auto' or 'approximate'.",
        )
