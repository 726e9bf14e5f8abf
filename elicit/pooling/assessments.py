"""A panel's answers as arrays on each item's own scale: what the kernels work on."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from elicit.arrays import BoolArray, FloatArray, IntArray
from elicit.errors import PanelError
from elicit.inputs.panel import Panel
from elicit.kernels import ranges, scoring, uniformity

# The most numbers in the table of distribution functions: experts squared, by items, by levels.
MAX_TABLE = 50_000_000


@dataclass(frozen=True, eq=False)
class Assessments:
    """Every expert's distribution for every item. NaN stands for no answer.

    quantiles: (experts, items, levels). realizations: (items,). bounds: (items, 2).
    share_above: how much of a realization that equals a quantile counts in the bin above it.
    Methods that take `used` (subsets, items) work on a batch of sets of seed items.
    """

    levels: FloatArray
    quantiles: FloatArray
    realizations: FloatArray
    bounds: FloatArray
    overshoot: float
    calibration_power: float
    calibration_score: str
    share_above: float = 0.0

    @classmethod
    def of(cls, panel: Panel) -> Self:
        experts, items, levels = panel.answers.shape
        if experts**2 * items * levels > MAX_TABLE:
            raise PanelError(
                f"{experts} experts with {items} items and {levels} quantiles are too many: experts"
                f" squared, times items, times quantiles may be at most {MAX_TABLE:,}.",
                "Split the target items over several studies.",
            )
        answers = np.where(panel.answered[..., None], panel.answers, np.nan)
        return cls(
            np.array(panel.levels),
            np.stack([item.to_scale(answers[:, i]) for i, item in enumerate(panel.items)], axis=1),
            np.array([item.to_scale(np.array(item.realization, float)) for item in panel.items]),
            np.array([item.to_scale(item.bounds) for item in panel.items]),
            panel.overshoot,
            panel.calibration_power,
            panel.calibration_score,
        )

    def of_experts(self, kept: BoolArray) -> Self:
        return replace(self, quantiles=self.quantiles[kept])

    @cached_property
    def seeds(self) -> Self:
        """The seed items alone."""
        return replace(
            self,
            quantiles=self.quantiles[:, self.is_seed],
            realizations=self.realizations[self.is_seed],
            bounds=self.bounds[self.is_seed],
        )

    @cached_property
    def is_seed(self) -> BoolArray:
        return ~np.isnan(self.realizations)

    @cached_property
    def answered(self) -> BoolArray:
        return ~np.isnan(self.quantiles[..., 0])

    @cached_property
    def ranges(self) -> FloatArray:
        """(items, 2): the intrinsic ranges."""
        return ranges.intrinsic_ranges(
            self.quantiles, self.realizations, self.bounds, self.overshoot
        )

    @cached_property
    def stated_knots(self) -> FloatArray:
        """(experts, items, levels + 2): the answers as given, between the ends of the range."""
        return ranges.with_ends(self.quantiles, self.ranges)

    @cached_property
    def tied(self) -> BoolArray:
        """(experts, items): the answers whose knots had to be moved apart."""
        return np.asarray((np.diff(self.stated_knots) == 0).any(axis=-1))

    @cached_property
    def knots(self) -> FloatArray:
        knots = self.stated_knots.copy()
        knots[self.tied] = ranges.separate_ties(knots[self.tied])
        return knots

    @cached_property
    def information(self) -> FloatArray:
        """(experts, items)."""
        return scoring.information(self.knots, self.levels)

    @cached_property
    def realized(self) -> FloatArray:
        """(experts, items): the probability that the expert gave to values below the truth."""
        knots, points = self.stated_knots, self.realizations[:, None]
        if self.share_above == 1:
            # Mirrored, a realization on equal quantiles takes the highest of their levels.
            mirrored = scoring.probability_below(-knots[..., ::-1], 1 - self.levels[::-1], -points)
            return 1 - mirrored[..., 0]
        return scoring.probability_below(knots, self.levels, points)[..., 0]

    @cached_property
    def grid(self) -> FloatArray:
        """(items, points): all experts' knots in order. Any mixture is linear between them."""
        inner = np.fmax(self.knots[..., 1:-1], self.ranges[:, :1])
        experts, items, levels = inner.shape
        merged = np.sort(inner.transpose(1, 0, 2).reshape(items, experts * levels))
        return ranges.with_ends(merged, self.ranges)

    @cached_property
    def cdf(self) -> FloatArray:
        """(experts, items, points): distribution functions on the grid; 0 for no answer."""
        table = np.zeros((len(self.knots), *self.grid.shape))
        for expert, is_answered in enumerate(self.answered):
            knots = self.knots[expert, is_answered]
            table[expert, is_answered] = scoring.probability_below(
                knots, self.levels, self.grid[is_answered]
            )
        return table

    @cached_property
    def item_factors(self) -> FloatArray:
        """(experts, items): what item weights multiply calibration by; 0 for no answer."""
        return np.where(self.answered, np.fmax(self.information, scoring.LEAST_INFORMATION), 0)

    @cached_property
    def informed_cdf(self) -> FloatArray:
        """`cdf` times `item_factors`, so that item weights too pool by one matrix product."""
        return self.cdf * self.item_factors[..., None]

    @property
    def every_seed(self) -> BoolArray:
        """(1, items): the batch whose one set holds all seed items."""
        return self.is_seed[None]

    def sample_size(self, used: BoolArray) -> FloatArray:
        """(subsets,): the fewest seed items answered by an expert who answered any."""
        counts = used.astype(float) @ self.answered.T
        return np.fmin.reduce(np.where(counts > 0, counts, np.nan), axis=-1)

    def performance(
        self, realized: FloatArray, information: FloatArray, used: BoolArray
    ) -> scoring.Performance:
        """Scores (subsets, assessors) of experts or decision makers on sets of seed items.

        realized, information: (assessors, items), or (subsets, assessors, items).
        """
        counted = used[:, None] & ~np.isnan(realized)
        log_calibration = self.log_calibration(realized, counted, used)
        return scoring.Performance(log_calibration, scoring.mean_over(information, counted))

    def log_calibration(
        self, realized: FloatArray, counted: BoolArray, used: BoolArray
    ) -> FloatArray:
        """(subsets, assessors), by the panel's test. counted: (subsets, assessors, items)."""
        if self.calibration_score != "chi2":
            return uniformity.log_p_value(self.calibration_score, realized, counted)
        counts: IntArray | FloatArray = scoring.bin_counts(realized, counted, self.levels)
        if self.share_above:
            above = scoring.bin_counts(realized + 2 * scoring.ROUNDING, counted, self.levels)
            counts = counts + self.share_above * (above - counts)
        sample_size = self.calibration_power * self.sample_size(used)[:, None]
        return scoring.log_calibration(counts, ranges.bin_probabilities(self.levels), sample_size)

    def expert_performance(self, used: BoolArray) -> scoring.Performance:
        return self.performance(self.realized, self.information, used)
