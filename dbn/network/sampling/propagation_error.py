"""How far belief propagation is off, measured against the joint posterior.

A small tree is solved exactly, and a larger one is drawn by Gibbs sampling. Of a network too large
for that, the neighbourhoods of the most telling inspections are examined.
Shapes: T steps up to the last inspection, H hidden states, n assets and U units, each of which is
a draw of the class values or a group of chains.
"""

import warnings
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from dbn.network.compiling.batches import Piece
from dbn.network.compiling.compiled import CompiledModel
from dbn.network.inference.belief_propagation import TOLERANCE, propagate
from dbn.network.inference.exact import Joint
from dbn.network.inference.method_choice import JOINT_WORK, TREE_OVERHEAD, cheapest_trees
from dbn.network.sampling.gibbs import POOR_MIXING, GibbsSampler, paired_draws, sweep_work
from dbn.network.sampling.neighbourhoods import telling_parts
from dbn.network.sampling.side_by_side import Runs
from markov.common.arrays import BoolArray, FloatArray
from markov.common.errors import ModelWarning
from markov.common.qmc import power_of_two, standard_error

UNKNOWN = 1.0
"""The error that is stated where no honest figure can be had."""

NOTABLE = 0.01
"""From this error on there is a warning."""

UNITS = 64
SAMPLED_WORK = 2.5e6
"""For the draws that are kept, in the units of `sweep_work`."""

MOST_EXAMINED = 12_000
"""One sweep's work, for the part of a network that is examined."""

STANDARD_ERRORS = 3
"""So many are added to a difference that was measured with noise."""

SAFETY = 2
"""The factor on a difference that also stands for assets or cases that were not examined."""


class Comparison(NamedTuple):
    """A piece's states (T, H, n, U) by the joint posterior, and by belief propagation.

    drivers: of belief propagation, in all steps; after the last inspection they are exact.
    log_ratio: (U,) by how much the joint posterior favours each unit's class values more.
    stuck: the multiple of a standard error that is added since the chains mix slowly.
    """

    runs: Runs
    drivers: FloatArray
    joint: FloatArray
    propagated: FloatArray
    log_ratio: FloatArray
    stuck: float = 0.0


def check_propagation(
    compiled: CompiledModel,
    among: BoolArray,
    matrices: Sequence[FloatArray],
    rng: np.random.Generator,
    are_learnt: bool = False,
) -> float:
    """A bound on the error of any probability in the marked trees, or UNKNOWN.

    matrices: (D, K, H, H) for each class. are_learnt: whether the inspections have shaped those
    draws, so that an error in their posterior counts too.
    """
    means, units = [each.mean(axis=0) for each in matrices], min(len(matrices[0]), UNITS)
    matrices = [each[:units] for each in matrices]
    examined, shortfall = telling_parts(compiled, among, sweep_work(compiled), MOST_EXAMINED)
    is_whole = bool((examined == among).all())
    costs = np.maximum(compiled.joint_costs() * units, TREE_OVERHEAD * compiled.inspected_steps)
    small = cheapest_trees(compiled, among & is_whole, costs, JOINT_WORK / 2)
    comparisons = []
    for root in np.unique(compiled.roots[small]):
        piece = compiled.piece(np.flatnonzero(compiled.roots == root), step_by_step=True)
        comparisons.append(_against_joint(piece, matrices, means))
    if (large := np.flatnonzero(examined & ~small)).size:
        piece = compiled.piece(large, step_by_step=True)
        samples = SAMPLED_WORK / sweep_work(compiled)[large].sum()
        comparisons.append(_against_draws(piece, matrices, means, samples, rng))

    # The class values are shared, so what is learnt wrongly from the other trees adds up.
    inspected = compiled.evidence.inspections["asset"].to_numpy()
    scale = are_learnt * among[inspected].sum() / max(examined[inspected].sum(), 1)
    log_ratio = scale * np.sum(np.broadcast_arrays(*(one.log_ratio for one in comparisons)), axis=0)
    weights = np.exp(log_ratio - log_ratio.max())
    weights /= weights.mean()
    error = max(_greatest_gap(compiled, one, weights) for one in comparisons)
    error *= 1 if is_whole else SAFETY * shortfall
    is_shaky = (
        shortfall > 2 or np.square(weights).mean() > 4 or any(c.stuck > 3 for c in comparisons)
    )
    return UNKNOWN if error > NOTABLE and is_shaky else min(error, UNKNOWN)


def describe_error(error: float) -> str:
    """What `check_propagation` found, as a sentence."""
    if error >= UNKNOWN:
        return "No honest figure can be given for how far a probability may be off."
    digit = 10 ** np.floor(np.log10(max(error, TOLERANCE)))
    bound = max(np.ceil(error / digit), 1) * digit
    return f"Checked against the joint posterior, a probability may be off by up to {bound:.1g}."


