from dataclasses import replace

import numpy as np
import pytest

import elicit
from elicit import Item, Panel, PanelError
from tests.elicit.panels import LEVELS, NO_ANSWER, random_panel

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_each_experts_moves_are_counted_on_the_items_own_scale():
    first = np.exp([[[1, 2, 3]], [[3, 4, 5]], [[5, 6, 7]], [NO_ANSWER]])
    second = np.exp([[[2, 3, 3.5]], [[3, 4, 5]], [[5, 7, 9]], [[3, 4, 5]]])
    panel = Panel("ABCD", [Item("life", "log")], LEVELS, second, earlier_answers=[first])
    rounds = elicit.compare_rounds(panel, "equal")
    width = np.ptp(np.log(elicit.decision_maker(panel.in_round(1), "equal")["life"].interval(0.9)))
    experts = rounds.experts.set_index("expert")
    counts = experts[["changed", "added", "towards_panel", "away_from_panel"]]
    assert counts.to_numpy().tolist() == [
        [1, 0, 1, 0], [0, 0, 0, 0], [1, 0, 0, 1], [0, 1, 0, 0],
    ]  # fmt: skip
    assert experts["mean_shift"][["A", "C"]].tolist() == pytest.approx([1 / width] * 2)
    assert experts["width_ratio"][["A", "C"]].tolist() == pytest.approx([0.75, 2])
    assert rounds.pool["experts_changed"].tolist() == [3]


def test_the_pool_of_each_round_is_that_of_its_own_panel():
    first = random_panel(1, targets=3)
    second, third = first.answers.copy(), first.answers.copy()
    second[:, 6] = third[:, 6] = first.answers[0, 6]
    third[1, 7] = first.answers[2, 7]
    panel = replace(first, answers=third, earlier_answers=[first.answers, second])
    pool = elicit.compare_rounds(panel, "item").pool
    assert pool[["round", "item"]].to_numpy().tolist() == [[2, "Q6"], [3, "Q7"]]
    assert pool["before_50%"][0] == pytest.approx(
        elicit.decision_maker(first, "item")["Q6"].median()
    )
    assert pool["after_95%"][1] == pytest.approx(
        elicit.decision_maker(panel, "item")["Q7"].ppf(0.95)
    )
    assert pool["disagreement_before"][0] > pool["disagreement_after"][0] == pytest.approx(0)
    with pytest.raises(PanelError, match="only one round"):
        elicit.compare_rounds(first)


def test_rounds_in_which_nothing_changed_or_no_seed_was_asked():
    panel = random_panel(2)
    same = elicit.compare_rounds(replace(panel, earlier_answers=[panel.answers]))
    assert (len(same.pool), len(same.answers), same.experts["changed"].sum()) == (0, 0, 0)
    targets_only = np.where(panel.is_seed[:, None], np.nan, panel.answers)
    late = elicit.compare_rounds(replace(panel, earlier_answers=[targets_only]))
    assert late.experts["added"].tolist() == [6] * 4
    assert late.experts["weight_before"].isna().all()
