import pytest

from elicit import Item
from questionnaires.forms.sending.check_formulas import limits
from tests.questionnaires.forms.workshop import ANSWERS, answers_in, fill, fill_all, start
from tests.studies import lifecurve


def collect(folder, item, typed):
    """What `collect` warns of, when expert C types this."""
    study, forms = start(folder)
    fill_all(forms)
    fill(forms / "C.xlsx", {item: typed})
    return lifecurve("collect", study, forms, "-o", folder / "new.xlsx").stderr


@pytest.mark.parametrize(
    ("item", "typed"), [("leaks", (0.2, 0.35, 0.5)), ("007", (2000, 6000, 9000))]
)
def test_an_answer_in_another_unit_is_kept_and_queried(tmp_path, item, typed):
    (warning,) = collect(tmp_path, item, typed).splitlines()
    assert "C.xlsx, sheet 'Questions', cell F" in warning
    assert f"The answer of 'C' to '{item}'" in warning
    assert answers_in(tmp_path / "new.xlsx")["C"][item] == typed


@pytest.mark.parametrize("typed", [(1, 2, 3), (0.1, 0.5, 30), ("0.2%", "0.35%", "0.5%")])
def test_a_dissenting_a_wide_or_an_explicit_answer_is_not(tmp_path, typed):
    assert not collect(tmp_path, "leaks", typed)


def test_a_late_form_is_compared_with_the_answers_in_the_study(tmp_path):
    study, forms = start(tmp_path)
    *early, late = fill_all(forms)
    fill(late, {"leaks": (0.2, 0.35, 0.5)})
    lifecurve("collect", study, *early, "-o", tmp_path / "first.xlsx")
    result = lifecurve("collect", tmp_path / "first.xlsx", late, "-o", tmp_path / "new.xlsx")
    assert "the others centre on 20 to 40 %" in result.stderr


def test_what_a_system_leaves_in_the_folder_goes_unmentioned(tmp_path):
    study, forms = start(tmp_path)
    fill_all(forms)
    for name in ("Thumbs.db", "desktop.ini", ".DS_Store"):
        (forms / name).touch()
    assert not lifecurve("collect", study, forms, "-o", tmp_path / "new.xlsx").stderr
    assert answers_in(tmp_path / "new.xlsx") == ANSWERS


def test_a_year_among_the_limits_reads_as_a_year():
    assert limits(Item("x", lower=1850, upper=100_000)) == "1850 to 100\u00a0000"
