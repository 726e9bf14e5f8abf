"""How an agency's files are to be read: what the user said, and what goes without saying."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from questionnaires.cells import name_key
from questionnaires.records.ratings import Ratings
from questionnaires.tables.dates import DateFormat
from questionnaires.tables.schema import Column

# The headers that are understood without an option, besides each column's own name.
ALIASES = {
    "asset": ("asset id", "bridge", "bridge id", "structure", "structure number", "id"),
    "year": ("date", "inspection date", "inspection year", "years", "time"),
    "state": ("condition", "rating"),
    "repair": (),
    "class": (),
    "built": ("year built", "yr built", "build year", "construction year"),
}
NEEDED = ("asset", "year", "state")
AGE = "age"
"""The covariate that is derived from the build year, where no column has this name."""
AS_CATEGORY = ":category"
"""Ends the name of a covariate whose numbers are codes."""
_TAKEN = ("asset", "class", "year", "state", "repair", "built", "size", "upstream", "period")


def covariate_name(header: str) -> str:
    """What the model calls a covariate. Some headers have another meaning in a fit or a study."""
    if name_key(header) == AGE:
        return AGE
    return f"{header} value" if name_key(header) in _TAKEN else header


@dataclass(frozen=True)
class Inventory:
    """The conventions of a public inventory, whose files need few options or none.

    headers: by role, the headers that it uses. `region` is that within which an id is unique.
    scales: its ways to rate, as --states would give them.
    """

    name: str
    headers: Mapping[str, tuple[str, ...]]
    scales: Sequence[str]


@dataclass(frozen=True)
class RecordLayout:
    """How tables of records are to be read.

    headers: the user's header for any of asset, year, state, repair, class, built, rebuilt, size.
    ratings: without states, the ratings must be numbers, and their order is inferred.
    moves: as `Ratings.moves` takes them.
    assets: a second table, a row an asset, that holds the class and the build year.
    more_ids: further columns of an id, after the one in `headers`.
    covariates: their headers. categories: those of them whose numbers are codes.
    date_format: `plain_years` says that the times are none of the dates that they look like.
    call: the command as typed, a file or an option with its value at a time.
    """

    headers: Mapping[str, str] = field(default_factory=dict)
    ratings: Ratings = field(default_factory=lambda: Ratings({}))
    moves: str = ""
    sheet: str | None = None
    assets: Path | None = None
    more_ids: Sequence[str] = ()
    covariates: Sequence[str] = ()
    categories: Sequence[str] = ()
    date_format: DateFormat | None = None
    plain_years: bool = False
    encoding: str | None = None
    inventory: Inventory | None = None
    call: Sequence[Sequence[str]] = ()

    def header(self, role: str) -> str:
        """The name by which the user knows a column."""
        return self.headers.get(role, role)

    def columns(self, roles: Sequence[str]) -> list[Column]:
        """Those of the roles that are looked for. A column's `help` is its option."""
        usual = ALIASES | dict(self.inventory.headers if self.inventory else {})
        return [
            Column(self.headers[role], role, required=True)
            if role in self.headers
            else Column(role, role, required=role in NEEDED, aliases=usual[role])
            for role in roles
            if role in self.headers or role in usual
        ]

    @property
    def describes_tables(self) -> bool:
        """Whether anything is said that a study, with its own sheets, has no use for."""
        return replace(self, covariates=(), categories=(), call=()) != RecordLayout()

    @property
    def words(self) -> list[str]:
        """What the user says that the files hold."""
        return [*self.headers.values(), *self.more_ids, *self.covariates, *self.ratings.words]

    def command(self, options: Sequence[tuple[str, str]]) -> str:
        """A line for a message: the command to paste, with these options in place of the typed."""
        if not self.call:
            return ""
        new = [(f"--{name}", value) for name, value in options]
        kept = [words for words in self.call if words[0] not in dict(new)]
        return "\n  Try: " + " ".join(_quoted(word) for words in kept + new for word in words)


def _quoted(word: str) -> str:
    """Double quotes serve in every shell, for all but a few signs."""
    word = word.replace("\n", " ")
    if re.fullmatch(r"[\w.,:/=+%-]+", word):
        return word
    if re.search(r'["$`!]', word):
        return "'" + word.replace("'", "'\\''") + "'"
    return f'"{word}"'
