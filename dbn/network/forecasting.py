"""From a covariate DBN to its forecast: draw the class values, then pass over every tree."""

import warnings
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from dbn.network.inference.accumulator import Accumulator
from dbn.network.inference.batches import Piece
from dbn.network.inference.belief_propagation import TOLERANCE, propagate
from dbn.network.inference.compiled import CompiledModel
from dbn.network.inference.impossible_evidence import no_chance
from dbn.network.inference.method_choice import Effort, choose
from dbn.network.inference.parameter_posterior import draw_values
from dbn.network.inference.propagation_error import loop_error
from dbn.network.inference.smoothing import courses
from dbn.network.model import CovariateDBN
from dbn.network.result import Accuracy, Forecast
from markov.analysis.dependence import Dependence, Unknowns
from markov.common.arrays import IntArray
from markov.common.errors import ModelError, ModelWarning
from markov.common.messages import position, quoted
from markov.common.qmc import Seed, generator

MOST_CURVE_ROWS = 2_000_000
"""Past this, curves are kept only for the assets that are asked for."""

Progress = Callable[[int, int], None]


def forecast(
    model: CovariateDBN,
    *,
    method: str = "auto",
    draws: int | None = None,
    dependence: Dependence = "independent",
    assets: Sequence[str] | None = None,
    values_from: Forecast | None = None,
    rng: Seed | None = None,
    progress: Progress | None = None,
) -> Forecast:
    """Every asset's condition over time and its lifetime, given all observations.

    method: for linked assets with inspections, `exact` (their joint), `approximate` (belief
        propagation, linear in assets and years), or `auto`, which is exact where that is cheap.
    draws: of the uncertain values, rounded up to a power of two. By default 128 to 8192, by size.
    dependence: `independent`, `full`, or the normal scores' correlations among transitions' labels.
    assets: those to keep curves for. By default all, up to two million rows, and else none.
    values_from: a forecast whose class values are kept, so that a scenario differs in itself only.
    rng: by default seeded, so that a call can be repeated. progress: is called with (done, total).
    """
    if not isinstance(model, CovariateDBN):
        what = f"A forecast needs a CovariateDBN, not a {type(model).__name__}."
        raise ModelError(what, "Build one: CovariateDBN(network, {class name: chain}).")
    trees, report = model._trees, progress or (lambda *_: None)
    chosen = _chosen(trees, assets)
    if values_from is None:
        unknowns = Unknowns.of(trees.classes.uncertain, dependence)
        effort = choose(trees, method, draws, is_uncertain=len(unknowns) > 0)
        values = draw_values(
            trees,
            unknowns,
            effort,
            generator(rng),
            lambda done, total: report(done, 2 * total),
        )
    else:
        values, draws = values_from._values, draws or values_from.accuracy.draws
        effort = choose(trees, method, min(draws, values_from.accuracy.draws), bool(values.prior))

    medians = trees.classes.matrices({}, 1)
    matrices = trees.classes.matrices(values.final, effort.draws) if values.prior else medians
    means = [each.mean(axis=0) for each in matrices]
    is_continuous = [chain.clock == "continuous" for chain in trees.classes.chains.values()]
    tally = Accumulator(trees, chosen, effort.draws)
    at_median = Accumulator(trees, chosen, 1) if values.prior else tally
    rounds, change, count = 0, 0.0, len(trees.roots)
    done = learnt = count if values.posterior is not None and values_from is None else 0
    for piece, through_joint in _pieces(trees, effort):
        messages = propagate(piece, means)
        rounds, change = max(rounds, messages.rounds), max(change, messages.change)
        for block in courses(piece, messages, matrices, through_joint=through_joint):
            if (failed := np.isnan(block.course.states[0, 0]).any(axis=-1)[block.kind_of]).any():
                raise no_chance(trees, block.assets[failed])
            tally.add_states(block)
            tally.add_lifetimes(
                block, matrices[block.asset_class], is_continuous[block.asset_class]
            )
            report(done := done + len(block.assets), learnt + count)
        if values.prior:
            if piece.coupled:
                messages = propagate(piece, [each[0] for each in medians], messages.likelihood)
            for block in courses(piece, messages, medians, through_joint=through_joint):
                at_median.add_states(block)

    missed = 0.0 if effort.exact else loop_error(trees, means) + change
    accuracy = Accuracy(effort.exact, effort.draws, float(tally.error), missed, rounds, change)
    _warn_of_doubts(trees, at_median, accuracy)
    return Forecast(model, accuracy, values, chosen, tally, at_median, effort.joint)


def _pieces(trees: CompiledModel, effort: Effort) -> Iterator[tuple[Piece, bool]]:
    """Each piece, and whether it goes through its joint."""
    for piece in trees.pieces(~trees.coupled):
        yield piece, False
    for piece in trees.each(effort.joint):
        yield piece, True
    for piece in trees.pieces(trees.coupled & ~effort.joint, own_years=True):
        yield piece, False


def _chosen(trees: CompiledModel, assets: Sequence[str] | None) -> IntArray:
    ids = trees.network.forest.ids
    if assets is None:
        rows = len(ids) * (trees.network.timeline.last + 1) * len(trees.classes.states)
        return np.arange(len(ids) if rows <= MOST_CURVE_ROWS else 0)
    names = [assets] if isinstance(assets, str) else [str(name) for name in assets]
    found = ids.get_indexer(names)
    if (found < 0).any():
        position(names[np.argmin(found)], ids, "asset")
    return np.unique(found)


def _warn_of_doubts(trees: CompiledModel, at_median: Accumulator, accuracy: Accuracy) -> None:
    if (blank := np.isnan(at_median.ends).any(axis=(1, 2))).any():
        warnings.warn(
            f"At the experts' medians the inspections of {quoted(trees.network.forest.ids[blank])} "
            "have no chance, so 'at_median' is blank there. The other columns hold.",
            ModelWarning,
            stacklevel=3,
        )
    if accuracy.change > 100 * TOLERANCE or accuracy.propagation_error > 0.01:
        warnings.warn(
            "Inspections tie linked assets together so strongly that the method for large networks "
            f"may be off by {accuracy.propagation_error:.1g} or more in a probability. Check a few "
            "linked assets on their own, with 'method' set to 'exact'.",
            ModelWarning,
            stacklevel=3,
        )
