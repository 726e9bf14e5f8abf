"""Matching the ids in a column with those that a study defines."""

import datetime
import unicodedata
from collections.abc import Sequence
from itertools import repeat

import numpy as np

from markov.common.arrays import IntArray
from markov.common.messages import quoted, suggestion
from questionnaires.cells import Cell, CellError, shown

UNKNOWN = -2

_STRAIGHT = str.maketrans("\u2018\u2019\u201c\u201d\u2013\u2014", "''\"\"--")


def match_ids(
    names: Sequence[str], known: Sequence[str], other_names: Sequence[str] = ()
) -> IntArray:
    """The position in `known` of each name: -1 for a blank, and otherwise `UNKNOWN`.

    A name that is not there as typed may still fit exactly one id or other name, but for what
    programs change unasked: letter case, spacing, curled punctuation, and `12.0` for `12`.
    """
    exact = dict(zip(reversed(known), range(len(known) - 1, -1, -1), strict=True))
    exact[""] = -1
    positions = np.fromiter(map(exact.get, names, repeat(UNKNOWN)), np.intp, len(names))
    if rows := np.flatnonzero(positions == UNKNOWN).tolist():
        loose = _unique(other_names) | _unique(known)
        fits = {name: loose.get(loose_key(name), UNKNOWN) for name in {names[row] for row in rows}}
        positions[rows] = [fits[names[row]] for row in rows]
    return positions


def spelt_as(names: Sequence[str], known: Sequence[str]) -> list[str]:
    """Each name as `known` spells it, or as typed if it fits none of them, or several."""
    positions = match_ids(names, known).tolist()
    return [known[at] if at >= 0 else name for name, at in zip(names, positions, strict=True)]


def twins(names: Sequence[str]) -> dict[str, str]:
    """The names that differ from an earlier one only in what does not count, each with that one."""
    keys, first = {name: loose_key(name) for name in names}, dict[str, str]()
    if len(set(keys.values())) == len(keys):
        return {}
    earliest = {name: first.setdefault(key, name) for name, key in keys.items()}
    return {name: twin for name, twin in earliest.items() if name != twin}


def unknown_id(cell: Cell, known: Sequence[str], what: str) -> CellError:
    """The error for an id that is not known, with the likeliest cause."""
    name = shown(cell)
    key = loose_key(name)
    as_text = "Format the column as text, and type the id again."
    if isinstance(cell, datetime.date):
        remedy = f"A spreadsheet turns ids such as 1-2 into dates. {as_text}"
    elif name.isdigit() and (padded := [one for one in known if one.lstrip("0") == name]):
        remedy = f"Did you mean '{padded[0]}'? A spreadsheet drops leading zeros. {as_text}"
    elif len(alike := [one for one in known if loose_key(one) == key]) > 1:
        remedy = f"It could be any of {quoted(alike)}: spell it as the one that is meant."
    else:
        remedy = suggestion(name, list(known))
    return CellError(f"There is no {what} '{name}'.", remedy)


def _unique(names: Sequence[str]) -> dict[str, int]:
    positions: dict[str, int] = {}
    for at, key in enumerate(map(loose_key, names)):
        positions[key] = UNKNOWN if key in positions else at
    return positions


def loose_key(name: str) -> str:
    """A name without what programs change unasked: case, spacing, curled signs, a closing `.0`."""
    if not name.isascii():
        name = unicodedata.normalize("NFKC", name).translate(_STRAIGHT)
    name = " ".join(name.casefold().split())
    return name[:-2] if name.endswith(".0") and name[:-2].isdecimal() else name