def warn_of_error(error: float, change: float = 0.0) -> None:
    """Warns if belief propagation is notably off, or if its last round still made a `change`."""
    if error > NOTABLE or change > 100 * TOLERANCE:
        warnings.warn(
            "Inspections tie linked assets together so strongly that the method for large networks "
            f"is rough. {describe_error(error)} Check a few linked assets on their own, with "
            "'method' set to 'exact'.",
            ModelWarning,
            stacklevel=4,
        )


def _propagated(runs: Runs, means: Sequence[FloatArray]) -> tuple[FloatArray, FloatArray]:
    """The drivers that belief propagation gives: in all steps, and up to the last inspection."""
    drivers = runs.per_step(propagate(runs.piece, means).beliefs.drivers)
    return drivers, drivers[: runs.piece.histories.inspected_steps]


def _against_joint(
    piece: Piece, matrices: Sequence[FloatArray], means: Sequence[FloatArray]
) -> Comparison:
    runs = Runs(piece, matrices, np.arange(len(matrices[0])), float)
    drivers, inspected = _propagated(runs, means)
    states, log_likelihood = [], []
    for _, joint in Joint.in_blocks(piece, matrices, len(inspected)):
        states.append(joint.marginals(joint.smoothed()))
        log_likelihood.append(joint.log_likelihood() if len(matrices[0]) > 1 else [0])
    log_ratio = np.concatenate(log_likelihood) - runs.log_likelihood(inspected).sum(axis=0)
    joint_states = np.concatenate(states, axis=-1)
    return Comparison(runs, drivers, joint_states, runs.smoothed(inspected), log_ratio)


def _against_draws(
    piece: Piece,
    matrices: Sequence[FloatArray],
    means: Sequence[FloatArray],
    samples: float,
    rng: np.random.Generator,
) -> Comparison:
    """Draws until the noise no longer matters, or `samples` have been kept."""
    draws = len(matrices[0])
    chains = power_of_two(4000 / len(piece), UNITS if draws == 1 else 2 * UNITS, 8 * UNITS)
    chain_runs = Runs(piece, matrices, paired_draws(chains, draws))
    runs = Runs(piece, matrices, np.arange(UNITS) % draws)
    drivers, inspected = _propagated(runs, means)
    at_means = Runs(piece, [each[None] for each in means], np.zeros(chains, dtype=np.intp))
    propagated, sampler = runs.smoothed(inspected), GibbsSampler(chain_runs, rng)
    persistence = sampler.burn_in(most_sweeps=4 * samples / chains)

    states, log_ratio = np.zeros(propagated.shape), np.zeros(UNITS)
    for kept in range(1, max(int(samples / chains), 2) + 1):
        sampler.sweep()
        given_others = sampler.given_the_others()
        states += _by_unit(chain_runs.smoothed(given_others))
        if draws > 1:
            # By Fisher's identity, this is the slope of the true log-likelihood along the way
            # from the mean matrices to the chain's own.
            gain = chain_runs.log_likelihood(given_others) - at_means.log_likelihood(given_others)
            log_ratio += _by_unit(gain.sum(axis=0))
        gaps = (states / kept - propagated)[min(-piece.first, len(states) - 1) :]
        if standard_error(gaps).max() < max(NOTABLE / 25, np.abs(gaps.mean(axis=-1)).max() / 12):
            break
    if draws > 1:
        log_ratio = log_ratio / kept - runs.log_likelihood(inspected).sum(axis=0)
    stuck = persistence * np.sqrt(chains) if persistence > POOR_MIXING / 3 else 0.0
    return Comparison(runs, drivers, states / kept, propagated, log_ratio, stuck)


def _by_unit(by_chain: FloatArray) -> FloatArray:
    return by_chain.reshape(*by_chain.shape[:-1], -1, UNITS).mean(axis=-2)


def _greatest_gap(compiled: CompiledModel, comparison: Comparison, weights: FloatArray) -> float:
    """Over all steps with results, noise included. weights: (U,) of the units' class values."""
    runs, drivers, joint, propagated, _, stuck = comparison
    piece, end = runs.piece, compiled.network.timeline.last + 1
    born, greatest = compiled.evidence.born[piece.layout.members], 0.0
    later = range(len(joint), end - piece.first)
    courses = [chain(each, runs.forward(drivers, each[-1], later)) for each in (joint, propagated)]
    for step, right, approximate in zip(range(piece.first, end), *courses, strict=False):
        if step >= 0:
            gaps = right - approximate
            if len(weights) == right.shape[-1]:
                # Other assets of the class may depend on its values more than these do.
                gaps += SAFETY * (weights - 1) * (right - right.mean(axis=-1, keepdims=True))
            gaps = compiled.classes.space.ratings(gaps, axis=0)[:, born <= step]
            bound = np.abs(gaps.mean(axis=-1)) + (STANDARD_ERRORS + stuck) * standard_error(gaps)
            greatest = max(greatest, float(bound.max(initial=0)))
    return greatest
