"""The user's records and cut-offs, checked, and the holdouts that they give."""

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from markov.common.arrays import FloatArray
from markov.common.errors import ModelError
from markov.fitting.backtesting.cut_offs import end_of, in_turn
from markov.fitting.backtesting.holdout import Holdout
from markov.fitting.inputs.encoding import Moves
from markov.fitting.inputs.histories import Histories, Link
from markov.fitting.inputs.options import finite_years
from markov.fitting.inputs.preparation import Panel


@dataclass(frozen=True)
class Trial:
    """One model of some records, to be tried at any cut-off. The fields are `backtest`'s."""

    records: pd.DataFrame
    states: Sequence[object]
    moves: Moves | Mapping[Any, Moves] | None
    ignore: Collection[Hashable]
    dated: bool
    options: Mapping[str, Any]
    copies: FloatArray | None = None  # (records,) how many assets each stands for, if not one

    @cached_property
    def panel(self) -> Panel:
        panel = Panel.of(
            self.records, self.states, self.moves, self.ignore, calendar=True, **self.options
        )
        panel.refuse_unusable(panel.usable(panel.histories))
        return panel

    @cached_property
    def assets(self) -> Histories:
        """The histories, with like assets once."""
        histories = self.panel.histories
        if self.copies is None:
            return histories.merged(whole_assets=True)
        return replace(histories, weight=self.copies[histories.record])

    def narrowed(self, options: Mapping[str, Any]) -> Self:
        """With some of the options, on the same like assets, so that scores can be paired."""
        assets = self.assets
        once = np.diff(assets.record, prepend=-1) != 0
        repair = np.isin(assets.link, (Link.REPAIRED, Link.RENEWED))
        records = self.records.iloc[assets.record[once]].assign(
            asset=np.cumsum(assets.new_asset)[once], repair=repair[once]
        )
        return replace(self, records=records, options=options, copies=assets.weight[once])

    def schedule(
        self, cut_offs: Iterable[float], horizon: float | None, most: int
    ) -> tuple[FloatArray, float]:
        """The cut-offs and the years ahead: the user's, or else up to `most` in turn."""
        if horizon is not None and not horizon > 0:
            raise ModelError(f"The horizon is {horizon:g}.", "Give a number of years above 0.")
        if len(given := finite_years(cut_offs, "cut-offs")):
            return given, horizon or np.inf
        return in_turn(self.assets, most, horizon, self.dated)

    def options_at(self, cut_off: float) -> Mapping[str, Any]:
        """Without the periods on which no pair of records up to the cut-off bears."""
        periods, assets = self.panel.options.periods, self.assets
        known = assets.worn & (assets.year <= end_of(cut_off, self.dated))
        begun = periods < assets.year[known].max(initial=-np.inf)
        return self.options if begun.all() else {**self.options, "periods": periods[begun].tolist()}

    def holdout(self, cut_off: float, horizon: float) -> Holdout:
        until, end = (end_of(year, self.dated) for year in (cut_off, cut_off + horizon))
        return Holdout(self.panel, self.assets, cut_off, until, end)
