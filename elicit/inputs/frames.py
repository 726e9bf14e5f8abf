"""Answers in pandas tables, which are read by their labels and never by position."""

import re
import warnings
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from elicit.arrays import FloatArray, frozen
from elicit.errors import PanelError, PanelWarning, listing
from elicit.inputs.item import Item

DETAILS = ("scale", "realization", "lower", "upper", "question", "unit")
_KEYS = ["expert", "item"]
_LEVEL = re.compile(r"[pq]?\s*(\d*\.?\d+)\s*(%?)")
_LAYOUT = (
    "Give a row for each answer, with the columns expert, item and one for each quantile, such as "
    "5%, 50% and 95%. questionnaires.read_panel takes other layouts."
)


def level_of(label: object) -> float | None:
    """The probability that a label stands for: `5%`, `p05`, `q5`, 5 and 0.05 are all 0.05."""
    if not (match := _LEVEL.fullmatch(str(label).strip().lower())):
        return None
    number = float(match[1])
    level = round(number / 100, 12) if match[2] or number >= 1 else number
    return level if 0 < level < 1 else None


def is_labelled(answers: object) -> bool:
    tables = answers if isinstance(answers, list | tuple) else [answers]
    return any(isinstance(table, pd.DataFrame | Mapping) for table in tables)


def read_frame(frame: pd.DataFrame) -> tuple[list[str], list[Item], list[float], pd.DataFrame]:
    """The experts, items and levels that a table names, and its answers."""
    frame = _with_keys(frame)
    levels = _level_columns(frame)
    others = frame.drop(columns=[*_KEYS, *DETAILS, *levels.values()], errors="ignore")
    if unused := [str(name) for name in others if pd.to_numeric(others[name], "coerce").any()]:
        message = (
            f"The numbers under {listing(unused)} are not used. Head a quantile by its level, such "
            "as 50%, and the true values by 'realization'."
        )
        warnings.warn(message, PanelWarning, stacklevel=4)
    items = [_item(str(name), rows) for name, rows in frame.groupby("item", sort=False)]
    return list(frame["expert"].unique()), items, sorted(levels), frame


def by_labels(
    answers: Any, experts: Sequence[str], items: Sequence[str], levels: Sequence[float]
) -> FloatArray:
    """(experts, items, levels) from one table, or from a table an expert with a row an item."""
    if not isinstance(answers, pd.DataFrame):
        if not isinstance(answers, Mapping) and len(answers) != len(experts):
            what = f"There are {len(answers)} tables for {len(experts)} experts."
            raise PanelError(what, "Give one for each, or a dict of them by expert.")
        tables = answers if isinstance(answers, Mapping) else dict(zip(experts, answers))  # noqa: B905
        answers = pd.concat(_of_expert(*pair, items, levels) for pair in tables.items())
    frame = _with_keys(answers)
    columns = _level_columns(frame)
    if sorted(columns) != [round(level, 12) for level in levels]:
        what = f"The table has the levels {sorted(columns)}, and the panel {list(levels)}."
        raise PanelError(what, "Make them agree.")
    if len(repeats := frame[frame.duplicated(_KEYS)]):
        expert, item = repeats[_KEYS].iloc[0]
        raise PanelError(f"Expert {expert} answers item {item} twice.", _LAYOUT)
    places = []
    for kind, ids in zip(_KEYS, (experts, items), strict=True):
        places.append(pd.Index(ids).get_indexer(pd.Index(frame[kind])))
        if len(unknown := frame[kind][places[-1] < 0].unique()):
            what = f"The panel has no {kind} {listing(unknown)}."
            raise PanelError(what, f"It has {listing(ids)}.")
    array = np.full((len(experts), len(items), len(levels)), np.nan)
    quantiles = frame[[columns[level] for level in sorted(columns)]]
    array[tuple(places)] = frozen(quantiles.to_numpy(dtype=object, na_value=np.nan))
    return array


