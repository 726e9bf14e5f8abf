"""What a sheet is. One description drives reading, help, drop-downs and did-you-mean."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

from questionnaires.cells import name_key
from questionnaires.files.grid import Grid
from questionnaires.problems import Problems

ID_COLUMNS = frozenset(
    {"applies_to", "asset", "child", "class", "covariate", "expert", "from", "item", "level"}
    | {"parent", "state", "subject", "to", "upstream", "variable"}
)
"""On any sheet these columns hold names, even where a name looks like a number."""


@dataclass(frozen=True)
class Column:
    """A column of a sheet.

    `aliases` are other headers that mean the same. `refers_to` names the sheet whose first
    column lists the ids allowed here. In a study of a format before `since`, a column of this
    name is the user's own.
    """

    name: str
    help: str
    required: bool = False
    choices: tuple[str, ...] = ()
    aliases: tuple[str, ...] = ()
    refers_to: str | None = None
    since: int = 1


@dataclass(frozen=True)
class Sheet:
    """A sheet of a study. With `quantiles`, it also takes columns such as `5%`, `50%`, `95%`.

    `rearrange` turns other layouts of the same content into the one that the columns describe,
    and may add columns to the sheet. `spare` is a pattern for the keys of other headers that are
    no cause for a warning, whatever stands under them.
    In a study of a format before `since`, a sheet of this name is the user's own.
    """

    name: str
    help: str
    columns: tuple[Column, ...]
    quantiles: bool = False
    rearrange: Callable[[Grid, "Sheet", Problems], tuple[Grid, "Sheet"]] | None = None
    since: int = 1
    spare: str = ""

    def column(self, name: str) -> Column:
        """The column of this name; a KeyError if the sheet declares none."""
        return {column.name: column for column in self.columns}[name]

    def in_format(self, number: int) -> Self:
        """Without the columns that later formats added. Those get a hint of their own."""
        later = [re.escape(name_key(c.name)) for c in self.columns if c.since > number]
        spare = "|".join(filter(None, [self.spare, *later]))
        return replace(
            self, columns=tuple(c for c in self.columns if c.since <= number), spare=spare
        )
