"""A system on one grid: each kind of component is filtered once, then joined by hyperparameters.

Given the hyperparameters the components are independent. Those of the parameters only reweight a
component's nodes, so one pass serves them all; that of the initial damage is the pass's batch.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import solve_triangular
from scipy.spatial.distance import cdist
from scipy.special import softmax

from dbn.physical.inference.forward_backward import Moments, Schedule, filtered
from dbn.physical.inference.network import DiscreteNetwork
from dbn.physical.inputs.grid import HYPER_NODES, GridLayout, Variants
from dbn.physical.inputs.model import Model
from dbn.physical.inputs.observations import Observation
from dbn.physical.inputs.system import Design, System
from dbn.physical.kernels.nataf import cholesky_factor
from dbn.physical.kernels.quadrature import normal_axis, normal_lattice
from markov.common.arrays import FloatArray


@dataclass(frozen=True)
class Kind:
    """Components with the same design and the same observations; `name` is the first one's."""

    design: Design
    observations: tuple[Observation, ...]
    name: str = field(compare=False)


@dataclass(frozen=True, eq=False)
class Response:
    """One kind of component given the hyperparameters and its own evidence up to each moment.

    log_likelihood, failure, damage: (moments, hyper nodes, batch), the first up to a constant.
    scores: (2 * uncertain, hyper nodes, batch) the first two moments of its parameters' normal
        scores, given all of its evidence.
    conflicts: the steps whose evidence the model all but rules out.
    """

    log_likelihood: FloatArray
    failure: FloatArray
    damage: FloatArray
    scores: FloatArray
    conflicts: frozenset[int]


def hyper_shape(system: System, sizes: Mapping[str, int]) -> tuple[int, int]:
    """How many nodes the parameters' hyperparameters have together, and the initial damage's."""
    shared, count = set(system.hyperparameters), sizes.get(HYPER_NODES, 1)
    return (2 * count) ** min(len(shared - {"initial"}), 2), count if "initial" in shared else 1


class Hierarchy:
    """The hyperparameters' nodes, of shape (hyper nodes, batch), and the networks below them."""

    def __init__(
        self,
        system: System,
        layouts: Mapping[Model, GridLayout],
        sizes: Mapping[str, int],
        variants: Variants | None = None,
    ) -> None:
        self.system, self._layouts, self._sizes = system, layouts, sizes
        self._variants = variants
        self._names = [name for name in system.hyperparameters if name != "initial"]
        count, batch = hyper_shape(system, sizes)
        model = system.designs[0].model
        leading = dict(zip(model.uncertain, layouts[model].direction, strict=True))
        nodes, weights = normal_lattice(count, np.array([leading.get(n, 0) for n in self._names]))
        self._nodes = nodes @ cholesky_factor(system.model.score_correlations(self._names)).T
        self._initial_nodes, self._initial_weights = normal_axis(batch)
        self.weights = np.outer(weights, self._initial_weights)

    def scores(self) -> dict[str, FloatArray]:
        """Each hyperparameter's value, broadcasting to (hyper nodes, batch)."""
        scores = dict(zip(self._names, self._nodes.T[..., None], strict=True))
        scores["initial"] = self._initial_nodes
        return {name: scores[name] for name in self.system.hyperparameters}

    def network(self, model: Model) -> DiscreteNetwork:
        """One of the components' models on this grid."""
        batch = self.weights.shape[1]
        return DiscreteNetwork(model, self._layouts[model], self._sizes, batch, self._variants)

    def responses(self, kinds: Sequence[Kind], moments: Moments) -> dict[Kind, Response]:
        """Filter each kind once, model by model, so that one network is in memory at a time."""
        responses = {}
        for network in map(self.network, self._layouts):
            for design in dict.fromkeys(k.design for k in kinds if k.design.model is network.model):
                nodes, initial = self._node_chances(network, design), self._initial(network, design)
                for kind in (kind for kind in kinds if kind.design is design):
                    schedule = Schedule(network, kind.observations, kind.name)
                    responses[kind] = self._respond(schedule, nodes, initial, moments)
        return responses

    def posterior(self, log_likelihood: FloatArray) -> FloatArray:
        """The probability of each hyper node, given log likelihoods (..., hyper nodes, batch)."""
        return softmax(log_likelihood + np.log(self.weights), axis=(-2, -1))

    def start(
        self, network: DiscreteNetwork, design: Design, log_likelihood: FloatArray
    ) -> FloatArray:
        """A component's belief at step 0, given the likelihood of the others' evidence."""
        chances = self._node_chances(network, design).T @ self.posterior(log_likelihood)
        return network.start(self._initial(network, design) @ chances[:, None, :, None])

    def _respond(
        self, schedule: Schedule, nodes: FloatArray, initial: FloatArray, moments: Moments
    ) -> Response:
        """A component's response under each value of the shared parameters.

        nodes: (hyper nodes, nodes) and initial: (nodes or 1, 1, cells + 1, batch) chances.
        """
        network = schedule.network
        start = np.outer(network.weights, self._initial_weights)
        records = filtered(schedule, network.start(start[:, None, None] * initial), moments) / start
        total, failed, damage = np.tensordot(records, nodes, axes=(2, 1)).transpose(1, 0, 3, 2)
        likelihood = np.maximum(total, 1e-300)
        powers = np.hstack([network.scores, network.scores**2]).T
        scores = nodes @ (powers[..., None] * records[-1, 0]) / likelihood[-1]
        conflicts = frozenset(schedule.conflicts)
        return Response(
            np.log(likelihood), failed / likelihood, damage / likelihood, scores, conflicts
        )

    def _node_chances(self, network: DiscreteNetwork, design: Design) -> FloatArray:
        model = design.model
        shared = [name for name in self._names if name in design.loadings]
        if not shared:
            return np.tile(network.weights, (len(self._nodes), 1))
        # A component keeps enough spread of its own to cover several nodes, even if fully shared.
        greatest = np.sqrt(1 - len(network.weights) ** (-2 / (len(shared) + 1)))
        loadings = np.array([design.loadings[name] for name in shared])
        loadings *= min(1, greatest / loadings.max())
        residual = self.system.residual_covariance(model, dict(zip(shared, loadings, strict=True)))
        scores = network.scores[:, [model.uncertain.index(name) for name in shared]]
        means = loadings * self._nodes[:, [self._names.index(name) for name in shared]]
        given = _squared_distances(means, scores, residual)
        alone = _squared_distances(0 * means[:1], scores, model.score_correlations(shared))
        return softmax(np.log(network.weights) + (alone - given) / 2, axis=1)

    def _initial(self, network: DiscreteNetwork, design: Design) -> FloatArray:
        loading = design.loadings.get("initial", 0.0)
        sd = max(np.sqrt(1 - loading**2), 1e-3)
        return network.initial_cells(loading * self._initial_nodes, sd)


def _squared_distances(first: FloatArray, second: FloatArray, covariance: FloatArray) -> FloatArray:
    """Mahalanobis distances between the rows of two arrays."""
    factor = cholesky_factor(covariance)
    first, second = (solve_triangular(factor, rows.T, lower=True).T for rows in (first, second))
    return cdist(first, second, "sqeuclidean")
