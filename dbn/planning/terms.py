"""The terms of a plan: its costs, its budgets and its rate of discount, checked against a stock."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from dbn.network import CovariateDBN
from dbn.network.inputs import columns
from dbn.network.inputs.indicator import Indicator, read_indicator
from dbn.planning.costs import Costs, read_costs
from dbn.planning.kernels.problem import TOLERANCE
from markov.common.arrays import FloatArray
from markov.common.faults import Faults
from markov.common.messages import and_more, quoted

MOST_YEARS = 300
USUAL_LONGEST_INTERVAL = 50

Budgets: TypeAlias = pd.DataFrame | Mapping[float, float] | float | None


@dataclass(frozen=True, eq=False)
class Terms:
    """A plan's costs, budgets and settings, read and checked.

    years: (T + 1,) those with a budget, and the one after. budgets: (T,), infinite for no limit.

    unaffordable: asset, action and cost of the dearest work on it that no budget pays for.
    """

    costs: Costs
    years: FloatArray
    budgets: FloatArray
    discount_rate: float
    inspection_cost: float | None
    longest_interval: int
    indicator: Indicator | None
    unaffordable: pd.DataFrame


def read_terms(
    model: CovariateDBN,
    actions: pd.DataFrame,
    state_costs: pd.DataFrame,
    budgets: Budgets,
    indicator: pd.DataFrame | None,
    faults: Faults,
    *,
    discount_rate: float | None,
    inspection_cost: float | None,
    longest_interval: float | None,
) -> Terms | None:
    """None if anything is wrong. A fault in the table `settings` has the setting as its column."""
    network = model.network
    longest = USUAL_LONGEST_INTERVAL if longest_interval is None else longest_interval
    _check_settings(network.timeline.horizon, discount_rate, inspection_cost, longest, faults)
    count = math.floor(np.clip(network.timeline.horizon + 1e-9, 1, MOST_YEARS))
    years = network.timeline.start + np.arange(count + 1.0)
    costs = read_costs(actions, state_costs, network.forest.classes, model.states, faults)
    amounts = _amounts(budgets, years[:-1], faults)
    rules = None if indicator is None else read_indicator(indicator, model.states, faults)
    if not network.sizes.any():
        faults.error("assets", [0], "size", "Every size is 0.", "Give sizes, or delete the column.")
    if faults.errors or not discount_rate:
        return None
    for one in np.flatnonzero((costs.action_rows < 0).all(axis=(1, 2))):
        what = (
            f"No action is listed for the class '{network.forest.classes[one]}', so it only wears."
        )
        first = int(np.argmax(network.forest.class_of == one))
        faults.warn("assets", [first], "class", what, "Add its actions, if it has any.")
    unaffordable = _unaffordable(model, costs, float(amounts.max()), faults)
    return Terms(
        costs, years, amounts, discount_rate, inspection_cost, int(longest), rules, unaffordable
    )


def _check_settings(
    horizon: float, rate: float | None, inspection: float | None, longest: float, faults: Faults
) -> None:
    def refuse(setting: str, what: str, remedy: str) -> None:
        faults.error("settings", (), setting, what, remedy)

    if rate is None or not 1e-6 <= rate <= 1:
        stated = "is not set" if rate is None else f"is {rate:g}"
        refuse(
            "discount_rate",
            f"The 'discount_rate' {stated}. A plan needs discounting: without it, every policy "
            "costs without end.",
            "Set 'discount_rate' to a yearly rate above 0, such as 0.04 or 4%.",
        )
    elif rate > 0.3:
        what = f"The 'discount_rate' is {rate:.0%} a year, so later years hardly count."
        faults.warn("settings", (), "discount_rate", what, f"For {rate:g}%, write {rate / 100:g}.")
    if not 1 <= horizon <= MOST_YEARS:
        what = f"The 'horizon' is {horizon:g}, and a plan has 1 to {MOST_YEARS} budget years."
        refuse("horizon", what, "Change it.")
    if inspection is not None and not 0 <= inspection < math.inf:
        refuse("inspection_cost", f"The 'inspection_cost' is {inspection:g}.", "Give 0 or more.")
    if not 1 <= longest <= MOST_YEARS:
        what = f"The 'longest_interval' is {longest:g}."
        refuse("longest_interval", what, f"Give 1 to {MOST_YEARS} years.")


def _amounts(budgets: Budgets, years: FloatArray, faults: Faults) -> FloatArray:
    """Each year's budget. A row holds until the next."""
    if budgets is None:
        return np.full(len(years), np.inf)
    if not isinstance(budgets, pd.DataFrame):
        rows = (
            budgets.items() if isinstance(budgets, Mapping | pd.Series) else [(years[0], budgets)]
        )
        budgets = pd.DataFrame([*rows], columns=["year", "budget"])
    columns.require(budgets, "budgets", "year", "budget")
    begins, amounts = columns.years(budgets, "year"), columns.numbers(budgets, "budget")
    faults.each(
        "budgets", np.isnan(begins), "year", lambda _: ("The year is blank.", "Fill it in.")
    )
    faults.each(
        "budgets",
        ~(amounts >= 0),
        "budget",
        lambda row: (f"The budget is {amounts[row]:g}.", "Give an amount of 0 or more."),
    )
    faults.each(
        "budgets",
        pd.Series(begins).duplicated().to_numpy() & ~np.isnan(begins),
        "year",
        lambda row: (f"The year {begins[row]:g} has two budgets.", "Delete one, or add them up."),
    )
    order = np.argsort(begins, kind="stable")
    place = np.searchsorted(begins[order], years + 1e-9, side="right") - 1
    if place[0] < 0:
        if not np.isnan(begins).any():
            what = f"There is no budget for {years[0]:g}, the plan's first year."
            remedy = "Add a row for that year, with 0 if nothing is spent, or change 'start'."
            faults.error("budgets", order[:1], "year", what, remedy)
        return np.zeros(len(years))
    if len(unused := np.setdiff1d(order, order[place])):
        what = (
            f"The budget of {begins[unused[0]]:g} holds in none of the plan's years, "
            f"{years[0]:g} to {years[-1]:g}{and_more(len(unused) - 1, ', nor do {} more')}."
        )
        faults.warn("budgets", unused[:1], "year", what, "Change 'start' or 'horizon' to use it.")
    return amounts[order[place]]


