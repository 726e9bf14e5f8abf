"""Assessing a component or a system: its reliability over time, given its inspections."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import ndtri

from dbn.physical.inference.forward_backward import warn_of_conflict
from dbn.physical.inference.hierarchy import Kind
from dbn.physical.inference.posterior import Posterior, smooth
from dbn.physical.inference.refinement import (
    FURTHEST_BETA,
    LOWEST_BETA,
    Refined,
    highest_judged,
    refine,
    reliability_index,
)
from dbn.physical.inference.task import Task
from dbn.physical.inputs.grid import Grid
from dbn.physical.inputs.model import Model
from dbn.physical.inputs.observations import Observation
from dbn.physical.inputs.system import SYSTEM, System
from markov.common.display import notebook_html
from markov.common.errors import ModelError, ModelWarning
from markov.common.messages import chosen, quoted

WORRYING_ERROR = 0.15


@dataclass(frozen=True, eq=False)
class Assessment:
    """The result of `assess`. A subject is a component's name, or `system`.

    reliability: by subject and step. `probability` of having failed and its index `beta` are given
        the evidence up to and including that step, so past the last evidence they are predictions;
        `probability_prior` and `beta_prior` are given none. `beta_before` leaves out that step's
        inspections. `beta_error` is the estimated discretisation error of `beta`; NaN past 7.
    damage: by component and step, `mean_prior` and `mean_filtered` likewise.
    grid: by axis, its `size` and its part of `beta_error`, of `damage_error` (relative, in a mean)
        and of `parameter_error` (in prior sds, in a posterior mean or sd).
    error: the greatest estimated error of any beta in the range `judged`.
    last_evidence: the last step with any evidence, or 0.
    conflicts: (component, step) of any evidence that the model all but rules out.

    >>> from scipy.stats import norm
    >>> pit = Model(lambda depth, rate: depth + rate, 0, 20, {"rate": norm(1, 0.2)})
    >>> assess(pit, 20).next_inspection(target=3)
    12
    """

    reliability: pd.DataFrame
    damage: pd.DataFrame
    grid: pd.DataFrame
    error: float
    judged: tuple[float, float]
    last_evidence: int
    conflicts: tuple[tuple[str, int], ...]
    _task: Task = field(repr=False)
    _refined: Refined = field(repr=False)
    _posteriors: dict[Kind, Posterior] = field(repr=False, default_factory=dict)

    def __repr__(self) -> str:
        last = self.reliability[self.reliability["step"] == self._task.steps].set_index("subject")
        shown = last[["probability_prior", "beta_prior", "probability", "beta"]]
        title = f"Assessment with an error in beta of {self.error:.2g}"
        return f"{title}; at step {self._task.steps}:\n{shown}"

    def _repr_html_(self) -> str:
        summary = (
            f"Reliability over {self._task.steps} steps, within about {self.error:.2g} in beta."
        )
        return notebook_html(
            summary, reliability=self.reliability, damage=self.damage, grid=self.grid
        )

    @property
    def system(self) -> System:
        """What was assessed. A lone model is a system of one component."""
        return self._task.system

    @property
    def subjects(self) -> list[str]:
        """The components' names, and last `system` if there is a structure."""
        return [*self._task.kinds, *[SYSTEM] * bool(self._task.system.structure)]

    def curve(self, subject: str | None = None) -> pd.DataFrame:
        """One subject's `reliability` by step; by default the system's or the only component's."""
        subject = chosen(
            SYSTEM if subject is None and SYSTEM in self.subjects else subject,
            self.subjects,
            "subject",
        )
        rows = self._task.steps + 1
        first = rows * self.subjects.index(subject)
        return self.reliability[first : first + rows].set_index("step").drop(columns="subject")

    def next_inspection(self, target: float, subject: str | None = None) -> int | None:
        """The last step before the predicted beta falls below the target.

        It is `last_evidence` if beta is below the target even then, and None if the target is kept
        through the last step.
        """
        if not np.isfinite(target):
            raise ModelError(f"The target is {target}.", "Give a reliability index, such as 3.")
        if 0 < target < 0.5:
            message = f"The target {target:g} is read as a reliability index, not a probability."
            remedy = f"A probability of {target:g} is an index of {-ndtri(target):.2f}."
            warnings.warn(f"{message} {remedy}", ModelWarning, stacklevel=2)
        beta = self.curve(subject)["beta"].to_numpy()[self.last_evidence :]
        below = np.flatnonzero(beta < target)
        return self.last_evidence + max(int(below[0]) - 1, 0) if len(below) else None

    def next_inspections(self, targets: Mapping[str, float]) -> pd.DataFrame:
        """By subject: the last `step` at its target, and if that is `due`, `missed` or `kept`."""
        rows = []
        for subject, target in targets.items():
            step, beta = self.next_inspection(target, subject), self.curve(subject)["beta"]
            status = "kept" if step is None else "missed" if beta[step] < target else "due"
            step = self._task.steps if step is None else step
            rows.append([subject, target, status, step, beta[step]])
        return pd.DataFrame(rows, columns=["subject", "target_beta", "status", "step", "beta"])

    def posterior(self, component: str | None = None) -> Posterior:
        """Every variable of a component given all the evidence, earlier and later."""
        kind = self._task.kinds[chosen(component, self._task.kinds, "subject")]
        if kind not in self._posteriors:
            self._posteriors[kind] = smooth(self._task, self._refined, kind)
        return self._posteriors[kind]


