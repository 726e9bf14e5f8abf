"""Writing tables as CSV and xlsx: whole or not at all, and with users' text kept as text."""

import datetime
import io
import math
import re
import unicodedata
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from numbers import Real
from pathlib import Path

import numpy as np
import orjson
import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from markov.arrays import FloatArray
from questionnaires.looks import HEADER_STYLE, column_width

SHEET_ROWS = 1_048_576
CELL_CHARACTERS = 32_767

_FORMULA_STARTS = ("=", "+", "-", "@")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')
_CONTROL_CHARACTERS = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)
_ROWS_AT_ONCE = 100_000


def write_csv(frame: pd.DataFrame, path: Path | str) -> None:
    """Write a table as UTF-8 CSV, without its index.

    Floats get the shortest digits that read back exactly, and a missing value is blank. Text that
    a spreadsheet would run as a formula gets a leading apostrophe, which reading a study drops.
    """
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        file.write(csv_line(frame.columns))
        for first in range(0, len(frame), _ROWS_AT_ONCE):
            part = frame.iloc[first : first + _ROWS_AT_ONCE]
            rows = zip(*(_csv_fields(column) for _, column in part.items()), strict=True)
            file.write("\n".join([line or '""' for line in map(",".join, rows)]) + "\n")


def write_tables(tables: Mapping[str, pd.DataFrame], path: Path | str) -> None:
    """Write an xlsx workbook with a sheet a table. A table too long for one sheet runs on."""
    parts = [
        (name, frame.iloc[first : first + SHEET_ROWS - 1])
        for name, frame in tables.items()
        for first in range(0, max(len(frame), 1), SHEET_ROWS - 1)
    ]
    with new_workbook(path, constant_memory=True) as book:
        header = book.add_format(HEADER_STYLE)
        for name, (_, frame) in zip(sheet_names(name for name, _ in parts), parts, strict=True):
            _write_table(book.add_worksheet(name), frame, header)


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


@contextmanager
def replacing(path: Path | str) -> Iterator[Path]:
    """A draft file beside `path`, which takes its place only if the block ends without error."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def new_workbook(path: Path | str, *, constant_memory: bool = False) -> Iterator[Workbook]:
    """An XlsxWriter workbook that is saved at `path` if the block ends without error."""
    content = io.BytesIO()
    options = {"constant_memory": constant_memory, "default_date_format": "yyyy-mm-dd"}
    with Workbook(content, {**options, "remove_timezone": True}) as book:
        yield book
    with replacing(path) as draft:
        draft.write_bytes(content.getvalue())


def write_cell(
    sheet: Worksheet, row: int, column: int, value: object, style: Format | None = None
) -> None:
    """Write a value as what it is: text never becomes a formula, a link or a number."""
    if isinstance(value, str) and value:
        _write_text(sheet, row, column, value, style)
    elif is_blank(value):
        sheet.write_blank(row, column, None, style)
    elif isinstance(value, bool | np.bool_):
        sheet.write_boolean(row, column, bool(value), style)
    elif isinstance(value, float | Real) and math.isfinite(value):
        sheet.write_number(row, column, _AllDigits(value), style)
    elif isinstance(value, datetime.date):
        sheet.write_datetime(row, column, value, style)
    else:
        _write_text(sheet, row, column, str(value), style)


def cell_text(text: str) -> str:
    """Text as a cell can hold it: without control characters, and cut with a mark if too long."""
    text = _CONTROL_CHARACTERS.sub(" ", text)
    return text if len(text) <= CELL_CHARACTERS else text[: CELL_CHARACTERS - 1] + "…"


def csv_line(values: Iterable[object]) -> str:
    """One row of a CSV file, with its line end."""
    return ",".join(map(_csv_field, values)) + "\n"


def is_blank(value: object) -> bool:
    """Whether a value stands for an empty cell."""
    return value == "" if isinstance(value, str) else pd.isna(value) is True


class _AllDigits(float):
    """XlsxWriter formats a number with 16 digits, and it takes 17 to read every one back."""

    def __format__(self, _: str) -> str:
        return repr(self).removesuffix(".0")


def _csv_fields(column: pd.Series) -> Sequence[str]:
    """A column's fields. Ids repeat themselves, so each distinct one is formatted once."""
    if column.dtype == np.float64:
        return _float_fields(np.ascontiguousarray(column))
    if column.dtype == object:  # where 1, 1.0 and True would count as one value
        return list(map(_csv_field, column))
    codes, values = pd.factorize(column)
    fields = [*map(_csv_field, values.tolist()), ""]  # a missing value has the code -1
    return np.array(fields, dtype=object)[codes].tolist()


def _float_fields(numbers: FloatArray) -> list[str]:
    """orjson finds the shortest exact digits five times as fast as `repr` does."""
    text = orjson.dumps(numbers, option=orjson.OPT_SERIALIZE_NUMPY).decode()
    fields = text[1:-1].replace("null", "").split(",")
    for at in np.flatnonzero(np.isinf(numbers)):
        fields[at] = str(numbers[at])
    return fields


def _csv_field(value: object) -> str:
    if is_blank(value):
        return ""
    if isinstance(value, Real):
        return str(value)
    text = _CONTROL_CHARACTERS.sub(" ", str(value))
    if text.lstrip().startswith(_FORMULA_STARTS):
        text = "'" + text.lstrip()
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _write_table(sheet: Worksheet, frame: pd.DataFrame, header: Format) -> None:
    for column, (name, values) in enumerate(frame.items()):
        sheet.set_column(column, column, column_width([name, *values.head(200)]))
        write_cell(sheet, 0, column, name, header)
    for row, values in enumerate(frame.itertuples(index=False, name=None), start=1):
        for column, value in enumerate(values):
            write_cell(sheet, row, column, value)
    sheet.freeze_panes(1, 0)
    sheet.repeat_rows(0)
    if frame.size:
        sheet.autofilter(0, 0, len(frame), frame.shape[1] - 1)


def _write_text(sheet: Worksheet, row: int, column: int, text: str, style: Format | None) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        text += " "  # XlsxWriter would copy such text into the file as rich-text markup
    sheet.write_string(row, column, cell_text(text), style)
