"""One asset's lifetime curve, from the forecast of a network."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dbn.network import Forecast
from lifecurve.plots import style
from lifecurve.plots.style import BAND_OPACITY, BLUE, INK, label
from lifecurve.plots.subjects import chosen, finished

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def lifetime_curve(
    forecast: Forecast, asset: str | None = None, state: str | None = None, ax: Axes | None = None
) -> Axes:
    """An asset's chance of being in a state, by default the worst, with its 90% band."""
    curves, states = forecast.curves, forecast.model.states
    asset = chosen(asset, curves["asset"].unique(), "asset")
    state = states[-1] if state is None else chosen(state, states, "state")
    curve = curves[(curves["asset"] == asset) & (curves["state"] == state)]
    drawn, years = style.axes(ax), curve["year"]
    drawn.plot(years, curve["probability"], color=BLUE, label="Chance")
    if (curve["p95"] > curve["p05"]).any():
        low, high = curve["p05"], curve["p95"]
        drawn.fill_between(years, low, high, color=BLUE, alpha=BAND_OPACITY, lw=0, label="90% band")
        drawn.plot(years, curve["at_median"], "--", color=INK, lw=1, label="At the medians")
    style.percent_ticks(drawn.yaxis)
    style.whole_ticks(drawn.xaxis)
    drawn.set_ylim(0, 1.005)
    drawn.margins(x=0)
    drawn.set(title=label(asset), xlabel="Year", ylabel=f"Chance of '{label(state)}'")
    return finished(drawn, ax is None)
