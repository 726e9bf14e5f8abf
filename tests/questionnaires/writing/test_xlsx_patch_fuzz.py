"""Seeded random workbooks, whole and damaged, through the patcher. openpyxl reads them back."""

import datetime
import random
import re
import zipfile

import openpyxl
import pytest
import xlsxwriter
from openpyxl.utils import get_column_letter, range_boundaries
from xlsxwriter.utility import quote_sheetname, xl_range

from questionnaires import InputError
from questionnaires.cells import NO_STORED_VALUE
from questionnaires.files.grid import read_grids
from questionnaires.writing.xlsx_patch import Growth, can_edit, edit_workbook

ROUNDS = 12
SIZE = 7
STORED = 0.123
SHEETS = ("answers", "Bob's sheet", "A1", "R&D <2>", "Ünï 表", "2024")
TEXTS = ("a", " x ", "<b>&amp;", "=1+1", "007", "é\n表", "A1:B2", "'q\"", "\U0001f309")
JUNK = ("", "0", "-1", "1e99", "9" * 30, "A0", "XFE1048577", "A1:", "#REF!", "é", "shared", "../x")


def any_value(rng):
    day = datetime.datetime(2020, 1, rng.randint(1, 28))
    return rng.choice([float(rng.randint(-9, 99)), rng.randint(1, 99) / 8, *TEXTS[:3], True, day])


def any_block(rng):
    top, bottom = sorted(rng.choices(range(SIZE), k=2))
    left, right = sorted(rng.choices(range(SIZE), k=2))
    return top, left, bottom, right


def random_workbook(path, rng):
    """Plain cells fill each sheet's top left. Sums of them, and of those sums, stand beside."""
    names = rng.sample(SHEETS, 2)
    sums = {}
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd"}) as book:
        sheets = {name: book.add_worksheet(name) for name in names}
        for sheet in sheets.values():
            for _ in range(rng.randint(0, 30)):
                sheet.write(rng.randrange(SIZE), rng.randrange(SIZE), any_value(rng))
            sheet.set_column(2, 3, 12, book.add_format({"num_format": rng.choice(["0%", "d-m"])}))
            sheet.write_comment(0, 0, "A note")
            sheet.insert_button(2, 12, {"caption": "Go"})
            sheet.data_validation(*any_block(rng), {"validate": "list", "source": "=$A$1:$A$5"})
            sheet.merge_range(SIZE - 1, 14, SIZE - 1, 15, "merged")
        for row in range(SIZE):
            home, source, block = rng.choice(names), rng.choice(names), any_block(rng)
            if sums and rng.random() < 0.3:
                source, *cell = rng.choice(list(sums))
                block = (*cell, *cell)
            reference = f"{quote_sheetname(source)}!{xl_range(*block)}"
            if rng.random() < 0.3:
                absolute = re.sub(r"([A-Z])(\d)", r"$\1$\2", xl_range(*block))
                book.define_name(f"part_{row}", f"={quote_sheetname(source)}!{absolute}")
                reference = f"part_{row}"
            elif source == home:
                reference = xl_range(*block)
            sheets[home].write_formula(row, SIZE + 1, f'=SUM({reference})+LEN("B2")', None, STORED)
            sums[home, row, SIZE + 1] = source, block
    return names, sums


def cells_in(path, **options):
    book = openpyxl.load_workbook(path, **options)
    cells = (cell for sheet in book for row in sheet.iter_rows() for cell in row)
    return {
        (c.parent.title, c.row - 1, c.column - 1): c.value for c in cells if c.value is not None
    }


