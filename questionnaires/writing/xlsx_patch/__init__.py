"""Changing cells of an xlsx workbook and leaving the rest of the file as it is.

Loading and saving with openpyxl drops the stored value of every formula, after which the study
cannot be read until a spreadsheet program has saved it again; it also loses shapes and parts of
charts. So the XML of the changed sheets is edited, and all other parts are copied byte for byte.
"""

import zlib
from collections.abc import Mapping
from pathlib import Path
from xml.parsers.expat import ExpatError
from zipfile import BadZipFile, ZipFile

from openpyxl.formula.tokenizer import TokenizerError
from openpyxl.formula.translate import TranslatorError
from openpyxl.xml.constants import SHEET_MAIN_NS, XLSX

from questionnaires.problems import Place, refusal
from questionnaires.writing.xlsx_patch.cells import Cells, set_cells
from questionnaires.writing.xlsx_patch.growing import make_room
from questionnaires.writing.xlsx_patch.package import (
    CONTENT_TYPES,
    RELATIONS,
    WORKBOOK,
    Package,
    add,
    find,
)
from questionnaires.writing.xlsx_patch.references import Growth
from questionnaires.writing.xlsx_patch.stale import clear_stale_results

__all__ = ["Growth", "can_edit", "edit_workbook", "has_pivot_tables", "lock_structure"]

_DAMAGE = (
    *(BadZipFile, zlib.error, EOFError, NotImplementedError, ExpatError, RecursionError),
    *(LookupError, ValueError, TokenizerError, TranslatorError),
)
"""How a missing part, broken XML or a senseless attribute shows itself."""


def can_edit(path: Path) -> bool:
    """Whether the file is an xlsx workbook of the usual kind, without macros."""
    try:
        with ZipFile(path) as archive:
            return (
                RELATIONS in archive.namelist()
                and XLSX.encode() in archive.read(CONTENT_TYPES)
                and SHEET_MAIN_NS.encode() in archive.read(WORKBOOK)
            )
    except (OSError, *_DAMAGE):
        return False


def has_pivot_tables(path: Path) -> bool:
    """Their cells are plain values, which stay as they are until someone refreshes them."""
    with ZipFile(path) as archive:
        return any(name.startswith("xl/pivotTables/") for name in archive.namelist())


def edit_workbook(
    source: Path, changes: Mapping[str, Cells], target: Path, growth: Growth | None = None
) -> dict[str, list[str]]:
    """Copy a workbook with new values in some cells, by sheet name. A missing sheet is added.

    growth: the rows and columns that a table gains. Changes count the rows as they are after it.
    Returns, by sheet, the formulas that use a changed cell, and so have lost their stored result.
    """
    try:
        package = Package(source)
        if growth and growth.sheet in package.sheets():
            make_room(package, growth)
        for name, cells in changes.items():
            with package.editing(package.sheets().get(name) or package.add_sheet(name)) as sheet:
                set_cells(sheet, cells, package.general_styles())
        package.recalculate_on_opening()
        stale = clear_stale_results(package, changes)
    except _DAMAGE as error:
        what = "This workbook is damaged or of an unusual make, so its cells cannot be changed."
        remedy = "Open it in Excel or LibreOffice, and save it as xlsx."
        raise refusal(Place(source), what, remedy) from error
    package.save(target)
    return stale


def lock_structure(path: Path) -> None:
    """Keep sheets from being added, renamed or deleted by accident, which XlsxWriter cannot."""
    package = Package(path)
    with package.editing(WORKBOOK) as book:
        root = find(book, "workbook")[0]
        protection = add(root, "workbookProtection", lockStructure="1")
        root.insertBefore(protection, find(book, "bookViews")[0])
    package.save(path)
