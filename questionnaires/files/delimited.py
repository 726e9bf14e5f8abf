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

_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_FENCED = re.compile(r"\s*```\w*(\n.*\n)```\s*", re.DOTALL)
_SAMPLE_CHARACTERS, _SAMPLE_ROWS = 500_000, 200


def split(path: Path, text: str) -> tuple[list[list[Cell]], str]:
    """The rows, numbered as a spreadsheet would show them, and the delimiter."""
    if fenced := _FENCED.fullmatch(text):
        text = fenced[1]
    if declared := _DECLARED.match(text):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = max(DELIMITERS, key=lambda one: _fit(text[:_SAMPLE_CHARACTERS], one))
    check_cells(Place(path), text.count(delimiter) + text.count("\n"))
    lines = text.removesuffix("\n").split("\n")
    if '"' in text:
        rows = _quoted_rows(path, lines, delimiter, 1 + bool(declared))
    else:
        rows = (line.split(delimiter) for line in lines)
    # A long table repeats the words of its first rows: keeping one of each saves much memory.
    top = list(islice(rows, _SAMPLE_ROWS))
    shared = {cell: cell for row in top for cell in row}.get
    return [[*map(shared, row, row)] for row in chain(top, rows)], delimiter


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
