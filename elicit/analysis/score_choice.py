"""How the ranking of the experts depends on the test of calibration."""

from dataclasses import replace

import numpy as np
import pandas as pd

from elicit.inputs.panel import CALIBRATION_SCORES, Panel, as_panel
from elicit.pooling.assessments import Assessments
from elicit.pooling.schemes import scheme_for
from elicit.pooling.weighting import SAME_CALIBRATION


def compare_scores(panel: Panel | pd.DataFrame, alpha: float | None = None) -> pd.DataFrame:
    """Score every expert by each test of calibration: chi2, crps, ks, cvm and ad.

    A row for each score and expert: `calibration`, `combined`, the `rank` by the combined score
    (1 is best, and equals share one), and the `weight` under global weights. `alpha` fixes their
    cut-off; None optimises it for each score. The tests are Cooke's (1991), Nane and Cooke's CRPS,
    and those of Kolmogorov and Smirnov, Cramér and von Mises, and Anderson and Darling.

    >>> from elicit import Item
    >>> seeds = [Item(number, realization=number) for number in range(4)]
    >>> panel = Panel("AB", seeds, [0.05, 0.5, 0.95], [[[-2, 1.5, 5]] * 4, [[4, 5, 6]] * 4])
    >>> compare_scores(panel).query("expert == 'A'")["rank"].tolist()
    [1, 1, 1, 1, 1]
    """
    panel = as_panel(panel)
    scheme, tables = scheme_for(panel, "global", alpha), []
    for score in CALIBRATION_SCORES:
        seeds = replace(Assessments.of(panel).seeds, calibration_score=score)
        performance = seeds.expert_performance(seeds.every_seed)
        (calibration,), (log_combined,) = performance.calibration, performance.log_combined
        (merit,) = scheme.weigh(seeds, seeds.every_seed).merit
        rank = 1 + (log_combined > log_combined[:, None] + SAME_CALIBRATION).sum(axis=-1)
        columns = {
            "score": score,
            "expert": panel.experts,
            "calibration": calibration,
            "combined": calibration * performance.information[0],
            "rank": pd.Series(rank, dtype="Int64").mask(np.isnan(calibration)),
            "weight": merit / (merit.sum() or np.nan),
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)
