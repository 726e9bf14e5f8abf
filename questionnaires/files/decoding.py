"""The text of a file, whichever encoding it was saved in."""

import codecs
import re
from pathlib import Path

from questionnaires.problems import Place, Problem, refusal

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Windows-1252 leaves five bytes undefined, and Windows reads those as Latin-1 does.
_WESTERN = [bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256)]
_ESCAPED = {0xDC00 + byte: _WESTERN[byte] for byte in range(128, 256)}
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")


def decode(path: Path, content: bytes) -> tuple[str, list[Problem]]:
    """The text with `\\n` for every line end, and a warning if its encoding is a guess."""
    doubts = []
    if encoding := _wide_encoding(content):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            what = f"The file begins as {encoding.upper()} text, but is cut off or damaged."
            raise refusal(Place(path), what, "Save it again as CSV UTF-8.") from None
    else:
        content = content.removeprefix(codecs.BOM_UTF8)
        try:
            text = content.decode()
        except UnicodeDecodeError as error:
            text = _as_western(content)
            doubts.append(_doubt(path, content, error.start))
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


def _as_western(content: bytes) -> str:
    """Windows-1252; or, in a file that is mostly UTF-8, only its stray bytes."""
    mixed = content.decode(errors="surrogateescape")
    stray = len(re.findall("[\udc80-\udcff]", mixed))
    if len(re.findall("[^\x00-\x7f]", mixed)) >= 2 * stray:
        return mixed.translate(_ESCAPED)
    return content.decode("latin-1").translate(_WESTERN)


def _doubt(path: Path, content: bytes, at: int) -> Problem:
    sample = content[max(at - 12, 0) : at + 12].decode("latin-1").translate(_WESTERN)
    line = len(content[: at + 1].splitlines())
    return Problem(
        Place(path, cell=f"line {line}"),
        "The file is not UTF-8, and is read as Western European (Windows-1252): "
        f"'{' '.join(sample.split())}'.",
        "If that looks wrong, save it as CSV UTF-8. Numbers are not affected.",
    )
