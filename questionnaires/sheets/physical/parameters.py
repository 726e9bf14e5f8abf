"""The `parameters` sheet, row by row."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dbn.physical import Process
from dbn.physical.inputs.model import Setting
from markov.common.messages import suggestion
from markov.common.uncertain import Uncertain, Value
from questionnaires.cells import name_key
from questionnaires.sheets.values.uncertain import Elicited, read_values
from questionnaires.tables.table import Table

ENDS = ("initial", "critical")
OF_STRUCTURE = ("load", "capacity")


@dataclass(frozen=True)
class Parameter:
    """One row. `component` is empty for all of them; `value` is None if it is blank or wrong."""

    row: int
    name: str
    component: str
    value: Value | Process | None
    between_components: float | None
    item: str
    unit: str


def read_parameters(
    table: Table,
    elicited: Elicited,
    known: Sequence[str],
    components: Sequence[str],
    overshoot: float,
) -> list[Parameter]:
    """The rows, with the names that are `known` in their proper spelling."""
    spelling = {name_key(name): name for name in known}
    names = [spelling.setdefault(name_key(name), name) for name in table.text("parameter")]
    owners, shared = (
        table.text("component"),
        table.numbers("between_components", minimum=0, maximum=1),
    )
    table.lookup("component", components, "component")
    # A component's row may change only its correlation.
    optional = table.filled("component") & table.filled("between_components")
    log = np.array(table.choice("scale"), dtype=str) == "log"
    values: dict[int, Value | None] = {}
    for rows, required in ((~optional, True), (optional, False)):
        options: dict[str, Any] = {"log": log[rows], "overshoot": overshoot, "required": required}
        read = read_values(table.take(rows), elicited, **options)
        values |= dict(zip(np.flatnonzero(rows).tolist(), read, strict=True))
    varying = _with_variation(table, [values[row] for row in range(len(table))], names)
    correlations = np.where(np.isnan(shared), None, shared).tolist()  # type: ignore[call-overload]
    columns = names, owners, varying, correlations, table.text("item"), table.text("unit")
    parameters = [Parameter(row, *cells) for row, cells in enumerate(zip(*columns, strict=True))]
    _check_rows(table, parameters)
    return parameters


def read_names(table: Table, column: str, names: Sequence[str]) -> list[str]:
    """The parameter that each cell names, in any letter case; empty for a blank or an error."""
    spelling = {name_key(name): name for name in names}
    spelt = []
    for row, text in enumerate(table.text(column)):
        spelt.append(spelling.get(name_key(text), "") if text else "")
        if text and not spelt[-1]:
            what = f"There is no parameter '{text}'."
            table.error(row, column, what, suggestion(text, list(spelling.values())))
    return spelt


def read_numbers_or_names(table: Table, column: str, names: Sequence[str]) -> list[Setting | None]:
    """A number of at least zero, or a parameter's name; None for a blank or an error."""
    named = np.array(
        [isinstance(c, str) and c.strip()[:1].isalpha() for c in table.cells(column)], bool
    )
    words = iter(read_names(table.take(named), column, names))
    numbers = (
        None if np.isnan(x) else float(x) for x in table.take(~named).numbers(column, minimum=0)
    )
    return [(next(words) or None) if is_name else next(numbers) for is_name in named]


def _with_variation(
    table: Table, values: Sequence[Value | None], names: Sequence[str]
) -> list[Value | Process | None]:
    """The values, with those that vary in time as processes."""
    lengths = read_numbers_or_names(table, "correlation_length", names)
    kinds: list[Any] = table.choice("varies", default="no")
    arounds = read_names(table, "around", names)
    varying: list[Value | Process | None] = list(values)
    for row, (value, kind) in enumerate(zip(values, kinds, strict=True)):
        if kind == "no":
            if lengths[row] or arounds[row]:
                what = f"'{names[row]}' has a correlation_length or an 'around', but does not vary."
                table.error(row, "varies", what, "Choose autoregressive or renewal under 'varies'.")
        elif names[row] in ENDS + OF_STRUCTURE:
            table.error(row, "varies", f"'{names[row]}' cannot vary in time.", "Clear this cell.")
        elif isinstance(value, Uncertain):
            varying[row] = Process(value, lengths[row] or 0.0, kind, arounds[row] or None)
        elif value is not None:
            what = f"'{names[row]}' varies in time but is one number."
            table.error(row, "varies", what, "Give it a distribution, or clear this cell.")
    return varying


def _check_rows(table: Table, parameters: Sequence[Parameter]) -> None:
    common = {p.name for p in parameters if not p.component}
    seen = set()
    for p in (p for p in parameters if p.name):
        if (p.name, p.component) in seen:
            table.error(
                p.row, "parameter", f"'{p.name}' is given twice.", "Delete one of the rows."
            )
        elif p.name in OF_STRUCTURE and (p.component or p.between_components):
            column = "component" if p.component else "between_components"
            table.error(
                p.row, column, f"'{p.name}' belongs to the whole system.", "Clear this cell."
            )
        elif p.name not in common:
            what = f"'{p.name}' is given for one component, but not for the others."
            table.error(p.row, "parameter", what, "Add a row for it with a blank 'component'.")
        seen.add((p.name, p.component))
