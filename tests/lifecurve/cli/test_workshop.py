import numpy as np
import openpyxl
import pytest

from lifecurve.examples import example_names, example_sheets
from questionnaires.cells import shown
from questionnaires.opening import open_study
from questionnaires.sheets.network.transitions import TRANSITIONS
from questionnaires.sheets.panel.answers import ITEMS
from tests.questionnaires.forms.workshop import change, fill
from tests.studies import lifecurve, read_result


def as_text(rows):
    return [[shown(cell) for cell in row] for row in rows]


@pytest.mark.parametrize("name", example_names())
@pytest.mark.slow
def test_an_example_is_written_whole(tmp_path, name):
    lifecurve("init", tmp_path, "--example", name)
    grids = open_study(tmp_path / "study.xlsx").grids
    for sheet, rows in example_sheets(name).items():
        assert as_text(grids[sheet].rows) == as_text(rows)


def test_a_blank_study_has_the_usual_sheets_and_default_settings(tmp_path):
    lifecurve("init", tmp_path / "new folder")
    study = open_study(tmp_path / "new folder/study.xlsx")
    assert list(study.grids)[:5] == ["guide", "settings", "items", "experts", "answers"]
    assert study.grids["answers"].rows == [["expert", "item", "5%", "50%", "95%", "rationale"]]
    assert study.settings == type(study.settings)(format=2)
    assert not study.problems.count


def test_a_study_is_not_overwritten_without_force(tmp_path):
    (tmp_path / "study.xlsx").write_text("mine")
    assert "--force" in lifecurve("init", tmp_path, status=1).stderr
    assert (tmp_path / "study.xlsx").read_text() == "mine"
    lifecurve("init", tmp_path, "--force")
    assert "guide" in open_study(tmp_path / "study.xlsx").grids


def test_every_move_is_asked_for_each_class_and_combination_of_levels(tmp_path):
    covariates = ["--covariate", "soil=clay,sand", "--covariate", "depth=low,mid,deep"]
    lifecurve("init", tmp_path, "--states", "1, 2,3", "--classes", "iron,pvc", *covariates)
    study = open_study(tmp_path / "study.xlsx")
    moves = study.table(TRANSITIONS)
    rows = list(zip(*map(moves.text, ["class", "from", "to", "given", "kind"]), strict=True))
    assert len(set(rows)) == len(rows) == 2 * 2 * 6 * 2
    assert moves.text("item") == study.table(ITEMS).ids("item")
    at = rows.index(("pvc", "2", "3", "soil=sand;depth=mid", "proportion"))
    assert (moves.numbers("out_of")[at], moves.numbers("over")[at]) == (100_000, 5)
    assert study.table(ITEMS).text("question")[at] == (
        "Class pvc, soil sand, depth mid: of 100 000 assets that are “2” now, "
        "how many will be “3” or worse within 5 years?"
    )


def test_generated_ids_never_clash(tmp_path):
    covariates = ["--covariate", "x=a,a_b", "--covariate", "y=b_c,c"]
    lifecurve("init", tmp_path, "--states", "1,2", "--classes", "k", *covariates, "--ask", "q1")
    assert len(set(open_study(tmp_path / "study.xlsx").table(ITEMS).text("item"))) == 4


@pytest.mark.parametrize(
    "options",
    [
        "--example bridge",
        "--example bridges --states a,b",
        "--states a --classes k",
        "--states a,b",
        "--states a,A --classes k",
        "--states a,,b --classes k",
        "--states a,b --classes k --covariate load",
        "--states a,b --classes k --covariate x=1,2 --covariate x=3,4",
    ],
)
def test_a_wrong_call_writes_nothing(tmp_path, options):
    lifecurve("init", tmp_path, *options.split(), status=2)
    assert not list(tmp_path.iterdir())


def test_too_many_questions_are_refused_at_once(tmp_path):
    covariates = [f"--covariate=x{number}=a,b" for number in range(40)]
    options = ["--states", "a,b", "--classes", "k", *covariates]
    assert "the limit is 10,000" in lifecurve("init", tmp_path, *options, status=1).stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ask", "typed", "chance"),
    [("Q1", (5, 8, 20), 1 / 8), ("Q2", (9000, 40_000, 70_000), 1 - 0.6 ** (1 / 5))],
)
def test_generated_questions_reach_the_curves_without_retyping(tmp_path, ask, typed, chance):
    options = ["--states", "sound,failed", "--classes", "pipe", "--experts", "A", "--ask", ask]
    lifecurve("init", tmp_path, *options)
    study, answered = tmp_path / "study.xlsx", tmp_path / "answered.xlsx"
    change(study, "assets", A2="main", B2="pipe")
    settings = [cell.value for cell in openpyxl.load_workbook(study)["settings"]["A"]]
    change(study, "settings", **{f"B{settings.index('decision_maker') + 1}": "equal"})
    lifecurve("forms", study, "-o", tmp_path / "forms")
    form = fill(tmp_path / "forms/A.xlsx", {f"{ask}_pipe_1_2": typed})
    lifecurve("collect", study, form, "-o", answered)
    lifecurve("run", answered, "-o", tmp_path / "results")
    curve = read_result(tmp_path / "results", "curves").query("state == 'sound'")
    np.testing.assert_allclose(curve["at_median"], (1 - chance) ** np.arange(51), rtol=1e-9)


@pytest.mark.slow
def test_init_tells_how_to_keep_a_lasting_level_and_that_works(tmp_path):
    options = ["--states", "good,failed", "--classes", "pipe", "--covariate", "soil=clay,sand"]
    assert "drawn afresh" in lifecurve("init", tmp_path, *options, "--ask", "Q1").stdout
    study = tmp_path / "study.xlsx"
    change(study, "transitions", F2=10, G2=None, F3=100, G3=None)
    change(study, "assets", A2="mill", B2="pipe", A3="dune", B3="pipe")
    change(study, "covariates", C2=1, E2="mill", C3=1, E3="dune")
    lifecurve("run", study, "-o", tmp_path / "out")
    means = read_result(tmp_path / "out", "lifetimes").set_index("asset")["mean"]
    assert means.to_dict() == pytest.approx({"mill": 10, "dune": 100})
