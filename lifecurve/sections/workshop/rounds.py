"""The report on a later round: what moved, for the pool and for each expert."""

from collections.abc import Iterator

import pandas as pd

from elicit import DecisionMaker, Panel, Rounds
from elicit.kernels.thresholds import NOTABLE_CHANGE, SMALL_SHIFT
from lifecurve.formatting import counted
from lifecurve.plots.sketch import number
from lifecurve.results import Section, Table, Text
from lifecurve.sections.workshop.panel_words import (
    WEIGHTS,
    in_a_sentence,
    middle_name,
    quantiles_text,
    short_titles,
)


def describe(rounds: Rounds, maker: DecisionMaker) -> tuple[Section, str]:
    """The section on the last round, and its verdict. Earlier ones are in the tables."""
    last = maker.panel.rounds
    title = f"What moved in round {last}"
    pool, experts = (table[table["round"] == last] for table in (rounds.pool, rounds.experts))
    if pool.empty:
        verdict = f"In round {last} no expert changed an answer."
        return Section(title, [Text(verdict, verdict=True)]), verdict
    pool = pool.sort_values("shift", key=abs, ascending=False, kind="stable")
    verdict = " ".join(_verdict(pool, experts, maker))
    tables = [_pool_table(pool, maker), _experts_table(experts, maker.panel)]
    return Section(title, [Text(verdict, verdict=True), *tables]), verdict


def _verdict(pool: pd.DataFrame, experts: pd.DataFrame, maker: DecisionMaker) -> Iterator[str]:
    panel, sums = maker.panel, experts.sum(numeric_only=True).astype(int)
    active, middle = (experts["changed"] + experts["added"] > 0).sum(), middle_name(panel)
    added = f" and added {sums['added']:,}" if sums["added"] else ""
    yield (
        f"In round {panel.rounds}, {active} of {counted(len(experts), 'expert')} changed "
        f"{counted(sums['changed'], 'answer')}{added}."
    )
    if moved := sums["towards_panel"] + sums["away_from_panel"]:
        towards = sums["towards_panel"]
        yield f"Of {counted(moved, middle)} that moved, {towards} went towards the panel's."
    largest, level = pool.iloc[0], panel.level_names[panel.middle]
    if abs(largest["shift"]) > 0:
        before, after = (number(largest[f"{when}_{level}"]) for when in ("before", "after"))
        item = in_a_sentence(panel.items[panel.position(largest["item"])])
        yield f"The pooled {middle} moved most for {item}, from {before} to {after}."
        notable = (pool["shift"].abs() > SMALL_SHIFT).sum()
        medians = counted(notable, f"pooled {middle}") if notable else f"No pooled {middle}"
        yield f"{medians} moved by over {SMALL_SHIFT:.0%} of the earlier interval."
    elif largest["shift"] == 0:
        yield f"With {WEIGHTS[maker.name]}, no pooled {middle} moved."
    disputes = pool[["disagreement_before", "disagreement_after"]].dropna()
    if len(disputes):
        before, after = disputes.mean()
        yield f"On these items the mean disagreement went from {before:.2f} to {after:.2f}."


def _pool_table(pool: pd.DataFrame, maker: DecisionMaker) -> Table:
    panel = maker.panel
    table = pd.DataFrame({"Item": pool["item"].map(short_titles(panel))})
    for when, count in {"before": panel.rounds - 1, "after": panel.rounds}.items():
        quantiles = pool[[f"{when}_{level}" for level in panel.level_names]].dropna()
        table[f"Round {count}"] = pd.Series(
            map(quantiles_text, quantiles.to_numpy()), quantiles.index, object
        )
    table["Move"], table["Width"] = pool["shift"], pool["width_ratio"] - 1
    disputes = pool[["disagreement_before", "disagreement_after"]].dropna()
    table["Disagreement"] = pd.Series(
        [f"{before:.2f} to {after:.2f}" for before, after in disputes.to_numpy()],
        disputes.index,
        object,
    )
    table["Changed by"] = pool["experts_changed"]
    caption = (
        f"The pooled quantiles ({', '.join(panel.level_names)}) with {WEIGHTS[maker.name]}. A move "
        f"is that of the {middle_name(panel)}, as a share of the earlier 90% interval with equal "
        "weights, and the width is the change in the range between the outer quantiles."
    )
    formats = {"Move": "+z.0%", "Width": "+z.0%"}
    return Table(table, caption, formats, shown=40, searchable=True)


def _experts_table(experts: pd.DataFrame, panel: Panel) -> Table:
    columns = {
        "Expert": experts["expert"],
        "Answers changed": experts["changed"],
        "Added": experts["added"],
        "Towards the panel": experts["towards_panel"],
        "Away from it": experts["away_from_panel"],
        "Mean move": experts["mean_shift"],
        "Typical width": experts["width_ratio"] - 1,
    }
    if not experts["added"].any():
        del columns["Added"]
    if ((experts["weight_after"] - experts["weight_before"]).abs() > NOTABLE_CHANGE / 10).any():
        columns |= {"Weight before": experts["weight_before"], "Weight": experts["weight_after"]}
    caption = (
        "What each expert did with the answers that they changed. Moving towards the panel is no "
        f"sign of being right. An expert who returned nothing keeps the answers of round "
        f"{panel.rounds - 1}."
    )
    formats = {
        "Mean move": ".0%",
        "Typical width": "+z.0%",
        "Weight before": ".1%",
        "Weight": ".1%",
    }
    return Table(pd.DataFrame(columns), caption, formats, shown=len(experts))
