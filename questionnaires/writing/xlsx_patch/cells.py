"""The cells in a sheet's XML: finding them by position, and giving them new values."""

import re
from collections.abc import Iterator, Mapping
from itertools import groupby
from xml.dom.minidom import Document, Element

from openpyxl.formula.translate import Translator

from questionnaires.cells import address, position, shown
from questionnaires.writing.csv import is_blank
from questionnaires.writing.xlsx import cell_text
from questionnaires.writing.xlsx_patch.package import (
    add,
    children,
    drop_attributes,
    find,
    remove,
    set_text,
    text_of,
)

Position = tuple[int, int]
Cells = Mapping[Position, object]
"""Text, numbers or blanks by row and column, both counted from 0."""


def numbered(parent: Element, tag: str) -> dict[int, Element]:
    """Rows, or the cells of a row, by index. One without an address follows the one before."""
    elements, index = {}, -1
    for element in children(parent, tag):
        if name := element.getAttribute("r"):
            index = int(name) - 1 if tag == "row" else position(name)[1]
        else:
            index += 1
        elements[index] = element
    return elements


def each_cell(sheet: Document) -> Iterator[tuple[Position, Element]]:
    for data in find(sheet, "sheetData"):
        for row, element in numbered(data, "row").items():
            for column, cell in numbered(element, "c").items():
                yield (row, column), cell


def formulas(sheet: Document) -> Iterator[tuple[Position, Element, str]]:
    """Each formula with its element. One that is shared reads as it applies to its own cell."""
    shared: dict[str, Translator] = {}
    for where, cell in each_cell(sheet):
        for formula in children(cell, "f"):
            text, group = text_of(formula), formula.getAttribute("si")
            if formula.getAttribute("t") == "shared" and text:
                shared[group] = Translator(f"={text}", address(*where))
            elif formula.getAttribute("t") == "shared":
                text = shared[group].translate_formula(address(*where))[1:]
            yield where, formula, text


def unshare_formulas(sheet: Document) -> None:
    """Give each cell its own formula, so that it can be moved or replaced without the others."""
    for _, formula, text in list(formulas(sheet)):
        if formula.getAttribute("t") == "shared":
            drop_attributes(formula, "t", "si", "ref")
            set_text(formula, text)


def set_cells(sheet: Document, cells: Cells, general_styles: set[str]) -> None:
    """Write values. A number loses a style that would show it as a date or a percentage."""
    unshare_formulas(sheet)
    data = find(sheet, "sheetData")[0]
    rows, spans = numbered(data, "row"), find(sheet, "col")
    for row, positions in groupby(sorted(cells), key=lambda cell: cell[0]):
        if row not in rows:
            rows[row] = add(data, "row")
        in_row = numbered(rows[row], "c")
        for _, column in positions:
            if column not in in_row:
                in_row[column] = add(rows[row], "c")
            style = in_row[column].getAttribute("s") or _column_style(spans, column)
            if not isinstance(cells[row, column], str) and style not in general_styles:
                style = "0"
            in_row[column].setAttribute("s", style)
            _set_value(in_row[column], cells[row, column])
        drop_attributes(rows[row], "spans")
        for column in sorted(in_row):
            in_row[column].setAttribute("r", address(row, column))
            rows[row].appendChild(in_row[column])
    for row in sorted(rows):
        rows[row].setAttribute("r", str(row + 1))
        data.appendChild(rows[row])
    for extent in find(sheet, "dimension"):  # It is optional, and no longer true.
        remove(extent)


def _column_style(spans: list[Element], column: int) -> str:
    for span in spans:
        if int(span.getAttribute("min")) <= column + 1 <= int(span.getAttribute("max")):
            return span.getAttribute("style") or "0"
    return "0"


def _set_value(cell: Element, value: object) -> None:
    for child in list(cell.childNodes):
        cell.removeChild(child)
    drop_attributes(cell, "t", "cm", "vm")
    if is_blank(value):
        return
    if isinstance(value, float):
        set_text(add(cell, "v"), repr(value).removesuffix(".0"))
        return
    cell.setAttribute("t", "inlineStr")
    text = cell_text(value if isinstance(value, str) else shown(value))
    text = re.sub("_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", text)  # Else it reads as a character's code.
    set_text(add(add(cell, "is"), "t", **{"xml:space": "preserve"}), text)
