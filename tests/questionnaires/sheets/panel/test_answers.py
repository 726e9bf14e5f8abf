import numpy as np
import pytest

from elicit import Item
from questionnaires import InputError, InputWarning, read_panel
from questionnaires.opening import open_study
from questionnaires.sheets.panel.answers import read_items, read_panel_sheets, require_panel
from tests.questionnaires.reading import HEADER, ROWS, as_csv, problems_of, read_quietly, save
from tests.studies import write_folder

ANSWERS = as_csv([HEADER, *ROWS])


def test_items_experts_and_settings_reach_the_panel(tmp_path):
    folder = write_folder(
        tmp_path,
        answers=ANSWERS + "C,depth,3,2,1\nA,spare,x,y,z",
        items="""
            item,question,unit,scale,realization,lower,upper,use
            load,How heavy?,kN,LOG,1000,0,inf,
            spare,,,,,,,no
            depth,,mm,uni,,-inf,50,yes
            unasked,,,,,,,
        """,
        experts="expert,weight,use\nB,2,\nC,5,No\nA,1,",
        settings="setting,value\novershoot,20%\ncalibration_power,0.5",
    )
    panel = read_quietly(folder)
    assert panel.items == (
        Item("load", "log", 1000, 0, None, "How heavy?", "kN"),
        Item("depth", upper=50, unit="mm"),
        Item("unasked"),
    )
    assert panel.items == tuple(read_items(open_study(folder)))
    assert (panel.experts, panel.user_weights.tolist()) == (("B", "A"), [2, 1])
    assert (panel.overshoot, panel.calibration_power) == (0.2, 0.5)
    np.testing.assert_array_equal(panel.answers[0], [ROWS[3][2:], ROWS[2][2:], [np.nan] * 3])


def test_every_problem_is_reported_in_one_run_with_its_place_and_remedy(tmp_path):
    folder = write_folder(
        tmp_path,
        items="""
            item,scale,realization,lower,upper
            depth,log,0,,
            load,uniform,5,0,100
            span,lgo,,9,3
            load,,,,
        """,
        experts="expert,weight\nAnn,-1\nBob,1",
        answers="""
            expert,item,5%,50%,95%
            Ann,dpeth,1,2,3
            Bop,depth,1,2,3
            Ann,depth,0,2,3
            Ann,load,5,4,6
            Bob,load,5,50,101
            Bob,load,1,2,3
            ,span,1,2,3
        """,
    )
    with pytest.raises(InputError) as raised:
        read_panel(folder)
    found = {(p.place.file.stem, p.place.cell): p for p in raised.value.problems}
    expected = {
        ("items", "C2"): "log scale cannot hold",
        ("items", "B4"): "Did you mean 'log'?",
        ("items", "E4"): "no room",
        ("items", "A5"): "listed twice",
        ("experts", "B2"): "at least 0",
        ("answers", "B2"): "Did you mean 'depth'?",
        ("answers", "A3"): "Did you mean 'Bob'?",
        ("answers", "C4"): "log scale cannot hold",
        ("answers", "D5"): "out of order",
        ("answers", "E6"): "above the upper bound",
        ("answers", "B7"): "twice: here and at B6",
        ("answers", "A8"): "blank",
    }
    assert found.keys() == expected.keys()
    assert all(expected[at] in str(problem) and problem.remedy for at, problem in found.items())


def scored(path, sheet):
    return require_panel(open_study(path))


def test_scoring_needs_a_seed_item_unless_the_weights_are_given(tmp_path):
    folder = write_folder(tmp_path, answers=ANSWERS, items="item,realization\ndepth,\nload,")
    assert "no seed items" in problems_of(folder, read=scored)["B1"]
    write_folder(folder, items="item,realization\ndepth,\nload,\nunasked,1")
    assert "Nobody has answered a seed item" in problems_of(folder, read=scored)[None]
    write_folder(folder, settings="setting,value\ndecision_maker,equal")
    assert scored(folder, None).answered.sum() == 4


def test_a_study_that_awaits_its_answers_has_no_panel_and_no_errors(tmp_path):
    study = open_study(
        write_folder(tmp_path, answers=as_csv([HEADER, ["A", "x"]]), items="item\nx")
    )
    assert read_panel_sheets(study) is None
    assert not study.problems.count
    assert "no answers yet" in problems_of(tmp_path)[None]


@pytest.mark.parametrize(
    ("row", "message", "is_answer"),
    [
        ("C,depth,2,2,3", "D6: The 5% and 50% quantiles are both 2", True),
        ("C,depth,0,2,3", "C6: The 5% quantile lies on the bound 0", True),
        ("C,depth,1,,3", "D6: The 50% quantile is blank", False),
    ],
)
def test_ties_and_gaps_are_warned_of_with_their_cell(tmp_path, row, message, is_answer):
    folder = write_folder(tmp_path, answers=ANSWERS + row, items="item,lower\ndepth,0\nload,")
    with pytest.warns(InputWarning, match=message):
        assert read_panel(folder).answered[2, 0] == is_answer


def test_without_a_list_a_misspelt_id_shows_by_the_gap_it_fills(tmp_path):
    path = save(tmp_path / "a.csv", ANSWERS.replace("B,depth", "B,dpeth"))
    with pytest.warns(InputWarning, match="B4: 'dpeth' and 'depth' count as two items"):
        read_panel(path)


def test_a_single_table_describes_its_items_once_or_alike(tmp_path):
    details = [[2, "log"], ["", ""], [2, ""], [-1000, ""]]
    rows = [[*HEADER, "realisation", "scale"], *map(list.__add__, ROWS, details)]
    panel = read_quietly(save(tmp_path / "a.csv", rows))
    assert panel.items == (Item("depth", "log", 2), Item("load", realization=-1000))
    rows[3][5] = 3
    assert "'3.0' here, but '2.0' at F2" in problems_of(save(tmp_path / "a.csv", rows))["F4"]


def percentages(folder, unit, realization):
    answers = "expert,item,5%,50%,95%\nA,x,7%,29%,57%"
    return write_folder(
        folder, answers=answers, items=f"item,unit,realization\nx,{unit},{realization}"
    )


@pytest.mark.parametrize(
    ("unit", "realization", "expected"),
    [
        ("%", 29, [7, 29, 57]),
        ("percent of decks", "29%", [7, 29, 57]),
        ("", 0.29, [0.07, 0.29, 0.57]),
        ("", "29%", [0.07, 0.29, 0.57]),
    ],
)
def test_a_percentage_is_read_in_the_unit_of_its_item(tmp_path, unit, realization, expected):
    panel = read_quietly(percentages(tmp_path, unit, realization))
    assert panel.answers[0, 0].tolist() == expected
    assert panel.items[0].realization == expected[1]


@pytest.mark.parametrize(("unit", "realization"), [("%", 0.29), ("", 29)])
def test_or_refused_where_the_plain_numbers_disagree(tmp_path, unit, realization):
    assert "7% can mean 7 or 0.07" in problems_of(percentages(tmp_path, unit, realization))["C2"]
