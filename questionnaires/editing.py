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
from zipfile import ZIP_DEFLATED, ZipFile

from openpyxl.xml.constants import REL_NS, SHEET_MAIN_NS, WORKSHEET_TYPE

from questionnaires.cells import address, position
from questionnaires.writing import cell_text, is_blank, replacing

Cells = Mapping[tuple[int, int], object]
"""Text, numbers or blanks by row and column, both counted from 0."""

_WORKBOOK = "xl/workbook.xml"
_RELATIONS = "xl/_rels/workbook.xml.rels"
_CONTENT_TYPES = "[Content_Types].xml"


def edit_workbook(source: Path, changes: Mapping[str, Cells], target: Path) -> None:
    """Copy a workbook with new values in some cells, by sheet name. A missing sheet is added."""
    package = _Package(source)
    for name, cells in changes.items():
        with package.editing(package.sheets().get(name) or package.add_sheet(name)) as sheet:
            _set_cells(sheet, cells)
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


def _set_cells(sheet: Document, cells: Cells) -> None:
    data = _find(sheet, "sheetData")[0]
    rows = _numbered(data, "row")
    for row, positions in groupby(sorted(cells), key=lambda cell: cell[0]):
        if row not in rows:
            rows[row] = _add(data, "row")
        in_row = _numbered(rows[row], "c")
        for _, column in positions:
            if column not in in_row:
                in_row[column] = _add(rows[row], "c")
            _freeze_shared_formula(in_row[column], data)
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
    for attribute in ("t", "s"):  # the old format might show the new number as a date
        if cell.hasAttribute(attribute):
            cell.removeAttribute(attribute)
    if is_blank(value):
        return
    if isinstance(value, str):
        cell.setAttribute("t", "inlineStr")
        holder = _add(_add(cell, "is"), "t", **{"xml:space": "preserve"})
    else:
        holder = _add(cell, "v")
    holder.appendChild(Document().createTextNode(cell_text(str(value))))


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
