"""The `physical` sheet: the law, the model's clock and its grid."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from dbn.physical import Grid
from dbn.physical.inference.task import MOST_STEPS
from dbn.physical.inputs.grid import FEWEST
from markov.common.arrays import FloatArray, IntArray
from questionnaires.sheets.values.options import Options
from questionnaires.study import Study


@dataclass(frozen=True)
class Clock:
    """The model's steps in the study's time.

    first: how many of the model's steps its step 0 lies after the start; below zero if before.
    last: the model's step at the horizon.
    """

    start: float
    length: float
    substeps: int
    first: int
    last: int

    def time(self, steps: int | IntArray) -> FloatArray:
        """The time at the end of each step."""
        return np.round(self.start + np.add(steps, self.first) * self.length, 10)

    def step(self, times: FloatArray) -> FloatArray:
        """The step that ends at each time, with its fraction."""
        return (times - self.start) / self.length - self.first

    def is_reported(self, steps: IntArray) -> np.ndarray:
        """Whether each step has a row in the results."""
        since_start = steps + self.first
        return (since_start >= 0) & (since_start % self.substeps == 0) & (steps <= self.last)


def read_clock(options: Options, study: Study) -> Clock | None:
    """The clock; None if it is wrong."""
    settings = study.settings
    substeps, built = options.count("substeps") or 1, options.year("built")
    length = settings.step / substeps
    offset = 0 if built is None else (built - settings.start) / length
    last = math.floor(settings.horizon / settings.step + 1e-9) * substeps - offset
    if last < 1:
        what = "Nothing is built until the horizon has been reached."
        options.error(["built"], what, "Correct 'built', or the start and horizon in the settings.")
    elif last > MOST_STEPS:
        what = f"The model would take {last:,.0f} steps, and the limit is {MOST_STEPS:,}."
        remedy = "Take fewer substeps, or a longer step or shorter horizon in the settings."
        if settings.horizon / settings.step > MOST_STEPS:
            setting = "horizon" if settings.step >= 1 / 12 else "step"
            study.problems.error(study.setting_place(setting), what, remedy)
        else:
            options.error(["substeps", "built"], what, remedy)
    else:
        return Clock(
            settings.start, length, substeps, round(offset), round(last + offset) - round(offset)
        )
    return None


SIZES = ("damage_cells", "parameter_nodes", "process_states", "hyperparameter_nodes")


def read_grid(options: Options, processes: Iterable[str]) -> Grid:
    """What the user has fixed of the grid, for a model with these processes."""
    cells, nodes, states, hyper_nodes = (options.count(name, FEWEST) for name in SIZES)
    return Grid(
        cells,
        nodes,
        dict.fromkeys(processes, states) if states else {},
        hyper_nodes,
        options.number("tolerance"),
        options.number("gigabytes") or Grid.gigabytes,
    )
