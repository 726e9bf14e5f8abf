"""Figures of a copula network: its graph, its correlations, and what evidence does to a margin."""

from __future__ import annotations

from graphlib import TopologicalSorter
from typing import TYPE_CHECKING, Any

import numpy as np

from dbn.npbn import CopulaNetwork, EmpiricalMargin
from dbn.npbn.networks.output_conditioning import Selection
from lifecurve.plots.style import BLUE, GREY, INK, PALE, RED, axes, label, wrapped
from lifecurve.plots.subjects import finished
from markov.common.arrays import FloatArray
from markov.common.uncertain import Uncertain, Value, as_uncertain, at_percentile

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NUMBERED = 12  # A larger matrix shows colours only.


def margin_shift(prior: Value, posterior: Value, ax: Axes | None = None) -> Axes:
    """A variable's density before the evidence, in grey, and after it."""
    ax, is_alone = axes(ax), ax is None
    prior, posterior = as_uncertain(prior), as_uncertain(posterior)
    ends = [at_percentile(margin, [0.003, 0.995]) for margin in (prior, posterior)]
    least = np.nextafter(np.min(ends), -np.inf)  # The first bar takes any ties at the least value.
    edges = np.linspace(least, np.max(ends), 16 if isinstance(prior, EmpiricalMargin) else 81)
    for margin, colour, name in ((prior, GREY, "Before"), (posterior, BLUE, "Given the evidence")):
        if isinstance(margin, Uncertain):
            mass = np.diff(margin.cdf(edges))
            ax.stairs(mass, edges, fill=True, color=colour, alpha=0.45, linewidth=0, label=name)
        else:
            ax.axvline(margin, color=colour, label=name)
    ax.set_yticks([])
    ax.locator_params("x", nbins=5)
    ax.spines["left"].set_visible(False)
    return finished(ax, is_alone)


def correlation_matrix(network: CopulaNetwork, ax: Axes | None = None) -> Axes:
    """The unconditional rank correlation of every two variables."""
    ax, matrix = axes(ax), network.rank_correlations()
    image = ax.imshow(matrix, cmap="RdBu", vmin=-1, vmax=1, interpolation="nearest")
    shown = range(0, len(matrix), -(-len(matrix) // 25))
    names = [label(matrix.index[at], 20) for at in shown]
    ax.set_xticks(shown, names, rotation=40, ha="right", rotation_mode="anchor")
    ax.set_yticks(shown, names)
    ax.grid(False)
    ax.spines[:].set_visible(False)
    if len(matrix) > NUMBERED:
        ax.figure.colorbar(image, ax=ax, label="Rank correlation", shrink=0.8)
        return ax
    for (row, column), rank in np.ndenumerate(matrix.to_numpy()):
        colour = "white" if abs(rank) > 0.6 else INK
        ax.text(column, row, f"{rank:z.2f}", ha="center", va="center", color=colour, size=8)
    return ax


def network_graph(network: CopulaNetwork, ax: Axes | None = None) -> Axes:
    """The variables from parents (left) to children, each arc with its rank correlation."""
    ax, arcs = axes(ax), network.arcs
    order = TopologicalSorter({n: arcs["parent"][arcs["child"] == n] for n in network.margins})
    order.prepare()
    places: dict[str, tuple[float, float]] = {}
    layers = 0
    while order.is_active():
        layer = order.get_ready()
        places |= {name: (layers, 1 - (at + 0.5) / len(layer)) for at, name in enumerate(layer)}
        order.done(*layer)
        layers += 1
    ax.set(xlim=(-0.45, layers - 0.55), ylim=(-0.05, 1.05))
    links = zip(arcs["parent"], arcs["child"], arcs["rank_correlation"], strict=True)
    return draw_graph(ax, places, [(a, b, rank) for a, b, rank in links])


def draw_graph(
    ax: Axes, places: dict[str, tuple[float, float]], links: list[tuple[str, str, float]]
) -> Axes:
    """Named boxes and arrows with numbers. An arrow that passes a column bends around it."""
    from matplotlib.patches import FancyArrowPatch

    box = {"boxstyle": "round,pad=0.45", "facecolor": PALE, "edgecolor": GREY}
    nodes = {
        name: ax.text(x, y, wrapped(name, 16), ha="center", va="center", bbox=box)
        for name, (x, y) in places.items()
    }
    for parent, child, rank in links:
        start, end = np.array(places[parent]), np.array(places[child])
        skipped = end[0] - start[0] - 1
        rise = min(0.12 + 0.1 * skipped, 0.45) * (skipped > 0) * (1 if start[1] >= 0.5 else -1)
        bend = (start + end) / 2 + [0, 2 * rise]
        colour = RED if rank < 0 else BLUE
        arrow = FancyArrowPatch(
            places[parent],
            places[child],
            connectionstyle=_through(ax, bend),
            patchA=nodes[parent].get_bbox_patch(),
            patchB=nodes[child].get_bbox_patch(),
            arrowstyle="-|>",
            mutation_scale=12,
            color=colour,
            zorder=4,
        )
        ax.add_patch(arrow)
        x, y = 0.36 * start + 0.48 * bend + 0.16 * end
        backing = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        ax.text(x, y, f"{rank:z.2f}", ha="center", va="center", size=8, bbox=backing, zorder=5)
    ax.set_axis_off()
    return ax


def _through(ax: Axes, control: FloatArray) -> Any:
    """A curve whose control point is given in data, so that its number can be placed on it."""
    from matplotlib.patches import ConnectionStyle
    from matplotlib.path import Path

    class Through(ConnectionStyle.Arc3):
        def connect(self, posA: tuple[float, float], posB: tuple[float, float]) -> Path:
            points = np.array([posA, ax.transData.transform(control), posB])
            return Path(points, [Path.MOVETO, Path.CURVE3, Path.CURVE3])

    return Through()


def input_ranking(selection: Selection, ax: Axes | None = None) -> Axes:
    """How far an observed output moves each input; grey is within what sampling gives."""
    ax, ranking = axes(ax), selection.ranking()
    colours = np.where(ranking["p_value"] < 0.01, BLUE, GREY)
    ax.barh(range(len(ranking)), ranking["shift"], color=colours)
    ax.set_yticks(range(len(ranking)), [label(name) for name in ranking["variable"]])
    ax.invert_yaxis()
    ax.set_xlabel("Greatest shift of the distribution function")
    return ax
