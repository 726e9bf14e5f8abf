"""The marks of a workbook in the format of Excel 97 to 2003."""

import io
from collections.abc import Iterator

import xlrd

from questionnaires.files.marks import Marks, is_percent_format


def xls_marks(content: bytes) -> Iterator[tuple[str, Marks]]:
    """The name and the marks of each sheet."""
    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    codes = {key: number_format.format_str or "" for key, number_format in book.format_map.items()}
    is_percent = [is_percent_format(codes.get(style.format_key, "")) for style in book.xf_list]
    for sheet in book.sheets():
        marks = Marks(counts_from_1904=book.datemode == 1)
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                if kind not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                    marks.size = row + 1, max(marks.size[1], column + 1)
                if kind == xlrd.XL_CELL_ERROR:
                    code = sheet.cell_value(row, column)
                    marks.failures[row, column] = xlrd.error_text_from_code.get(code, "#N/A")
                elif kind == xlrd.XL_CELL_NUMBER and is_percent[sheet.cell_xf_index(row, column)]:
                    marks.percentages.append((row, column))
        marks.merged = [((top, left), end - 1) for top, end, left, _ in sheet.merged_cells]
        yield sheet.name, marks
