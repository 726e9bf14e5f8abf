"""What a degradation process is: its kind, and its known, uncertain or fitted parameters."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from dbn.npbn.degradation.dynamics import BROWNIAN_KINDS, LAGS, Dynamics
from markov.common.errors import ModelError
from markov.common.messages import quoted, suggestion
from markov.common.uncertain import Uncertain, Value, as_uncertain, at_percentile, check_kind

Parameter = Value | Literal["fit"]

_SHARED = ("initial", "initial_sd", "volatility", "noise", "threshold")
PARAMETERS = {
    "brownian": (*_SHARED, "drift", "drift_sd"),
    "geometric_brownian": (*_SHARED, "drift", "drift_sd"),
    "ornstein_uhlenbeck": (*_SHARED, "mean", "reversion"),
    "autoregressive": (*_SHARED, "mean", "drift", *LAGS),
}
REQUIRED = {
    "brownian": ("drift", "volatility"),
    "geometric_brownian": ("drift", "volatility"),
    "ornstein_uhlenbeck": ("mean", "reversion", "volatility"),
    "autoregressive": ("lag_1", "volatility"),
}
SPREADS = ("volatility", "noise", "drift_sd", "initial_sd")
DIRECTIONS = ("rising", "falling")


@dataclass(frozen=True, eq=False)
class Degradation:
    """How the assets of one class degrade.

    kind: `brownian`, `geometric_brownian`, `ornstein_uhlenbeck` or `autoregressive`.
    parameters: each a number, an uncertain value, or "fit". One that is not a number is a single
    unknown for the whole class; `drift_sd` and `initial_sd` make its assets differ.
    correlation: of the normal scores of uncertain parameters, by name; independent without it.
    direction: `rising` or `falling` to the threshold; by default, from where the assets start.

    >>> from scipy.stats import norm
    >>> Degradation("brownian", {"initial": 0, "drift": norm(0.3, 0.1), "volatility": "fit"}).fitted
    ['volatility']
    """

    kind: str
    parameters: Mapping[str, Parameter]
    correlation: pd.DataFrame | None = None
    direction: str | None = None

    def __post_init__(self) -> None:
        parameters = {name: as_uncertain(value) for name, value in dict(self.parameters).items()}
        object.__setattr__(self, "parameters", parameters)
        if self.direction not in (None, *DIRECTIONS):
            raise ModelError(f"The direction is {self.direction!r}.", "Use rising or falling.")
        for fault in parameter_faults(self.kind, self.parameters):
            raise fault
        if self.correlation is not None:
            names = list(self.correlation.index)
            matrix = self.correlation.reindex(columns=names).to_numpy(dtype=float)
            if not (
                set(names) == set(self.correlation.columns)
                and set(names) <= set(self.uncertain)
                and np.allclose(matrix, matrix.T)
                and np.allclose(np.diag(matrix), 1)
                and np.linalg.eigvalsh(matrix).min(initial=0) > -1e-9
            ):
                what = "This is no correlation matrix of uncertain parameters."
                raise ModelError(what, f"Label its rows and columns from {quoted(self.uncertain)}.")

    @property
    def uncertain(self) -> list[str]:
        return [name for name, value in self.parameters.items() if isinstance(value, Uncertain)]

    @property
    def fitted(self) -> list[str]:
        return [name for name, value in self.parameters.items() if isinstance(value, str)]

    @property
    def logarithmic(self) -> bool:
        return self.kind == "geometric_brownian"

    def is_zero(self, name: str) -> bool:
        return self.parameters.get(name, 0) == 0

    def median(self, name: str) -> float:
        """Before any measurement; NaN for a parameter that is fitted or not given."""
        return _median(self.parameters.get(name, np.nan))


def must_be_positive(kind: str, name: str) -> bool:
    return name == "reversion" or (
        kind == "geometric_brownian" and name in ("initial", "threshold")
    )


def parameter_faults(kind: str, parameters: Mapping[str, Parameter]) -> Iterator[ModelError]:
    """All that is wrong; a culprit is a position in `parameters`."""
    if kind not in PARAMETERS:
        yield ModelError(f"There is no kind '{kind}'.", suggestion(str(kind), list(PARAMETERS)))
        return
    for position, (name, value) in enumerate(parameters.items()):
        if complaint := _complaint(kind, name, value):
            yield ModelError(*complaint, [position])
    for name in REQUIRED[kind]:
        if name not in parameters:
            remedy = "Give a value or an item, or 'fit' to take it from measurements."
            yield ModelError(f"The {kind} process needs '{name}'.", remedy)
    if "initial" not in parameters and "initial_sd" in parameters:
        position = list(parameters).index("initial_sd")
        yield ModelError("There is an initial_sd, but no initial.", "Give both.", [position])
    lags = {name: np.array([_median(parameters[name])]) for name in LAGS if name in parameters}
    if kind not in BROWNIAN_KINDS and "initial" not in parameters and lags:
        known = np.isfinite(list(lags.values())).all()
        if known and not Dynamics(kind, lags).possible.all():
            remedy = "Give an 'initial' value to start from, or smaller lags."
            yield ModelError("With these lags the process has no stationary state.", remedy)


def _complaint(kind: str, name: str, value: Parameter) -> tuple[str, str] | None:
    if name not in PARAMETERS[kind]:
        return f"The {kind} process has no '{name}'.", f"It takes {quoted(PARAMETERS[kind], 20)}."
    if isinstance(value, str):
        if value != "fit" or name in ("initial", "threshold"):
            return f"The {name} cannot be '{value}'.", "Give a number or an uncertain value."
        return None
    try:
        check_kind(value, f"The {name}")
    except ModelError as error:
        return error.what, error.remedy
    median = _median(value)
    is_at = f"{'has a median of' if isinstance(value, Uncertain) else 'is'} {median:g}"
    if not np.isfinite(median):
        return f"The {name} {is_at}.", "Give a finite number."
    if must_be_positive(kind, name) and median <= 0:
        return f"The {name} {is_at}.", f"In a {kind} process it must be above 0."
    if name in SPREADS and median < 0:
        return f"The {name} {is_at}.", "A standard deviation is 0 or more."
    return None


def _median(value: Parameter) -> float:
    return np.nan if isinstance(value, str) else float(at_percentile(value, 0.5))
