"""Do the experts really differ in calibration, or would any shuffle of their answers do as well?"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from elicit.arrays import FloatArray
from elicit.display import notebook_html
from elicit.errors import PanelError
from elicit.inputs.panel import Panel, as_panel
from elicit.kernels.subsets import Progress, Tally
from elicit.kernels.thresholds import POOR_CALIBRATION
from elicit.pooling.assessments import Assessments
from elicit.pooling.weighting import BATCH_NUMBERS, SAME_CALIBRATION

MOST_SHUFFLES = 1_000_000
STATISTICS = ["mean", "sd", "max", "min"]


@dataclass(frozen=True, eq=False)
class RandomExperts:
    """The real panel's calibration scores beside those of panels of shuffled answers.

    summary: a row for the `mean`, `sd`, `max` and `min` of the scores. `share` is that of the
        shuffles which fall strictly below the real value, or for `min` above it.
    shuffles: a row a shuffle, a column a statistic.

    >>> from elicit import Item
    >>> seeds = [Item(number, realization=number % 2) for number in range(6)]
    >>> panel = Panel("AB", seeds, [0.05, 0.5, 0.95], [[[-1, 0.5, 2]] * 6, [[3, 4, 5]] * 6])
    >>> random_experts(panel, shuffles=100).summary["statistic"].tolist()
    ['mean', 'sd', 'max', 'min']
    """

    summary: pd.DataFrame
    shuffles: pd.DataFrame

    @property
    def experts_differ(self) -> bool:
        """Whether the best expert beats the best of at least 95% of the shuffled panels."""
        shares = self.summary.set_index("statistic")["share"]
        return bool(shares["max"] >= 1 - POOR_CALIBRATION)

    def _repr_html_(self) -> str:
        finding = "better" if self.experts_differ else "not clearly better"
        verdict = f"The best expert is {finding} than in {len(self.shuffles):,} shuffled panels."
        return notebook_html(verdict, summary=self.summary)


def random_experts(
    panel: Panel | pd.DataFrame,
    shuffles: int = 10_000,
    rng: np.random.Generator | int | None = None,
    progress: Progress | None = None,
) -> RandomExperts:
    """Test whether the differences in calibration are chance (Cooke, Marti and Mazzuchi 2021).

    For each seed item apart, the answers are shuffled among the experts who gave one. If no expert
    is better than another, the real panel is just one such shuffle.

    rng: by default seeded with 0. progress: is called with (done, total).

    >>> from elicit import Item
    >>> seeds = [Item(number, realization=number % 2) for number in range(10)]
    >>> answers = [[[-1, 0.5, 2]] * 10, [[3, 4, 5]] * 10, [[4, 5, 6]] * 10]
    >>> random_experts(Panel("ABC", seeds, [0.05, 0.5, 0.95], answers)).experts_differ
    True
    """
    panel = as_panel(panel)
    check_shuffles(panel, shuffles)
    seeds = Assessments.of(panel).seeds
    realized = seeds.realized[panel.seeds_answered > 0]
    generator = np.random.default_rng(rng or 0)
    shuffled = np.empty((shuffles, len(STATISTICS)))
    for batch in Tally(shuffles, progress).batches(shuffles, BATCH_NUMBERS // realized.size + 1):
        panels = np.tile(realized, (len(shuffled[batch]), 1, 1))
        for item, answered in enumerate(~np.isnan(realized.T)):
            panels[:, answered, item] = generator.permuted(panels[:, answered, item], axis=1)
        shuffled[batch] = _statistics(seeds, panels)
    real = _statistics(seeds, realized[None])[0]
    # Scores that are equal but for rounding leave an sd of that rounding, so it goes by the mean.
    tolerance = SAME_CALIBRATION * real[[0, 0, 2, 3]]
    shares = ((real - shuffled) * [1, 1, 1, -1] > tolerance).mean(axis=0)
    summary = {
        "statistic": STATISTICS,
        "real": real,
        "shuffled_median": np.median(shuffled, axis=0),
        "share": shares,
        "std_error": np.sqrt(np.maximum(shares * (1 - shares), 1 / shuffles) / shuffles),
    }
    return RandomExperts(pd.DataFrame(summary), pd.DataFrame(shuffled, columns=STATISTICS))


def check_shuffles(panel: Panel, shuffles: int = 1) -> None:
    """Refuse a test that cannot be done."""
    if (panel.answered[:, panel.is_seed].sum(axis=0) > 1).sum() < 2:
        raise PanelError(
            "The random-expert test needs two seed items that each have two answers.",
            "Give more items a realization, and have the experts answer them.",
        )
    if not isinstance(shuffles, int | np.integer) or not 0 < shuffles <= MOST_SHUFFLES:
        what = f"The answers cannot be shuffled {shuffles} times."
        raise PanelError(what, f"Ask for 1 to {MOST_SHUFFLES:,}.")


def _statistics(seeds: Assessments, realized: FloatArray) -> FloatArray:
    """(panels, statistics) from realized (panels, experts, items)."""
    scores = np.exp(seeds.log_calibration(realized, ~np.isnan(realized), seeds.every_seed))
    return np.column_stack([scores.mean(1), scores.std(1, ddof=1), scores.max(1), scores.min(1)])
