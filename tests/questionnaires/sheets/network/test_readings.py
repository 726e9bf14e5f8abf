import pytest

from questionnaires.opening import open_study
from questionnaires.problems import InputError, InputWarning
from questionnaires.sheets.network.readings import count_levels
from tests.studies import write_folder

READINGS = """
    traffic,upstream.traffic,load,count
    high,high,0,100
    high,low,300,150
    high,high,900,50
    low,low,0,332
    low,low,200,350
    low,high,,7
"""
LEVELS = """
    covariate,level,upper,quantile,above
    load,none,0,,
    load,light,,90%,0
    load,heavy,,,
"""
LOADS = ["heavy", "light", "none"]
TRAFFIC = ["low", "medium", "high"]


def shares(study, covariate, levels, given):
    defined = {"load": LOADS, "traffic": TRAFFIC, "upstream.traffic": TRAFFIC}
    return count_levels(study, covariate, levels, given, defined)


def study_of(folder, **sheets):
    return open_study(write_folder(folder, **{"readings": READINGS, "levels": LEVELS} | sheets))


def complaint(study, *arguments):
    assert shares(study, *arguments).sum() == pytest.approx(1)
    with pytest.raises(InputError) as caught:
        study.problems.raise_if_any()
    (problem,) = caught.value.problems
    return str(problem)


def test_shares_are_counted_in_the_order_of_the_levels_asked_for(tmp_path):
    study = study_of(tmp_path)
    assert shares(study, "load", LOADS, {}) * 982 == pytest.approx([50, 500, 432])
    high = shares(study, "load", LOADS, {"traffic": "high"})
    low = shares(study, "load", LOADS, {"traffic": "low"})
    assert high * 300 == pytest.approx([50, 150, 100])
    assert low * 682 == pytest.approx([0, 350, 332])
    linked = shares(study, "traffic", ["low", "high"], {"upstream.traffic": "high"})
    assert linked * 157 == pytest.approx([7, 150])
    by_load = shares(study, "traffic", ["low", "high"], {"load": "light"})
    assert by_load == pytest.approx([0.7, 0.3])
    assert study.problems.count == 0


def test_a_covariate_without_readings_is_left_to_the_caller(tmp_path):
    assert shares(study_of(tmp_path / "a"), "salt", ["yes", "no"], {}) is None
    bare = open_study(write_folder(tmp_path / "b", states="state\ngood"))
    assert shares(bare, "load", LOADS, {}) is None


def test_a_closing_total_is_no_reading(tmp_path):
    study = study_of(tmp_path, readings=READINGS + "    Total,,1400,989")
    with pytest.warns(InputWarning, match="row 8: This row is taken for a total"):
        assert shares(study, "load", LOADS, {}) * 982 == pytest.approx([50, 500, 432])


def test_few_readings_are_a_warning(tmp_path):
    study = study_of(tmp_path, readings="traffic\nhigh\nlow\nlow\nlow")
    with pytest.warns(InputWarning, match="few readings: 4"):
        assert shares(study, "traffic", ["high", "low"], {}).tolist() == [0.25, 0.75]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"traffic": "medium"}, "no readings of 'load' given 'traffic=medium'"),
        ({"salt": "yes"}, "given 'salt', but there is no such column"),
    ],
)
def test_conditions_that_no_reading_meets_are_errors(tmp_path, given, message):
    assert message in complaint(study_of(tmp_path), "load", LOADS, given)


def test_a_misspelt_level_is_named_at_its_cell(tmp_path):
    study = study_of(tmp_path, readings=READINGS.replace("high,low", "hihg,low"))
    text = complaint(study, "traffic", ["high", "low"], {})
    assert "cell A3" in text and "Did you mean 'high'" in text


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("load,", "salt,", "nothing cuts them into levels"),
        ("none,0,,", "none,,,", "cell B2: This level needs one upper end"),
        ("heavy,,,", "heavy,1000,,", "cell B4: The last level"),
        ("none,0,,", "none,500,,", "row 3: Level 'light' ends at 300"),
        ("90%", "90", "cell D3"),
        ("heavy", "huge", "List the same levels"),
    ],
)
def test_wrong_cuts_are_named_at_their_cells(tmp_path, old, new, message):
    study = study_of(tmp_path, levels=LEVELS.replace(old, new))
    assert message in complaint(study, "load", LOADS, {})


def test_a_reading_counts_in_any_letter_case(tmp_path):
    readings = READINGS.replace("high,low", "High,LOW")
    study = study_of(tmp_path, readings=readings, levels=LEVELS.replace("load,light", "Load,Light"))
    assert shares(study, "traffic", ["high", "low"], {}) * 989 == pytest.approx([300, 689])
    assert shares(study, "load", LOADS, {"traffic": "high"}) * 300 == pytest.approx([50, 150, 100])
    assert study.problems.count == 0


def test_a_misspelt_condition_is_not_left_out_of_the_count(tmp_path):
    study = study_of(tmp_path, readings=READINGS.replace("high,low", "hihg,low"))
    assert "cell A3" in complaint(study, "load", LOADS, {"traffic": "high"})
