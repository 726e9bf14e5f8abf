import pytest

from tests.studies import lifecurve, write_folder

ASKED = {
    "items": "item,realization,use\nseed,3,\nwear,,\nfail,,",
    "experts": "expert\nA\nB",
    "states": "state\ngood\nfair\npoor",
    "transitions": "class,from,to,item\npipe,good,fair,wear\npipe,fair,poor,fail",
    "assets": "asset,class\nx,pipe",
}
INSPECTED = {
    "states": ASKED["states"],
    "transitions": "class,from,to,value\npipe,good,fair,\npipe,fair,poor,",
    "observations": "asset,year,variable,value\nx,2001.3,condition,good\nx,2009,condition,poor",
}


def study(folder, sheets, **changes):
    return write_folder(folder, **{name: text for name, text in (sheets | changes).items() if text})


@pytest.mark.parametrize("changes", [{}, {"states": "", "transitions": "", "assets": ""}])
def test_questions_without_answers_pass_the_check_but_not_a_run(tmp_path, changes):
    path = study(tmp_path / "study", ASKED, **changes)
    checked = lifecurve("check", path)
    assert "no answers yet. `lifecurve forms`" in checked.stdout
    assert not checked.stderr
    assert "no answers yet" in lifecurve("run", path, "-o", tmp_path / "out", status=1).stderr


def test_a_generated_study_is_told_what_it_still_lacks(tmp_path):
    lifecurve("init", tmp_path, "--states", "good,bad", "--classes", "pipe")
    checked = lifecurve("check", tmp_path / "study.xlsx")
    assert "List the 'experts'" in checked.stdout
    assert "No item has a realization" in checked.stderr


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"assets": "asset,class\nx,pype"}, "Did you mean 'pipe'"),
        ({"items": ASKED["items"] + "no"}, "no elicited item 'fail'"),
        ({"transitions": ASKED["transitions"].removesuffix("fail")}, "3: This row has no value"),
        ({"experts": "expert,use\nA,no"}, "Every expert is left out"),
    ],
)
def test_a_slip_is_found_before_the_forms_go_out(tmp_path, changes, words):
    errors = lifecurve("check", study(tmp_path, ASKED, **changes), status=1).stderr
    assert words in errors
    assert "no answers yet" not in errors


@pytest.mark.parametrize("changes", [{}, {"transitions": ""}])
def test_inspections_without_values_are_checked_for_a_fit(tmp_path, changes):
    checked = lifecurve("check", study(tmp_path, INSPECTED, **changes))
    assert "no errors for `lifecurve fit`" in checked.stdout
    assert not checked.stderr


def test_a_wrong_record_is_the_one_problem_of_a_study_to_fit(tmp_path):
    path = study(tmp_path, INSPECTED, observations=INSPECTED["observations"].replace("poor", "por"))
    (error,) = lifecurve("check", path, status=1).stderr.splitlines()
    assert "cell D3: There is no state 'por'" in error


def test_one_value_makes_it_a_study_to_run(tmp_path):
    path = study(tmp_path, INSPECTED, transitions=INSPECTED["transitions"] + "5")
    assert "D2: This row has no value" in lifecurve("check", path, status=1).stderr
