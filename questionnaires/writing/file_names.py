"""Names for files and sheets that are valid everywhere, and stay apart."""

import re
import unicodedata
from collections.abc import Callable, Iterable

_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


def safe_name(text: str) -> str:
    """A file name like `text` that is valid everywhere and cannot leave its folder.

    >>> safe_name("../north bridge")
    'north_bridge'
    """
    name = re.sub(r"[^\w.-]+", "_", unicodedata.normalize("NFC", text))
    name = re.sub(r"\.{2,}", ".", name).encode()[:120].decode(errors="ignore").strip("._-")
    return f"_{name}" if _WINDOWS_DEVICES.match(name) else name or "unnamed"


def safe_names(texts: Iterable[str]) -> list[str]:
    """Safe file names that stay apart, even where letter case does not count."""
    return distinct(map(safe_name, texts))


def sheet_names(texts: Iterable[str]) -> list[str]:
    """Distinct names within Excel's rules for sheets."""
    names = (re.sub(r"[\[\]:*?/\\\x00-\x1f]", "_", text)[:31].strip("' ") for text in texts)
    return distinct(
        (f"{name}_" if name.casefold() in ("", "history") else name for name in names),
        lambda name, number: f"{name[: 30 - len(str(number))]} {number}",
    )


def distinct(
    names: Iterable[str], numbered: Callable[[str, int], str] = "{}_{}".format
) -> list[str]:
    """The names, numbered where needed so that they differ in more than letter case."""
    taken: dict[str, str] = {}
    last_number: dict[str, int] = {}
    for name in names:
        candidate, key = name, name.casefold()
        while candidate.casefold() in taken:
            last_number[key] = last_number.get(key, 1) + 1
            candidate = numbered(name, last_number[key])
        taken[candidate.casefold()] = candidate
    return list(taken.values())
