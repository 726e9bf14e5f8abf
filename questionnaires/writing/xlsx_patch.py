"""Changing cells of an xlsx workbook and leaving the rest of the file as it is.

Loading and saving with openpyxl drops the stored value of every formula, after which the study
cannot be read until a spreadsheet program has saved it again; it also loses shapes and parts of
charts. So the XML of the changed sheets is edited, and all other parts are copied byte for byte.
"""

import posixpath
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import count, groupby
from pathlib import Path
from xml.dom.minidom import Document, Element, parseString
from zipfile import ZIP_DEFLATED, ZipFile, is_zipfile

from openpyxl.xml.constants import REL_NS, SHEET_MAIN_NS, WORKSHEET_TYPE, XLSX

from questionnaires.cells import address, position, shown
from questionnaires.writing.csv import is_blank
from questionnaires.writing.drafts import replacing
from questionnaires.writing.xlsx import cell_text

Cells = Mapping[tuple[int, int], object]
"""Text, numbers or blanks by row and column, both counted from 0."""

_WORKBOOK = "xl/workbook.xml"
_RELATIONS = "xl/_rels/workbook.xml.rels"
_STYLES = "xl/styles.xml"
_CONTENT_TYPES = "[Content_Types].xml"


def can_edit(path: Path) -> bool:
    """Whether the file is an xlsx workbook of the usual kind, without macros."""
    if not path.is_file() or not is_zipfile(path):
        return False
    with ZipFile(path) as archive:
        return (
            {_WORKBOOK, _RELATIONS, _CONTENT_TYPES} <= set(archive.namelist())
            and XLSX.encode() in archive.read(_CONTENT_TYPES)
            and SHEET_MAIN_NS.encode() in archive.read(_WORKBOOK)
        )


def edit_workbook(source: Path, changes: Mapping[str, Cells], target: Path) -> None:
    """Copy a workbook with new values in some cells, by sheet name. A missing sheet is added."""
    package = _Package(source)
    for name, cells in changes.items():
        with package.editing(package.sheets().get(name) or package.add_sheet(name)) as sheet:
            _set_cells(sheet, cells, package.general_styles())
    package.recalculate_on_opening()
    package.save(target)


def lock_structure(path: Path) -> None:
    """Keep sheets from being added, renamed or deleted by accident, which XlsxWriter cannot."""
    package = _Package(path)
    with package.editing(_WORKBOOK) as book:
        root = _find(book, "workbook")[0]
        protection = _add(root, "workbookProtection", lockStructure="1")
        root.insertBefore(protection, _find(book, "bookViews")[0])
    package.save(path)


def sheets_computed_from(path: Path, sheet: str) -> list[str]:
    """The other sheets of a workbook that have a formula naming `sheet`."""
    formula = re.compile(rf"<(?:\w+:)?f\b[^>]*>[^<]*{re.escape(sheet)}".encode())
    package = _Package(path)
    others = {name: part for name, part in package.sheets().items() if name != sheet}
    return [name for name, part in others.items() if formula.search(package.parts[part])]


class _Package:
    """The files inside a workbook, by name."""

    def __init__(self, path: Path) -> None:
        with ZipFile(path) as archive:
            self.parts = {name: archive.read(name) for name in archive.namelist()}

    def save(self, path: Path) -> None:
        with replacing(path) as draft, ZipFile(draft, "w", ZIP_DEFLATED) as archive:
            for name, content in self.parts.items():
                archive.writestr(name, content)

    @contextmanager
    def editing(self, part: str) -> Iterator[Document]:
        # Unlike ElementTree, minidom keeps namespace prefixes, on which Excel depends.
        document = parseString(self.parts[part])
        yield document
        self.parts[part] = document.toxml("UTF-8")

    def sheets(self) -> dict[str, str]:
        """Each sheet's part."""
        targets = {
            relation.getAttribute("Id"): posixpath.join("/xl", relation.getAttribute("Target"))
            for relation in _find(parseString(self.parts[_RELATIONS]), "Relationship")
        }
        return {
            sheet.getAttribute("name"): targets[value].lstrip("/")
            for sheet in _find(parseString(self.parts[_WORKBOOK]), "sheet")
            for name, value in sheet.attributes.items()
            if name.endswith(":id")
        }

    def general_styles(self) -> set[str]:
        """The cell styles that show a number as it is, and not as a date or a percentage."""
        styles = parseString(self.parts.get(_STYLES, b"<none/>"))
        formats = [style for group in _find(styles, "cellXfs") for style in _find(group, "xf")]
        return {str(at) for at, xf in enumerate(formats) if xf.getAttribute("numFmtId") == "0"}

    def add_sheet(self, name: str) -> str:
        """Add an empty last sheet, and return its part."""
        names = (f"added{number}" for number in count(1))
        key = next(key for key in names if f"xl/worksheets/{key}.xml" not in self.parts)
        part = f"xl/worksheets/{key}.xml"
        self.parts[part] = f'<worksheet xmlns="{SHEET_MAIN_NS}"><sheetData/></worksheet>'.encode()
        with self.editing(_CONTENT_TYPES) as types:
            _add(
                _find(types, "Types")[0],
                "Override",
                PartName=f"/{part}",
                ContentType=WORKSHEET_TYPE,
            )
        with self.editing(_RELATIONS) as relations:
            link = {"Id": key, "Type": f"{REL_NS}/worksheet", "Target": f"worksheets/{key}.xml"}
            _add(_find(relations, "Relationships")[0], "Relationship", **link)
        with self.editing(_WORKBOOK) as book:
            number = 1 + max(int(sheet.getAttribute("sheetId")) for sheet in _find(book, "sheet"))
            link = {"xmlns:r": REL_NS, "r:id": key}
            _add(_find(book, "sheets")[0], "sheet", name=name, sheetId=str(number), **link)
        return part

    def recalculate_on_opening(self) -> None:
        """Have formulas worked out afresh, and drop Excel's list of them, which may be stale."""
        with self.editing(_WORKBOOK) as book:
            for calculation in _find(book, "calcPr"):
                calculation.setAttribute("fullCalcOnLoad", "1")
        self.parts.pop("xl/calcChain.xml", None)
        for part in (_CONTENT_TYPES, _RELATIONS):
            self.parts[part] = re.sub(rb"<[^<>]*calcChain\.xml[^<>]*/>", b"", self.parts[part])


