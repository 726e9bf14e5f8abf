"""An agency's ratings, and the states and moves that its user names in terms of them."""

import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from markov.common.messages import quoted
from questionnaires.records.inspections import IGNORED, Moves
from questionnaires.tables.numerals import is_placeholder
from questionnaires.tables.table import Table

_NUMBER = re.compile(r"-?\d+([.,]\d*)?(E[-+]\d\d)?", re.ASCII | re.IGNORECASE)
# The plus that ends a rating such as A+ joins nothing.
_PLUS = re.compile(r"(?<=.)\+(?=[^+])")


def _key(rating: str) -> str:
    """What a rating is, however it is spelt: 7, 07 and 7.0 agree, and so do Good and good."""
    rating = " ".join(rating.split())
    return (
        f"{float(rating.replace(',', '.')):.15g}"
        if _NUMBER.fullmatch(rating)
        else rating.casefold()
    )


@dataclass(frozen=True)
class Ratings:
    """The ratings that make up each state, best state first, and those that stand for none."""

    states: Mapping[str, Sequence[str]]
    ignore: Sequence[str] = ()

    @classmethod
    def parse(cls, states: str, ignore: str = "") -> Self:
        """From `9,8,7+6` or `good=9+8,fair=7+6`. A ValueError says what is wrong with the text."""
        named = []
        for part in _listed(states):
            name, _, merged = (side.strip() for side in part.rpartition("="))
            named.append((name or merged, [rating.strip() for rating in _PLUS.split(merged)]))
        ignored = _listed(ignore)
        ratings = [rating for _, group in named for rating in group] + ignored
        if len(named) == 1 or not all(ratings):
            raise ValueError(f"'{states}' must be two or more states, such as 9,8,7+6.")
        for names in (ratings, [name for name, _ in named]):
            if (twice := pd.Index(map(_key, names)).duplicated()).any():
                raise ValueError(f"'{names[twice.argmax()]}' is listed twice.")
        return cls(dict(named), ignored)

    @property
    def descriptions(self) -> dict[str, str]:
        return {name: f"Rated {' or '.join(group)}." for name, group in self.states.items()}

    def _state_by_key(self) -> dict[str, str]:
        known = {_key(rating): name for name, group in self.states.items() for rating in group}
        return known | dict.fromkeys(map(_key, self.ignore), IGNORED)

    def read(self, table: Table, column: str) -> np.ndarray:
        """Each row's state: None for a blank or a placeholder, or else IGNORED."""
        codes, ratings = pd.factorize(np.array(table.text(column), dtype=object))
        known = self._state_by_key()
        states = [known.get(_key(rating)) for rating in ratings]
        for at, rating in enumerate(ratings):
            if states[at] is None and rating and not is_placeholder(rating):
                rows = np.flatnonzero(codes == at)
                table.error(
                    int(rows[0]),
                    column,
                    f"The rating '{rating}' is not among the states (rows with it: {len(rows):,}).",
                    "Add it to --states, or leave its records out with --ignore.",
                )
        return np.array(states, dtype=object)[codes]

    def inferred(self, table: Table, column: str, records: pd.DataFrame) -> Self | None:
        """A state for each number found, in the order in which most assets pass through them.

        records: asset and year of each row. None, after an error, if the order is not clear.
        """
        codes, ratings = pd.factorize(np.array(table.text(column), dtype=object))
        skipped = {"", *map(_key, self.ignore)}
        keys = ["" if is_placeholder(r) or _key(r) in skipped else _key(r) for r in ratings]
        found = sorted(set(keys) - {""})
        words = [ratings[keys.index(key)] for key in found if not _NUMBER.fullmatch(key)]
        if 0 < len(words) < len(found) / 2:
            table.error(
                int(np.argmax(np.array(keys)[codes] == _key(words[0]))),
                column,
                f"The ratings are numbers, except {quoted(words)}.",
                f"Leave those out with --ignore {shlex.quote(','.join([*self.ignore, *words]))}, "
                "or list all ratings best first with --states.",
            )
            return None
        rising = falling = 0
        if not words:
            found.sort(key=float)
            numbers = np.array([float(key or "nan") for key in keys])[codes]
            ordered = records.assign(number=numbers).dropna().sort_values("year")
            changes = ordered.groupby("asset")["number"].diff()
            rising, falling = (changes > 0).sum(), (changes < 0).sum()
        remedy = "List them best first with --states, and those that are no state with --ignore."
        if max(rising, falling) <= 1.5 * min(rising, falling):
            what = f"The order of the ratings is not clear. They are {quoted(found) or 'blank'}."
            table.error(None, column, what, remedy)
            return None
        found = found if rising > falling else found[::-1]
        what = f"The states are taken to be {', '.join(found)}, best first, as most changes go."
        table.warn(None, column, what, f"Is that wrong? {remedy}")
        return type(self)({name: [name] for name in found}, self.ignore)

    def moves(self, text: str) -> Moves | None:
        """From `1-2,2-1`, by states or their ratings. A ValueError names a move that is none."""
        known = self._state_by_key() | {_key(name): name for name in self.states}
        moves = []
        for move in _listed(text):
            cuts = [dash.span() for dash in re.finditer("->|[->]", move)]
            ends = [
                (known.get(_key(move[:a]), IGNORED), known.get(_key(move[b:]), IGNORED))
                for a, b in cuts
            ]
            ends = [pair for pair in ends if IGNORED not in pair and pair[0] != pair[1]]
            if len(ends) != 1:
                raise ValueError(
                    f"The move '{move}' must be FROM-TO, with two of {quoted(list(self.states))}."
                )
            moves += ends
        return moves or None


def _listed(text: str) -> list[str]:
    return [part.strip() for part in text.split(",") if part.strip()]
