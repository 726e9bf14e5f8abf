"""How far the experts disagree on each item."""

import numpy as np
import pandas as pd
from scipy.special import entr

from elicit.arrays import ratio
from elicit.inputs.panel import Panel
from elicit.pooling.assessments import Assessments


def disagreement(panel: Panel) -> pd.DataFrame:
    """The items, most disputed first, with the span of the experts' middle quantiles.

    `disagreement` is the Jensen-Shannon divergence of the n experts' distributions over log n:
    0 if they are all the same, 1 if no two overlap, and NaN with fewer than two answers.
    """
    answers = panel.answered.sum(axis=0)
    masses = np.diff(Assessments.of(panel).cdf).clip(min=0)
    pooled_entropy = entr(ratio(masses.sum(axis=0), answers[:, None])).sum(axis=-1)
    mean_entropy = ratio(entr(masses).sum(axis=(0, 2)), answers)
    greatest = np.log(answers.clip(min=1))
    middles = np.where(panel.answered, panel.answers[..., panel.middle], np.nan)
    table = pd.DataFrame(
        {
            "item": panel.item_ids,
            "answers": answers,
            "disagreement": ratio(pooled_entropy - mean_entropy, greatest).clip(0, 1),
            "lowest": np.fmin.reduce(middles),
            "highest": np.fmax.reduce(middles),
        }
    )
    return table.sort_values("disagreement", ascending=False, kind="stable", ignore_index=True)
