"""What inspections and monitoring report, and how likely each report is in each state."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
from scipy.special import ndtr

from dbn.physical.inputs.calling import Law, Values, check_arguments, evaluate, takes
from dbn.physical.inputs.detection import Curve
from dbn.physical.inputs.grid import greatest_damage
from dbn.physical.inputs.model import Model, Setting, resolve
from markov.common.arrays import FloatArray
from markov.common.errors import ModelError
from markov.common.messages import suggestion
from markov.common.uncertain import at_scores


@dataclass(frozen=True, eq=False)
class Cells:
    """The states of one step, as arrays that broadcast to (nodes, process states, cells + 1).

    lower, upper: the damage in each cell. The last is failure, at exactly the critical damage.
    values: the parameters.
    resolution: the smallest difference that the grid shows in each uncertain parameter.
    unobserved: gives the probability (cells + 1,) of each cell with no evidence at all.
    """

    lower: FloatArray
    upper: FloatArray
    values: Values
    resolution: Mapping[str, float]
    unobserved: Callable[[], FloatArray]


@dataclass(frozen=True)
class Observation(ABC):
    """Evidence at the end of a step; step 0 is the initial state."""

    step: int

    @abstractmethod
    def likelihood(self, cells: Cells) -> FloatArray:
        """The likelihood in each state, on a scale on which the best conceivable state has 1."""

    def check(self, model: Model) -> None:
        """Refuse an observation that the model has no place for."""
        for subject, setting in self.settings().items():
            model.check_setting(setting, subject)
        if not isinstance(getattr(self, "value", 0), Real):
            raise ModelError("The value is not one number.", "Give an observation for each value.")
        for name in vars(self).keys() & {"found", "survived"}:
            if not (isinstance(answer := vars(self)[name], Real | np.bool_) and answer in (0, 1)):
                raise ModelError(f"`{name}` is {answer!r}.", "Give True or False.")
        pod: Any = getattr(self, "pod", None)
        if pod is not None or isinstance(self, Detection | DeepestPit):
            known = [*model.parameters, "critical"]
            check_arguments(pod, "The probability of detection", known)

    def settings(self) -> dict[str, Setting]:
        """Its positive numbers, any of which may name a parameter, by what they are."""
        pod = getattr(self, "pod", None)
        curve = vars(pod) if isinstance(pod, Curve) else {}
        return {f"The {name} of the probability of detection": v for name, v in curve.items()}

    def uses(self, name: str) -> bool:
        """Whether its likelihood depends on this parameter."""
        pod = getattr(self, "pod", None)
        if pod and not isinstance(pod, Curve) and takes(pod, name):
            return True
        return name in self.settings().values()


@dataclass(frozen=True)
class Survival(Observation):
    """The component is known not to have failed, or with `survived=False` to have failed.

    >>> from scipy.stats import norm
    >>> from dbn.physical import assess
    >>> pit = Model(lambda depth, rate: depth + rate, 0, 10, {"rate": norm(1, 0.2)})
    >>> round(float(assess(pit, 12, [Survival(step=10)]).curve().probability[12]), 1)
    0.6
    """

    survived: bool = True

    def likelihood(self, cells: Cells) -> FloatArray:
        states = cells.lower.shape[-1]
        return ((np.arange(states) < states - 1) == self.survived).astype(float)


@dataclass(frozen=True)
class Detection(Observation):
    """An inspection that `found` damage or did not.

    pod: the probability of detection, a function of damage that is called as a growth law is.

    >>> from scipy.stats import norm
    >>> from dbn.physical import ExponentialPoD, assess
    >>> pit = Model(lambda depth, rate: depth + rate, 0, 20, {"rate": norm(1, 0.2)})
    >>> seen = Detection(10, found=False, pod=ExponentialPoD(4))
    >>> round(float(assess(pit, 12, seen).posterior().parameters["mean"]["rate"]), 2)
    0.9
    """

    found: bool
    pod: Law

    def likelihood(self, cells: Cells) -> FloatArray:
        chance = detection_chance(self.pod, cells)
        return chance if self.found else 1 - chance


@dataclass(frozen=True)
class Size(Observation):
    """A measured damage with a normal error of `sd`; with a `pod`, it first had to be found.

    >>> from scipy.stats import norm
    >>> from dbn.physical import assess
    >>> pit = Model(lambda depth, rate: depth + rate, 0, 20, {"rate": norm(1, 0.2)})
    >>> seen = Size(10, value=12, sd=2)
    >>> round(float(assess(pit, 12, seen).posterior().parameters["mean"]["rate"]), 2)
    1.1
    """

    value: float
    sd: Setting
    pod: Law | None = None

    def likelihood(self, cells: Cells) -> FloatArray:
        return self._sizing(cells) * (detection_chance(self.pod, cells) if self.pod else 1.0)

    def settings(self) -> dict[str, Setting]:
        return {"The measurement error": self.sd, **super().settings()}

    def typical_error(self, model: Model) -> float:
        """The median of `sd`."""
        return float(at_scores(model.margin(self.sd) if isinstance(self.sd, str) else self.sd, 0))

    def check(self, model: Model) -> None:
        super().check(model)
        top, slack = greatest_damage(model), 4 * self.typical_error(model)
        if not -slack <= self.value <= top + slack:
            raise ModelError(
                f"The size {self.value:g} is off the damage grid, which runs from 0 to the "
                f"critical damage {top:g}.",
                "Check its unit, or record that the component has failed.",
            )

    def _sizing(self, cells: Cells) -> FloatArray:
        """The error's density, averaged over each cell so that a small error misses none."""
        sd = resolve(self.sd, cells.values)
        distance = np.abs((cells.lower + cells.upper) / 2 - self.value) / sd
        half = np.maximum((cells.upper - cells.lower) / (2 * sd), 1e-5)
        return (ndtr(half - distance) - ndtr(-half - distance)) * np.sqrt(np.pi / 2) / half


