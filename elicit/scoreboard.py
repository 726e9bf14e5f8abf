"""All of a panel's scores and decision makers side by side."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from elicit import caveats
from elicit.display import notebook_html
from elicit.inputs.panel import Panel, as_panel
from elicit.kernels import scoring
from elicit.kernels.thresholds import FEW_SEEDS, POOR_CALIBRATION, VISIBLY_BETTER
from elicit.makers import DecisionMaker, combine, scores_table
from elicit.pooling.assessments import Assessments
from elicit.pooling.schemes import possible_names, schemes_for


@dataclass(frozen=True, eq=False)
class Scoreboard:
    """A panel's scores, and its decision makers, as `score` returns them.

    makers: by name, every decision maker that the panel allows.
    use: the name of the one `in_use`, or `best`.
    doubts: the warnings that bear on the scores and on that decision maker's weights.

    >>> from elicit import Item
    >>> seeds = [Item(number, realization=number % 2) for number in range(10)]
    >>> panel = Panel("AB", seeds, [0.05, 0.5, 0.95], [[[-1, 0.5, 2]] * 10, [[3, 4, 5]] * 10])
    >>> score(panel).experts["diagnosis"].tolist()
    ['calibrated', 'too high']
    """

    panel: Panel
    makers: Mapping[str, DecisionMaker]
    use: str = "best"
    doubts: tuple[str, ...] = ()

    @property
    def in_use(self) -> DecisionMaker:
        return self.best if self.use == "best" else self.makers[self.use]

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
        return _stacked({name: maker.quantiles for name, maker in self.makers.items()})

    @cached_property
    def distributions(self) -> pd.DataFrame:
        """A row for each decision maker and item: mean, sd, and the percentiles 1% to 99%."""
        return _stacked({name: maker.distributions for name, maker in self.makers.items()})

    @cached_property
    def bin_counts(self) -> pd.DataFrame:
        """A row an expert: how many realizations fell between each pair of their quantiles."""
        seeds, names = Assessments.of(self.panel).seeds, self.panel.level_names
        bins = [
            f"{low} to {high}" for low, high in zip(["0%", *names], [*names, "100%"], strict=True)
        ]
        counts = scoring.bin_counts(seeds.realized, seeds.answered, seeds.levels)
        return pd.DataFrame(counts, index=self.panel.experts, columns=bins)

    @cached_property
    def experts(self) -> pd.DataFrame:
        """The experts' rows of `scores`, by name, with a `diagnosis` of their bin counts.

        That is `calibrated` from a calibration of 0.05 on. Below it, the answers were `too low`,
        `too high` or `too narrow`, or the realizations `bunched`. Without a score it is blank.
        """
        table = self.scores[self.scores["kind"] == "expert"].set_index("name")
        counts, levels = self.bin_counts.to_numpy(), self.panel.levels
        outside = counts[:, [0, -1]]
        expected = counts.sum(axis=1, keepdims=True) * [levels[0], 1 - levels[-1]]
        many_below, many_above = (outside > 2 * expected + 1).T
        cases = {
            "": table["calibration"].isna(),
            "calibrated": table["calibration"] >= POOR_CALIBRATION,
            "too low": many_above & ~many_below,
            "too high": many_below & ~many_above,
            "too narrow": outside.sum(axis=1) > expected.sum(axis=1),
        }
        return table.assign(diagnosis=np.select([*cases.values()], [*cases], "bunched"))

    @property
    def better_expert(self) -> str | None:
        """The expert whose combined score visibly beats that of the decision maker in use."""
        combined = self.experts["combined"]
        return combined.idxmax() if combined.max() > VISIBLY_BETTER * self.in_use.combined else None

    @property
    def passed_over(self) -> list[str]:
        """The experts with an acceptable calibration whom the cut-off leaves without weight."""
        maker, experts = self.in_use, self.experts
        is_cut = (experts["calibration"] < maker.alpha) & (maker.shares == 0)
        return list(experts.index[is_cut & (experts["diagnosis"] == "calibrated")])

    @property
    def cautions(self) -> list[str]:
        """Why the decision maker in use should not be trusted far, as sentences."""
        cautions = []
        if self.in_use.calibration < POOR_CALIBRATION:
            cautions.append(
                f"A calibration below {POOR_CALIBRATION} is poor: the true values do not agree "
                "with the pooled uncertainty, so treat results built on it with caution."
            )
        if 0 < (seeds := int(self.panel.seeds_answered.max())) < FEW_SEEDS:
            items = "seed item" if seeds == 1 else "seed items"
            cautions.append(f"With only {seeds} {items} the scores say little; ten is usual.")
        return cautions

    def _repr_html_(self) -> str:
        summary = " ".join([f"In use: {self.in_use!r}.", *self.cautions, *self.doubts])
        return notebook_html(summary, scores=self.scores)


def score(panel: Panel | pd.DataFrame, alpha: float | None = None, use: str = "best") -> Scoreboard:
    """Score the experts, and form every decision maker that the panel allows (Cooke 1991).

    Calibration is `1 - chi2.cdf(2 N I(s, p))`, for the shares `s` of realizations in bins of
    probability `p`. Information is the mean relative entropy against the uniform distribution.
    For another test of calibration, pass `panel.scored_by("crps")`.

    alpha: fixes the cut-off of `global` and `item`; None optimises it.
    use: the decision maker whose weights and totals the warnings are about.

    >>> from elicit import Item
    >>> panel = Panel(["A", "B"], [Item("span", realization=2.5)], [0.5], [[[2]], [[4]]])
    >>> list(score(panel).makers)
    ['global', 'item', 'equal', 'global_unoptimised', 'item_unoptimised']
    """
    panel = as_panel(panel)
    assessments, names = Assessments.of(panel), possible_names(panel)
    rivals = schemes_for(panel, names if use == "best" else [use], alpha)
    board = Scoreboard(panel, {n: combine(panel, assessments, n, alpha) for n in names}, use)
    doubts = caveats.on_scores(assessments, board.in_use, rivals)
    caveats.warn_of(panel, assessments, doubts + caveats.on_items(board.makers, board.in_use))
    return replace(board, doubts=tuple(doubts))


def _stacked(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["decision_maker"]).reset_index(0).reset_index(drop=True)
