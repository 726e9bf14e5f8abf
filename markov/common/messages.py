"""Names in messages: lists of them, and the one that was probably meant."""

import difflib
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

from markov.common.errors import ModelError


def as_text(name: object) -> str:
    """A name as text. The number 12.0, as a column with blanks holds it, is the id `12`."""
    return str(int(name)) if isinstance(name, float) and name.is_integer() else str(name)


def closest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known name that `name` is most likely a misspelling of, if any."""
    folded = {candidate.casefold(): candidate for candidate in known}
    # In a long list only neighbours in the alphabet, read from either end, are compared.
    target, candidates = name.casefold(), list(folded)
    if len(candidates) > 2000:
        starts = [text for text in candidates if text.startswith(target[: len(target) // 2])]
        ends = [text for text in candidates if text.endswith(target[len(target) // 2 :])]
        candidates = starts[:1000] + ends[:1000] + [target] * (target in folded)
    matches = difflib.get_close_matches(target, candidates, n=1, cutoff=cutoff)
    return folded[matches[0]] if matches else None


def suggestion(name: str, known: Sequence[str]) -> str:
    """The remedy for an unknown name: the one probably meant, or else those there are."""
    if match := closest(as_text(name), map(as_text, known)):
        return f"Did you mean '{match}'?"
    return f"Use one of {quoted(known)}." if len(known) else "None is defined: add it."


def position(name: str, known: Iterable[str], what: str) -> int:
    """Where a name stands among the known ones; an error with a suggestion if it is none."""
    names, name = [as_text(each) for each in known], as_text(name)
    if name not in names:
        raise ModelError(f"There is no {what} '{name}'.", suggestion(name, names))
    return names.index(name)


def chosen(name: Hashable | None, known: Iterable[Any], what: str) -> Any:
    """The known subject of that name. It need not be named if it is the only one."""
    subjects = list(dict.fromkeys(known))
    if name is None and len(subjects) > 1:
        raise ModelError(f"Which {what} is meant?", f"Use one of {quoted(subjects)}.")
    return subjects[0 if name is None else position(as_text(name), subjects, what)]


def quoted(names: Sequence[str], most: int = 12) -> str:
    """Names for a message: `'a', 'b' and 3 more`."""
    shown = ", ".join(f"'{name}'" for name in names[:most])
    return shown + and_more(len(names) - most)


def and_more(count: int, wording: str = " and {} more") -> str:
    """The end of a message that names the first few of many; nothing if none is left.

    >>> "Row 4 is blank" + and_more(1200, ", and so are {} more")
    'Row 4 is blank, and so are 1,200 more'
    """
    return wording.format(f"{count:,}") if count > 0 else ""
