"""A decision maker's distributions as tables: percentiles, parametric fits, draws and totals."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from elicit.arrays import FloatArray
from elicit.distributions.fixed_sum import FixedSum
from elicit.distributions.parametric import nearest
from elicit.distributions.piecewise import Distribution
from elicit.errors import PanelError
from elicit.inputs.panel import Panel

Pooled = Mapping[str, Distribution]

MOST_DRAWN = 20_000_000
# The draws behind the quantiles of a total's parts, which are then good to 1% of their interval.
TOTAL_DRAWS = 20_000
TOTAL_COLUMNS = [
    "group", "total", "item", "median_alone", "mean_alone", "5%", "50%", "95%", "mean", "shift",
]  # fmt: skip


def percentiles(panel: Panel, pooled: Pooled) -> pd.DataFrame:
    percents = np.arange(1, 100)
    numbers = np.full((len(panel.items), 2 + len(percents)), np.nan)
    for row, item in enumerate(panel.item_ids):
        if item in pooled:
            numbers[row] = (
                pooled[item].mean(),
                pooled[item].std(),
                *pooled[item].ppf(percents / 100),
            )
    table = pd.DataFrame(numbers, columns=["mean", "sd", *(f"{each}%" for each in percents)])
    table.insert(0, "item", panel.item_ids)
    return table


def parametric(panel: Panel, pooled: Pooled) -> pd.DataFrame:
    items = [item for item in panel.items if item.id in pooled]
    fits = nearest([pooled[item.id] for item in items], items)
    return pd.DataFrame([{"item": i.id, **fit.row()} for i, fit in zip(items, fits, strict=True)])


def fixed_sums(panel: Panel, pooled: Pooled) -> dict[str, FixedSum]:
    """By name, the totals all of whose items have a distribution.

    A part cannot be negative, unless an expert says that one of them can.
    """
    sums = {}
    for total in panel.totals:
        if all(item in pooled for item in total.items):
            answers = panel.answers[:, [panel.position(item) for item in total.items]]
            floor = -np.inf if (answers < 0).any() else 0.0
            sums[total.name] = FixedSum([pooled[item] for item in total.items], total.total, floor)
    return sums


def draws(panel: Panel, pooled: Pooled, size: int, rng: np.random.Generator) -> pd.DataFrame:
    check_draws(size, len(pooled))
    columns = {item: pooled[item].rvs(size, rng) for item in pooled}
    sums = fixed_sums(panel, pooled)
    for total in panel.totals:
        if total.name in sums:
            parts = sums[total.name].at(rng.standard_normal((size, len(total.items))))
            columns.update(zip(total.items, parts.T, strict=True))
    return pd.DataFrame(columns)


def check_draws(size: int, items: int) -> None:
    most = MOST_DRAWN // max(items, 1)
    if not isinstance(size, int | np.integer) or not 0 < size <= most:
        what = f"{size} samples of {items} items cannot be drawn."
        raise PanelError(what, f"Ask for a whole number from 1 to {most:,}.")


def totals(panel: Panel, pooled: Pooled) -> pd.DataFrame:
    sums, rows = fixed_sums(panel, pooled), []
    for total in panel.totals:
        if total.name not in sums:
            continue
        for item, drawn in zip(total.items, _described(sums[total.name]).T, strict=True):
            alone, joint = pooled[item], np.quantile(drawn, [0.05, 0.5, 0.95])
            shift = (joint[1] - alone.median()) / np.ptp(alone.interval(0.9))
            numbers = [alone.median(), alone.mean(), *joint, drawn.mean(), shift]
            rows.append([total.name, total.total, item, *numbers])
    return pd.DataFrame(rows, columns=TOTAL_COLUMNS)


def as_copula(panel: Panel, pooled: Pooled) -> tuple[Pooled, dict[str, pd.DataFrame]]:
    """The joint draws as models take them: a distribution an item, and correlations by total.

    Those are of the normal scores. Draws from this Gaussian copula sum nearly to the total.
    """
    sums, margins, correlations = fixed_sums(panel, pooled), dict(pooled), {}
    for total in panel.totals:
        if total.name in sums:
            for item, drawn in zip(total.items, _described(sums[total.name]).T, strict=True):
                chances = np.linspace(0, 1, 201)
                values, first = np.unique(np.quantile(drawn, chances), return_index=True)
                if len(values) > 1:
                    margins[item] = Distribution(values, np.append(chances[first[:-1]], 1.0))
            ids = list(total.items)
            correlations[total.name] = pd.DataFrame(sums[total.name].correlation, ids, ids)
    return margins, correlations


def _described(parts: FixedSum) -> FloatArray:
    """(draws, parts), always the same."""
    half = np.random.default_rng(0).standard_normal((TOTAL_DRAWS // 2, len(parts.parts)))
    return parts.at(np.vstack([half, -half]))
