"""Time-variant parameters as Markov chains, with their states moved onto any exact readings."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import eigh_tridiagonal
from scipy.sparse.csgraph import connected_components
from scipy.stats import multivariate_normal

from dbn.physical.inputs.calling import Values
from dbn.physical.inputs.model import Model, resolve
from dbn.physical.kernels.nataf import cholesky_factor, spread
from markov.common.arrays import FloatArray
from markov.common.uncertain import at_scores, normal_scores

RESOLVED = 0.65
"""The least sd of a step, in spacings, at which the normal density at the states will do."""
FURTHEST = 7.5
"""A reading outside its margin, at some node, counts as this many standard deviations out."""

Readings = Mapping[str, float]
"""The exact values of processes in one step, by name."""
Mover = Callable[[FloatArray, slice], FloatArray]
"""Takes an array (some nodes, any, states, any), and which nodes those are."""


@dataclass(frozen=True, eq=False)
class States:
    """The states that a group of processes can take in one step.

    values: by name, (nodes, states, 1). Here and below `nodes` may be 1.
    innovations: (nodes, states, processes) their independent normal scores.
    weights: (nodes, 1, states) their long-run probability, times the density of the readings.
    """

    readings: Readings
    values: dict[str, FloatArray]
    innovations: FloatArray
    weights: FloatArray


class ProcessGroup:
    """Processes that change together, on a product grid of independent normal scores.

    axes: the scores and weights of each process's states.
    """

    def __init__(
        self, model: Model, axes: Mapping[str, tuple[FloatArray, FloatArray]], constants: Values
    ) -> None:
        self.names = list(axes)
        self._processes = {name: model.processes[name] for name in axes}
        self._offsets = {
            name: np.reshape(constants.get(process.around or "", 0.0), (-1, 1))
            for name, process in self._processes.items()
        }
        self._axes = axes
        self._correlations = model.score_correlations(self.names)
        leader = self._processes[self.names[0]]
        self._renews = leader.kind == "renewal"
        lapse = model.step_length / resolve(leader.correlation_length, constants)
        self._memory = np.exp(-lapse).reshape(-1, 1, 1)
        self._unread = self._states_given({})
        self._recent_states = lru_cache(4)(lambda pairs: self._states_given(dict(pairs)))
        if self._renews:
            kept = np.diag(1 / self._unread.weights.ravel())
            self._copula = self._memory * kept + (1 - self._memory)
        else:
            self._copula = kronecker([drift_copula(*axis, self._memory) for axis in axes.values()])

    def states(self, readings: Readings) -> States:
        """The states in a step with these exact readings, which may be of other groups too."""
        read = {name: readings[name] for name in self.names if name in readings}
        return self._recent_states(tuple(read.items())) if read else self._unread

    def mover(self, old: Readings, new: Readings, *, back: bool) -> Mover:
        """What takes a belief a step on, or a likelihood a step `back`, between these readings."""
        before, after = self.states(old), self.states(new)
        if not self._renews or before.readings or after.readings:
            transition = self._transition(before, after)[:, None]
            transition = transition if back else transition.mT
            return lambda array, nodes: at_nodes(transition, nodes) @ array
        weights, ones = after.weights[0], np.ones_like(after.weights[0])
        gather, scatter = (weights, ones.T) if back else (ones, weights.T)

        def keep_or_redraw(array: FloatArray, nodes: slice) -> FloatArray:
            memory = at_nodes(self._memory, nodes)[:, None]
            moved = ((1 - memory) * scatter) * (gather @ array)
            moved += memory * array
            return moved

        return keep_or_redraw

    def _transition(self, before: States, after: States) -> FloatArray:
        """(nodes, before, after): the chance of each move, times the density of the readings."""
        common = before.readings.keys() & after.readings.keys()
        if self._renews and common:
            if any(before.readings[name] != after.readings[name] for name in common):
                return (1 - self._memory) * np.ones_like(before.weights.mT) * after.weights
            if before.readings == after.readings and self._memory.any():
                return self._memory * np.eye(after.weights.size // len(after.weights))
        if len(common) == len(self.names) and not self._renews:
            copula = gaussian_copula(before.innovations, after.innovations, self._memory)
            return copula * after.weights
        copula = self._interpolation(before) @ self._copula if before.readings else self._copula
        copula = copula @ self._interpolation(after).mT if after.readings else copula
        return copula * after.weights

    def _states_given(self, readings: Readings) -> States:
        """The read processes take their readings, and the others a grid conditional on them."""
        free = [name for name in self.names if name not in readings]
        order = [self.names.index(name) for name in [*readings, *free]]
        factor = cholesky_factor(self._correlations[np.ix_(order, order)])
        given = len(readings)
        read, density = self._read_scores(readings, factor[:given, :given])
        points = np.array(np.meshgrid(*[self._axes[name][0] for name in free], indexing="ij"))
        weights = kronecker([self._axes[name][1][None] for name in free]).ravel()
        scores = np.linalg.solve(factor[:given, :given], read.T).T[:, None] @ factor[:, :given].T
        scores = scores + points.reshape(len(free), len(weights)).T @ factor[:, given:].T
        scores = scores[..., np.argsort(order)]
        values = {
            name: np.full((1, len(weights)), readings[name])
            if name in readings
            else at_scores(process.margin, scores[..., column]) + self._offsets[name]
            for column, (name, process) in enumerate(self._processes.items())
        }
        return States(
            readings,
            {name: value[..., None] for name, value in values.items()},
            scores @ np.linalg.inv(cholesky_factor(self._correlations)).T,
            density[:, None, None] * weights,
        )

    def _read_scores(self, readings: Readings, factor: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The readings' scores (nodes, readings) and their density (nodes,), free of units."""
        if not readings:
            return np.empty((1, 0)), np.ones(1)
        columns, slope, nudge = [], np.ones(1), 1e-3
        for name, reading in readings.items():
            margin = self._processes[name].margin
            nearby = reading - self._offsets[name] + nudge * spread(margin) * np.array([-1, 0, 1])
            below, score, above = np.clip(normal_scores(margin, nearby), -FURTHEST, FURTHEST).T
            columns.append(score)
            slope = slope * (above - below) / (2 * nudge)
        scores = np.column_stack(np.broadcast_arrays(*columns))
        return scores, slope * multivariate_normal.pdf(scores, cov=factor @ factor.T)

    def _interpolation(self, states: States) -> FloatArray:
        """(nodes, states, unread states): each state shared among its neighbours on the grid."""
        tents = [
            np.stack([np.interp(scores, points, peak) for peak in np.eye(len(points))], axis=-1)
            for (points, _), scores in zip(
                self._axes.values(), np.moveaxis(states.innovations, -1, 0), strict=True
            )
        ]
        return kronecker([tent[..., None, :] for tent in tents])[..., 0, :]


