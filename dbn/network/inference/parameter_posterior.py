"""Draws of the classes' uncertain values: the experts', and as the inspections leave them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import ndtri

from dbn.network.compiling.batches import Piece
from dbn.network.compiling.compiled import CompiledModel
from dbn.network.inference.belief_propagation import propagate
from dbn.network.inference.exact import Joint
from dbn.network.inference.method_choice import Effort
from dbn.network.kernels.episodes import Episodes, episodes
from dbn.network.kernels.forward_backward import NOTHING, blocks
from markov.analysis.dependence import Percentiles, Unknowns
from markov.chain_family import DRIFT
from markov.common.arrays import BoolArray, FloatArray
from markov.common.importance_sampling import Proposal, adapt, resample
from markov.common.qmc import uniforms

DESCRIBED_DRAWS = 2048
"""At least this many are made, to describe the values themselves; the curves may use fewer."""

FEWEST_CANDIDATES = 256
MEAN_DRAWS = 256
SLIVER = 0.05
MATRIX_ROOM = 8_000_000
"""How many numbers the matrices of one block of draws may take."""


@dataclass(frozen=True, eq=False)
class ClassValues:
    """The draws of each class's uncertain values, before and after the inspections.

    posterior: None if no inspection bears on an uncertain value.
    effective: the fewest effective draws behind any class's posterior, out of `candidates`.
    """

    prior: Percentiles
    posterior: Percentiles | None = None
    effective: float = 0.0
    candidates: int = 0

    @property
    def final(self) -> Percentiles:
        return self.prior if self.posterior is None else self.posterior


def draw_values(
    compiled: CompiledModel,
    unknowns: Unknowns,
    effort: Effort,
    rng: np.random.Generator,
    progress: Callable[[int, int], None],
) -> ClassValues:
    if not len(unknowns):
        return ClassValues({})
    points = uniforms(max(effort.draws, DESCRIBED_DRAWS), len(unknowns), rng)
    scores = ndtri(points)
    learner = compiled.for_learning() if len(compiled.evidence.teaching) else compiled
    records = _Records(learner, unknowns, _telling_joints(compiled, effort.joint))
    prior, groups = records.percentiles(scores), records.groups()
    if not groups:
        return ClassValues(prior)

    # What the neighbours say about an asset's covariates depends a little on the values in turn.
    passes = 1 if effort.exact else 2
    proposals = [Proposal.prior(int(group.sum())) for group in groups]
    candidates, effective = max(effort.draws, FEWEST_CANDIDATES), []
    for done in range(passes):
        records.update(scores[:MEAN_DRAWS])
        for at, group in enumerate(groups):
            progress(done * len(groups) + at, passes * len(groups))
            likelihood = partial(records.log_likelihood, group)
            proposals[at] = adapt(proposals[at], likelihood, rng)
            if done < passes - 1:
                scores[:, group] = proposals[at].sample(points[:, group])[0]
            else:
                picks = points[:, np.argmax(group)]
                scores[:, group], worth = resample(
                    proposals[at], likelihood, picks, candidates, rng
                )
                effective.append(worth)
    return ClassValues(prior, records.percentiles(scores), min(effective), 4 * candidates)


def _telling_joints(compiled: CompiledModel, joint: BoolArray) -> BoolArray:
    """The assets to learn from by their joints: none, if they are a sliver of every class.

    The others' messages then set the error, and the joints would only add to the work.
    """
    class_of = compiled.network.forest.class_of
    exact, linked = (np.bincount(class_of, among) for among in (joint, compiled.coupled))
    return joint & (exact > SLIVER * linked).any()


@dataclass(eq=False)
class _Records:
    """The inspections as a likelihood of the unknowns' scores."""

    compiled: CompiledModel
    unknowns: Unknowns
    joint: BoolArray
    _episodes: dict[int, list[Episodes]] = field(default_factory=dict)
    _messages: dict[int, FloatArray | None] = field(default_factory=dict)

    def __post_init__(self) -> None:
        classes, nothing = self.compiled.classes, np.zeros(len(self.unknowns), dtype=bool)
        self._behind = np.array(
            [self.unknowns.behind(n) if n in classes.uncertain else nothing for n in classes.chains]
        )
        # Drift acts after the last inspection, so none bears on it.
        self._learnable = self._behind.copy()
        for name, behind in zip(classes.chains, self._learnable, strict=True):
            if name in classes.uncertain:
                is_past = np.array([row.role != DRIFT for row in classes.chains[name].parameters])
                behind &= self.unknowns.behind(name, is_past)
        compiled = self.compiled
        self._teaching = compiled.holding(compiled.evidence.teaching) & compiled.distinct
        self._joints = list(compiled.each(self.joint & self._teaching))

    def percentiles(self, scores: FloatArray, group: BoolArray | None = None) -> Percentiles:
        """The percentiles of the uncertain classes, or of those that a `group` bears on."""
        bears = (self._behind if group is None else self._behind[:, group]).sum(axis=1)
        names = [name for name, yes in zip(self.compiled.classes.chains, bears, strict=True) if yes]
        return {name: self.unknowns.percentiles(scores, name) for name in names}

    def groups(self) -> list[BoolArray]:
        """The scores that inspections bear on, in groups that stay independent of each other."""
        inspected = self.compiled.network.forest.class_of[self.compiled.evidence.teaching]
        ties = np.array(
            [*self._learnable[np.unique(inspected)], *map(self._behind_joint, self._joints)],
            dtype=int,
        ).reshape(-1, len(self.unknowns))
        _, group_of = connected_components(ties.T @ ties)
        return [group_of == one for one in np.unique(group_of[ties.any(axis=0)])]

    def update(self, scores: FloatArray) -> None:
        """Cuts the episodes, with the messages between assets settled at these draws' mean."""
        compiled = self.compiled
        matrices = compiled.matrices(self.percentiles(scores), len(scores))
        means = [each.mean(axis=0) for each in matrices]
        self._episodes = {}
        uncoupled = compiled.pieces(self._teaching & ~compiled.coupled)
        propagated = self._teaching & compiled.coupled & ~self.joint
        for piece in chain(uncoupled, compiled.pieces(propagated, step_by_step=True)):
            self._add_episodes(piece, means)

    def log_likelihood(self, group: BoolArray, group_scores: FloatArray) -> FloatArray:
        """(draws,) of the inspections that the chains do not sum up, given those that they do."""
        scores = np.zeros((len(group_scores), len(group)))
        scores[:, group] = group_scores
        parts = blocks(len(scores), self.compiled.step_matrices.entries, MATRIX_ROOM)
        with np.errstate(invalid="ignore"):
            return np.concatenate([self._log_likelihood(group, scores[part]) for part in parts])

    def _log_likelihood(self, group: BoolArray, scores: FloatArray) -> FloatArray:
        matrices = self.compiled.matrices(self.percentiles(scores, group), len(scores))
        total = np.zeros(len(scores))
        for one in np.flatnonzero(self._behind[:, group].any(axis=1)).tolist():
            for alike in self._episodes.get(one, []):
                total += alike.log_likelihood(matrices[one])
        for piece in self._joints:
            if self._behind_joint(piece)[group].any():
                steps = piece.histories.inspected_steps
                total += _joint_log_likelihood(piece, matrices, steps)
                if (summed := self._summed_part(piece)).histories.inspected_steps:
                    total -= _joint_log_likelihood(summed, matrices, steps)
        return total

    def _summed_part(self, piece: Piece) -> Piece:
        """With only those inspections that the chains sum up."""
        histories = piece.histories
        until = self.compiled.evidence.summed_until[piece.layout.members]
        is_summed = piece.first + np.arange(len(histories.period_of)) <= until[:, None]
        seen = np.where(is_summed, histories.seen, NOTHING)
        return replace(piece, histories=replace(histories, seen=seen))

    def _behind_joint(self, piece: Piece) -> BoolArray:
        return self._learnable[piece.class_of[piece.inspected]].sum(axis=0) > 0

    def _add_episodes(self, piece: Piece, means: Sequence[FloatArray]) -> None:
        key = int(piece.layout.members[0])
        messages = propagate(piece, means, self._messages.get(key), tolerance=1e-3)
        self._messages[key] = messages.likelihood
        copies = self.compiled.copies[piece.layout.members]
        is_certain = self.compiled.evidence.is_certain
        for part, sign in ((piece, 1), (self._summed_part(piece), -1)):
            histories = messages.histories(part).inspected_part()
            for one, assets in part.by_class(part.inspected):
                if self._behind[one].any():
                    cut = episodes(histories[assets], sign * copies[assets], is_certain)
                    self._episodes.setdefault(one, []).extend(cut)


def _joint_log_likelihood(piece: Piece, matrices: Sequence[FloatArray], steps: int) -> FloatArray:
    joints = Joint.in_blocks(piece, matrices, steps)
    return np.concatenate([joint.log_likelihood() for _, joint in joints])
