"""Checks on the arrays and state names that a caller passes to a chain."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from markov.common.arrays import FloatArray
from markov.common.errors import ModelError


def numbers(given: ArrayLike, name: str) -> FloatArray:
    """A copy as an array of numbers."""
    try:
        return np.array(given, dtype=float)
    except (TypeError, ValueError):
        what = f"The {name} are not an array of numbers."
        raise ModelError(what, "Give plain numbers, in rows of equal length.") from None


def square(
    given: ArrayLike, name: str, states: Sequence[str] | None
) -> tuple[FloatArray, tuple[str, ...]]:
    """A copy as a square array, and its states: those given, or else a DataFrame's labels."""
    matrix = numbers(given, name)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        what = f"The {name} have the shape {matrix.shape}."
        raise ModelError(what, "Give a row and a column for each state.")
    if isinstance(given, pd.DataFrame) and not isinstance(given.index, pd.RangeIndex):
        rows, columns = list(map(str, given.index)), list(map(str, given.columns))
        states = rows if states is None else list(map(str, states))
        if rows != columns or (rows != states and set(rows) == set(states)):
            what = f"The rows are {rows}, the columns {columns} and the states {states}."
            raise ModelError(what, "List the same states in the same order.")
    return matrix, state_names(states, len(matrix))


def state_names(states: Sequence[str] | None, count: int) -> tuple[str, ...]:
    """The names of `count` states as text; `1`, `2` and so on by default."""
    if isinstance(states, str) or count < 2:
        raise ModelError("A chain needs two states or more.", "List them, the best one first.")
    names = tuple(map(str, range(1, count + 1) if states is None else states))
    if len(names) != count:
        raise ModelError(f"There are {len(names)} names for {count} states.", "Name each once.")
    if twice := [at for at, name in enumerate(names) if name in names[:at]]:
        what = f"The state '{names[twice[0]]}' is listed twice."
        raise ModelError(what, "Give each state a name of its own.", twice)
    return names
