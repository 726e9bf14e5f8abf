"""Refining a grid, one axis at a time, and what that shows of its error.

An axis's error is how far the results move when it is made coarser, and the errors of the axes add
up. The coarser axis has at least twice the error as a rule, so this tends to overstate it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from dbn.physical.inference.estimate import Estimate, estimate
from dbn.physical.inference.forward_backward import ImpossibleEvidenceError
from dbn.physical.inference.task import Sizes, Task
from dbn.physical.inputs.grid import CELLS, FEWEST, NODES, states_of
from dbn.physical.inputs.law_checks import misses_extremes
from dbn.physical.kernels.nataf import cholesky_factor
from dbn.physical.kernels.quadrature import normal_axis, normal_lattice
from markov.common.arrays import FloatArray

AIM = 0.01
EFFORT, GREATEST_EFFORT = 2e8, 5e9
"""The most state updates for one kind of component on one grid: as a rule, and for a tolerance."""
LOWEST_BETA, HIGHEST_BETA = -3.0, 4.5
FURTHEST_BETA = 7.0
"""Past this no grid reaches, and the error is unknown."""
DAMAGE_WEIGHT, SCORE_WEIGHT = 0.5, 0.2
"""An error of 0.01 in beta counts as much as 2% of a mean damage, or 0.05 sd of a parameter."""


@dataclass(frozen=True, eq=False)
class Change:
    """How far results move between two grids.

    beta: (2, subjects, moments), as `Estimate.failure`.
    judged: the same where beta lies in the range that refinement serves, and else less.
    damage: the greatest change in a mean damage, relative to it.
    scores: the greatest change in a parameter's posterior mean or sd, in prior sds.
    """

    beta: FloatArray
    judged: FloatArray
    damage: float
    scores: float

    @property
    def size(self) -> float:
        """All of them as one number, on the scale of beta."""
        return max(self.judged.max(), DAMAGE_WEIGHT * self.damage, SCORE_WEIGHT * self.scores)

    def __add__(self, other: "Change") -> "Change":
        return Change(
            *(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True))
        )


@dataclass(frozen=True, eq=False)
class Refined:
    """The final grid, its results, and the change on making each of its axes coarser."""

    sizes: Sizes
    estimate: Estimate
    changes: dict[str, Change]

    @property
    def error(self) -> Change:
        """The changes together."""
        first, *others = self.changes.values()
        return sum(others, first)


def reliability_index(probability: FloatArray) -> FloatArray:
    """Beta: minus the standard normal quantile of the failure probability."""
    return -ndtri(probability)


def highest_judged(found: Estimate) -> float:
    """The beta up to which the error is judged: further for a subject that is always very safe."""
    least = reliability_index(found.failure.max(axis=-1)).max()
    return float(np.clip(least + 0.5, HIGHEST_BETA, FURTHEST_BETA))


def refine(task: Task, progress: Callable[[int, int], None]) -> Refined:
    """Refine the axes with the greatest errors, until the tolerance or the effort is reached."""
    tolerance = task.grid.tolerance or AIM
    sizes, found = _first_possible(task)
    earlier: tuple[Sizes, Estimate] = sizes, found
    tried: list[Refined] = []
    while True:
        changes = {}
        for done, axis in enumerate(sizes, start=1):
            progress(done, len(sizes) + 1)
            coarser = _coarser(sizes, axis)
            coarse = earlier[1] if coarser == earlier[0] else _if_possible(task, coarser, found)
            changes[axis] = _change(task, found, coarse)
        tried.append(refined := Refined(sizes, found, changes))
        better = sizes if refined.error.size <= tolerance else _better(task, refined, tolerance)
        if any(better == other.sizes for other in tried):
            # Effort that went from one axis to another may have been misspent.
            rivals = [other for other in tried if task.work(other.sizes) > task.work(sizes) / 2]
            return min(rivals, key=lambda other: other.error.size)
        earlier, sizes, found = (sizes, found), better, estimate(task, better)


def _better(task: Task, refined: Refined, tolerance: float) -> Sizes:
    """The next grid to try; the same one if no other is worth its effort."""
    sizes, errors = refined.sizes, {axis: change.size for axis, change in refined.changes.items()}
    axes = sorted(errors.keys() - task.grid.sizes().keys(), key=lambda axis: (-errors[axis], axis))
    if not axes:
        return sizes
    least = max(errors[axes[0]] / 3, tolerance / len(sizes))
    for axis in (axis for axis in axes if errors[axis] > least):
        sizes = _finer(task, sizes, axis) or sizes
    if sizes == refined.sizes and errors[axes[0]] > least:
        # The effort is spent, so take some from an axis that is far better than it need be.
        for spare in (axis for axis in axes[::-1] if errors[axis] < errors[axes[0]] / 5):
            if (leaner := _coarser(sizes, spare))[spare] >= FEWEST:
                sizes = leaner
                if finer := _finer(task, leaner, axes[0]):
                    return finer
        return refined.sizes
    return sizes


def _coarser(sizes: Sizes, axis: str) -> Sizes:
    return {**sizes, axis: round(sizes[axis] / _ratio(axis))}


def _ratio(axis: str) -> float:
    """Evenly spaced nodes converge faster than cells and lattices: smaller strides do."""
    return 2 if axis in (CELLS, NODES) else 1.5


def _finer(task: Task, sizes: Sizes, axis: str) -> Sizes | None:
    """The grid with one axis refined, if that is not fixed and can be afforded."""
    finer = {**sizes, axis: round(sizes[axis] * _ratio(axis))}
    allowed = (
        axis not in task.grid.sizes()
        and task.work(finer) <= (GREATEST_EFFORT if task.grid.tolerance else EFFORT)
        and task.gigabytes(finer) <= task.grid.gigabytes
    )
    return finer if allowed else None


def _reaching_extremes(task: Task) -> Sizes:
    """The task's first grid, finer on any axis whose rare values rule the growth."""
    sizes: Sizes = task.first_sizes
    for axis in task.first_sizes:
        while _falls_short(task, axis, sizes[axis]) and (finer := _finer(task, sizes, axis)):
            sizes = finer
    return sizes


