"""One asset's lifetime curve, from the forecast of a network."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dbn.network import Forecast
from lifecurve.plots.network import state_curve
from lifecurve.plots.style import label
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
    drawn = state_curve(curves[(curves["asset"] == asset) & (curves["state"] == state)], ax)
    drawn.set(title=label(asset), xlabel="Year", ylabel=f"Chance of '{label(state)}'")
    return finished(drawn, ax is None)
