"""The marks of an xlsx workbook.

A sheet's XML is searched for the few cells that matter: parsing all of it in Python would take
ten times as long as reading its values.
"""

import posixpath
import re
from collections.abc import Iterator
from xml.etree import ElementTree
from zipfile import ZipFile

from questionnaires.cells import NO_STORED_VALUE, address, position
from questionnaires.files.marks import Marks, Position, is_percent_format

WORKBOOK = "xl/workbook.xml"

_BUILT_IN_PERCENT = {"9": "0%", "10": "0.00%"}
_CELL = re.compile(rb"<c\b([^>]*?)(?:/>|>(.*?)</c>)", re.DOTALL)
_ADDRESS = re.compile(rb'\br="([A-Z]+\d+)"')
_VALUE = re.compile(rb"<v\b[^>/]*>([^<]+)")
_WIDE_CELL = re.compile(rb' r="([I-Z]|[A-Z]{2,})\d+"[^>]*+(?<!/)>(?!</c>)')
_MERGED = re.compile(rb'<mergeCell ref="([A-Z]+\d+):([A-Z]+\d+)"')


def xlsx_marks(archive: ZipFile) -> Iterator[tuple[str, Marks]]:
    """The name and the marks of each worksheet."""
    parts = {name.lower().replace("\\", "/"): name for name in archive.namelist()}

    def tree(name: str) -> ElementTree.Element:
        return ElementTree.fromstring(archive.read(parts[name]) if name in parts else "<none/>")

    book = tree(WORKBOOK)
    targets = {
        link.get("Id"): link.get("Target", "") for link in tree("xl/_rels/workbook.xml.rels")
    }
    percent_styles = _percent_styles(tree("xl/styles.xml"))
    is_stale = any(
        calc.get("fullCalcOnLoad") in ("1", "true") for calc in book.findall("{*}calcPr")
    )
    is_1904 = any(one.get("date1904") in ("1", "true") for one in book.findall("{*}workbookPr"))
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        if link not in targets:  # An old macro module is listed as a sheet, and has no cells.
            continue
        part = posixpath.normpath(posixpath.join("/xl", targets[link])).lstrip("/").lower()
        xml = _regular(archive.read(parts[part]))
        marks = _marks(xml, percent_styles, is_stale)
        marks.counts_from_1904 = is_1904
        yield sheet.get("name", ""), marks


def _percent_styles(styles: ElementTree.Element) -> list[int]:
    custom = styles.iterfind("{*}numFmts/{*}numFmt")
    codes = _BUILT_IN_PERCENT | {f.get("numFmtId"): f.get("formatCode", "") for f in custom}
    formats = (style.get("numFmtId", "") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return [at for at, number in enumerate(formats) if is_percent_format(codes.get(number, ""))]


def _regular(xml: bytes) -> bytes:
    """The XML as Excel writes it: no prefixes, double quotes, and an address in every cell."""
    if prefix := re.search(rb"<(\w+:)worksheet", xml[:2000]):
        xml = xml.replace(b"<" + prefix[1], b"<").replace(b"</" + prefix[1], b"</")
    if re.search(rb"<c [^>]*='", xml[:100_000]):
        xml = xml.replace(b"'", b'"')
    if not re.search(rb'<c(?! r=")[\s>/]', xml):
        return xml
    row = column = -1

    def with_address(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        given = re.search(rb'\br="(\w+)"', tag[0])
        if tag[1] == b"row":
            row, column = int(given[1]) - 1 if given else row + 1, -1
        elif given:
            row, column = position(given[1].decode())
        else:
            column += 1
            return b'<c r="%s"%s' % (address(row, column).encode(), tag[0][2:])
        return tag[0]

    return re.sub(rb"<(row|c)\b[^>]*>", with_address, xml)


def _marks(xml: bytes, percent_styles: list[int], is_stale: bool) -> Marks:
    marks = Marks(_size(xml))
    for where, _, value in _cells_with(rb' t="e"', xml):
        marks.failures[where] = value.decode(errors="replace") or NO_STORED_VALUE
    formulas = list(_cells_with(rb"<f[\s>/]", xml))
    # Some programs store 0 for every formula, and ask the spreadsheet to calculate on opening.
    has_stand_ins = is_stale and all(value in (b"", b"0") for _, _, value in formulas)
    for where, cell, value in formulas:
        is_text = b"<is>" in cell or (b' t="str"' in cell and b"<v" in cell)
        if not is_text and (has_stand_ins or not value):
            marks.failures[where] = NO_STORED_VALUE
    if percent_styles:
        styled = b' s="(?:%s)"[^>]*+(?<!/)>' % b"|".join(b"%d" % at for at in percent_styles)
        marks.percentages = [where for where, _, _ in _cells_with(styled, xml)]
    for first, last in _MERGED.findall(xml, max(xml.rfind(b"</sheetData>"), 0)):
        marks.merged.append((position(first.decode()), position(last.decode())[0]))
    return marks


def _cells_with(pattern: bytes, xml: bytes) -> Iterator[tuple[Position, bytes, bytes]]:
    """The position, XML and stored value of each cell in which the pattern is found."""
    for match in re.finditer(pattern, xml):
        start = xml.rfind(b"<c ", max(match.start() - 1000, 0), match.start() + 1)
        cell = _CELL.match(xml, start) if start >= 0 else None
        if cell and cell.end() > match.start() and (named := _ADDRESS.search(cell[1])):
            value = _VALUE.search(cell[2] or b"")
            yield position(named[1].decode()), cell[0], value[1].strip() if value else b""


def _size(xml: bytes) -> Position:
    """Measured from the cells: the size that a sheet declares includes mere formatting."""
    end = max(xml.rfind(closing) for closing in (b"</v>", b"</is>", b"</f>"))
    last = _ADDRESS.search(xml, max(xml.rfind(b"<c ", 0, end), 0)) if end > 0 else None
    if not last:
        return 0, 0
    # The first columns are only probed: finding each of their cells would take long.
    letters = {match[1] for match in _WIDE_CELL.finditer(xml)}
    letters |= {name for name in b"B C D E F G H".split() if b' r="' + name in xml}
    columns = [position(f"{name.decode()}1")[1] + 1 for name in letters]
    return position(last[1].decode())[0] + 1, max(columns, default=1)
