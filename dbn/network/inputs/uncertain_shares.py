"""The probabilities of a covariate's levels where some are distributions, or one takes the rest."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from elicit.distributions.fixed_sum import FixedSum
from markov.common.arrays import FloatArray
from markov.common.qmc import uniforms
from markov.common.uncertain import Uncertain, Value, at_percentile

MEAN_DRAWS = 4096


@dataclass(frozen=True, eq=False)
class UncertainShares:
    """The levels' shares, each `stated` as a number, a distribution, or None for the rest."""

    stated: Mapping[str, Value | None]

    @cached_property
    def uncertain(self) -> dict[str, Uncertain]:
        return {level: each for level, each in self.stated.items() if isinstance(each, Uncertain)}

    @cached_property
    def room(self) -> float:
        """What the plain numbers leave to the other levels."""
        known = [each for each in self.stated.values() if not isinstance(each, Uncertain | None)]
        return max(1 - float(sum(known)), 0)

    @cached_property
    def fixed_sum(self) -> FixedSum | None:
        """How the distributions fill that room between them; None if a level takes the rest."""
        if not self.uncertain or any(each is None for each in self.stated.values()):
            return None
        return FixedSum([*self.uncertain.values()], self.room)

    @cached_property
    def means(self) -> dict[str, float]:
        count = len(self.uncertain)
        percentiles = uniforms(MEAN_DRAWS, count, 0) if count else np.empty((1, 0))
        return {level: float(drawn.mean()) for level, drawn in self.at(percentiles).items()}

    def at(self, percentiles: FloatArray) -> dict[str, FloatArray]:
        """(draws,) for each level, from independent percentiles (draws, uncertain levels)."""
        drawn = np.zeros(percentiles.shape)
        if self.fixed_sum:
            drawn = self.fixed_sum.at(ndtri(percentiles))
        elif self.uncertain:
            drawn = np.column_stack([*map(at_percentile, self.uncertain.values(), percentiles.T)])
            drawn = drawn.clip(0)
            total = drawn.sum(axis=1, keepdims=True)
            drawn *= np.minimum(total, self.room) / np.where(total > 0, total, 1)
        rest = np.maximum(self.room - drawn.sum(axis=1), 0)
        columns = dict(zip(self.uncertain, drawn.T, strict=True))
        return {
            level: columns.get(level, rest if each is None else np.full(len(drawn), each))
            for level, each in self.stated.items()
        }
