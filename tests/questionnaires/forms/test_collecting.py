import datetime
import shutil

import openpyxl
import pytest

from questionnaires import InputError, InputWarning
from questionnaires.forms import collect_forms
from tests.questionnaires.forms.workshop import (
    ANSWERS,
    SHEETS,
    answers_in,
    change,
    fill,
    fill_all,
    start,
)
from tests.studies import lifecurve, read_result, write_folder


@pytest.fixture(scope="module")
def sent(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sent")
    start(folder)
    return folder


@pytest.fixture
def forms(sent, tmp_path, monkeypatch):
    """The blank forms, in a working folder that also holds the study."""
    shutil.copytree(sent, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return (tmp_path / "forms").relative_to(tmp_path)


def collect(*files, status=0):
    return lifecurve("collect", "study", *files, "-o", "new.xlsx", status=status)


def edit_study(sheet, old, new, forms):
    write_folder(forms.parent / "study", **{sheet: SHEETS[sheet].replace(old, new)})


def test_forms_are_known_by_their_content_and_not_their_names(forms):
    a, b, c = fill_all(forms)
    files = [a.rename("B.xlsx"), b.rename("RE my answers (2).xls"), c.rename("attachment")]
    result = collect(*files)
    assert answers_in("new.xlsx") == ANSWERS
    assert not result.stderr
    assert "A  3 of 3 answered  B.xlsx" in result.stdout


def test_a_folder_stands_for_its_workbooks(forms):
    fill_all(forms)
    (forms / "~$A.xlsx").write_bytes(b"a lock")
    (forms / "scan.pdf").write_bytes(b"%PDF")
    assert "'scan.pdf'" in collect(forms, forms / "A.xlsx").stderr
    shutil.copy("new.xlsx", forms / "earlier.xlsx")
    assert "earlier.xlsx: This is a study" in collect(forms, "--force").stderr
    assert answers_in("new.xlsx") == ANSWERS


def test_who_is_missing_or_incomplete_is_told(forms):
    a = fill(forms / "A.xlsx", ANSWERS["A"])
    b = fill(forms / "B.xlsx", {"007": (1, None, 3), "life": (None, None, None, "No idea")})
    with pytest.warns(InputWarning) as caught:
        attendance = collect_forms("study", [a, b], "new.xlsx")
    missing, incomplete = (str(warning.message) for warning in caught)
    assert "no usable form from 'C'" in missing
    assert "'B' is incomplete, with 0 of 3" in incomplete
    assert "Blank: no. 2 ('leaks'), no. 3 ('life')" in incomplete
    assert "not counted: no. 1 ('007')" in incomplete
    assert attendance.to_numpy().tolist() == [
        ["A", 3, 3, "A.xlsx"],
        ["B", 0, 3, "B.xlsx"],
        ["C", 0, 3, ""],
    ]
    assert answers_in("new.xlsx")["B"] == {"007": (1, "", 3), "life": ("", "", "", "No idea")}


def test_one_bad_file_hides_no_other_problem(forms):
    (broken := forms / "broken.xlsx").write_bytes((forms / "C.xlsx").read_bytes()[:900])
    openpyxl.Workbook().save(forms / "other.xlsx")
    a = fill(forms / "A.xlsx", {"007": (0, 5, 9), "leaks": (1, 2, 101), "life": (9, 5, 20)})
    b = fill(forms / "B.xlsx", {"007": ("ten", 20, datetime.date(2024, 5, 1))})
    errors = collect(broken, "absent.xlsx", forms / "other.xlsx", a, b, status=1).stderr
    for text in [
        "broken.xlsx: ",
        "absent.xlsx: There is no such file",
        "other.xlsx: This is not a questionnaire",
        "A.xlsx, sheet 'Questions', cell F4: The 5% quantile is 0",
        "A.xlsx, sheet 'Questions', cell H5: The 95% quantile is 101",
        "A.xlsx, sheet 'Questions', cell G6: The quantiles are out of order",
        "B.xlsx, sheet 'Questions', cell F4: 'ten' is not a number",
        "B.xlsx, sheet 'Questions', cell H4: This cell holds the date",
        "no usable form from 'C'",
        "8 problems",
    ]:
        assert text in errors
    assert not (forms.parent / "new.xlsx").exists()


def test_conflicting_versions_are_refused_even_beside_another_error(forms):
    first = fill(forms / "A.xlsx", ANSWERS["A"], "first.xlsx")
    second = fill(forms / "A.xlsx", {"007": (9, 2, 3), "life": (1, 60, 90)}, "second.xlsx")
    errors = collect(first, second, status=1).stderr
    assert "conflicts with first.xlsx" in errors
    assert "'life' is 1 / 60 / 90 here and -1 / 60 / 90 there" in errors
    assert "out of order" in errors


def test_halves_of_two_answers_are_not_mixed(forms):
    first = fill(forms / "A.xlsx", {"life": (1, 2, None)}, "first.xlsx")
    second = fill(forms / "A.xlsx", {"life": (None, 2, 3)}, "second.xlsx")
    assert "conflicts with" in collect(first, second, status=1).stderr


@pytest.mark.parametrize("order", [1, -1])
def test_versions_that_agree_are_joined(forms, order):
    early = fill(forms / "B.xlsx", {"007": (0.25, None, 8), "life": (30, 50, 1234.5, "Rec")}, "1")
    late = fill(forms / "B.xlsx", ANSWERS["B"], "2")
    assert "another form of 'B'" in collect(*[forms / "B.xlsx", early, late][::order]).stderr
    assert answers_in("new.xlsx") == {"B": ANSWERS["B"]}


def test_each_form_settles_its_own_decimal_mark(forms):
    a = fill(forms / "A.xlsx", {"life": ("0,5", "1,234", " 7 ")})
    b = fill(forms / "B.xlsx", {"life": ("0.5", "7", "1,234")})
    collect(a, b)
    assert answers_in("new.xlsx") == {"A": {"life": (0.5, 1.234, 7)}, "B": {"life": (0.5, 7, 1234)}}
    c = fill(forms / "C.xlsx", {"life": (1, "1,234", 2000)})
    assert "two readings" in collect(c, "--force", status=1).stderr


def test_a_percent_sign_on_an_item_in_percent_changes_nothing(forms):
    book = openpyxl.load_workbook(fill(forms / "A.xlsx", {"leaks": (0.07, 0.4, 0.7)}))
    for cell in book["Questions"]["F5:H5"][0]:
        cell.number_format = "0%"
    book.save(forms / "A.xlsx")
    collect(forms / "A.xlsx")
    lifecurve("score", "new.xlsx", "-o", "results")
    pooled = read_result(forms.parent / "results", "quantiles").query("item == 'leaks'")
    assert pooled[["5%", "50%", "95%"]].iloc[0].tolist() == pytest.approx([7, 40, 70])


def test_reordering_or_leaving_out_items_loses_no_answer(forms):
    items = """
        item,question,unit,use
        new,What else?,,
        life,How long does a pipe last?,years,no
        leaks,How many joints leaked?,%,
        007,depth:  how deep was the pit?,mm,
        """
    write_folder(forms.parent / "study", items=items, experts="expert,use\nA,\nB,\nC,no")
    fill_all(forms)
    assert "Not on this form: 'new'" in collect(forms).stderr
    assert answers_in("new.xlsx") == ANSWERS


@pytest.mark.parametrize(
    ("sheet", "old", "new", "status", "message"),
    [
        ("items", "mm", "cm", 1, "'007' was asked in 'mm', but its unit is now 'cm'"),
        ("items", "life,", "span,", 1, "Give 'span' that id again"),
        ("items", "a pipe", "a valve", 0, "'life' was put in other words"),
        ("items", "?", "? Why?", 1, "None of this form's questions is in the study"),
        ("settings", "Pipes", "Valves", 0, "written for 'Pipes', which is not this study's"),
        ("states", "No pits", "Few pits", 0, "The states or the briefing have changed"),
        ("experts", "A,", "Z,", 1, "the form of 'A', whom the sheet 'experts' does not list"),
    ],
)
def test_a_study_that_changed_meanwhile_is_noticed(forms, sheet, old, new, status, message):
    edit_study(sheet, old, new, forms)
    assert message in collect(fill(forms / "A.xlsx", ANSWERS["A"]), status=status).stderr


def test_other_quantiles_are_refused(forms):
    write_folder(forms.parent / "study", answers="expert,item,10%,50%,90%")
    assert "but the study for '10%', '50%', '90%'" in collect(forms / "A.xlsx", status=1).stderr


def test_a_form_sorted_without_its_hidden_ids_is_refused(forms):
    form = fill(forms / "A.xlsx", ANSWERS["A"])
    change(form, "Questions", C5="How long does a pipe last?", C6="How many joints leaked?")
    assert "'leaks' has the question that the study gives to 'life'" in (
        collect(form, status=1).stderr
    )


@pytest.mark.parametrize(
    ("sheet", "cells", "message"),
    [
        ("lifecurve_form", {"A2": None}, "is damaged"),
        ("Questions", {"B3": None}, "no column 'item'"),
        ("Questions", {"I3": "Thoughts"}, "columns are gone"),
        ("Questions", {"B5": None}, "cell B5"),
        ("Questions", {"F4": "=2*3"}, "without its result"),
    ],
)
def test_a_damaged_form_is_refused(forms, sheet, cells, message):
    change(form := fill(forms / "A.xlsx", ANSWERS["A"]), sheet, **cells)
    assert message in collect(form, status=1).stderr


def test_nothing_is_overwritten_without_force_and_an_input_never(forms):
    a, *_ = fill_all(forms)
    (new := forms.parent / "new.xlsx").write_text("mine")
    assert "--force" in collect(forms, status=1).stderr
    assert new.read_text() == "mine"
    collect(forms, "--force")
    for study, target in [("study", a), (new, new)]:
        before = target.read_bytes()
        with pytest.raises(InputError, match="inputs are never changed"):
            collect_forms(study, [forms], target, force=True)
        assert target.read_bytes() == before


def test_an_empty_folder_and_a_wrong_ending_are_refused(forms):
    (empty := forms / "empty").mkdir()
    assert "no returned form" in collect(empty, status=1).stderr
    assert ".xlsx" in lifecurve("collect", "study", forms, "-o", "new.ods", status=1).stderr
