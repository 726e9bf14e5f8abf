"""The XML files inside a workbook, and the few operations on them that editing needs."""

import posixpath
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from xml.dom.minidom import Document, Element, parseString
from zipfile import ZIP_DEFLATED, ZipFile

from openpyxl.xml.constants import REL_NS, SHEET_MAIN_NS, WORKSHEET_TYPE

from questionnaires.writing.drafts import replacing

WORKBOOK = "xl/workbook.xml"
RELATIONS = "xl/_rels/workbook.xml.rels"
CONTENT_TYPES = "[Content_Types].xml"

_STYLES = "xl/styles.xml"
_A_RESULT = re.compile(rb"</f><v>(?!0?<)")


class Package:
    """The files inside a workbook, by name. One that is not edited is kept byte for byte."""

    def __init__(self, path: Path) -> None:
        with ZipFile(path) as archive:
            self.parts = {name: archive.read(name) for name in archive.namelist()}

    def save(self, path: Path) -> None:
        with replacing(path) as draft, ZipFile(draft, "w", ZIP_DEFLATED) as archive:
            for name, content in self.parts.items():
                archive.writestr(name, content)

    def read(self, part: str) -> Document:
        # Unlike ElementTree, minidom keeps namespace prefixes, on which Excel depends.
        return parseString(self.parts[part])

    @contextmanager
    def editing(self, part: str) -> Iterator[Document]:
        document = self.read(part)
        before = document.toxml("UTF-8")
        yield document
        if (after := document.toxml("UTF-8")) != before:
            self.parts[part] = after

    def sheets(self) -> dict[str, str]:
        """Each sheet's part, by its name."""
        targets = self._related(WORKBOOK, "sheet")
        return {
            sheet.getAttribute("name"): targets[value]
            for sheet in find(self.read(WORKBOOK), "sheet")
            for name, value in sheet.attributes.items()
            if name.endswith(":id") and value in targets
        }

    def tables(self, sheet_part: str) -> list[str]:
        """The parts that describe a sheet's Excel tables."""
        return list(self._related(sheet_part, "/table").values())

    def has_formulas(self, part: str) -> bool:
        return bool(re.search(rb"<(\w+:)?(f|formula[12]?)[\s>/]", self.parts[part]))

    def general_styles(self) -> set[str]:
        """The cell styles that show a number as it is, and not as a date or a percentage."""
        styles = parseString(self.parts.get(_STYLES, b"<none/>"))
        formats = [style for group in find(styles, "cellXfs") for style in children(group, "xf")]
        return {str(at) for at, xf in enumerate(formats) if xf.getAttribute("numFmtId") == "0"}

    def add_sheet(self, name: str) -> str:
        """Add an empty last sheet, and return its part."""
        names = (f"added{number}" for number in count(1))
        key = next(key for key in names if f"xl/worksheets/{key}.xml" not in self.parts)
        part = f"xl/worksheets/{key}.xml"
        self.parts[part] = f'<worksheet xmlns="{SHEET_MAIN_NS}"><sheetData/></worksheet>'.encode()
        with self.editing(CONTENT_TYPES) as types:
            link = {"PartName": f"/{part}", "ContentType": WORKSHEET_TYPE}
            add(find(types, "Types")[0], "Override", **link)
        with self.editing(RELATIONS) as relations:
            link = {"Id": key, "Type": f"{REL_NS}/worksheet", "Target": f"worksheets/{key}.xml"}
            add(find(relations, "Relationships")[0], "Relationship", **link)
        with self.editing(WORKBOOK) as book:
            number = 1 + max(int(sheet.getAttribute("sheetId")) for sheet in find(book, "sheet"))
            link = {"xmlns:r": REL_NS, "r:id": key}
            add(find(book, "sheets")[0], "sheet", name=name, sheetId=str(number), **link)
        return part

    def recalculate_on_opening(self) -> None:
        """Excel works out afresh a workbook that an older version of it calculated last.

        The flag `fullCalcOnLoad` would do that too, but marks a stored 0 as a mere stand-in, so
        it stays only where no formula has another result.
        Excel's list of the formulas goes, since it may be out of date.
        """
        with self.editing(WORKBOOK) as book:
            for calculation in find(book, "calcPr"):
                calculation.setAttribute("calcId", "0")
                if any(map(_A_RESULT.search, self.parts.values())):
                    drop_attributes(calculation, "fullCalcOnLoad")
        self.parts.pop("xl/calcChain.xml", None)
        for part in (CONTENT_TYPES, RELATIONS):
            self.parts[part] = re.sub(rb"<[^<>]*calcChain\.xml[^<>]*/>", b"", self.parts[part])

    def _related(self, part: str, kind: str) -> dict[str, str]:
        """By the id of the relation, the parts of a kind that this part refers to."""
        folder, name = posixpath.split(part)
        listing = parseString(self.parts.get(f"{folder}/_rels/{name}.rels", b"<none/>"))
        return {
            link.getAttribute("Id"): posixpath.normpath(
                posixpath.join("/", folder, link.getAttribute("Target"))
            ).lstrip("/")
            for link in find(listing, "Relationship")
            if link.getAttribute("Type").endswith(kind)
        }


def find(parent: Document | Element, tag: str) -> list[Element]:
    """The elements of this name in the document's own namespace.

    Drawings and extensions have elements called `col`, `row` and `f` too.
    """
    root = parent.documentElement if isinstance(parent, Document) else parent
    return parent.getElementsByTagNameNS((root and root.namespaceURI) or "*", tag)


def children(parent: Element, tag: str) -> list[Element]:
    return [x for x in parent.childNodes if isinstance(x, Element) and x.localName == tag]


def add(parent: Element, tag: str, **attributes: str) -> Element:
    name = f"{parent.prefix}:{tag}" if parent.prefix else tag
    element = (parent.ownerDocument or Document()).createElementNS(parent.namespaceURI, name)
    for attribute, value in attributes.items():
        element.setAttribute(attribute, value)
    return parent.appendChild(element)


def remove(element: Element) -> None:
    if element.parentNode:
        element.parentNode.removeChild(element)


def drop_attributes(element: Element, *names: str) -> None:
    for name in filter(element.hasAttribute, names):
        element.removeAttribute(name)


def text_of(element: Element) -> str:
    return "".join(node.nodeValue or "" for node in element.childNodes)


def set_text(element: Element, text: str) -> None:
    for child in list(element.childNodes):
        element.removeChild(child)
    element.appendChild(Document().createTextNode(text))
