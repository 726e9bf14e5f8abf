"""A plan's report: what the budget buys, the first year's work, and what other budgets buy."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import pandas as pd

from dbn.planning import Plan
from lifecurve.formatting import counted, money, share, year_name
from lifecurve.plots import plan as plots
from lifecurve.plots import style
from lifecurve.results import Block, Figure, KeyFigures, Notes, Results, Section, Table, Text
from lifecurve.sections.planning import plan_methods, plan_policies

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas


def describe(plan: Plan, labels: Mapping[str, str], notes: Mapping[str, Sequence[str]]) -> Results:
    """The report on a plan.

    labels: what the report calls each state. notes: on the fit that the study came from.
    """
    worst = labels[plan.states[-1]]
    tables = {
        "programme": plan.programme,
        "policy": plan.policy,
        "intervals": plan.intervals,
        "spending": plan.spending,
        "condition": plan.condition,
        "strategies": plan.strategies,
        "budget_curve": plan.budget_curve,
        "steady_budgets": plan.steady_budgets,
        "unaffordable": plan.unaffordable if len(plan.unaffordable) else None,
    }
    headline = f"{_what_it_buys(plan, worst)}; {_what_it_takes(plan)}."
    assumed: list[Block] = [Notes(plan.assumptions)]
    if fitted := [*notes["backtest"], *notes["doubt"]]:
        assumed += [
            Text("The rates of wear come from a fit, of which this is known:"),
            Notes(fitted),
        ]
    sections = [
        Section("What the budget buys", _outlook(plan, headline, worst), answer=True),
        Section(f"Work in {_first(plan)}", _work(plan, labels), answer=True),
        Section("Other budgets", _other_budgets(plan, worst), answer=True),
        plan_policies.describe(plan, labels),
        Section("What this plan assumes", assumed),
    ]
    facts = {
        "lower_bound": plan.lower_bound,
        "expected_cost": plan.expected_cost,
        "std_error": plan.std_error,
        "worst_first": plan.worst_first,
        "do_nothing": plan.strategies.set_index("strategy")["cost"]["do_nothing"],
        "steady_budgets": _least(plan).to_dict(),
        "assumptions": plan.assumptions,
    }
    written = {name: table for name, table in tables.items() if table is not None}
    summary = [headline, _first_work(plan), _cost(plan)]
    if plan.spending["budget"].isna().all():
        summary.append("To plan within a budget, fill in the sheet 'budgets' or use --budget.")
    return Results(written, sections, facts, plan_methods.describe(plan), summary=summary)


def _worst_shares(plan: Plan) -> pd.Series:
    """Under the programme, by year."""
    rows = plan.condition[plan.condition["strategy"] == "programme"]
    return rows.groupby("year")["share"].last()


def _least(plan: Plan) -> pd.Series:
    return plan.steady_budgets.set_index("target")["budget"]


def _first(plan: Plan) -> str:
    return year_name(plan.condition["year"].iloc[0])


def _last(plan: Plan) -> str:
    return year_name(plan.condition["year"].iloc[-1])


def _what_it_buys(plan: Plan, worst: str) -> str:
    budgets, shares = plan.spending["budget"], _worst_shares(plan)
    if budgets.isna().all():
        subject = f"With no budget set, work for about {money(plan.need, 2)} a year on average"
    elif budgets.nunique(dropna=False) == 1:
        subject = f"A budget of {money(budgets[0])} a year"
    else:
        subject = f"A budget of {money(budgets.min())} to {money(budgets.max())} a year"
    today, end, peak = shares.iloc[0], shares.iloc[-1], ""
    if shares.max() > 1.2 * max(today, end) + 0.002:
        peak = f", after a peak of {share(shares.max())} in {year_name(shares.idxmax())}"
    return (
        f"{subject} is expected to take the share of the stock in '{worst}' from {share(today)} "
        f"today to {share(end)} in {_last(plan)}{peak}"
    )


def _what_it_takes(plan: Plan) -> str:
    at_end, always = _least(plan)[["at_end", "every_year"]]
    if always == 0:
        return "today's share holds without any budget"
    if math.isnan(at_end):
        return "no budget holds today's share, since only work that is worth its cost is done"
    how = " if the worst go first" if plan.steady_budgets["strategy"][1] == "worst_first" else ""
    if always <= 1.15 * at_end:
        return f"holding today's share takes about {money(always, 2)} a year{how}"
    ending = f"ending at today's share takes about {money(at_end, 2)} a year"
    if math.isnan(always):
        return f"{ending}, and no budget holds it in every year"
    return f"{ending}, and never passing it {money(always, 2)}{how}"


def _first_work(plan: Plan) -> str:
    totals = plan.programme.groupby("action", sort=False)["cost"].agg(["size", "sum"])
    parts = [
        f"'{name}' on {counted(n, 'asset')} for {money(cost)}"
        for name, n, cost in totals.itertuples()
    ]
    if not parts:
        return f"No work is both worth doing and within the budget in {_first(plan)}."
    return f"The work for {_first(plan)} is {'; '.join(parts)}."


def _cost(plan: Plan) -> str:
    saving = 1 - plan.expected_cost / (plan.worst_first or math.nan)
    compared = f"{share(saving)} less than" if saving >= 5e-4 else "the same as"
    text = (
        f"Work and states together are expected to cost {money(plan.expected_cost)}, discounted: "
        f"{compared} under worst-first."
    )
    if plan.accuracy.rule == "exact" and plan.accuracy.draws == 1:
        return f"{text} No programme within the budget costs less."
    return f"{text} That is {plan.gap:.2%} above a lower bound that no programme can beat."


def _outlook(plan: Plan, headline: str, worst: str) -> list[Block]:
    rows, due = plan.strategies.set_index("strategy"), plan.spending["due"]
    ours, work = rows.loc["programme"], plan.programme
    span = f"90% range {share(ours['5%'])} to {share(ours['95%'])}"
    figures = [
        (money(work["cost"].sum()), f"for work on {counted(len(work), 'asset')} in {_first(plan)}"),
        (money(due.iloc[0]), "of work is worth doing today, if money is no object"),
        (share(ours["worst_share"]), f"in '{worst}' in {_last(plan)}; {span}"),
        (share(rows["worst_share"]["do_nothing"]), f"in '{worst}' by then if nothing is done"),
    ]

    def draw(canvas: Canvas) -> None:
        left, right = style.panels(canvas, 2, 2)
        plots.planned_condition(plan, ax=left).set_title(style.label(f"In '{worst}'"))
        plots.planned_spending(plan, right)
        for ax in left, right:
            ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=3)

    reading = (
        "Shares are of the stock's size, before each year's work. The programme seeks the least "
        "cost, not the fewest poor assets: it may leave some waiting while it prevents others."
    )
    backlog = f"The backlog in the last budget year is expected to be {money(due.iloc[-1], 2)}."
    return [
        Text(headline, verdict=True),
        KeyFigures(figures),
        Text(
            "This rests on the study's costs and rates of wear, and on knowing each asset's state "
            "when a year's work is chosen. The other assumptions are listed below."
        ),
        Figure("plan", reading, draw, (9.0, 3.7)),
        Text(f"{_cost(plan)} {backlog}"),
        _strategies(plan, worst),
    ]


def _strategies(plan: Plan, worst: str) -> Table:
    rows = plan.strategies.set_index("strategy")
    rows = rows.loc[[name for name in plots.STRATEGIES if name in rows.index]]
    amounts = {
        "spending": "Spending a year",
        "state_costs": f"Cost of the states to {_last(plan)}",
        "cost": "Life-cycle cost",
    }
    table = rows[[*amounts]].map(lambda amount: float(f"{amount:.3g}")).rename(columns=amounts)
    table.insert(0, "Strategy", rows.index.map(plots.STRATEGIES))
    table[f"In '{worst}' by then"] = [
        f"{share(mean)} ({share(low)} to {share(high)})"
        for mean, low, high in rows[["worst_share", "5%", "95%"]].to_numpy()
    ]
    caption = "Worst first gives each asset its class's best action, from the worst state up."
    if "as_before" in rows.index:
        caption += " The study does not say what repairs as before cost, so they have no price."
    formats = dict.fromkeys(amounts.values(), ",.15g")
    return Table(table, f"{caption} In brackets is the 90% range.", formats)


def _money_format(largest: float) -> str:
    return ",.0f" if largest >= 1000 else ".1f" if largest >= 10 else ".3g"


def _work(plan: Plan, labels: Mapping[str, str]) -> list[Block]:
    work = plan.programme
    blocks: list[Block] = [Text(_first_work(plan))]
    if len(work):
        shown = work.assign(state=work["state"].map(labels))
        idle = [name for name in ("class", "size") if shown[name].nunique() == 1 < len(shown)]
        idle += ["probability"] if (shown["probability"] > 0.999).all() else []
        names = ["asset", "action", "class", "state", "probability", "size", "cost", "saving"]
        shown = shown[[name for name in names if name not in idle]].rename(columns=str.capitalize)
        caption = (
            "In order of saving per unit of money. The saving is on leaving the asset until next "
            "year, net of the work, with later money valued by how scarce it is. Later years' "
            "work depends on what is found."
        )
        formats = dict.fromkeys(["Cost", "Saving"], _money_format(work["cost"].max()))
        formats |= {"Chance of that state": ".0%", "Size": ",.10g"}
        shown = shown.rename(columns={"Probability": "Chance of that state"})
        blocks.append(Table(shown, caption, formats, shown=15, searchable=True))
    if (expected := plan.spending["expected"][0]) > 1.1 * work["cost"].sum():
        doubt = "Some assets may be worse than their likeliest state. Once all are inspected"
        blocks.append(Text(f"{doubt}, the year's work is expected to cost {money(expected)}."))
    if len(beyond := plan.unaffordable) and plan.spending["budget"].any():
        caption = "Work that no year's budget can pay for. The plan does without it."
        formats = {"Cost": _money_format(beyond["cost"].max())}
        blocks.append(Table(beyond.rename(columns=str.capitalize), caption, formats, shown=10))
    return blocks


def _other_budgets(plan: Plan, worst: str) -> list[Block]:
    today, rows = share(_worst_shares(plan).iloc[0]), []
    for target, level, strategy, budget, lower, upper in plan.steady_budgets.itertuples(False):
        aim = {
            "at_end": f"At most today's {today} in '{worst}' in {_last(plan)}",
            "every_year": "At most that in every year",
            "indicator": f"The indicator more likely than not '{level}' in {_last(plan)}",
        }[target]
        if math.isnan(budget):
            rows.append((aim, "None is enough", "", ""))
            continue
        top = f"to {money(upper)}" if math.isfinite(upper) else "or more"
        doubt = f"{money(lower)} {top}" if budget else ""
        rows.append((aim, money(budget), doubt, plots.STRATEGIES[strategy]))
    least = pd.DataFrame(rows, columns=["Aim", "Budget a year", "Could be", "Spent as"])
    caption = "The least steady budget for each aim, and how closely the simulations fix it."

    def draw(canvas: Canvas) -> None:
        left, right = style.panels(canvas, 2, 2)
        plots.budget_curve(plan, ax=left).set_title(style.label(f"In '{worst}'"))
        left.legend(loc="upper right")
        plots.cost_curve(plan, right)

    reading = "Each point is a programme of its own, for a budget that is the same in every year."
    return [Figure("budget_curve", reading, draw, (9.0, 3.3)), Table(least, caption)]
