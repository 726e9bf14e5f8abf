"""The rows of a CSV file, whichever delimiter it has."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

from questionnaires.cells import Cell
from questionnaires.files.limits import check_cells
from questionnaires.problems import InputError, Place, refusal

DELIMITERS = "\t;,|"
"""In order of preference, where several would do."""

_DECLARED = re.compile(r'"?sep=([^"\n])"?[,;\t]*\n', re.IGNORECASE)
_FENCED = re.compile(r"\s*```\w*(\n.*\n)```\s*", re.DOTALL)
_SAMPLE_CHARACTERS, _SAMPLE_ROWS = 500_000, 200


def split(path: Path, text: str) -> tuple[list[list[Cell]], str]:
    """The rows, numbered as a spreadsheet would show them, and the delimiter."""
    text, delimiter, first_line = table_text(text)
    check_cells(Place(path), text.count(delimiter) + text.count("\n"))
    rows = rows_of(path, text, delimiter, first_line)
    # A long table repeats the words of its first rows: keeping one of each saves much memory.
    top = list(islice(rows, _SAMPLE_ROWS))
    shared = {cell: cell for row in top for cell in row}.get
    return [[*map(shared, row, row)] for row in chain(top, rows)], delimiter


def table_text(text: str) -> tuple[str, str, int]:
    """The text without what wraps the table, its delimiter, and the number of its first line."""
    if fenced := _FENCED.fullmatch(text):
        text = fenced[1]
    if declared := _DECLARED.match(text):
        return text[declared.end() :], declared[1], 2
    return text, max(DELIMITERS, key=lambda one: _fit(text[:_SAMPLE_CHARACTERS], one)), 1


def rows_of(path: Path, text: str, delimiter: str, first_line: int) -> Iterator[list[str]]:
    lines = text.removesuffix("\n").split("\n")
    if '"' in text:
        return _quoted_rows(path, lines, delimiter, first_line)
    return (line.split(delimiter) for line in lines)


def with_double_quotes(text: str, delimiter: str) -> str:
    """The text with double quotes, if it quotes its cells with single ones.

    Such files do not mark an apostrophe, as in 'ST. MARY'S RIVER', so a cell ends only at a quote
    before a delimiter. An apostrophe that opens a cell and is not closed is left as it is.
    """
    if "'" not in text:
        return text
    border = re.escape(delimiter) + r"\n"
    opening = rf"'(?:(?<![^{border}]')|(?<=[{border}] '))"
    # A cell that is not closed must not swallow the next one, nor make the search quadratic.
    inside = rf"(?:[^'\n]++|(?<![{border}])'(?! *+(?![^{border}])))*+"
    quoted = re.compile(rf"{opening}({inside})' *+(?![^{border}])")
    openings = [match.start() for match in islice(re.finditer(opening, text), _SAMPLE_ROWS)]
    closed = sum(1 for at in openings if quoted.match(text, at))
    in_double_quotes = text.count(delimiter + '"', 0, max(openings, default=0))
    if closed <= len(openings) / 2 or closed < in_double_quotes:
        return text
    # A national file has millions of such cells, so they are all changed in one go.
    parts = quoted.split(text)
    if cells := parts[1::2]:
        parts[1::2] = "\n".join(cells).replace('"', '""').replace("''", "'").split("\n")
    return '"'.join(parts)


def _quoted_rows(
    path: Path, lines: list[str], delimiter: str, first_line: int
) -> Iterator[list[str]]:
    reader = csv.reader(
        (line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    done = 0
    while done < len(lines):
        try:
            yield next(reader)
        except csv.Error as error:
            # Text after a closing quote is harmless, unless the quote has swallowed other lines.
            if reader.line_num > done + 1 or "expected after" not in str(error):
                raise _unclosed(path, first_line + done) from None
            yield from csv.reader([lines[done]], delimiter=delimiter, skipinitialspace=True)
        done = reader.line_num


def _unclosed(path: Path, line: int) -> InputError:
    return refusal(
        Place(path, cell=f"line {line}"),
        "A quotation mark opens a cell here, and is not closed.",
        'Close it, or write a quotation mark inside a quoted cell as "".',
    )


def _fit(sample: str, delimiter: str) -> tuple[bool, int]:
    """Whether the delimiter yields a clean header, and how many rows of one width."""
    reader = csv.reader(io.StringIO(sample), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [row for row in islice(reader, _SAMPLE_ROWS) if len(row) > 1]
    except csv.Error:
        return False, 0
    if not rows:
        return False, int(delimiter == ",")
    width, count = Counter(map(len, rows)).most_common(1)[0]
    others = re.compile(f"[{DELIMITERS.replace(delimiter, '')}](?!\\d)|[;\\t]")
    full = (row for row in rows if len(row) >= width)
    return any(not any(map(others.search, row)) for row in full), 1 + count
