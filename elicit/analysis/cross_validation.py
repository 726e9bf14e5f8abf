"""Do performance weights beat equal weights on seed items that they were not derived from?"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np
import pandas as pd

from elicit.arrays import BoolArray, FloatArray
from elicit.display import notebook_html
from elicit.errors import PanelError
from elicit.inputs.panel import Panel, as_panel
from elicit.kernels.scoring import Performance
from elicit.kernels.subsets import Progress, Tally, sample_of_size
from elicit.kernels.thresholds import CLEAR_LEAD
from elicit.pooling.assessments import Assessments
from elicit.pooling.mixture import Pool
from elicit.pooling.schemes import schemes_for
from elicit.pooling.weighting import Scheme, batch_size

# Enough for every split of 16 seed items.
DEFAULT_SPLITS = 65_536
MAX_SPLITS = 2_000_000
# Combined scores closer than this share of each other are a draw.
SAME_SCORE = 1e-9


@dataclass(frozen=True, eq=False)
class CrossValidation:
    """Out-of-sample scores beside those of equal weights on the same test items.

    training: a row a split, a column a seed item; True where the item is for training.
    scores: a row for each decision maker and split; NaN where it answers no test item.
        `beats_equal` is 1 where its combined score is the higher, and a half for a draw.

    >>> from elicit import Item
    >>> seeds = [Item(number, realization=number % 2) for number in range(6)]
    >>> panel = Panel("AB", seeds, [0.05, 0.5, 0.95], [[[-1, 0.5, 2]] * 6, [[3, 4, 5]] * 6])
    >>> cross_validate(panel, ["global"]).verdicts["verdict"].tolist()
    ['better']
    """

    training: pd.DataFrame
    scores: pd.DataFrame

    @property
    def is_exhaustive(self) -> bool:
        """Whether these are all splits, and not a sample."""
        splits, seeds = self.training.shape
        return bool(splits == 2**seeds - 2)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Means by decision maker and training size, over the splits that have a score.

        `std_error` is the sampling error of `beats_equal`: 0 where every split was tried.
        """
        scored = self.scores.dropna(subset="combined").drop(columns="split")
        groups = scored.groupby(["decision_maker", "training_size"], sort=False)
        summary = groups.mean()
        summary.insert(0, "splits", groups.size())
        tried = self.training.sum(axis="columns").value_counts()
        seeds = self.training.shape[1]
        untried = [1 - int(tried[size]) / math.comb(seeds, size) for _, size in summary.index]
        error = groups["beats_equal"].sem() * np.sqrt(untried)
        summary["std_error"] = error.where(np.array(untried) > 0, 0.0)
        return summary.reset_index()

    @cached_property
    def verdicts(self) -> pd.DataFrame:
        """A row a decision maker: means over the training sizes, and the `verdict` on them.

        It is `better` than equal weights if it wins 60% of the splits with a higher mean score,
        `worse` at 40% with a lower one, and otherwise `unclear`.
        """
        columns = ["beats_equal", "combined", "equal_combined"]
        means = self.summary.groupby("decision_maker", sort=False)[columns].mean()
        wins, lead = means["beats_equal"], means["combined"] - means["equal_combined"]
        is_better = (wins >= 0.5 + CLEAR_LEAD) & (lead > 0)
        is_worse = (wins <= 0.5 - CLEAR_LEAD) & (lead < 0)
        means["verdict"] = np.select([is_better, is_worse], ["better", "worse"], "unclear")
        return means.reset_index()

    def _repr_html_(self) -> str:
        tried = f"{len(self.training):,} splits of {self.training.shape[1]} seed items were tried."
        return notebook_html(tried, verdicts=self.verdicts, summary=self.summary)


