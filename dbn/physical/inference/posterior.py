"""Every variable of one component given all the evidence, earlier and later: smoothing."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri
from scipy.stats import norm

from dbn.physical.inference.forward_backward import Schedule, smoothed
from dbn.physical.inference.hierarchy import Hierarchy, Kind
from dbn.physical.inference.network import DiscreteNetwork
from dbn.physical.inference.refinement import Refined
from dbn.physical.inference.task import Task
from dbn.physical.kernels.quadrature import normal_axis
from markov.common.arrays import FloatArray
from markov.common.display import notebook_html
from markov.common.uncertain import Uncertain, Value, at_scores

LEVELS = np.array([0.05, 0.5, 0.95])
SUMMARY = ["mean", "sd", "5%", "50%", "95%"]


@dataclass(frozen=True, eq=False)
class Posterior:
    """Each table has the columns mean, sd, 5%, 50% and 95%.

    damage: by step, with the `probability` of having failed. Failure counts as the critical damage.
    parameters: by variable, those that are constant in time, with `prior_` columns beside them.
        A system's standard normal hyperparameters are there as `shared NAME`.
    processes: by variable and step, those that vary in time.
    """

    damage: pd.DataFrame
    parameters: pd.DataFrame
    processes: pd.DataFrame

    def _repr_html_(self) -> str:
        tables = {name: table for name, table in vars(self).items() if len(table)}
        return notebook_html("A component given all the evidence.", **tables)


def smooth(task: Task, refined: Refined, kind: Kind) -> Posterior:
    """The posterior of a kind of component, given the others' evidence on the hyperparameters."""
    hierarchy = Hierarchy(task.system, task.layouts, refined.sizes)
    model, total = kind.design.model, refined.estimate.of_all(task)
    network = hierarchy.network(model)
    start = hierarchy.start(network, kind.design, refined.estimate.of_others(task, kind))
    schedule = Schedule(network, kind.observations, kind.name)
    damage, processes = [], {}
    for step, belief in enumerate(smoothed(schedule, start, task.steps)):
        damage.append(_damage_summary(network, belief.sum(axis=(1, 3))))
        states, values = belief.sum(axis=2), schedule.values(step)
        for name in model.processes if step else ():
            processes[name, step] = _summary(values[name], states)

    rows = {"initial": damage[0][:-1]} if isinstance(model.initial, Uncertain) else {}
    nodes = states.sum(axis=1, keepdims=True)
    rows |= {name: _summary(network.constants[name], nodes) for name in model.uncertain}
    rows = {name: [*row, *_prior_summary(model.margin(name))] for name, row in rows.items()}
    for name, scores in hierarchy.scores().items():
        shared = _summary(scores, hierarchy.posterior(total))
        rows[f"shared {name}"] = [*shared, *_prior_summary(norm())]
    steps = pd.MultiIndex.from_tuples(list(processes), names=["variable", "step"])
    return Posterior(
        pd.DataFrame(damage, columns=[*SUMMARY, "probability"]).rename_axis("step"),
        pd.DataFrame(
            list(rows.values()),
            pd.Index(rows, name="variable"),
            [*SUMMARY, *(f"prior_{column}" for column in SUMMARY)],
        ),
        pd.DataFrame(list(processes.values()), steps, SUMMARY).sort_index(),
    )


def _moments(values: FloatArray, weights: FloatArray) -> list[float]:
    mean = (weights * values).sum()
    return [mean, np.sqrt((weights * (values - mean) ** 2).sum())]


def _summary(values: ArrayLike, weights: FloatArray) -> list[float]:
    """Of weighted nodes. Quantiles are interpolated between them on the normal scale."""
    points, positions = np.unique(np.broadcast_to(values, weights.shape), return_inverse=True)
    chances = np.bincount(positions.ravel(), weights.ravel()).astype(float)
    ranks = np.clip(chances.cumsum() - chances / 2, 1e-12, 1 - 1e-12)
    return [*_moments(points, chances), *np.interp(ndtri(LEVELS), ndtri(ranks), points)]


def _prior_summary(value: Value) -> list[float]:
    scores, weights = normal_axis(401)
    return [*_moments(at_scores(value, scores), weights), *at_scores(value, ndtri(LEVELS))]


def _damage_summary(network: DiscreteNetwork, chances: FloatArray) -> list[float]:
    """From the probability (nodes, cells + 1) of each cell; failure lies at each node's limit."""
    centres, edges = np.broadcast_to(network.centres[:, 0], chances.shape), network.edges
    limits = np.searchsorted(edges, centres[:, -1], side="right") - 1
    cells = np.bincount(limits, chances[:, -1], len(edges))
    cells[:-1] += chances[:, :-1].sum(axis=0)
    quantiles = np.interp(LEVELS, np.r_[0, cells.cumsum()], np.r_[edges, edges[-1]])
    return [*_moments(centres, chances), *quantiles, chances[:, -1].sum()]
