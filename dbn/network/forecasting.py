"""From a covariate DBN to its forecast: draw the class values, then pass over every tree."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from pandas.api.types import is_list_like

from dbn.network.compiling.batches import Piece
from dbn.network.compiling.compiled import CompiledModel
from dbn.network.inference.accumulator import Accumulator, RepairTotals
from dbn.network.inference.belief_propagation import Messages, propagate
from dbn.network.inference.impossible_evidence import no_chance
from dbn.network.inference.method_choice import Effort, choose
from dbn.network.inference.parameter_posterior import ClassValues, draw_values
from dbn.network.inference.prior_conflict import warn_of_learning
from dbn.network.inference.smoothing import Block, smoothed_blocks
from dbn.network.kernels.forward_backward import surviving_between
from dbn.network.model import CovariateDBN
from dbn.network.result import Accuracy, Forecast
from dbn.network.sampling.covariate_error import covariate_error
from dbn.network.sampling.propagation_error import NOTABLE, check_propagation, warn_of_error
from markov import UncertainChain
from markov.analysis.dependence import Dependence, Unknowns
from markov.analysis.move_tables import stacked
from markov.analysis.value_checks import is_beyond_doubt, warn_of_adjustments
from markov.common.arrays import BoolArray, FloatArray, IntArray
from markov.common.errors import ModelError, ModelWarning
from markov.common.messages import as_text, position, quoted
from markov.common.qmc import Seed, generator

MOST_CURVE_ROWS = 2_000_000
"""Past this, curves are kept only for the assets that are asked for."""

NOTABLE_BINNING = 0.2
"""The stated error of bins is a bound, and the true one is about a fifth of it."""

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
    within: float = 5.0,
    check_values: bool = True,
) -> Forecast:
    """Every asset's condition over time and its lifetime, given all observations.

    model: as it is, nothing is repaired but what is listed; in `model.managed` repairs go on.
    method: for linked assets with inspections, `exact` (their joint), `approximate` (belief
        propagation, linear in assets and years), or `auto`, which is exact where that is cheap.
    draws: of the uncertain values, rounded up to a power of two. By default 128 to 8192, by size.
    dependence: `independent`, `full`, or the normal scores' correlations among transitions' labels.
    assets: those to keep curves for. By default all, up to two million rows, and else none.
    values_from: a forecast whose class values are kept, so that a scenario differs in itself only.
    rng: by default seeded, so that a call can be repeated. progress: is called with (done, total).
    within: the years from `start` that the watch list looks ahead, up to the horizon.
    check_values: whether to warn of transitions that contradict each other; see `Forecast.checks`.

    The method is that of Kosgodagan (2017, ch. 5). Inspections that contradict the uncertain
    values give a `ModelWarning`.

    >>> import pandas as pd
    >>> from dbn.network import Network
    >>> from markov import Chain
    >>> assets = pd.DataFrame({"asset": ["a"], "class": "deck", "built": 2020})
    >>> wear = Chain.from_mean_times([20, 10], ["good", "fair", "poor"])
    >>> model = CovariateDBN(Network.of(assets, start=2025), {"deck": wear})
    >>> float(forecast(model).lifetimes["mean"][0].round())
    2050.0
    """
    if not isinstance(model, CovariateDBN):
        what = f"A forecast needs a CovariateDBN, not a {type(model).__name__}."
        raise ModelError(what, "Build one: CovariateDBN(network, {class name: chain}).")
    if not within >= 0:
        raise ModelError(f"The watch list is to look {within} years ahead.", "Give 0 or more.")
    compiled, report = model.compiled, progress or (lambda *_: None)
    chosen = _chosen(compiled, assets)
    if values_from is None:
        unknowns = Unknowns.of(compiled.classes.uncertain, dependence)
        effort = choose(compiled, method, draws, is_uncertain=len(unknowns) > 0)
        values = draw_values(
            compiled, unknowns, effort, generator(rng), lambda done, total: report(done, 2 * total)
        )
    else:
        values, most = _values_of(values_from, model), values_from.accuracy.draws
        effort = choose(compiled, method, min(draws or most, most), bool(values.prior))

    timeline = compiled.network.timeline
    soon = int(min(within / timeline.step + 1e-9, timeline.last))
    passes, count = _Passes(compiled, values, effort, chosen, soon), int(compiled.distinct.sum())
    # Learning from the inspections counts as the first half of the progress.
    has_learnt = values.posterior is not None and values_from is None
    done, total = (count, 2 * count) if has_learnt else (0, count)
    for piece, through_joint in _pieces(compiled, effort.joint):
        for finished in passes.over(piece, through_joint):
            report(done := done + finished, total)

    missed = 0.0
    if not effort.exact:
        propagated, are_learnt = compiled.coupled & ~effort.joint, values.posterior is not None
        missed = check_propagation(
            compiled, propagated, passes.matrices, generator(rng), are_learnt
        )
        missed = min(missed + passes.change, 1.0)
    accuracy = Accuracy(
        effort.exact,
        effort.draws,
        float(passes.sums.error),
        missed,
        passes.rounds,
        passes.change,
        compiled.variants.error,
        covariate_error(compiled, values),
    )
    _warn_of_doubts(compiled, passes.at_median, accuracy)
    kept = passes.sums, passes.at_median, effort.joint, passes.repairs.by_class
    result = Forecast(model, accuracy, values, chosen, *kept, passes.means, soon * timeline.step)
    if values_from is None:
        _warn_of_values(result, check_values)
    return result


def _warn_of_values(result: Forecast, check_values: bool) -> None:
    model, values = result.model, result.values
    if values.posterior is not None:
        warn_of_learning(result.class_values, values, model.is_managed)
    stated = [f.wear for f in model.chains.values() if isinstance(f.wear, UncertainChain)]
    if check_values and not all(map(is_beyond_doubt, stated)) and result.checks is not None:
        result.checks.warn("the forecast's checks.{}")
    changes = {
        name: family.repairs.adjustments(family.of_repairs(values.prior.get(name, family.medians)))
        for name, family in model.chains.items()
        if model.is_managed and family.repairs.transitions
    }
    if changes:
        warn_of_adjustments(stacked(changes))


class _Passes:
    """The passes over one piece after another, and what they add up to.

    soon: the step up to which the watch list looks.
    """

    def __init__(
        self,
        compiled: CompiledModel,
        values: ClassValues,
        effort: Effort,
        chosen: IntArray,
        soon: int,
    ) -> None:
        self.compiled, self.soon = compiled, soon
        self.medians = compiled.matrices({}, 1)
        self.matrices = (
            compiled.matrices(values.final, effort.draws) if values.prior else self.medians
        )
        self.stopped = compiled.step_matrices.stopped(self.matrices, values.final)
        self.means: list[FloatArray] = [each.mean(axis=0) for each in self.matrices]
        sound = compiled.classes.space.sound
        self.can_recover = any(mean[:, sound:, :sound].any() for mean in self.means)
        self.sums = Accumulator(compiled, chosen, effort.draws)
        self.at_median = Accumulator(compiled, chosen, 1) if values.prior else self.sums
        self.repairs = RepairTotals(compiled, values.final, effort.draws)
        self.rounds, self.change = 0, 0.0

    def over(self, piece: Piece, through_joint: bool) -> Iterator[int]:
        """Yields the number of assets in each block, once that is done."""
        messages = propagate(piece, self.means)
        self.rounds = max(self.rounds, messages.rounds)
        self.change = max(self.change, messages.change)
        start = -piece.first
        is_inspected_later = piece.histories.inspected_steps > start + 1
        for block in self._smoothed(piece, messages, through_joint):
            if (failed := np.isnan(block.smoothed.states[0, 0]).any(axis=-1)[block.kind_of]).any():
                raise no_chance(self.compiled, block.assets[failed])
            self.sums.add_states(block)
            stopped = self.stopped[block.asset_class]
            surviving = block.smoothed.surviving[start + self.soon]
            self.sums.add_lifetimes(block, stopped)
            if self.can_recover and not is_inspected_later:
                states = block.smoothed.states
                surviving = surviving_between(
                    block.histories, stopped, states, start, start + self.soon
                )
            self.sums.add_soon(block, surviving)
            self.repairs.add(block)
            yield len(block.assets)
        if self.can_recover and is_inspected_later:
            self._look_ahead(piece, messages, through_joint)
        if self.at_median is not self.sums:
            if piece.coupled:
                messages = propagate(piece, [each[0] for each in self.medians], messages.likelihood)
            for block in smoothed_blocks(
                piece, messages, self.medians, through_joint=through_joint
            ):
                self.at_median.add_states(block)

    def _smoothed(self, piece: Piece, messages: Messages, through_joint: bool) -> Iterator[Block]:
        # Assets that move alike up to the horizon may still age differently after it.
        ages_on = self.compiled.variants.last > self.compiled.evidence.last
        return smoothed_blocks(
            piece,
            messages,
            self.matrices,
            through_joint=through_joint,
            stopped=self.stopped,
            are_distinct=ages_on,
        )

    def _look_ahead(self, piece: Piece, messages: Messages, through_joint: bool) -> None:
        """For the watch list, forgets any visit to the worst state from which an asset returned."""
        histories, start = piece.histories, -piece.first
        if (histories.since < start).any():
            ahead = histories.until(max(start + self.soon + 1, histories.inspected_steps))
            since = np.clip(histories.since, start, len(ahead.period_of) - 1)
            piece = replace(piece, histories=replace(ahead, since=since))
            for block in self._smoothed(piece, messages, through_joint):
                self.sums.add_soon(block, block.smoothed.surviving[start + self.soon])


def _values_of(other: Forecast, model: CovariateDBN) -> ClassValues:
    if other.model.is_managed != model.is_managed:
        raise ModelError(
            "The class values are to come from a forecast with repairs for one without, or the "
            "other way round.",
            "Take them from a forecast of the same kind.",
        )
    return other.values


def blocks_of(forecast: Forecast, matrices: Sequence[FloatArray]) -> Iterator[Block]:
    """The smoothed states of every distinct asset once more, for some of the forecast's draws."""
    for piece, through_joint in _pieces(forecast.model.compiled, forecast.through_joint):
        messages = propagate(piece, forecast.mean_matrices)
        yield from smoothed_blocks(piece, messages, matrices, through_joint=through_joint)


