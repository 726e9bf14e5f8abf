"""Conditions typed in one cell, such as `load=heavy; upstream.traffic=high`."""

import re

from questionnaires.table import Table


def read_given(table: Table, column: str = "given") -> list[dict[str, str]]:
    """Each row's conditions, from name to level. A blank or wrong cell gives none."""
    conditions = []
    for row, text in enumerate(table.text(column)):
        parts = [part.split("=") for part in re.split(r"[;\n]", text) if part.strip()]
        pairs = [[side.strip() for side in part] for part in parts]
        given = {}
        if not all(len(pair) == 2 and all(pair) for pair in pairs):
            table.error(
                row,
                column,
                f"'{text}' is not a list of conditions.",
                "Write name=level, such as load=heavy, and join several with ';'.",
            )
        elif len({name for name, _ in pairs}) < len(pairs):
            what = f"'{text}' gives the same name twice."
            table.error(row, column, what, "Keep one level a name, and use a row for each.")
        else:
            given = dict(pairs)
        conditions.append(given)
    return conditions
