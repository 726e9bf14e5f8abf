"""Experts' weights from their performance, and the cut-off that serves a decision maker best."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from elicit.arrays import BoolArray, FloatArray, IntArray
from elicit.kernels.scoring import LEAST_INFORMATION, Performance, first_best, mean_over
from elicit.pooling.assessments import Assessments
from elicit.pooling.mixture import Pool

# Calibration scores within this factor of each other are equal, and pass or fail together.
SAME_CALIBRATION = 1e-10
# A passing expert keeps at least exp(-600) of the best one's calibration, so never underflows.
LEAST_LOG_SHARE = -600.0
# Rounding can take a score past its ceiling, by far less than this share.
SLACK = 1e-6
# The numbers in one batch of mixtures: past this, larger batches are no quicker.
BATCH_NUMBERS = 3_000_000


class Weighting(NamedTuple):
    """The experts' merits in each subset, and the cut-off that gave them.

    merit: (subsets, experts), not normalised. alpha: (subsets,), NaN without a cut-off.
    """

    merit: FloatArray
    alpha: FloatArray


@dataclass(frozen=True, eq=False)
class Scheme:
    """How a decision maker weighs: by `given` weights (experts,), or else by performance.

    `alpha` is the least calibration that earns weight; None takes the best one.
    """

    by_item: bool = False
    alpha: float | None = None
    given: FloatArray | None = None

    def of_experts(self, kept: BoolArray) -> Self:
        return self if self.given is None else replace(self, given=self.given[kept])

    def weigh(self, seeds: Assessments, used: BoolArray) -> Weighting:
        """The weights that each set of seed items in `used` (subsets, seed items) leads to."""
        if self.given is not None:
            return Weighting(np.tile(self.given, (len(used), 1)), np.full(len(used), np.nan))
        log_calibration, information = seeds.expert_performance(used)
        merit = _relative(log_calibration)
        if not self.by_item:
            merit *= np.fmax(information, LEAST_INFORMATION)
        if self.alpha is None:
            log_alpha = _best_log_alpha(Pool(seeds, self.by_item), used, log_calibration, merit)
            alpha = np.exp(log_alpha)
        else:
            alpha = np.full(len(used), float(self.alpha))
            with np.errstate(divide="ignore"):
                log_alpha = np.log(alpha)
        return Weighting(merit * _passes(log_calibration, log_alpha[:, None]), alpha)


def batch_size(assessments: Assessments) -> int:
    """How many subsets to weigh and pool at a time."""
    experts, seeds, _ = assessments.seeds.quantiles.shape
    items, points = assessments.grid.shape
    return max(1, BATCH_NUMBERS // (points * (experts * seeds + items)))


def _relative(log_calibration: FloatArray) -> FloatArray:
    """Calibration as a share of the best expert's; 0 for an expert with no score."""
    best = np.fmax.reduce(log_calibration, axis=-1, keepdims=True)
    return np.nan_to_num(np.exp(np.maximum(log_calibration - best, LEAST_LOG_SHARE)))


def _passes(log_calibration: FloatArray, log_alpha: FloatArray) -> BoolArray:
    return log_calibration >= log_alpha - SAME_CALIBRATION


def _best_log_alpha(
    seeds: Pool, used: BoolArray, log_calibration: FloatArray, merit: FloatArray
) -> FloatArray:
    """Try each expert's calibration as the cut-off; keep the lowest of those that score best.

    log_calibration, merit: (subsets, experts). Result: (subsets,).
    """
    candidates = np.sort(log_calibration)
    passing = _passes(log_calibration[:, None], candidates[..., None])
    merits, rows = merit[:, None] * passing, np.arange(len(used))
    ceiling, scores = seeds.ceiling(merits, used), np.full(candidates.shape, np.nan)

    def score(subsets: IntArray, cut_offs: IntArray) -> None:
        information = mean_over(seeds(merits[subsets, cut_offs]).information, used[subsets])
        calibration = ceiling.log_calibration[subsets, cut_offs]
        scores[subsets, cut_offs] = Performance(calibration, information).log_combined

    # Information takes most of the time, so it is computed only for cut-offs that can still win.
    likeliest = first_best(ceiling.log_combined)
    score(rows, likeliest)
    can_win = ceiling.log_combined >= scores[rows, likeliest, None] - SLACK
    can_win[rows, likeliest] = False
    score(*np.nonzero(can_win))
    return candidates[rows, first_best(scores)]
