import datetime

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from questionnaires import InputError
from questionnaires.cells import shown
from questionnaires.new_study.write import write_study
from questionnaires.opening import open_study
from questionnaires.sheets.panel.answers import ITEMS

TEXT = st.text("=+-@'\",;\n aé€<>&_x041", max_size=9) | st.sampled_from(["_x000D_", "<r>a</r>"])
NUMBERS = st.floats(allow_nan=False, allow_infinity=False)
BOTH_KINDS = pytest.mark.parametrize("name", ["study.xlsx", "study"])


@BOTH_KINDS
@settings(max_examples=15, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(rows=st.lists(st.tuples(TEXT, NUMBERS), min_size=4, max_size=12))
def test_a_study_written_and_read_again_is_the_same(tmp_path, name, rows):
    rows = [(f"00{at}", *row) for at, row in enumerate([*rows, ("=1+1", 0.1 + 0.2)])]
    write_study({"items": [["item", "question", "lower"], *rows]}, tmp_path / name, force=True)
    study = open_study(tmp_path / name)
    items = study.table(ITEMS)
    read = zip(items.text("item"), items.text("question"), items.numbers("lower"), strict=True)
    assert list(read) == [(item, shown(text), number) for item, text, number in rows]
    assert not study.problems.count


def test_text_like_a_formula_is_no_formula_in_either_kind(tmp_path):
    sheets = {"notes": [["=a", "+b"], ["-c", "@d"], [-1.0, datetime.date(2020, 1, 31)]]}
    write_study(sheets, tmp_path / "study.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "study.xlsx")["notes"]
    assert [cell.data_type for row in sheet.iter_rows() for cell in row] == [*"ssssnd"]
    write_study(sheets, tmp_path / "study")
    assert (tmp_path / "study/notes.csv").read_text() == "'=a,'+b\n'-c,'@d\n-1,2020-01-31\n"


def test_a_workbook_has_a_guide_help_and_drop_downs(tmp_path):
    sheets = {
        "mine": [["x"]],
        "answers": [["expert", "item", "5%"]],
        "items": [["item", "scale"], [12.0, "log"]],
        "settings": [["setting", "value"], ["clock", "discrete"]],
    }
    write_study(sheets, tmp_path / "study.xlsx")
    book = openpyxl.load_workbook(tmp_path / "study.xlsx")
    lists = {
        (sheet.title, str(rule.sqref).split(":")[0]): rule.formula1
        for sheet in book
        for rule in sheet.data_validations.dataValidation
    }
    assert book.sheetnames == ["guide", "settings", "items", "answers", "mine"]
    assert lists["items", "B2"] == '"uniform,log"'
    assert lists["settings", "B2"] == '"discrete,continuous"'
    assert "items!$A" in lists["answers", "B2"]
    assert book["items"]["B1"].comment.text == ITEMS.column("scale").help
    assert "5% chance" in book["answers"]["C1"].comment.text
    assert (book["items"]["A2"].value, book["items"]["A2"].number_format) == ("12", "@")


@BOTH_KINDS
def test_a_study_is_replaced_only_by_force_and_then_wholly(tmp_path, name):
    write_study({"items": [["item"], ["x"]]}, tmp_path / name)
    with pytest.raises(InputError, match="--force"):
        write_study({"experts": [["expert"], ["A"]]}, tmp_path / name)
    assert open_study(tmp_path / name).has(ITEMS)
    write_study({"experts": [["expert"], ["A"]]}, tmp_path / name, force=True)
    assert not open_study(tmp_path / name).has(ITEMS)


def test_the_name_of_a_sheet_cannot_steer_its_file(tmp_path):
    write_study({"../../x": [["a"]]}, tmp_path / "study")
    assert list(tmp_path.rglob("*.csv")) == [tmp_path / "study/x.csv"]


def test_other_kinds_of_file_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"ends in \.xlsx"):
        write_study({}, tmp_path / "study.ods")