@dataclass(frozen=True)
class DeepestPit(Size):
    """The deepest pit that was found. The deepest of all is missed as `pod` says.

    The size is then that of a shallower pit, distributed as the damage is with no evidence.

    The likelihood is that of Straub's model of CO2 corrosion; the arguments are `Size`'s.

    >>> from scipy.stats import norm
    >>> from dbn.physical import LogLogisticPoD, assess
    >>> pit = Model(lambda depth, rate: depth + rate, 0, 20, {"rate": norm(1, 0.2)})
    >>> seen = DeepestPit(10, value=12, sd=2, pod=LogLogisticPoD(1.5, 2.6))
    >>> round(float(assess(pit, 12, seen).posterior().parameters["mean"]["rate"]), 2)
    1.1
    """

    pod: Law = field()

    def likelihood(self, cells: Cells) -> FloatArray:
        sizing, detected = self._sizing(cells), detection_chance(self.pod, cells)
        prior = cells.unobserved() + 1e-300
        prior[-1] = 0
        weighted = sizing * prior
        shallower = (weighted.cumsum(axis=-1) - weighted / 2) / (prior.cumsum() - prior / 2)
        return detected * sizing + (1 - detected) * shallower


@dataclass(frozen=True)
class Reading(Observation):
    """A monitored parameter, with a normal error of `sd`. A process's is its value in that step.

    >>> from scipy.stats import norm
    >>> from dbn.physical import assess
    >>> pit = Model(lambda depth, rate: depth + rate, 0, 20, {"rate": norm(1, 0.2)})
    >>> seen = Reading(10, "rate", value=1.4, sd=0.2)
    >>> round(float(assess(pit, 12, seen).posterior().parameters["mean"]["rate"]), 2)
    1.2
    """

    parameter: str
    value: float
    sd: Setting = 0.0

    def likelihood(self, cells: Cells) -> FloatArray:
        sd = np.maximum(resolve(self.sd, cells.values), cells.resolution[self.parameter])
        density = np.exp(-(((cells.values[self.parameter] - self.value) / sd) ** 2) / 2)
        return density * np.median(sd) / sd

    def settings(self) -> dict[str, Setting]:
        return {"The measurement error": self.sd} if self.sd else {}

    def uses(self, name: str) -> bool:
        return name == self.parameter or super().uses(name)

    def check(self, model: Model) -> None:
        super().check(model)
        known = [*model.uncertain, *model.processes]
        if self.parameter not in known:
            raise ModelError(
                f"{self.parameter!r} is not an uncertain parameter, so it cannot be monitored.",
                suggestion(self.parameter, known),
            )
        process = model.processes.get(self.parameter)
        if process and self.step == 0:
            raise ModelError(
                f"{self.parameter!r} is read at the very start, before any step has ended.",
                "Give the end of the step in which it held.",
            )
        error = model.margin(self.sd) if isinstance(self.sd, str) else self.sd
        reach = (
            at_scores(model.margin(self.parameter), [-6, 6]) + at_scores(error, 0) * np.r_[-4, 4]
        )
        if process and process.around:
            reach += at_scores(model.margin(process.around), [-4, 4])
        if not reach[0] <= self.value <= reach[1]:
            raise ModelError(
                f"The reading {self.value:g} is off the grid of {self.parameter!r}, which runs "
                f"from {reach[0]:.4g} to {reach[1]:.4g}.",
                "Check its unit, or widen the parameter's distribution.",
            )


def refusals(observations: Sequence[Observation], model: Model, steps: int) -> Iterator[ModelError]:
    """An error for each observation that has no place in so many steps of the model."""
    exact: dict[tuple[int, str], int] = {}
    for position, seen in enumerate(observations):
        try:
            _check_step(seen, steps)
            seen.check(model)
        except ModelError as error:
            yield ModelError(error.what, error.remedy, [position])
            continue
        if isinstance(seen, Reading) and not seen.sd:
            step = seen.step if seen.parameter in model.processes else 0
            if (first := exact.setdefault((step, seen.parameter), position)) < position:
                yield ModelError(
                    f"{seen.parameter!r} is read exactly twice while it holds one value.",
                    "Keep one reading or their average, give them an error, or shorten the step.",
                    [position, first],
                )


def _check_step(seen: Observation, steps: int) -> None:
    if not isinstance(seen, Observation):
        raise ModelError(
            f"{seen!r} is not an observation.",
            "Give a Detection, Size, DeepestPit, Reading or Survival.",
        )
    if not isinstance(seen.step, Real):
        what = f"The evidence is of step '{seen.step}', which is no number."
        raise ModelError(what, "Count the steps since the initial damage.")
    if not (0 <= seen.step <= steps and float(seen.step).is_integer()):
        raise ModelError(
            f"The evidence of step {seen.step:g} is off the time grid.",
            f"Give a whole step from 0 to {steps}, or follow the model for longer.",
        )


def detection_chance(pod: Law, cells: Cells) -> FloatArray:
    """The probability of detection, averaged over two Gauss points in each cell."""
    width = cells.upper - cells.lower
    first, second = (
        pod(damage, **cells.values)
        if isinstance(pod, Curve)
        else evaluate(pod, damage, cells.values)
        for damage in (cells.lower + (0.5 + side / np.sqrt(12)) * width for side in (-1, 1))
    )
    chance = (first + second) / 2
    if not np.all((chance >= 0) & (chance <= 1)):
        raise ModelError(
            "The probability of detection is not a number from 0 to 1 for every damage.",
            "Check its formula from zero up to the critical damage.",
        )
    return chance
