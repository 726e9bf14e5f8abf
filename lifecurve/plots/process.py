"""Figures of a process: fan charts, lifetime curves, its time-copulas and its graph."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from dbn.npbn import GaussianCopula, MarkovProcess
from dbn.npbn.degradation.forecast import Forecast
from lifecurve.plots.copula import draw_graph
from lifecurve.plots.style import (
    BAND_OPACITY,
    BLUE,
    GREY,
    INK,
    RED,
    axes,
    label,
    ordered_colours,
    percent_ticks,
)
from lifecurve.plots.subjects import chosen, finished
from markov.common.errors import ModelError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

GRAPH_TIMES = 7
_GRID = np.linspace(0.02, 0.98, 49)
_DENSITIES = (0.1, 0.5, 1, 1.5, 2, 3, 5)


def fan_chart(forecast: Forecast, asset: str | None = None, ax: Axes | None = None) -> Axes:
    """An asset's median and 90% band over time, with its measurements and the threshold."""
    asset = chosen(asset, forecast.paths["asset"].unique(), "asset")
    ax, is_alone = axes(ax), ax is None
    path = forecast.paths[forecast.paths["asset"] == asset]
    band = path["year"], path["5%"], path["95%"]
    ax.fill_between(*band, color=BLUE, alpha=BAND_OPACITY, linewidth=0, label="90% band")
    ax.plot(path["year"], path["50%"], color=BLUE, label="Median")
    seen = forecast.measurements[forecast.measurements["asset"] == asset]
    ax.plot(seen["year"], seen["value"], "o", color=INK, markersize=3.2, label="Measured")
    for _, row in forecast.parameters[forecast.parameters["parameter"] == "threshold"].iterrows():
        ax.axhline(row["50%"], color=RED, linestyle="--", linewidth=1.2, label="Threshold")
        ax.axhspan(row["5%"], row["95%"], color=RED, alpha=0.1, linewidth=0)
    ax.set(title=label(asset, 30), xlabel="Year")
    ax.locator_params("x", nbins=5, steps=[1, 2, 5, 10])
    return finished(ax, is_alone)


def threshold_curves(
    forecast: Forecast, assets: Sequence[str] = (), ax: Axes | None = None
) -> Axes:
    """The chance of having reached the threshold, for these assets or else the first six."""
    if forecast.paths["exceeded"].isna().all():
        raise ModelError("The process has no threshold.", "Add one to its parameters.")
    known = forecast.paths["asset"].unique().tolist()
    named = [assets] if np.isscalar(assets) else assets
    return draw_thresholds(
        forecast.paths, [chosen(a, known, "asset") for a in named] or known[:6], ax
    )


def draw_thresholds(paths: pd.DataFrame, named: list[str], ax: Axes | None) -> Axes:
    """The curves of the named assets in colour, and those of the others as grey lines."""
    ax, curves = axes(ax), paths.pivot(index="year", columns="asset", values="exceeded")
    others = curves.drop(columns=named)
    if others.size:
        some = others.iloc[:, :: -(-others.shape[1] // 200)]
        ax.plot(some.index, some, color=GREY, linewidth=0.6, alpha=0.5)[0].set_label("Others")
    for asset in named:
        ax.plot(curves.index, curves[asset], label=label(asset, 24))
    ax.set(xlabel="Year", ylabel="Chance of having reached the threshold", ylim=(-0.01, 1.01))
    percent_ticks(ax.yaxis)
    ax.margins(x=0)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def copula_density(copula: GaussianCopula, ax: Any = None) -> Axes:
    """The density as a surface, on axes with `projection="3d"` (thesis figure 6.3, left)."""
    if ax is None:
        figure = axes(None).figure
        figure.clear()
        ax = figure.add_subplot(projection="3d")
    u, v = np.meshgrid(_GRID, _GRID)
    ax.plot_surface(u, v, copula.pdf(u, v), cmap="viridis_r", linewidth=0)
    ax.set(xlabel="Earlier percentile", ylabel="Later percentile", zlabel="Density")
    ax.set(xticks=[0, 0.5, 1], yticks=[0, 0.5, 1])
    ax.set_box_aspect(None, zoom=0.88)
    return ax


def copula_contours(copula: GaussianCopula, ax: Axes | None = None) -> Axes:
    """Bands of equal density (thesis figure 6.3, right)."""
    ax, (u, v) = axes(ax), np.meshgrid(*[np.linspace(0.002, 0.998, 200)] * 2)
    shades = ordered_colours(len(_DENSITIES))
    bands = ax.contourf(u, v, copula.pdf(u, v), _DENSITIES, colors=shades, extend="max")
    ax.figure.colorbar(bands, ax=ax, label="Density", format="%g", shrink=0.85)
    ax.set(xlabel="Earlier percentile", ylabel="Later percentile", xlim=(0, 1), ylim=(0, 1))
    ax.set_aspect("equal")
    return ax


def process_graph(process: MarkovProcess, ax: Axes | None = None) -> Axes:
    """The first times as a network, with conditional rank correlations (thesis figure 6.4)."""
    ax, times = axes(ax), process.times[:GRAPH_TIMES]
    arcs = process.arcs.loc[lambda all_arcs: all_arcs["child"] <= times[-1]]
    names = {time: f"X({time:.6g})" for time in times}
    ax.set(xlim=(-0.4, len(times) - 0.6), ylim=(0.35, 0.65 if process.order == 1 else 1.05))
    links = arcs[["parent", "child", "rank_correlation"]].itertuples(index=False)
    return draw_graph(
        ax,
        {name: (at, 0.5) for at, name in enumerate(names.values())},
        [(names[parent], names[child], rank) for parent, child, rank in links],
    )
