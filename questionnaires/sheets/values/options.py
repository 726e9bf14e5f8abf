"""A sheet with one named setting in each row, as a model's own settings are given."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from markov.common.messages import suggestion
from questionnaires.cells import name_key
from questionnaires.tables.schema import Column
from questionnaires.tables.table import Table


class Options:
    """The settings of a table. A wrong one is reported when it is asked for, and counts as blank.

    declared: the name, the other spellings and the choices of each setting.
    """

    def __init__(self, table: Table, declared: Sequence[Column]) -> None:
        self._table, self._declared = table, {option.name: option for option in declared}
        names = {name_key(spelt): o.name for o in declared for spelt in (o.name, *o.aliases)}
        self.rows: dict[str, int] = {}
        for row, typed in enumerate(table.text("setting")):
            if (name := names.get(name_key(typed))) in self.rows:
                table.error(row, "setting", f"'{name}' is set twice.", "Delete one of the rows.")
            elif name:
                self.rows[name] = row
            elif typed:
                what = f"There is no setting '{typed}' in this sheet."
                table.error(row, "setting", what, suggestion(typed, list(self._declared)))

    def given(self, name: str) -> bool:
        """Whether its cell under `value` holds anything."""
        return name in self.rows and bool(self._cell(name).filled(name)[0])

    def text(self, name: str, default: str = "") -> str:
        """Text, or one of the setting's choices; empty for a wrong choice."""
        if not self.given(name):
            return default
        cell, choices = self._cell(name), self._declared[name].choices
        return cell.choice(name, choices=choices)[0] if choices else cell.text(name)[0]

    def number(self, name: str, **limits: Any) -> float | None:
        """A number within the limits of `Table.numbers`; without any, above zero."""
        limits = limits or {"positive": True}
        number = self._cell(name).numbers(name, **limits)[0] if self.given(name) else math.nan
        return None if math.isnan(number) else float(number)

    def year(self, name: str) -> float | None:
        """A year, or a date as a year with a fraction."""
        year = self._cell(name).years(name)[0] if self.given(name) else math.nan
        return None if math.isnan(year) else float(year)

    def count(self, name: str, least: int = 1) -> int | None:
        """A whole number."""
        number = self.number(name, positive=False)
        if number is None or (number >= least and number.is_integer()):
            return None if number is None else int(number)
        self.error([name], f"'{name}' is {number:g}.", f"Give a whole number of at least {least}.")
        return None

    def error(self, names: Iterable[str], what: str, remedy: str) -> None:
        """Report at the first of these settings that is there, or else at the sheet."""
        row = next((self.rows[name] for name in names if name in self.rows), None)
        self._table.error(row, None if row is None else "value", what, remedy)

    def _cell(self, name: str) -> Table:
        return self._table.take([self.rows[name]]).renamed("value", name)
