"""Attributes and ages in bins, so that a class needs a limited number of matrices.

Where the assets are few or alike, every bin holds one value and nothing is lost.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dbn.network.inputs.assets import UNKNOWN
from dbn.network.inputs.attributes import AGE, Attributes
from markov import ChainFamily
from markov.common.arrays import IntArray
from markov.hazard_terms import Covariate

FINEST, WIDEST, WIDENING = 0.004, 0.5, 1.25
"""The widths that are tried for a bin, in the logarithm of a rate, and their ratio."""


@dataclass(frozen=True, eq=False)
class Bins:
    """Of one class.

    profile_of: (members,) a row of `profiles`, which holds each bin's levels and mean numbers.
    age_width: of a bin of ages. age_limits: past these the age has no effect. Both are in steps.
    error: the most by which binning changes the logarithm of a rate.
    """

    profile_of: IntArray
    profiles: pd.DataFrame
    age_width: int
    age_limits: tuple[int, int]
    error: float

    def half_steps(self, ages: IntArray) -> IntArray:
        """The middle of each age's bin, in half steps."""
        width = self.age_width
        return np.clip(ages, *self.age_limits) // width * 2 * width + width - 1


def bin_attributes(
    attributes: Attributes, family: ChainFamily, born: IntArray, last: int, most: int
) -> Bins:
    """The narrowest bins that give about `most` pairs of a profile and an age, or fewer.

    born: (members,) their first steps. last: the final step in which ages change.
    """
    numbers, step = attributes.numbers, family.wear.step
    strengths = np.array([_strength(family, name) for name in numbers])
    ageing = 0.0 if attributes.built is None else _strength(family, AGE) * step
    limits = family.covariates.get(AGE, Covariate())
    youngest, oldest = np.zeros((2, len(born)), dtype=np.intp)
    if attributes.built is not None:
        known = attributes.built != UNKNOWN
        youngest[known], oldest[known] = (
            (born - attributes.built)[known],
            last - attributes.built[known],
        )
    lowest = math.floor(max(limits.lowest / step, 0))
    age_limits = lowest, max(math.ceil(min(limits.highest / step, oldest.max())), lowest)
    youngest, oldest = np.clip([youngest, oldest], *age_limits)

    category = _distinct_rows([np.zeros(len(born)), *(c for _, c in attributes.levels.items())])
    effects, width = numbers.to_numpy(float) * strengths, 0.0
    while True:
        cells = np.floor(effects / width + 0.5) if width else effects
        profile_of = _distinct_rows([category, *cells.T])
        age_width = max(int(min(width / ageing, age_limits[1] + 1)), 1) if ageing else 1
        ages = pd.DataFrame({"from": youngest, "to": oldest}).groupby(profile_of)
        count = (ages["to"].max() // age_width - ages["from"].min() // age_width + 1).sum()
        if count <= most or width >= WIDEST:
            break
        width = max(width * WIDENING, FINEST)
    means = numbers.groupby(profile_of).mean()
    profiles = pd.concat([attributes.levels.groupby(profile_of).first(), means], axis=1)
    deviations = np.abs(numbers.to_numpy(float) - means.to_numpy(float)[profile_of]) @ strengths
    error = (deviations.max() if width else 0) + ageing * (age_width - 1) / 2
    return Bins(profile_of, profiles, age_width, age_limits, float(error))


def _strength(family: ChainFamily, attribute: str) -> float:
    """The most by which one unit of an attribute changes the logarithm of a rate, give or take."""
    terms = [term for term in family.terms if term.covariate == attribute]
    by_move: dict[tuple[str, str], float] = {}
    for term in terms:
        for move in term.moves:
            by_move[move] = by_move.get(move, 0) + abs(math.log(term.value)) + term.error
    return max(by_move.values())


def _distinct_rows(columns: list[np.ndarray | pd.Series]) -> IntArray:
    """The same number for rows that agree in all columns, counted from 0."""
    number = np.zeros(len(columns[0]), dtype=np.intp)
    for column in columns:
        codes, values = pd.factorize(column)
        number = pd.factorize(number * len(values) + codes)[0]
    return number
