"""Attributes and ages in bins, so that a class needs a limited number of matrices.

A bin holds assets and ages whose rates are about equal, whichever attributes make them so. Where
the assets are few or alike, every bin holds one value and nothing is lost.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from dbn.network.inputs.assets import UNKNOWN
from dbn.network.inputs.attributes import AGE, Attributes
from markov.chain_family import ChainFamily
from markov.common.arrays import FloatArray, IntArray
from markov.hazard_terms import Covariate

FINEST, WIDEST, WIDENING = 0.004, 0.5, 1.15
"""The widths that are tried for a bin, in the logarithm of a rate, and their ratio."""

MOST_PAIRS = 300_000
"""The most pairs of a profile and an age that are put in bins."""


@dataclass(frozen=True, eq=False)
class Bins:
    """The pairs of a profile and an age that share their matrices.

    bin_of: (profiles, ages) a row of `design` (bins, terms), which has the powers of the effects.
    error: the most by which binning changes the logarithm of a rate.
    """

    bin_of: IntArray
    design: FloatArray
    error: float


@dataclass(frozen=True, eq=False)
class Profiles:
    """The assets of one class, in groups whose attributes other than the age act alike.

    profile_of: (members,) a row of `design` (profiles, terms). age_design: (ages, terms).
    counts: (profiles, ages) how many assets pass through each age. The first age stands for one
        that is not known, and the second is `youngest` steps.
    to_rates: (terms, moves) from the powers of the effects to the logarithms of the rates.
    to_place: (terms, axes) the same, and what the errors of the effects may add.
    error: the most by which grouping changes the logarithm of a rate.
    """

    profile_of: IntArray
    design: FloatArray
    age_design: FloatArray
    counts: IntArray
    youngest: int
    to_rates: FloatArray
    to_place: FloatArray
    error: float

    @classmethod
    def of(cls, attributes: Attributes, family: ChainFamily, born: IntArray, last: int) -> Self:
        """Groups the members, which are `born` in these steps and age up to the step `last`."""
        is_effect = np.array([term.kind == "effect" for term in family.terms])
        ratios, errors = np.array([(term.value, term.error) for term in family.terms]).T
        acts = family.hazards.hidden_chain.acts.reshape(len(ratios), -1)
        logarithms = np.log(ratios, out=np.zeros(len(ratios)), where=is_effect)
        to_rates = np.unique(acts * logarithms[:, None], axis=1)
        # An effect's error widens an asset's range but hardly moves its mean, so it counts half.
        to_place = np.hstack([to_rates, np.diag(errors / 2)[:, is_effect]])

        table = pd.concat([attributes.levels, attributes.numbers], axis=1)
        first, final, youngest = *np.zeros((2, len(born)), dtype=np.intp), 0
        age_design = np.zeros((1, len(ratios)))
        if attributes.built is not None:
            table[AGE], step = np.nan, family.wear.step
            limits, built = family.covariates.get(AGE, Covariate()), attributes.built
            is_known = built != UNKNOWN
            youngest = math.floor(max(limits.lowest / step, 0))
            oldest = math.ceil(min(limits.highest / step, (last - built[is_known]).max(initial=0)))
            ages = np.arange(youngest, max(oldest, youngest) + 1)
            spans = np.clip([born - built, last - built], youngest, ages[-1]) - youngest + 1
            first, final = spans * is_known
            ageing = table.iloc[np.zeros(len(ages) + 1, dtype=np.intp)]
            age_design = family.hazards.design(ageing.assign(**{AGE: [np.nan, *ages * step]}))
            age_design -= age_design[0]

        design = family.hazards.design(table) * is_effect
        most = max(MOST_PAIRS // len(age_design), 1000)
        profile_of, means, error = _bin(design, np.ones(len(born)), to_place, to_rates, most)
        changes = np.zeros((len(means), len(age_design) + 1), dtype=np.intp)
        np.add.at(changes, (profile_of, first), 1)
        np.add.at(changes, (profile_of, final + 1), -1)
        counts = changes.cumsum(axis=1)[:, :-1]
        return cls(profile_of, means, age_design, counts, youngest, to_rates, to_place, error)

    def columns(self, ages: IntArray) -> IntArray:
        """Where each age, in steps, stands among the ages."""
        return np.clip(ages - self.youngest + 1, 1, len(self.age_design) - 1)

    def bins(self, most: int) -> Bins:
        """The narrowest bins of which there are `most` or fewer, if bins can see to that."""
        profile, age = np.nonzero(self.counts)
        design, weights = self.design[profile] + self.age_design[age], self.counts[profile, age]
        place, means, error = _bin(design, weights, self.to_place, self.to_rates, most)
        bin_of = np.zeros(self.counts.shape, dtype=np.intp)
        bin_of[profile, age] = place
        return Bins(bin_of, means, self.error + error)


def _bin(
    design: FloatArray, weights: np.ndarray, to_place: FloatArray, to_rates: FloatArray, most: int
) -> tuple[IntArray, FloatArray, float]:
    """Each row's bin, each bin's mean row, and the most by which that changes a log rate."""
    places = design @ to_place
    places, width = places[:, np.ptp(places, axis=0) > 0], 1e-12
    # Cells that differ at all differ in their sum with these coefficients, but for a fluke.
    mixing = np.random.default_rng(0).integers(2**62, size=places.shape[1])
    while True:
        bin_of, cells = pd.factorize(np.rint(places / width).astype(np.int64) @ mixing)
        if len(cells) <= most or width >= WIDEST:
            break
        width = max(width * WIDENING, FINEST)
    sums = [np.bincount(bin_of, weights * powers) for powers in design.T]
    means = np.column_stack(sums) / np.bincount(bin_of, weights)[:, None]
    error = np.abs((design - means[bin_of]) @ to_rates).max() if width >= FINEST else 0.0
    return bin_of, means, float(error)
