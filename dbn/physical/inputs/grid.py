"""How finely a model is discretised, and where its damage cells go."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import rankdata

from dbn.physical.inputs.calling import evaluate
from dbn.physical.inputs.law_checks import jumps_in_damage
from dbn.physical.inputs.model import Model
from dbn.physical.kernels.nataf import cholesky_factor
from dbn.physical.kernels.quadrature import normal_lattice
from markov.common.arrays import FloatArray
from markov.common.errors import ModelError
from markov.common.uncertain import Uncertain, at_scores

CELLS, NODES, HYPER_NODES = "damage cells", "parameter nodes", "hyperparameter nodes"
FEWEST = 3
"""An axis must have a coarser one to be compared with."""
PILOT_PATHS, PILOT_RECORDS = 512, 200


@dataclass(frozen=True)
class Grid:
    """A discretisation. Whatever is left out is refined automatically.

    damage: the number of damage cells, or their edges.
    parameters: nodes for all the uncertain time-invariant parameters together.
    processes: states of each time-variant parameter, by name.
    hyperparameters: nodes for a system's shared initial damage; the other hyperparameters get
        about twice as many each.
    tolerance: the error in the reliability index to refine down to. Without one, refinement aims
        at 0.01 but spends no more than some seconds on a component.
    gigabytes: the memory that may be used.

    >>> Grid(damage=200, tolerance=0.05).sizes()
    {'damage cells': 200}
    """

    damage: int | Sequence[float] | None = None
    parameters: int | None = None
    processes: Mapping[str, int] = field(default_factory=dict)
    hyperparameters: int | None = None
    tolerance: float | None = None
    gigabytes: float = 2.0

    def __post_init__(self) -> None:
        edges = np.array([0.0, 1.0] if self.edges is None else self.damage, dtype=float)
        if not (np.all(edges >= 0) and np.all(edges[1:] > edges[:-1])):
            raise ModelError("The damage edges do not rise from zero or more.", "Sort them.")
        for axis, size in self.sizes().items():
            if not (size >= FEWEST and float(size).is_integer()):
                raise ModelError(
                    f"The grid has {size:g} {axis}.", f"Give a whole number of at least {FEWEST}."
                )
        if not (self.gigabytes > 0 and (self.tolerance is None or self.tolerance > 0)):
            raise ModelError("The tolerance or the memory is not above zero.", "Raise it.")

    @property
    def edges(self) -> FloatArray | None:
        """The damage edges from zero up, if they are given."""
        return np.union1d(0.0, self.damage) if np.ndim(self.damage) else None  # type: ignore[arg-type]

    def sizes(self) -> dict[str, int]:
        """The size of each axis that is given, under its name in plain words."""
        sizes: dict[str, Any] = {
            CELLS: self.damage if self.edges is None else len(self.edges) - 1,
            NODES: self.parameters,
            **{states_of(name): count for name, count in self.processes.items()},
            HYPER_NODES: self.hyperparameters,
        }
        return {axis: size for axis, size in sizes.items() if size is not None}


Variants = Mapping[str, int]
"""By axis, which placing of its nodes is taken, where that is not the usual one, 0."""


def states_of(process: str) -> str:
    """The name of a process's axis."""
    return f"states of {process}"


@dataclass(frozen=True, eq=False)
class GridLayout:
    """Where a model's nodes and cells are best spent, whatever their number.

    direction: (uncertain,) in which the parameters' independent scores raise the damage fastest.
    levels, shares: (levels,) damage, and the share of the cells that belongs below it.
    fixed: the edges of cells of next to no width, at an initial damage that is one number and
        where the law jumps.
    """

    direction: FloatArray
    levels: FloatArray
    shares: FloatArray
    fixed: FloatArray

    def edges(self, cells: int, variant: int = 0) -> FloatArray:
        """The edges of about so many cells, from zero to the greatest critical damage.

        Variant 1 is staggered: its edges lie halfway between the usual ones.
        """
        edges = np.interp((np.arange(cells + 1) + variant / 2) / cells, self.shares, self.levels)
        return np.unique(np.minimum(np.r_[0, self.fixed, edges, np.inf], self.levels[-1]))


def greatest_damage(model: Model) -> float:
    """The top of the damage grid."""
    return float(at_scores(model.critical, 5.0))


def lay_out(
    model: Model, steps: int, sizes: Sequence[tuple[float, float]], edges: FloatArray | None = None
) -> GridLayout:
    """Plan a grid from pilot paths, unless its `edges` are given.

    Re-binning blurs the time to failure most where damage lingers, so cells go where the faster
    paths spend their time. The rest are spread evenly, geometrically, and round the measured
    `sizes` (value, error).
    """
    top = greatest_damage(model)
    scores, paths = _pilot_paths(model, steps, top)
    severity = ndtri(rankdata(paths.sum(axis=0)) / (PILOT_PATHS + 1))
    direction = severity @ scores
    start = [] if isinstance(model.initial, Uncertain) else [model.initial]
    fixed = np.add.outer(np.r_[start, jumps_in_damage(model, top)], [0, 1e-9 * top]).ravel()
    if edges is not None:
        levels = np.r_[edges[edges < top], top]
        return GridLayout(direction, levels, np.linspace(0, 1, len(levels)), fixed)

    visited, anywhere = (
        np.sort(np.r_[some[(some > 0) & (some < top)], top / 2])
        for some in (paths[:, severity > 0], paths)
    )
    # Geometric steps turn into even ones near zero, so that every cell shrinks on refinement.
    small = max(anywhere[len(anywhere) // 30], 1e-9 * top)
    levels = np.r_[np.geomspace(small, top + small, 2000)[:-1] - small, top]
    parts: list[tuple[float, Any]] = [
        (0.4, np.searchsorted(visited, levels) / len(visited)),
        (0.3, levels / top),
        (0.3, np.linspace(0, 1, len(levels))),
        *[(0.2 / len(sizes), ndtr((levels - size) / (3 * error))) for size, error in sizes],
    ]
    shares = sum((weight * (share - share[0]) for weight, share in parts), np.zeros(len(levels)))
    return GridLayout(direction, levels, shares / shares.max(), fixed)


def _pilot_paths(model: Model, steps: int, top: float) -> tuple[FloatArray, FloatArray]:
    """Independent scores (paths, uncertain) and damage (records, paths), processes held still."""
    count = len(model.uncertain)
    nodes, _ = normal_lattice(PILOT_PATHS, np.eye(1 + count + len(model.processes))[0])
    nodes /= nodes.std(axis=0)
    scores = nodes[:, 1 : 1 + count]
    values = model.values_at(scores @ cholesky_factor(model.score_correlations(model.uncertain)).T)
    for (name, process), score in zip(model.processes.items(), nodes.T[1 + count :], strict=True):
        values[name] = at_scores(process.margin, score / 2) + values.get(process.around or "", 0.0)
    damage = np.clip(at_scores(model.initial, nodes[:, 0]), 0, top)
    records = [damage]
    for step in range(steps):
        clock = {"duration": model.step_length, "time": step * model.step_length}
        grown = np.clip(evaluate(model.law, damage, values | clock), 0, top)
        damage = np.where(np.isnan(grown) | (damage >= top), damage, grown)
        if step % (steps // PILOT_RECORDS + 1) == 0:
            records.append(damage)
    return scores, np.array(records)