def at_levels(values: Any, levels: FloatArray) -> Any:
    """A series of quantiles in the order of `levels`, if its labels are levels."""
    if not isinstance(values, pd.Series) or isinstance(values.index, pd.RangeIndex):
        return values
    named = [level_of(label) for label in values.index]
    if None in named:
        return values
    if sorted(named) != levels.round(12).tolist():  # type: ignore[type-var]
        what = f"The quantiles have the levels {named}, not {levels.tolist()}."
        raise PanelError(what, "Make them agree.")
    return values.set_axis(named).sort_index()


def _of_expert(
    expert: object, answers: Any, items: Sequence[str], levels: Sequence[float]
) -> pd.DataFrame:
    """One expert's table. Rows or columns without labels are taken in the panel's order."""
    if isinstance(answers, Mapping):
        answers = pd.DataFrame.from_dict(dict(answers), orient="index")
    table = pd.DataFrame(answers).rename(columns=_spelt)
    if table.columns.equals(pd.RangeIndex(len(levels))):
        table = table.set_axis(levels, axis="columns")
    if "item" not in table:
        named = _ids(table.index.to_series())
        is_bare = table.index.equals(pd.RangeIndex(len(items))) and set(named) != set(items)
        table = table.assign(item=items if is_bare else named)
    table = table.rename(columns=lambda name: level_of(name) or name)
    return table.assign(expert=expert).reset_index(drop=True)


def _with_keys(frame: pd.DataFrame) -> pd.DataFrame:
    """The table with the columns `expert` and `item` as text, from its index if need be."""
    frame = frame.rename(columns=_spelt).rename_axis(index=_spelt)
    if frame.index.names == [None, None] and not set(_KEYS) & set(frame):
        frame = frame.rename_axis(_KEYS)
    if in_index := [key for key in _KEYS if key in frame.index.names and key not in frame]:
        frame = frame.reset_index(in_index)
    frame = frame.dropna(how="all").reset_index(drop=True)
    if frame.columns.has_duplicates:
        repeated = frame.columns[frame.columns.duplicated()][0]
        raise PanelError(f"The table has two columns '{repeated}'.", "Keep one.")
    for key in _KEYS:
        if key not in frame:
            raise PanelError(f"The table has no column '{key}'.", _LAYOUT)
        if frame[key].isna().any():
            raise PanelError(f"A row of the table has no {key}.", "Fill it in.")
    return frame.assign(**{key: _ids(frame[key]) for key in _KEYS})


def _spelt(name: Any) -> Any:
    plain = str(name).strip().lower().replace("realisation", "realization")
    return plain if plain in (*_KEYS, *DETAILS) else name


def _ids(column: pd.Series) -> list[str]:
    """As text. pandas turns whole numbers into floats in a column that has had a blank."""
    return [
        str(int(each)) if isinstance(each, float) and each.is_integer() else str(each)
        for each in column
    ]


def _level_columns(frame: pd.DataFrame) -> dict[float, Any]:
    columns: dict[float, Any] = {}
    for name in frame:
        if (level := level_of(name)) and columns.setdefault(level, name) != name:
            raise PanelError(f"'{columns[level]}' and '{name}' are one level.", "Keep one.")
    if not columns:
        raise PanelError("The table has no quantile columns.", _LAYOUT)
    return columns


def _item(name: str, rows: pd.DataFrame) -> Item:
    """An item's details may stand on any of its rows, or on all."""
    details = {}
    for detail in rows.columns.intersection(list(DETAILS)):
        stated = [each for each in rows[detail].dropna().unique() if each != ""]
        if len(stated) > 1:
            what = f"Item {name} has more than one {detail}: {listing(map(str, stated))}."
            raise PanelError(what, "Make them agree, or give it once.")
        if stated:
            details[detail] = stated[0] if isinstance(stated[0], Real) else str(stated[0])
    return Item(name, **details)  # type: ignore[arg-type]
