"""The answer: which assets reach the worst state when, and how sure that is."""

import math
from functools import partial

import pandas as pd
from matplotlib.figure import Figure as Canvas

from dbn.network import Forecast
from lifecurve.plots import network as plots
from lifecurve.plots import style
from lifecurve.plots.multiples import multiples
from lifecurve.results import Block, Figure, KeyFigures, Method, Results, Section, Table, Text

MOST_RANGES = 20
MOST_PANELS = 12


def describe(forecast: Forecast, *, with_covariates: bool) -> Results:
    ranked = forecast.lifetimes.sort_values(["50%", "mean", "5%"], kind="stable")
    worst, curves = forecast.model.states[-1], forecast.curves
    verdict = _verdict(forecast, ranked)
    answer: list[Block] = [Text(verdict, verdict=True), _key_figures(forecast, ranked)]
    answer += [_ranges(forecast, ranked), _curves(forecast), _table(forecast, ranked)]
    tables = {"curves": curves} if len(curves) else {}
    tables |= {"lifetimes": forecast.lifetimes, "class_curves": forecast.class_curves}
    if with_covariates and len(forecast.covariates):
        tables["covariate_posterior"] = forecast.covariates
    summary = [verdict]
    if not len(curves):
        summary.append("At this size curves.csv is written on request: add --curves ASSET, or all.")
        answer.append(Text(summary[-1]))
    return Results(
        tables=tables,
        sections=[
            Section(f"When the assets reach '{worst}'", answer, answer=True),
            Section("Condition by class", [_conditions(forecast)]),
        ],
        facts={"assets": len(ranked), "network": _facts(forecast)},
        methods=methods(forecast),
        summary=summary,
    )


def year_format(forecast: Forecast) -> str:
    return ".0f" if forecast.model.network.timeline.is_whole else ".2f"


def year_name(year: float, forecast: Forecast) -> str:
    """`2040`, but `year 15`."""
    if not math.isfinite(year):
        return "never"
    return "year " * int(abs(year) < 1000) + format(year, year_format(forecast))


