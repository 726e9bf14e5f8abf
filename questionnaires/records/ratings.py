"""An agency's ratings, and the states and moves that its user names in terms of them."""

import math
import re
import shlex
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np
import pandas as pd

from markov.common.arrays import FloatArray
from markov.common.messages import quoted
from markov.fitting.inputs.encoding import MOST_STATES
from questionnaires.cells import shown
from questionnaires.tables.ids import loose_key
from questionnaires.tables.numerals import is_placeholder
from questionnaires.tables.table import Table

IGNORED = "\0"
"""In place of a state, for a rating that stands for none."""

Moves = list[tuple[str, str]]
Command = Callable[[Sequence[tuple[str, str]]], str]
"""Given options and their values, the line of a message with the command to paste."""

_NUMBER = re.compile(r"-?\d+([.,]\d*)?(E[-+]\d\d)?", re.ASCII | re.IGNORECASE)
# The plus that ends a rating such as A+ joins nothing.
_PLUS = re.compile(r"(?<=.)\+(?=[^+])")
_USUAL_WORDS = (
    *("new", "excellent", "very good", "good", "satisfactory", "fair", "poor", "very poor"),
    *("serious", "critical", "failed"),
)
_CODES_FOR_NONE = (0, -1, -9, -99, -999, 99, 999, 9999)
_FEWEST_RECORDS = 5


