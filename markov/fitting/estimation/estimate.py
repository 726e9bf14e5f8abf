"""One class's estimates: wear first, and then repairs with the wear held.

Wear is fitted to the stretches without a repair. Repairs are fitted to whole histories, and inherit
the uncertainty of the wear that they rest on (Murphy and Topel 1985). Only where ratings may be
wrong and there are repairs too are both fitted at once, since small repairs would pass for errors.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtri, ndtri

from markov.common.arrays import BoolArray, FloatArray, IntArray
from markov.common.errors import ModelError
from markov.common.qmc import sobol
from markov.fitting.doubts import FLAT_ERROR, NEGLIGIBLE, WIDEST_ERROR
from markov.fitting.estimation.likelihood import Likelihood, Totals
from markov.fitting.estimation.optimiser import (
    Point,
    Surface,
    ascend,
    climb,
    curvature,
    inverse,
    revive,
)
from markov.fitting.estimation.parameters import EFFECT_PRIOR, Parameters
from markov.fitting.estimation.sequences import Steps, steps_of
from markov.fitting.inputs.alike import cells, distinct, sums
from markov.fitting.inputs.attributes import design_of
from markov.fitting.inputs.histories import Histories, Link
from markov.fitting.inputs.preparation import Panel
from markov.hazard_terms import RATES, Term

# Past this many distinct gaps, or entries in all generators, the peak and its shape are sought with
# gaps rounded to 1% and the patterns of covariates grouped. The last steps use the true ones.
_MOST_GAPS, _MOST_GAPS_IF_PLAIN, _GAP_DIGITS = 512, 2048, 2
_MOST_ENTRIES, _CELLS = 30_000, 64
# The gains in log likelihood at which a search stops.
_EXACT_GAIN, _GAIN, _GROUPED_GAIN = 1e-12, 1e-8, 1e-3
_LONGEST_GAP = 1e9
_REPAIRS_SIGNIFICANCE = 0.001
# A rate has no upper limit if a far higher one loses less log likelihood than this (95%).
_PLAUSIBLE_LOSS, _FAR_HIGHER = 1.92, 5.0


@dataclass(frozen=True)
class Estimate:
    """The peak, doubtful parameters included.

    covariance: (P, P) in which a parameter that the records leave open has a huge variance.
    bounded: likewise, with errors of WIDEST_ERROR at most, so that draws from it can be forecast.
    flat: (P,) those that the records leave open. Such effects are drawn toward none.
    wear, managed: the totals without and with repairs. The first is the fit's likelihood.
    rough, rough_managed: quick stand-ins for their likelihoods, along the same pairs.
    histories: those that the wear rests on. whole: with the records that lack a covariate too.
    lasting_rises: whether rises that are taken for rating errors look like true improvements.
    patterns: the rows of the panel's attributes that these histories' patterns stand for.
    """

    parameters: Parameters
    histories: Histories
    whole: Histories
    patterns: IntArray
    logs: FloatArray
    covariance: FloatArray
    bounded: FloatArray
    flat: BoolArray
    wear: Totals
    managed: Totals
    rough: Likelihood
    rough_managed: Likelihood
    lasting_rises: bool

    @cached_property
    def emission(self) -> FloatArray:
        """(H, S) the chance of each rating."""
        return self.parameters.chain.emission(self.parameters.values(self.logs, repairs=True))[0]

    @cached_property
    def chances(self) -> FloatArray:
        """(steps, S) of each rating given the history so far, along the steps of `rough`."""
        return self.rough.beliefs(self.logs)[0]

    @property
    def without_records(self) -> IntArray:
        """The moves of wear from states in which no asset was followed."""
        chain = self.parameters.chain
        wear = np.flatnonzero(chain.kinds == "wear")
        exposure = np.add.reduceat(self.wear.exposure, chain.first)[chain.origin[wear]]
        return wear[exposure <= NEGLIGIBLE]

    def draws(self, count: int, drift: Sequence[Term], rng: np.random.Generator) -> FloatArray:
        """(count, P) logarithms, spread by their joint errors and by these terms of drift."""
        parameters, size = self.parameters, len(self.logs)
        variances, mixtures = np.linalg.eigh(self.bounded)
        loadings = np.zeros((len(drift) + size, size))
        loadings[len(drift) :] = (mixtures * np.sqrt(variances.clip(0))) @ mixtures.T
        for row, factor in zip(loadings, drift, strict=False):
            for at, term in enumerate(parameters.terms):
                row[at] = factor.error * (term.kind in RATES and term.moves[0] in factor.moves)
        return self.logs + ndtri(sobol(count, len(loadings), rng)) @ loadings


class _Peak(NamedTuple):
    point: Point
    covariance: FloatArray  # (F, F) of the free parameters
    response: FloatArray  # (F, P) how they would follow a change in each held one
    rough: Surface


def estimate(panel: Panel, group: int, whole: Histories) -> Estimate:
    """The parameters that make one class's histories likeliest.

    Wear leaves out the records that lack a covariate, as msm does. Repairs take them for typical,
    since an attribute is often unknown just because the asset has been replaced.
    """
    pattern, used = pd.factorize(whole.pattern)
    histories = panel.usable(whole)
    histories = replace(histories, pattern=pd.Index(used).get_indexer(histories.pattern))
    whole = replace(whole, pattern=pattern)
    ends = np.flatnonzero(histories.worn)
    pairs = sums(histories.pattern[ends - 1], histories.weight[ends], len(used))
    attributes = panel.attributes.iloc[used]
    covariates = design_of(attributes, pairs)
    _refuse_mistimed(histories, ends[histories.gap[ends] / _LONGEST_GAP > histories.usual_gap])
    model = panel.scale.names, panel.allowed[group], panel.options, covariates, whole, attributes

    def surface(parameters: Parameters, of: Histories, repairs: bool, free: BoolArray) -> Surface:
        joined = joined_as_managed(of, panel.possible[group], parameters.has_repairs)
        steps = steps_of(of, parameters, joined if repairs else of.worn)
        likelihood = Likelihood(parameters, steps, parameters.columns, repairs)
        return Surface(likelihood, free, parameters.precision)

    parameters = Parameters(*model)
    at_once = panel.options.misclassification and Link.IMPROVED in histories.link
    free = ~parameters.of_repairs | at_once
    wear, flat = _wear(surface(parameters, histories, at_once, free))
    lasting_rises = False
    rises = parameters.repairs[histories.before, histories.state][ends].any()
    if panel.options.misclassification and rises and not at_once:
        # On a short scale, rating errors can explain any rise, however badly.
        wider = Parameters(*model, hidden_repairs=True)
        lasting_rises = _repairs_pay(wear, wider)
        # Moves that the user has listed are the whole model, as in msm.
        if lasting_rises and (parameters.allowed == panel.scale.allowed(None)).all():
            parameters, free, lasting_rises = wider, np.ones(len(wider), dtype=bool), False
            wear, flat = _wear(surface(parameters, histories, True, free))
    _refuse_mistimed(histories, np.sort(wear.point.totals.impossible))
    covariance = np.zeros((len(free), len(free)))
    covariance[np.ix_(free, free)] = wear.covariance
    phased = panel.options.phases > 1
    managed, bounded = wear, _bounded(covariance, phased)
    if not free.all():
        managed = _peak(surface(parameters, whole, True, ~free), [wear.point.logs])
        link = managed.response @ bounded
        for matrix in (covariance, bounded):
            matrix[~free], matrix[:, ~free] = link, link.T
            matrix[np.ix_(~free, ~free)] = managed.covariance + link @ managed.response.T
        bounded = _bounded(bounded, phased)
    return Estimate(
        parameters,
        histories,
        whole,
        used,
        managed.point.logs,
        covariance,
        bounded,
        flat,
        wear.point.totals,
        managed.point.totals,
        wear.rough.likelihood,
        managed.rough.likelihood,
        lasting_rises,
    )


def _wear(surface: Surface) -> tuple[_Peak, BoolArray]:
    """The peak, and (P,) the parameters that the records leave open."""
    parameters, free = surface.likelihood.parameters, surface.free
    peak, flat = _peak(surface, _starts(parameters)), np.zeros(len(free), dtype=bool)
    flat[free] = peak.covariance.diagonal() > FLAT_ERROR**2
    if (open_effects := flat & np.isin(parameters.kinds, ("effect", "period"))).any():
        precision = np.where(open_effects, EFFECT_PRIOR[1] ** -2, parameters.precision)
        drawn = _peak(replace(surface, precision=precision), [parameters.start])
        # The deviance stays that of the highest point.
        totals = max(peak.point.totals, drawn.point.totals, key=lambda at: at.log_likelihood)
        peak = drawn._replace(point=drawn.point._replace(totals=totals))
        flat[free] = open_effects[free] | (peak.covariance.diagonal() > FLAT_ERROR**2)
    return peak, flat | _unlimited(peak, flat)


def _repairs_pay(wear: _Peak, parameters: Parameters) -> bool:
    """Whether repairs that nobody recorded make the records far likelier, with all else held."""
    plain = wear.rough.likelihood
    likelihood = Likelihood(parameters, plain.steps, plain.columns, repairs=True)
    logs = parameters.carried_over(plain.parameters, wear.point.logs)
    rates = parameters.kinds == "repair"
    point = climb(Surface(likelihood, rates, parameters.precision), logs, 0.5)
    gain = point.totals.log_likelihood - plain(wear.point.logs).log_likelihood
    return bool(2 * gain > chdtri(rates.sum(), _REPAIRS_SIGNIFICANCE))


def joined_as_managed(histories: Histories, possible: BoolArray, has_repairs: bool) -> BoolArray:
    """Which records follow from the one above in the chain with repairs."""
    before, after = histories.before, histories.state
    repaired = (after < before) & has_repairs
    bridged = (histories.gap > 0) & possible[before, after]
    return histories.worn | (~histories.opens & (repaired | bridged))


def roughly(likelihood: Likelihood) -> Likelihood:
    """With few distinct gaps and patterns, however many the records; itself if they are few."""
    steps, columns = likelihood.steps, likelihood.columns
    entries = len(columns) * len(likelihood.parameters.chain.state_of) ** 2
    if entries > _MOST_ENTRIES and len(columns) > 2 * _CELLS:
        steps, columns = _grouped(steps, columns)
    most = _MOST_GAPS_IF_PLAIN if likelihood.parameters.options.is_plain else _MOST_GAPS
    if sum(block.span.max() + 1 for block in likelihood.blocks) > most:
        lengths, unit = steps.lengths.copy(), likelihood.parameters.usual_gap
        spent = lengths > 0
        if len(np.unique(lengths)) > most:
            lengths[spent] = unit * np.exp(np.log(lengths[spent] / unit).round(_GAP_DIGITS))
            steps = steps._replace(lengths=lengths)
    if steps is likelihood.steps:
        return likelihood
    return Likelihood(likelihood.parameters, steps, columns, likelihood.repairs)


def _grouped(steps: Steps, columns: FloatArray) -> tuple[Steps, FloatArray]:
    # A rare level that shared a cell with others would get a wild ratio to explain them.
    levels = ((columns == columns.min(axis=0)) | (columns == columns.max(axis=0))).all(axis=0)
    apart, kinds = distinct(*columns.T[levels])
    weights = sums(steps.pattern, steps.weight, len(columns))
    cell, means = cells(columns, weights, len(kinds) + _CELLS, apart)
    return steps._replace(pattern=cell[steps.pattern]), means


def _starts(parameters: Parameters) -> list[FloatArray]:
    """Where one state can be reached by two routes, the likelihood may have a peak for each."""
    chain, wear = parameters.chain, np.flatnonzero(parameters.kinds == "wear")
    skips = np.zeros(len(parameters))
    skips[wear] = np.where(chain.target[wear] == chain.origin[wear] + 1, -1.0, 1.0)
    shifts = [0 * skips, 2 * skips, -2 * skips, 2 * abs(skips)] if skips.max() > 0 else [0 * skips]
    return [parameters.start + shift for shift in shifts]


def _peak(exact: Surface, starts: list[FloatArray]) -> _Peak:
    rough, free = replace(exact, likelihood=roughly(exact.likelihood)), exact.free
    is_grouped = rough.likelihood.columns is not exact.likelihood.columns
    point = _highest(rough, starts, _GROUPED_GAIN / 100 if is_grouped else _GAIN)
    information = curvature(rough, point)
    among_free = information[:, free]
    response = -inverse(among_free) @ information * ~free
    if rough.likelihood is not exact.likelihood:
        coarse, point = (side.at(point.logs, information=is_grouped) for side in (rough, exact))
    if is_grouped:
        # Grouping hides some of the covariates' spread. It is put back as it would be if every
        # move had been seen, which can be computed for both.
        coarse_root = np.linalg.cholesky(rough.complete_information(coarse))
        spread = np.linalg.cholesky(exact.complete_information(point)) @ np.linalg.inv(coarse_root)
        among_free = spread @ among_free @ spread.T
    point = ascend(
        exact, point, inverse(among_free, 0.01), _GROUPED_GAIN if is_grouped else _EXACT_GAIN
    )
    return _Peak(point, inverse(among_free), response, rough)


def _highest(surface: Surface, starts: list[FloatArray], gain: float) -> Point:
    """The later starts take all but the rates of wear from the highest peak so far."""
    highest = climb(surface, starts[0], gain)
    is_wear = surface.likelihood.parameters.kinds == "wear"
    for start in starts[1:]:
        other = climb(surface, np.where(is_wear, start, highest.logs), gain, highest)
        highest = max(highest, other, key=lambda peak: peak.height)
    return revive(surface, highest, gain) if starts[1:] else highest


def _unlimited(peak: _Peak, flat: BoolArray) -> BoolArray:
    """Where moves are quicker than inspections, the curvature can hide a plateau past the peak.

    (P,) the rates that can be far higher at little loss, alone or together.
    """
    parameters, logs = peak.rough.likelihood.parameters, peak.point.logs
    slowest = logs.copy()
    for late in np.flatnonzero(parameters.kinds == "late"):
        moves = np.einsum("tij,ij->t", parameters.chain.acts, parameters.chain.acts[late])
        slowest[np.flatnonzero(moves)] += min(logs[late], 0)
    quick = (parameters.kinds == "wear") & (slowest > -np.log(parameters.usual_gap))
    unlimited = np.zeros(len(logs), dtype=bool)
    for rate in np.flatnonzero(quick & ~flat).tolist():
        start = logs + _FAR_HIGHER * (np.arange(len(logs)) == rate)
        profile = climb(peak.rough.holding(rate), start, _GROUPED_GAIN / 100)
        if profile.height > peak.rough.at(logs).height - _PLAUSIBLE_LOSS:
            unlimited |= quick & (profile.logs > logs + _FAR_HIGHER / 2)
    return unlimited


def _bounded(covariance: FloatArray, phased: bool) -> FloatArray:
    """The parameters of phases are known well together and badly apart, so only the widest
    mixtures of them are narrowed. Otherwise each error is, which leaves the rest as they are.
    """
    if phased:
        variances, mixtures = np.linalg.eigh(covariance)
        return mixtures * variances.clip(0, WIDEST_ERROR**2) @ mixtures.T
    shrink = WIDEST_ERROR / np.sqrt(np.maximum(covariance.diagonal(), WIDEST_ERROR**2))
    return covariance * np.outer(shrink, shrink)


def _refuse_mistimed(histories: Histories, rows: np.ndarray) -> None:
    if len(rows):
        raise ModelError(
            f"This record comes {histories.gap[rows[0]]:g} years after the asset's previous one, "
            "which no rates that fit the other records can explain.",
            "Check the times of both.",
            histories.record[rows],
        )
