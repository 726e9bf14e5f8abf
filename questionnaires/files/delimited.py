"""The rows of a CSV file, whichever delimiter it has."""

import csv
import io
import re
from collections import Counter
from itertools import islice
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
    lines = text.split("\n")
    reader = csv.reader(
        (line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    if '"' not in text:
        return [line.split(delimiter) for line in lines], delimiter
    rows: list[list[Cell]] = []
    last_line = 0
    while True:
        try:
            for row in reader:
                rows.append(row)
                last_line = reader.line_num
        except csv.Error as error:
            # Text after a closing quote is harmless, unless the quote has swallowed other lines.
            if reader.line_num > last_line + 1 or "expected after" not in str(error):
                raise _unclosed(path, last_line + 1 + bool(declared)) from None
            rows += csv.reader([lines[last_line]], delimiter=delimiter, skipinitialspace=True)
            last_line = reader.line_num
        else:
            return rows, delimiter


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
