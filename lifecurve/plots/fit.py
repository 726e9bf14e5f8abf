"""Figures of a fit to inspection records."""

from collections.abc import Hashable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, PercentFormatter

from lifecurve.plots.style import COLOURS, GREY, axes, label, ordered_colours
from lifecurve.plots.subjects import chosen, finished
from markov.fitting import Fit


def rates(found: Fit, classes: Sequence[Hashable] = (), ax: Axes | None = None) -> Axes:
    """Each move's rate and its interval, for all classes or these. A rough rate is hollow."""
    known = found.lives["class"].tolist()
    named = [classes] if isinstance(classes, str) else classes
    classes = [chosen(name, known, "class") for name in named] or known
    ax = axes(ax)
    shown = found.rates[found.rates["class"].isin(classes)]
    moves = list(dict.fromkeys(zip(shown["from"], shown["to"], strict=True)))
    for at, name in enumerate(classes):
        own = shown[(shown["class"] == name) & (shown["rate"] > 0)]
        rows = np.array([moves.index(move) for move in zip(own["from"], own["to"], strict=True)])
        height = rows + 0.6 * ((at + 0.5) / len(classes) - 0.5)
        colour = COLOURS[at % len(COLOURS)]
        ax.hlines(height, own["lower"], own["upper"], color=colour)
        faces = ["white" if doubt else colour for doubt in own["doubt"]]
        ax.scatter(own["rate"], height, 26, facecolors=faces, edgecolors=colour, zorder=3)
        ax.plot([], [], "o-", color=colour, markersize=5, label=label(name, 24))
    ax.set_yticks(range(len(moves)), [f"{label(a, 20)} → {label(b, 20)}" for a, b in moves])
    ax.set(xscale="log", xlabel="Rate (moves a year)", ylim=(len(moves) - 0.5, -0.5))
    low, high = ax.get_xlim()
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 1000 * low else (1,)))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda rate, _: f"{rate:g}"))
    ax.xaxis.set_minor_formatter(NullFormatter())
    if len(classes) > 1:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def ageing(
    found: Fit, name: Hashable | None = None, years: float = 100, ax: Axes | None = None
) -> Axes:
    """The chance of each state by age, for a new asset of one class that is never repaired."""
    chances = found.chain(name).state_probabilities(np.linspace(0, years, 201))
    ax, is_alone = axes(ax), ax is None
    names = [label(state, 24) for state in found.states]
    ax.stackplot(
        chances.index, chances.to_numpy().T, labels=names, colors=ordered_colours(len(names))
    )
    ax.set(xlabel="Age (years)", ylabel="Chance", xlim=(0, years), ylim=(0, 1))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    return finished(ax, is_alone)


def prevalence(found: Fit, name: Hashable | None = None, ax: Axes | None = None) -> Axes:
    """The share of one class's records in each state: observed as dots, expected as lines."""
    name = chosen(name, found.lives["class"], "class")
    ax, is_alone = axes(ax), ax is None
    table = found.prevalence[found.prevalence["class"] == name]
    for state, colour in zip(found.states, ordered_colours(len(found.states)), strict=True):
        own = table[table["state"] == state]
        ax.plot(
            own["years"],
            own["expected"] / own["records"],
            "_-",
            color=colour,
            label=label(state, 24),
        )
        ax.plot(own["years"], own["observed"] / own["records"], "o", color=colour, markersize=4)
    ax.add_line(
        Line2D([], [], color=GREY, marker="o", markersize=4, linestyle="", label="observed")
    )
    ax.add_line(Line2D([], [], color=GREY, label="expected"))
    ax.set(xlabel="Years since the first record or a repair", ylabel="Share of records")
    ax.set_ylim(bottom=0)
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    return finished(ax, is_alone)
