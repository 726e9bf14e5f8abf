"""Trying a growth law out, for what would give plausible, wrong results."""

import warnings

import numpy as np

from dbn.physical.inputs.calling import evaluate, takes
from dbn.physical.inputs.model import Model
from dbn.physical.kernels.quadrature import normal_axis
from markov.common.arrays import FloatArray
from markov.common.errors import ModelError, ModelWarning
from markov.common.uncertain import at_scores

MOST_JUMPS = 8


def check_law(model: Model) -> None:
    """Try the law at the parameters' medians: it must repeat itself, and should keep damage."""
    values = medians(model)
    damage = np.linspace(at_scores(model.initial, 0.0), values["critical"], 512)[1:]
    grown, again = (evaluate(model.law, damage, values) for _ in range(2))
    if not np.allclose(grown, again, rtol=1e-12, atol=0, equal_nan=True):
        raise ModelError(
            "The growth law gives different results for the same input.",
            "Draw no random numbers in it: make the noise a parameter that is a Process.",
        )
    # A law of time may rightly ignore the damage so far.
    if grown[-1] < damage[-1] / 2 and not takes(model.law, "time"):
        warnings.warn(
            f"The growth law takes a damage of {damage[-1]:.3g} down to {grown[-1]:.3g} in one "
            "step. It must return the new damage, not the growth.",
            ModelWarning,
            stacklevel=4,
        )


def misses_extremes(model: Model, name: str, scores: FloatArray, weights: FloatArray) -> bool:
    """Whether these nodes (nodes,) of a parameter stop short of rare values that do most harm.

    Two grids that both miss an overload agree with each other, so refinement cannot show this.
    """

    def harm(scores: FloatArray, weights: FloatArray) -> FloatArray:
        return np.sum(_growth(model, name, scores) ** 4 * weights, axis=-1)

    return bool(np.any(harm(scores, weights) < harm(*normal_axis(200)) / 2**4))


def jumps(model: Model, name: str) -> bool:
    """Whether the growth jumps at some value of a parameter, with the others at their medians.

    Its steepest step then stays as high when the values are tried closer together.
    """
    growth = _growth(model, name, np.linspace(-5, 5, 801))
    close, apart = (np.abs(np.diff(growth[:, ::stride])).max(axis=-1) for stride in (1, 4))
    return bool(np.any(close > apart / 2 + 1e-9 * growth.max()))


def jumps_in_damage(model: Model, top: float) -> FloatArray:
    """The damages up to `top` just past which the law jumps, at the parameters' medians."""
    values = medians(model)

    def growth(damage: FloatArray) -> FloatArray:
        return np.nan_to_num(np.clip(evaluate(model.law, damage, values), 0, top) - damage)

    levels = np.linspace(1e-9 * top, top, 2049)
    steepest = np.argsort(np.abs(np.diff(growth(levels))))[-MOST_JUMPS:]
    low, high = levels[steepest], levels[steepest + 1]
    for _ in range(30):
        middle = (low + high) / 2
        is_below = np.abs(growth(middle) - growth(low)) > np.abs(growth(high) - growth(middle))
        low, high = np.where(is_below, [low, middle], [middle, high])
    return low[np.abs(growth(high) - growth(low)) > 1e-6 * top]


def _growth(model: Model, name: str, scores: FloatArray) -> FloatArray:
    """(4, scores) in one step from four sizes of damage, as one parameter takes these scores."""
    values, margin = medians(model), model.margin(name)
    critical, offset = values["critical"], values[name] - at_scores(margin, 0.0)
    damage = np.linspace(at_scores(model.initial, 0.0), critical, 5)[:-1, None]
    grown = evaluate(model.law, damage, values | {name: at_scores(margin, scores) + offset})
    growth = np.nan_to_num(np.clip(grown, 0, critical) - damage)
    return np.broadcast_to(growth, (len(damage), len(scores)))


def medians(model: Model) -> dict[str, float | FloatArray]:
    """What the law is passed in the first step, with every parameter at its median."""
    values = model.values_at(np.zeros(len(model.uncertain)))
    for name, process in model.processes.items():
        values[name] = at_scores(process.margin, 0.0) + values.get(process.around or "", 0.0)
    return values | {"duration": model.step_length, "time": 0.0}