def assess(
    subject: Model | System,
    steps: int,
    observations: Iterable[Observation] = (),
    *,
    grid: Grid | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Assessment:
    """Follow a model or a system from step 0 to `steps`, on a grid that is refined as needed.

    The model becomes the dynamic Bayesian network of Straub (2009).

    observations: a lone model's. In a system each component holds its own.
    grid: what is fixed about the discretisation, or the tolerance to refine it to.
    progress: is called with how many grids of a round of refinement are solved, and of how many.

    >>> from scipy.stats import norm
    >>> model = Model(lambda depth, rate: depth + rate, 0, 20, {"rate": norm(1, 0.2)})
    >>> round(float(assess(model, 10).curve().beta[10]), 1)
    5.0
    """
    task = Task.of(subject, steps, observations, grid)
    if unused := task.unused_parameters():
        message = f"Nothing depends on {quoted(unused)}. Check the names that the law takes."
        warnings.warn(message, ModelWarning, stacklevel=2)
    refined = refine(task, progress)
    assessment = _tabulate(task, refined)
    if refined.error.size > (task.grid.tolerance or WORRYING_ERROR):
        warnings.warn(_shortfall(assessment, refined), ModelWarning, stacklevel=2)
    for name, step in assessment.conflicts:
        warn_of_conflict(name, step)
    return assessment


def _tabulate(task: Task, refined: Refined) -> Assessment:
    results, error, moments = refined.estimate, refined.error, task.moments
    position = {kind: row for row, kind in enumerate(task.counts)}
    components = {name: position[kind] for name, kind in task.kinds.items()}
    subjects = components | ({SYSTEM: -1} if task.system.structure else {})

    def table(rows: dict[str, int], **columns: np.ndarray) -> pd.DataFrame:
        index = pd.MultiIndex.from_product([rows, range(task.steps + 1)], names=["subject", "step"])
        data = {name: values[list(rows.values())].ravel() for name, values in columns.items()}
        return pd.DataFrame(data, index).reset_index()

    # In any one step two grids can agree by chance, so no row claims much less than the others.
    row_errors = np.maximum(error.beta[1], error.judged[1].max(axis=-1, keepdims=True) / 2)
    prior, probability = results.failure[..., moments.after]
    reliability = table(
        subjects,
        probability_prior=prior,
        beta_prior=reliability_index(prior),
        probability=probability,
        beta=reliability_index(probability),
        beta_before=reliability_index(results.failure[1][:, moments.before]),
        beta_error=np.where(
            np.abs(reliability_index(probability)) < FURTHEST_BETA,
            row_errors[:, moments.after],
            np.nan,
        ),
    )
    mean_prior, mean_filtered = results.damage[..., moments.after]
    grid = pd.DataFrame(
        [
            [refined.sizes[a], c.judged.max(), c.damage, c.scores]
            for a, c in refined.changes.items()
        ],
        pd.Index(refined.changes, name="axis"),
        ["size", "beta_error", "damage_error", "parameter_error"],
    )
    return Assessment(
        reliability,
        table(components, mean_prior=mean_prior, mean_filtered=mean_filtered),
        grid,
        float(error.judged.max()),
        (LOWEST_BETA, highest_judged(results)),
        max(task.observed_steps, default=0),
        tuple(
            (name, step)
            for name, kind in task.kinds.items()
            for step in sorted(results.conflicts[kind])
        ),
        task,
        refined,
    )


def _shortfall(assessment: Assessment, refined: Refined) -> str:
    axis = max(refined.changes, key=lambda axis: refined.changes[axis].size)
    return (
        f"The grid is too coarse, most of all its {refined.sizes[axis]:,} {axis}: the reliability "
        f"index may be off by {assessment.error:.2g}, a mean damage by {refined.error.damage:.1%} "
        f"and a parameter by {refined.error.scores:.2g} sd. Let it be refined for longer by "
        "setting a tolerance, allow more gigabytes, or give that axis a greater size."
    )
