"""What observing a covariate would change (Kosgodagan 2017, eq. 5.4).

Years are independent, so one pass over space with the observation in every year gives each
year's drivers with it. Every pattern of observed years is then a pass over time alone.

Only an observation up to the last inspection of linked assets needs more, since it changes what
those inspections say. That stretch is solved again for each such pattern.
"""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum
from typing import NamedTuple

import numpy as np
import pandas as pd

from dbn.network.compiling.batches import Piece
from dbn.network.compiling.compiled import CompiledModel
from dbn.network.inference.belief_propagation import TOLERANCE, Messages, propagate
from dbn.network.inference.covariate_posterior import level_kernels
from dbn.network.inference.exact import Joint
from dbn.network.inference.method_choice import JOINT_WORK
from dbn.network.kernels.forward_backward import Histories, Smoothed, blocks, smooth
from dbn.network.kernels.tree_sweep import sweep_trees
from dbn.network.result import Forecast
from dbn.network.sampling.propagation_error import (
    SAFETY,
    UNKNOWN,
    check_propagation,
    warn_of_error,
)
from markov.common.arrays import BoolArray, FloatArray, IntArray
from markov.common.errors import ModelError, ModelWarning
from markov.common.messages import as_text, position
from markov.common.qmc import generator

KINDS = ("single", "cumulative")
MOST_ASSETS = 20
MOST_YEARS = 100
PATTERNS_EXAMINED = 4

MOST_REPEATED = 1e6
"""Assets times steps times patterns, for belief propagation."""


class Approach(Enum):
    """How the steps up to a tree's last inspection are solved for each pattern of observations."""

    NOT_NEEDED = "no inspection says anything about other assets"
    JOINT = "exactly"
    PROPAGATED = "by belief propagation"
    HELD = "not again: what the inspections say is held as in the base case"


class Effect(NamedTuple):
    """What an observation would change, and how precisely that is known.

    error: how far a probability in the table may be off; 0 if it is exact, or UNKNOWN.
    """

    table: pd.DataFrame
    error: float


def sensitivity(
    forecast: Forecast, asset: str, covariate: str, level: str, state: str | None = None
) -> pd.DataFrame:
    """How much seeing a covariate's level at one asset would change the chance of a state.

    This is the relative change of Kosgodagan (2017, eq. 5.4), with the uncertain values at their
    medians given the inspections. Repairs go on if the forecast is of a managed model.

    asset, covariate, level: what is seen, in `observed_year` alone (kind `single`) or in every
        step from the start up to it (`cumulative`).
    state: by default the worst.

    The columns are kind, observed_year, asset, distance, year, without, probability and
    sensitivity. The rows cover the 20 nearest linked assets, and up to 100 years of the horizon.

    >>> from dbn.network import Covariate, CovariateDBN, Network, forecast
    >>> from markov import Transition, UncertainChain
    >>> flow = Covariate("flow", {"calm": 0.5, "storm": 0.5})
    >>> years = {"calm": 10, "storm": 2}
    >>> wear = [Transition("good", "poor", years[at], given={"flow": at}) for at in years]
    >>> pipe = UncertainChain(["good", "poor"], wear, covariates={"flow": [*years]})
    >>> network = Network.of(pd.DataFrame({"asset": ["A"], "class": "pipe"}), [flow], horizon=1)
    >>> table = sensitivity(forecast(CovariateDBN(network, {"pipe": pipe})), "A", "flow", "storm")
    >>> table[["without", "probability", "sensitivity"]].round(2).iloc[-1].tolist()
    [0.3, 0.5, 0.67]
    """
    return observation_effect(forecast, asset, covariate, level, state).table


