"""The built-in curves of the probability of detection (PoD)."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from dbn.physical.inputs.model import Setting, resolve
from markov.common.arrays import FloatArray


class Curve(ABC):
    """A probability of detection whose fields are numbers, or the names of parameters."""

    @abstractmethod
    def __call__(self, damage: FloatArray, /, **values: float | FloatArray) -> FloatArray:
        """The probability of finding this damage, given the parameters' values."""


@dataclass(frozen=True)
class ExponentialPoD(Curve):
    """Probability of detection 1 - exp(-damage / scale).

    scale: the damage that is detected with a chance of 63%, or the name of a parameter.

    >>> ExponentialPoD(10)(np.array([1, 10, 30])).round(2).tolist()
    [0.1, 0.63, 0.95]
    """

    scale: Setting

    def __call__(self, damage: FloatArray, /, **values: float | FloatArray) -> FloatArray:
        return -np.expm1(-damage / resolve(self.scale, values))


@dataclass(frozen=True)
class LogLogisticPoD(Curve):
    """Probability of detection 1 / (1 + (scale / damage)^shape): a half at the scale.

    The greater the shape, the steeper the curve. Either may be the name of a parameter.

    >>> LogLogisticPoD(scale=2, shape=3)(np.array([1, 2, 4])).round(2).tolist()
    [0.11, 0.5, 0.89]
    """

    scale: Setting
    shape: Setting

    def __call__(self, damage: FloatArray, /, **values: float | FloatArray) -> FloatArray:
        with np.errstate(divide="ignore"):
            log_ratio = np.log(damage / resolve(self.scale, values))
        return expit(resolve(self.shape, values) * log_ratio)
