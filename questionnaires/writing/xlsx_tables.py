"""Result tables as one xlsx workbook.

XlsxWriter takes 6 µs for each cell. So it makes the sheets with their headers only, and the rows
are added to their XML a column at a time, which is five times as quick.
"""

import io
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from numbers import Real
from pathlib import Path

import numpy as np
import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from questionnaires.cells import address
from questionnaires.writing.csv import ROWS_AT_ONCE, column_fields, float_fields, is_blank
from questionnaires.writing.drafts import replacing
from questionnaires.writing.file_names import sheet_names
from questionnaires.writing.xlsx import SHEET_ROWS, cell_text, write_cell
from questionnaires.writing.xlsx_styles import HEADER_STYLE, column_width

_LIKE_AN_ESCAPE = re.compile("(?=_x[0-9A-Fa-f]{4}_)")


def write_tables(tables: Mapping[str, pd.DataFrame], path: Path | str) -> None:
    """Write a sheet a table. One too long for a sheet runs on, and dates become ISO text."""
    parts = [
        (name, frame.iloc[first : first + SHEET_ROWS - 1])
        for name, frame in tables.items()
        for first in range(0, max(len(frame), 1), SHEET_ROWS - 1)
    ]
    headers, bodies = io.BytesIO(), {}
    with Workbook(headers, {"in_memory": True}) as book:
        style = book.add_format(HEADER_STYLE)
        for name, (_, frame) in zip(sheet_names(name for name, _ in parts), parts, strict=True):
            _write_header(book.add_worksheet(name), frame, style)
            if frame.size:
                bodies[f"xl/worksheets/sheet{len(book.worksheets())}.xml"] = frame
    with (
        replacing(path) as draft,
        zipfile.ZipFile(headers) as source,
        zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
    ):
        for member in source.namelist():
            xml = source.read(member).decode()
            with target.open(member, "w") as file:
                for text in _with_rows(xml, bodies[member]) if member in bodies else [xml]:
                    file.write(text.encode())


def _write_header(sheet: Worksheet, frame: pd.DataFrame, style: Format) -> None:
    for column, (name, values) in enumerate(frame.head(200).items()):
        sheet.set_column(column, column, column_width([name, *set(values.tolist())]))
        write_cell(sheet, 0, column, name, style)
    sheet.freeze_panes(1, 0)
    sheet.repeat_rows(0)
    if frame.size:
        sheet.autofilter(0, 0, len(frame), frame.shape[1] - 1)


def _with_rows(xml: str, frame: pd.DataFrame) -> Iterator[str]:
    """The XML of a sheet that has only its header, with the table's rows, in parts."""
    start, end = xml.split("</sheetData>")
    extent = f'<dimension ref="A1:{address(len(frame), frame.shape[1] - 1)}"/>'
    yield re.sub("<dimension [^>]*>", extent, start)
    for first in range(0, len(frame), ROWS_AT_ONCE // 10):
        part = frame.iloc[first : first + ROWS_AT_ONCE // 10]
        numbers = [*map(str, range(first + 2, first + 2 + len(part)))]
        columns = [
            _cells(values, address(0, at)[:-1], numbers)
            for at, (_, values) in enumerate(part.items())
        ]
        rows = zip(numbers, map("".join, zip(*columns, strict=True)), strict=True)
        yield "".join([f'<row r="{number}">{cells}</row>' for number, cells in rows])
    yield "</sheetData>" + end


def _cells(column: pd.Series, letters: str, numbers: Sequence[str]) -> list[str]:
    if column.dtype == np.float64 and not np.isinf(values := column.to_numpy()).any():
        fields = zip(numbers, float_fields(values), strict=True)
        return [field and f'<c r="{letters}{row}"><v>{field}</v></c>' for row, field in fields]
    contents = zip(numbers, column_fields(column, _content), strict=True)
    return [content and f'<c r="{letters}{row}"{content}</c>' for row, content in contents]


def _content(value: object) -> str:
    """What follows a cell's address in the XML. Text never becomes a formula or a number."""
    if is_blank(value):
        return ""
    if isinstance(value, bool | np.bool_):
        return f' t="b"><v>{int(value)}</v>'
    if isinstance(value, Real) and np.isfinite(float(value)):
        return f"><v>{float(value)!r}</v>".replace(".0<", "<")
    text = _LIKE_AN_ESCAPE.sub("_x005F", escape(cell_text(str(value)))).replace("\r", "&#13;")
    return f' t="inlineStr"><is><t xml:space="preserve">{text}</t></is>'
