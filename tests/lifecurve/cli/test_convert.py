import numpy as np
import pytest

from questionnaires import read_panel
from questionnaires.opening import open_study
from questionnaires.sheets.network.observations import OBSERVATIONS
from questionnaires.sheets.panel.answers import ANSWERS as ANSWERS_SHEET
from tests.questionnaires.reading import ANSWERS, HEADER, ROWS, answers_of, as_csv, save, save_book
from tests.studies import lifecurve, write_folder

TABLE = as_csv([HEADER, *ROWS])
ITEMS = "item,question,scale,realization\ndepth,How deep?,log,2.25\nload,,,"


@pytest.fixture
def study(tmp_path):
    return write_folder(tmp_path / "study", answers=TABLE, items=ITEMS)


def test_a_panel_survives_every_format_without_a_word(study, tmp_path):
    source, original = study, read_panel(study)
    for name in ("a.xlsx", "b.dtt", "c", "D.DTT", "e.xlsx"):
        assert not lifecurve("convert", source, tmp_path / name).stderr
        source = tmp_path / name
        assert read_panel(source).items == original.items
        assert answers_of(read_panel(source)) == ANSWERS
    assert (tmp_path / "D.RLS").exists()


def test_excalibur_gets_its_fixed_columns(study, tmp_path):
    lifecurve("convert", study, tmp_path / "a.dtt")
    assert (tmp_path / "a.dtt").read_bytes().split(b"\r\n")[:2] == [
        b"* CLASS ASCII OUTPUT FILE. NQ=   3   QU=   5  50  95",
        b"    1        A    1          depth LOG  1.50000E+0000  2.25000E+0000  4.00000E+0001"
        b" How deep?",
    ]
    assert (tmp_path / "a.rls").read_text().splitlines()[1].split()[2] == "-9.99500E+0002"


def test_what_excalibur_cannot_hold_is_said(tmp_path):
    folder = write_folder(
        tmp_path / "study",
        items=f"item,unit,upper,question\nshrinkage of the deck,mm,9,{'?' * 174}\nshrinkage of t",
        experts="expert,weight,use\nЮлия,1,\nB,1,no",
        answers="expert,item,5%,50%,95%\nЮлия,shrinkage of the deck,-1000,-991,1.23456789",
        settings="setting,value\novershoot,0.2",
        states="state\ngood",
    )
    said = lifecurve("convert", folder, tmp_path / "a.dtt").stderr
    for loss in (
        *("no bounds", "user weights", "-1000 to -1000.01", "1.23456789 to 1.23457", "'????'"),
        *("'shrinkage of~2'", "Questions are cut", "overshoot = 0.2", "units", "'use'", "'states'"),
    ):
        assert loss in said
    panel = read_panel(tmp_path / "a.dtt")
    assert [item.id for item in panel.items] == ["shrinkage of~2", "shrinkage of t"]
    assert panel.answers[0, 0].tolist() == [-1000.01, -989.999, 1.23457]


def test_a_single_wide_table_becomes_a_whole_study(tmp_path):
    rows = [
        ["expert", "x 5%", "x 50%", "x 95%", "x rationale"],
        ["007", 1, 2, 3, "@ a guess"],
        ["realization", "", 2.5],
    ]
    source = save_book(tmp_path / "a.xlsx", one=rows, two=rows[:2])
    lifecurve("convert", source, tmp_path / "b.xlsx", "--sheet", "one")
    written = open_study(tmp_path / "b.xlsx")
    assert {"items", "experts", "answers"} <= written.grids.keys()
    assert written.table(ANSWERS_SHEET).text("rationale") == ["@ a guess"]
    panel = read_panel(tmp_path / "b.xlsx")
    assert (panel.experts, panel.items[0].realization) == (("007",), 2.5)


@pytest.mark.parametrize("name", ["b.xlsx", "b"])
def test_other_sheets_keep_their_meaning(tmp_path, name):
    folder = write_folder(
        tmp_path / "study",
        states="state;description\n01;new",
        observations="asset;year;variable;value\n1.100;2020,5;x;1.234\n1.100;2021;condition;01",
        minutes="Held in May",
    )
    lifecurve("convert", folder, tmp_path / name)
    written = open_study(tmp_path / name)
    table = written.table(OBSERVATIONS)
    assert (table.text("asset"), table.text("value")) == (["1.100"] * 2, ["1234", "01"])
    np.testing.assert_array_equal(table.years("year"), [2020.5, 2021])
    assert written.grids["minutes"].rows[0] == ["Held in May"]


def test_an_ambiguous_number_is_not_settled_by_converting(tmp_path):
    folder = write_folder(tmp_path / "study", assets="asset;class;built\na;x;1.990")
    assert "C2: '1.990' has two" in lifecurve("convert", folder, tmp_path / "b", status=1).stderr
    assert not (tmp_path / "b").exists()


@pytest.mark.parametrize(("target", "existing"), [("a.xlsx", "a.xlsx"), ("a.dtt", "a.rls")])
def test_nothing_is_replaced_without_force(study, tmp_path, target, existing):
    save(tmp_path / existing, "mine")
    assert "--force" in lifecurve("convert", study, tmp_path / target, status=1).stderr
    assert (tmp_path / existing).read_text() == "mine"
    assert {path.name for path in tmp_path.iterdir()} == {"study", existing}
    lifecurve("convert", study, tmp_path / target, "--force")
    assert answers_of(read_panel(tmp_path / target)) == ANSWERS


def test_force_deletes_no_sheet_that_the_new_study_lacks(study, tmp_path):
    target = write_folder(tmp_path / "old", observations="asset,year,variable,value\na,2020,x,1")
    before = (target / "observations.csv").read_bytes()
    assert "observations.csv.old" in lifecurve("convert", study, target, "--force").stderr
    assert (target / "observations.csv.old").read_bytes() == before


def test_an_input_is_not_replaced_even_with_force(study, tmp_path):
    sources = [study, tmp_path / "a.xlsx", tmp_path / "a.dtt"]
    for target in sources[1:]:
        lifecurve("convert", study, target)
    for source in sources:
        assert "never changed" in lifecurve("convert", source, source, "--force", status=1).stderr


def test_a_format_that_is_only_read_is_refused(study, tmp_path):
    assert ".xlsx" in lifecurve("convert", study, tmp_path / "a.json", status=1).stderr
