"""Sketches of the answers to one item, of one expert's answers, and pages of such sketches."""

import math
import textwrap
from collections.abc import Sequence

import numpy as np

from elicit import DecisionMaker, Item, Panel
from elicit.arrays import FloatArray
from elicit.kernels.ranges import knot_probabilities
from elicit.kernels.thresholds import NOTABLE_WEIGHT
from lifecurve.plots.sketch import PAGE, Axis, Dot, Label, Line, Sketch, name_rows
from lifecurve.plots.style import BLUE, GREY, INK, ORANGE, PALE, RED, WASH
from lifecurve.results import Card

WIDTH, ROW, BELOW = 280, 13, 20
FAINT = "#b4bcc5"
# A page of sketches, as it is saved.
COLUMNS, TITLE_LINES, LINE = 4, 4, 15


def answers_to(panel: Panel, column: int) -> FloatArray:
    """(experts, levels); NaN for no answer."""
    return np.where(panel.answered[:, column, None], panel.answers[:, column], np.nan)


def changed_answers(panel: Panel, column: int) -> FloatArray:
    """(experts, levels): the answers of the round before; NaN for those that still hold."""
    latest = panel.answers[:, column]
    earlier = panel.earlier_answers[-1, :, column] if panel.rounds > 1 else latest
    is_changed = (earlier != latest).any(axis=-1) & ~np.isnan(earlier).any(axis=-1)
    return np.where(is_changed[:, None], earlier, np.nan)


def carry_the_pool(maker: DecisionMaker, column: int) -> list[int]:
    """The rows of the experts with a notable weight on an item, unless all who answered have."""
    is_notable = maker.item_weights.to_numpy()[:, column] >= NOTABLE_WEIGHT
    is_selective = (is_notable != maker.panel.answered[:, column]).any()
    return np.flatnonzero(is_notable & is_selective).tolist()


def range_rows(makers: Sequence[DecisionMaker], column: int) -> tuple[FloatArray, list[str]]:
    """The experts' quantiles and then the decision makers', and a colour for each."""
    panel = makers[0].panel
    item, answers = panel.items[column], answers_to(panel, column)
    absent = np.full(len(panel.levels), np.nan)
    pooled = [maker[item.id].ppf(panel.levels) if item.id in maker else absent for maker in makers]
    return np.concatenate([answers, pooled]), [
        *_colours(answers, item.realization),
        *[INK] * len(makers),
    ]


def expert_curves(maker: DecisionMaker, column: int) -> tuple[FloatArray, FloatArray]:
    """Each expert's knots (experts, points), and the distribution function there."""
    panel = maker.panel
    low, high = maker[panel.items[column].id].support()
    given = panel.answers[panel.answered[:, column], column]
    knots = np.pad(given, [(0, 0), (1, 1)], constant_values=(low, high))
    return knots, knot_probabilities(np.array(panel.levels))


def range_graph(makers: Sequence[DecisionMaker], column: int) -> Sketch:
    """A row an expert and a decision maker. An answer of the round before lies above it in grey."""
    panel = makers[0].panel
    item, (quantiles, colours) = panel.items[column], range_rows(makers, column)
    earlier = changed_answers(panel, column)
    row = ROW if np.isnan(earlier).all() else ROW + 4
    heights = row * (np.arange(len(quantiles)) + 0.8)
    bottom = heights[-1] + row / 2 + 1
    sketch = Sketch(WIDTH, bottom + BELOW)
    names = [*panel.experts, "pooled", *(maker.name for maker in makers[1:])]
    left = name_rows(sketch, names, heights.tolist(), 12, carry_the_pool(makers[0], column))
    shown = np.append(np.append(quantiles, earlier), np.array(item.realization, float))
    axis = Axis.around(shown, left, WIDTH - 4, item.scale == "log")
    pooled = row * len(makers) + 1
    sketch.across(left, axis.right, bottom - pooled / 2, WASH, pooled)
    axis.draw(sketch, 2, bottom, axis.ticks())
    if item.realization is not None:
        sketch.down(axis(item.realization), 0, bottom, RED, 1.5)
    for y, points in zip(heights - 5.5, axis(earlier), strict=False):
        if not math.isnan(sum(points)):
            sketch.across(points[0], points[-1], y, FAINT, 1.5)
            sketch.add(Dot(points[panel.middle], y, FAINT, 2.2))
    _draw_ranges(sketch, axis(quantiles), heights.tolist(), colours, panel.middle)
    return sketch


