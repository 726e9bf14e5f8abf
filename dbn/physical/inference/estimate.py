"""A system's filtered results on one grid, averaged over the hyperparameters."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp

from dbn.physical.inference.forward_backward import IMPOSSIBLE, ImpossibleEvidenceError
from dbn.physical.inference.hierarchy import Hierarchy, Kind, Response
from dbn.physical.inference.task import Sizes, Task
from dbn.physical.inputs.grid import Variants
from markov.common.arrays import FloatArray


@dataclass(frozen=True, eq=False)
class Estimate:
    """Results for the kinds of a task, in order. The axis of 2 is without and with the evidence.

    failure: (2, kinds, moments), with one more kind for the structure if there is one.
    damage: (2, kinds, moments) its mean.
    scores: the mean and sd of every parameter's normal score, given all the evidence.
    log_likelihoods: (kinds, hyper nodes, batch) of all the evidence of each.
    conflicts: for each kind, the steps whose evidence the model all but rules out.
    """

    failure: FloatArray
    damage: FloatArray
    scores: FloatArray
    log_likelihoods: FloatArray
    conflicts: Mapping[Kind, frozenset[int]]

    def of_all(self, task: Task) -> FloatArray:
        """(hyper nodes, batch) the log likelihood of every component's evidence."""
        return np.tensordot(list(task.counts.values()), self.log_likelihoods, axes=1)

    def of_others(self, task: Task, kind: Kind) -> FloatArray:
        """The same without one component of this kind."""
        return self.of_all(task) - self.log_likelihoods[list(task.counts).index(kind)]


def estimate(task: Task, sizes: Sizes, variants: Variants | None = None) -> Estimate:
    """Filter every kind of component with and without its evidence, and join them."""
    hierarchy = Hierarchy(task.system, task.layouts, sizes, variants)
    kinds = list(task.counts)
    unobserved = [replace(kind, observations=()) for kind in kinds]
    responses = hierarchy.responses(list(dict.fromkeys(kinds + unobserved)), task.moments)
    total = np.zeros_like(responses[kinds[0]].log_likelihood)
    for kind, count in task.counts.items():
        total += count * responses[kind].log_likelihood
    _check_agreement(task, logsumexp(total + np.log(hierarchy.weights), axis=(1, 2)))
    weights = hierarchy.posterior(total)
    posterior = prior = _join(task, {kind: kind for kind in kinds}, responses, weights)
    if task.observed_steps:
        stand_ins = dict(zip(kinds, unobserved, strict=True))
        prior = _join(task, stand_ins, responses, np.broadcast_to(hierarchy.weights, total.shape))
    scores = []
    for kind in kinds:
        mean, square = np.split(np.tensordot(responses[kind].scores, weights[-1]), 2)
        scores += [mean, np.sqrt(np.maximum(square - mean**2, 0))]
    return Estimate(
        np.array([prior[0], posterior[0]]),
        np.array([prior[1], posterior[1]]),
        np.concatenate(scores),
        np.array([responses[kind].log_likelihood[-1] for kind in kinds]),
        {kind: responses[kind].conflicts for kind in kinds},
    )


def try_law(task: Task) -> None:
    """Take one step on the first grid, which refuses a law that is undefined on it."""
    hierarchy = Hierarchy(task.system, task.layouts, task.first_sizes)
    for model in task.models:
        hierarchy.network(model).kernels(1, {})


def _join(
    task: Task,
    stand_ins: Mapping[Kind, Kind],
    responses: Mapping[Kind, Response],
    weights: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """Failure and mean damage, each kind responding as its stand-in; `weights` by hyper node."""
    rows = {kind: row for row, kind in enumerate(dict.fromkeys(stand_ins.values()))}
    distinct = [responses[kind] for kind in rows]
    order = [rows[kind] for kind in stand_ins.values()]
    failure = np.array([np.einsum("mhb,mhb->m", r.failure, weights) for r in distinct])[order]
    damage = np.array([np.einsum("mhb,mhb->m", r.damage, weights) for r in distinct])[order]
    if structure := task.system.structure:
        row_of = {kind.name: rows[stand_in] for kind, stand_in in stand_ins.items()}
        components = {name: row_of[kind.name] for name, kind in task.kinds.items()}
        whole = []
        for moment, chance in enumerate(weights):
            likely = chance > 1e-16
            failed = np.clip([response.failure[moment][likely] for response in distinct], 0, 1)
            whole.append(structure.probability(failed, components) @ chance[likely])
        failure = np.vstack([failure, whole])
    return np.clip(failure, 0, 1), damage


def _check_agreement(task: Task, log_evidence: FloatArray) -> None:
    """Refuse evidence that is possible for each component alone, but not for all together."""
    for step in sorted(task.observed_steps):
        earlier = log_evidence[task.moments.after[step - 1]] if step else 0.0
        seen = [kind for kind in task.kinds.values() if step in {o.step for o in kind.observations}]
        if log_evidence[task.moments.after[step]] - earlier < len(seen) * np.log(IMPOSSIBLE):
            here = [i for i, o in enumerate(seen[-1].observations) if o.step == step]
            raise ImpossibleEvidenceError(step, here, seen[-1].name)
