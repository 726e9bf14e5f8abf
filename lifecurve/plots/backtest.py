"""Figures of a back-test: forecasts against what was recorded later."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from lifecurve.plots.style import (
    BAND_OPACITY,
    BLUE,
    GREEN,
    GREY,
    INK,
    RED,
    axes,
    label,
    percent_ticks,
    whole_ticks,
)
from lifecurve.plots.subjects import chosen, finished
from markov.fitting.backtesting.holdout import AS_MANAGED, AS_NOW, LAST_RATING, NO_REPAIR

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from markov.fitting import Backtest

NAMES = {
    AS_MANAGED: "as managed so far",
    NO_REPAIR: "if nothing is repaired",
    LAST_RATING: "as last rated",
    AS_NOW: "as many as now",
}
_COLOURS = {AS_MANAGED: BLUE, NO_REPAIR: RED, LAST_RATING: GREEN, AS_NOW: GREY}


def backtest_counts(tested: Backtest, cut_off: float | None = None, ax: Axes | None = None) -> Axes:
    """The share of the rated assets in the worst state after a cut-off, as forecast and recorded.

    tested: what `markov.fitting.backtest` returns. cut_off: one of its cut-offs; by default the
    last. Shares are drawn, since the number of assets that are rated differs from year to year.
    """
    years = {f"{year:g}": year for year in tested.cut_offs}
    name = chosen(f"{tested.cut_offs[-1] if cut_off is None else cut_off:g}", years, "cut-off")
    ax, is_alone = axes(ax), ax is None
    table = tested.over_time[tested.over_time["cut_off"] == years[name]]
    table = table[(table["state"] == table["state"].iloc[-1]) & (table["assets"] > 0)]
    for model, words in NAMES.items():
        rows = table[table["model"] == model].set_index("year")
        shares = rows[["observed", "expected", "lower", "upper"]].div(rows["assets"], axis=0)
        is_naive, colour = model in (LAST_RATING, AS_NOW), _COLOURS[model]
        line: dict[str, Any] = {"linestyle": "--", "linewidth": 1.2} if is_naive else {}
        marker = "_" if len(shares) == 1 else ""
        ax.plot(shares["expected"], color=colour, label=words, marker=marker, markersize=16, **line)
        if model == AS_MANAGED and len(shares) > 1:
            ends = shares.index, shares["lower"], shares["upper"]
            ax.fill_between(*ends, color=colour, alpha=BAND_OPACITY, linewidth=0)
        elif model == AS_MANAGED:
            ends = shares.index, shares["lower"], shares["upper"]
            ax.vlines(*ends, color=colour, alpha=BAND_OPACITY, linewidth=16)
    ax.plot(shares["observed"], "o", color=INK, markersize=4.5, label="recorded")
    ax.set(ylabel=f"Share '{label(tested.states[-1], 24)}'", title=f"Fitted up to {name}")
    ax.set_xlim(years[name], shares.index.max() + 0.5)
    ax.update_datalim([(years[name], 0)])
    ax.autoscale_view(scalex=False)
    whole_ticks(ax.xaxis, 5)
    percent_ticks(ax.yaxis)
    return finished(ax, is_alone)


def backtest_calibration(tested: Backtest, ax: Axes | None = None) -> Axes:
    """How often the worst state was recorded, against the chance that the forecasts gave it.

    tested: what `markov.fitting.backtest` returns. Honest chances lie on the diagonal.
    """
    ax, is_alone = axes(ax), ax is None
    ax.plot([0, 1], [0, 1], color=GREY, linewidth=1, linestyle=":", label="a perfect forecast")
    for model in (AS_MANAGED, NO_REPAIR):
        bands = tested.calibration[tested.calibration["model"] == model]
        colour, forecast = _COLOURS[model], bands["forecast"]
        ax.vlines(forecast, bands["lower"], bands["upper"], color=colour, linewidth=1)
        sizes = 6 + 90 * (bands["records"] / tested.calibration["records"].max()) ** 0.5
        ax.scatter(forecast, bands["observed"], sizes, color=colour, clip_on=False, zorder=3)
        ax.plot([], [], "o", color=colour, label=NAMES[model])
    # Most assets have small chances, which a scale of square roots spreads out.
    roots = (lambda share: abs(share) ** 0.5), (lambda root: root**2)
    for set_scale, axis in ((ax.set_xscale, ax.xaxis), (ax.set_yscale, ax.yaxis)):
        set_scale("function", functions=roots)
        axis.set_ticks([0, 0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 1])
        percent_ticks(axis)
    worst = label(tested.states[-1], 24)
    ax.set(
        xlim=(0, 1), ylim=(0, 1), xlabel=f"Forecast chance of '{worst}'", ylabel="Share so rated"
    )
    return finished(ax, is_alone)
