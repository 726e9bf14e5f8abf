"""The stock as a whole: how many assets are in each state, with their dependence respected."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dbn.network.inference.unlinked import is_unlinked
from dbn.network.inputs.indicator import Indicator, read_indicator
from dbn.network.model import CovariateDBN
from dbn.network.queries.stock_drawn import DrawnTotal, DrawnTotals, draw_totals
from dbn.network.queries.stock_exact import ExactTotal, exact_totals, size_decimals
from dbn.network.result import Forecast
from dbn.network.sampling.gibbs import POOR_MIXING
from markov.common.display import notebook_html
from markov.common.errors import ModelError, ModelWarning
from markov.common.faults import Faults
from markov.common.qmc import Seed, generator

MOST_COUNTS = 2e8
"""Steps times states times histories."""

MOST_LINKED = 1e7
"""Linked assets times steps, for a count that nobody has asked for."""

ALL_COUNTS_UP_TO = 100
"""In a larger stock, the counts beyond those that occur have no rows."""

MOST_ROWS = 250_000
"""Past this, nor have the counts between those that occur."""

ESTIMATE = ("probability", "std_error")

# For a normal total, the standard error of a 5% quantile in one history, over the 90% range.
_END_ERROR = 0.64

Total = ExactTotal | DrawnTotal


@dataclass(frozen=True, eq=False)
class Stock:
    """How many assets are in each state, year by year, as `count_stock` gives it.

    counts: year, state, the expected number of assets, and the 5% and 95% of the real number.
        If the assets have sizes, also expected_size, size_5% and size_95%.
    worst_count: year, count, probability, std_error: how many are in the worst state.
    indicator: year, level, probability, std_error; None if no rules were given.
    simulations: how many histories were simulated; 0 if none was needed.
    method: how all this was computed, and how precisely, in a few sentences.
    exact: whether nothing was drawn, and nothing put in bins.
    """

    counts: pd.DataFrame
    worst_count: pd.DataFrame
    indicator: pd.DataFrame | None
    simulations: int
    method: str = ""
    exact: bool = False

    @property
    def error(self) -> float:
        """The greatest standard error of a probability in `worst_count` or `indicator`."""
        tables = [table for table in (self.worst_count, self.indicator) if table is not None]
        return max(float(table["std_error"].to_numpy().max(initial=0)) for table in tables)

    def _repr_html_(self) -> str:
        return notebook_html(
            self.method, counts=self.counts, worst_count=self.worst_count, indicator=self.indicator
        )


def count_stock(
    forecast: Forecast,
    indicator: pd.DataFrame | None = None,
    *,
    simulations: int | None = None,
    rng: Seed | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Stock:
    """The distribution of the number of assets in each state, and of their size, year by year.

    Assets share their covariates and their class's values, so they are not counted as independent.
    Each tree is solved on its own, and the trees are combined for each draw of the values: exactly
    if the stock is small, and else by simulation.

    indicator: rules with the columns level, state, at_least and at_most, as in Kosgodagan et al.
        (2015). The stock is at the first level for which the share of its assets in each `state`
        lies within the limits.
    simulations: simulate this many histories, whatever the size. By default 200 to 20,000.
    rng: by default seeded, so that a call can be repeated.
    progress: is called with (done, total).

    >>> from dbn.network import CovariateDBN, Network, forecast
    >>> from markov import Chain
    >>> pipes = pd.DataFrame({"asset": ["A", "B", "C"], "class": "pipe", "size": [10, 20, 400]})
    >>> model = CovariateDBN(Network.of(pipes, horizon=1), {"pipe": Chain.from_mean_times([4])})
    >>> count_stock(forecast(model)).counts.tail(1)
       year state  expected  5%  95%  expected_size  size_5%  size_95%
    3   1.0     2      0.75   0    2          107.5      0.0     420.0
    """
    model, faults = forecast.model, Faults()
    rules = None if indicator is None else read_indicator(indicator, model.states, faults)
    faults.raise_or_warn()
    check_simulations(model, simulations)

    exact = {} if simulations else exact_totals(forecast, rules)
    has_sizes = model.network.forest.size is not None
    needed = ["counts", *(["sizes"] if has_sizes else []), *(["indicator"] if rules else [])]
    simulated = [table for table in needed if table not in exact]
    drawn = None
    if simulated:
        drawn = draw_totals(forecast, simulations, generator(rng), progress or (lambda *_: None))
    totals = (drawn.by_table(rules) if drawn else {}) | exact

    counts = expected_stock(forecast)
    counts[["5%", "95%"]] = _ranges(totals["counts"])
    if has_sizes:
        sizes = _ranges(totals["sizes"]).round(size_decimals(model.network.sizes))
        counts[["size_5%", "size_95%"]] = sizes
    worst = _worst_count(forecast, totals["counts"][-1])
    levels = None if rules is None else _indicator(forecast, rules, totals["indicator"][0])
    method, accuracy = _method(forecast, drawn, simulated), forecast.accuracy
    if drawn and not accuracy.exact and drawn.contradicts(forecast.expected_counts):
        counts["expected"] = drawn.counts.mean(axis=1).ravel()
        if drawn.sizes is not None:
            counts["expected_size"] = drawn.sizes.mean(axis=1).ravel()
        method.append("The expected numbers are the histories', since the curves' were off.")
    if accuracy.binning_error:
        method.append("Attributes and ages are in the same bins as for the curves.")
    is_exact = not (drawn or accuracy.draws > 1 or accuracy.binning_error)
    stock = Stock(counts, worst, levels, drawn.sampling.histories if drawn else 0, "", is_exact)
    precision = _precision(stock, len(model.network.forest))
    if drawn and drawn.persistence > POOR_MIXING:
        warnings.warn(
            "Inspections tie linked assets together so strongly that the sampler of their past "
            f"mixes poorly, and the ranges of the stock are rough. {precision[0]} Raise "
            "'simulations' to give the sampler longer chains.",
            ModelWarning,
            stacklevel=2,
        )
    return replace(stock, method=" ".join(method + precision))


def check_simulations(model: CovariateDBN, simulations: int | None) -> None:
    """Raises a `ModelError` if the counts of so many histories would not fit in memory."""
    most = int(MOST_COUNTS / (model.compiled.steps * len(model.states)))
    if simulations is not None and not 1 <= simulations <= most:
        raise ModelError(f"{simulations:,} simulations are asked for.", f"Ask for 1 to {most:,}.")


def can_count(forecast: Forecast) -> bool:
    """Whether `count_stock` is affordable unasked. It is, unless very many assets are linked."""
    compiled = forecast.model.compiled
    return bool(
        (~is_unlinked(compiled)).sum() * len(compiled.network.timeline.years) <= MOST_LINKED
    )


def expected_stock(forecast: Forecast) -> pd.DataFrame:
    """The table `Stock.counts` with blank ranges, which takes no work."""
    table = forecast.expected_counts.stack().reset_index(name="expected")
    table[["5%", "95%"]] = np.nan
    if forecast.model.network.forest.size is not None:
        table["expected_size"] = forecast.expected_sizes.to_numpy().ravel()
        table[["size_5%", "size_95%"]] = np.nan
    return table


def _ranges(by_state: Sequence[Total]) -> np.ndarray:
    """The 5% and 95% quantiles, a row for each step and state."""
    return np.stack([total.quantiles([0.05, 0.95]) for total in by_state], axis=1).reshape(-1, 2)


def _assets_by_year(forecast: Forecast) -> pd.Series:
    return forecast.expected_counts.sum(axis=1).round().astype(int)


def _worst_count(forecast: Forecast, total: Total) -> pd.DataFrame:
    occurring = [total.occurring(step) for step in range(len(forecast.expected_counts))]
    has_gaps = sum(np.ptp(counts) for counts in occurring) > MOST_ROWS
    rows = []
    for step, (year, assets) in enumerate(_assets_by_year(forecast).items()):
        counts = occurring[step]
        if assets <= ALL_COUNTS_UP_TO:
            counts = np.arange(assets + 1)
        elif not has_gaps:
            counts = np.arange(counts[0], counts[-1] + 1)
        rows.append((np.full(len(counts), year), counts, *total.chances(step, counts)))
    columns = map(np.concatenate, zip(*rows, strict=True))
    return pd.DataFrame(dict(zip(["year", "count", *ESTIMATE], columns, strict=True)))


def _indicator(forecast: Forecast, rules: Indicator, total: Total) -> pd.DataFrame:
    rows = []
    for step, (year, assets) in enumerate(_assets_by_year(forecast).items()):
        if assets:
            estimate = total.chances(step, np.arange(len(rules.levels)))
            rows += [(year, *row) for row in zip(rules.levels, *estimate, strict=True)]
    return pd.DataFrame(rows, columns=["year", "level", *ESTIMATE])


def _method(forecast: Forecast, drawn: DrawnTotals | None, simulated: list[str]) -> list[str]:
    """Sentences on how the counts were made."""
    joint = "Counts come from the joint distribution of all assets"
    joint += ", averaged over the uncertain values." if forecast.accuracy.draws > 1 else "."
    if drawn is None:
        return [joint]
    source = f"from {drawn.sampling.histories:,} simulated histories of the whole stock."
    if "counts" not in simulated:
        what = {"sizes": "the ranges by size", "indicator": "the indicator's chances"}
        subject = " and ".join(what[table] for table in simulated)
        return [joint, f"{subject.capitalize()} come {source}"]
    sentences = [f"Counts come {source}"]
    if drawn.sampling.chains:
        sentences.append(
            "The past covariates of large trees are drawn given the inspections, by "
            f"{drawn.sampling.chains:,} chains of a Gibbs sampler with {drawn.sampling.sweeps} "
            "sweeps each."
        )
    if drawn.pools:
        sentences.append(
            f"Similar assets are drawn in {drawn.pools:,} pools, which keeps the expected numbers "
            "and may change the width of a range by a few percent."
        )
    return sentences


def _precision(stock: Stock, assets: int) -> list[str]:
    """Sentences on the noise that is left."""
    if not stock.error:
        return []
    sentences = [f"The standard error of a probability is at most {stock.error:.1g}."]
    if stock.simulations and assets > ALL_COUNTS_UP_TO:
        share = _END_ERROR / np.sqrt(stock.simulations)
        sentences.append(f"That of a range's end is about {max(share, 0.01):.0%} of its width.")
    return sentences
