"""Collecting into a facilitator's own workbook, with its tables, formulas and controls."""

import shutil
import zipfile

import openpyxl
import pytest
import xlsxwriter

from questionnaires.files.grid import read_grids
from tests.questionnaires.forms.workshop import fill, resave
from tests.studies import lifecurve, read_result

HEADER = ["expert", "item", "5%", "50%", "95%"]
AVERAGE = "=SUBTOTAL(101,given[50%])"
LIVES = {
    "a range": "=AVERAGE(answers!D2:D50)",
    "a column": "=SUM(answers!D:D)/COUNT(answers!D:D)",
    "a name": "=AVERAGE(medians)",
    "a table": "=AVERAGE(given[50%])",
    "another formula": "=extra!A1",
    "a computed place": '=AVERAGE(INDIRECT("answers!D2:D50"))',
}
"""Ways to take the mean of the medians: 5 for A alone, and 12.5 with B."""


def collected(folder, life=10, stored=5, totals=False, extra=None, name="new"):
    """Collect B's form into a study in which A has answered. Returns the file and the warnings."""
    path = folder / f"before {name}.xlsx"
    with xlsxwriter.Workbook(path) as book:
        sheets = {
            "settings": [["setting", "value"], ["decision_maker", "equal"], ["horizon", 2]],
            "items": [["item"], ["life"]],
            "experts": [["expert"], ["A"], ["B"]],
            "states": [["state"], ["good"], ["bad"]],
            "assets": [["asset", "class"], ["a", "pipe"]],
            "transitions": [["class", "from", "to", "value"], ["pipe", "good", "bad"]],
            "extra": [],
        }
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for at, row in enumerate(rows):
                sheet.write_row(at, 0, row)
        sheet.write_formula(0, 0, "=AVERAGE(medians)", None, 5)
        cell = (1, 3, life, None, stored) if isinstance(life, str) else (1, 3, life)
        book.get_worksheet_by_name("transitions").write(*cell)
        answers = book.add_worksheet("answers")
        columns = [{"header": title} for title in HEADER]
        columns[0]["total_string"], columns[3]["total_function"] = "Total", AVERAGE
        table = {"name": "given", "columns": columns, "data": [["A", "life", 2, 5, 9]]}
        answers.add_table(0, 0, 1 + totals, 4, table | {"total_row": totals})
        book.define_name("medians", "=answers!$D$2:$D$50")
        if extra:
            extra(answers)
    lifecurve("forms", path, "-o", folder / "forms", "--force")
    form, new = fill(folder / "forms/B.xlsx", {"life": (10, 20, 30)}), folder / f"{name}.xlsx"
    return new, lifecurve("collect", path, form, "-o", new).stderr


@pytest.mark.parametrize("way", LIVES)
@pytest.mark.slow
def test_a_formula_over_the_answers_is_never_used_stale(tmp_path, way):
    new, warnings = collected(tmp_path, LIVES[way])
    assert "sheet 'transitions': Formulas use the answers" in warnings
    assert "cell D2: This formula was saved without" in lifecurve("check", new, status=1).stderr


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_saved_once_in_a_spreadsheet_it_has_the_new_value(tmp_path):
    files = [collected(tmp_path, LIVES[way], name=way)[0] for way in LIVES]
    files.append(collected(tmp_path, "=answers!D3", totals=True, name="the totals row")[0])
    for file in (saved := resave(files, "xlsx", tmp_path / "saved")):
        assert read_grids(file)["transitions"].rows[1][3] == 12.5, file.stem
    lifecurve("run", saved[0], "-o", tmp_path / "results", "--no-report")
    assert read_result(tmp_path / "results", "lifetimes")["mean"][0] == pytest.approx(12.5)


@pytest.mark.parametrize("stored", [0, 12])
def test_a_formula_that_the_answers_do_not_reach_keeps_its_result(tmp_path, stored):
    new, warnings = collected(tmp_path, f"=6*{stored / 6}", stored)
    assert "'transitions'" not in warnings
    assert read_grids(new)["transitions"].rows[1][3] == stored


def test_a_table_grows_and_its_totals_row_moves_down(tmp_path):
    sheet = openpyxl.load_workbook(collected(tmp_path, totals=True)[0])["answers"]
    table = sheet.tables["given"]
    assert (table.ref, table.autoFilter.ref) == ("A1:F4", "A1:F3")
    assert table.column_names == [cell.value for cell in sheet[1]] == [*HEADER, "rationale"]
    assert [cell.value for cell in sheet[3]] == ["B", "life", 10, 20, 30, None]
    assert (sheet["A4"].value, sheet["D4"].value) == ("Total", AVERAGE)


def test_buttons_and_shapes_stay(tmp_path):
    def controls(sheet):
        sheet.insert_button("H2", {"caption": "Score"})
        sheet.insert_textbox("H6", "Ask B again")

    new, warnings = collected(tmp_path, extra=controls)
    assert "formatting" not in warnings
    with zipfile.ZipFile(tmp_path / "before new.xlsx") as old, zipfile.ZipFile(new) as patched:
        drawings = [name for name in old.namelist() if "drawings/" in name]
        assert len(drawings) == 2
        assert all(old.read(name) == patched.read(name) for name in drawings)


def test_a_pivot_table_is_said_to_be_out_of_date(tmp_path):
    assert "pivot" not in collected(tmp_path)[1].replace(str(tmp_path), "")
    with zipfile.ZipFile(study := tmp_path / "before new.xlsx", "a") as archive:
        archive.writestr("xl/pivotTables/pivotTable1.xml", "<pivotTableDefinition/>")
    said = lifecurve("collect", study, tmp_path / "forms/B.xlsx", "-o", tmp_path / "again.xlsx")
    assert "Its pivot tables" in said.stderr


def test_an_answer_is_not_written_into_an_array_formula(tmp_path):
    def array(sheet):
        sheet.write_row("A3", ["B", "life"])
        sheet.write_array_formula("C3:E3", "{=C2:E2+8}", None, 10)
        sheet.write_row("D3", [13, 17])

    new, warnings = collected(tmp_path, extra=array)
    assert "not their formulas" in warnings
    assert read_grids(new)["answers"].rows[2][:5] == ["B", "life", 10, 20, 30]
