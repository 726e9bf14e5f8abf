"""The answer for a stock that is maintained: its recorded past, both forecasts and the repairs."""

from collections.abc import Mapping, Sequence

import pandas as pd

from lifecurve.formatting import amount, key_years, share, year_name
from lifecurve.plots import network as plots
from lifecurve.plots.over_time import Panel, time_chart
from lifecurve.plots.sketch import Sketch
from lifecurve.results import Block, Graphs, KeyFigures, Notes, Results, Section, Table, Text
from lifecurve.sections.forecasting.case import MANAGED, Case

NEAR_YEARS = 10
"""The headline looks this far ahead, as a budget does."""

MOST_REPAIR_ROWS = 12
FULLY_RATED = 0.8


def describe(
    cases: Sequence[Case], history: pd.DataFrame, notes: Mapping[str, Sequence[str]]
) -> Results:
    """The outlook if nothing is repaired and, where there is a second case, as managed."""
    verdict = _verdict(cases)
    blocks: list[Block] = [Text(verdict, verdict=True), _key_figures(cases)]
    blocks += [_past_and_future(cases, history), _table(cases)]
    blocks += [Text(note) for note in notes["backtest"]]
    if notes["doubt"]:
        blocks += [Text("These forecasts rest on a fit with weak points:"), Notes(notes["doubt"])]
    if notes["left_out"]:
        blocks.append(Text(" ".join(notes["left_out"])))
    sections = [Section(f"How much of the stock will be '{cases[0].worst_label}'", blocks, True)]
    summary, tables = [verdict, *notes["backtest"]], {}
    if len(cases) > 1:
        sentence = _repairs_sentence(cases[-1])
        repairs = [Text(sentence, verdict=True), *_repairs(cases[-1])]
        sections.append(Section("The repairs that this takes", repairs, answer=True))
        summary.insert(1, sentence)
        tables["managed_repairs"] = cases[-1].forecast.repairs
    if doubts := len(notes["doubt"]):
        points = "a weak point" if doubts == 1 else f"{doubts} weak points"
        summary.append(f"The fit behind this has {points}; see the sheet 'fit_notes'.")
    return Results(tables, sections, summary=summary)


def describe_idle_maintenance(tables: Mapping[str, pd.DataFrame]) -> Results:
    """For maintenance whose rates are all 0, the plain forecast's tables under both names."""
    text = f"{MANAGED}, the forecast is the same, since no repair in 'maintenance' ever happens."
    names = "curves", "class_curves", "stock", "worst_count", "stock_indicator"
    return Results(
        {f"managed_{name}": tables[name] for name in names if name in tables},
        [Section(MANAGED, [Text(text)], answer=True)],
        summary=[text],
    )


def _near_year(case: Case) -> float:
    years = case.forecast.model.network.timeline.years
    return years[max((years <= years[0] + NEAR_YEARS).sum() - 1, 1)]


def _with_range(row: pd.Series, wording: str = " ({} to {})") -> str:
    spread = "" if pd.isna(row["5%"]) else wording.format(amount(row["5%"]), amount(row["95%"]))
    return amount(row["expected"]) + spread


def _verdict(cases: Sequence[Case]) -> str:
    likeliest, year = cases[-1], _near_year(cases[0])
    forecast, now = likeliest.forecast, likeliest.worst.iloc[0]
    assets = forecast.expected_counts.iloc[0].sum()
    text = (
        f"About {amount(now['expected'])} of {assets:,.0f} assets are "
        f"'{likeliest.worst_label}' in {year_name(now.name, forecast)}. "
    )
    then = _with_range(likeliest.worst.loc[year], " (90% range {} to {})")
    text += f"{likeliest.label}, {then} will be in {year_name(year, forecast)}"
    if len(cases) > 1:
        text += f"; {cases[0].label.lower()}, {_with_range(cases[0].worst.loc[year])}"
    if likeliest.has_sizes:
        shares = [share(case.worst.loc[year, "share"]) for case in reversed(cases)]
        text += f". By size, that is {share(now['share'])} of the stock now, and then "
        text += " or ".join(shares)
    return text + "."


def _key_figures(cases: Sequence[Case]) -> KeyFigures:
    forecast, year = cases[0].forecast, _near_year(cases[0])
    worst, now = cases[0].worst_label, cases[-1].worst.iloc[0]
    figures = [
        (f"{len(forecast.lifetimes):,}", "assets"),
        (amount(now["expected"]), f"'{worst}' in {year_name(now.name, forecast)}"),
    ]
    for case in reversed(cases):
        label = f"in {year_name(year, forecast)}, {case.label.lower()}"
        figures.append((amount(case.worst.loc[year, "expected"]), label))
    return KeyFigures(figures)


