"""The `terms` and `correlations` sheets: what a fitted model has besides its rates."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from markov import ModelError, UncertainChain
from markov.chain_family import ChainFamily
from markov.common.messages import suggestion
from markov.hazard_terms import KINDS, RATES, Covariate, Term
from markov.maintenance import Maintenance
from questionnaires.tables.ids import spelt_as
from questionnaires.tables.schema import Column, Sheet
from questionnaires.tables.table import Table

Moves = tuple[tuple[str, str], ...]

_ONLY_FOR_EFFECTS = ("attribute", "centre", "lowest", "highest")
_UNREAD = {"effect": (), "period": _ONLY_FOR_EFFECTS}

TERMS = Sheet(
    "terms",
    "What makes an asset wear faster or slower than 'transitions' says: its attributes, its age, "
    "the period and its time in a state. Also how ratings err, and how far rates may drift.",
    (
        Column("class", "The class of asset.", required=True, refers_to="transitions"),
        Column(
            "kind",
            "effect: a ratio for an attribute. period: a ratio before the year under 'level'. "
            "drift: how far future rates may stray. onset: the rate a year into a state's second "
            "phase. late: a ratio in that phase. settled: its odds at a first record. misread: the "
            "odds of a wrong rating.",
            required=True,
            choices=tuple(kind for kind in KINDS if kind not in RATES),
        ),
        Column("attribute", "For an effect: a column of 'assets', or age."),
        Column("level", "The category that has the effect. Blank: the attribute is a number."),
        Column(
            "moves",
            "wear, repair, or moves such as 'good to fair; fair to poor'. For onset and settled, a "
            "state. For misread, the true state 'to' the rating.",
            required=True,
        ),
        Column("value", "The ratio, rate or odds. For a number, the ratio a unit.", required=True),
        Column("error", "The standard error of the value's logarithm. Blank: it is known."),
        Column("centre", "For a number: where its ratio is 1, and what a blank counts as."),
        Column("lowest", "For a number: a smaller one counts as this."),
        Column("highest", "For a number: a greater one counts as this."),
        Column("name", "What the sheet 'correlations' calls this term."),
    ),
    since=2,
)

CORRELATIONS = Sheet(
    "correlations",
    "How the uncertain rates and terms of a class go together. Pairs that are absent do not.",
    (
        Column("class", "The class of asset.", required=True, refers_to="transitions"),
        Column("first", "A term's name, or a move such as 'wear good to fair'.", required=True),
        Column("second", "Another, such as 'repair poor to good'.", required=True),
        Column("correlation", "Of their logarithms, from -1 to 1.", required=True),
    ),
    since=2,
)


@dataclass(frozen=True)
class FittedSheets:
    """The rows of `terms` and `correlations`, by class."""

    terms: Table
    correlations: Table
    rows: Mapping[str, tuple[np.ndarray, np.ndarray]] = field(repr=False)

    @classmethod
    def of(cls, terms: Table, correlations: Table, classes: Sequence[str]) -> "FittedSheets":
        of_term, of_pair = (t.lookup("class", classes, "class") for t in (terms, correlations))
        rows = {name: (of_term == at, of_pair == at) for at, name in enumerate(classes)}
        return cls(terms, correlations, rows)

    def family(
        self, name: str, wear: UncertainChain, repairs: Maintenance | None
    ) -> ChainFamily | None:
        """All that the study says of a class; None if it is wrong, which is reported."""
        table = self.terms.take(self.rows[name][0])
        pairs = self.correlations.take(self.rows[name][1])
        groups = {"wear": _moves_of(wear), "repair": _moves_of(repairs) if repairs else ()}
        terms = _read_terms(table, wear.states, groups)
        if len(terms) < len(table):
            return None
        moves = [f"{role} {a} to {b}" for role in RATES for a, b in groups[role]]
        names = {move: move for move in moves}
        for typed, term in zip(table.text("name"), terms, strict=True):
            names[typed or term.name] = term.name
        covariates, correlation = _read_covariates(table, terms), _read_correlation(pairs, names)
        try:
            return ChainFamily(wear, repairs or (), terms, covariates, correlation)
        except ModelError as error:
            is_of_terms = len(table) and (error.culprits or "correlation" not in error.what)
            (table if is_of_terms else pairs).report_error(error, rows=error.culprits or [0])
            return None


def read_attributes(table: Table) -> dict[str, list[str]]:
    """The attributes that effects name, each with its categories; none for a number."""
    attributes: dict[str, list[str]] = {}
    rows = zip(
        table.choice("kind"), table.spelt_alike("attribute"), table.text("level"), strict=True
    )
    for row, (kind, name, level) in enumerate(rows):
        if kind == "effect" and name:
            if name in attributes and bool(attributes[name]) != bool(level):
                what = f"'{name}' is a number in one row, and a category in another."
                table.error(row, "level", what, "Give a level in all its rows, or in none.")
            attributes.setdefault(name, []).extend([level] if level else [])
    return attributes


def moves_text(term: Term, groups: Mapping[str, Moves]) -> str:
    """A term's moves as the sheet has them. groups: the moves of `wear` and of `repair`."""
    if term.kind in ("onset", "settled"):
        return term.moves[0][0]
    for group, moves in groups.items():
        if term.kind not in ("late", "misread") and set(moves) == set(term.moves):
            return group
    return "; ".join(f"{source} to {target}" for source, target in term.moves)


