"""Decision makers: a panel combined into one distribution an item."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from elicit import caveats
from elicit.arrays import FloatArray
from elicit.display import notebook_html
from elicit.distributions import tables
from elicit.distributions.parametric import nearest
from elicit.distributions.piecewise import Distribution
from elicit.errors import CutOffError
from elicit.inputs.panel import Panel, as_panel
from elicit.kernels.scoring import ROUNDING, Performance, mean_over
from elicit.pooling.assessments import Assessments
from elicit.pooling.mixture import Pool
from elicit.pooling.schemes import scheme_for


@dataclass(frozen=True, eq=False, repr=False)
class DecisionMaker(Mapping[str, Distribution]):
    """Maps an item's id to its pooled distribution, if anyone with weight answered it.

    `decision_maker` and `score` make it. Each distribution is the weighted mixture of the experts'
    (Cooke 1991), and behaves as a frozen one of SciPy's.

    alpha: the cut-off used; NaN for equal and user weights.
    shares: each expert's weight; for item weights, its mean over the items.
    item_weights: a row an expert, a column an item, which sums to 1 or is NaN.

    >>> from elicit import Item
    >>> seeds = [Item(number, realization=number % 2) for number in range(6)]
    >>> panel = Panel("AB", seeds, [0.05, 0.5, 0.95], [[[-1, 0.5, 2]] * 6, [[3, 4, 5]] * 6])
    >>> decision_maker(panel).shares.round(2).tolist()
    [1.0, 0.0]
    """

    panel: Panel
    name: str
    alpha: float
    _performance: Performance
    information_all: float
    shares: pd.Series
    item_weights: pd.DataFrame
    _distributions: Mapping[str, Distribution]

    @property
    def calibration(self) -> float:
        return self._performance.calibration.item()

    @property
    def information_seeds(self) -> float:
        return self._performance.information.item()

    @property
    def combined(self) -> float:
        """Calibration times information on the seed items."""
        return self.calibration * self.information_seeds

    @cached_property
    def scores(self) -> pd.DataFrame:
        """A row for each expert, with their share, and one for this decision maker."""
        return scores_table(self.panel, [self])

    @cached_property
    def quantiles(self) -> pd.DataFrame:
        """A row an item, with a column for each elicited level."""
        levels, ids = self.panel.levels, self.panel.item_ids
        rows = [self[item].ppf(levels) if item in self else [np.nan] * len(levels) for item in ids]
        table = pd.DataFrame(np.array(rows), columns=self.panel.level_names)
        table.insert(0, "item", ids)
        return table

    @cached_property
    def distributions(self) -> pd.DataFrame:
        """A row an item: its mean, its standard deviation, and the percentiles 1% to 99%."""
        return tables.percentiles(self.panel, self)

    @cached_property
    def parametric(self) -> pd.DataFrame:
        """A row an item: the nearest common distribution, as SciPy, R and Excel write it.

        `misfit` is the largest gap between its distribution function and the pooled one.
        """
        return tables.parametric(self.panel, self)

    @cached_property
    def totals(self) -> pd.DataFrame:
        """A row for each item of a total: its median and mean alone, and in joint draws.

        `shift` is the move of its median, as a share of its 90% interval alone.
        """
        return tables.totals(self.panel, self)

    def nearest_parametric(self, item: str) -> Any:
        """An item's row of `parametric` as a frozen SciPy distribution."""
        return nearest([self[item]], [self.panel.items[self.panel.position(item)]])[0].frozen()

    def sample(self, size: int, rng: np.random.Generator | int | None = None) -> pd.DataFrame:
        """Draws, with a column an item. The items of a total sum to it; others are independent.

        rng: by default seeded with 0.
        """
        return tables.draws(self.panel, self, size, np.random.default_rng(rng or 0))

    def __getitem__(self, item: str | int) -> Distribution:
        return self._distributions[str(item)]

    def __iter__(self) -> Iterator[str]:
        return iter(self._distributions)

    def __len__(self) -> int:
        return len(self._distributions)

    def __repr__(self) -> str:
        return (
            f"DecisionMaker({self.name}, {len(self)} items, calibration {self.calibration:.3g}, "
            f"information {self.information_seeds:.3g})"
        )

    def _repr_html_(self) -> str:
        return notebook_html(repr(self), scores=self.scores, quantiles=self.quantiles)


