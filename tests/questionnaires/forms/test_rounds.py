"""A workshop of two rounds, with questions in four steps and questions that add up."""

import shutil
import zipfile

import numpy as np
import pytest

from questionnaires import read_panel
from questionnaires.files.grid import read_grids
from tests.questionnaires.forms.workshop import (
    FIRST_ROUND,
    SECOND_ROUND,
    TWO_ROUNDS,
    change,
    fill,
    fill_all,
    resave,
    start,
)
from tests.questionnaires.reading import answers_of
from tests.studies import lifecurve, read_result

pytestmark = pytest.mark.filterwarnings("ignore::questionnaires.InputWarning")


def hold_two_rounds(folder, save=lambda files, _: files):
    """Writes `1.xlsx` and `2.xlsx`. Returns, for each round, its forms and what `collect` said."""
    study, forms = start(folder, **TWO_ROUNDS)
    first = save(fill_all(forms, FIRST_ROUND), folder / "returned 1")
    said_first = lifecurve("collect", study, *first, "-o", folder / "1.xlsx")
    lifecurve("forms", folder / "1.xlsx", "--round", 2, "-o", folder / "forms 2")
    second = save(fill_all(folder / "forms 2", SECOND_ROUND), folder / "returned 2")
    said_second = lifecurve("collect", folder / "1.xlsx", *second, "-o", folder / "2.xlsx")
    return (first, said_first), (second, said_second)


def column(form, title):
    """By item, a column of a form's sheets of questions."""
    sheets = (grid.rows for name, grid in read_grids(form).items() if name.endswith("uestions"))
    return {row[1]: row[rows[2].index(title)] for rows in sheets for row in rows[3:]}


@pytest.fixture(scope="module")
def held(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rounds")
    return folder, *hold_two_rounds(folder)


def assert_holds_both_rounds(study):
    """The four-step answers are stretched by 90 / confidence here, by hand."""
    panel = read_panel(study)
    before, after = answers_of(panel.in_round(1)), answers_of(panel)
    assert before["A", "life"] == pytest.approx([37.5, 60, 93.75])
    assert before["C", "leaks"] == pytest.approx([42, 60, 78])
    assert {key: after[key] for key in after if after[key] != before[key]} == {
        ("A", "life"): pytest.approx([47.5, 70, 103.75]),
        ("B", "life"): pytest.approx([55, 85, 115]),
        ("B", "acid"): [45, 60, 75],
        ("B", "roots"): [12, 24, 35],
        ("C", "load"): [30, 45, 60],
    }


def test_collect_keeps_every_round_and_the_latest_answer_counts(held):
    folder, _, (_, said) = held
    assert_holds_both_rounds(folder / "2.xlsx")
    assert "B  5 of 5 answered, 3 revised" in said.stdout


def test_a_sum_is_checked_with_the_answers_that_stand(held):
    _, (_, first), (_, second) = held
    assert first.stderr.count("warning") == second.stderr.count("warning") == 1
    assert "of 'B' for 'acid', 'load', 'rest' add up to 110" in first.stderr
    assert "of 'C' for 'acid', 'load', 'rest' add up to 90" in second.stderr


def test_the_second_form_shows_the_experts_answers_beside_the_panels(held):
    form = held[2][0][0]
    earlier = column(form, "Your earlier answer")
    assert (earlier["acid"], earlier["life"]) == (
        "30 / 50 / 70",
        "40 to 90, best 60, confidence 80",
    )
    # By hand: the range is 2.5 to 92.5, and at the median the three distributions add up to 1.5.
    values = [2.5, 10, 20, 35, 92.5], [2.5, 30, 50, 70, 92.5], [2.5, 50, 70, 85, 92.5]
    pooled = map(float, column(form, "The panel")["acid"].split(" / "))
    levels = [np.mean([np.interp(x, v, [0, 0.05, 0.5, 0.95, 1]) for v in values]) for x in pooled]
    assert levels == pytest.approx([0.05, 0.5, 0.95], abs=0.002)


def test_only_a_seed_that_was_not_shown_is_asked_again_and_under_its_number(held):
    form = held[2][0][0]
    assert column(form, "No.") == {"roots": 3, "life": 4, "acid": 5, "load": 6, "rest": 7}
    assert "The next sheet has 2 more to answer" in read_grids(form)["Questions"].rows[1]
    with zipfile.ZipFile(form) as archive:
        assert not any(b"23.17" in archive.read(name) for name in archive.namelist())


def test_the_forms_of_both_rounds_can_be_collected_at_once(held, tmp_path):
    folder, (first, _), (second, _) = held
    lifecurve("collect", folder / "study", *second, *first, "-o", tmp_path / "new.xlsx")
    assert_holds_both_rounds(tmp_path / "new.xlsx")


def test_a_late_form_of_the_first_round_does_not_undo_the_second(held, tmp_path):
    folder, (first, _), _ = held
    said = lifecurve("collect", folder / "2.xlsx", first[0], "-o", tmp_path / "new.xlsx")
    assert "This form is of round 1, and the study has reached round 2" in said.stderr
    assert_holds_both_rounds(tmp_path / "new.xlsx")


def test_an_answer_given_after_the_true_value_was_shown_is_left_out(held, tmp_path):
    study = shutil.copy(held[0] / "2.xlsx", tmp_path)
    change(study, "items", K4="yes")
    with pytest.warns(match="answered after their true values were shown: 'roots'"):
        assert answers_of(read_panel(study))["B", "roots"] == [15, 25, 33]


def test_a_round_needs_the_one_before(held, tmp_path):
    for study, number in (("study", 2), ("1.xlsx", 3)):
        said = lifecurve("forms", held[0] / study, "--round", number, "-o", tmp_path, status=1)
        assert f"follows round {number - 1}, to which there are no answers" in said.stderr


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ((40, 90, 95, 80), "out of order: lowest 40, best 95, highest 90"),
        ((40, 90, 60, 8), "The confidence is 8%"),
        ((40, 90, 60, 120), "must be at most 100"),
        ((-5, 90, 60, 80), "The lowest value"),
    ],
)
def test_a_wrong_four_step_answer_is_refused_at_its_cell(held, tmp_path, typed, message):
    form = fill(held[0] / "forms/A.xlsx", {"life": typed}, tmp_path / "A.xlsx")
    said = lifecurve("collect", held[0] / "study", form, "-o", tmp_path / "new.xlsx", status=1)
    (error,) = (line for line in said.stderr.splitlines() if line.startswith("error"))
    assert "sheet 'Four-step questions', cell" in error
    assert message in error


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_two_rounds_through_libreoffice(tmp_path):
    (first, _), (second, _) = hold_two_rounds(tmp_path, lambda x, to: resave(x, "xlsx", to))
    assert set(column(first[0], "Check").values()) == {"OK"}
    assert column(first[1], "Check")["rest"] == "Sum is 110, not 100"
    assert column(second[1], "Check")["acid"] == "OK"
    off = "Sum is 90, not 100"
    assert list(column(second[2], "Check").values()) == ["", off, off, "", off]
    assert_holds_both_rounds(tmp_path / "2.xlsx")
    said = lifecurve("score", tmp_path / "2.xlsx", "-o", tmp_path / "scores")
    assert "In round 2, 3 of 3 experts changed 5 answers" in said.stdout
    report = (tmp_path / "scores/report.html").read_text(encoding="utf-8")
    assert "How long does a concrete pipe last?" in report
    assert "First expert" not in report
    assert set(read_result(tmp_path / "scores", "totals")["group"]) == {"causes"}
