"""An agency's ratings, and the states and moves that its user names in terms of them."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
import pandas as pd

from markov.common.arrays import FloatArray
from markov.common.messages import quoted
from questionnaires.cells import shown
from questionnaires.tables.ids import loose_key
from questionnaires.tables.numerals import is_placeholder
from questionnaires.tables.table import Table

IGNORED = "\0"
"""In place of a state, for a rating that stands for none."""

Moves = list[tuple[str, str]]

NUMBER = re.compile(r"-?\d+([.,]\d*)?(E[-+]\d\d)?", re.ASCII | re.IGNORECASE)
# The plus that ends a rating such as A+ joins nothing.
_PLUS = re.compile(r"(?<=.)\+(?=[^+])")
_CODES_FOR_NONE = (0, -1, -9, -99, -999, 99, 999, 9999)


def rating_key(rating: str) -> str:
    """What a rating is, however it is spelt: 7, 07 and 7.0 agree, and so do Good and 'good'."""
    rating = re.sub(r"^'(.+)'$", r"\1", " ".join(rating.split()))
    return (
        f"{float(rating.replace(',', '.')):.15g}" if NUMBER.fullmatch(rating) else loose_key(rating)
    )


@dataclass(frozen=True)
class Ratings:
    """The ratings that make up each state, best state first, and those that stand for none.

    cuts: for an index, the edges between the states, which then list no ratings.
    """

    states: Mapping[str, Sequence[str]]
    ignore: Sequence[str] = ()
    cuts: Sequence[float] = ()
    higher_is_better: bool = True

    @classmethod
    def parse(cls, states: str, ignore: str = "", cuts: str = "") -> Self:
        """From `9,8,7+6` or `good=9+8,fair=7+6`. A ValueError says what is wrong with the text."""
        if cuts:
            return cls._of_index(_listed(states), _listed(ignore), cuts)
        named = []
        for part in _listed(states):
            name, _, merged = (side.strip() for side in part.rpartition("="))
            named.append((name or merged, [rating.strip() for rating in _PLUS.split(merged)]))
        ignored = _listed(ignore)
        ratings = [rating for _, group in named for rating in group] + ignored
        if len(named) == 1 or not all(ratings):
            raise ValueError(f"'{states}' must be two or more states, such as 9,8,7+6.")
        _refuse_repeats(ratings)
        _refuse_repeats([name for name, _ in named])
        return cls(dict(named), tuple(ignored))

    @classmethod
    def _of_index(cls, names: list[str], ignored: list[str], text: str) -> Self:
        cuts = [float(cut) if NUMBER.fullmatch(cut) else math.nan for cut in _listed(text)]
        steps = np.diff(cuts)
        if not cuts or np.isnan(cuts).any() or not ((steps < 0).all() or (steps > 0).all()):
            raise ValueError(
                f"The cuts '{text}' must be numbers that all fall or all rise, from the best "
                "state's edge on, such as 90,80,62.5."
            )
        names = names or [str(number + 1) for number in range(len(cuts) + 1)]
        if len(names) != len(cuts) + 1:
            raise ValueError(f"These cuts make {len(cuts) + 1} states, and {len(names)} are named.")
        _refuse_repeats(names)
        return cls(dict.fromkeys(names, ()), ignored, cuts, cuts[0] >= cuts[-1])

    @property
    def is_given(self) -> bool:
        return bool(self.states)

    @property
    def words(self) -> list[str]:
        """Every rating that is listed, in a state or to be ignored."""
        return [*(rating for group in self.states.values() for rating in group), *self.ignore]

    @property
    def descriptions(self) -> dict[str, str]:
        groups = [" or ".join(group) for group in self.states.values()]
        ranges = self.ranges if self.cuts else groups
        return {name: f"Rated {text}." for name, text in zip(self.states, ranges, strict=True)}

    @property
    def labels(self) -> dict[str, str]:
        """Readable names for the states that the user left unnamed: `4 or worse`, `below 60`."""
        names = list(self.states)
        if self.cuts:
            is_unnamed = names == [str(number + 1) for number in range(len(names))]
            return dict(zip(names, self.ranges, strict=True)) if is_unnamed else {}
        labels = {}
        for name, group in self.states.items():
            if len(group) > 1 and name.replace(" ", "") == "+".join(group).replace(" ", ""):
                labels[name] = self._label(name)
        return labels

    def _label(self, name: str) -> str:
        ratings = [rating_key(rating) for group in self.states.values() for rating in group]
        group, names = list(self.states[name]), list(self.states)
        if len(group) > 2 and all(map(NUMBER.fullmatch, ratings)):
            group.sort(
                key=lambda one: float(rating_key(one)),
                reverse=float(ratings[0]) > float(ratings[-1]),
            )
            if name in (names[0], names[-1]):
                return f"{group[-1]} or better" if name == names[0] else f"{group[0]} or worse"
            return f"{group[0]} to {group[-1]}"
        return " or ".join(group)

    @property
    def ranges(self) -> list[str]:
        """Each state of an index, in words."""
        cuts = [f"{cut:g}" for cut in self.cuts]
        if self.higher_is_better:
            inner = [f"{low} to under {high}" for high, low in pairwise(cuts)]
            return [f"{cuts[0]} or more", *inner, f"under {cuts[-1]}"]
        inner = [f"over {low} to {high}" for low, high in pairwise(cuts)]
        return [f"{cuts[0]} or less", *inner, f"over {cuts[-1]}"]

    def _state_by_key(self) -> dict[str, str]:
        known = {
            rating_key(rating): name for name, group in self.states.items() for rating in group
        }
        return known | dict.fromkeys(map(rating_key, self.ignore), IGNORED)

    def read(self, table: Table, column: str) -> pd.Categorical:
        """Each row's state, or IGNORED. NaN for a blank or a placeholder."""
        names = [*self.states, IGNORED]
        ratings, known = table.categories(column), self._state_by_key()
        states = [known.get(rating_key(rating)) for rating in ratings.categories]
        codes = np.array([names.index(state) if state else -1 for state in [*states, None]])
        codes = codes.astype(np.int8 if len(names) < 100 else np.intp)[ratings.codes]
        if self.cuts:
            sign = -1 if self.higher_is_better else 1
            index = self.index(table, column)
            _warn_of_codes(table, column, index)
            cut = np.searchsorted(sign * np.array(self.cuts), sign * index, side="left")
            return pd.Categorical.from_codes(np.where(np.isnan(index), codes, cut), names)
        unknown = pd.Series(ratings)[codes < 0].dropna()
        counts = unknown.value_counts()
        for row, rating in unknown.drop_duplicates().items():
            if is_placeholder(rating):
                continue
            what = (
                f"The rating '{rating}' is not among the states (rows with it: {counts[rating]:,})."
            )
            remedy = "Add it to --states, or leave its records out with --ignore."
            table.error(int(row), column, what, remedy)
        return pd.Categorical.from_codes(codes, names)

    def index(self, table: Table, column: str) -> FloatArray:
        """Each row's number, and NaN where it has none or is to be ignored."""
        skipped = set(map(rating_key, self.ignore))
        given = table.coded(column).where(
            lambda cell: not (is_placeholder(cell) or rating_key(shown(cell)) in skipped)
        )
        index = np.full(len(table), np.nan)
        index[given] = table.take(given).numbers(column)
        return index

    def state_of(self, name: str) -> str:
        """The state with this name or rating, and IGNORED if there is none."""
        known = self._state_by_key() | {rating_key(state): state for state in self.states}
        return known.get(rating_key(name), IGNORED)

    def moves(self, text: str) -> Moves | None:
        """From `1-2,2-1`, by states or their ratings. A ValueError names a move that is none."""
        moves = []
        for move in _listed(text):
            cuts = [dash.span() for dash in re.finditer("->|[->]", move)]
            ends = [(self.state_of(move[:a]), self.state_of(move[b:])) for a, b in cuts]
            ends = [pair for pair in ends if IGNORED not in pair and pair[0] != pair[1]]
            if len(ends) != 1:
                raise ValueError(
                    f"The move '{move}' must be FROM-TO, with two of {quoted(list(self.states))}."
                )
            moves += ends
        return moves or None


def _listed(text: str) -> list[str]:
    return [part.strip() for part in text.split(",") if part.strip()]


def _refuse_repeats(names: Sequence[str]) -> None:
    if (twice := pd.Index(map(rating_key, names)).duplicated()).any():
        raise ValueError(f"'{names[twice.argmax()]}' is listed twice.")


def _warn_of_codes(table: Table, column: str, index: FloatArray) -> None:
    """A 0 or 999 far from all other values of an index would pass for the worst or best state."""
    values = np.sort(pd.unique(index[~np.isnan(index)]))
    for value, others in ((values[:1], values[1:]), (values[-1:], values[:-1])):
        is_code = len(others) > 10 and value[0] in _CODES_FOR_NONE
        if is_code and abs(others - value).min() > np.ptp(others) / 5:
            rows = np.flatnonzero(index == value)
            what = f"The rating {value[0]:g} is far from all others (rows with it: {len(rows):,})."
            remedy = f"If it stands for no rating, leave it out with --ignore={value[0]:g}."
            table.warn(int(rows[0]), column, what, remedy)
