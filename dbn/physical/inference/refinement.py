"""Refining a grid, one axis at a time, and what that shows of its error.

An axis's error is how far the results move when it is made coarser, and the errors of the axes add
up. The coarser axis has at least twice the error as a rule, so this tends to overstate it.

Where a law or a result jumps between two nodes, two grids can agree by chance. So the coarser axis
is also staggered. Its two placings then err to either side, and one of them lies at least as far
from the fine result as the truth does. A lattice of several parameters has no such pair, and is
shifted in several ways instead.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import ndtri

from dbn.physical.inference.estimate import Estimate, estimate
from dbn.physical.inference.forward_backward import ImpossibleEvidenceError
from dbn.physical.inference.task import Sizes, Task
from dbn.physical.inputs.grid import CELLS, FEWEST, HYPER_NODES, NODES, states_of
from dbn.physical.inputs.law_checks import jumps, misses_extremes
from dbn.physical.inputs.laws import de_waard_milliams, paris
from dbn.physical.kernels.nataf import cholesky_factor
from dbn.physical.kernels.quadrature import normal_axis, normal_lattice
from markov.common.arrays import FloatArray

AIM = 0.01
SHIFTS_AT_A_JUMP = 6
"""The placings of a coarser lattice of several parameters, if the law jumps in one of them."""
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
        return Change(*map(np.add, vars(self).values(), vars(other).values()))

    def __or__(self, other: "Change") -> "Change":
        """The greater of the two in each respect."""
        return Change(*map(np.maximum, vars(self).values(), vars(other).values()))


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


def highest_judged(results: Estimate) -> float:
    """The beta up to which the error is judged: further for a subject that is always very safe."""
    least = reliability_index(results.failure.max(axis=-1)).max()
    return float(np.clip(least + 0.5, HIGHEST_BETA, FURTHEST_BETA))


def refine(task: Task, progress: Callable[[int, int], None]) -> Refined:
    """Refine the axes with the greatest errors, until the tolerance or the effort is reached."""
    sizes, first = _first_possible(task)
    solved = {(*sizes.values(), "", 0): first}

    def solve(sizes: Sizes, axis: str = "", variant: int = 0) -> Estimate:
        if (key := (*sizes.values(), axis if variant else "", variant)) not in solved:
            solved[key] = estimate(task, sizes, {axis: variant})
        return solved[key]

    # Further placings are tried only from the grid on that seems good enough without them.
    for placings in (dict.fromkeys(sizes, 1), count_placings(task)):
        refined = _search(task, sizes, partial(_examine, task, solve, placings, progress))
        sizes = refined.sizes
    return refined


def count_placings(task: Task) -> dict[str, int]:
    """In how many ways the nodes of each coarser axis are placed."""
    is_smooth = task.system.model.law in (paris, de_waard_milliams)
    placings = dict.fromkeys(task.first_sizes, 1 if is_smooth else 2)
    placings |= {CELLS: 2, NODES: 2, HYPER_NODES: 1}
    lattices = [model for model in task.models if len(model.uncertain) > 1 and not is_smooth]
    if any(jumps(model, name) for model in lattices for name in model.uncertain):
        placings[NODES] = SHIFTS_AT_A_JUMP
    return placings


def _examine(
    task: Task,
    solve: Callable[..., Estimate],
    placings: Mapping[str, int],
    progress: Callable[[int, int], None],
    sizes: Sizes,
) -> Refined:
    """A grid's results, and how far each coarser axis moves them."""
    fine = solve(sizes)
    changes: dict[str, Change] = {}
    trials = [(axis, variant) for axis in sizes for variant in range(placings[axis])]
    for done, (axis, variant) in enumerate(trials, start=1):
        progress(done, len(trials) + 1)
        try:
            coarse = solve(coarser_grid(sizes, axis), axis, variant)
        except ImpossibleEvidenceError:
            # The evidence falls between the nodes, so all that it changes is in doubt.
            failure, damage = fine.failure[[0, 0]], fine.damage[[0, 0]]
            coarse = replace(fine, failure=failure, damage=damage, scores=fine.scores + 1)
        change = _change(task, fine, coarse)
        changes[axis] = changes.get(axis, change) | change
    return Refined(sizes, fine, changes)


def _search(task: Task, sizes: Sizes, examine: Callable[[Sizes], Refined]) -> Refined:
    tolerance, tried = task.grid.tolerance or AIM, []
    while True:
        tried.append(refined := examine(sizes))
        better = sizes if refined.error.size <= tolerance else _better(task, refined, tolerance)
        if any(better == other.sizes for other in tried):
            # Effort that went from one axis to another may have been misspent.
            rivals = [other for other in tried if task.work(other.sizes) > task.work(sizes) / 2]
            return min(rivals, key=lambda other: other.error.size)
        sizes = better


def _better(task: Task, refined: Refined, tolerance: float) -> Sizes:
    """The next grid to try; the same one if no other is worth its effort."""
    sizes, errors = refined.sizes, {axis: change.size for axis, change in refined.changes.items()}
    axes = sorted(errors.keys() - task.grid.sizes().keys(), key=lambda axis: (-errors[axis], axis))
    if not axes:
        return sizes
    least = max(errors[axes[0]] / 3, tolerance / len(sizes))
    for axis in (axis for axis in axes if errors[axis] > least):
        sizes = finer_grid(task, sizes, axis) or sizes
    if sizes == refined.sizes and errors[axes[0]] > least:
        # The effort is spent, so take some from an axis that is far better than it need be.
        for spare in (axis for axis in axes[::-1] if errors[axis] < errors[axes[0]] / 5):
            if (leaner := coarser_grid(sizes, spare))[spare] >= FEWEST:
                sizes = leaner
                if finer := finer_grid(task, leaner, axes[0]):
                    return finer
        return refined.sizes
    return sizes


def coarser_grid(sizes: Sizes, axis: str) -> Sizes:
    """The grid with one axis made coarser."""
    return {**sizes, axis: round(sizes[axis] / _ratio(axis))}


def _ratio(axis: str) -> float:
    """Evenly spaced nodes converge faster than cells and lattices: smaller strides do."""
    return 2 if axis in (CELLS, NODES) else 1.5


def finer_grid(task: Task, sizes: Sizes, axis: str) -> Sizes | None:
    """The grid with one axis refined, if that is not fixed and can be afforded."""
    finer = {**sizes, axis: round(sizes[axis] * _ratio(axis))}
    allowed = (
        axis not in task.grid.sizes()
        and task.work(finer)
        <= (task.effort or (GREATEST_EFFORT if task.grid.tolerance else EFFORT))
        and task.gigabytes(finer) <= task.grid.gigabytes
    )
    return finer if allowed else None


def _reaching_extremes(task: Task) -> Sizes:
    """The task's first grid, finer on any axis whose rare values rule the growth."""
    sizes: Sizes = task.first_sizes
    for axis in task.first_sizes:
        while _falls_short(task, axis, sizes[axis]) and (finer := finer_grid(task, sizes, axis)):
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
        if any(misses_extremes(model, name, nodes, weights) for name, nodes in varied.items()):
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
            finer = next(filter(None, (finer_grid(task, sizes, axis) for axis in axes)), None)
            if finer is None or task.work(finer) > 16 * task.work(first):
                raise
            sizes = finer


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
