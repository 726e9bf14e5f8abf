"""A plan: the condition that it leads to, what it spends, and what other budgets would buy."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from dbn.planning import Plan
from lifecurve.plots import style
from lifecurve.plots.subjects import chosen, finished

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

STRATEGIES = {
    "programme": "This programme",
    "worst_first": "Worst first",
    "as_before": "Repairs as before",
    "do_nothing": "No work",
}
_LINES = {
    "programme": (style.BLUE, "-"),
    "worst_first": (style.RED, "--"),
    "as_before": (style.GREEN, "-."),
    "do_nothing": (style.GREY, ":"),
}
_HEADROOM = 2.5
"""The axis ends at this many times the highest line of a strategy that repairs."""


def planned_condition(plan: Plan, state: str | None = None, ax: Axes | None = None) -> Axes:
    """The share of the stock in a state, by default the worst, under each strategy."""
    drawn, state = style.axes(ax), _state(plan, state)
    rows = plan.condition[plan.condition["state"] == state]
    for name, (colour, dashes) in _LINES.items():
        if len(line := rows[rows["strategy"] == name]):
            drawn.plot(line["year"], line["share"], dashes, color=colour, label=STRATEGIES[name])
    ours = rows[rows["strategy"] == "programme"]
    _band(drawn, ours["year"], ours["5%"], ours["95%"])
    highest = max(
        rows["share"][rows["strategy"] != "do_nothing"].max() * _HEADROOM, ours["95%"].max()
    )
    drawn.set_ylim(0, 1.05 * min(highest or 1, max(rows["share"].max(), ours["95%"].max())) or 1)
    drawn.set(title=f"In '{style.label(state)}'", xlabel="Year", ylabel="Share of the stock")
    drawn.margins(x=0)
    style.percent_ticks(drawn.yaxis)
    style.whole_ticks(drawn.xaxis, 6)
    return finished(drawn, ax is None)


def planned_spending(plan: Plan, ax: Axes | None = None) -> Axes:
    """Each year's expected spending with its 90% range, beside the budget."""
    drawn, rows = style.axes(ax), plan.spending
    years = np.append(rows["year"], rows["year"].iloc[-1] + 1)
    drawn.stairs(rows["expected"], years, baseline=None, color=style.BLUE, lw=1.8, label="Expected")
    _band(drawn, years, *(np.pad(rows[end], (0, 1), "edge") for end in ("5%", "95%")), step="post")
    if rows["budget"].notna().any():
        drawn.stairs(rows["budget"], years, baseline=None, label="Budget", color=style.INK, ls="--")
    drawn.set_ylim(0, 1.15 * rows[["budget", "95%", "expected"]].max().max() or 1)
    drawn.set(title="Spending", xlabel="Year", ylabel="A year")
    drawn.margins(x=0)
    money_ticks(drawn.yaxis)
    style.whole_ticks(drawn.xaxis, 6)
    return finished(drawn, ax is None)


def budget_curve(plan: Plan, state: str | None = None, ax: Axes | None = None) -> Axes:
    """The share in a state, by default the worst, that each steady budget leads to."""
    drawn, state = style.axes(ax), _state(plan, state)
    rows = plan.budget_curve[plan.budget_curve["state"] == state]
    shares = rows.pivot(index="budget", columns="year", values="share")
    years = shares.columns
    for year, colour in {years[len(years) // 2]: style.SKY, years[-1]: style.BLUE}.items():
        drawn.plot(shares[year], "o-", color=colour, markersize=4, label=f"In {year:g}")
    drawn.axhline(shares.iloc[0, 0], color=style.INK, lw=1, linestyle="--", label="Today")
    least = plan.steady_budgets["budget"].iloc[0]
    if state == plan.states[-1] and np.isfinite(least):
        drawn.plot(least, shares.iloc[0, 0], "D", color=style.RED, label="Least that ends there")
    drawn.set(
        title=f"In '{style.label(state)}'", xlabel="Budget a year", ylabel="Share of the stock"
    )
    drawn.set_ylim(bottom=0)
    style.percent_ticks(drawn.yaxis)
    money_ticks(drawn.xaxis)
    return finished(drawn, ax is None)


def cost_curve(plan: Plan, ax: Axes | None = None) -> Axes:
    """The expected life-cycle cost of the stock under each steady budget."""
    drawn = style.axes(ax)
    drawn.plot(plan.budget_curve.groupby("budget")["cost"].first(), "o-", markersize=4)
    drawn.set(title="Life-cycle cost", xlabel="Budget a year", ylabel="Work and states, discounted")
    drawn.set_ylim(bottom=0)
    money_ticks(drawn.xaxis)
    money_ticks(drawn.yaxis)
    return drawn


def money_ticks(axis: Axis) -> None:
    """Short labels for large amounts, such as 20k, 3M and 1.5bn."""

    def short(amount: float, _: object) -> str:
        for unit, suffix in (1e9, "bn"), (1e6, "M"), (1e3, "k"):
            if abs(amount) >= unit:
                return f"{amount / unit:,g}{suffix}"
        return f"{amount:g}"

    axis.set_major_formatter(short)


def _state(plan: Plan, state: str | None) -> str:
    return plan.states[-1] if state is None else chosen(state, plan.states, "state")


def _band(ax: Axes, years: Any, lower: Any, upper: Any, **look: Any) -> None:
    shade: dict[str, Any] = {"color": style.BLUE, "alpha": style.BAND_OPACITY, "linewidth": 0}
    ax.fill_between(years, lower, upper, label="90% range", **shade, **look)