def _past_and_future(cases: Sequence[Case], history: pd.DataFrame) -> Graphs:
    worst, has_sizes = cases[0].forecast.model.states[-1], cases[0].has_sizes
    name, by_year = cases[0].worst_label, history.groupby("year")[["count", "size"]]
    in_worst = history[history["state"] == worst].set_index("year")[["count", "size"]]
    recorded = in_worst.reindex(by_year.size().index, fill_value=0)
    recorded["share"] = recorded["size"] / by_year.sum(min_count=1)["size"]
    # Until most assets have had their first inspection, a count would pass for a better stock.
    rated = by_year.sum()["count"]
    is_whole = (rated >= FULLY_RATED * rated.shift(-1, fill_value=0)).cummax()
    recorded = recorded[is_whole]
    # Beside a past of some years, a distant future would squeeze what can be judged.
    years = cases[0].worst.index
    end = years[0] + max(NEAR_YEARS, years[0] - recorded.index.min()) if len(recorded) else None
    shown = {case.label: case.worst.loc[:end] for case in cases}

    def draw() -> Sketch:
        counts = {label: rows[["expected", "5%", "95%"]] for label, rows in shown.items()}
        panels = {f"Assets in '{name}'": plots.past_and_future(recorded["count"], counts, "count")}
        if has_sizes:
            shares = {k: rows[["share", "share_5%", "share_95%"]] for k, rows in shown.items()}
            by_size = plots.past_and_future(recorded["share"].dropna(), shares, "share")
            panels[f"Share of the size in '{name}'"] = by_size
        return time_chart(panels)

    reading = "Lines are expected values, and bands are 90% ranges."
    if len(recorded):
        since = "" if is_whole.all() else ", from the year in which most had been rated"
        reading = f"Dots are the records, with each asset as last rated{since}. {reading}"
    return Graphs.single("outlook", reading, draw)


def _table(cases: Sequence[Case]) -> Table:
    forecast = cases[0].forecast
    years = sorted(
        {forecast.model.network.timeline.start, _near_year(cases[0]), *key_years(forecast)}
    )
    columns = {"Year": [year_name(year, forecast) for year in years]}
    for case in reversed(cases):
        rows = [case.worst.loc[year] for year in years]
        columns[case.label] = [*map(_with_range, rows)]
        if case.has_sizes:
            columns[f"{case.label}, by size"] = [*map(_share_with_range, rows)]
    caption = f"The assets in '{cases[0].worst_label}', with 90% ranges."
    return Table(pd.DataFrame(columns), caption)


def _share_with_range(row: pd.Series) -> str:
    if pd.isna(row["share_5%"]):
        return share(row["share"])
    return f"{share(row['share'])} ({share(row['share_5%'])} to {share(row['share_95%'])})"


def _near_repairs(case: Case) -> pd.DataFrame:
    """The mean repairs a year, up to the headline's year, by `from` and `to`."""
    repairs = case.forecast.repairs
    near = repairs[repairs["year"].between(case.worst.index[1], _near_year(case))]
    steps = len(case.worst.loc[: _near_year(case)]) - 1
    return near.groupby(["from", "to"], sort=False)[["count", "size"]].sum() / steps


def _repairs_sentence(case: Case) -> str:
    forecast, total = case.forecast, _near_repairs(case).sum()
    text = (
        f"{case.label}, about {amount(total['count'])} assets are repaired a year up to "
        f"{year_name(_near_year(case), forecast)}"
    )
    if case.has_sizes:
        part = share(total["size"] / forecast.expected_sizes.iloc[0].sum())
        text += f". Their size is {amount(total['size'])}, or {part} of the stock"
    return text + "."


def _repairs(case: Case) -> list[Block]:
    forecast = case.forecast
    rows = _near_repairs(case).sort_values("count", ascending=False, kind="stable").reset_index()
    rows[["from", "to"]] = rows[["from", "to"]].map(case.labels.get)
    names = {"from": "From", "to": "To", "count": "Assets a year"}
    if case.has_sizes:
        names["size"] = "Size a year"
    caption = (
        f"The repairs by kind, as a mean up to {year_name(_near_year(case), forecast)}. Any move "
        "to a better state counts as a repair, however small."
    )
    formats = {
        "Assets a year": ",.1f",
        "Size a year": ",.1f" if rows["size"].max() < 100 else ",.0f",
    }
    totals = forecast.repair_totals.set_index("year").loc[case.worst.index[1] :]

    def draw() -> Sketch:
        panels = {
            f"{names[column].removesuffix(' a year')} repaired a year": Panel(
                plots.band(totals[[column, f"{column}_5%", f"{column}_95%"]])
            )
            for column in (["count", "size"] if case.has_sizes else ["count"])
        }
        return time_chart(panels)

    reading = "The expected repairs; the band shows how far the uncertain rates leave them open."
    table = Table(rows[[*names]].rename(columns=names), caption, formats, MOST_REPAIR_ROWS)
    return [Graphs.single("repairs", reading, draw), table]
