"""The report on a panel's items: everyone's ranges, the pooled answers, and their totals."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from elicit import DecisionMaker, Item, Panel, Scoreboard
from elicit.kernels.thresholds import LARGE_MISFIT
from lifecurve.formatting import counted
from lifecurve.plots import ranges
from lifecurve.plots.sketch import Sketch, number
from lifecurve.results import Block, Card, Graphs, Section, Table, Text
from lifecurve.sections.workshop.panel_words import (
    WEIGHTS,
    in_a_sentence,
    middle_name,
    quantiles_text,
    short_titles,
    title,
)

# Of experts times items. Past this, a browser is slow to open the report.
MOST_RANGES = 40_000


class Saved(NamedTuple):
    """At most how many items are in the PNG files of each kind. The report draws all ranges."""

    seed_ranges: int
    target_ranges: int
    disputed_ranges: int
    distributions: int


BRIEF, FULL = Saved(24, 0, 0, 4), Saved(48, 96, 12, 48)


def describe(board: Scoreboard, disagreement: pd.DataFrame, saved: Saved) -> list[Section]:
    makers = list({board.in_use.name: board.in_use, "equal": board.makers["equal"]}.values())
    panel = board.panel
    targets = disagreement[disagreement["item"].isin(np.array(panel.item_ids)[~panel.is_seed])]
    sections = [
        Section("Seed items", _seed_items(makers, saved)),
        Section("Target items", _target_items(makers, targets, saved)),
        Section("Pooled answers", _pooled_answers(board.in_use, targets, saved)),
        Section("Questions with a total", _totals(board.in_use)),
    ]
    return [section for section in sections if section.blocks]


def _seed_items(makers: Sequence[DecisionMaker], saved: Saved) -> list[Block]:
    panel = makers[0].panel
    seeds = np.flatnonzero(panel.is_seed & panel.answered.any(axis=0)).tolist()
    cards = [_range_card(makers, column) for column in seeds[: _most_drawn(panel)]]
    reading = (
        f"{_reading(makers, seeds)} The red line is the true value, and an orange range misses it."
    )
    if len(cards) < len(seeds):
        reading += f" The first {len(cards)} of {len(seeds)} seed items are drawn."
    files = _pages("seed_ranges", cards[: saved.seed_ranges], _range_rows(makers))
    return [Graphs(reading, cards, files)] if cards else []


def _target_items(
    makers: Sequence[DecisionMaker], targets: pd.DataFrame, saved: Saved
) -> list[Block]:
    """The target items, for the report.

    targets: their disagreement, most disputed first.
    """
    panel, rows = makers[0].panel, _range_rows(makers)
    answered = targets.index[targets["answers"] > 0]
    position = {item: column for column, item in enumerate(panel.item_ids)}
    drawn = [position[item] for item in targets["item"][answered[: _most_drawn(panel)]]]
    cards = {column: _range_card(makers, column) for column in drawn}
    if not cards:
        return []
    blocks: list[Block] = []
    if disputed := targets.dropna(subset="disagreement")["item"][:3].tolist():
        names = ", ".join(in_a_sentence(panel.items[position[item]]) for item in disputed)
        blocks.append(Text(f"The experts disagree most on {names}: the first to discuss again."))
    reading = _reading(makers, drawn)
    if len(cards) < len(answered):
        reading += f" The {len(cards)} most disputed of {len(answered)} target items are drawn."
    in_order = [cards[column] for column in sorted(cards)]
    pooled = [card for column, card in cards.items() if panel.items[column].id in makers[0]]
    files = _pages("target_ranges", in_order[: saved.target_ranges], rows)
    files |= _pages("disputed_ranges", pooled[: saved.disputed_ranges], rows)
    return [*blocks, Graphs(reading, in_order, files)]


def _pooled_answers(maker: DecisionMaker, targets: pd.DataFrame, saved: Saved) -> list[Block]:
    if targets.empty:
        return []
    panel, targets = maker.panel, targets.set_index("item")
    items = {item.id: item for item in panel.items}
    table = maker.quantiles.set_index("item").loc[targets.index]
    table.insert(0, "Unit", [items[item].unit for item in table.index])
    table = table.loc[:, table.ne("").any()]
    table[f"Lowest {middle_name(panel)}"] = targets["lowest"]
    table[f"Highest {middle_name(panel)}"] = targets["highest"]
    table["Disagreement"] = targets["disagreement"]
    caption = (
        f"The target items' quantiles with {WEIGHTS[maker.name]}, and the span of the experts' "
        "own answers. Disagreement runs from 0, where all say the same, to 1, where no two overlap."
    )
    if saved == FULL:
        fits = maker.parametric.set_index("item").reindex(table.index)
        table["Nearest family"], table["Misfit"] = fits["distribution"].fillna(""), fits["misfit"]
        caption += (
            " The misfit is the most by which a chance under the nearest common distribution is "
            f"off; past {LARGE_MISFIT}, give other programs distributions.csv or samples, and not "
            "parametric.csv."
        )
    shown = table.rename(index=short_titles(panel)).reset_index(names="Item")
    formats = {"Disagreement": ".2f", "Misfit": ".2f"}
    blocks: list[Block] = [Table(shown, caption, formats, 60 if saved == FULL else 10, True)]
    cards = [
        Card(
            title(items[item]),
            _note(items[item]),
            cache(partial(ranges.pooled_distribution, maker, panel.position(item))),
        )
        for item in [item for item in targets.index if item in maker][: saved.distributions]
    ]
    reading = (
        f"The chance that the true value is lower, pooled with {WEIGHTS[maker.name]} (blue) and "
        f"for each expert (grey): {len(cards)} of {counted(len(targets), 'target item')}, the most "
        "disputed first."
    )
    if cards:
        blocks.append(Graphs(reading, cards, _pages("pooled_distributions", cards, rows=5)))
    return blocks


def _totals(maker: DecisionMaker) -> list[Block]:
    if not maker.panel.totals or maker.totals.empty:
        return []
    totals = maker.totals
    sums = totals.groupby("group", sort=False).agg(
        {"total": "first", "median_alone": "sum", "mean_alone": "sum"}
    )
    text = " ".join(
        f"The pooled medians of '{name}' sum to {number(medians)} and the means to "
        f"{number(means)}, for a total of {total:g}."
        for name, total, medians, means in sums.itertuples()
    )
    table = totals[["group", "item", "median_alone", "5%", "50%", "95%", "mean"]].set_axis(
        ["Total", "Item", "Median alone", "5%", "50%", "95%", "Mean"], axis="columns"
    )
    caption = (
        "The parts when they are drawn together, so that every draw sums to the total. Medians "
        "need not add up even for one expert, but means must."
    )
    table["Item"] = table["Item"].map(short_titles(maker.panel))
    return [Text(text), Table(table, caption, shown=len(table))]


def _reading(makers: Sequence[DecisionMaker], columns: Sequence[int]) -> str:
    panel = makers[0].panel
    reading = (
        f"Each line runs from an expert's {panel.level_names[0]} to their {panel.level_names[-1]} "
        f"quantile, with a dot at the {middle_name(panel)}. Below them in black is the pool, with "
        f"{' and with '.join(WEIGHTS[maker.name] for maker in makers)}. "
        "Click a graph to enlarge it."
    )
    if any(ranges.carry_the_pool(makers[0], column) for column in columns):
        reading += " The experts whose weight makes up the pool are in bold."
    if any(not np.isnan(ranges.changed_answers(panel, column)).all() for column in columns):
        reading += f" A grey line is the answer of round {panel.rounds - 1}, where it was changed."
    return reading


def _range_card(makers: Sequence[DecisionMaker], column: int) -> Card:
    panel = makers[0].panel
    item = panel.items[column]
    outcome = "no pooled answer"
    if item.realization is not None:
        outcome = f"true value {item.realization:.10g}"
    elif item.id in makers[0]:
        outcome = f"pooled {quantiles_text(makers[0][item.id].ppf(panel.levels))}"
    draw = cache(partial(ranges.range_graph, makers, column))
    return Card(title(item), _note(item, outcome), draw)


def _note(item: Item, outcome: str = "") -> str:
    parts = [
        item.id if item.question else "",
        item.unit,
        "log scale" if item.scale == "log" else "",
    ]
    return ", ".join(filter(None, [*parts, outcome]))


def _most_drawn(panel: Panel) -> int:
    return max(MOST_RANGES // len(panel.experts), 48)


def _range_rows(makers: Sequence[DecisionMaker]) -> int:
    """How many rows of range graphs go into one file. The files' names follow from this."""
    return max(1, int(10.5 // (0.72 + 0.135 * (len(makers[0].panel.experts) + len(makers)))))


def _pages(name: str, cards: Sequence[Card], rows: int) -> dict[str, Callable[[], Sketch]]:
    size = rows * ranges.COLUMNS
    pages = [cards[start : start + size] for start in range(0, len(cards), size)]
    return {
        f"{name}_{count}" if count > 1 else name: partial(ranges.page, page)
        for count, page in enumerate(pages, start=1)
    }
