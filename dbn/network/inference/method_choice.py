"""Which method a network gets, and how many draws: by the work they take, never by the clock."""

from dataclasses import dataclass

from dbn.network.inference.compiled import CompiledModel
from markov.common.errors import ModelError
from markov.common.messages import position
from markov.common.qmc import power_of_two

METHODS = ("auto", "exact", "approximate")
FEWEST_DRAWS, USUAL_DRAWS, MOST_DRAWS = 128, 8192, 65536

JOINT_WORK = 5e7
"""The work that `auto` gives to joints, over all draws: eight assets over 95 steps, once."""

MOST_JOINT_STATES = 4**10
MOST_JOINT_WORK = 2e10
TREE_OVERHEAD = 4000
"""What a visit to an asset costs in any joint, in the same units."""

ASSET_WORK = 4e7
"""Assets times steps times draws, for chains of four states."""


@dataclass(frozen=True)
class Effort:
    """exact: whether coupled trees go through their joint. draws: 1 if no value is uncertain."""

    exact: bool
    draws: int


def choose(trees: CompiledModel, method: str, draws: int | None, is_uncertain: bool) -> Effort:
    position(method, METHODS, "method")
    if draws is not None and not 1 <= draws <= MOST_DRAWS:
        raise ModelError(f"{draws:,} draws are asked for.", f"Ask for 1 to {MOST_DRAWS:,}.")
    joint, exact = 0.0, method != "approximate" or not trees.coupled.any()
    # Learning goes through a joint some four times for each draw that is kept.
    passes = 4 if is_uncertain else 1
    if exact and trees.coupled.any():
        joint = passes * trees.joint_costs()[trees.coupled].sum()
        overhead = TREE_OVERHEAD * trees.coupled.sum() * trees.steps * (10 if is_uncertain else 1)
        work = joint * (FEWEST_DRAWS if is_uncertain else 1)
        if method == "exact":
            _refuse_past_limit(trees, work + overhead)
        exact = method == "exact" or float(max(work, overhead / 5)) <= JOINT_WORK
    if not is_uncertain:
        return Effort(exact, 1)
    if draws is not None:
        return Effort(exact, power_of_two(2 * draws - 1, 16, MOST_DRAWS))
    affordable = ASSET_WORK / (len(trees.roots) * trees.steps * len(trees.classes.states) ** 2 / 16)
    if exact and joint:
        affordable = min(affordable, 2 * JOINT_WORK / joint)
    return Effort(exact, power_of_two(affordable, FEWEST_DRAWS, USUAL_DRAWS))


def _refuse_past_limit(trees: CompiledModel, work: float) -> None:
    size = int(trees.sizes[trees.coupled].max())
    if len(trees.classes.states) ** min(size, 100) > MOST_JOINT_STATES or work > MOST_JOINT_WORK:
        raise ModelError(
            f"The exact method cannot afford this network, in which inspections tie up to {size:,} "
            f"assets together, and {trees.coupled.sum():,} in all.",
            "Set 'method' to 'auto' or 'approximate'.",
        )
