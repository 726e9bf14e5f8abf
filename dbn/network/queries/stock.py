"""The stock as a whole: how many assets are in each state, with their dependence respected."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dbn.network.inference.exact import Joint
from dbn.network.inference.method_choice import FEWEST_DRAWS
from dbn.network.inference.simulation import simulate
from dbn.network.inputs.faults import Faults
from dbn.network.inputs.indicator import read_indicator
from dbn.network.kernels.forward_backward import blocks
from dbn.network.result import Forecast
from markov.common.arrays import FloatArray, IntArray
from markov.common.errors import ModelError
from markov.common.qmc import REPLICATES, Seed, generator, power_of_two, standard_error

JOINT_WORK = 4e7
SIMULATED_WORK = 3e7
FEWEST_HISTORIES, USUAL_HISTORIES = 200, 20_000
MOST_COUNTS = 2e8
ALL_COUNTS_UP_TO = 100
"""In a larger stock, the counts beyond those that occur have no rows."""

Outcomes = tuple[IntArray, FloatArray]
"""For one step: the number of assets in each state (M, S), and the chances (M, replicates)."""


@dataclass(frozen=True, eq=False)
class Stock:
    """counts: year, state, expected, 5%, 95%.

    worst_count: year, count, probability, std_error.
    indicator: year, level, probability, std_error; None if no rules were given.
    simulations: how many histories were simulated; 0 if the joint of all assets was used.
    """

    counts: pd.DataFrame
    worst_count: pd.DataFrame
    indicator: pd.DataFrame | None
    simulations: int


def count_stock(
    forecast: Forecast,
    indicator: pd.DataFrame | None = None,
    *,
    simulations: int | None = None,
    rng: Seed | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Stock:
    """From the joint of all assets if they are few, and else by simulation.

    indicator: rules with the columns level, state, at_least and at_most. The stock is at the first
        level for which the share of its assets in each `state` lies within the limits.
    simulations: simulate this many histories, whatever the size. By default 200 to 20,000.
    """
    model, faults = forecast.model, Faults()
    rules = None if indicator is None else read_indicator(indicator, model.states, faults)
    faults.raise_or_warn()
    if simulations is None and (draws := _joint_draws(forecast)):
        outcomes, simulations = _from_joint(forecast, draws), 0
    else:
        simulations = _histories(forecast, simulations)
        outcomes = _simulated(forecast, simulations, rng, progress)

    def estimate(values: IntArray, chances: FloatArray, size: int) -> tuple[FloatArray, FloatArray]:
        replicates = np.array([np.bincount(values, each, size) for each in chances.T], float).T
        mean = np.minimum(replicates.mean(axis=1), 1)
        if simulations:
            # An outcome that was never drawn is as uncertain as one that was drawn once.
            return mean, np.sqrt(np.maximum(mean * (1 - mean), 1 / simulations) / simulations)
        return mean, standard_error(replicates)

    spread, worst, levels = [], [], []
    expected = forecast.expected_counts.to_numpy()
    for year, means, (counts, chances) in zip(
        model.network.timeline.years, expected, outcomes, strict=True
    ):
        assets = int(counts[0].sum())
        for state, mean, own in zip(model.states, means, counts.T, strict=True):
            chance, error = estimate(own, chances, assets + 1)
            spread.append((year, state, mean, *np.searchsorted(chance.cumsum(), [0.05, 0.95])))
        shown = range(assets + 1) if assets <= ALL_COUNTS_UP_TO else range(own.min(), own.max() + 1)
        worst += [(year, count, chance[count], error[count]) for count in shown]
        if rules and assets:
            found = estimate(rules.judge(counts), chances, len(rules.levels))
            levels += [(year, *row) for row in zip(rules.levels, *found, strict=True)]
    return Stock(
        pd.DataFrame(spread, columns=["year", "state", "expected", "5%", "95%"]),
        pd.DataFrame(worst, columns=["year", "count", "probability", "std_error"]),
        rules and pd.DataFrame(levels, columns=["year", "level", "probability", "std_error"]),
        simulations,
    )


def _joint_draws(forecast: Forecast) -> int:
    """How many draws the joint of all assets can afford; 0 if too few."""
    trees, draws = forecast.model._trees, forecast.accuracy.draws
    affordable = JOINT_WORK / (len(trees.roots) * trees.joint_cost(len(trees.roots), trees.steps))
    if affordable < min(draws, FEWEST_DRAWS) or not forecast.accuracy.exact:
        return 0
    return power_of_two(float(affordable), 1, draws)


def _from_joint(forecast: Forecast, draws: int) -> Iterator[Outcomes]:
    trees = forecast.model._trees
    piece, shown = trees.piece(np.arange(len(trees.roots))), trees.network.timeline.last + 1
    steps = max(shown - piece.first, piece.histories.inspected_steps)
    matrices = forecast.matrices(draws)
    replicates, size = min(draws, REPLICATES), len(trees.classes.states)
    chances = np.zeros((shown, size ** len(piece), replicates))
    for replicate in range(replicates):
        own = [each[replicate::replicates] for each in matrices]
        for block in blocks(len(own[0]), Joint.cost(piece, steps)):
            joint = Joint(piece, [each[block] for each in own], steps)
            smoothed = joint.smoothed()[-piece.first : shown - piece.first]
            chances[..., replicate] += smoothed.sum(axis=1) / len(own[0])
    states, born = joint.states, trees.evidence.born[piece.layout.members]
    for step in range(shown):
        if not step or step in born:
            counts = np.column_stack([(states[born <= step] == s).sum(axis=0) for s in range(size)])
        yield counts, chances[step]


def _histories(forecast: Forecast, asked: int | None) -> int:
    trees = forecast.model._trees
    most = int(MOST_COUNTS / (trees.steps * len(trees.classes.states)))
    if asked is None:
        affordable = SIMULATED_WORK / (len(trees.roots) * trees.steps)
        return int(np.clip(affordable // 100 * 100, FEWEST_HISTORIES, USUAL_HISTORIES))
    if not 1 <= asked <= most:
        raise ModelError(f"{asked:,} simulations are asked for.", f"Ask for 1 to {most:,}.")
    return asked


def _simulated(
    forecast: Forecast,
    count: int,
    rng: Seed | None,
    progress: Callable[[int, int], None] | None,
) -> Iterator[Outcomes]:
    trees, values = forecast.model._trees, forecast._values.final
    draws = min([count, *map(len, values.values())]) if values else 1
    counts = simulate(
        trees,
        forecast.matrices(draws),
        forecast._means,
        count,
        generator(rng),
        progress or (lambda *_: None),
    )
    return ((step, np.full((count, 1), 1 / count)) for step in counts)
