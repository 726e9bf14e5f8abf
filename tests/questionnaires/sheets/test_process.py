import numpy as np
import pytest
from scipy import stats

import elicit
from questionnaires.opening import open_study
from questionnaires.problems import InputError, InputWarning
from questionnaires.sheets.process import read_process
from questionnaires.sheets.values.uncertain import Elicited
from tests.studies import write_folder

ELICITED = Elicited({n: elicit.Item(n) for n in "ab"}, {n: stats.lognorm(0.3) for n in "ab"})
WEAR = "setting,value,item\nkind,brownian\ninitial,0\ndrift,1\nvolatility,1\n"
HEADER = "asset,year,variable,value,until\n"


def read(folder, **sheets):
    study = open_study(write_folder(folder, **sheets))
    found = read_process(study, ELICITED)
    study.problems.raise_if_any()
    return found


def assert_problems(folder, expected, **sheets):
    with pytest.raises(InputError) as caught:
        read(folder, **sheets)
    found = [str(problem) for problem in caught.value.problems]
    for place, words in expected:
        assert any(place in line and words in line for line in found), (words, found)
    assert len(found) == len(expected), found


def test_every_way_to_give_a_parameter(tmp_path):
    process = """
        Setting,value,item,distribution,mean,sd,5%,50%,95%,scale
        Kind,Geometric Brownian
        initial,2
        drift,,A
        volatility,FIT
        measurement error,,,,,,0.01,0.02,0.05,log
        threshold,,,lognormal,9,1
        drift_sd
        unit,mm
    """
    rows = "\n".join(f"A,{year},Measurement,{year + 2}" for year in range(1, 6))
    found = read(tmp_path, process=process, observations=HEADER + rows)
    assert (found.model.kind, found.unit, found.items) == (
        "geometric_brownian",
        "mm",
        {"drift": "a"},
    )
    assert found.model.fitted == ["volatility"]
    assert found.model.uncertain == ["drift", "noise", "threshold"]
    assert found.model.median("noise") == pytest.approx(0.02)
    assert found.fleets[""].measurements["value"].tolist() == [3, 4, 5, 6, 7]


def test_parameters_move_together_by_arcs_by_their_item_or_by_the_setting(tmp_path):
    process = "setting,value,item\nkind,brownian\ninitial,0\ndrift,,a\nvolatility,,b\nnoise,,b"
    found = read(tmp_path, process=process, arcs="parent,child,rank_correlation\nb,a,0.5")
    rho = 2 * np.sin(np.pi / 12)
    np.testing.assert_allclose(found.model.correlation, [[1, rho, rho], [rho, 1, 1], [rho, 1, 1]])
    found = read(tmp_path / "full", process=process, settings="setting,value\ndependence,full")
    assert (found.model.correlation == 1).all().all()


def test_assets_are_split_by_class(tmp_path):
    found = read(
        tmp_path,
        process=WEAR,
        assets="asset,class,built\nA,x,3\nB,y,\nC,z,99",
        observations=HEADER + "b,4.5,measurement,2",
    )
    assert {name: len(f.measurements) for name, f in found.fleets.items()} == {"x": 0, "y": 1}
    assert found.fleets["x"].built == {"A": 3}


def test_every_problem_of_the_process_sheet_in_one_run(tmp_path):
    process = """
        setting,value,item
        kind,geometric_brownian
        initial,0
        drift,1,a
        treshold,9
        initial,2
        reversion,1
        noise,much
        direction,up
    """
    expected = [
        ("B3", "must be above 0"),
        ("B4", "more than one way"),
        ("A5", "Did you mean 'threshold'"),
        ("A6", "set twice"),
        ("B7", "has no 'reversion'"),
        ("B8", "much"),
        ("B9", "'up' is not a choice"),
        ("A1", "needs 'volatility'"),
    ]
    assert_problems(tmp_path, expected, process=process)
    assert_problems(tmp_path / "bare", [("A1", "no kind")], process="setting,value\ndrift,1")


def test_every_problem_of_the_measurements_in_one_run(tmp_path):
    rows = "A,1,measurement,1\nAA,6,measurement,1\nA,7,measurement,deep\nA,8,measurement,1\n"
    rows += "A,8,measurement,2\nA,9,measurment,2\nA,10,measurement,2,12"
    expected = [
        ("D2", "before it was built"),
        ("A3", "Did you mean 'A'"),
        ("D4", "deep"),
        ("D6", "differs from another"),
        ("C7", "write 'measurement'"),
        ("E8", "no 'until'"),
    ]
    sheets = {"assets": "asset,class,built\nA,x,5", "observations": HEADER + rows}
    assert_problems(tmp_path, expected, process=WEAR, **sheets)


@pytest.mark.parametrize(
    ("process", "rows", "words"),
    [
        ("", "A,1,measurement,1", "no sheet 'process'"),
        (WEAR, "A,1,repair,good", "'repair' rows are not used"),
        (WEAR, "A,2020,measurement,1", "later than 50"),
        (
            WEAR.replace("drift,1\n", ""),
            "\n".join(f"A,{year},measurement,{year}" for year in range(5)),
            "drift is not given, so it is fitted",
        ),
    ],
)
def test_what_is_left_unused_or_assumed_is_said(tmp_path, process, rows, words):
    with pytest.warns(InputWarning, match=words):
        read(tmp_path, process=process, observations=HEADER + rows)
