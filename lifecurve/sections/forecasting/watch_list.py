"""The assets to look at first: those nearest to the worst state, and those that are in it."""

import pandas as pd

from lifecurve.formatting import year_name
from lifecurve.results import Block, Results, Section, Table, Text
from lifecurve.sections.forecasting.case import Case

MOST_SHOWN = 20


def describe(case: Case) -> Results:
    forecast, worst = case.forecast, case.worst_label
    assets = forecast.watch_list.assign(last_state=lambda rows: rows["last_state"].map(case.labels))
    assets = assets.fillna({"last_state": ""})
    has_sizes = assets["size"].nunique() > 1
    start = forecast.model.network.timeline.start
    now, soon = (year_name(year, forecast) for year in (start, start + forecast.within))
    names = {"asset": "Asset"}
    if assets["class"].nunique() > 1:
        names["class"] = "Class"
    if has_sizes:
        names["size"] = "Size"
    if assets["last_inspected"].notna().any():
        names |= {"last_inspected": "Last inspected", "last_state": "Rated"}
    names["worst_at_start"] = f"Chance of '{worst}' in {now}"
    size_format = ",.0f" if assets["size"].median() >= 100 else ",.2f"
    is_dated = (assets["last_inspected"].dropna() % 1 != 0).any()
    formats = {
        "size": size_format,
        "size_at_risk": size_format,
        "last_inspected": ".1f" if is_dated else ".0f",
        "worst_at_start": ".0%",
        "worst_soon": ".0%",
    }

    def table(rows: pd.DataFrame, shown: dict[str, str], caption: str, most: int) -> Table:
        by_header = {shown[name]: form for name, form in formats.items() if name in shown}
        return Table(rows[[*shown]].rename(columns=shown), caption, by_header, most, True)

    is_there = assets["worst_at_start"] >= 0.5
    blocks: list[Block] = []
    summary = []
    if len(coming := assets[~is_there & (assets["size_at_risk"] > 0)]):
        shown = names | {"worst_soon": f"By {soon}"}
        order = "the chance of reaching it"
        if has_sizes:
            shown["size_at_risk"], order = "Size at risk", f"size times {order}"
        summary = [_first(coming, f"{case.label}, it has", f"reaching '{worst}' by {soon}")]
        caption = f"Assets that are probably not '{worst}' yet, ranked by {order} by {soon}."
        blocks += [Text(summary[0], verdict=True), table(coming, shown, caption, MOST_SHOWN)]
    if is_there.any():
        there = assets[is_there].sort_values(["size", "worst_at_start"], ascending=False)
        caption = f"Assets that are probably '{worst}' already"
        caption += ", the largest first." if has_sizes else "."
        blocks.append(table(there, names, caption, MOST_SHOWN // 2))
    sections = [Section("Watch list", blocks, answer=True)] if blocks else []
    return Results({"watch_list": forecast.watch_list}, sections, summary=summary)


def _first(ranked: pd.DataFrame, it_has: str, event: str) -> str:
    first = ranked.iloc[0]
    text = f"The watch list is headed by '{first['asset']}'"
    if first["last_state"]:
        text += f", last rated '{first['last_state']}' in {first['last_inspected'] // 1:.0f}"
    text += f". {it_has} a chance of {first['worst_soon']:.0%} of {event}"
    if ties := (ranked["size_at_risk"] >= first["size_at_risk"] * (1 - 1e-9)).sum() - 1:
        text += f", and nothing in the study sets it apart from {ties:,} more"
    return text + "."