def decision_maker(
    panel: Panel | pd.DataFrame, weights: str = "global", alpha: float | None = None
) -> DecisionMaker:
    """Combine the experts into a weighted mixture of their distributions (Cooke 1991).

    weights: `equal`; `user`, the panel's own; `global`, calibration times mean information on
        the seed items; or `item`, calibration times information on the item itself.
        `global_unoptimised` and `item_unoptimised` stand for an alpha of 0.
    alpha: with `global` and `item`, the least calibration that earns weight. None takes the one
        that gives the decision maker the highest calibration times information.

    >>> from elicit import Item
    >>> panel = Panel(["A", "B"], [Item("life")], [0.05, 0.5, 0.95], [[[1, 2, 3]], [[3, 4, 5]]])
    >>> round(decision_maker(panel, "equal")["life"].median(), 6)
    3.0
    """
    panel = as_panel(panel)
    assessments = Assessments.of(panel)
    maker = combine(panel, assessments, weights, alpha)
    doubts = caveats.on_scores(assessments, maker, {weights: scheme_for(panel, weights, alpha)})
    caveats.warn_of(panel, assessments, doubts + caveats.on_items({weights: maker}, maker))
    return maker


def combine(
    panel: Panel, assessments: Assessments, name: str, alpha: float | None
) -> DecisionMaker:
    scheme, seeds = scheme_for(panel, name, alpha), assessments.seeds
    (merit,), (cut_off,) = scheme.weigh(seeds, seeds.every_seed)
    if not merit.any():
        best = np.nanmax(seeds.expert_performance(seeds.every_seed).calibration)
        raise CutOffError(
            f"No expert's calibration reaches alpha, {cut_off:g}; the best is {best:.3g}.",
            "Lower alpha, or leave it out to have it optimised.",
        )
    pool = Pool(assessments, scheme.by_item)
    pooled, weights = pool(merit[None]), pool.weights(merit)
    return DecisionMaker(
        panel,
        name,
        float(cut_off),
        assessments.performance(pooled.realized, pooled.information, assessments.every_seed),
        mean_over(pooled.information).item(),
        pd.Series(pool.shares(merit), index=panel.experts, name=name),
        pd.DataFrame(weights, index=panel.experts, columns=panel.item_ids),
        _distributions(panel, assessments.grid, pool.cdf(merit)),
    )


def scores_table(panel: Panel, makers: Sequence[DecisionMaker]) -> pd.DataFrame:
    """The scores of the experts and then of the decision makers, with the experts' shares."""
    assessments = Assessments.of(panel)
    experts = assessments.expert_performance(assessments.every_seed)
    calibration = np.append(experts.calibration, [maker.calibration for maker in makers])
    information = np.append(experts.information, [maker.information_seeds for maker in makers])
    information_all = [*mean_over(assessments.information), *(m.information_all for m in makers)]
    seeds = {item.id for item in panel.items if item.is_seed}
    return pd.DataFrame(
        {
            "name": [*panel.experts, *(maker.name for maker in makers)],
            "kind": ["expert"] * len(panel.experts) + ["decision_maker"] * len(makers),
            "calibration": calibration,
            "information_seeds": information,
            "information_all": information_all,
            "combined": calibration * information,
            "alpha": [np.nan] * len(panel.experts) + [maker.alpha for maker in makers],
            **{f"weight_{m.name}": [*m.shares, *[np.nan] * len(makers)] for m in makers},
            "seeds_answered": [*panel.seeds_answered, *(len(seeds & set(m)) for m in makers)],
        }
    )


def _distributions(panel: Panel, grid: FloatArray, cdf: FloatArray) -> dict[str, Distribution]:
    """Each item's pooled distribution.

    grid, cdf: (items, points). A quantile that all with weight share stays exactly that.
    """
    for level in panel.levels:
        cdf = np.where(np.abs(cdf - level) <= 1e-3 * ROUNDING, level, cdf)
    cdf = np.maximum.accumulate(cdf, axis=-1).clip(max=1)
    distributions = {}
    for column in np.flatnonzero(~np.isnan(cdf[:, -1])):
        item = panel.items[column]
        values = item.from_scale(grid[column], panel.answers[:, column])
        values, first = np.unique(values, return_index=True)
        probabilities = np.append(cdf[column, first[:-1]], 1.0)
        distributions[item.id] = Distribution(values, probabilities, item.scale)
    return distributions
