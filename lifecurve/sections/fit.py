"""The results of a fit: the rates first, then how far the records bear them out."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas

from lifecurve import plots
from lifecurve.plots.style import label, panels
from lifecurve.results import Block, Figure, KeyFigures, Method, Results, Section, Table, Text
from markov.fitting import Fit
from markov.fitting.caveats import SIGNIFICANCE, p_value_text

MOST_DRAWN = 6
"""Figures show this many classes: those with the most records."""
_MOST_PRINTED = 24


def describe(found: Fit, labels: Mapping[str, str]) -> Results:
    """labels: what the report calls some of the states."""
    lives = found.lives[found.lives["pairs"] > 0]
    drawn = lives.nlargest(MOST_DRAWN, "pairs").sort_index()
    return Results(
        tables={
            "fit": found.rates,
            "repair_rates": found.repairs,
            **({"effects": found.effects} if len(found.effects) else {}),
            "mean_lives": found.lives,
            "prevalence": found.prevalence,
            "markov_check": found.markov_check,
        },
        sections=[
            Section("How fast the assets deteriorate", _answer(found, drawn), answer=True),
            Section("Does the chain fit?", _checks(found, drawn["class"].tolist())),
        ],
        facts={
            "deviance": found.deviance,
            "pairs": found.pairs,
            "markov_p_value": found.markov_p_value,
        },
        methods={
            "rates": Method(
                "Maximum likelihood of a continuous-time Markov chain, from successive records at "
                f"their exact times, given each asset's first. Deviance {found.deviance:.3f}.",
                exact=True,
            ),
            "intervals": Method(
                "Normal in the logarithm, from the observed information. That holds for many "
                "records, so a move made fewer than about three times gets no interval.",
                exact=False,
            ),
        },
        summary=_summary(found, drawn),
    )


def _answer(found: Fit, drawn: pd.DataFrame) -> list[Block]:
    level = f"{found.confidence:.0%}"
    way = f"from '{found.states[0]}' to '{found.states[-1]}'"
    known = drawn.dropna(subset="mean")
    blocks: list[Block] = []
    figures = [
        (
            f"{_rounded(mean)} years",
            _of(found, name) + f"mean time {way}" + _range(low, high, level),
        )
        for name, mean, low, high in known[["class", "mean", "lower", "upper"]].to_numpy()[:3]
    ]
    blocks.append(KeyFigures([*figures, (f"{found.pairs:,}", "pairs of successive records")]))
    known = known[~known["class"].isin(found.rates["class"][found.rates["rate"].isna()])]
    if len(known):
        years = 2 * known["mean"].max()
        blocks.append(
            _by_class(
                found,
                "ageing",
                "The chance that an asset which starts in the best state is in each state at each "
                "age, at the fitted rates. Past the span of the records this is extrapolation.",
                known["class"].tolist(),
                lambda name, ax: plots.ageing(found, name, years, ax),
            )
        )
    classes = drawn["class"].tolist()
    shown = found.rates[found.rates["class"].isin(classes)]
    if (shown["rate"] > 0).any():
        moves = len(shown.drop_duplicates(["from", "to"]))
        blocks.append(
            Figure(
                "rates",
                f"The further right, the sooner the move is made. Lines are {level} intervals"
                + (
                    "; a hollow dot rests on too few records for one."
                    if shown["doubt"].any()
                    else "."
                )
                + _selection(found, classes),
                lambda canvas: plots.rates(found, classes, canvas.subplots()),
                (9, min(0.9 + moves * (0.22 + 0.08 * len(classes)), 12)),
            )
        )
    headers = {
        "class": "Class",
        "from": "From",
        "to": "To",
        "rate": "Rate a year",
        "lower": "Lower",
        "upper": "Upper",
        "mean_sojourn": "Mean years in the state",
        "moves": "Moves made",
        "doubt": "Doubt",
    }
    if not found.rates["doubt"].any():
        del headers["doubt"]
    caption = f"The rates, with their {level} intervals."
    blocks.append(_table(found, found.rates, headers, caption, {"Moves made": ",.0f"}))
    if len(found.lives) > 3:
        headers = {
            "class": "Class",
            "pairs": "Pairs",
            "mean": "Mean",
            "lower": "Lower",
            "upper": "Upper",
        }
        caption = f"Years {way}, with {level} intervals."
        blocks.append(_table(found, found.lives, headers, caption, {"Pairs": ","}))
    return blocks


def _checks(found: Fit, classes: list[Hashable]) -> list[Block]:
    blocks: list[Block] = [
        _by_class(
            found,
            "prevalence",
            "Dots are the shares of the records found in each state, and lines what the fitted "
            "chain expects of the same assets. A lasting gap is something that the chain misses.",
            classes,
            lambda name, ax: plots.prevalence(found, name, ax),
        ),
        Text(_verdict(found), verdict=True),
    ]
    tests = found.markov_check.query("variance > 0")
    if not math.isnan(found.markov_p_value):
        shares = {
            f"{group}_{what}": tests[f"{group}_{what}"] / tests[group]
            for group in ("newcomers", "settled")
            for what in ("left", "expected")
        }
        tests = tests.assign(**shares, p_value=tests["p_value"].map(p_value_text, "ignore"))
        headers = {
            "class": "Class",
            "state": "State",
            "newcomers": "Newcomers",
            "newcomers_left": "Left",
            "newcomers_expected": "Expected",
            "settled": "Settled",
            "settled_left": "Left ",
            "settled_expected": "Expected ",
            "p_value": "Test",
        }
        caption = (
            "How many had left the state by the next inspection. Newcomers were in another state "
            "one inspection earlier; in a Markov chain they leave as readily as the settled. "
            "States with too few for a test of their own are tested together."
        )
        formats = {headers[name]: ".1%" for name in shares} | {"Newcomers": ",", "Settled": ","}
        blocks.append(_table(found, tests, headers, caption, formats))
    return blocks


def _verdict(found: Fit) -> str:
    p_value = found.markov_p_value
    if math.isnan(p_value):
        return "There are too few runs of three records to check the Markov assumption."
    if p_value >= SIGNIFICANCE:
        return f"The records do not contradict the Markov assumption ({p_value_text(p_value)})."
    cause = (
        "less readily than the rest, as when wear builds up or a rating is carried over"
        if found.markov_check["score"].sum() < 0
        else "more readily than the rest, as when unlike assets share a class or ratings are noisy"
    )
    return (
        f"The records contradict the Markov assumption ({p_value_text(p_value)}). Assets that have "
        f"just entered a state leave it {cause}. Read the rates as averages."
    )


def _by_class(
    found: Fit,
    name: str,
    reading: str,
    classes: list[Hashable],
    plot: Callable[[Hashable, Axes], Axes],
) -> Figure:
    """A panel a class, with one legend."""

    def draw(canvas: Canvas) -> None:
        for group, ax in zip(classes, panels(canvas, len(classes), 2), strict=True):
            plot(group, ax).set_title(label(group) if len(found.lives) > 1 else "")
        handles, labels = ax.get_legend_handles_labels()
        canvas.legend(handles, labels, loc="outside right upper", ncols=1 + len(labels) // 15)

    height = 0.5 + 2.7 * math.ceil(len(classes) / 2)
    return Figure(name, reading + _selection(found, classes), draw, (9, height))


def _table(
    found: Fit, frame: pd.DataFrame, headers: dict[str, str], caption: str, formats: dict[str, str]
) -> Table:
    columns = [name for name in headers if name != "class" or len(found.lives) > 1]
    return Table(frame[columns].rename(columns=headers), caption, formats, searchable=True)


def _selection(found: Fit, classes: Sequence[Hashable]) -> str:
    total = len(found.lives)
    return f" {len(classes)} of the {total:,} classes are shown." * (len(classes) < total)


def _of(found: Fit, name: Hashable) -> str:
    return f"{name}: " * (len(found.lives) > 1)


def _rounded(years: float) -> str:
    return f"{years:,.0f}" if years >= 10 else f"{years:.2g}"


def _range(low: float, high: float, level: str) -> str:
    return " (rough)" if math.isnan(low) else f" ({level}: {_rounded(low)} to {_rounded(high)})"


def _summary(found: Fit, drawn: pd.DataFrame) -> list[str]:
    rates = found.rates.head(_MOST_PRINTED)
    moves = [
        f"{_of(found, name)}{a} -> {b}" for name, a, b in rates[["class", "from", "to"]].to_numpy()
    ]
    width = max(map(len, moves))
    lines = [f"Rates a year, with {found.confidence:.0%} intervals:"]
    for move, row in zip(moves, rates.itertuples(), strict=True):
        rate = "" if math.isnan(row.rate) else f"{row.rate:.5g}"
        lines.append(
            f"  {move:{width}}  {rate:10} {row.doubt or f'{row.lower:.3g} to {row.upper:.3g}'}"
        )
    if rest := len(found.rates) - len(rates):
        lines.append(f"  and {rest:,} more in fit.csv")
    if len(known := drawn.dropna(subset="mean")):
        lines.append(f"Mean years from '{found.states[0]}' to '{found.states[-1]}':")
    for name, mean, low, high in known[["class", "mean", "lower", "upper"]].to_numpy():
        spread = _range(low, high, f"{found.confidence:.0%}")
        lines.append(f"  {_of(found, name)}{_rounded(mean)}{spread}")
    lines.append(f"Deviance {found.deviance:.4f}, from {found.pairs:,} pairs of records.")
    return lines
