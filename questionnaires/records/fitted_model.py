"""A fit as the sheets of a study: its rates, its other terms, and their joint uncertainty."""

import math
import warnings
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations, pairwise
from typing import Any

import numpy as np
from scipy.special import ndtri

from markov.common.messages import and_more
from markov.fitting import Fit
from markov.fitting.doubts import WIDEST_ERROR, Doubt
from markov.hazard_chain import HazardChain
from markov.hazard_terms import RATES, Term
from questionnaires.cells import shown
from questionnaires.new_study.template import header_of
from questionnaires.problems import InputWarning
from questionnaires.sheets.network.terms import CORRELATIONS, TERMS, moves_text
from questionnaires.tables.headers import level_label

Rows = list[list[Any]]

_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
_NO_QUANTILES = [""] * len(_LEVELS)
_TO_FILL = "give a value"
_BORROWED = "borrowed from the other classes"
_MOST_NAMED = 4
_LEAST_CORRELATION = 1e-4


def model_sheets(fit: Fit) -> tuple[dict[str, Rows], list[str]]:
    """The sheets that hold the fitted model and their rows of `notes`, and doubts about them."""
    models = {name: fit.models[name] for name in fit.lives["class"][fit.lives["pairs"] > 0]}
    usual = _usual_rates(fit)
    wear = [[name, *row] for name in models for row in _wear(fit, name, usual)]
    doubts = []
    if borrowed := _moves_noted(wear, _BORROWED):
        doubts.append(
            f"The records give no rate for {borrowed}. The study borrows it from the other "
            "classes, with a wide spread."
        )
        warnings.warn(doubts[0], InputWarning, stacklevel=2)
    if blank := _moves_noted(wear, _TO_FILL):
        what = f"The new study has no value for {blank}."
        remedy = "Before you run it, fill in the blanks in its sheet 'transitions'."
        warnings.warn(f"{what} {remedy}", InputWarning, stacklevel=2)
    origin = (
        f"Fitted by `lifecurve fit` to {fit.pairs:,} pairs of records (deviance "
        f"{fit.deviance:.3f}). The quantiles are the uncertainty of that fit."
    )
    repairs = (
        "How often the records show a better state than before. To try another policy, change "
        "these times, and delete their rows in 'correlations'."
    )
    sheets = {
        "transitions": [transitions_header(_LEVELS), *wear],
        "maintenance": [transitions_header(_LEVELS)],
        "terms": [[*header_of(TERMS), "note"]],
        "correlations": [header_of(CORRELATIONS)],
        "notes": [["part", "origin"], ["Transitions", origin], ["Maintenance", repairs]],
    }
    for name, model in models.items():
        sheets["maintenance"] += ([name, *row] for row in _repairs(fit, name))
        terms, names = _terms(model)
        sheets["terms"] += ([name, *row] for row in terms)
        sheets["correlations"] += ([name, *row] for row in _correlations(model, names))
    return {name: rows for name, rows in sheets.items() if len(rows) > 1}, doubts


def _moves_noted(wear: Rows, note: str) -> str:
    moves = [f"'{row[1]}' to '{row[2]}' in class '{row[0]}'" for row in wear if note in row[-1]]
    return ", ".join(moves[:_MOST_NAMED]) + and_more(len(moves) - _MOST_NAMED) if moves else ""


def _usual_rates(fit: Fit) -> dict[tuple[str, str], float]:
    """Each move's rate over the classes that have one, weighted by their years at risk."""
    known = fit.rates[fit.rates["doubt"].isin([Doubt.NONE, Doubt.FEW])]
    typical = [
        _rates(fit.models[name], "wear")[origin, target].value
        for name, origin, target in known[["class", "from", "to"]].to_numpy()
    ]
    sums = known.assign(moves=known["years_at_risk"] * typical).groupby(["from", "to"])
    usual = sums["moves"].sum() / sums["years_at_risk"].sum()
    return usual[usual > 0].to_dict()


def transitions_header(levels: Sequence[float]) -> list[str]:
    return ["class", "from", "to", "kind", "value", "over", *map(level_label, levels), "note"]


def _rates(model: HazardChain, kind: str) -> dict[tuple[str, str], Term]:
    return {term.moves[0]: term for term in model.terms if term.kind == kind}


