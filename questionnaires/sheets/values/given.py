"""Conditions typed in one cell, such as `load=heavy; upstream.traffic=high`."""

import re
from collections.abc import Mapping, Sequence

from questionnaires.tables.ids import spelt_as
from questionnaires.tables.table import Table

Levels = Mapping[str, Sequence[str]]


def read_given(table: Table, defined: Levels) -> list[dict[str, str]]:
    """Each row's conditions, from name to level. A blank or wrong cell gives none.

    Names and levels that are `defined` are spelt as there, and others as typed.
    """
    conditions = []
    for row, text in enumerate(table.spelt_as("given")):
        parts = [part.split("=") for part in re.split(r"[;\n]", text) if part.strip()]
        pairs = [[side.strip() for side in part] for part in parts]
        given: dict[str, str] = {}
        if not all(len(pair) == 2 and all(pair) for pair in pairs):
            remedy = "Write name=level, such as load=heavy, and join several with ';'."
            table.error(row, "given", f"'{text}' is not a list of conditions.", remedy)
        elif len(given := dict(_as_defined(a, b, defined) for a, b in pairs)) < len(pairs):
            what = f"'{text}' gives the same name twice."
            table.error(row, "given", what, "Keep one level a name, and use a row for each.")
            given = {}
        conditions.append(given)
    return conditions


def _as_defined(name: str, level: str, defined: Levels) -> tuple[str, str]:
    (name,) = spelt_as([name], [*defined])
    return name, spelt_as([level], defined.get(name, ()))[0]
