"""Writing xlsx workbooks, in which users' text stays text and numbers keep every digit."""

import datetime
import io
import math
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Real
from pathlib import Path

import numpy as np
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from questionnaires.writing.csv import (
    CONTROL_CHARACTERS,
    is_blank,
)
from questionnaires.writing.drafts import replacing

SHEET_ROWS = 1_048_576
CELL_CHARACTERS = 32_767


@contextmanager
def new_workbook(path: Path | str) -> Iterator[Workbook]:
    """An XlsxWriter workbook that is saved at `path` if the block ends without error."""
    content = io.BytesIO()
    with replacing(path) as draft:
        options = {
            "in_memory": True,
            "default_date_format": "yyyy-mm-dd",
            "remove_timezone": True,
        }
        book = Workbook(content, options)
        yield book
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None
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
    text = CONTROL_CHARACTERS.sub(" ", text)
    return text if len(text) <= CELL_CHARACTERS else text[: CELL_CHARACTERS - 1] + "…"


class _AllDigits(float):
    """XlsxWriter formats a number with 16 digits, and it takes 17 to read every one back."""

    def __format__(self, _: str) -> str:
        return repr(self).removesuffix(".0")


def _write_text(sheet: Worksheet, row: int, column: int, text: str, style: Format | None) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        text += " "  # XlsxWriter would copy such text into the file as rich-text markup
    sheet.write_string(row, column, cell_text(text), style)
