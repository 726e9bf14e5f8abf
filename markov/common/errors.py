"""How a model says that its input is wrong, or that a result needs care."""

from collections.abc import Iterable
from typing import Any


class ModelError(ValueError):
    """The model cannot be built or solved as given.

    `culprits` holds the positions, in the sequence that the caller passed, of the entries at
    fault, so that a reader of spreadsheets can name their cells.
    """

    def __init__(self, what: str, remedy: str = "", culprits: Iterable[int] = ()) -> None:
        super().__init__(f"{what} {remedy}".strip())
        self.what = what
        self.remedy = remedy
        self.culprits = tuple(int(position) for position in culprits)

    def __reduce__(self) -> tuple[Any, ...]:
        # Subclasses take other arguments, so an error is rebuilt without its constructor.
        return type(self).__new__, (type(self), *self.args), self.__dict__


class ModelWarning(UserWarning):
    """A result stands, with a caveat. The message names the cause and a remedy."""
