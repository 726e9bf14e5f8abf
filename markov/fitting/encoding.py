"""A user's records, states and moves, checked and turned into the kernels' numbers."""

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from markov.common.arrays import BoolArray, FloatArray, IntArray
from markov.common.errors import ModelError
from markov.fitting.pairs import BLANK, IGNORED, CodedRecords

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
        return np.array([*map(known.get, distinct), BLANK])[which]

    def allowed(self, moves: Moves | None) -> BoolArray:
        """(states, states). A move names states or ratings; by default each leads to the next."""
        if moves is None:
            return np.eye(len(self.names), k=1, dtype=bool)
        known: dict[Hashable, int] = {name: at for at, name in enumerate(self.names)}
        known.update(self.position)
        allowed = np.zeros((len(self.names),) * 2, dtype=bool)
        for move in moves:
            origin, target = (known.get(end, BLANK) for end in move)
            if min(origin, target) < 0 or origin == target:
                raise ModelError(
                    f"The move from '{move[0]}' to '{move[1]}' does not join two states.",
                    f"Choose two of {', '.join(self.names)}.",
                )
            allowed[origin, target] = True
        if not allowed.any():
            raise ModelError("No move is allowed.", "List some, or leave the default.")
        return allowed


def code_records(records: pd.DataFrame, scale: Scale) -> tuple[CodedRecords, list[Hashable]]:
    """The records as numbers, and the classes in the order in which they first appear."""
    if missing := [name for name in ("asset", "year", "state") if name not in records]:
        raise ModelError(
            f"The records have no column {' or '.join(map(repr, missing))}.",
            "Rename their columns to asset, year, state and, if there is one, class.",
        )
    group, classes = np.zeros(len(records), dtype=np.intp), [ONE_CLASS]
    if "class" in records:
        group, classes = _numbered(records["class"])
    repair = np.zeros(len(records), dtype=bool)
    if "repair" in records:
        if not records["repair"].dropna().isin([True, False]).all():
            raise ModelError("The column 'repair' is not a flag.", "Fill it with True and False.")
        repair = records["repair"].isin([True]).to_numpy()
    asset, _ = _numbered(records["asset"])
    coded = CodedRecords(
        group, asset, _years(records["year"]), scale.codes(records["state"]), repair
    )
    return coded, list(classes)


def _numbered(column: pd.Series) -> tuple[IntArray, list]:
    # pandas numbers a plain array of text faster than a column of it.
    codes, distinct = pd.factorize(column if column.dtype == "category" else np.asarray(column))
    names = distinct.tolist()
    return _numbered(column.where(column != "")) if "" in names else (codes, names)


def _years(column: pd.Series) -> FloatArray:
    if pd.api.types.is_datetime64_any_dtype(column):
        return ((column - column.min()) / pd.Timedelta(days=365.2425)).to_numpy(float)
    years = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    wrong = np.flatnonzero(~np.isfinite(years) & column.notna().to_numpy())
    if len(wrong):
        raise ModelError(
            f"The year '{column.iloc[wrong[0]]}' is not a finite number.",
            "Give years as numbers, or dates through pandas.to_datetime.",
            wrong,
        )
    return years
