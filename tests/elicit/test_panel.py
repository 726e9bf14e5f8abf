from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from elicit import Item, Panel, PanelError, Total, score
from tests.elicit.panels import LEVELS, random_panel

VALID = {"experts": ["A"], "items": [Item("x")], "levels": LEVELS, "answers": [[[1, 2, 3]]]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"answers": [[[1, 3, 2]]]}, "out of order: expert A on item x"),
        ({"answers": [[[3, np.nan, 2]]]}, "out of order: expert A on item x"),
        ({"answers": [[1, 2, 3]]}, r"Give \(1, 1, 3\)"),
        ({"answers": [[[1, 2, np.inf]]]}, "infinite"),
        ({"answers": [[[1, "two", 3]]]}, "numbers"),
        ({"answers": [[[1, 2, 3], [1, 2]]]}, "numbers"),
        ({"answers": [[[np.nan] * 3]]}, "no answers"),
        ({"answers": [[[0, 2, 3]]], "items": [Item("x", "log")]}, "zero or less, on a log scale"),
        ({"items": [Item("x", upper=2.5)]}, "outside the bounds"),
        ({"items": ["x"]}, "Item"),
        ({"levels": [5, 50, 95]}, "between 0 and 1"),
        ({"levels": [0.5, 0.05, 0.95]}, "rising"),
        ({"experts": []}, "no experts"),
        ({"experts": "AA", "answers": [[[1, 2, 3]]] * 2}, "More than one expert is called A"),
        ({"user_weights": [-1]}, "0 or more"),
        ({"user_weights": [1, 1]}, "each of the 1 experts"),
        ({"overshoot": -0.1}, "overshoot"),
        ({"calibration_power": 0}, "calibration power"),
    ],
)
def test_a_wrong_panel_is_refused_with_the_cause(change, message):
    with pytest.raises(PanelError, match=message):
        Panel(**VALID | change)


@pytest.mark.parametrize(
    ("details", "message"),
    [
        ({"scale": "logarithmic"}, "uniform or log"),
        ({"lower": 2, "upper": 1}, "no room"),
        ({"scale": "log", "upper": -1}, "no room"),
        ({"scale": "log", "realization": 0}, "zero or less"),
        ({"lower": 2, "realization": 1}, "outside the bounds"),
        ({"realization": "many"}, "numbers"),
    ],
)
def test_a_wrong_item_is_refused_with_the_cause(details, message):
    with pytest.raises(PanelError, match=message):
        Item("x", **details)


def test_a_panel_keeps_its_own_frozen_copy():
    answers = np.array([[[1.0, 2, 3]]])
    panel = Panel(**VALID | {"answers": answers})
    answers[0, 0, 0] = 9
    assert panel.answers[0, 0, 0] == 1
    with pytest.raises(ValueError, match="read-only"):
        panel.answers[0, 0, 0] = 9


def test_without_takes_ids():
    panel = random_panel(0)
    smaller = panel.without(experts=["E1"], items="Q0")
    assert smaller.experts == ("E0", "E2", "E3")
    np.testing.assert_array_equal(smaller.answers, panel.answers[[0, 2, 3], 1:])
    np.testing.assert_array_equal(smaller.user_weights, panel.user_weights[[0, 2, 3]])
    with pytest.raises(PanelError, match="no item Q99"):
        panel.without(items=["Q99"])


def test_a_panel_too_large_for_memory_is_refused():
    panel = Panel(map(str, range(5000)), [Item("x")], LEVELS, np.tile([1, 2, 3], (5000, 1, 1)))
    with pytest.raises(PanelError, match="too many"):
        score(panel)


@pytest.mark.parametrize("labelled", [dict, pd.Series])
def test_labelled_weights_go_by_the_experts_ids(labelled):
    answers = [[[1, 2, 3]], [[4, 5, 6]], [[7, 8, 9]]]
    panel = Panel(["A", "B", "C"], [Item("x")], LEVELS, answers, labelled({"C": 3, "A": 1}))
    assert score(panel).makers["user"].shares.tolist() == [0.25, 0, 0.75]
    with pytest.raises(PanelError, match="no expert c"):
        Panel(panel.experts, panel.items, LEVELS, answers, labelled({"c": 3}))


def test_leaving_out_keeps_rounds_codes_and_totals_in_step():
    first, second = random_panel(1, targets=4), random_panel(2, targets=4)
    items = [Item(item.id) for item in first.items]
    totals = [Total("near", ["Q6", "Q7"]), Total("far", ["Q8", "Q9"], 100)]
    panel = Panel(
        first.experts, items, LEVELS, second.answers,
        totals=totals, earlier_answers=[first.answers], codes={"E0": "X", "E3": "Y"},
    )  # fmt: skip
    rest = panel.without(experts="E0", items="Q6")
    assert (rest.rounds, rest.totals) == (2, (totals[1],))
    assert rest.anonymous().experts == ("Y", "E1", "E2")
    np.testing.assert_array_equal(rest.anonymous().answers[0], rest.answers[2])
    assert rest.in_round(1).rounds == 1
    np.testing.assert_array_equal(rest.in_round(1).answers, np.delete(first.answers[1:], 6, 1))


@pytest.mark.parametrize(
    ("additions", "message"),
    [
        ({"totals": [Total("all", ["Q0", "Q99"])]}, "no item Q99"),
        ({"totals": [Total("a", ["Q0", "Q1"]), Total("b", ["Q1", "Q2"])]}, "holds the item Q1"),
        ({"codes": {"E0": "E1"}}, "More than one expert is called E1"),
        ({"earlier_answers": np.ones((1, 2, 2, 3))}, "have the shape"),
        ({"calibration_score": "brier"}, "Use chi2, crps"),
    ],
)
def test_additions_that_do_not_fit_the_panel_are_refused(additions, message):
    with pytest.raises(PanelError, match=message):
        replace(random_panel(0), **additions)
