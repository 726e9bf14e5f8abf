"""The marks of an OpenDocument spreadsheet."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path
from xml.parsers import expat
from zipfile import ZipFile

from questionnaires.cells import NO_STORED_VALUE, is_error_value
from questionnaires.files.limits import check_cells
from questionnaires.files.marks import Marks, Position
from questionnaires.problems import Place

CONTENT = "content.xml"


def ods_marks(path: Path, archive: ZipFile) -> Iterator[tuple[str, Marks]]:
    """The name and the marks of each sheet."""
    scanner = _Scanner(path)
    with archive.open(CONTENT) as content:
        scanner.parser.ParseFile(content)
    yield from scanner.sheets.items()


class _Scanner:
    """Follows the position in the file, where one element can stand for many rows or cells."""

    def __init__(self, path: Path) -> None:
        self.place = Place(path)
        self.sheets: dict[str, Marks] = {}
        self.marks = Marks()
        self.rows, self.columns = range(0), range(0)
        self.formula: list[Position] = []
        self.is_untyped = self.is_1904 = False
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._start

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in ("table:table-cell", "table:covered-table-cell"):
            repeats = int(attributes.get("table:number-columns-repeated", 1))
            self.columns = range(self.columns.stop, self.columns.stop + repeats)
            self.parser.CharacterDataHandler, self.is_untyped = None, False
            if "office:value-type" in attributes or "table:formula" in attributes:
                self._note(attributes)
        elif tag == "text:p" and self.is_untyped:
            # LibreOffice gives no type to a formula whose result is an empty text.
            for where in self.formula:
                self.marks.failures.pop(where, None)
        elif tag == "table:table-row":
            repeats = int(attributes.get("table:number-rows-repeated", 1))
            self.rows, self.columns = range(self.rows.stop, self.rows.stop + repeats), range(0)
        elif tag == "table:table":
            name = attributes.get("table:name", "")
            self.place, self.rows = Place(self.place.file, name), range(0)
            self.marks = self.sheets.setdefault(name, Marks(counts_from_1904=self.is_1904))
        elif tag == "table:null-date":
            self.is_1904 = attributes.get("table:date-value", "").startswith("1904")

    def _note(self, cell: dict[str, str]) -> None:
        marks = self.marks
        marks.size = self.rows.stop, max(marks.size[1], self.columns.stop)
        check_cells(self.place, marks.size[0] * marks.size[1])
        kind = cell.get("office:value-type")
        if kind == "percentage":
            marks.percentages += product(self.rows, self.columns)
        has_failed = cell.get("calcext:value-type") == "error"
        if has_failed or "table:formula" in cell:
            self.formula = list(product(self.rows, self.columns))
            self.parser.CharacterDataHandler, self.is_untyped = self._shows, kind is None
            if has_failed:  # Its text may be in any language.
                marks.failures |= dict.fromkeys(self.formula, "#ERROR!")
            elif kind != "string" and not any(map(_holds_result, cell)):
                marks.failures |= dict.fromkeys(self.formula, NO_STORED_VALUE)
        if (span := int(cell.get("table:number-rows-spanned", 1))) > 1:
            first = self.rows.start
            marks.merged += [((first, column), first + span - 1) for column in self.columns]

    def _shows(self, text: str) -> None:
        """An error is stored as an empty text or as 0: only what the cell shows gives it away."""
        if is_error_value(text.strip()):
            self.marks.failures |= dict.fromkeys(self.formula, text.strip())


def _holds_result(attribute: str) -> bool:
    return attribute.startswith("office:") and attribute.endswith("value")
