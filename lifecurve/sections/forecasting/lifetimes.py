"""Which assets reach the worst state when, and how sure that is."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from dbn.network import Forecast
from dbn.network.sampling.propagation_error import UNKNOWN, describe_error
from lifecurve.formatting import amount, key_years, year_format, year_name
from lifecurve.plots import network as plots
from lifecurve.plots.over_time import multiples
from lifecurve.results import Block, Graphs, KeyFigures, Method, Results, Section, Table, Text
from lifecurve.sections.forecasting.case import Case

MOST_RANGES = 20
MOST_PANELS = 12


def describe(cases: Sequence[Case], *, leads: bool = True, with_covariates: bool = True) -> Results:
    """The lifetimes of the first case, and the curves of all.

    leads: whether this is the headline. If not, the stock and the watch list have been.
    """
    case, forecast = cases[0], cases[0].forecast
    ranked = forecast.lifetimes.sort_values(["50%", "mean", "5%"], kind="stable")
    verdict = _verdict(case, ranked)
    answer: list[Block] = [Text(verdict, verdict=True), _key_figures(case)] if leads else []
    answer.append(_ranges(case, ranked))
    if (
        leads
        or len(forecast.model.network.forest.classes) > 1
        or len(forecast.assets) <= MOST_PANELS
    ):
        answer.append(_curves(case))
    answer.append(_table(case, ranked, MOST_RANGES if leads else MOST_RANGES // 2))
    summary = [verdict] if leads else []
    if not len(forecast.assets):
        summary.append("At this size curves.csv is written on request: add --curves ASSET, or all.")
        answer.append(Text(summary[-1]))
    title = f"When the assets reach '{case.worst_label}', {case.label.lower()}"
    sections = [Section(title, answer, answer=True)]
    sections.append(Section("Condition by class", [_conditions(case)]))
    tables = {"curves": forecast.curves, "lifetimes": forecast.lifetimes}
    how: dict[str, Method] = {}
    for each in cases:
        curves = {"curves": each.forecast.curves, "class_curves": each.forecast.class_curves}
        tables |= {each.prefix + name: table for name, table in curves.items()}
        how |= methods(each.forecast, each.prefix)
    if with_covariates:
        tables["covariate_posterior"] = forecast.covariates
    return Results(
        tables={name: table for name, table in tables.items() if len(table)},
        sections=sections,
        facts={"assets": len(ranked), "network": _facts(forecast)},
        methods=how,
        summary=summary,
    )


def methods(forecast: Forecast, prefix: str = "") -> dict[str, Method]:
    """How each part of a forecast was computed, by a name that starts with `prefix`."""
    accuracy = forecast.accuracy
    parts = {"network": Method("Inference in the covariate DBN is exact for given chains.", True)}
    if not accuracy.exact:
        text = (
            f"Inspections reach linked assets by belief propagation, in {accuracy.rounds} rounds "
            f"with a last change of {accuracy.change:.1g}."
        )
        parts["network"] = propagated(text, accuracy.propagation_error)
    if accuracy.draws > 1:
        text = (
            f"The uncertain values are averaged over {accuracy.draws:,} quasi-Monte Carlo draws. "
            f"The standard error is at most {accuracy.sampling_error:.1g} in a probability, and "
            f"{forecast.band_error:.1g} at the ends of a class's band."
        )
        parts["uncertainty"] = Method(text, False, accuracy.sampling_error)
    if accuracy.binning_error:
        text = (
            "Attributes and ages are put in bins, which changes an asset's probability by "
            f"{accuracy.binning_error:.1g} at most."
        )
        parts["attributes"] = Method(text, False, accuracy.binning_error)
    if accuracy.covariate_error > 1e-6:
        text = (
            "Uncertain probabilities of covariates link assets through their mean tables, which "
            f"changes a probability by about {accuracy.covariate_error:.1g} at most."
        )
        parts["covariates"] = Method(text, False, accuracy.covariate_error)
    return {prefix + name: method for name, method in parts.items()}


def propagated(how: str, error: float) -> Method:
    """The method of a result of belief propagation, with its error if there is an honest one."""
    return Method(f"{how} {describe_error(error)}", False, error if error < UNKNOWN else None)


def _facts(forecast: Forecast) -> dict[str, object]:
    accuracy = forecast.accuracy
    return {
        "method": "exact" if accuracy.exact else "belief propagation",
        "rounds": accuracy.rounds,
        "last_change": accuracy.change,
        "draws": accuracy.draws,
        "band_error": forecast.band_error,
    }


def _verdict(case: Case, ranked: pd.DataFrame) -> str:
    start, worst = case.forecast.model.network.timeline.start, case.worst_label
    already, sentences = int((ranked["50%"] <= start).sum()), []
    year = partial(year_name, forecast=case.forecast)
    if already == 1:
        sentences.append(
            f"{ranked['asset'].iloc[0]} has probably reached '{worst}' by {year(start)}."
        )
    elif already:
        sentences.append(
            f"{already:,} assets have probably reached '{worst}' by {year(start)}; over all "
            f"assets, {amount(ranked['worst_at_start'].sum())} are expected to be in it."
        )
    if already == len(ranked) or math.isinf((first := ranked.iloc[already])["50%"]):
        return "".join(sentences) or f"{case.label}, no asset is likely ever to reach '{worst}'."
    turn = "" if len(ranked) == 1 else " next" if already else " first"
    years = ["5%", "50%", "95%", "mean"]
    alike = np.isclose(ranked[years].to_numpy(float), first[years].to_numpy(float), 0, 1e-6)
    who, each = f"{first['asset']} is", "It"
    if others := int(alike.all(axis=1).sum()) - 1:
        who, each = f"{first['asset']} and {others:,} more like it are", "For each, it"
    text = (
        f"{case.label}, {who} expected to reach '{worst}'{turn}, with even odds by "
        f"{year(first['50%'])}. {each} is 90% sure to happen between {year(first['5%'])} and "
        f"{year(first['95%'])}"
    )
    if first["worst_at_start"] >= 0.05:
        text += f"; the chance that it is '{worst}' already is {first['worst_at_start']:.0%}"
    return " ".join([*sentences, f"{text}."])


def _next_first(forecast: Forecast, ranked: pd.DataFrame) -> pd.DataFrame:
    """Where not all can be shown, those that have probably reached the worst state go last."""
    past = ranked["50%"] <= forecast.model.network.timeline.start
    return pd.concat([ranked[~past], ranked[past]]) if len(ranked) > MOST_RANGES else ranked


def _key_figures(case: Case) -> KeyFigures:
    forecast, worst, assets = case.forecast, case.worst_label, len(case.forecast.lifetimes)
    expected = forecast.expected_counts.iloc[:, -1]
    figures = [(f"{assets:,}", "assets" if assets > 1 else "asset")]
    for year in key_years(forecast):
        count, when = expected[year], year_name(year, forecast)
        if assets == 1:
            figures.append((f"{count:.0%}", f"chance of '{worst}' in {when}"))
        else:
            figures.append((amount(count), f"'{worst}' expected in {when}"))
    return KeyFigures(figures)


def _ranges(case: Case, ranked: pd.DataFrame) -> Graphs:
    network = case.forecast.model.network
    reading = "The dot is the median year, the bar its 90% interval, and the dotted line the start."
    shown = _next_first(case.forecast, ranked).head(MOST_RANGES).sort_values("50%", kind="stable")
    if len(shown) < len(ranked):
        if len(by_rating := _by_rating(case, ranked)):
            shown = by_rating
            reading += " Each line is the middle one of the assets that were last rated alike."
        else:
            reading += f" Shown: {len(shown)} of {len(ranked):,} assets."

    quantity = f"Year of first reaching '{case.worst_label}'"
    draw = partial(
        plots.lifetime_ranges, shown, network.timeline.start, [*network.forest.classes], quantity
    )
    return Graphs.single("lifetimes", reading, draw)


def _by_rating(case: Case, ranked: pd.DataFrame) -> pd.DataFrame:
    """A typical asset for each class and last rating, if most assets have one.

    The first few of a large stock are all alike, and would make a figure that tells nothing.
    """
    if ranked["last_inspected"].notna().mean() < 0.5:
        return ranked.head(0)
    rated = ranked[ranked["last_state"].isin(case.forecast.model.states[:-1])]
    groups = rated.groupby(["class", "last_state"], sort=False, observed=True)
    sizes = groups["asset"].transform("size")
    typical = rated.assign(assets=sizes)[groups.cumcount() == sizes // 2]
    typical = typical.loc[typical.index.isin(typical["assets"].nlargest(MOST_RANGES).index)]
    names = [
        f"{count:,} rated '{case.labels[state]}'"
        for count, state in zip(typical["assets"], typical["last_state"], strict=True)
    ]
    return typical.assign(asset=names)


def _curves(case: Case) -> Graphs:
    forecast, worst = case.forecast, case.worst_label
    by_asset = 0 < len(forecast.assets) <= MOST_PANELS and len(forecast.curves)
    rows = forecast.curves if by_asset else _largest_classes(forecast)
    subject = "asset" if by_asset else "class"
    in_worst = rows[rows["state"] == forecast.model.states[-1]]
    subjects = dict(iter(in_worst.groupby(subject, sort=False, observed=True)))
    reading = f"The chance that {'each asset' if by_asset else 'an asset of a class'} is '{worst}'"
    if forecast.accuracy.draws > 1:
        reading += "; the band shows how far the uncertain transition values leave it open"
    return multiples("curves", reading + ".", subjects, plots.state_curve, f"Chance of '{worst}'")


def _largest_classes(forecast: Forecast) -> pd.DataFrame:
    curves = forecast.class_curves
    largest = curves.groupby("class")["assets"].max().nlargest(MOST_PANELS).index
    return curves[curves["class"].isin(largest)]


def _conditions(case: Case) -> Graphs:
    forecast = case.forecast
    subjects = {
        name: rows.pivot(index="year", columns="state", values="probability")[
            [*forecast.model.states]
        ].rename(columns=case.labels)
        for name, rows in _largest_classes(forecast).groupby("class", sort=False)
    }
    reading = f"The expected share of each class's assets in each state, {case.label.lower()}."
    if len(subjects) < len(forecast.model.network.forest.classes):
        reading += " class_curves.csv has the other classes too."
    return multiples("classes", reading, subjects, plots.stacked, "Share of the assets")


def _table(case: Case, ranked: pd.DataFrame, most: int) -> Table:
    forecast, worst = case.forecast, case.worst_label
    years = forecast.model.network.timeline.years
    chances = {
        "worst_at_start": f"'{worst}' in {year_name(years[0], forecast)}",
        "worst_at_end": f"'{worst}' in {year_name(years[-1], forecast)}",
    }
    times = {"5%": "Early (5%)", "50%": "Median", "95%": "Late (95%)", "mean": "Mean"}
    names = {"asset": "Asset", "class": "Class", "likeliest_state": "Likeliest state now"}
    names |= times | chances
    if len(forecast.model.network.forest.classes) == 1:
        del names["class"]
    formats = dict.fromkeys(times.values(), year_format(forecast))
    formats |= dict.fromkeys(chances.values(), ".0%")
    caption = f"The year of first reaching '{worst}', soonest first, and the chance of being in it."
    rows = _next_first(forecast, ranked).copy()
    rows["likeliest_state"] = rows["likeliest_state"].map({"": "", **case.labels})
    if not rows.index.equals(ranked.index):
        caption += " Assets that have probably reached it already come last."
    if (unknown := rows["or_earlier"] & (rows["5%"] == rows["95%"])).any():
        rows.loc[unknown, ["5%", "50%", "mean"]] = math.nan
        caption += f" One that was '{worst}' in its first record has a late year only."
    frame = rows[[*names]].rename(columns=names)
    return Table(frame, caption, formats, shown=most, searchable=True)
