"""Two slips in a growth law that would give plausible, wrong results."""

import warnings

import numpy as np

from dbn.physical.calling import evaluate, takes
from dbn.physical.model import Model
from dbn.physical.nataf import at_score
from markov.errors import ModelError, ModelWarning


def check_law(model: Model) -> None:
    """Try the law at the parameters' medians: it must repeat itself, and should keep damage."""
    values = model.values_at(np.zeros(len(model.uncertain)))
    for name, process in model.processes.items():
        values[name] = at_score(process.margin, 0.0) + values.get(process.around or "", 0.0)
    values |= {"duration": model.step_length, "time": 0.0}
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