def observation_effect(
    forecast: Forecast, asset: str, covariate: str, level: str, state: str | None = None
) -> Effect:
    """As `sensitivity`, with the error that its probabilities may have."""
    compiled, matrices = forecast.median_model.compiled, forecast.median_model.first
    network, states = compiled.network, compiled.classes.states
    source = position(as_text(asset), network.forest.ids, "asset")
    variable = position(covariate, [*network.levels], "covariate")
    levels = [*map(as_text, network.levels[covariate])]
    seen = position(as_text(level), levels, f"level of '{covariate}' called")
    target = position(states[-1] if state is None else as_text(state), states, "state")

    piece = compiled.piece(
        np.flatnonzero(compiled.roots == compiled.roots[source]), step_by_step=True
    )
    kernels = np.concatenate([piece.kernels, level_kernels(compiled, piece, covariate)[..., seen]])
    tree = _Tree(piece, kernels, source, matrices, propagate(piece, matrices))
    observed, possible = tree.drivers_if_seen()
    _check_level(compiled, piece, possible, source, covariate, seen)
    every, when = piece.first + np.arange(len(piece.histories.period_of)), _steps(compiled)[1:]
    patterns = np.vstack([every < piece.first, every == when[:, None], every <= when[:, None]])
    patterns &= (every > 0) & possible[piece.histories.period_of]

    nearest = compiled.nearest(source, MOST_ASSETS)
    places = [int(np.argmax(piece.layout.members == near)) for near in nearest]
    chances = np.empty((len(places), len(patterns), len(every)))
    approach = _approach(forecast, source)
    for rows, hidden in tree.chances(places, observed, patterns, approach):
        chances[:, rows] = compiled.classes.space.ratings(hidden)[..., target]
    if (blank := np.isnan(chances).any(axis=(0, 2))).any():
        chances[:, blank] = np.nan
        what = f"The inspections rule out {blank.sum()} of the observations; their rows are blank."
        warnings.warn(what, ModelWarning, stacklevel=3)
    error = 0.0
    if approach is Approach.PROPAGATED:
        early = patterns[~blank] & (every <= compiled.last_inspected[source])
        sighting = {"asset": source, "variable": variable, "value": seen}
        error = _propagation_error(forecast, sighting, [every[steps] for steps in early])
        warn_of_error(error)
    elif approach is Approach.HELD:
        error = UNKNOWN
        warnings.warn(
            "In a tree of this size, what each inspection says about the covariates is held as in "
            "the base case. For an observation before the last inspection, a probability can "
            "then be off by several hundredths. Check one as a scenario.",
            ModelWarning,
            stacklevel=3,
        )
    by_asset = zip(nearest.items(), chances[..., -piece.first :], strict=True)
    tables = [_rows(compiled, near, distance, each) for (near, distance), each in by_asset]
    return Effect(pd.concat(tables, ignore_index=True), error)