def _moves_of(chain: UncertainChain) -> Moves:
    return tuple(dict.fromkeys((each.source, each.target) for each in chain.transitions))


def _read_terms(table: Table, states: Sequence[str], groups: Mapping[str, Moves]) -> list[Term]:
    known: dict[str, Moves] = {state: ((state, state),) for state in states}
    known |= {f"{a} to {b}": ((a, b),) for a in states for b in states if a != b} | {**groups}
    possible = {move for moves in groups.values() for move in moves}
    values, errors = table.numbers("value", positive=True), table.numbers("error", 0, minimum=0)
    attributes, levels = table.spelt_alike("attribute"), table.text("level")
    terms = []
    for row, (kind, text) in enumerate(zip(table.choice("kind"), table.text("moves"), strict=True)):
        moves = _read_moves(table, row, text, known)
        if not (kind and moves) or math.isnan(values[row]):
            continue
        if kind not in ("onset", "settled", "misread") and possible.isdisjoint(moves):
            what = f"This class has no move '{text}', so the term changes nothing."
            table.warn(row, "moves", what, "Correct the move, or delete the row.")
        level: str | float | None = levels[row] or None
        if kind == "period" and level:
            level = float(table.take([row]).years("level")[0])
        for column in _UNREAD.get(kind, (*_ONLY_FOR_EFFECTS, "level")):
            if table.filled(column)[row]:
                what = f"A term of the kind '{kind}' has no '{column}'."
                table.warn(row, column, what, "Clear it.")
        try:
            terms.append(Term(kind, moves, values[row], errors[row], attributes[row], level))
        except ModelError as error:
            table.error(row, "kind", error.what, error.remedy)
    return terms


def _read_moves(table: Table, row: int, text: str, known: Mapping[str, Moves]) -> Moves:
    parts = [text] if text in known else [*filter(None, map(str.strip, text.split(";")))]
    moves: list[tuple[str, str]] = []
    for part in spelt_as(parts, [*known]):
        if part not in known:
            table.error(row, "moves", f"'{part}' is no move.", suggestion(part, [*known]))
            return ()
        if not known[part]:
            what = "This class has no rows in 'maintenance' for the term to act on."
            table.error(row, "moves", what, "Add them, or delete this row.")
            return ()
        moves += known[part]
    return tuple(dict.fromkeys(moves))


def _read_covariates(table: Table, terms: Sequence[Term]) -> dict[str, Covariate]:
    """A numerical attribute's centre and limits, which any one of its rows may give."""
    given: dict[str, dict[str, float]] = {}
    for column in ("centre", "lowest", "highest"):
        for row, (term, number) in enumerate(zip(terms, table.numbers(column), strict=True)):
            if term.kind != "effect" or math.isnan(number):
                continue
            if term.level is not None:
                table.warn(row, column, f"A category has no '{column}'.", "Clear it.")
            elif given.setdefault(term.covariate, {}).setdefault(column, number) != number:
                what = f"'{term.covariate}' has another '{column}' in an earlier row."
                table.error(row, column, what, "Give the same in all its rows.")
    return {name: Covariate(**numbers) for name, numbers in given.items()}


def _read_correlation(table: Table, names: Mapping[str, str]) -> pd.DataFrame | None:
    """The correlations, labelled by the model's names, to which `names` maps the sheet's."""
    if not len(table):
        return None
    position = {name: at for at, name in enumerate(names)}
    matrix = np.full((len(names), len(names)), np.nan)
    values = table.numbers("correlation", minimum=-1, maximum=1)
    absent = set()
    pairs = zip(*(table.spelt_as(column, [*names]) for column in ("first", "second")), strict=True)
    for row, pair in enumerate(pairs):
        first, second = (position.get(name, -1) for name in pair)
        for column, name, at in zip(("first", "second"), pair, (first, second), strict=True):
            if at < 0 and name not in absent:
                absent.add(name)
                what = f"This class has no rate or term '{name}', so its correlations are not used."
                table.warn(row, column, what, "Correct the name, or delete its rows.")
        if min(first, second) < 0:
            continue
        if first == second or not np.isnan(matrix[first, second]):
            what = "This pair is listed twice, or names one value twice."
            table.error(row, "second", what, "Delete the row.")
        matrix[first, second] = matrix[second, first] = values[row]
    np.fill_diagonal(matrix, 1)
    return pd.DataFrame(np.nan_to_num(matrix), [*names.values()], [*names.values()])