def key_years(forecast: Forecast) -> list[float]:
    """A near year, the middle one and the last."""
    years = forecast.model.network.timeline.years
    return [*dict.fromkeys(years[[len(years) // 5, len(years) // 2, -1]])]


def methods(forecast: Forecast) -> dict[str, Method]:
    accuracy = forecast.accuracy
    found = {"network": Method("Inference in the covariate DBN is exact for given chains.", True)}
    if not accuracy.exact:
        text = (
            f"Inspections reach linked assets by belief propagation, in {accuracy.rounds} rounds "
            f"with a last change of {accuracy.change:.1g}. Judged by small parts that were "
            f"also solved exactly, a probability may be off by {accuracy.propagation_error:.1g}."
        )
        found["network"] = Method(text, False, accuracy.propagation_error)
    if accuracy.draws > 1:
        text = (
            f"The uncertain values are averaged over {accuracy.draws:,} quasi-Monte Carlo draws. "
            f"The standard error is at most {accuracy.sampling_error:.1g} in a probability, and "
            f"{forecast.band_error:.1g} at the ends of a class's band."
        )
        found["uncertainty"] = Method(text, False, accuracy.sampling_error)
    return found


def _facts(forecast: Forecast) -> dict[str, object]:
    accuracy = forecast.accuracy
    return {
        "method": "exact" if accuracy.exact else "belief propagation",
        "rounds": accuracy.rounds,
        "last_change": accuracy.change,
        "draws": accuracy.draws,
        "band_error": forecast.band_error,
    }


def _verdict(forecast: Forecast, ranked: pd.DataFrame) -> str:
    timeline, worst = forecast.model.network.timeline, forecast.model.states[-1]
    already, text = int((ranked["50%"] <= timeline.start).sum()), ""
    year = partial(year_name, forecast=forecast)
    if already:
        who = f"{already:,} assets have" if already > 1 else f"{ranked['asset'].iloc[0]} has"
        text = f"{who} probably reached '{worst}' by {year(timeline.start)}"
        if already > 1:
            text += f"; over all assets, {_count(ranked['worst_at_start'].sum())} are expected "
            text += "to be in it"
        text += ". "
    if already == len(ranked) or math.isinf((first := ranked.iloc[already])["50%"]):
        return text.strip() or f"No asset is likely ever to reach '{worst}'."
    turn = "" if len(ranked) == 1 else " next" if already else " first"
    text += f"{first['asset']} is expected to reach '{worst}'{turn}, with even odds by "
    text += f"{year(first['50%'])}. It is 90% sure to happen between {year(first['5%'])} and "
    text += f"{year(first['95%'])}"
    if first["worst_at_start"] >= 0.05:
        text += f"; the chance that it is '{worst}' already is {first['worst_at_start']:.0%}"
    return text + "."


def _count(expected: float) -> str:
    return format(expected, ",.0f" if expected >= 20 else ".1f" if expected >= 1 else ".2f")


def _next_first(forecast: Forecast, ranked: pd.DataFrame) -> pd.DataFrame:
    """Where not all can be shown, those that have probably reached the worst state go last."""
    past = ranked["50%"] <= forecast.model.network.timeline.start
    return pd.concat([ranked[~past], ranked[past]]) if len(ranked) > MOST_RANGES else ranked


def _key_figures(forecast: Forecast, ranked: pd.DataFrame) -> KeyFigures:
    worst = forecast.model.states[-1]
    expected = forecast.expected_counts[worst]
    figures = [(f"{len(ranked):,}", "assets" if len(ranked) > 1 else "asset")]
    for year in key_years(forecast):
        count, when = expected[year], year_name(year, forecast)
        if len(ranked) == 1:
            figures.append((f"{count:.0%}", f"chance of '{worst}' in {when}"))
        else:
            figures.append((_count(count), f"'{worst}' expected in {when}"))
    return KeyFigures(figures)


def _ranges(forecast: Forecast, ranked: pd.DataFrame) -> Figure:
    start, worst = forecast.model.network.timeline.start, forecast.model.states[-1]
    shown = _next_first(forecast, ranked).head(MOST_RANGES).sort_values("50%", kind="stable")
    classes = forecast.model.network.forest.classes

    def draw(canvas: Canvas) -> None:
        ax = plots.lifetime_ranges(shown, start, [*classes], canvas.subplots())
        ax.set_xlabel(style.label(f"Year of first reaching '{worst}'", 80))

    reading = "The dot is the median year, the bar its 90% interval, and the dotted line the start."
    if len(shown) < len(ranked):
        reading += f" Shown: {len(shown)} of {len(ranked):,} assets."
    return Figure("lifetimes", reading, draw, (9.0, 1.0 + 0.27 * max(len(shown), 2)))


def _curves(forecast: Forecast) -> Figure:
    worst, curves = forecast.model.states[-1], forecast.curves
    by_asset = 0 < len(forecast._chosen) <= MOST_PANELS and len(curves)
    rows, subject = (curves, "asset") if by_asset else (_largest_classes(forecast), "class")
    subjects = dict(iter(rows[rows["state"] == worst].groupby(subject, sort=False)))
    reading = f"The chance that {'each asset' if by_asset else 'an asset of a class'} is '{worst}'"
    if forecast.accuracy.draws > 1:
        reading += "; the band shows how far the uncertain transition values leave it open"
    return multiples("curves", reading + ".", subjects, plots.state_curve, f"Chance of '{worst}'")


def _largest_classes(forecast: Forecast) -> pd.DataFrame:
    curves = forecast.class_curves
    largest = curves.groupby("class")["assets"].max().nlargest(MOST_PANELS).index
    return curves[curves["class"].isin(largest)]


def _conditions(forecast: Forecast) -> Figure:
    subjects = {
        name: rows.pivot(index="year", columns="state", values="probability")[
            [*forecast.model.states]
        ]
        for name, rows in _largest_classes(forecast).groupby("class", sort=False)
    }
    reading = "The expected share of each class's assets in each state; darker is worse."
    if len(subjects) < len(forecast.model.network.forest.classes):
        reading += " class_curves.csv has the other classes too."
    plot = plots.stacked_chances
    return multiples("classes", reading, subjects, plot, "Share of the assets", is_stacked=True)


def _table(forecast: Forecast, ranked: pd.DataFrame) -> Table:
    years, worst = forecast.model.network.timeline.years, forecast.model.states[-1]
    form = year_format(forecast)
    chances = {
        "worst_at_start": f"'{worst}' in {year_name(years[0], forecast)}",
        "worst_at_end": f"'{worst}' in {year_name(years[-1], forecast)}",
    }
    times = {"5%": "Early (5%)", "50%": "Median", "95%": "Late (95%)", "mean": "Mean"}
    names = {"asset": "Asset", "class": "Class", "likeliest_state": "Likeliest state now"}
    names |= times | chances
    formats = dict.fromkeys(times.values(), form) | dict.fromkeys(chances.values(), ".0%")
    caption = f"The year of first reaching '{worst}', soonest first, and the chance of being in it."
    rows = _next_first(forecast, ranked).copy()
    if not rows.index.equals(ranked.index):
        caption += " Assets that have probably reached it already come last."
    if (unknown := rows["or_earlier"] & (rows["5%"] == rows["95%"])).any():
        rows.loc[unknown, ["5%", "50%", "mean"]] = math.nan
        caption += f" One that was '{worst}' in its first record has a late year only."
    frame = rows[[*names]].rename(columns=names)
    return Table(frame, caption, formats, shown=MOST_RANGES, searchable=True)
