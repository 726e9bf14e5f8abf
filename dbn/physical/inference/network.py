"""A model on a grid: the slices of its dynamic Bayesian network, and the moves between them.

A belief is an array (nodes, process states, cells + 1, batch): the nodes of the time-invariant
parameters, the states of the time-variant ones, the damage cells followed by failure, and any
number of starting points that are carried side by side.
"""

from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np
from scipy.sparse import csr_array, sparray
from scipy.special import ndtr, ndtri

from dbn.physical.inference.process_chains import (
    Mover,
    ProcessGroup,
    Readings,
    kronecker,
    linked_processes,
)
from dbn.physical.inputs.calling import Values, arguments, evaluate
from dbn.physical.inputs.grid import CELLS, NODES, GridLayout, Variants, states_of
from dbn.physical.inputs.law_checks import medians
from dbn.physical.inputs.model import Model
from dbn.physical.inputs.observations import Cells
from dbn.physical.kernels.growth import growth_kernel
from dbn.physical.kernels.nataf import chance_below, cholesky_factor, spread
from dbn.physical.kernels.quadrature import normal_axis, normal_lattice
from markov.common.arrays import FloatArray
from markov.common.errors import ModelError
from markov.common.uncertain import Uncertain

Kernels = list[tuple[slice, csr_array]]

BLOCK = 40_000
"""About how many states are moved together."""
NEGLIGIBLE = 1e-8
"""A law may be undefined in far corners of the grid that together have less probability."""


class UndefinedLawError(ModelError):
    """The growth law gives NaN on the grid, because of this `parameter` if any one is the cause."""

    parameter = ""


