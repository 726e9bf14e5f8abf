"""The part of a plan's report on each class: what to do in each state, and when to look again."""

from collections.abc import Mapping

import pandas as pd

from dbn.planning import Plan
from lifecurve.results import Block, Section, Table, Text


def describe(plan: Plan, labels: Mapping[str, str]) -> Section:
    policy, intervals = plan.policy, plan.intervals
    named = {"Class": policy["class"], "State": policy["state"].map(labels)}
    costs = ",.0f" if policy["cost"].max() >= 200 else ".4g"
    table = pd.DataFrame(
        named | {"Best action": policy["action"], "Life-cycle cost": policy["cost"]}
    )
    if plan.accuracy.draws > 1:
        ends = policy[["p05", "p95"]].to_numpy()
        table["90% range"] = [f"{low:{costs}} to {high:{costs}}" for low, high in ends]
    caption = (
        "If the state is known every year, and money is no object. Costs are for a unit of size."
    )
    blocks: list[Block] = [Table(table, caption, {"Life-cycle cost": costs}, 40, searchable=True)]
    if intervals is None:
        how = (
            "Set 'inspection_cost', for a unit of size, to get the best years between inspections."
        )
        return Section("What to do in each state", [*blocks, Text(how)])
    money_columns = {
        "Life-cycle cost": intervals["cost"],
        "Its cost": intervals["fixed_cost"],
        "Worth of monitoring": intervals["monitoring_worth"],
    }
    table = pd.DataFrame(
        named
        | {"Action": intervals["action"], "Next in (years)": intervals["interval"]}
        | money_columns
    )
    table.insert(5, "Best fixed interval", intervals["fixed_interval"])
    caption = (
        "If the state is seen only at inspections, which are paid for. The worth of monitoring is "
        "what knowing the state every year for nothing would save: no sensor is worth more."
    )
    formats = dict.fromkeys(money_columns, costs)
    blocks += [Text(_intervals(plan, intervals)), Table(table, caption, formats, 40, True)]
    return Section("What to do in each state, and when to inspect", blocks)


def _intervals(plan: Plan, intervals: pd.DataFrame) -> str:
    shortest, longest = intervals["interval"].agg(["min", "max"])
    span = f"{shortest} to {longest} years" if shortest < longest else f"{longest} years"
    text = f"The next inspection is best made after {span}, by the state that was found."
    if longest == 1:
        text = "It is best to inspect every year."
    if longest == plan.longest_interval > 1:
        text += f" The setting 'longest_interval' allows no more than {longest}."
    return f"{text} These intervals weigh costs alone: a rule for safety may ask for shorter ones."
