"""A forecast under one assumption about repairs, with the words that a report uses for it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from dbn.network import Forecast, Stock
from dbn.network.queries.stock import expected_stock

MANAGED = "As managed so far"


@dataclass(frozen=True)
class Case:
    """One forecast of a stock.

    label: what it assumes, as that opens a sentence: "If nothing is repaired".
    labels: what each state is called.
    stock: its counts; None if it is too large to count.
    """

    label: str
    labels: Mapping[str, str]
    forecast: Forecast
    stock: Stock | None = None

    @property
    def prefix(self) -> str:
        """What the names of its tables start with."""
        return "managed_" if self.forecast.model.is_managed else ""

    @property
    def worst_label(self) -> str:
        return self.labels[self.forecast.model.states[-1]]

    @cached_property
    def counts(self) -> pd.DataFrame:
        return self.stock.counts if self.stock else expected_stock(self.forecast)

    @property
    def has_sizes(self) -> bool:
        return "expected_size" in self.counts

    @cached_property
    def worst(self) -> pd.DataFrame:
        """The worst state's counts by year. With sizes, also its share of the size."""
        rows = self.counts[self.counts["state"] == self.forecast.model.states[-1]].set_index("year")
        if not self.has_sizes:
            return rows
        whole = self.counts.groupby("year")["expected_size"].sum()
        names = {"expected_size": "share", "size_5%": "share_5%", "size_95%": "share_95%"}
        return rows.join(rows[[*names]].div(whole, axis=0).rename(columns=names))
