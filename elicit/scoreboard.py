"""All of a panel's scores and decision makers side by side."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from elicit import caveats
from elicit.inputs.panel import Panel
from elicit.kernels import scoring
from elicit.makers import DecisionMaker, combine, scores_table
from elicit.pooling.assessments import Assessments
from elicit.pooling.schemes import possible_names


@dataclass(frozen=True, eq=False)
class Scoreboard:
    """makers: by name, every decision maker that the panel allows."""

    panel: Panel
    makers: Mapping[str, DecisionMaker]

    @property
    def best(self) -> DecisionMaker:
        """The decision maker with the highest combined score; the first of those that tie."""
        makers = list(self.makers.values())
        scores = np.array([maker._performance.log_combined.item() for maker in makers])
        return makers[int(scoring.first_best(scores))]

    @cached_property
    def scores(self) -> pd.DataFrame:
        """A row for each expert and each decision maker. `kind` tells them apart."""
        return scores_table(self.panel, list(self.makers.values()))

    @cached_property
    def quantiles(self) -> pd.DataFrame:
        """A row for each decision maker and item, with a column for each elicited level."""
        tables = {name: maker.quantiles for name, maker in self.makers.items()}
        return pd.concat(tables, names=["decision_maker"]).reset_index(0).reset_index(drop=True)

    @cached_property
    def bin_counts(self) -> pd.DataFrame:
        """A row an expert: how many realizations fell between each pair of their quantiles."""
        seeds, names = Assessments.of(self.panel).seeds, self.panel.level_names
        bins = [
            f"{low} to {high}" for low, high in zip(["0%", *names], [*names, "100%"], strict=True)
        ]
        counts = scoring.bin_counts(seeds.realized, seeds.answered, seeds.levels)
        return pd.DataFrame(counts, index=self.panel.experts, columns=bins)


def score(panel: Panel, alpha: float | None = None) -> Scoreboard:
    """Score the experts, and form every decision maker that the panel allows (Cooke 1991).

    Calibration is `1 - chi2.cdf(2 N I(s, p))`, for the shares `s` of realizations in bins of
    probability `p`. Information is the mean relative entropy against the uniform distribution.
    `alpha` fixes the cut-off of `global` and `item`; None optimises it.

    >>> from elicit import Item
    >>> panel = Panel(["A", "B"], [Item("span", realization=2.5)], [0.5], [[[2]], [[4]]])
    >>> list(score(panel).makers)
    ['global', 'item', 'equal', 'global_unoptimised', 'item_unoptimised']
    """
    assessments = Assessments.of(panel)
    makers = {name: combine(panel, assessments, name, alpha) for name in possible_names(panel)}
    caveats.warn_of(panel, assessments, makers)
    return Scoreboard(panel, makers)