def _wear(fit: Fit, name: Hashable, usual: dict[tuple[str, str], float]) -> Iterator[list[Any]]:
    """Mean times where each state leads to the next and has one phase, or else rates.

    With skips, recoveries or phases a mean time depends on several rates.
    """
    model, rates = fit.models[name], fit.rates[fit.rates["class"] == name].set_index(["from", "to"])
    terms, onward = _rates(model, "wear"), list(pairwise(fit.states))
    is_plain = list(rates.index) == onward and len(model.hidden) == len(model.states)
    kind = "mean_time" if is_plain else "rate"
    has_life = fit.lives.set_index("class")["mean"].notna()[name]
    for move in dict.fromkeys([*onward, *rates.index]):
        doubt = rates["doubt"].get(move)
        if doubt is None or (doubt == Doubt.NEVER and has_life):
            yield [*move, "proportion", 0, 1, *_NO_QUANTILES, doubt or "not allowed"]
        elif terms[move].value > 0 and doubt in (Doubt.NONE, Doubt.FEW):
            term, note = terms[move], f"fitted; moves made: {rates['moves'][move]:,.0f}"
            if doubt:
                term = replace(term, error=WIDEST_ERROR)
                note = f"{doubt}: the spread is a wide stand-in"
            yield [*move, kind, *_value(term, kind), note]
        elif move in usual:
            # The other classes count as one move, beside the years in which this one made none.
            idle = rates["years_at_risk"][move] if doubt == Doubt.NEVER else 0
            term = Term("wear", (move,), 1 / (1 / usual[move] + idle), WIDEST_ERROR)
            yield [*move, kind, *_value(term, kind), f"{doubt}: {_BORROWED}"]
        else:
            yield [*move, kind, "", "", *_NO_QUANTILES, f"{doubt}: {_TO_FILL}"]


def _repairs(fit: Fit, name: Hashable) -> Iterator[list[Any]]:
    seen = fit.repairs[fit.repairs["class"] == name].set_index(["from", "to"])["moves"]
    terms = _rates(fit.models[name], "repair")
    for move in terms or seen.index:
        if (term := terms.get(move)) and term.value > 0:
            note = f"fitted: {term.value:.2%} a year; repairs made: {seen[move]:,.0f}"
            yield [*move, "mean_time", *_value(term, "mean_time"), note]
        else:
            yield [*move, "proportion", 0, 1, *_NO_QUANTILES, "never seen"]


def _value(term: Term, kind: str) -> list[Any]:
    """The cells from `value` to the last quantile."""
    centre = 1 / term.value if kind == "mean_time" else term.value
    if not term.error:
        return [_rounded(centre), "", *_NO_QUANTILES]
    # On millions of records, six digits would make neighbouring quantiles equal.
    digits = max(6, 3 - math.floor(math.log10(term.error)))
    return ["", "", *(_rounded(x, digits) for x in centre * np.exp(term.error * ndtri(_LEVELS)))]


def _terms(model: HazardChain) -> tuple[Rows, dict[str, str]]:
    """The rows of `terms`, and what the sheets call each uncertain value of the model."""
    groups = {kind: tuple(_rates(model, kind)) for kind in RATES}
    names = {t.name: t.name for t in model.terms if t.kind in RATES and t.value > 0}
    rows = []
    for term in model.terms:
        if term.kind in RATES:
            continue
        moves, level = moves_text(term, groups), "" if term.level is None else term.level
        limits: Sequence[object] = ["", "", ""]
        if term.level is None and (covariate := model.covariates.get(term.covariate)):
            numbers = covariate.centre, covariate.lowest, covariate.highest
            limits = [float(x) if math.isfinite(x) else "" for x in numbers]
        subject = " ".join(filter(None, [term.covariate or term.kind, shown(level)]))
        names[term.name] = f"{subject}: {moves}"
        # A ratio for each unit of a large number lies close to 1, and needs its digits.
        value = _rounded(term.value, 12 if limits[0] != "" else 6)
        cells = [term.kind, term.covariate, level, moves, value, _rounded(term.error), *limits]
        rows.append([*cells, names[term.name], _in_words(term)])
    return rows, names


def _in_words(term: Term) -> str:
    if term.kind == "onset":
        return f"the second phase begins after {1 / term.value:.3g} years on average"
    if term.kind == "settled":
        return f"{term.value / (1 + term.value):.0%} are in the second phase at their first record"
    if term.kind == "misread":
        return f"{100 * term.value:.2g} such ratings for every 100 right ones"
    if term.kind == "drift":
        return f"90% sure that future rates lie within a factor {math.exp(1.645 * term.error):.2f}"
    where = {
        "period": f"before {shown(term.level)}",
        "late": "in the second phase",
        "effect": f"for each unit of {term.covariate}"
        if term.level is None
        else f"where {term.covariate} is {shown(term.level)}",
    }
    pace = "faster" if term.value > 1 else "slower"
    return f"{100 * abs(term.value - 1):.3g}% {pace} {where[term.kind]}"


def _correlations(model: HazardChain, names: dict[str, str]) -> Iterator[list[Any]]:
    uncertain = [term.name for term in model.terms if term.error > 0 and term.name in names]
    covariance = model.covariance.loc[uncertain, uncertain].to_numpy()
    errors = np.sqrt(np.diag(covariance))
    for first, second in combinations(range(len(uncertain)), 2):
        correlation = covariance[first, second] / (errors[first] * errors[second])
        if abs(correlation) >= _LEAST_CORRELATION:
            yield [names[uncertain[first]], names[uncertain[second]], round(correlation, 6)]


def _rounded(value: float, digits: int = 6) -> float:
    return float(f"{value:.{digits}g}")