def _falls_short(task: Task, axis: str, size: int) -> bool:
    for model, layout in task.layouts.items():
        if axis == NODES and model.uncertain:
            nodes, weights = normal_lattice(size, layout.direction)
            scores = cholesky_factor(model.score_correlations(model.uncertain)) @ nodes.T
            varied = dict(zip(model.uncertain, scores, strict=True))
        else:
            states, weights = normal_axis(size)
            varied = {name: states for name in model.processes if states_of(name) == axis}
        if any(misses_extremes(model, name, own, weights) for name, own in varied.items()):
            return True
    return False


def _first_possible(task: Task) -> tuple[Sizes, Estimate]:
    """The first grid, or a finer one where sharp evidence falls between its few nodes."""
    sizes = first = _reaching_extremes(task)
    while True:
        try:
            return sizes, estimate(task, sizes)
        except ImpossibleEvidenceError:
            axes = sorted((a for a in sizes if a != CELLS), key=lambda a: sizes[a] / first[a])
            finer = next(filter(None, (_finer(task, sizes, axis) for axis in axes)), None)
            if finer is None or task.work(finer) > 16 * task.work(first):
                raise
            sizes = finer


def _if_possible(task: Task, coarser: Sizes, found: Estimate) -> Estimate:
    try:
        return estimate(task, coarser)
    except ImpossibleEvidenceError:
        # The evidence falls between the nodes, so all that it changes is in doubt.
        return replace(
            found,
            failure=found.failure[[0, 0]],
            damage=found.damage[[0, 0]],
            scores=found.scores + 1,
        )


def _change(task: Task, fine: Estimate, coarse: Estimate) -> Change:
    betas = reliability_index(np.array([fine.failure, coarse.failure]))
    # The grid's blur parts components that should be alike, and fades only as a square root.
    alike = any(max(kind.design.loadings.values(), default=0) > 0.995 for kind in task.counts)
    factor = 1 / (np.sqrt(2) - 1) if alike else 1.0
    # Damage that has hardly left zero must not rule a relative error.
    top = min(layout.levels[-1] for layout in task.layouts.values())
    scale = np.maximum(fine.damage, fine.damage.max(axis=-1, keepdims=True) / 20 + 1e-6 * top)
    return Change(
        factor * np.ptp(np.clip(betas, -9, 9), axis=0),
        factor * np.ptp(np.clip(betas, LOWEST_BETA, highest_judged(fine)), axis=0),
        float(np.max(np.abs(fine.damage - coarse.damage) / scale)),
        float(np.max(np.abs(fine.scores - coarse.scores), initial=0)),
    )