def summed(book, sheet, formula):
    """The sheet and the block that a formula of `random_workbook` adds up."""
    (reference,) = re.fullmatch(r'=SUM\((.*)\)\+LEN\("B2"\)', formula).groups()
    if reference in book.defined_names:
        reference = book.defined_names[reference].attr_text
    name, _, area = reference.rpartition("!")
    left, top, right, bottom = range_boundaries(area)
    name = name[1:-1].replace("''", "'") if name.startswith("'") else name
    return name or sheet, (top - 1, left - 1, bottom - 1, right - 1)


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_only_what_was_asked_changes_and_no_stale_result_stays(tmp_path, seed):
    rng, old, new = random.Random(seed), tmp_path / "old.xlsx", tmp_path / "new.xlsx"
    (edited, _), sums = random_workbook(old, rng)
    first, count = rng.randrange(1, SIZE), rng.choice([0, 1, 3])
    growth = Growth(edited, 0, 0, range(first, first + count), True, {})
    positions = {(rng.randrange(SIZE + 3), rng.randrange(SIZE)) for _ in range(rng.randint(1, 6))}
    changes = {at: rng.choice([rng.random(), "", rng.choice(TEXTS)]) for at in sorted(positions)}
    edit_workbook(old, {edited: changes}, new, growth)

    def moved(sheet, row, column):
        return sheet, row + count * (sheet == edited and row >= first), column

    expected = {moved(*at): value for at, value in cells_in(old, data_only=True).items()}
    expected |= {(edited, *at): value for at, value in changes.items()}
    touched = {(edited, *at) for at in changes}
    book = openpyxl.load_workbook(new)
    for at, (source, block) in sums.items():  # Each sum comes after those that it uses.
        sheet, row, column = moved(*at)
        (_, top, left), (_, bottom, right) = moved(source, *block[:2]), moved(source, *block[2:])
        formula = book[sheet][f"{get_column_letter(column + 1)}{row + 1}"].value
        assert summed(book, sheet, formula) == (source, (top, left, bottom, right))
        if any(s == source and top <= r <= bottom and left <= c <= right for s, r, c in touched):
            touched.add((sheet, row, column))
            expected[sheet, row, column] = ""
    assert cells_in(new, data_only=True) == {at: x for at, x in expected.items() if x != ""}


def damaged(xml, rng):
    """The XML with one attribute, text or element changed or lost, or cut off."""
    pattern, replacement = rng.choice(
        [
            (r'(?<==")[^"]*', rng.choice(JUNK)),
            (r'(?<= r=")[^"]*|(?<=ref=")[^"]*', rng.choice(JUNK)),
            (r' [\w:]+="[^"]*"', ""),
            (r"(?<=>)[^<>]+(?=<)", rng.choice(JUNK)),
            (r"<(\w+)[^<>]*/>|<(\w+)[^<>]*>[^<>]*</\2>", ""),
            (r"<f>", '<f t="shared" si="0">'),
            (r"<f>[^<]*", f'<f t="{rng.choice(["shared", "array", "dataTable"])}" ref="B2:A1">'),
            (r"<[^<]*<[^<]*$", ""),
        ]
    )
    if not (matches := list(re.finditer(pattern, xml))):
        return xml
    match = rng.choice(matches)
    return xml[: match.start()] + replacement + xml[match.end() :]


@pytest.mark.parametrize("seed", range(ROUNDS))
@pytest.mark.slow
def test_a_damaged_workbook_is_patched_faithfully_or_refused_by_name(tmp_path, seed):
    rng, old, new = random.Random(seed), tmp_path / "old.xlsx", tmp_path / "new.xlsx"
    (edited, _), _ = random_workbook(tmp_path / "whole.xlsx", rng)
    with zipfile.ZipFile(tmp_path / "whole.xlsx") as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    victims = [name for name in parts if re.search("sheet|workbook|styles|Types", name)]
    for _ in range(6):
        victim = rng.choice([*victims, *["xl/worksheets/sheet1.xml"] * 6])
        with zipfile.ZipFile(old, "w") as archive:
            for name, xml in parts.items():
                if name != victim or rng.random() < 0.95:
                    archive.writestr(name, damaged(xml, rng) if name == victim else xml)
        try:
            before = plain_cells(old)
            if can_edit(old):
                growth = Growth(edited, 0, 0, range(20, 21), True, {})
                edit_workbook(old, {edited: {(1, 1): 2.5}}, new, growth)
                assert plain_cells(new) == before | {(edited, 1, 1): 2.5}
        except InputError as error:
            assert all(problem.place.file == old and problem.remedy for problem in error.problems)


def plain_cells(path):
    """As lifecurve reads them, without the sums."""
    grids = read_grids(path).items()
    rows = ((name, at, row) for name, grid in grids for at, row in enumerate(grid.rows[:SIZE]))
    cells = {(name, r, c): x for name, r, row in rows for c, x in enumerate(row[:SIZE])}
    return {at: x for at, x in cells.items() if x not in ("", STORED, NO_STORED_VALUE)}
