"""The sheets of an xlsx, xls or ods workbook, told apart by content and not by name."""

import io
from collections.abc import Iterator
from pathlib import Path
from zipfile import BadZipFile, ZipFile

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from questionnaires.cells import Cell
from questionnaires.files import ods, xlsx
from questionnaires.files.limits import check_cells, check_unpacked
from questionnaires.files.marks import Marks
from questionnaires.files.xls import xls_marks
from questionnaires.problems import InputError, Place, refusal

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SAVE_AGAIN = "Open it in Excel or LibreOffice and save it as xlsx."


def is_workbook(content: bytes) -> bool:
    """Whether a file begins as workbooks do."""
    return content.startswith((_ZIP, _COMPOUND))


def read_sheets(path: Path, content: bytes) -> list[tuple[str, list[list[Cell]], bool]]:
    """Each sheet's name, its rows from A1 on, and whether it is hidden."""
    if not is_workbook(content):
        raise _not_a_workbook(path, content)
    if "EncryptedPackage".encode("utf-16-le") in content:
        what = "The workbook is protected by a password."
        raise refusal(Place(path), what, "Save a copy without the password.")
    try:
        return _sheets(path, content)
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:
        # Damage surfaces as any error of three parsers, and a Rust panic is no `Exception`.
        what = "This is not a workbook that can be read: it is damaged, cut off or locked."
        raise refusal(Place(path), what, _SAVE_AGAIN) from error


def _sheets(path: Path, content: bytes) -> list[tuple[str, list[list[Cell]], bool]]:
    marks, cells = {}, 0
    for name, sheet_marks in _marks(path, content):
        marks[name] = sheet_marks
        cells += sheet_marks.size[0] * sheet_marks.size[1]
        check_cells(Place(path, name), cells)
    sheets = []
    with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
        for sheet in book.sheets_metadata:
            if sheet.typ == SheetTypeEnum.WorkSheet:
                rows = book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
                marks[sheet.name].apply(rows)
                sheets.append((sheet.name, rows, sheet.visible != SheetVisibleEnum.Visible))
    return sheets


def _marks(path: Path, content: bytes) -> Iterator[tuple[str, Marks]]:
    if content.startswith(_COMPOUND):
        return xls_marks(content)
    archive = ZipFile(io.BytesIO(content))
    check_unpacked(path, sum(part.file_size for part in archive.infolist()))
    if damaged := archive.testzip():
        raise BadZipFile(damaged)
    names = {name.lower().replace("\\", "/") for name in archive.namelist()}
    if xlsx.WORKBOOK in names:
        return xlsx.xlsx_marks(archive)
    if {ods.CONTENT, "mimetype"} <= names and b"spreadsheet" in archive.read("mimetype"):
        return ods.ods_marks(path, archive)
    if "xl/workbook.bin" in names:
        raise refusal(Place(path), "A binary workbook (xlsb) cannot be read.", _SAVE_AGAIN)
    what = "This is not a workbook, but an archive or another program's document."
    raise refusal(Place(path), what, "Unpack it, or export its tables as xlsx or CSV.")


def _not_a_workbook(path: Path, content: bytes) -> InputError:
    start = content[:2000].lstrip(b"\xef\xbb\xbf \r\n")
    if start.startswith(b"%PDF"):
        kind, remedy = ", but a PDF document", "Use the spreadsheet that it was printed from."
    elif start.startswith(b"<"):
        kind, remedy = ", but a web page or XML", _SAVE_AGAIN
    elif b"\x00" in start:
        kind, remedy = "", "Give an xlsx, xls or ods file, or CSV files."
    else:
        kind, remedy = ", but plain text", "If it is a table, end its name in .csv."
    return refusal(Place(path), f"This is not a workbook{kind}.", remedy)
