import zipfile

import openpyxl
import pytest
import xlsxwriter

from questionnaires.forms.study_answers import stated_answers
from questionnaires.new_study.write import cells_of, write_study
from questionnaires.opening import open_study
from tests.questionnaires.forms.workshop import ANSWERS, answers_in, fill, fill_all, start
from tests.studies import lifecurve


def as_workbook(folder):
    path = folder.with_suffix(".xlsx")
    write_study({name: cells_of(grid) for name, grid in open_study(folder).grids.items()}, path)
    return path


def numbers_in(path):
    return {key[:2]: answer.rising for key, answer in stated_answers(open_study(path)).items()}


@pytest.fixture
def by_hand(tmp_path):
    """A facilitator's own workbook, with a title, notes, a formula and a chart, and its form."""
    path = tmp_path / "own.xlsx"
    with xlsxwriter.Workbook(path) as book:
        items = book.add_worksheet("Items")
        items.write_row(0, 0, ["item", "realization", "source"])
        items.write_row(1, 0, ["x", None, "Report 4"])
        items.write_formula(1, 1, "=6*7", None, 42)
        items.write_column(2, 0, ["y", "z"])
        items.write_comment(1, 0, "Check this")
        book.add_worksheet("experts").write_column(0, 0, ["expert", 12, "B"])
        answers = book.add_worksheet("Answers")
        answers.write(0, 0, "First round")
        answers.write_row(2, 0, ["Item", "Expert", "P95", "P50", "P5", "checked by"])
        answers.write_row(3, 0, ["x", 12, 9, 8, 7, "me"])
        answers.write_row(4, 0, ["x", "B", 6, 5, 4])
        answers.write_row(5, 0, ["y", 12])
        answers.write_blank(5, 2, None, book.add_format({"num_format": "yyyy-mm-dd"}))
        answers.write(7, 0, "Source: the first round of the workshop")
        budget = book.add_worksheet("budget")
        budget.write_formula(0, 0, "=Answers!C4*2", None, 18)
        chart = book.add_chart({"type": "line"})
        chart.add_series({"values": "=budget!$A$1:$A$1"})
        budget.insert_chart(2, 2, chart)
    lifecurve("forms", path, "-o", tmp_path)
    typed = {"x": (1, 2, 3), "y": (4, 5, 6, "a_x005F_x0041_ & <b>"), "z": (0.1, 0.2, 0.3, "@me")}
    return path, fill(tmp_path / "12.xlsx", typed)


def test_all_but_the_answers_is_kept_byte_for_byte(by_hand, tmp_path):
    study, form = by_hand
    before = study.read_bytes()
    warnings = lifecurve("collect", study, form, "-o", tmp_path / "new.xlsx").stderr
    with zipfile.ZipFile(study) as old, zipfile.ZipFile(tmp_path / "new.xlsx") as new:
        changed = {name for name in old.namelist() if old.read(name) != new.read(name)}
    assert changed == {"xl/worksheets/sheet3.xml", "xl/worksheets/sheet4.xml", "xl/workbook.xml"}
    assert study.read_bytes() == before
    assert "other answers of '12' to 'x'" in warnings
    assert "sheet 'budget': Formulas use the answers" in warnings


def test_answers_take_their_own_rows_and_columns(by_hand, tmp_path):
    lifecurve("collect", *by_hand, "-o", tmp_path / "new.xlsx")
    assert open_study(tmp_path / "new.xlsx").grids["Answers"].rows == [
        ["First round", "", "", "", "", "", ""],
        [""] * 7,
        ["Item", "Expert", "P95", "P50", "P5", "checked by", "rationale"],
        ["x", 12, 3, 2, 1, "me", ""],
        ["x", "B", 6, 5, 4, "", ""],
        ["y", 12, 6, 5, 4, "", "a_x0041_ & <b>"],
        ["z", "12", 0.3, 0.2, 0.1, "", "@me"],
        [""] * 7,
        ["Source: the first round of the workshop", "", "", "", "", "", ""],
    ]


