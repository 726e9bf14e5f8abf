"""Calling a user's function of damage with the parameters that its signature names."""

import inspect
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from markov.common.arrays import FloatArray
from markov.common.errors import ModelError
from markov.common.messages import closest, quoted

Law = Callable[..., ArrayLike]
Values = Mapping[str, float | FloatArray]

CLOCK = ("duration", "time")
"""Passed only to a function that names them."""


def arguments(function: Law) -> dict[str, bool]:
    """The names that a function takes after the damage, and whether it needs each."""
    return {
        argument.name: argument.default is argument.empty
        for argument in list(inspect.signature(function).parameters.values())[1:]
        if argument.kind not in (argument.VAR_KEYWORD, argument.VAR_POSITIONAL)
    }


def takes(function: Law, name: str) -> bool:
    """Whether a function is passed this parameter. One with `**keywords` is passed them all."""
    kinds = {argument.kind for argument in inspect.signature(function).parameters.values()}
    takes_any = inspect.Parameter.VAR_KEYWORD in kinds
    return name in arguments(function) or (takes_any and name not in CLOCK)


def check_arguments(function: Law, subject: str, known: Sequence[str]) -> None:
    """Refuse what is no function, or asks for a parameter that is not among the `known`."""
    if not callable(function) or isinstance(function, type):
        raise ModelError(f"{subject} is not a function.", "Give a function of the damage.")
    needs = arguments(function)
    if missing := [name for name in needs if needs[name] and name not in known]:
        near = closest(missing[0], [name for name in known if name not in needs], cutoff=0.7)
        raise ModelError(
            f"{subject} needs a value for {quoted(missing)}.",
            f"Rename '{near}', if that is meant." if near else "Add it to the parameters.",
        )


def evaluate(function: Law, damage: FloatArray, values: Values) -> FloatArray:
    """Call the function with all its arrays in one shape, so that masks work as expected."""
    passed = {name: value for name, value in values.items() if takes(function, name)}
    arrays = {name: value for name, value in passed.items() if np.ndim(value)}
    shape = np.broadcast_shapes(damage.shape, *map(np.shape, arrays.values()))
    passed |= {name: np.broadcast_to(value, shape) for name, value in arrays.items()}
    remedy = "Make it work on NumPy arrays, element by element, and return the result."
    try:
        with np.errstate(all="ignore"):
            result = function(np.broadcast_to(damage, shape).copy(), **passed)
    except (TypeError, ValueError) as error:
        raise ModelError(f"The function of damage failed: {error}.", remedy) from error
    if result is None or np.shape(result) not in (shape, ()):
        gave = "nothing" if result is None else f"the shape {np.shape(result)}"
        raise ModelError(f"The function gave {gave} for damage of the shape {shape}.", remedy)
    return np.broadcast_to(np.asarray(result, dtype=float), shape)
