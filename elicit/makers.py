"""Decision makers: a panel combined into one distribution an item."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from elicit.arrays import FloatArray
from elicit.assessments import Assessments
from elicit.distribution import Distribution
from elicit.errors import PanelError, PanelWarning, TieWarning, listing
from elicit.panel import Panel, name_answers
from elicit.pooling import Pool
from elicit.ranges import TIE_SHARE
from elicit.scoring import ROUNDING, mean_over
from elicit.weighting import Scheme

WEIGHTS = ("equal", "user", "global", "item")


@dataclass(frozen=True, eq=False, repr=False)
class DecisionMaker(Mapping[str, Distribution]):
    """Maps an item's id to its pooled distribution. Items that nobody with weight answered are
    not in it.

    alpha: the cut-off used; NaN for equal and user weights.
    item_weights: an expert a row, an item a column; a column sums to 1, or is NaN.
    shares: each expert's weight; for item weights, its mean over the items.
    """

    panel: Panel
    name: str
    alpha: float
    calibration: float
    information_seeds: float
    information_all: float
    shares: pd.Series
    item_weights: pd.DataFrame
    _distributions: Mapping[str, Distribution]

    @property
    def combined(self) -> float:
        """Calibration times information on the seed items."""
        return self.calibration * self.information_seeds

    @cached_property
    def quantiles(self) -> pd.DataFrame:
        """A row an item, with a column for each elicited level."""
        levels, ids = self.panel.levels, [item.id for item in self.panel.items]
        rows = [self[id_].ppf(levels) if id_ in self else [np.nan] * len(levels) for id_ in ids]
        table = pd.DataFrame(np.array(rows), columns=self.panel.level_names)
        table.insert(0, "item", ids)
        return table

    def __getitem__(self, item: str) -> Distribution:
        return self._distributions[item]

    def __iter__(self) -> Iterator[str]:
        return iter(self._distributions)

    def __len__(self) -> int:
        return len(self._distributions)

    def __repr__(self) -> str:
        return (
            f"DecisionMaker({self.name}, {len(self)} items, calibration {self.calibration:.3g}, "
            f"information {self.information_seeds:.3g})"
        )


def decision_maker(
    panel: Panel, weights: str = "global", alpha: float | None = None
) -> DecisionMaker:
    """Combine the experts into a weighted mixture of their distributions (Cooke 1991).

    weights: `equal`; `user`, the panel's own; `global`, calibration times mean information on
        the seed items; or `item`, calibration times information on the item itself.
    alpha: with `global` and `item`, the least calibration that earns weight. None takes the one
        that gives the decision maker the highest calibration times information.
    """
    assessments = Assessments.of(panel)
    maker = combine(panel, assessments, weights, scheme_for(panel, weights, alpha))
    warn_of_answers(panel, assessments)
    warn_of_gaps(maker)
    return maker


def scheme_for(panel: Panel, weights: str, alpha: float | None) -> Scheme:
    """The scheme that `weights` names, if the panel allows it."""
    if weights not in WEIGHTS:
        raise PanelError(f"There are no weights called {weights!r}.", f"Use {listing(WEIGHTS)}.")
    if alpha is not None and not 0 <= alpha <= 1:
        raise PanelError(f"Alpha is {alpha:g}.", "Give a number from 0 to 1.")
    if weights == "equal":
        return Scheme(given=np.ones(len(panel.experts)))
    if weights == "user":
        if not has_user_weights(panel):
            raise PanelError(
                "No expert with answers has a user weight above 0.",
                "Give the experts weights, or choose another decision maker.",
            )
        return Scheme(given=np.nan_to_num(np.asarray(panel.user_weights)))
    if not has_seed_answers(panel):
        raise PanelError(
            "No seed item has an answer, so the experts cannot be scored.",
            "Give some items a realization, or use equal or user weights.",
        )
    return Scheme(by_item=weights == "item", alpha=alpha)


def has_user_weights(panel: Panel) -> bool:
    weights = panel.user_weights
    return weights is not None and bool(panel.answered[weights > 0].any())


def has_seed_answers(panel: Panel) -> bool:
    return bool(panel.answered[:, panel.is_seed].any())


def combine(panel: Panel, assessments: Assessments, name: str, scheme: Scheme) -> DecisionMaker:
    seeds = assessments.seeds
    used = np.ones((1, len(seeds.realizations)), dtype=bool)
    (merit,), (alpha,) = scheme.weigh(Pool(seeds, scheme.by_item), used)
    if scheme.alpha and not merit.any():
        best = np.nanmax(seeds.expert_performance(used).calibration)
        raise PanelError(
            f"No expert's calibration reaches alpha, {alpha:g}; the best is {best:.3g}.",
            "Lower alpha, or leave it out to have it optimised.",
        )
    pool = Pool(assessments, scheme.by_item)
    pooled = pool(merit[None])
    scores = assessments.performance(pooled.realized, pooled.information, panel.is_seed[None])
    weights = pool.weights(merit)
    if scheme.by_item:
        shares = mean_over(weights, ~np.isnan(weights))
    else:
        shares = merit * panel.answered.any(axis=-1)
    return DecisionMaker(
        panel,
        name,
        float(alpha),
        scores.calibration.item(),
        scores.information.item(),
        mean_over(pooled.information, ~np.isnan(pooled.information)).item(),
        pd.Series(shares / (shares.sum() or 1), index=panel.experts, name=name),
        pd.DataFrame(weights, index=panel.experts, columns=[item.id for item in panel.items]),
        _distributions(panel, assessments.grid, pool.cdf(merit)),
    )


def warn_of_answers(panel: Panel, assessments: Assessments) -> None:
    if assessments.tied.any():
        warnings.warn(
            f"Quantiles that equal each other or the end of their range are moved apart by at "
            f"most {TIE_SHARE:.2%} of that range: {name_answers(panel, assessments.tied)}. "
            "Ask for distinct quantiles.",
            TieWarning,
            stacklevel=3,
        )
    unscored = ~panel.answered[:, panel.is_seed].any(axis=-1)
    if unscored.any() and has_seed_answers(panel):
        warnings.warn(
            f"No seed item was answered by {listing(np.array(panel.experts)[unscored])}: they "
            "have no score, and no weight except under equal and user weights. "
            "Ask them the seed questions, or leave them out.",
            PanelWarning,
            stacklevel=3,
        )


def warn_of_gaps(maker: DecisionMaker) -> None:
    if missing := [item.id for item in maker.panel.items if item.id not in maker]:
        warnings.warn(
            f"The {maker.name} decision maker has no quantiles for {listing(missing)}: no expert "
            "with weight answered. Ask for the answers, or use another decision maker.",
            PanelWarning,
            stacklevel=3,
        )


def _distributions(panel: Panel, grid: FloatArray, cdf: FloatArray) -> dict[str, Distribution]:
    """grid, cdf: (items, points)."""
    for level in panel.levels:
        cdf = np.where(np.abs(cdf - level) <= ROUNDING, level, cdf)
    cdf = np.maximum.accumulate(cdf, axis=-1).clip(max=1)
    distributions = {}
    for column in np.flatnonzero(~np.isnan(cdf[:, -1])):
        item = panel.items[column]
        values = item.from_scale(grid[column], panel.answers[:, column])
        values, first = np.unique(values, return_index=True)
        probabilities = np.append(cdf[column, first[:-1]], 1.0)
        distributions[item.id] = Distribution(values, probabilities, item.scale)
    return distributions
