"""Figures of a fit to inspection records."""

from collections.abc import Hashable, Sequence
from itertools import accumulate

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator, PercentFormatter

from lifecurve.plots.style import BLUE, COLOURS, GREY, axes, label, ordered_colours
from lifecurve.plots.subjects import chosen, finished
from markov.fitting import Fit
from markov.kernels.exponential import exponential


def rates(found: Fit, classes: Sequence[Hashable] = (), ax: Axes | None = None) -> Axes:
    """Each move's rate and its interval, for all classes or these. A rough rate is hollow."""
    known = found.lives["class"].tolist()
    named = [classes] if isinstance(classes, str) else classes
    classes = [chosen(name, known, "class") for name in named] or known
    ax = axes(ax)
    shown = found.rates[found.rates["class"].isin(classes)]
    moves = list(dict.fromkeys(zip(shown["from"], shown["to"], strict=True)))
    for at, name in enumerate(classes):
        part = shown[(shown["class"] == name) & (shown["rate"] > 0)]
        rows = np.array([moves.index(move) for move in zip(part["from"], part["to"], strict=True)])
        height = rows + 0.6 * ((at + 0.5) / len(classes) - 0.5)
        colour = COLOURS[at % len(COLOURS)]
        ax.hlines(height, part["lower"], part["upper"], color=colour)
        faces = ["white" if doubt else colour for doubt in part["doubt"]]
        ax.scatter(part["rate"], height, 26, facecolors=faces, edgecolors=colour, zorder=3)
        ax.plot([], [], "o-", color=colour, markersize=5, label=label(name, 24))
    ax.set_yticks(range(len(moves)), [f"{label(a, 20)} → {label(b, 20)}" for a, b in moves])
    ax.set(xlabel="Rate (moves a year)", ylim=(len(moves) - 0.5, -0.5))
    _log_scale(ax)
    if len(classes) > 1:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def ratios(effects: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """A row for each name, with its ratio and the interval from lower to upper."""
    ax, rows = axes(ax), np.arange(len(effects))
    ax.axvline(1, color=GREY, linewidth=1)
    ax.hlines(rows, effects["lower"], effects["upper"], color=BLUE)
    faces = np.where(effects["lower"].isna(), "white", BLUE)
    ax.scatter(effects["ratio"], rows, 26, facecolors=faces, edgecolors=BLUE, zorder=3)
    ax.set_yticks(rows, [label(name.replace("->", "→"), 60) for name in effects["name"]])
    ax.set(xlabel="Times as fast", ylim=(len(rows) - 0.5, -0.5))
    _log_scale(ax)
    return ax


def _log_scale(ax: Axes) -> None:
    ax.set_xscale("log")
    low, high = ax.get_xlim()
    locator = LogLocator(subs=(1, 2, 5) if high < 1000 * low else (1,))
    ax.xaxis.set_major_locator(MaxNLocator(7) if high < 8 * low else locator)
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    ax.xaxis.set_minor_locator(NullLocator())


def ageing(
    found: Fit, name: Hashable | None = None, years: float = 100, ax: Axes | None = None
) -> Axes:
    """The chance of each state by age, for a new asset of one class that is never repaired.

    With covariates it is a typical asset, and with periods it wears as in the latest.
    """
    found.chain(name)  # Refuses a class in which a move has no rate.
    model, ages = found.model(name), np.linspace(0, years, 201)
    typical = pd.DataFrame({term.covariate: np.nan for term in model.terms}, range(len(ages) - 1))
    typical["age"] = ages[1:] - ages[1] / 2
    moves = model.rates(np.zeros((1, model.dimension)), typical, repairs=False)[0]
    hidden = accumulate(exponential(moves * ages[1]), np.matmul, initial=np.eye(len(moves[0]))[0])
    chances = np.array(list(hidden)) @ np.eye(len(found.states))[model.state_of]
    ax, is_alone = axes(ax), ax is None
    names = [label(state, 24) for state in found.states]
    ax.stackplot(ages, chances.T, labels=names, colors=ordered_colours(len(names)))
    ax.set(xlabel="Age (years)", ylabel="Chance", xlim=(0, years), ylim=(0, 1))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    return finished(ax, is_alone)


def prevalence(found: Fit, name: Hashable | None = None, ax: Axes | None = None) -> Axes:
    """The share of one class's records in each state: observed as dots, expected as lines."""
    name = chosen(name, found.lives["class"], "class")
    ax, is_alone = axes(ax), ax is None
    table = found.prevalence[found.prevalence["class"] == name]
    for state, colour in zip(found.states, ordered_colours(len(found.states)), strict=True):
        part = table[table["state"] == state]
        ax.plot(
            part["years"],
            part["expected"] / part["records"],
            "_-",
            color=colour,
            label=label(state, 24),
        )
        ax.plot(part["years"], part["observed"] / part["records"], "o", color=colour, markersize=4)
    ax.add_line(
        Line2D([], [], color=GREY, marker="o", markersize=4, linestyle="", label="observed")
    )
    ax.add_line(Line2D([], [], color=GREY, label="expected"))
    ax.set(xlabel="Years since the first record or a repair", ylabel="Share of records")
    ax.set_ylim(bottom=0)
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    return finished(ax, is_alone)
