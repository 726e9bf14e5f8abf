"""Making room for new rows and columns as a spreadsheet would: tables grow, and formulas follow."""

from xml.dom.minidom import Document, Element

from xlsxwriter.utility import xl_range

from questionnaires.cells import address
from questionnaires.writing.xlsx_patch.cells import numbered, unshare_formulas
from questionnaires.writing.xlsx_patch.package import (
    WORKBOOK,
    Package,
    add,
    children,
    find,
    set_text,
    text_of,
)
from questionnaires.writing.xlsx_patch.references import Area, Growth, area_of, moved_formula

_FORMULAS = ("f", "formula", "formula1", "formula2", "definedName", "calculatedColumnFormula")


def make_room(package: Package, growth: Growth) -> None:
    """Move what stands in the way of the new rows, and extend the Excel table that gets them."""
    sheets = package.sheets()
    last_row = None
    for part in package.tables(sheets[growth.sheet]):
        with package.editing(part) as document:
            last_row = _grow_table(document, growth) or last_row
    if not growth.inserts and last_row is None:
        return
    for name, part in sheets.items():
        if name == growth.sheet or package.has_formulas(part):
            with package.editing(part) as document:
                if name == growth.sheet or _mentions(package.parts[part], growth.sheet):
                    unshare_formulas(document)
                _move_formulas(document, name, growth, last_row)
                if name == growth.sheet:
                    _move_ranges(document, growth, last_row)
                    _move_rows(document, growth)
    charts = [part for part in package.parts if part.startswith("xl/charts/chart")]
    for part in (WORKBOOK, *charts):
        with package.editing(part) as document:
            _move_formulas(document, "", growth, last_row)


def _mentions(xml: bytes, sheet: str) -> bool:
    return sheet.strip().casefold() in xml.decode(errors="replace").casefold()


def _grow_table(document: Document, growth: Growth) -> int | None:
    """The table's last row of data until now, if it is the one that grows."""
    table = find(document, "table")[0]
    area = area_of("", table.getAttribute("ref"))
    totals = int(table.getAttribute("totalsRowCount") or 0)
    is_ours = area.holds("", growth.header_row, growth.key_column) and area.top == growth.header_row
    _move_ranges(document, growth, None)
    if not is_ours:
        return None
    right = area.right
    while right + 1 in growth.columns:
        right += 1
        columns = find(document, "tableColumns")[0]
        ids = [int(column.getAttribute("id")) for column in children(columns, "tableColumn")]
        add(columns, "tableColumn", id=str(max(ids) + 1), name=growth.columns[right])
        columns.setAttribute("count", str(len(ids) + 1))
    bottom = max(growth.moved(area.bottom), growth.rows.stop - 1 + totals)
    _set_area(table, area._replace(bottom=bottom, right=right))
    for auto_filter in children(table, "autoFilter"):
        _set_area(auto_filter, area._replace(bottom=bottom - totals, right=right))
    return area.bottom - totals


def _set_area(element: Element, area: Area) -> None:
    element.setAttribute("ref", xl_range(*area[1:]))


def _move_formulas(document: Document, sheet: str, growth: Growth, last_row: int | None) -> None:
    for tag in _FORMULAS:
        for element in document.getElementsByTagNameNS("*", tag):
            text = text_of(element)
            if (moved := moved_formula(text, sheet, growth, last_row)) != text:
                set_text(element, moved)


def _move_ranges(document: Document, growth: Growth, last_row: int | None) -> None:
    """Those of merged cells, filters, links, array formulas, formats and drop-downs."""
    for element in document.getElementsByTagName("*"):
        for name in filter(element.hasAttribute, ("ref", "sqref")):
            grows = element.localName not in ("mergeCell", "f")
            ranges = element.getAttribute(name)
            moved = moved_formula(ranges, growth.sheet, growth, last_row if grows else None)
            element.setAttribute(name, moved)


def _move_rows(document: Document, growth: Growth) -> None:
    for row, element in numbered(find(document, "sheetData")[0], "row").items():
        if growth.moved(row) != row:
            for column, cell in numbered(element, "c").items():
                cell.setAttribute("r", address(growth.moved(row), column))
            element.setAttribute("r", str(growth.moved(row) + 1))
