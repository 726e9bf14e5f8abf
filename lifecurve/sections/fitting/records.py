"""What became of the records in a fit, and which assets make up the stock."""

from collections.abc import Mapping, Sequence

import pandas as pd

from lifecurve.results import Block, Results, Section, Table, Text
from markov.fitting.inputs.pairs import Use
from questionnaires.records.agency.editions import REPEATED, REVISED
from questionnaires.records.histories import CLASS_CHANGED, REBUILT
from questionnaires.records.inspections import BUILD_YEAR, NO_INSPECTION
from questionnaires.records.stock import Stock
from questionnaires.records.times import are_calendar_years

_MEANINGS = {
    Use.PAIRED.label: "Used, with the asset's previous record.",
    Use.FIRST.label: "Used as the start of the asset's history.",
    Use.REPAIR.label: "A recorded repair. The history restarts here.",
    Use.UNRECORDED_REPAIR.label: "Better than the chain allows. The history restarts here.",
    Use.ALONE.label: "Left out: there is no other record to pair it with.",
    Use.DUPLICATE.label: "Left out: it repeats another record.",
    Use.CONFLICTING.label: "Left out: another record gives another state at the same time.",
    Use.IGNORED.label: "Left out: its rating is one of those to ignore.",
    Use.BLANK.label: "Left out: its asset, time, rating or class is blank.",
    "blank covariate": "Left out: a covariate is blank.",
    BUILD_YEAR: "Added: the asset was in the best state when it was built.",
    REBUILT: "The first record after a rebuilding. The history restarts here.",
    CLASS_CHANGED: "The first record in another class. The history restarts here.",
    NO_INSPECTION: "An empty cell in a year's column.",
    REPEATED: "Left out: an earlier edition lists the same inspection.",
    REVISED: "Left out: a later edition gives this inspection another rating.",
}


def describe(account: pd.DataFrame, set_aside: pd.DataFrame, remarks: Sequence[str]) -> Results:
    """The arguments are as `Inspections` gives them."""
    meanings = account["use"].map(_MEANINGS).fillna("Not about condition, so no part of a fit.")
    account = account.assign(meaning=meanings)
    caption = (
        f"All {account['records'].sum():,} records. set_aside.csv gives the cell of each one that "
        "was left out or taken for an unrecorded repair."
    )
    blocks: list[Block] = [Text(" ".join(remarks))] if remarks else []
    blocks.append(Table(account.rename(columns=str.capitalize), caption, {"Records": ","}))
    summary = list(remarks)
    if count := len(set_aside):
        summary.append(f"Records left out or taken for repairs: {count:,}, in set_aside.csv.")
    return Results(
        tables={"record_counts": account, "set_aside": set_aside},
        sections=[Section("What became of the records", blocks)],
        facts={"records": dict(zip(account["use"], account["records"], strict=True))},
        summary=summary,
    )


def describe_stock(stock: Stock, labels: Mapping[str, str]) -> Results:
    """The assets of the new study, and those that it leaves out."""
    kept, left_out = stock.assets[stock.assets["reason"].isna()], stock.left_out
    worst = stock.states[-1]
    line = (
        f"Assets in the stock: {len(kept):,}, with {(kept['last_state'] == worst).sum():,} last "
        f"rated '{labels.get(worst, worst)}'."
    )
    years = kept["last_inspected"] // 1
    latest = kept["last_state"][years == years.max()]
    if len(latest) < len(kept) and are_calendar_years(years.dropna()):
        count = (latest == worst).sum()
        line += f" Of the {len(latest):,} rated in {years.max():g}, {count:,} had that rating."
    blocks: list[Block] = [Text(line), *map(Text, stock.notes())]
    if len(left_out):
        line += f" Left out: {len(left_out):,}, in left_out.csv."
        shown = left_out.assign(last_state=left_out["last_state"].astype(object).replace(labels))
        shown = shown.rename(columns=lambda name: name.replace("_", " ").capitalize())
        caption = "The assets that the new study leaves out. left_out.csv has them all."
        blocks.append(Table(shown, caption, {"Last inspected": ".6g"}, 10, searchable=True))
    return Results(
        tables={"left_out": left_out},
        sections=[Section("The stock", blocks)],
        facts={"assets": len(kept), "left_out": left_out["reason"].value_counts().to_dict()},
        summary=[line],
    )
