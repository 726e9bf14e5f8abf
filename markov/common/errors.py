"""How a model says that its input is wrong, or that a result needs care."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Self


@dataclass(frozen=True)
class Fault:
    """A problem in some rows of one input, standing for `times` of its kind.

    table: the name of that input, or blank if the call has only one. Rows are counted from 0.
    """

    table: str
    rows: tuple[int, ...]
    column: str | None
    what: str
    remedy: str
    times: int = 1

    def counted_from(self, first: int) -> Self:
        """The same fault in an input that has `first` further rows in front."""
        return replace(self, rows=tuple(first + row for row in self.rows))

    def __str__(self) -> str:
        rows = ", ".join(f"{self.table}[{row}]" for row in self.rows) or self.table
        return f"{rows}: {self.what} {self.remedy}"


class ModelError(ValueError):
    """The model cannot be built or solved as given.

    what, remedy: what is wrong, and what to do about it.
    culprits: the positions of the entries at fault, in the sequence that the caller passed.
    faults: every problem, each with its table, rows and column. Most errors have one.

    >>> ModelError("The step is 0.", "Give a number above 0.").faults[0].remedy
    'Give a number above 0.'
    """

    def __init__(self, what: str, remedy: str = "", culprits: Iterable[int] = ()) -> None:
        super().__init__(f"{what} {remedy}".strip())
        self.what = what
        self.remedy = remedy
        self.culprits = tuple(int(position) for position in culprits)
        self.faults: tuple[Fault, ...] = (Fault("", self.culprits, None, what, remedy),)

    @classmethod
    def of(cls, faults: Sequence[Fault]) -> Self:
        """One error that lists all these faults."""
        error = cls("\n".join(map(str, faults)), culprits=faults[0].rows)
        error.faults = tuple(faults)
        return error

    def __reduce__(self) -> tuple[Any, ...]:
        # Subclasses take other arguments, so an error is rebuilt without its constructor.
        return type(self).__new__, (type(self), *self.args), self.__dict__


@contextmanager
def blaming(position: int, subject: str = "") -> Iterator[None]:
    """Makes this position the culprit of any ModelError within, and puts `subject` in front."""
    try:
        yield
    except ModelError as error:
        raise ModelError(subject + error.what, error.remedy, [position]) from None


class ModelWarning(UserWarning):
    """A result stands, with a caveat. The message names the cause and a remedy.

    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=ModelWarning):
    ...     pass  # Here every caveat is raised as an error.
    """
