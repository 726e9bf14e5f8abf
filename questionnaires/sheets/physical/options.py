"""The `physical` sheet: the law, the model's clock and its grid."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from dbn.physical import Grid
from dbn.physical.inference.task import MOST_STEPS
from dbn.physical.inputs.grid import FEWEST
from markov.common.arrays import FloatArray, IntArray
from questionnaires.settings import Settings
from questionnaires.sheets.physical.schemas import EACH_OPTION
from questionnaires.tables.table import Table


class Options:
    """The sheet's settings. A wrong one is reported when it is asked for, and counts as blank."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._rows: dict[str, Table] = {}
        for row, name in enumerate(table.choice("setting")):
            if name in self._rows:
                table.error(row, "setting", f"'{name}' is set twice.", "Delete one of the rows.")
            elif name:
                self._rows[name] = table.take([row]).renamed("value", name)

    def given(self, name: str) -> bool:
        """Whether its cell holds anything."""
        return name in self._rows and bool(self._rows[name].filled(name)[0])

    def text(self, name: str, default: str = "") -> str:
        """Text, or one of the setting's choices; empty for a wrong choice."""
        if not self.given(name):
            return default
        choices = next(option.choices for option in EACH_OPTION if option.name == name)
        row = self._rows[name]
        return row.choice(name, choices=choices)[0] if choices else row.text(name)[0]

    def number(self, name: str, *, positive: bool = True) -> float | None:
        """A number, by default above zero."""
        if not self.given(name):
            return None
        row = self._rows[name]
        number = row.years(name)[0] if name == "built" else row.numbers(name, positive=positive)[0]
        return None if math.isnan(number) else float(number)

    def count(self, name: str, least: int = 1) -> int | None:
        """A whole number."""
        number = self.number(name, positive=False)
        if number is None or (number >= least and number.is_integer()):
            return None if number is None else int(number)
        self.error([name], f"'{name}' is {number:g}.", f"Give a whole number of at least {least}.")
        return None

    def error(self, names: Iterable[str], what: str, remedy: str) -> None:
        """Report at the first of these settings that is there, or else at the sheet."""
        if name := next((name for name in names if name in self._rows), None):
            self._rows[name].error(0, name, what, remedy)
        else:
            self._table.error(None, None, what, remedy)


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


def read_clock(options: Options, settings: Settings) -> Clock | None:
    """The clock; None if it is wrong."""
    substeps, built = options.count("substeps") or 1, options.number("built")
    length = settings.step / substeps
    offset = 0 if built is None else (built - settings.start) / length
    last = math.floor(settings.horizon / settings.step + 1e-9) * substeps - offset
    if last < 1:
        what = "Nothing is built until the horizon has been reached."
        options.error(["built"], what, "Correct 'built', or the start and horizon in the settings.")
    elif last > MOST_STEPS:
        options.error(
            ["substeps", "built"],
            f"The model would take {last:,.0f} steps, and the limit is {MOST_STEPS:,}.",
            "Take fewer substeps, or a longer step or shorter horizon in the settings.",
        )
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
