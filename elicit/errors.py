"""How the classical model says that a panel is wrong, or that a result needs care."""

from collections.abc import Iterable


class PanelError(ValueError):
    """The panel cannot be built or combined as given.

    what: a sentence on the fault. remedy: one on how to mend it.

    >>> str(PanelError("Alpha is 2.", "Give a number from 0 to 1."))
    'Alpha is 2. Give a number from 0 to 1.'
    """

    def __init__(self, what: str, remedy: str = "") -> None:
        super().__init__(f"{what} {remedy}".strip())
        self.what = what
        self.remedy = remedy

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return type(self), (self.what, self.remedy)


class CutOffError(PanelError):
    """A fixed alpha leaves no expert with weight."""


class PanelWarning(UserWarning):
    """A result stands, with a caveat. The message names the cause and a remedy.

    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=PanelWarning):
    ...     warnings.warn("This one is not shown.", PanelWarning)
    """


class TieWarning(PanelWarning):
    """Equal quantiles in an answer, or one on the end of its item's range, were moved apart."""


def listing(names: Iterable[str], most: int = 8) -> str:
    """Names for a message: the first few, and a count of the others."""
    names = list(names)
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"