def _key(rating: str) -> str:
    """What a rating is, however it is spelt: 7, 07 and 7.0 agree, and so do Good and 'good'."""
    rating = re.sub(r"^'(.+)'$", r"\1", " ".join(rating.split()))
    return (
        f"{float(rating.replace(',', '.')):.15g}"
        if _NUMBER.fullmatch(rating)
        else loose_key(rating)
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
        cuts = [float(cut) if _NUMBER.fullmatch(cut) else math.nan for cut in _listed(text)]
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
    def descriptions(self) -> dict[str, str]:
        groups = [" or ".join(group) for group in self.states.values()]
        ranges = self._ranges() if self.cuts else groups
        return {name: f"Rated {text}." for name, text in zip(self.states, ranges, strict=True)}

    @property
    def labels(self) -> dict[str, str]:
        """Readable names for the states that the user left unnamed: `4 or worse`, `below 60`."""
        names = list(self.states)
        if self.cuts:
            is_unnamed = names == [str(number + 1) for number in range(len(names))]
            return dict(zip(names, self._ranges(), strict=True)) if is_unnamed else {}
        labels = {}
        for name, group in self.states.items():
            if len(group) > 1 and name.replace(" ", "") == "+".join(group).replace(" ", ""):
                labels[name] = self._label(name)
        return labels

    def _label(self, name: str) -> str:
        ratings = [_key(rating) for group in self.states.values() for rating in group]
        group, names = list(self.states[name]), list(self.states)
        if len(group) > 2 and all(map(_NUMBER.fullmatch, ratings)):
            group.sort(
                key=lambda one: float(_key(one)), reverse=float(ratings[0]) > float(ratings[-1])
            )
            if name in (names[0], names[-1]):
                return f"{group[-1]} or better" if name == names[0] else f"{group[0]} or worse"
            return f"{group[0]} to {group[-1]}"
        return " or ".join(group)

    def _ranges(self) -> list[str]:
        cuts = [f"{cut:g}" for cut in self.cuts]
        if self.higher_is_better:
            inner = [f"{low} to under {high}" for high, low in pairwise(cuts)]
            return [f"{cuts[0]} or more", *inner, f"under {cuts[-1]}"]
        inner = [f"over {low} to {high}" for low, high in pairwise(cuts)]
        return [f"{cuts[0]} or less", *inner, f"over {cuts[-1]}"]

    def _state_by_key(self) -> dict[str, str]:
        known = {_key(rating): name for name, group in self.states.items() for rating in group}
        return known | dict.fromkeys(map(_key, self.ignore), IGNORED)

    def read(self, table: Table, column: str) -> pd.Categorical:
        """Each row's state, or IGNORED. NaN for a blank or a placeholder."""
        names = [*self.states, IGNORED]
        ratings, known = table.categories(column), self._state_by_key()
        states = [known.get(_key(rating)) for rating in ratings.categories]
        codes = np.array([names.index(state) if state else -1 for state in [*states, None]])
        codes = codes.astype(np.int8 if len(names) < 100 else np.intp)[ratings.codes]
        if self.cuts:
            sign = -1 if self.higher_is_better else 1
            index = self._index(table, column)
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

    def _index(self, table: Table, column: str) -> FloatArray:
        """Each row's number, and NaN where it has none or is to be ignored."""
        skipped = set(map(_key, self.ignore))
        given = table.coded(column).where(
            lambda cell: not (is_placeholder(cell) or _key(shown(cell)) in skipped)
        )
        index = np.full(len(table), np.nan)
        index[given] = table.take(given).numbers(column)
        return index

    def directed(self, table: Table, column: str, records: pd.DataFrame) -> Self:
        """One cut gives no direction, so the way in which most changes go settles it."""
        rising, falling = _changes(records, self._index(table, column))
        ratings = replace(self, higher_is_better=bool(falling >= rising))
        what = f"The best state is taken to be '{ratings._ranges()[0]}', as most changes go."
        table.warn(None, column, what, "Is that wrong? Give two cuts: their order settles it.")
        return ratings

    def on_scale(self, scales: Iterable[str], table: Table, column: str) -> Self:
        """On the first of an inventory's scales that has the ratings, where N stands for none.

        A number that hardly occurs joins the next worse state, since it would get no rate.
        """
        is_listed = "n" in self._state_by_key()
        ratings = self if is_listed else replace(self, ignore=[*self.ignore, "N"])
        if self.is_given:
            return ratings
        ignored = set(map(_key, ratings.ignore))
        counts = table.categories(column).value_counts().groupby(_key).sum()
        counts = counts[[key not in ignored and not is_placeholder(key) for key in counts.index]]
        for scale in scales:
            groups = [
                [one for one in part.split("+") if _key(one) not in ignored]
                for part in scale.split(",")
            ]
            if (
                counts.reindex([_key(one) for group in groups for one in group]).sum()
                > counts.sum() / 2
            ):
                merged: list[list[str]] = [[]]
                for group in filter(None, groups):
                    seen = counts.reindex(list(map(_key, merged[-1]))).sum()
                    if merged[-1] and (
                        seen >= _FEWEST_RECORDS or len(groups) <= 3 or group is groups[-1]
                    ):
                        merged.append([])
                    merged[-1] += group
                return replace(ratings, states={"+".join(group): group for group in merged})
        return self

    def inferred(
        self, table: Table, column: str, records: pd.DataFrame, command: Command
    ) -> Self | None:
        """A state for each number, in the order in which most assets pass through them.

        records: asset and year of each row. None, after an error, if the order is not clear.
        """
        ratings = table.categories(column)
        skipped = set(map(_key, self.ignore))
        spelt = {_key(r): r for r in ratings.categories if not is_placeholder(r)}
        keys = sorted(spelt.keys() - skipped)
        words = [spelt[key] for key in keys if not _NUMBER.fullmatch(key)]
        if 0 < len(words) < len(keys) / 2:
            ignore = ",".join([*self.ignore, *words])
            table.error(
                int(np.argmax(ratings == words[0])),
                column,
                f"The ratings are numbers, except {quoted(words)}.",
                f"Leave those out with --ignore {shlex.quote(ignore)}, "
                f"or list all ratings best first with --states.{command([('ignore', ignore)])}",
            )
            return None
        rising = falling = 0
        if not words:
            keys.sort(key=float)
            numbers = {key: float(key) for key in keys}
            by_code = [numbers.get(_key(rating), np.nan) for rating in ratings.categories]
            rising, falling = _changes(records, np.array([*by_code, np.nan])[ratings.codes])
        remedy = "List them best first with --states, and those that are no state with --ignore."
        option = scale_option([spelt[key] for key in keys], falling >= rising)
        paste = command(option) if option else ""
        if len(keys) > MOST_STATES and not words:
            what = (
                f"The ratings are an index, with {len(keys):,} values from {keys[0]} to {keys[-1]}."
            )
            remedy = "Give the edges of its states with --cuts, from the best state's edge on."
            table.error(None, column, what, remedy + paste)
            return None
        if max(rising, falling) <= 1.5 * min(rising, falling):
            what = f"The order of the ratings is not clear. They are {quoted(keys) or 'blank'}."
            table.error(None, column, what, remedy + paste)
            return None
        keys = keys if rising > falling else keys[::-1]
        what = f"The states are taken to be {', '.join(keys)}, best first, as most changes go."
        table.warn(None, column, what, f"Is that wrong? {remedy}")
        return type(self)({name: [name] for name in keys}, self.ignore)

    def state_of(self, name: str) -> str:
        """The state with this name or rating, and IGNORED if there is none."""
        known = self._state_by_key() | {_key(state): state for state in self.states}
        return known.get(_key(name), IGNORED)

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


def scale_option(ratings: Collection[str], higher_is_better: bool = True) -> list[tuple[str, str]]:
    """The option that these ratings call for, if any: --states for words, --cuts for an index."""
    spelt = {_key(rating): rating for rating in ratings if rating and not is_placeholder(rating)}
    if len(spelt) > 1 and spelt.keys() <= set(_USUAL_WORDS):
        return [("states", ",".join(spelt[word] for word in _USUAL_WORDS if word in spelt))]
    numbers = [float(key) for key in spelt if _NUMBER.fullmatch(key)]
    if len(numbers) <= 12:
        return []
    cuts = sorted({float(f"{cut:.2g}") for cut in np.quantile(numbers, [0.25, 0.5, 0.75])})
    return [("cuts", ",".join(f"{cut:g}" for cut in (cuts[::-1] if higher_is_better else cuts)))]


def _refuse_repeats(names: Sequence[str]) -> None:
    if (twice := pd.Index(map(_key, names)).duplicated()).any():
        raise ValueError(f"'{names[twice.argmax()]}' is listed twice.")


def _changes(records: pd.DataFrame, numbers: FloatArray) -> tuple[int, int]:
    """How often an asset's number rises from one record to the next, and how often it falls."""
    ordered = records[["asset", "year"]].assign(number=numbers).dropna().sort_values("year")
    changes = ordered.groupby("asset", observed=True)["number"].diff()
    return (changes > 0).sum(), (changes < 0).sum()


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
