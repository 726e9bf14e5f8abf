"""Labelled tables are read by their labels, and ids may be numbers."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import elicit
from elicit import Distribution, Item, Panel, PanelError, PanelWarning
from elicit.errors import CutOffError
from tests.elicit.panels import LEVELS, random_panel

PANEL = replace(random_panel(5), overshoot=0.1, calibration_power=1, user_weights=None)


def long_table(headers=("5%", "50%", "95%")):
    rows = [
        (expert, item.id, *answer, item.realization, item.scale, item.lower)
        for expert, answers in zip(PANEL.experts, PANEL.answers, strict=True)
        for item, answer in zip(PANEL.items, answers, strict=True)
    ]
    return pd.DataFrame(rows, columns=["expert", "item", *headers, "realization", "scale", "lower"])


def shuffled(table):
    return table.sample(frac=1, random_state=0).sample(frac=1, random_state=1, axis="columns")


@pytest.mark.parametrize(
    "table",
    [
        shuffled(long_table()),
        long_table(LEVELS).set_index(["item", "expert"]),
        long_table((5, 50, 95)).rename(columns={"expert": "Expert"}).convert_dtypes(),
        long_table(("q05", "q50", "q95")).assign(rationale="none"),
    ],
)
def test_a_table_of_answers_scores_as_its_panel(table):
    scores = elicit.score(table).scores.set_index("name")
    pd.testing.assert_frame_equal(
        scores, elicit.score(PANEL).scores.set_index("name"), check_like=True
    )


@pytest.mark.parametrize(
    "analyse",
    [
        lambda panel: elicit.decision_maker(panel).quantiles,
        lambda panel: elicit.robustness(panel).scores,
        lambda panel: elicit.cross_validate(panel).summary,
        lambda panel: elicit.random_experts(panel, 50).summary,
        elicit.compare_scores,
        elicit.disagreement,
    ],
)
def test_every_analysis_takes_a_table(analyse):
    pd.testing.assert_frame_equal(analyse(long_table()), analyse(PANEL))
    with pytest.raises(PanelError, match="read_panel"):
        analyse("study.xlsx")


def test_the_constructor_reads_tables_by_their_labels():
    by_expert = {
        expert: shuffled(rows.set_index("item")[["5%", "50%", "95%"]])
        for expert, rows in long_table().groupby("expert")
    }
    bare = [pd.DataFrame(answers) for answers in PANEL.answers]
    for answers in (
        shuffled(long_table()),
        dict(reversed(by_expert.items())),
        [*by_expert.values()],
        bare,
    ):
        np.testing.assert_array_equal(replace(PANEL, answers=answers).answers, PANEL.answers)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (long_table(("10%", "50%", "90%")), "has the levels"),
        (long_table().replace("E1", "E9"), "no expert E9"),
        (long_table().replace("Q1", "Q0"), "answers item Q0 twice"),
        (long_table().drop(columns="item"), "no column 'item'"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(table, message):
    with pytest.raises(PanelError, match=message):
        replace(PANEL, answers=table)


def test_a_column_of_numbers_is_not_dropped_in_silence():
    with pytest.warns(PanelWarning, match="under best are not used"):
        Panel.from_frame(long_table(("5%", "best", "95%")))


def test_ids_may_be_numbers():
    answers = [[[1, 2, 3], [4, 5, 6]], [[2, 3, 4], [5, 6, 7]]]
    panel = Panel([2, 1], [Item(7), Item(8)], LEVELS, answers, pd.Series([1, 0], range(1, 3)))
    maker = elicit.decision_maker(panel, "user")
    assert (maker[8].median(), 7 in maker, 9 in maker) == (6, True, False)
    assert panel.without(experts=[1], items=7).answers.tolist() == [[[4, 5, 6]]]
    assert panel.position(8) == 1


def test_labelled_quantiles_go_by_their_levels():
    quantiles = pd.Series({"50%": 20, "5%": 10, "95%": 40})
    assert Distribution.from_quantiles(LEVELS, quantiles).median() == 20
    with pytest.raises(PanelError, match="have the levels"):
        Distribution.from_quantiles([0.1, 0.5, 0.9], quantiles.sort_values())


def test_errors_and_results_pickle():
    error = pickle.loads(pickle.dumps(CutOffError("Too high.", "Lower it.")))
    assert (type(error), error.remedy, str(error)) == (
        CutOffError,
        "Lower it.",
        "Too high. Lower it.",
    )
    board = elicit.score(PANEL)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(board)).scores, board.scores)


def test_results_show_themselves_in_a_notebook_with_ids_as_text():
    panel = replace(PANEL, experts=["<b>", *"BCD"], earlier_answers=[PANEL.answers[::-1]])
    board = elicit.score(panel)
    for result in (board, board.best, elicit.robustness(panel), elicit.compare_rounds(panel)):
        assert "&lt;b&gt;" in result._repr_html_()
    for result in (panel, elicit.cross_validate(panel), elicit.random_experts(panel, 10)):
        assert "<table" in result._repr_html_()
