"""The text of a file, whichever encoding it was saved in."""

import codecs
import re
from collections.abc import Collection
from pathlib import Path

from questionnaires.files.code_pages import WESTERN, described, guess_code_page
from questionnaires.problems import Place, Problem, refusal

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Windows-1252 leaves five bytes undefined, and Windows reads those as Latin-1 does.
_WESTERN = "".join(bytes([byte]).decode(WESTERN, "ignore") or chr(byte) for byte in range(256))
_STRAY = re.compile("[\udc80-\udcff]")
_SAMPLE_BYTES = 500_000
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")


def decode(
    path: Path, content: bytes, encoding: str | None = None, expected: Collection[str] = ()
) -> tuple[str, list[Problem]]:
    """The text with `\\n` for every line end, and a warning if its encoding is a guess.

    encoding: the user's word on it, which only a byte-order mark overrules.
    expected: words that the user says are in the file, and that may settle the guess.
    """
    doubts = []
    if wide := _wide_encoding(content):
        try:
            text = content.decode(wide)
        except UnicodeDecodeError:
            what = f"The file begins as {wide.upper()} text, but is cut off or damaged."
            raise refusal(Place(path), what, "Save it again as CSV UTF-8.") from None
    elif encoding and not content.startswith(codecs.BOM_UTF8):
        try:
            text = content.decode(encoding)
        except UnicodeError as error:
            what = f"This line cannot be read as {encoding}."
            place = _line(path, content, getattr(error, "start", 0))
            raise refusal(place, what, "Correct --encoding, or leave it out.") from None
    else:
        content = content.removeprefix(codecs.BOM_UTF8)
        try:
            text = content.decode()
        except UnicodeDecodeError as error:
            text, guess = _by_guess(content, error.start, expected)
            doubts.append(_doubt(path, content, error.start, guess))
    if len(_CONTROL.findall(text[:4000])) > 2 + len(text[:4000]) // 20:
        what = "This is neither a text file nor a workbook."
        raise refusal(Place(path), what, "Save the table as xlsx, or as CSV UTF-8.")
    # DOS programs end a file with Ctrl-Z, and fixed-width exports pad with NUL.
    text = text.rstrip("\x1a").replace("\x00", "")
    return text.replace("\r\n", "\n").replace("\r", "\n"), doubts


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[0:400:2].count(0), content[1:400:2].count(0)
    if max(even, odd) > len(content[:400]) / 4 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _by_guess(content: bytes, first: int, expected: Collection[str]) -> tuple[str, str]:
    """The text, and the code page in which it is read. `first` is the first byte not of UTF-8."""
    start = content.rfind(b"\n", 0, max(first - _SAMPLE_BYTES, 0)) + 1
    sample = content[start : content.find(b"\n", first + _SAMPLE_BYTES) + 1 or None]
    mixed = sample.decode(errors="surrogateescape")
    if len(re.findall("[^\x00-\x7f]", mixed)) >= 2 * len(_STRAY.findall(mixed)):
        # The file is mostly UTF-8, and only its stray bytes are read otherwise.
        mixed = content.decode(errors="surrogateescape")
        return _STRAY.sub(lambda byte: _WESTERN[ord(byte[0]) - 0xDC00], mixed), WESTERN
    guess = guess_code_page(sample, expected)
    if guess == WESTERN:
        return codecs.charmap_decode(content, "strict", _WESTERN)[0], guess
    return content.decode(guess, "backslashreplace"), guess


def _line(path: Path, content: bytes, at: int) -> Place:
    return Place(path, cell=f"line {len(content[: at + 1].splitlines())}")


def _doubt(path: Path, content: bytes, at: int, guess: str) -> Problem:
    # The sample starts at a plain character, so as not to split one of two bytes.
    start = at - len(re.split(rb"[^ -~]", content[max(at - 12, 0) : at])[-1])
    sample = content[start : at + 12].decode(guess, "ignore")
    return Problem(
        _line(path, content, at),
        f"The file is not UTF-8, and is read as {described(guess)}: '{' '.join(sample.split())}'.",
        "If that looks wrong, save it as CSV UTF-8, or give `fit` its --encoding. "
        "Numbers are not affected.",
    )
