import datetime
import re
import shutil
import subprocess
import zipfile

import pytest
import xlsxwriter

from questionnaires import InputError
from questionnaires.cells import NO_STORED_VALUE, CellError, shown
from questionnaires.files import limits
from questionnaires.files.grid import read_grids
from questionnaires.tables.dates import as_year
from tests.questionnaires.reading import (
    ANSWERS,
    HEADER,
    ROWS,
    answers_of,
    problems_of,
    read_quietly,
    save,
    save_book,
)

MARKED = [
    ["A", "12.5%", "#DIV/0!", "3"],
    ["A", "50", "#N/A", ""],
    ["007", "2020-03-01", "y", "x"],
]


def marked(path):
    """A sheet with all that a value alone does not show."""
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet("marks")
        sheet.merge_range("A1:A2", "A", book.add_format({"bold": True}))
        sheet.write("B1", 0.125, book.add_format({"num_format": "0.0%"}))
        sheet.write("B2", 50, book.add_format({"num_format": '0"%"'}))
        sheet.write("B3", datetime.date(2020, 3, 1), book.add_format({"num_format": "d-m-yyyy"}))
        sheet.write_formula("C1", "=1/0", value="#DIV/0!")
        sheet.write_formula("C2", "=NA()", value="#N/A")
        sheet.write_formula("D1", "=1+2", value=3)
        sheet.write_formula("D2", '=IF(D1>0,"",1)', value=" ")
        sheet.write_row("A3", ["007"])
        sheet.write_row("C3", ["y", "x"])
    return path


def texts(path):
    (grid,) = read_grids(path).values()
    return [[shown(cell) for cell in row] for row in grid.rows]


def repacked(path, change, part="xl/worksheets/sheet1.xml"):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    parts[part] = change(parts[part].decode()).encode()
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


def open_document(path, rows):
    """An ods file as a program writes it that does not calculate."""
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "calcext")
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="a">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return path


XML_STYLES = {
    "as Excel writes it": lambda xml: xml,
    "with prefixes": lambda xml: re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace(
        "xmlns=", "xmlns:x="
    ),
    "without addresses": lambda xml: re.sub(r' r="\w+"', "", xml),
    "with the address last": lambda xml: re.sub(r'<c( r="\w+")([^>/]*)', r"<c\2\1", xml),
}


@pytest.mark.parametrize("style", XML_STYLES.values(), ids=XML_STYLES)
def test_xlsx_keeps_errors_percentages_and_merged_cells(tmp_path, style):
    assert texts(repacked(marked(tmp_path / "a.xlsx"), style)) == MARKED


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
@pytest.mark.slow
def test_so_does_each_format_that_libreoffice_saves(tmp_path_factory, kind):
    folder, profile = tmp_path_factory.mktemp(kind), tmp_path_factory.getbasetemp() / "profile"
    options = ["--headless", "--convert-to", kind, "--outdir", folder / "saved"]
    command = ["soffice", f"-env:UserInstallation={profile.as_uri()}", *options]
    subprocess.run([*command, marked(folder / "a.xlsx")], check=True, timeout=300)
    renamed = (folder / "saved" / f"a.{kind}").rename(folder / "attachment.dat")
    assert texts(renamed) == MARKED


def test_a_formula_without_its_result_is_an_error_and_not_a_blank(tmp_path):
    rows = [HEADER, ["A", "depth", 1, "=C2*2", 3], *ROWS[1:]]
    assert "without its result" in problems_of(save_book(tmp_path / "a.xlsx", answers=rows))["D2"]


