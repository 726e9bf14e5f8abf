"""The stock as a whole: counts by state, the number in the worst, and the user's indicator."""

import pandas as pd
from matplotlib.figure import Figure as Canvas
from matplotlib.ticker import MaxNLocator

from dbn.network import Forecast, Stock
from lifecurve.plots import network as plots
from lifecurve.plots import style
from lifecurve.plots.multiples import multiples
from lifecurve.results import Block, Figure, Method, Results, Section

TITLE = "The stock"


def describe(stock: Stock, forecast: Forecast) -> Results:
    tables = {"stock": stock.counts, "worst_count": stock.worst_count}
    blocks: list[Block] = []
    if len(forecast.lifetimes) > 1:
        blocks.append(_counts(forecast, stock.counts))
    if stock.indicator is not None:
        tables["stock_indicator"] = stock.indicator
        blocks.append(_indicator(stock.indicator))
    sections = [Section(TITLE, blocks, answer=True)] if blocks else []
    return Results(tables, sections, methods={"stock": _method(stock, forecast)})


def describe_expected(forecast: Forecast) -> Results:
    """For a stock that is too large to simulate unasked."""
    counts = forecast.expected_counts.stack().reset_index(name="expected")
    tables = {"stock": counts.reindex(columns=[*counts.columns, "5%", "95%"])}
    return Results(tables, [Section(TITLE, [_counts(forecast, None)], answer=True)])


def _method(stock: Stock, forecast: Forecast) -> Method:
    error = float(stock.worst_count["std_error"].max())
    precision = f"The standard error of a count's probability is at most {error:.1g}."
    if stock.simulations:
        text = f"Counts come from {stock.simulations:,} simulated histories of the whole network."
        return Method(f"{text} {precision}", False, error)
    text = "Counts come from the joint distribution of all assets"
    if forecast.accuracy.draws > 1:
        return Method(f"{text}, averaged over the uncertain values. {precision}", False, error)
    return Method(f"{text}.", True)


def _counts(forecast: Forecast, counts: pd.DataFrame | None) -> Figure:
    worst = forecast.model.states[-1]

    def draw(canvas: Canvas) -> None:
        panels = style.panels(canvas, 1 if counts is None else 2, 2)
        plots.stacked(forecast.expected_counts, panels[0]).set_title("Expected in each state")
        panels[0].yaxis.set_major_locator(MaxNLocator(6, integer=True))
        panels[0].legend(loc="upper left", bbox_to_anchor=(1, 1), reverse=True)
        if counts is not None:
            plots.count_band(counts[counts["state"] == worst], panels[1]).legend(loc="best")
            panels[1].set_title(style.label(f"In '{worst}'"))
        for ax in panels:
            ax.set(xlabel="Year", ylabel="Number of assets")

    reading = "How the stock wears, with the repairs that are in the study and no others"
    if counts is not None:
        reading += "; the range allows for assets that share their covariates and class values"
    return Figure("stock", reading + ".", draw, (9.0, 3.2))


def _indicator(table: pd.DataFrame) -> Figure:
    chances = table.pivot(index="year", columns="level", values="probability")
    subjects = {"Stock indicator": chances[table["level"].unique()]}
    reading = "The chance of each grade that the sheet 'indicator' defines for the whole stock."
    plot = plots.stacked_chances
    return multiples("stock_indicator", reading, subjects, plot, "Chance", is_stacked=True)
