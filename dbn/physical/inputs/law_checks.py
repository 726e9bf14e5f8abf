"""Trying a growth law out, for what would give plausible, wrong results."""

import warnings

import numpy as np

from dbn.physical.inputs.calling import evaluate, takes
from dbn.physical.inputs.model import Model
from dbn.physical.kernels.nataf import at_score
from dbn.physical.kernels.quadrature import normal_axis
from markov.common.arrays import FloatArray
from markov.common.errors import ModelError, ModelWarning


def check_law(model: Model) -> None:
    """Try the law at the parameters' medians: it must repeat itself, and should keep damage."""
    values = _medians(model)
    damage = np.linspace(at_score(model.initial, 0.0), values["critical"], 512)[1:]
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
            stacklevel=3,
        )


def misses_extremes(model: Model, name: str, scores: FloatArray, weights: FloatArray) -> bool:
    """Whether these nodes (nodes,) of a parameter stop short of rare values that do most harm.

    Two grids that both miss an overload agree with each other, so refinement cannot show this.
    """
    values = _medians(model)
    critical, margin = values["critical"], model.margin(name)
    offset = values[name] - at_score(margin, 0.0)
    damage = np.linspace(at_score(model.initial, 0.0), critical, 5)[:-1, None]

    def harm(scores: FloatArray, weights: FloatArray) -> FloatArray:
        grown = evaluate(model.law, damage, values | {name: at_score(margin, scores) + offset})
        growth = np.nan_to_num(np.clip(grown, 0, critical) - damage)
        return np.sum(growth**4 * weights, axis=-1)

    return bool(np.any(harm(scores, weights) < harm(*normal_axis(200)) / 2**4))


def _medians(model: Model) -> dict[str, float | FloatArray]:
    values = model.values_at(np.zeros(len(model.uncertain)))
    for name, process in model.processes.items():
        values[name] = at_score(process.margin, 0.0) + values.get(process.around or "", 0.0)
    return values | {"duration": model.step_length, "time": 0.0}