class DiscreteNetwork:
    """The discretised model. `sizes` gives the size of each axis of the grid.

    `batch` is how many starting points its beliefs will mostly have. Set `keeps_kernels` where a
    law of time is followed over and over, so that each step's kernel is built once.
    """

    def __init__(
        self,
        model: Model,
        layout: GridLayout,
        sizes: Mapping[str, int],
        batch: int,
        variants: Variants | None = None,
    ) -> None:
        self.model, variant = model, Counter(variants)
        self._block = BLOCK // (1 + batch // 3)
        independent, self.weights = normal_lattice(
            sizes.get(NODES, 1), layout.direction, variant[NODES]
        )
        self.scores = independent @ cholesky_factor(model.score_correlations(model.uncertain)).T
        self.constants = model.values_at(self.scores[:, None, None])
        self.edges = layout.edges(sizes[CELLS], variant[CELLS])
        top = self.edges[-1]
        self._critical = np.clip(self.constants["critical"], 1e-9 * top, top).reshape(-1, 1, 1)
        self._lower = np.minimum(self.edges, self._critical)
        self._upper = np.minimum(np.r_[self.edges[1:], top], self._critical)
        axes = {
            name: normal_axis(sizes[states_of(name)], variant[states_of(name)])
            for name in model.processes
        }
        self._groups = [
            ProcessGroup(model, {name: axes[name] for name in names}, self.constants)
            for names in linked_processes(model)
        ]
        shares = {name: len(self.weights) ** -0.5 for name in model.uncertain}
        shares |= {name: 5 / sizes[states_of(name)] for name in model.processes}
        self._resolution = {name: spread(model.margin(name)) * shares[name] for name in shares}
        self.ages = "time" in arguments(model.law)
        self.keeps_kernels = False
        self._kernels: dict[int, Kernels] = {}
        self._unobserved: dict[int, FloatArray] = {}

    @property
    def centres(self) -> FloatArray:
        """(nodes or 1, 1, cells + 1): the mean damage in each cell."""
        return (self._lower + self._upper) / 2

    def initial_cells(self, means: FloatArray, sd: float) -> FloatArray:
        """(nodes or 1, 1, cells + 1, batch) for an initial damage with normal scores as given."""
        initial, bounds = self.model.initial, self._lower[..., None]
        if isinstance(initial, Uncertain):
            below = ndtr((ndtri(chance_below(initial, bounds)) - means) / sd)
        else:
            below = chance_below(initial, bounds) * np.ones_like(means)
        return np.diff(below[:, :, 1:], axis=2, prepend=0, append=1)

    def start(self, damage: FloatArray) -> FloatArray:
        """The belief at step 0, from that of nodes and damage: (nodes, 1, cells + 1, batch)."""
        stationary = kronecker([group.states({}).weights for group in self._groups])
        return damage * stationary.reshape(1, -1, 1, 1)

    def values(self, readings: Readings) -> Values:
        """Every parameter in a step, broadcasting to (nodes, process states, 1)."""
        groups = [group.states(readings) for group in self._groups]
        blanks = [np.ones((1, group.weights.shape[-1], 1)) for group in groups]
        return self.constants | {
            name: kronecker([*blanks[:index], value, *blanks[index + 1 :]])
            for index, group in enumerate(groups)
            for name, value in group.values.items()
        }

    def cells(self, step: int, readings: Readings) -> Cells:
        """What an observation's likelihood needs to know of a step."""
        values = self.values(readings)
        return Cells(
            self._lower, self._upper, values, self._resolution, lambda: self._prior_cells(step)
        )

    def coast(
        self, belief: FloatArray, steps: range, old: Readings, new: Readings
    ) -> Iterator[tuple[int, slice, FloatArray]]:
        """The belief in each of some steps with one transition, as (step, nodes, their belief).

        A block of nodes takes all the steps before the next block starts, and so stays in the
        processor's cache. `old` and `new` are the exact readings before and in a step.
        """
        move = self._process_move(old, new, back=False)
        for nodes, kernel in self.kernels(steps[0], new):
            block = belief[nodes]
            for step in steps:
                block = _grow(kernel, move(block, nodes))
                yield step, nodes, block

    def advance(self, belief: FloatArray, step: int, old: Readings, new: Readings) -> FloatArray:
        """Move a belief on to `step`."""
        blocks = self.coast(belief, range(step, step + 1), old, new)
        return np.concatenate([block for _, _, block in blocks])

    def retreat(self, message: FloatArray, step: int, old: Readings, new: Readings) -> FloatArray:
        """The transpose of `advance`: take a likelihood back from `step` to the step before."""
        move, kernels = self._process_move(old, new, back=True), self.kernels(step, new)
        return np.concatenate([move(_grow(k.T, message[nodes]), nodes) for nodes, k in kernels])

    def kernels(self, step: int, readings: Readings) -> Kernels:
        """The growth of damage in a step, by block of nodes."""
        if readings or (self.ages and not self.keeps_kernels):
            return self._build_kernels(step, readings)
        if (step := step if self.ages else 1) not in self._kernels:
            self._kernels[step] = self._build_kernels(step, {})
        return self._kernels[step]

    def _process_move(self, old: Readings, new: Readings, *, back: bool) -> Mover:
        """The move of all process groups, as a function of a block of a belief and its nodes."""
        movers = [group.mover(old, new, back=back) for group in self._groups]
        counts = [group.states(new if back else old).weights.shape[-1] for group in self._groups]

        def move(array: FloatArray, nodes: slice) -> FloatArray:
            size, _, *rest = array.shape
            moved_states = 1
            for mover, count in zip(movers, counts, strict=True):
                array = mover(array.reshape(size, moved_states, count, -1), nodes)
                moved_states *= array.shape[2]
            return array.reshape(size, moved_states, *rest)

        return move

    def _build_kernels(self, step: int, readings: Readings) -> Kernels:
        states = kronecker([group.states(readings).weights for group in self._groups]).mT
        chance = self.weights[:, None, None] * states
        damage = np.broadcast_to(self._lower, (*chance.shape[:2], len(self.edges)))
        length = self.model.step_length
        values = {**self.values(readings), "duration": length, "time": (step - 1) * length}
        # Many laws are singular at exactly zero, so they are asked just above it.
        grown = evaluate(self.model.law, np.maximum(damage, 1e-15 * self.edges[-1]), values)
        undefined = np.isnan(grown)
        if undefined.any():
            _check_undefined(self.model, undefined * chance / (chance.sum() or 1), damage, values)
            grown = np.where(undefined, damage, grown)
        critical = np.broadcast_to(self._critical, chance.shape)
        size = max(self._block // grown[0].size, 1)
        return [
            (nodes, growth_kernel(self.edges, grown[nodes], critical[nodes]))
            for nodes in (slice(first, first + size) for first in range(0, len(grown), size))
        ]

    def _prior_cells(self, step: int) -> FloatArray:
        """(cells + 1,): the distribution of damage in a step, with no evidence."""
        if not self._unobserved:
            initial = self.weights[:, None, None, None] * self.initial_cells(np.zeros(1), 1.0)
            self._frontier = self.start(initial)
            self._unobserved[0] = self._frontier.sum(axis=(0, 1, 3))
        for later in range(len(self._unobserved), step + 1):
            self._frontier = self.advance(self._frontier, later, {}, {})
            self._unobserved[later] = self._frontier.sum(axis=(0, 1, 3))
        return self._unobserved[step]


def _grow(kernel: sparray, block: FloatArray) -> FloatArray:
    return (kernel @ block.reshape(-1, block.shape[-1])).reshape(block.shape)


def _check_undefined(model: Model, chance: FloatArray, damage: FloatArray, values: Values) -> None:
    """Refuse a law that gave NaN where `chance` is not zero, naming the likeliest such place."""
    if chance.max(axis=-1).sum() < NEGLIGIBLE:
        return
    place = np.unravel_index(chance.argmax(), chance.shape)
    inputs = {"damage": damage, **{name: v for name, v in values.items() if np.ndim(v)}}
    where = ", ".join(
        f"{name} = {np.broadcast_to(value, chance.shape)[place]:.4g}"
        for name, value in inputs.items()
    )
    error = UndefinedLawError(
        f"The growth law returns NaN (not a number) at {where}.",
        "Keep the parameters within the law's range, and let it return infinity where damage "
        "grows without bound.",
    )
    # The parameter at fault is the one whose median, in its place, makes the law defined.
    there = {name: np.broadcast_to(value, chance.shape)[place] for name, value in values.items()}
    for name, median in medians(model).items():
        if not np.isnan(evaluate(model.law, np.array(damage[place]), there | {name: median})):
            error.parameter = name
    raise error