def test_late_forms_and_corrections_are_collected_into_the_new_study(tmp_path):
    folder, forms = start(tmp_path)
    correction = fill(forms / "B.xlsx", {"life": (31, 51, 71)}, tmp_path / "correction.xlsx")
    a, b, c = fill_all(forms)
    first, second, third = (tmp_path / f"{number}.xlsx" for number in range(3))
    lifecurve("collect", as_workbook(folder), a, b, "-o", first)
    assert not lifecurve("collect", first, c, b, "-o", second).stderr
    assert answers_in(second) == ANSWERS
    assert openpyxl.load_workbook(second)["answers"]["F2"].data_type == "s"
    warnings = lifecurve("collect", second, correction, "-o", third).stderr
    assert "answered in the study already: no. 1 ('007'), no. 2 ('leaks')" in warnings
    assert answers_in(third) == ANSWERS | {"B": ANSWERS["B"] | {"life": (31, 51, 71, "Records")}}


def test_a_folder_keeps_its_unknown_sheets_and_columns(tmp_path):
    study, forms = start(
        tmp_path,
        experts="expert,phone\nA,0612\nB,+31 6\nC,",
        answers="expert;item;5%;50%;95%;seen\nC;life;0,5;1,234;2.000;yes",
        costs="what,euro\nroom,250.5\n1.10,=1+1",
    )
    lifecurve("collect", study, fill(forms / "A.xlsx", ANSWERS["A"]), "-o", tmp_path / "new.xlsx")
    grids = open_study(tmp_path / "new.xlsx").grids
    assert grids["costs"].rows == [["what", "euro"], ["room", 250.5], ["1.10", "=1+1"]]
    assert [row[1] for row in grids["experts"].rows] == ["phone", "0612", "+31 6", ""]
    assert grids["answers"].rows[1][5] == "yes"
    assert numbers_in(tmp_path / "new.xlsx")["C", "life"] == (0.5, 1.234, 2000)


def test_an_answer_that_stays_is_never_read_differently_afterwards(tmp_path):
    """Only the answer that is replaced shows that this file's 2.000 is two thousand."""
    answers = "expert;item;5%;50%;95%\nA;life;0,5;1;2\nC;life;1.000;2.000;3.000"
    study, forms = start(tmp_path, answers=answers)
    form = fill(forms / "A.xlsx", ANSWERS["A"])
    lifecurve("collect", study, form, "-o", tmp_path / "new.xlsx")
    assert numbers_in(tmp_path / "new.xlsx")["C", "life"] == (1000, 2000, 3000)


def test_a_wide_table_of_answers_is_kept_beside_the_new_one(tmp_path):
    wide = "expert,life 5%,life 50%,life 95%,007 5%,007 50%,007 95%\nC,1,2,3,4,5,6"
    folder, forms = start(tmp_path, answers=wide)
    form = fill(forms / "A.xlsx", {"life": (7, 8, 9)})
    result = lifecurve("collect", as_workbook(folder), form, "-o", tmp_path / "new.xlsx")
    assert "keeps this sheet as 'former layout'" in result.stderr
    assert numbers_in(tmp_path / "new.xlsx") == {
        ("C", "life"): (1, 2, 3),
        ("C", "007"): (4, 5, 6),
        ("A", "life"): (7, 8, 9),
    }
    assert open_study(tmp_path / "new.xlsx").grids["former layout"].rows[1] == ["C", *range(1, 7)]


def test_what_only_a_csv_file_shows_is_told_before_it_becomes_a_sheet(tmp_path):
    transitions = "class;from;to;value;out_of\npipe;sound;failed;7;100.000"
    study, forms = start(tmp_path, transitions=transitions, assets="asset,class\na,pipe,2")
    output = lifecurve("collect", study, forms, "-o", tmp_path / "new.xlsx", status=1).stderr
    assert "'100.000' and its like have a decimal point" in output
    assert "assets.csv, cell C2: This row has 3 cells" in output
