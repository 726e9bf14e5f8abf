import json
from math import nan

import pytest

from elicit import Item
from questionnaires import InputWarning, read_panel
from tests.questionnaires.reading import answers_of, problems_of, read_quietly, save

LEVELS = [0.05, 0.5, 0.95]


def project(folder, x=(), y=(), **assessments):
    common = {"quantiles": LEVELS, "bounds": [nan, nan], "overshoots": [nan, nan]}
    content = {
        "version": "1.2.1",
        "experts": {"A": {"name": "", "user_weight": 2}, "B": {"user weight": 1}},
        "items": {
            "x": {**common, "realization": 2, "scale": "log", "unit": "m", **dict(x)},
            "y": {**common, "realization": nan, "scale": "uni", "bounds": [0, nan], **dict(y)},
        },
        "assessments": {
            "A": {"x": [1, 2, 3], "y": [4, 5, 6]},
            "B": {"x": [2, 3, 4], "y": [nan, nan, None]},
            **assessments,
        },
    }
    return save(folder / "project.json", json.dumps(content))


def test_a_project_with_bare_nan(tmp_path):
    panel = read_quietly(project(tmp_path))
    assert panel.items == (Item("x", "log", 2, unit="m"), Item("y", lower=0))
    assert answers_of(panel) == {
        ("A", "x"): [1, 2, 3],
        ("A", "y"): [4, 5, 6],
        ("B", "x"): [2, 3, 4],
    }
    assert panel.user_weights.tolist() == [2, 1]


def test_the_older_layout_keys_answers_by_level(tmp_path):
    panel = read_quietly(project(tmp_path, B={"x": {"0.95": 9, "0.05": 7, "0.5": 8}}))
    assert answers_of(panel)["B", "x"] == [7, 8, 9]


def test_one_overshoot_is_kept_and_several_are_named(tmp_path):
    own = {"overshoots": [0.2, 0.2]}
    assert read_quietly(project(tmp_path, own, own)).overshoot == 0.2
    with pytest.warns(InputWarning, match="overshoots are left out"):
        assert read_panel(project(tmp_path, own)).overshoot == 0.1


def test_quantiles_that_not_all_items_have_are_named(tmp_path):
    more = {"quantiles": [0.05, 0.25, 0.5, 0.95]}
    path = project(tmp_path, y=more, A={"x": [1, 2, 3], "y": [4, 4.5, 5, 6]}, B={})
    with pytest.warns(InputWarning, match="Only some items have the quantiles '25%'"):
        assert answers_of(read_panel(path))["A", "y"] == [4, 5, 6]


def test_problems_name_the_expert_and_the_item(tmp_path):
    path = project(tmp_path, {"scale": 3}, B={"x": [1, 2], "y": [3, 2, "one"], "z": [1, 2, 3]})
    assert problems_of(path).keys() == {"item 'x'", *(f"answer of 'B' to '{i}'" for i in "xyz")}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "not valid JSON"),
        ("[]", "not an Anduryl"),
        ('{"experts": {"A": 1}}', "not an Anduryl"),
    ],
)
def test_other_json_is_refused(tmp_path, text, message):
    (problem,) = problems_of(save(tmp_path / "a.json", text)).values()
    assert message in problem
