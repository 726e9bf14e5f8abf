"""A user's records, states and moves, checked and turned into the kernels' numbers."""

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from markov.common.arrays import BoolArray, FloatArray, IntArray
from markov.common.errors import ModelError
from markov.common.years import decimal_years
from markov.fitting.inputs.pairs import BLANK, IGNORED, CodedRecords

ONE_CLASS = "all"
MOST_STATES = 30

Moves = Iterable[tuple[Hashable, Hashable]]


@dataclass(frozen=True)
class Scale:
    """The states' names, best first, and the position of each rating's state."""

    names: tuple[str, ...]
    position: Mapping[Hashable, int]

    @classmethod
    def of(cls, states: Sequence[object], ignore: Collection[Hashable] = ()) -> Self:
        """A state is one rating, or a tuple or list of ratings to merge."""
        groups = [list(state) if isinstance(state, tuple | list) else [state] for state in states]
        if not 2 <= len(groups) <= MOST_STATES:
            raise ModelError(
                f"A fit needs 2 to {MOST_STATES} states, and there are {len(groups)}.",
                "List them best first, and merge ratings if there are too many.",
            )
        ratings = [(rating, at) for at, group in enumerate(groups) for rating in group]
        position: dict[Hashable, int] = {}
        for rating, at in [*ratings, *((rating, IGNORED) for rating in ignore)]:
            if position.setdefault(rating, at) != at:
                raise ModelError(
                    f"The rating '{rating}' is listed twice.",
                    "Put it in one state, or among the ratings to ignore.",
                )
        return cls(tuple("+".join(map(str, group)) for group in groups), position)

    def codes(self, ratings: pd.Series) -> IntArray:
        """Each rating's state, or BLANK or IGNORED."""
        which, distinct = pd.factorize(ratings)
        known = {"": BLANK, **self.position}
        if unknown := [at for at, rating in enumerate(distinct) if rating not in known]:
            raise ModelError(
                f"The ratings {distinct[unknown[:10]].tolist()} are not among the states.",
                "Add them to the states, or ignore them.",
                np.flatnonzero(np.isin(which, unknown)),
            )
        return np.array([*map(known.get, distinct), BLANK], dtype=np.int16)[which]

    def state(self, name: Hashable) -> int:
        """The position of a state, given by its name or by a rating; BLANK if it is none."""
        if name in self.position:
            return max(self.position[name], BLANK)
        return self.names.index(name) if name in self.names else BLANK

    def allowed(self, moves: Moves | None) -> BoolArray:
        """(states, states). A move names states or ratings; by default each leads to the next."""
        if moves is None:
            return np.eye(len(self.names), k=1, dtype=bool)
        allowed = np.zeros((len(self.names),) * 2, dtype=bool)
        for move in moves:
            origin, target = map(self.state, move)
            if min(origin, target) < 0 or origin == target:
                raise ModelError(
                    f"The move from '{move[0]}' to '{move[1]}' does not join two states.",
                    f"Choose two of {', '.join(self.names)}.",
                )
            allowed[origin, target] = True
        if not allowed.any():
            raise ModelError("No move is allowed.", "List some, or leave the default.")
        return allowed


def code_records(
    records: pd.DataFrame, scale: Scale, calendar: bool
) -> tuple[CodedRecords, list[Hashable]]:
    """The records as numbers, and the classes in the order in which they first appear.

    calendar: whether dates must become calendar years, or only the gaps between them matter.
    """
    if missing := [name for name in ("asset", "year", "state") if name not in records]:
        raise ModelError(
            f"The records have no column {' or '.join(map(repr, missing))}.",
            "Rename their columns to asset, year, state and, if there is one, class.",
        )
    group, classes = np.zeros(len(records), dtype=np.int32), [ONE_CLASS]
    if "class" in records:
        group, classes = _numbered(records["class"])
    repair = np.zeros(len(records), dtype=bool)
    if "repair" in records:
        repair = _flags(records["repair"])
    asset, _ = _numbered(records["asset"])
    year = years(records["year"], calendar)
    return CodedRecords(group, asset, year, scale.codes(records["state"]), repair), list(classes)


def is_dated(records: pd.DataFrame) -> bool:
    return "year" in records and pd.api.types.is_datetime64_any_dtype(records["year"])


def _flags(column: pd.Series) -> BoolArray:
    if column.dtype == bool:
        return column.to_numpy()
    if not column.dropna().isin([True, False]).all():
        raise ModelError("The column 'repair' is not a flag.", "Fill it with True and False.")
    return column.isin([True]).to_numpy()


def _numbered(column: pd.Series) -> tuple[IntArray, list]:
    # pandas numbers a plain array of text faster than a column of it.
    codes, distinct = pd.factorize(column if column.dtype == "category" else np.asarray(column))
    names = distinct.tolist()
    return _numbered(column.where(column != "")) if "" in names else (codes.astype(np.int32), names)


def years(column: pd.Series, calendar: bool = True) -> FloatArray:
    """Numbers or dates as years, with NaN for a blank."""
    if pd.api.types.is_datetime64_any_dtype(column):
        if not calendar:
            return ((column - column.min()) / pd.Timedelta(days=365.2425)).to_numpy(float)
        return decimal_years(column)
    numbers = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    wrong = np.flatnonzero(~np.isfinite(numbers) & column.notna().to_numpy())
    if len(wrong):
        raise ModelError(
            f"The year '{column.iloc[wrong[0]]}' is not a finite number.",
            "Give years as numbers, or dates through pandas.to_datetime.",
            wrong,
        )
    return numbers