def _pieces(compiled: CompiledModel, joint: BoolArray) -> Iterator[tuple[Piece, bool]]:
    """Each piece, and whether it goes through its joint."""
    for piece in compiled.pieces(compiled.distinct & ~compiled.coupled):
        yield piece, False
    for piece in compiled.each(joint):
        yield piece, True
    for piece in compiled.pieces(compiled.coupled & ~joint, step_by_step=True):
        yield piece, False


def _chosen(compiled: CompiledModel, assets: Sequence[str] | None) -> IntArray:
    ids = compiled.network.forest.ids
    if assets is None:
        rows = len(ids) * (compiled.network.timeline.last + 1) * len(compiled.classes.states)
        return np.arange(len(ids) if rows <= MOST_CURVE_ROWS else 0)
    names = [*map(as_text, assets if is_list_like(assets) else [assets])]
    places = ids.get_indexer(names)
    if (places < 0).any():
        position(names[np.argmin(places)], ids, "asset")
    return np.unique(places)


def _warn_of_doubts(compiled: CompiledModel, at_median: Accumulator, accuracy: Accuracy) -> None:
    if (blank := np.isnan(at_median.worst_at_end)[compiled.like]).any():
        names = quoted(compiled.network.forest.ids[blank])
        warnings.warn(
            f"At the experts' medians the inspections of {names} have no chance, so 'at_median' is "
            "blank there. The other columns hold.",
            ModelWarning,
            stacklevel=3,
        )
    if accuracy.covariate_error > NOTABLE:
        warnings.warn(
            "The covariates' uncertain probabilities blur what linked assets say about each other, "
            f"which may change a chance by {accuracy.covariate_error:.1g}. Compare a run with "
            "their means typed in, which has no such error but narrower ranges.",
            ModelWarning,
            stacklevel=3,
        )
    if accuracy.binning_error > NOTABLE_BINNING:
        warnings.warn(
            "The assets differ in so many attributes that they are forecast in wide bins, which "
            f"may change one asset's chances by up to {accuracy.binning_error:.1g}. Totals are far "
            "less affected. For a few assets more exactly, forecast them on their own.",
            ModelWarning,
            stacklevel=3,
        )
    warn_of_error(accuracy.propagation_error, accuracy.change)