def cross_validate(
    panel: Panel | pd.DataFrame,
    makers: Sequence[str] = ("global", "item"),
    alpha: float | None = None,
    max_splits: int = DEFAULT_SPLITS,
    rng: np.random.Generator | int | None = None,
    progress: Progress | None = None,
) -> CrossValidation:
    """Split the seed items in every way: weights and alpha from one part, scores on the other.

    The scores are those of Cooke (1991), taken out of sample.
    With more than `max_splits` splits, that many are drawn with `rng` (by default seeded with 0),
    shared evenly among the training sizes and none of them twice.

    makers, alpha: as for `decision_maker`. progress: is called with (done, total).

    >>> from elicit import Item
    >>> seeds = [Item(number, realization=number) for number in range(4)]
    >>> panel = Panel("AB", seeds, [0.05, 0.5, 0.95], [[[-2, 1.5, 5]] * 4, [[4, 5, 6]] * 4])
    >>> len(cross_validate(panel).training)
    14
    """
    panel = as_panel(panel)
    check_splits(panel, max_splits)
    ids = list(compress(panel.item_ids, panel.is_seed))
    compared = schemes_for(panel, makers, alpha)
    schemes = compared | schemes_for(panel, ["equal"], alpha)
    training = _splits(len(ids), max_splits, np.random.default_rng(rng or 0))
    seeds = Assessments.of(panel).seeds
    scores = {name: np.empty((2, len(training))) for name in schemes}
    for splits in Tally(len(training), progress).batches(len(training), batch_size(seeds)):
        for name, scheme in schemes.items():
            scores[name][:, splits] = _out_of_sample(seeds, scheme, training[splits])
    equal = Performance(*scores["equal"])
    tables = [_beside(Performance(*scores[name]), equal, name, training) for name in compared]
    return CrossValidation(
        pd.DataFrame(training, columns=ids), pd.concat(tables, ignore_index=True)
    )


def check_splits(panel: Panel, max_splits: int) -> None:
    """Refuse a cross-validation that cannot be done."""
    seeds = int(panel.is_seed.sum())
    if (answered := int(panel.answered[:, panel.is_seed].any(axis=0).sum())) < 2:
        raise PanelError(
            f"Cross-validation needs two seed items with answers, and the panel has {answered}.",
            "Give more items a realization, and have the experts answer them.",
        )
    if not seeds - 1 <= max_splits <= MAX_SPLITS:
        raise PanelError(
            f"Cross-validation cannot try {max_splits:,} splits.",
            f"Ask for {seeds - 1} (one for each training size) to {MAX_SPLITS:,}.",
        )


def _splits(seeds: int, most: int, rng: np.random.Generator) -> BoolArray:
    """(splits, seeds). What the sizes with few splits cannot use goes to the others."""
    sizes = sorted(range(1, seeds), key=lambda size: min(size, seeds - size))
    chosen = {}
    for position, size in enumerate(sizes):
        chosen[size] = sample_of_size(seeds, size, most // (len(sizes) - position), rng)
        most -= len(chosen[size])
    return np.concatenate([chosen[size] for size in range(1, seeds)])


def _out_of_sample(seeds: Assessments, scheme: Scheme, training: BoolArray) -> FloatArray:
    """(2, splits): log calibration and information on the items outside `training`."""
    merit = scheme.weigh(seeds, training).merit
    return np.array(Pool(seeds, scheme.by_item).performance(merit[:, None], ~training))[..., 0]


def _beside(
    weighted: Performance, equal: Performance, name: str, training: BoolArray
) -> pd.DataFrame:
    lead = weighted.log_combined - equal.log_combined
    table = pd.DataFrame(
        {
            "decision_maker": name,
            "split": np.arange(len(training)),
            "training_size": training.sum(axis=-1),
        }
    )
    for prefix, scores in {"": weighted, "equal_": equal}.items():
        table[f"{prefix}calibration"] = scores.calibration
        table[f"{prefix}information"] = scores.information
        table[f"{prefix}combined"] = scores.calibration * scores.information
    table["beats_equal"] = np.where(np.abs(lead) <= SAME_SCORE, 0.5, np.heaviside(lead, 0))
    return table