def _set_cells(sheet: Document, cells: Cells, general_styles: set[str]) -> None:
    data = _find(sheet, "sheetData")[0]
    rows = _numbered(data, "row")
    spans = _find(sheet, "col")
    for row, positions in groupby(sorted(cells), key=lambda cell: cell[0]):
        if row not in rows:
            rows[row] = _add(data, "row")
        in_row = _numbered(rows[row], "c")
        for _, column in positions:
            if column not in in_row:
                in_row[column] = _add(rows[row], "c")
            _freeze_shared_formula(in_row[column], data)
            style = in_row[column].getAttribute("s") or _column_style(spans, column)
            if not isinstance(cells[row, column], str) and style not in general_styles:
                style = "0"
            in_row[column].setAttribute("s", style)
            _set_value(in_row[column], cells[row, column])
        if rows[row].hasAttribute("spans"):
            rows[row].removeAttribute("spans")
        for column in sorted(in_row):
            in_row[column].setAttribute("r", address(row, column))
            rows[row].appendChild(in_row[column])
    for row in sorted(rows):
        rows[row].setAttribute("r", str(row + 1))
        data.appendChild(rows[row])
    for extent in _find(sheet, "dimension"):  # optional, and no longer true
        _remove(extent)


def _column_style(spans: list[Element], column: int) -> str:
    for span in spans:
        if int(span.getAttribute("min")) <= column + 1 <= int(span.getAttribute("max")):
            return span.getAttribute("style") or "0"
    return "0"


def _numbered(parent: Element, tag: str) -> dict[int, Element]:
    """Rows, or the cells of a row, by index. One without an address follows the one before."""
    elements, index = {}, -1
    for element in _find(parent, tag):
        if name := element.getAttribute("r"):
            index = int(name) - 1 if tag == "row" else position(name)[1]
        else:
            index += 1
        elements[index] = element
    return elements


def _freeze_shared_formula(cell: Element, data: Element) -> None:
    """Cells that borrow the formula of a cell about to be overwritten keep only their values."""
    for formula in _find(cell, "f"):
        if formula.getAttribute("t") == "shared" and formula.hasAttribute("ref"):
            for other in _find(data, "f"):
                if other.getAttribute("si") == formula.getAttribute("si"):
                    _remove(other)


def _set_value(cell: Element, value: object) -> None:
    for child in list(cell.childNodes):
        cell.removeChild(child)
    if cell.hasAttribute("t"):
        cell.removeAttribute("t")
    if is_blank(value):
        return
    if isinstance(value, float):
        holder, text = _add(cell, "v"), repr(value).removesuffix(".0")
    else:
        cell.setAttribute("t", "inlineStr")
        holder = _add(_add(cell, "is"), "t", **{"xml:space": "preserve"})
        text = cell_text(value if isinstance(value, str) else shown(value))
        text = re.sub("_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", text)  # else read as a character's code
    holder.appendChild(Document().createTextNode(text))


def _find(parent: Document | Element, tag: str) -> list[Element]:
    return parent.getElementsByTagNameNS("*", tag)


def _add(parent: Element, tag: str, **attributes: str) -> Element:
    name = f"{parent.prefix}:{tag}" if parent.prefix else tag
    element = (parent.ownerDocument or Document()).createElementNS(parent.namespaceURI, name)
    for attribute, value in attributes.items():
        element.setAttribute(attribute, value)
    return parent.appendChild(element)


def _remove(element: Element) -> None:
    if element.parentNode:
        element.parentNode.removeChild(element)