def _unaffordable(model: CovariateDBN, costs: Costs, most: float, faults: Faults) -> pd.DataFrame:
    """Unspent money is lost, so work that passes the largest budget can never be done."""
    forest, prices = model.network.forest, np.nan_to_num(costs.prices)
    # Of equally dear actions, that from the worst state is named.
    action, reverse = np.divmod(
        prices[..., ::-1].reshape(len(prices), -1).argmax(1), prices.shape[2]
    )
    state = prices.shape[2] - 1 - reverse
    dearest = model.network.sizes * prices.max(axis=(1, 2))[forest.class_of]
    rows = np.flatnonzero(dearest > most * (1 + TOLERANCE))
    rows = rows[np.argsort(-dearest[rows], kind="stable")]
    one = forest.class_of[rows]
    table = pd.DataFrame(
        {
            "asset": forest.ids[rows],
            "action": costs.names[one, action[one], state[one]],
            "cost": dearest[rows],
        }
    )
    if len(rows) and most:
        (asset, name, cost), others = table.iloc[0], table["asset"][1:].tolist()
        what = (
            f"No budget can ever pay for '{name}' on '{asset}': it costs {cost:,.10g}, and the "
            f"largest budget is {most:,.10g}."
        )
        if others:
            what += f" Some work on {quoted(others, most=8)} is out of reach too."
        remedy = "Money is not carried over: raise one year's budget, or list the asset in parts."
        faults.warn("assets", rows[:9], "size", what, remedy)
    return table
