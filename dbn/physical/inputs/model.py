"""The deterioration model of one component: its parameters, processes and growth law."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from numbers import Real
from typing import Literal

import numpy as np
import pandas as pd

from dbn.physical.inputs.calling import CLOCK, Law, Values, check_arguments
from dbn.physical.kernels.nataf import chance_below, cholesky_factor, normal_correlation
from markov.common.arrays import FloatArray
from markov.common.errors import ModelError, blaming
from markov.common.messages import suggestion
from markov.common.uncertain import Uncertain, Value, as_uncertain, at_scores, check_kind

Setting = float | str
"""A number, or the name of the time-invariant parameter that holds it."""

RESERVED = ("initial", "critical", *CLOCK)


@dataclass(frozen=True)
class Process:
    """A time-variant parameter: stationary, and constant within a step.

    margin: its distribution in any one step.
    correlation_length: the time over which its memory fades by a factor e; 0 for no memory.
    kind: `autoregressive` drifts, as an AR(1) on the normal scores; `renewal` keeps its value
        until it is drawn afresh, on average once a correlation length.
    around: a time-invariant parameter that is added to it, such as an uncertain mean.

    >>> from scipy.stats import lognorm
    >>> weather = Process(lognorm(0.5), correlation_length=3, kind="renewal")
    >>> list(Model(lambda depth, rate: depth + rate, 0, 20, {"rate": weather}).processes)
    ['rate']
    """

    margin: Uncertain
    correlation_length: Setting = 0.0
    kind: Literal["autoregressive", "renewal"] = "autoregressive"
    around: str | None = None

    def __post_init__(self) -> None:
        vars(self).update(margin=as_uncertain(self.margin))


@dataclass(frozen=True, eq=False)
class Model:
    """Damage that grows from `initial` by `law`, and fails at `critical` (Straub 2009).

    law: `law(damage, ...)` gives the damage after one step, element by element, and infinity
        where it grows without bound. It is passed the parameters that its signature names, and on
        request `duration` (the step length) and `time` (at the start of the step).
    parameters: by name, each a number, an uncertain value that is constant in time, or a Process.
    correlations: product-moment correlations between pairs of uncertain values (`critical`
        among them) or pairs of processes. Paired processes change together. A labelled
        matrix will do too.
    step_length: the time that one step takes.

    >>> from scipy.stats import expon, lognorm
    >>> model = Model(lambda depth, rate: depth + rate, expon(), 20, {"rate": lognorm(0.5)})
    >>> model.uncertain
    ('rate',)
    """

    law: Law
    initial: Value
    critical: Value
    parameters: Mapping[str, Value | Process] = field(default_factory=dict)
    correlations: Mapping[tuple[str, str], float] = field(default_factory=dict)
    step_length: float = 1.0

    def __post_init__(self) -> None:
        vars(self).update(
            initial=as_uncertain(self.initial),
            critical=as_uncertain(self.critical),
            parameters={name: as_uncertain(value) for name, value in dict(self.parameters).items()},
            correlations=_by_pair(self.correlations),
        )
        self._check_damage()
        for position, (name, parameter) in enumerate(self.parameters.items()):
            with blaming(position):
                self._check_parameter(name, parameter)
        check_arguments(self.law, "The growth law", [*self.parameters, "critical", *CLOCK])
        try:
            cholesky_factor(self.score_correlations([*self.uncertain, *self.processes]))
        except np.linalg.LinAlgError:
            raise ModelError(
                "The correlations contradict each other.",
                "Weaken some of them, or add the pairs that are missing.",
                range(len(self.correlations)),
            ) from None

    @cached_property
    def constants(self) -> dict[str, Value]:
        """The time-invariant parameters, `critical` among them."""
        named = {**self.parameters, "critical": self.critical}
        return {name: value for name, value in named.items() if not isinstance(value, Process)}

    @cached_property
    def uncertain(self) -> tuple[str, ...]:
        """The names of the time-invariant parameters that are not plain numbers."""
        return tuple(name for name, v in self.constants.items() if isinstance(v, Uncertain))

    @cached_property
    def processes(self) -> dict[str, Process]:
        """The time-variant parameters."""
        return {name: v for name, v in self.parameters.items() if isinstance(v, Process)}

    def margin(self, name: str) -> Value:
        """The distribution of a variable; for a process, without what it varies around."""
        if name in self.processes:
            return self.processes[name].margin
        return self.initial if name == "initial" else self.constants[name]

    def score_correlations(self, names: Sequence[str]) -> FloatArray:
        """The correlation matrix of these variables' normal scores."""
        pairs = self._normal_correlations
        rows = [[pairs.get(frozenset((a, b)), float(a == b)) for b in names] for a in names]
        return np.reshape(rows, (len(names), len(names)))

    def values_at(self, scores: FloatArray) -> dict[str, float | FloatArray]:
        """Every time-invariant parameter, given the scores (..., uncertain) of the uncertain."""
        columns = dict(zip(self.uncertain, np.moveaxis(scores, -1, 0), strict=True))
        return {
            name: at_scores(value, columns[name]) if isinstance(value, Uncertain) else float(value)
            for name, value in self.constants.items()
        }

    def check_setting(self, setting: Setting, subject: str, *, positive: bool = True) -> None:
        """Refuse a setting that names no time-invariant parameter, or is not `positive`."""
        if not isinstance(setting, str | Real):
            raise ModelError(
                f"{subject} is neither a number nor a name.",
                "If it is uncertain, add it to the model's parameters and give its name here.",
            )
        if isinstance(setting, str) and setting not in self.constants:
            raise ModelError(
                f"{subject} is {setting!r}, which is not a time-invariant parameter.",
                suggestion(setting, list(self.constants)),
            )
        value = self.constants[setting] if isinstance(setting, str) else setting
        if positive and not at_scores(value, -2.0) > 0:
            raise ModelError(f"{subject} is not above zero.", "Give a positive value.")

    def _check_damage(self) -> None:
        if not 0 < self.step_length < np.inf:
            raise ModelError("The step length is not above zero.", "Give a positive time.")
        check_value(self.initial, "The initial damage")
        check_value(self.critical, "The critical damage")
        initial, critical = at_scores(self.initial, 0.0), at_scores(self.critical, 0.0)
        if not 0 <= initial < critical < np.inf or chance_below(self.initial, 0.0) > 0.1:
            raise ModelError(
                f"The initial damage (median {initial:g}) does not lie between zero and the "
                f"critical damage ({critical:g}).",
                "Measure damage so that it grows from zero or more, in one unit throughout.",
            )

    def _check_parameter(self, name: str, parameter: Value | Process) -> None:
        if name in RESERVED:
            raise ModelError(f"The name {name!r} is reserved.", "Rename the parameter.")
        if not isinstance(parameter, Process):
            check_value(parameter, repr(name))
            return
        check_value(parameter.margin, repr(name))
        if not isinstance(parameter.margin, Uncertain):
            raise ModelError(f"{name!r} varies in time but is one number.", "Give a distribution.")
        if parameter.kind not in ("autoregressive", "renewal"):
            raise ModelError(
                f"{parameter.kind!r} is not a kind of process.", "Use autoregressive or renewal."
            )
        if parameter.correlation_length != 0:
            self.check_setting(parameter.correlation_length, f"The correlation length of {name!r}")
        if parameter.around is not None:
            self.check_setting(parameter.around, f"What {name!r} varies around", positive=False)

    @cached_property
    def _normal_correlations(self) -> dict[frozenset[str], float]:
        pairs: dict[frozenset[str], float] = {}
        for position, (pair, correlation) in enumerate(self.correlations.items()):
            with blaming(position):
                if len(set(pair)) < 2 or frozenset(pair) in pairs:
                    raise ModelError(
                        f"The pair {pair[0]!r} and {pair[1]!r} repeats.",
                        "Give each pair of different parameters once.",
                    )
                pairs[frozenset(pair)] = normal_correlation(*self._margins(*pair), correlation)
        return pairs

    def _margins(self, first: str, second: str) -> tuple[Uncertain, Uncertain]:
        one, other = (self.constants.get(n, self.parameters.get(n)) for n in (first, second))
        if isinstance(one, Uncertain) and isinstance(other, Uncertain):
            return one, other
        if isinstance(one, Process) and isinstance(other, Process):
            if (one.kind, one.correlation_length) == (other.kind, other.correlation_length):
                return one.margin, other.margin
            raise ModelError(
                f"{first!r} and {second!r} are correlated, but vary in different ways.",
                "Give them the same kind and correlation length.",
            )
        raise ModelError(
            f"{first!r} and {second!r} cannot be correlated.",
            "Pair two uncertain time-invariant parameters, or two processes. "
            "The initial damage is independent of them.",
        )


def _by_pair(correlations: Mapping[tuple[str, str], float]) -> dict[tuple[str, str], float]:
    """The correlations by pair of names. Those of a matrix are read by its labels."""
    if not isinstance(correlations, pd.DataFrame):
        return dict(correlations)
    names = correlations.index.union(correlations.columns, sort=False)
    matrix = correlations.reindex(index=names, columns=names).astype(float)
    matrix = matrix.fillna(matrix.T).fillna(0)
    if not np.allclose(matrix, matrix.T):
        raise ModelError("The correlation matrix is not symmetric.", "Give each pair one value.")
    return {pair: matrix.at[pair] for pair in combinations(names, 2) if matrix.at[pair]}


def check_value(value: Value, subject: str) -> None:
    """Refuse what is neither a number nor a distribution with valid arguments."""
    check_kind(value, subject)
    if np.isnan(at_scores(value, 0.0)).any():
        what = f"{subject} is neither a number nor a valid distribution."
        raise ModelError(what, "Check its parameters.")


def resolve(setting: Setting, values: Values) -> FloatArray:
    """The positive value of a setting; the far tail of an uncertain one is kept above zero."""
    return np.maximum(values[setting] if isinstance(setting, str) else setting, 1e-100)
