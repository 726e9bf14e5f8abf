"""Checks on the arrays and state names that a caller passes to a chain."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from markov.common.arrays import FloatArray
from markov.common.errors import ModelError
from markov.common.labels import in_order
from markov.common.messages import as_text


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
    if isinstance(given, pd.DataFrame):
        if states is None and not isinstance(given.index, pd.RangeIndex):
            states = list(given.index)
        if states is not None:
            given = in_order(given, state_names(states, len(states)), name)
    matrix = numbers(given, name)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        what = f"The {name} have the shape {matrix.shape}."
        raise ModelError(what, "Give a row and a column for each state.")
    return matrix, state_names(states, len(matrix))


def state_names(states: Sequence[str] | None, count: int) -> tuple[str, ...]:
    """The names of `count` states as text; `1`, `2` and so on by default."""
    if isinstance(states, str) or count < 2:
        raise ModelError("A chain needs two states or more.", "List them, the best one first.")
    names = tuple(map(as_text, range(1, count + 1) if states is None else states))
    if len(names) != count:
        raise ModelError(f"There are {len(names)} names for {count} states.", "Name each once.")
    if twice := [at for at, name in enumerate(names) if name in names[:at]]:
        what = f"The state '{names[twice[0]]}' is listed twice."
        raise ModelError(what, "Give each state a name of its own.", twice)
    return names