def pooled_distribution(maker: DecisionMaker, column: int) -> Sketch:
    """The decision maker's distribution function, over those of the experts."""
    item, (knots, probabilities) = maker.panel.items[column], expert_curves(maker, column)
    pooled, top, bottom = maker[item.id], 7, 107
    sketch = Sketch(WIDTH, bottom + BELOW)
    left = name_rows(sketch, ["100%", "50%", "0%"], [top, (top + bottom) / 2, bottom], most=4)
    axis = Axis.around(pooled.support(), left, WIDTH - 4, item.scale == "log")
    axis.draw(sketch, top, bottom, axis.ticks())
    sketch.across(left, axis.right, (top + bottom) / 2, PALE)
    curves = [(each, probabilities, FAINT, 0.8) for each in knots]
    for values, chances, colour, width in [
        *curves,
        (pooled.values, pooled.probabilities, BLUE, 2.5),
    ]:
        heights = (bottom - chances * (bottom - top)).tolist()
        sketch.add(Line([*zip(axis(values), heights, strict=True)], colour, width))
    return sketch


def expert_answers(panel: Panel, row: int, names: Sequence[str]) -> Sketch:
    """An expert's answers to the seed items, each scaled to its own width, and the truth.

    A realization further than one and a half widths outside is drawn at that distance.
    """
    columns = np.flatnonzero(panel.is_seed & panel.answered[row])
    points = np.array([_with_truth(panel.items[at], panel.answers[row, at]) for at in columns])
    points -= points[:, :1]
    points /= np.maximum(points[:, -2:-1], 1e-9 * np.abs(points[:, -1:]) + 1e-300)
    quantiles, truth = points[:, :-1], points[:, -1].clip(-1.5, 2.5)
    heights = (17 * (np.arange(len(columns)) + 0.6)).tolist()
    sketch = Sketch(PAGE, heights[-1] + 10 + BELOW)
    left = name_rows(sketch, [names[at] for at in columns.tolist()], heights, most=60)
    axis, levels = Axis(-1.6, 2.6, left, PAGE - 20), panel.level_names
    ticks = {-1.5: "far below", 0: f"your {levels[0]}", 1: f"your {levels[-1]}", 2.5: "far above"}
    axis.draw(sketch, 0, heights[-1] + 10, ticks)
    _draw_ranges(sketch, axis(quantiles), heights, _colours(quantiles, truth), panel.middle)
    sketch.add(*(Dot(x, y, RED, 3.8) for x, y in zip(axis(truth), heights, strict=True)))
    return sketch


def page(cards: Sequence[Card]) -> Sketch:
    """Cards in rows, each under its title and its note."""
    sheet = Sketch(COLUMNS * (WIDTH + 20), 10)
    for first in range(0, len(cards), COLUMNS):
        row = cards[first : first + COLUMNS]
        titles = [textwrap.wrap(c.title, 42, max_lines=TITLE_LINES, placeholder="…") for c in row]
        notes = [textwrap.wrap(card.note, 47, max_lines=2, placeholder="…") for card in row]
        sketches = [card.draw() for card in row]
        top = sheet.height + LINE * max(len(t) + len(n) for t, n in zip(titles, notes, strict=True))
        for at, sketch in enumerate(sketches):
            left, lines = 10 + at * (WIDTH + 20), [*titles[at], *notes[at]]
            for count, text in enumerate(lines):
                is_title, y = count < len(titles[at]), top - LINE * (len(lines) - count - 0.5)
                sheet.add(Label(left, y, text, "start", INK if is_title else GREY, 11, is_title))
            sheet.place(sketch, left, top + 3)
        sheet.height = top + max(sketch.height for sketch in sketches) + 20
    return sheet


def _with_truth(item: Item, answer: FloatArray) -> FloatArray:
    return item.to_scale(np.append(answer, np.array(item.realization, float)))


def _colours(quantiles: FloatArray, truth: float | FloatArray | None) -> list[str]:
    """Orange where the range misses the truth."""
    values = np.array(truth, dtype=float)
    missed = (values <= quantiles[:, 0]) | (values > quantiles[:, -1])
    return [ORANGE if misses else BLUE for misses in missed]


def _draw_ranges(
    sketch: Sketch,
    rows: Sequence[Sequence[float]],
    heights: Sequence[float],
    colours: Sequence[str],
    middle: int,
) -> None:
    """For each row of pixels: nested intervals, and a dot at the middle level."""
    for points, y, colour in zip(rows, heights, colours, strict=True):
        if not math.isnan(points[0]):
            depths = len(points) // 2
            for depth in range(depths):
                sketch.across(points[depth], points[-1 - depth], y, colour, 2 + 5 * depth / depths)
            sketch.add(Dot(points[middle], y, colour, is_hollow=True))
