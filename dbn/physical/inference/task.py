"""What is to be assessed, checked before any work is done, and what a grid would cost it."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from math import isqrt, prod
from numbers import Integral

from dbn.physical.inference.forward_backward import Moments
from dbn.physical.inference.hierarchy import Kind, hyper_shape
from dbn.physical.inference.process_chains import linked_processes
from dbn.physical.inputs.calling import arguments, takes
from dbn.physical.inputs.grid import CELLS, HYPER_NODES, NODES, Grid, GridLayout, lay_out, states_of
from dbn.physical.inputs.law_checks import check_law
from dbn.physical.inputs.model import Model
from dbn.physical.inputs.observations import Observation, Reading, Size, refusals
from dbn.physical.inputs.system import COMPONENT, Component, System
from markov.common.errors import ModelError
from markov.common.messages import suggestion

Sizes = Mapping[str, int]

MOST_STEPS = 20_000
FIRST_CELLS, FIRST_NODES, FIRST_STATES, FIRST_HYPER_NODES = 64, 16, 4, 4


@dataclass(frozen=True, eq=False)
class Task:
    """A system, how many steps to follow it, and what is fixed about its grid.

    effort: the most state updates on one grid, in place of the usual limit.
    """

    system: System
    steps: int
    grid: Grid
    effort: float | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.steps, Integral) and 1 <= self.steps <= MOST_STEPS):
            raise ModelError(
                f"The model is to take {self.steps} steps.",
                f"Give a whole number from 1 to {MOST_STEPS:,}, with longer steps if need be.",
            )
        for component, design in zip(self.system.components, self.system.designs, strict=True):
            for error in refusals(component.observations, design.model, self.steps):
                seen = component.observations[error.culprits[0]]
                error.add_note(f"It is {seen}, for '{component.name}'.")
                raise error
        known = list(self.system.model.processes)
        for name in self.grid.processes.keys() - known:
            raise ModelError(
                f"The grid names '{name}', which is no process.", suggestion(name, known)
            )
        if (need := self.gigabytes(self.first_sizes)) > self.grid.gigabytes:
            axes = ", ".join(f"{size:,} {axis}" for axis, size in self.first_sizes.items())
            raise ModelError(
                f"A grid of {axes} is too large for memory: over {self.steps:,} steps it needs "
                f"about {need:,.1f} GB, and the limit is {self.grid.gigabytes:g} GB.",
                "Choose a smaller grid, let fewer parameters vary, or allow more gigabytes.",
            )

    @classmethod
    def of(
        cls,
        subject: Model | System,
        steps: int,
        observations: Iterable[Observation],
        grid: Grid | None,
    ) -> "Task":
        """From a public function's arguments. A lone model becomes a system of one component."""
        seen = (observations,) if isinstance(observations, Observation) else tuple(observations)
        if isinstance(subject, Model):
            subject = System(subject, [Component(COMPONENT, seen)])
        elif seen or not isinstance(subject, System):
            raise ModelError(
                "This is neither a Model with its observations nor a System.",
                "In a System, give each Component its own observations.",
            )
        if not isinstance(grid, Grid | None):
            raise ModelError(f"{grid!r} is not a Grid.", "Give one such as Grid(tolerance=0.01).")
        task = cls(subject, steps, grid or Grid())
        check_law(subject.model)
        return task

    @cached_property
    def kinds(self) -> dict[str, Kind]:
        """The kind of each component, by its name."""
        first: dict[Kind, Kind] = {}
        pairs = zip(self.system.components, self.system.designs, strict=True)
        kinds = [Kind(design, tuple(part.observations), part.name) for part, design in pairs]
        return {kind.name: first.setdefault(kind, kind) for kind in kinds}

    @cached_property
    def counts(self) -> Counter[Kind]:
        """How many components there are of each kind."""
        return Counter(self.kinds.values())

    @cached_property
    def observed_steps(self) -> set[int]:
        """The steps in which any component has evidence."""
        return {int(seen.step) for kind in self.counts for seen in kind.observations}

    @cached_property
    def moments(self) -> Moments:
        """When results are recorded."""
        return Moments.of(self.steps, self.observed_steps)

    @cached_property
    def models(self) -> dict[Model, list[Observation]]:
        """Each distinct model, with the observations of all its components."""
        models: dict[Model, list[Observation]] = {}
        for kind in self.counts:
            models.setdefault(kind.design.model, []).extend(kind.observations)
        return models

    @cached_property
    def layouts(self) -> dict[Model, GridLayout]:
        """Where each model's cells and nodes go."""
        layouts = {}
        for model, observations in self.models.items():
            sizes = {(s.value, s.typical_error(model)) for s in observations if isinstance(s, Size)}
            layouts[model] = lay_out(model, self.steps, sorted(sizes), self.grid.edges)
        return layouts

    @cached_property
    def first_sizes(self) -> dict[str, int]:
        """The grid that refinement starts from, by the axes that this system has."""
        sizes = {CELLS: FIRST_CELLS}
        if dimensions := max(len(model.uncertain) for model in self.models):
            sizes[NODES] = FIRST_NODES * 2 ** min(dimensions, 4)
        sizes |= {states_of(name): FIRST_STATES for name in self.system.model.processes}
        if self.system.hyperparameters:
            sizes[HYPER_NODES] = FIRST_HYPER_NODES
        return {axis: int(self.grid.sizes().get(axis, size)) for axis, size in sizes.items()}

    def unused_parameters(self) -> list[str]:
        """The parameters on which nothing depends."""
        used = set()
        for model, observations in self.models.items():
            used |= {name for pair in model.correlations for name in pair}
            for process in model.processes.values():
                used |= {str(process.around), str(process.correlation_length)}
            used |= {
                name
                for name in model.parameters
                if takes(model.law, name) or any(seen.uses(name) for seen in observations)
            }
        names = dict.fromkeys(name for model in self.models for name in model.parameters)
        return [name for name in names if name not in used]

    def gigabytes(self, sizes: Sizes) -> float:
        """About the most memory that filtering and smoothing hold on this grid."""
        (hyper, batch), nodes = hyper_shape(self.system, sizes), sizes.get(NODES, 1)
        moments, groups = self.steps + 1 + len(self.observed_steps), self._group_states(sizes)
        kinds = len(self.counts) + len(self.models)
        numbers = (
            nodes * prod(groups) * sizes[CELLS] * (20 + 3 * batch + 2 * isqrt(self.steps))
            + 3 * nodes * sum(states**2 for states in groups)
            + 9 * moments * nodes * batch
            + 4 * hyper * nodes
            + (3 * kinds + 6) * moments * hyper * batch
            + 4 * self._structure_size * hyper * batch
        )
        return 8 * numbers / 1e9

    def work(self, sizes: Sizes) -> float:
        """About how many state updates one kind of component takes on this grid."""
        (hyper, batch), nodes = hyper_shape(self.system, sizes), sizes.get(NODES, 1)
        groups = self._group_states(sizes)
        states = nodes * prod(groups) * sizes[CELLS]
        moves = self.steps * batch * (1 + sum(max(0.5, count / 40) for count in groups))
        joining = self.steps * hyper * batch * (nodes / 30 + self._structure_size / 10)
        return states * (moves + 20 * self._kernels) + joining

    @cached_property
    def _kernels(self) -> int:
        """How many whole kernels a pass builds: a reading of only some processes needs one."""
        if "time" in arguments(self.system.model.law):
            return self.steps
        processes = self.system.model.processes
        read = Counter(
            (kind, seen.step)
            for kind in self.counts
            for seen in kind.observations
            if isinstance(seen, Reading) and seen.parameter in processes
        )
        partly = sum(count < len(processes) for count in read.values())
        return 1 + partly // (FIRST_STATES * len(self.counts))

    @property
    def _structure_size(self) -> int:
        return self.system.structure.size if self.system.structure else 0

    def _group_states(self, sizes: Sizes) -> list[int]:
        groups = linked_processes(self.system.model)
        return [prod(sizes[states_of(name)] for name in names) for names in groups]
