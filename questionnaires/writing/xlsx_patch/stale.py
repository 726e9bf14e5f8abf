"""Formulas whose stored results are out of date, because they use cells that were changed."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from xml.dom.minidom import Document

import numpy as np

from questionnaires.cells import address
from questionnaires.writing.xlsx_patch.cells import Position, each_cell, formulas
from questionnaires.writing.xlsx_patch.package import (
    WORKBOOK,
    Package,
    add,
    children,
    drop_attributes,
    find,
    remove,
    set_text,
    text_of,
)
from questionnaires.writing.xlsx_patch.references import EVERYTHING, Area, area_of, mentioned

_Names = Mapping[str, list[Area | str]]
"""What each defined name and each table stands for: areas, and other names."""


def clear_stale_results(
    package: Package, changed: Mapping[str, Iterable[Position]]
) -> dict[str, list[str]]:
    """Drop the result of every formula that uses a changed cell, directly or through others.

    A spreadsheet then works it out on opening, and no reader takes the old value for true.
    Returns the addresses of those formulas, by sheet.
    """
    sheets = {name: part for name, part in package.sheets().items() if package.has_formulas(part)}
    names, tables = _names(package)
    outputs: list[Area] = []
    inputs: list[tuple[int, Area]] = []
    for name, part in sheets.items():
        for (row, column), formula, text in formulas(package.read(part)):
            is_spread = formula.getAttribute("t") in ("array", "dataTable")
            cells = is_spread and formula.getAttribute("ref")
            outputs.append(output := area_of(name, cells or address(row, column)))
            is_overwritten = cells and any(
                output.holds(output.sheet, *cell) for cell in changed.get(name, ())
            )
            if is_overwritten or (output.top, output.left) != (row, column):
                raise ValueError(f"The array formula in {cells} cannot be kept.")
            around = [table for table in tables if table.holds(name.casefold(), row, column)]
            used: list[Area | str] = list(mentioned(text, name)) if text else [EVERYTHING]
            inputs += [(len(outputs) - 1, area) for area in _areas(used, {**names, "[": [*around]})]
    sources = [Area(name.casefold(), *cell, *cell) for name in changed for cell in changed[name]]
    stale = [outputs[at] for at in _dependents(sources, inputs, outputs)]
    cleared = {}
    for name, part in sheets.items():
        if areas := [area for area in stale if area.sheet == name.casefold()]:
            with package.editing(part) as sheet:
                _clear(sheet, areas)
            cleared[name] = [address(area.top, area.left) for area in areas]
    return cleared


def _names(package: Package) -> tuple[_Names, list[Area]]:
    """A name that several sheets define stands for all its meanings."""
    names: dict[str, list[Area | str]] = defaultdict(list)
    tables = []
    for defined in find(package.read(WORKBOOK), "definedName"):
        names[defined.getAttribute("name").casefold()] += mentioned(text_of(defined), "*")
    for sheet, part in package.sheets().items():
        for table in (find(package.read(x), "table")[0] for x in package.tables(part)):
            tables.append(area_of(sheet, table.getAttribute("ref")))
            names[table.getAttribute("displayName").casefold()].append(tables[-1])
    return names, tables


def _areas(used: list[Area | str], names: _Names) -> Iterator[Area]:
    seen = set()
    while used:
        if isinstance(entry := used.pop(), Area):
            yield entry
        elif entry not in seen:
            seen.add(entry)
            used += names.get(entry, [])


def _dependents(
    sources: list[Area], inputs: list[tuple[int, Area]], outputs: list[Area]
) -> list[int]:
    """The formulas that the sources reach. inputs: a formula's position, with an area it uses."""
    if not inputs:
        return []
    owners = np.array([owner for owner, _ in inputs])
    sheets = np.array([area.sheet for _, area in inputs])
    top, left, bottom, right = np.array([area[1:] for _, area in inputs]).T
    on_sheet = {name: np.isin(sheets, [name, "*"]) for name in {x.sheet for x in sources + outputs}}
    is_stale = np.zeros(len(outputs), dtype=bool)
    while sources:
        source = sources.pop()
        overlaps = on_sheet[source.sheet] & (top <= source.bottom) & (bottom >= source.top)
        overlaps &= (left <= source.right) & (right >= source.left)
        reached = np.unique(owners[overlaps & ~is_stale[owners]])
        is_stale[reached] = True
        sources += [outputs[at] for at in reached]
    return np.flatnonzero(is_stale).tolist()


def _clear(sheet: Document, areas: list[Area]) -> None:
    corners = {(area.top, area.left) for area in areas}
    blocks = [area for area in areas if (area.top, area.left) != (area.bottom, area.right)]
    for where, cell in each_cell(sheet):
        if where in corners or any(block.holds(block.sheet, *where) for block in blocks):
            for value in children(cell, "v") + children(cell, "is"):
                remove(value)
            drop_attributes(cell, "t")
            if not children(cell, "f"):  # The rest of an array would pass for blank cells.
                cell.setAttribute("t", "e")
                set_text(add(cell, "v"), "#N/A")