def test_nor_is_it_the_zero_that_some_programs_store_for_it(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        book.add_worksheet().write_row("A1", [1, "=A1*2"])
    assert texts(tmp_path / "a.xlsx") == [["1", NO_STORED_VALUE]]


def test_an_open_document_hides_no_failed_formula(tmp_path):
    cells = (
        '<table:table-cell office:value-type="float" office:value="1"/>'
        '<table:table-cell table:formula="of:=[.A1]"/>'
        '<table:table-cell table:formula="of:=[.C1]" office:value-type="float" office:value="0" '
        'calcext:value-type="error"><text:p>Fehler:522</text:p></table:table-cell>'
    )
    path = open_document(tmp_path / "a.ods", f"<table:table-row>{cells}</table:table-row>")
    assert texts(path) == [["1", NO_STORED_VALUE, "#ERROR!"]]


def test_merged_cells_name_every_row_and_add_none(tmp_path):
    def merge(sheet):
        for cells in ("A1:E1", "A2:A3", "B2:B3", "C2:E2", "A4:A5", "A6:A8", "B7:B8", "C7:C8"):
            sheet.merge_cells(cells)

    top = [["Round one"], ["expert", "item", "Quantiles"], [None, None, *HEADER[2:]]]
    path = save_book(tmp_path / "a.xlsx", merge, answers=top + ROWS)
    assert answers_of(read_quietly(path)) == ANSWERS


def test_dates_errors_and_truth_values_are_not_numbers(tmp_path):
    rows = [HEADER, ["A", "x", 1, datetime.date(2024, 5, 1), "#REF!"], ["B", "x", True, 2, 3]]
    problems = problems_of(save_book(tmp_path / "a.xlsx", answers=rows))
    assert "turns entries such as 1.5" in problems.pop("D2")
    assert "error value '#REF!'" in problems.pop("E2")
    assert "'TRUE' is not a number" in problems.pop("C3")
    assert not problems


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"expert,item\n", "not a workbook, but plain text"),
        (b"%PDF-1.7", "but a PDF"),
        (b"<html><table>", "but a web page"),
        (b"\x89PNG\x00\x00", "not a workbook."),
        (b"PK\x03\x04 and no more", "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged"),
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "password"),
    ],
)
def test_a_file_that_is_not_a_workbook_says_what_it_is(tmp_path, content, message):
    assert message in problems_of(save(tmp_path / "a.xlsx", content))[None]


def test_other_things_that_are_no_study(tmp_path):
    assert "no such file" in problems_of(tmp_path / "absent.xlsx")[None]
    assert "no CSV files" in problems_of(tmp_path)[None]
    with zipfile.ZipFile(tmp_path / "study.xlsx", "w") as archive:
        archive.writestr("word/document.xml", "<p/>")
    assert "another program's document" in problems_of(tmp_path / "study.xlsx")[None]
    assert "study.xlsx'?" in problems_of(tmp_path)[None]


def test_a_stray_value_far_away_is_refused_but_mere_formatting_is_not(tmp_path):
    def format_corner(sheet):
        sheet["XFD1000000"].number_format = "0%"

    path = save_book(tmp_path / "a.xlsx", format_corner, answers=[HEADER, *ROWS])
    assert answers_of(read_quietly(path)) == ANSWERS
    repacked(path, lambda xml: re.sub(r'(<c r="XFD\d+")[^>]*/>', r"\1><v>1</v></c>", xml))
    assert "16,384,000,000 cells" in problems_of(path)[None]


def test_repeated_cells_of_an_open_document_count(tmp_path):
    rows = (
        '<table:table-row table:number-rows-repeated="1000000"><table:table-cell '
        'table:number-columns-repeated="1000" office:value-type="percentage" office:value="1"/>'
        "</table:table-row>"
    )
    assert "1,000,000,000 cells" in problems_of(open_document(tmp_path / "a.ods", rows))[None]


@pytest.mark.parametrize(
    ("limit", "name", "message"),
    [
        ("MOST_FILE_BYTES", "a.csv", "The file has"),
        ("MOST_CELLS", "a.csv", "spans 25 cells"),
        ("MOST_UNPACKED_BYTES", "a.xlsx", "Unpacked"),
    ],
)
def test_each_limit_is_kept(tmp_path, monkeypatch, limit, name, message):
    save(tmp_path / "a.csv", [HEADER, *ROWS])
    save_book(tmp_path / "a.xlsx", answers=[HEADER, *ROWS])
    monkeypatch.setattr(limits, limit, 24)
    with pytest.raises(InputError, match=message):
        read_grids(tmp_path / name)


@pytest.mark.parametrize("from_1904", [False, True])
def test_a_year_in_a_cell_formatted_as_a_date_is_refused_in_both_systems(tmp_path, from_1904):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx", {"date_1904": from_1904}) as book:
        sheet, as_date = book.add_worksheet("dates"), book.add_format({"num_format": "yyyy-mm-dd"})
        sheet.write_number("A1", 2020, as_date)
        # In the other system, this is the day that 2020 turns into.
        sheet.write_datetime("B1", datetime.date(1905 if from_1904 else 1909, 7, 12), as_date)
    typed, true = read_grids(tmp_path / "book.xlsx")["dates"].rows[0]
    with pytest.raises(CellError, match="makes of the number 2020 "):
        as_year(typed, lambda _: None, None)
    assert as_year(true, lambda _: None, None) % 4 == pytest.approx(1.53, abs=0.01)