def at_nodes(array: FloatArray, nodes: slice) -> FloatArray:
    """Some nodes of an array (nodes or 1, ...)."""
    return array if len(array) == 1 else array[nodes]


def linked_processes(model: Model) -> list[list[str]]:
    """The names of the processes, grouped where a pair in the correlations joins them."""
    names = list(model.processes)
    pairs = [[(a, b) in model.correlations for b in names] for a in names]
    count, labels = connected_components(np.reshape(pairs, (len(names),) * 2), directed=False)
    return [[names[i] for i in np.flatnonzero(labels == group)] for group in range(count)]


def drift_copula(points: FloatArray, weights: FloatArray, memory: FloatArray) -> FloatArray:
    """Joint over independent probability of two steps' states, for a discretised AR(1).

    points, weights: (states,) with mean zero. memory: (nodes, 1, 1) the autocorrelation.
    Returns (nodes, states, states).
    """
    resolved = np.sqrt(1 - memory**2) > RESOLVED * (points[1] - points[0])
    pairs = gaussian_copula(points[:, None, None], points[:, None], (memory * resolved)[..., None])
    pairs = pairs[..., 0]
    for _ in range(40):
        # Sinkhorn's scaling keeps the margins exactly.
        totals = np.sqrt(pairs @ weights[:, None])
        pairs /= totals * totals.mT
    return np.where(resolved, pairs, _creeping_copula(points, weights, memory))


def _creeping_copula(points: FloatArray, weights: FloatArray, memory: FloatArray) -> FloatArray:
    """The same where a step is small beside the spacing of the states.

    The chain moves between neighbours in continuous time, at the rates that give it `weights` in
    the long run and an autocorrelation of exactly `memory`, however close to 1 that is.
    """
    flow = -np.cumsum(weights * points)[:-1] / np.diff(points)
    root = np.sqrt(weights)
    leaving = (np.r_[flow, 0] + np.r_[0, flow]) / weights
    rates, modes = eigh_tridiagonal(leaving, -flow / (root[:-1] * root[1:]))
    modes = modes / root[:, None]
    return np.maximum((modes * memory ** np.r_[0, rates[1:]]) @ modes.T, 0)


def gaussian_copula(before: FloatArray, after: FloatArray, memory: FloatArray) -> FloatArray:
    """The same ratio between points (..., processes) of an AR(1) itself: (..., 1)."""
    variance = np.maximum(1 - memory**2, 1e-12)
    logs = after**2 - (after - memory * before) ** 2 / variance - np.log(variance)
    return np.exp(logs.sum(axis=-1, keepdims=True) / 2)


def kronecker(matrices: Sequence[FloatArray]) -> FloatArray:
    """The Kronecker product over the last two axes; the others broadcast."""
    product = np.ones((1, 1, 1))
    for matrix in matrices:
        blocks = product[..., :, None, :, None] * matrix[..., None, :, None, :]
        product = blocks.reshape(*blocks.shape[:-4], blocks.shape[-4] * blocks.shape[-3], -1)
    return product
