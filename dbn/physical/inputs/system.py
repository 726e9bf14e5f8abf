"""Components that deteriorate alike, because they share hyperparameters (Luque and Straub)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from dbn.physical.inputs.model import Model, Process, check_value
from dbn.physical.inputs.observations import Observation
from dbn.physical.inputs.structures import ByCount, ByMembers
from dbn.physical.kernels.nataf import cholesky_factor, normal_correlation
from markov.common.arrays import FloatArray
from markov.common.errors import ModelError, blaming
from markov.common.messages import suggestion
from markov.common.uncertain import Uncertain, Value, as_uncertain, at_scores

SYSTEM = "system"
COMPONENT = "component"
"""The name of a model that is assessed alone."""


@dataclass(frozen=True, eq=False)
class Component:
    """One part of a system, with its own inspections.

    parameters: those in which it differs from the system's model, `initial` and `critical` too.
    correlations: those in which it differs from the system's.

    >>> from dbn.physical import Size
    >>> Component("north", Size(10, 2.5, sd=0.5), parameters={"critical": 15}).observations
    (Size(step=10, value=2.5, sd=0.5, pod=None),)
    """

    name: str
    observations: Sequence[Observation] = ()
    parameters: Mapping[str, Value | Process] = field(default_factory=dict)
    correlations: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        seen = self.observations
        vars(self).update(
            observations=(seen,) if isinstance(seen, Observation) else tuple(seen),
            parameters={name: as_uncertain(value) for name, value in dict(self.parameters).items()},
        )


@dataclass(frozen=True, eq=False)
class Design:
    """What identical components have in common before any inspection.

    loadings: the correlation of each shared variable's normal score with its hyperparameter.
    """

    model: Model
    loadings: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class System:
    """Components that follow one model, and a structure that says when the whole fails.

    correlations: by `initial` or the name of an uncertain time-invariant parameter, its
        product-moment correlation between two components. Each gets a standard normal
        hyperparameter. Where two components have different correlations, that of their normal
        scores is the geometric mean (the Dunnett-Sobel class).
    structure: None for components that only inform each other.

    The hierarchy is that of Luque and Straub.

    >>> from scipy.stats import norm
    >>> from dbn.physical import assess
    >>> pit = Model(lambda depth, rate: depth + rate, 0, 10, {"rate": norm(1, 0.2)})
    >>> both = System(pit, [Component("north"), Component("south")], ByCount.k_out_of_n(2, 2))
    >>> round(float(assess(both, 10).curve("system").probability[10]), 2)
    0.25
    """

    model: Model
    components: Sequence[Component]
    structure: ByCount | ByMembers | None = None
    correlations: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        vars(self).update(components=tuple(self.components))
        self._check_kinds()
        names = [component.name for component in self.components]
        if not names or len({*names, SYSTEM}) <= len(names):
            raise ModelError(
                f"A system needs components with different names, none of them {SYSTEM!r}.",
                "Name each component once.",
                [i for i, name in enumerate(names) if name == SYSTEM or name in names[:i]],
            )
        if self.structure:
            self.structure.check(names)
        for name in self.hyperparameters:
            if not any(name in design.loadings for design in self.designs):
                raise ModelError(
                    f"{name!r} is correlated between components, but is neither an uncertain "
                    "initial damage nor an uncertain time-invariant parameter.",
                    "Give it a distribution, or for a process correlate what it varies around. "
                    + suggestion(name, ["initial", *self.model.uncertain]),
                )

    @cached_property
    def hyperparameters(self) -> tuple[str, ...]:
        """The variables that are correlated between components."""
        every = [self.correlations, *(component.correlations for component in self.components)]
        return tuple({name: None for each in every for name, value in each.items() if value != 0})

    @cached_property
    def designs(self) -> list[Design]:
        """The design of each component; identical components have the very same one."""
        models: dict[object, Model] = {frozenset(): self.model}
        designs: dict[object, Design] = {}
        by_component = []
        for position, component in enumerate(self.components):
            correlations = {**self.correlations, **component.correlations}
            with blaming(position, f"Component {component.name}: "):
                changes = frozenset((n, _identity(v)) for n, v in component.parameters.items())
                key = (changes, frozenset(correlations.items()))
                if changes not in models:
                    models[changes] = self._changed(component.parameters)
                if key not in designs:
                    designs[key] = self._design(models[changes], correlations)
            by_component.append(designs[key])
        return by_component

    def residual_covariance(self, model: Model, loadings: Mapping[str, float]) -> FloatArray:
        """The covariance of a component's shared scores, given the hyperparameters."""
        names, shares = list(loadings), np.array(list(loadings.values()))
        explained = np.outer(shares, shares) * self.model.score_correlations(names)
        return model.score_correlations(names) - explained

    def _check_kinds(self) -> None:
        if not all(isinstance(part, Component) for part in self.components):
            raise ModelError("A component is not a Component.", "Give each as Component(name).")
        if not isinstance(self.structure, ByCount | ByMembers | None):
            raise ModelError(
                f"{self.structure!r} is not a structure.",
                "Give a ByCount or a ByMembers; ByCount.k_out_of_n(1, n) is a series system.",
            )
        if not hasattr(self.correlations, "items"):
            what = "The correlations are not by variable."
            raise ModelError(what, "Give a dict, such as {'initial': 0.5}.")

    def _changed(self, changes: Mapping[str, Value | Process]) -> Model:
        base = self.model
        if {name for name, v in changes.items() if isinstance(v, Process)} != (
            changes.keys() & base.processes.keys()
        ):
            raise ModelError(
                "A parameter varies in time in some components and not in others.",
                "Let it vary in all of them or in none.",
            )
        ends: dict = {name: v for name, v in changes.items() if name in ("initial", "critical")}
        others = {name: value for name, value in changes.items() if name not in ends}
        fixed = {name for name, v in changes.items() if not isinstance(v, Uncertain | Process)}
        pairs = {pair: v for pair, v in base.correlations.items() if fixed.isdisjoint(pair)}
        return replace(base, parameters={**base.parameters, **others}, correlations=pairs, **ends)

    def _design(self, model: Model, correlations: Mapping[str, float]) -> Design:
        loadings = {}
        for name, correlation in correlations.items():
            if not 0 <= correlation <= 1:
                raise ModelError(
                    f"The correlation of {name!r} between components is {correlation:g}.",
                    "Give one from 0 to 1.",
                )
            value = model.initial if name == "initial" else model.constants.get(name)
            if isinstance(value, Uncertain) and correlation > 0:
                loadings[name] = float(np.sqrt(normal_correlation(value, value, correlation)))
        try:
            cholesky_factor(self.residual_covariance(model, loadings))
        except np.linalg.LinAlgError:
            raise ModelError(
                "Parameters that are strongly correlated with each other have very different "
                "correlations between components.",
                "Bring those closer together, or give one for only one of the parameters.",
            ) from None
        return Design(model, loadings)


def _identity(value: Value | Process) -> object:
    """What equal values have in common; for distributions, their quantiles far into the tails."""
    if isinstance(value, Process):
        return _identity(value.margin), value.correlation_length, value.kind, value.around
    check_value(value, "One of its parameters")
    return at_scores(value, np.linspace(-6, 6, 121)).tobytes()
