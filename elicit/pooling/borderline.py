"""Realizations that equal a quantile. They count in the bin below, which can decide the weights."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from elicit.arrays import BoolArray, FloatArray
from elicit.kernels.scoring import first_best
from elicit.pooling.assessments import Assessments
from elicit.pooling.mixture import Pool
from elicit.pooling.weighting import Scheme


def on_a_quantile(assessments: Assessments) -> BoolArray:
    """(experts, items): the answers in which a quantile equals the realization."""
    return np.asarray((assessments.quantiles == assessments.realizations[:, None]).any(axis=-1))


def shares_if_above(
    assessments: Assessments, schemes: Mapping[str, Scheme], share_above: float
) -> FloatArray:
    """The experts' weights under the best of the schemes, had such cases counted otherwise.

    share_above: how much of each counts in the bin above: 1, or a half to split it.
    """
    seeds = replace(assessments.seeds, share_above=share_above)
    shares, scores = [], []
    for scheme in schemes.values():
        merit = scheme.weigh(seeds, seeds.every_seed).merit
        shares.append(Pool(assessments, scheme.by_item).shares(merit[0]))
        performance = Pool(seeds, scheme.by_item).performance(merit[:, None], seeds.every_seed)
        scores.append(performance.log_combined.item())
    return shares[int(first_best(np.array(scores)))]