def _rows(compiled: CompiledModel, asset: int, distance: int, chances: FloatArray) -> pd.DataFrame:
    """One asset's part of the table. chances: (patterns, steps from the start)."""
    steps, timeline = _steps(compiled), compiled.network.timeline
    shown = steps[steps >= compiled.evidence.born[asset]]
    without, given = chances[0, shown], chances[1:, shown]
    with np.errstate(divide="ignore", invalid="ignore"):
        change = np.where(given == without, 0, np.abs(given - without) / without)
    return pd.DataFrame(
        {
            "kind": np.repeat(KINDS, given.size // 2),
            "observed_year": np.tile(timeline.year(steps[1:]), 2).repeat(len(shown)),
            "asset": compiled.network.forest.ids[asset],
            "distance": distance,
            "year": np.tile(timeline.year(shown), len(given)),
            "without": np.tile(without, len(given)),
            "probability": given.ravel(),
            "sensitivity": change.ravel(),
        }
    )


def _propagation_error(
    forecast: Forecast, sighting: dict[str, int], patterns: list[IntArray]
) -> float:
    """The greatest error without the observation, and with it in a few of the patterns of steps.

    sighting: its asset, variable and value.
    """
    compiled, matrices = forecast.median_model.compiled, forecast.median_model.matrices
    tree, errors = compiled.roots == compiled.roots[sighting["asset"]], []
    distinct = sorted({tuple(steps) for steps in patterns}, key=lambda steps: (len(steps), steps))
    examined = np.unique(np.linspace(0, len(distinct) - 1, PATTERNS_EXAMINED).astype(int))
    for at in examined:
        added = pd.DataFrame({"step": np.array(distinct[at], dtype=np.intp), **sighting})
        sightings = pd.concat([compiled.evidence.sightings, added])
        sightings = sightings.drop_duplicates(["asset", "step", "variable"])
        observed = replace(compiled, evidence=replace(compiled.evidence, sightings=sightings))
        errors.append(check_propagation(observed, tree, matrices, generator(None)))
    return min(max(errors) * (SAFETY if len(patterns) > 1 else 1) + TOLERANCE, UNKNOWN)


def _steps(compiled: CompiledModel) -> IntArray:
    last = compiled.network.timeline.last
    return np.arange(0, last + 1, -(-last // MOST_YEARS) or 1)


def _approach(forecast: Forecast, source: int) -> Approach:
    compiled = forecast.model.compiled
    if not compiled.coupled[source]:
        return Approach.NOT_NEEDED
    tree, last = compiled.roots == compiled.roots[source], compiled.last_inspected[source]
    repeats = 2 * np.count_nonzero(_steps(compiled)[1:] <= last)
    if (
        forecast.through_joint[source]
        and repeats * compiled.joint_costs()[tree].sum() <= 10 * JOINT_WORK
    ):
        return Approach.JOINT
    stretch = last - min(compiled.evidence.born[tree].min(), 0)
    is_affordable = repeats * tree.sum() * stretch <= MOST_REPEATED
    return Approach.PROPAGATED if is_affordable else Approach.HELD


@dataclass(frozen=True, eq=False)
class _Tree:
    """The source's tree. kernels: the piece's, and then the same with the level seen."""

    piece: Piece
    kernels: FloatArray
    source: int
    matrices: list[FloatArray]
    messages: Messages

    def seeing(self, years: IntArray | slice) -> Piece:
        kernel_of, at = self.piece.kernel_of.copy(), self.piece.layout.members == self.source
        kernel_of[np.argmax(at), years] += len(self.piece.kernels)
        return replace(self.piece, kernels=self.kernels, kernel_of=kernel_of, sighted=True)

    def drivers_if_seen(self) -> tuple[FloatArray, BoolArray]:
        """(n, Y, G), and (Y,) the years in which the level can be seen."""
        piece, likelihood = self.seeing(slice(None)), self.messages.likelihood
        beliefs = sweep_trees(piece.layout, piece.kernels, piece.kernel_of, likelihood)
        return beliefs.drivers, np.asarray(beliefs.possible.all(axis=0))

    def chances(
        self, places: list[int], observed: FloatArray, patterns: BoolArray, approach: Approach
    ) -> Iterator[tuple[BoolArray, FloatArray]]:
        """Each set of patterns that are alike in the inspected stretch, with its states.

        patterns: (patterns, T) the steps that are observed. States are (places, set, T, S).
        """
        stretch = self.piece.coupled if approach in (Approach.JOINT, Approach.PROPAGATED) else 0
        early = patterns & (np.arange(patterns.shape[1]) < stretch)
        for seen in np.unique(early, axis=0):
            rows, piece = (early == seen).all(axis=1), self.seeing(np.flatnonzero(seen))
            messages, known = self.messages, None
            if approach is Approach.JOINT:
                known = Joint(piece, [each[None] for each in self.matrices], stretch).smooth()
            elif seen.any():
                messages = propagate(piece, self.matrices, messages.likelihood)
            histories, later, states = messages.histories(piece), patterns[rows] & ~seen, []
            for at in places:
                head = known and Smoothed(known.states[:, :, [at]], known.surviving[:, :, [at]])
                history, matrices = histories[at : at + 1], self.matrices[piece.class_of[at]]
                states.append(_chances(history, observed[at], later, matrices, head))
            yield rows, np.where(messages.beliefs.possible.all(), states, np.nan)


def _check_level(
    compiled: CompiledModel,
    piece: Piece,
    possible: BoolArray,
    source: int,
    covariate: str,
    level: int,
) -> None:
    """Refuses an observation of a level that cannot be seen.

    possible: (Y,) the years in which the level can be seen.
    """
    network, tables = compiled.network, compiled.network.tables
    steps = np.arange(1, network.timeline.last + 1)
    can_be = possible[piece.histories.period_of[steps - piece.first]]
    can_be &= tables.defines(covariate)[tables.profile_of[source], tables.period(steps)]
    subject = f"'{covariate}' cannot be '{network.levels[covariate][level]}'"
    subject += f" at '{network.forest.ids[source]}'"
    if not can_be.any():
        raise ModelError(f"{subject} in any year.", "Choose another level or asset.")
    if not can_be.all():
        warnings.warn(
            f"{subject} in {np.sum(~can_be)} of the steps, from "
            f"{network.timeline.year(steps[~can_be][0]):g} on. Those are left unobserved.",
            ModelWarning,
            stacklevel=4,
        )


def _chances(
    history: Histories,
    observed: FloatArray,
    patterns: BoolArray,
    matrices: FloatArray,
    known: Smoothed | None,
) -> FloatArray:
    """(patterns, T, S) of one asset. known: its course up to the last inspection."""
    years: IntArray = history.period_of
    drivers = np.where(patterns[..., None], observed[years], history.drivers[0, years])
    copies = history[np.zeros(len(patterns), dtype=np.intp)]
    copies = replace(
        copies, drivers=drivers, offset=copies.offset[:, years], period_of=np.arange(len(years))
    )
    parts = []
    for block in blocks(len(copies), copies.cost(draws=1)):
        count = len(copies[block])
        head = known and Smoothed(known.states.repeat(count, 2), known.surviving.repeat(count, 2))
        parts.append(smooth(copies[block], matrices[None], head).states[..., 0])
    return np.concatenate(parts, axis=-1).transpose(2, 0, 1)
