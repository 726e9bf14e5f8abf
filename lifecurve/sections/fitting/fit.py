"""The results of a fit: the rates first, then how far the records bear them out."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd

from lifecurve import plots
from lifecurve.plots.style import label, panels
from lifecurve.results import Block, Figure, KeyFigures, Method, Results, Section, Text
from lifecurve.sections.fitting import fit_terms
from lifecurve.sections.fitting.fit_terms import table
from markov.fitting import Fit
from markov.fitting.caveats import p_value_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas

MOST_DRAWN = 6
"""Figures show this many classes: those with the most records."""
_MOST_PRINTED = 24


def describe(fitted: Fit, labels: Mapping[str, str]) -> Results:
    """The report on a fit.

    labels: what the report and the terminal call some of the states.
    """
    optional = {
        "effects": fitted.effects,
        "phases": fitted.phases,
        "rating_errors": fitted.misclassification,
    }
    tables = {
        "fit": fitted.rates,
        "repair_rates": fitted.repairs,
        **{name: frame for name, frame in optional.items() if len(frame)},
        "mean_lives": fitted.lives,
        "prevalence": fitted.prevalence,
        "markov_check": fitted.markov_check,
    }
    fitted = _labelled(fitted, labels)
    lives = fitted.lives[fitted.lives["pairs"] > 0]
    drawn = lives.nlargest(MOST_DRAWN, "pairs").sort_index()
    return Results(
        tables=tables,
        sections=[
            Section("How fast the assets deteriorate", _answer(fitted, drawn), answer=True),
            *fit_terms.sections(fitted),
            Section("Does the chain fit?", _checks(fitted, drawn["class"].tolist())),
        ],
        facts={
            "deviance": fitted.deviance,
            "pairs": fitted.pairs,
            "markov_p_value": fitted.markov_p_value,
        },
        methods={
            "rates": Method(
                "Maximum likelihood of a continuous-time Markov chain, from successive records at "
                f"their exact times, given each asset's first. Deviance {fitted.deviance:.3f}.",
                exact=True,
            ),
            "intervals": Method(
                "Normal in the logarithm, from the observed information. That holds for many "
                "records, so a move made fewer than about three times gets no interval.",
                exact=False,
            ),
        },
        summary=_summary(fitted, drawn),
    )


def _labelled(fitted: Fit, labels: Mapping[str, str]) -> Fit:
    """With the states renamed in all tables."""
    tables = {}
    for name, frame in vars(fitted).items():
        if isinstance(frame, pd.DataFrame):
            states = frame.filter(["from", "to", "state", "rating"])
            tables[name] = frame.assign(**states.map(lambda state: labels.get(state, state)))
    return replace(fitted, states=tuple(labels.get(one, one) for one in fitted.states), **tables)


def _answer(fitted: Fit, drawn: pd.DataFrame) -> list[Block]:
    level = f"{fitted.confidence:.0%}"
    way = _way(fitted)
    known = drawn.dropna(subset="mean")
    blocks: list[Block] = []
    figures = [
        (
            f"{_rounded(mean)} years",
            _of(fitted, name) + f"mean time {way}" + _range(low, high, level),
        )
        for name, mean, low, high in known[["class", "mean", "lower", "upper"]].to_numpy()[:3]
    ]
    blocks.append(KeyFigures([*figures, (f"{fitted.pairs:,}", "pairs of successive records")]))
    known = known[~known["class"].isin(fitted.rates["class"][fitted.rates["rate"].isna()])]
    if len(known):
        years = 2 * known["mean"].max()
        blocks.append(
            _by_class(
                fitted,
                "ageing",
                "The chance that an asset which starts in the best state is in each state at each "
                "age, if it is never repaired. Past the span of the records this is extrapolation.",
                known["class"].tolist(),
                lambda name, ax: plots.ageing(fitted, name, years, ax),
            )
        )
    classes = drawn["class"].tolist()
    shown = fitted.rates[fitted.rates["class"].isin(classes)]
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
                + _selection(fitted, classes),
                lambda canvas: plots.rates(fitted, classes, canvas.subplots()),
                (9, min(0.9 + moves * (0.22 + 0.08 * len(classes)), 12)),
            )
        )
    headers = {
        "from": "From",
        "to": "To",
        "rate": "Rate a year",
        "lower": "Lower",
        "upper": "Upper",
        "mean_sojourn": "Mean years in the state",
        "moves": "Moves made",
        "doubt": "Doubt",
    }
    caption = " ".join([f"The rates of wear, with their {level} intervals.", *_conditions(fitted)])
    blocks.append(table(fitted, fitted.rates, headers, caption, {"Moves made": ",.0f"}))
    if len(fitted.lives) > 3:
        headers = {
            "pairs": "Pairs",
            "mean": "Mean",
            "lower": "Lower",
            "upper": "Upper",
        }
        caption = f"Years {way}, with {level} intervals."
        blocks.append(table(fitted, fitted.lives, headers, caption, {"Pairs": ","}))
    return blocks


def _checks(fitted: Fit, classes: list[Hashable]) -> list[Block]:
    blocks: list[Block] = [
        _by_class(
            fitted,
            "prevalence",
            "Dots are the shares of the records found in each state, and lines what the fitted "
            "chain expects of the same assets. A lasting gap is something that the chain misses.",
            classes,
            lambda name, ax: plots.prevalence(fitted, name, ax),
        ),
        Text(_verdict(fitted), verdict=True),
    ]
    tests = fitted.markov_check.query("variance > 0")
    if not math.isnan(fitted.markov_p_value):
        shares = {
            f"{group}_{what}": tests[f"{group}_{what}"] / tests[group]
            for group in ("newcomers", "settled")
            for what in ("left", "expected")
        }
        tests = tests.assign(**shares, p_value=tests["p_value"].map(p_value_text, "ignore"))
        headers = {
            "state": "State",
            "newcomers": "Newcomers",
            "newcomers_left": "Newcomers that left",
            "newcomers_expected": "Expected of newcomers",
            "settled": "Settled",
            "settled_left": "Settled that left",
            "settled_expected": "Expected of the settled",
            "p_value": "Test",
        }
        caption = (
            "How many had left the state by the next inspection. Newcomers were in another state "
            "one inspection earlier; in a Markov chain they leave as readily as the settled. "
            "States with too few for a test of their own are tested together."
        )
        formats = {headers[name]: ".1%" for name in shares} | {"Newcomers": ",", "Settled": ","}
        blocks.append(table(fitted, tests, headers, caption, formats))
    return blocks


def _verdict(fitted: Fit) -> str:
    p_value = fitted.markov_p_value
    if math.isnan(p_value):
        return "There are too few runs of three records to check the Markov assumption."
    passed = f"The records do not contradict the Markov assumption ({p_value_text(p_value)})."
    return next((caveat for caveat in fitted.caveats if "Markov assumption" in caveat), passed)


def _by_class(
    fitted: Fit,
    name: str,
    reading: str,
    classes: list[Hashable],
    plot: Callable[[Hashable, Axes], Axes],
) -> Figure:
    """A panel a class, with one legend."""

    def draw(canvas: Canvas) -> None:
        for group, ax in zip(classes, panels(canvas, len(classes), 2), strict=True):
            plot(group, ax).set_title(label(group) if len(fitted.lives) > 1 else "")
        handles, labels = ax.get_legend_handles_labels()
        canvas.legend(handles, labels, loc="outside right upper", ncols=1 + len(labels) // 15)

    height = 0.5 + 2.7 * math.ceil(len(classes) / 2)
    return Figure(name, reading + _selection(fitted, classes), draw, (9, height))


def _selection(fitted: Fit, classes: Sequence[Hashable]) -> str:
    total = len(fitted.lives)
    return f" {len(classes)} of the {total:,} classes are shown." if len(classes) < total else ""


def _has_periods(fitted: Fit) -> bool:
    return bool(len(fitted.effects) and (fitted.effects["covariate"] == "period").any())


def _way(fitted: Fit) -> str:
    typical = ", for a typical asset" if len(fitted.covariates) else ""
    if _has_periods(fitted):
        typical += ", at the latest period's rates"
    return f"from '{fitted.states[0]}' to '{fitted.states[-1]}'{typical}, if nothing is repaired"


def _conditions(fitted: Fit) -> list[str]:
    """Sentences on the assets and the years for which the listed rates hold."""
    sentences = []
    if len(fitted.covariates):
        references = fitted.covariates[["covariate", "reference"]].drop_duplicates()
        named = (f"{name} at {_reference(value)}" for name, value in references.to_numpy())
        sentences.append(f"They hold for {', '.join(named)}.")
    if _has_periods(fitted):
        sentences.append("They are those of the first period.")
    return sentences


def _reference(value: object) -> str:
    return f"'{value}'" if isinstance(value, str) else f"{value:g}"


def _of(fitted: Fit, name: Hashable) -> str:
    return f"{name}: " if len(fitted.lives) > 1 else ""


def _rounded(years: float) -> str:
    return f"{years:,.0f}" if years >= 10 else f"{years:.2g}"


def _range(low: float, high: float, level: str) -> str:
    return " (rough)" if math.isnan(low) else f" ({level}: {_rounded(low)} to {_rounded(high)})"


def _summary(fitted: Fit, drawn: pd.DataFrame) -> list[str]:
    rates = fitted.rates.head(_MOST_PRINTED)
    moves = [
        f"{_of(fitted, name)}{a} -> {b}" for name, a, b in rates[["class", "from", "to"]].to_numpy()
    ]
    width = max(map(len, moves))
    lines = [f"Rates a year, with {fitted.confidence:.0%} intervals:"]
    for move, row in zip(moves, rates.itertuples(), strict=True):
        rate = "" if math.isnan(row.rate) else f"{row.rate:.5g}"
        lines.append(
            f"  {move:{width}}  {rate:10} {row.doubt or f'{row.lower:.3g} to {row.upper:.3g}'}"
        )
    if rest := len(fitted.rates) - len(rates):
        lines.append(f"  and {rest:,} more in fit.csv")
    lines += [f"  {sentence}" for sentence in _conditions(fitted)]
    lines += fit_terms.summary(fitted)
    if len(known := drawn.dropna(subset="mean")):
        lines.append(f"Mean years {_way(fitted)}:")
    for name, mean, low, high in known[["class", "mean", "lower", "upper"]].to_numpy():
        spread = _range(low, high, f"{fitted.confidence:.0%}")
        lines.append(f"  {_of(fitted, name)}{_rounded(mean)}{spread}")
    lines.append(f"Deviance {fitted.deviance:.4f}, from {fitted.pairs:,} pairs of records.")
    return lines
