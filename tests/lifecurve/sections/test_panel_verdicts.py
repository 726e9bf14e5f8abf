from dataclasses import replace

import numpy as np
import pytest

import elicit
from elicit import Item
from lifecurve.sections import feedback, panel, robustness
from tests.elicit.panels import random_panel, with_bin_counts

GOOD, NARROW = (1, 5, 5, 1), (5, 1, 1, 5)


def with_target(seeds, *answers):
    extended = np.concatenate([seeds.answers, np.array(answers)[:, None]], axis=1)
    return replace(seeds, items=[*seeds.items, Item("life")], answers=extended)


def robustness_verdict(workshop):
    maker = elicit.decision_maker(workshop)
    return robustness.describe(elicit.robustness(workshop), maker, in_full=False)[1]


def test_a_panel_that_agrees_is_robust():
    workshop = with_target(with_bin_counts(GOOD, GOOD, GOOD), *[[1, 2, 3]] * 3)
    assert "are robust to" in robustness_verdict(workshop)


def test_a_panel_that_rests_on_one_expert_is_not():
    verdict = robustness_verdict(with_target(with_bin_counts(GOOD, NARROW), [1, 2, 3], [3, 4, 5]))
    assert "are sensitive to" in verdict
    assert "100% of its 90% interval (life, without expert A)" in verdict


def test_a_cut_off_that_one_expert_alone_passes_is_not_robust():
    workshop = with_bin_counts(GOOD, NARROW)
    maker = elicit.decision_maker(workshop, alpha=0.05)
    _, verdict = robustness.describe(elicit.robustness(workshop, alpha=0.05), maker, in_full=False)
    assert "calibration is sensitive" in verdict
    assert "Without expert A, nobody with weight" in verdict


def test_one_sharp_and_calibrated_expert_makes_performance_weights_pay():
    seeds = with_bin_counts((0, 4, 4, 0), (8, 0, 0, 0))
    found = elicit.cross_validate(replace(seeds, answers=seeds.answers * [[[1]], [[30]]]))
    assert (
        "global weights are better than" in robustness.describe_cross_validation(found, "equal")[1]
    )


def test_poor_calibration_is_said_plainly():
    board = elicit.score(with_bin_counts(NARROW, NARROW))
    disagreement = elicit.disagreement(board.panel)
    scores, *_ = panel.describe(board, board.best, disagreement, True, panel.BRIEF)
    assert "is poor" in scores.blocks[0].text


@pytest.mark.parametrize(
    ("counts", "advice"),
    [
        (GOOD, "agrees with"),
        (NARROW, "too narrow"),
        ((0, 2, 3, 7), "too low"),
        ((7, 3, 2, 0), "too high"),
        ((0, 12, 0, 0), "bunched"),
    ],
)
def test_an_expert_hears_what_their_bins_show(counts, advice):
    board = elicit.score(with_bin_counts(counts))
    (page,) = feedback.pages(board, board.best).values()
    assert advice in page.sections[0].blocks[0].text


def test_with_two_experts_a_private_page_has_no_pooled_answers():
    board = elicit.score(random_panel(0, experts=2))
    table = feedback.pages(board, board.best)["experts/E0.html"].sections[-1].blocks[0]
    assert table.frame.columns.tolist() == ["Item", "Your 5%", "Your 50%", "Your 95%"]


def test_a_large_panel_gets_a_bounded_number_of_figures_that_fit_a_page():
    board = elicit.score(random_panel(0, experts=50, seeds=60, targets=140))
    disagreement = elicit.disagreement(board.panel)
    sections = panel.describe(board, board.best, disagreement, True, panel.FULL)
    figures = [block for part in sections for block in part.blocks if hasattr(block, "draw")]
    assert len({figure.name for figure in figures}) == len(figures) <= 20
    assert max(figure.size[1] for figure in figures) <= panel.PAGE_HEIGHT


def described(workshop, name, alpha=None):
    board = elicit.score(workshop, alpha)
    disagreement = elicit.disagreement(workshop)
    return panel.describe(board, board.makers[name], disagreement, False, panel.FULL)


def test_the_room_hears_why_an_acceptable_expert_has_no_weight():
    workshop = with_bin_counts(GOOD, (2, 4, 4, 2), NARROW)
    verdict = described(workshop, "global", alpha=0.7)[0].blocks[0].text
    assert "cut-off of 0.7 earns no weight, even where it is acceptable, as for B." in verdict
    assert "cut-off" not in described(workshop, "equal")[0].blocks[0].text


def test_an_expert_who_beats_the_pool_is_named():
    seeds = with_bin_counts(GOOD, NARROW)
    workshop = replace(seeds, answers=seeds.answers * [[[1]], [[30]]])
    assert "Expert A alone scores higher" in described(workshop, "equal")[0].blocks[0].text
    assert "scores higher" not in described(workshop, "global")[0].blocks[0].text


def test_the_graphs_come_with_their_questions():
    workshop = with_target(with_bin_counts(GOOD, GOOD), [1, 2, 3], [3, 4, 5])
    items = [replace(item, question=f"How large is {item.id}?") for item in workshop.items]
    _, seeds, targets = described(replace(workshop, items=items), "equal")
    assert seeds.blocks[-1].frame["True value"].tolist() == [x.realization for x in items[:-1]]
    assert targets.blocks[2].frame.to_numpy().tolist() == [["life", "How large is life?"]]


@pytest.mark.parametrize(("wording", "first"), [("How large is {}?", "Question"), ("Size", "Item")])
def test_a_private_page_has_ids_only_where_the_wording_leaves_doubt(wording, first):
    workshop = random_panel(0, experts=2, targets=2)
    items = [replace(item, question=wording.format(item.id)) for item in workshop.items]
    board = elicit.score(replace(workshop, items=items))
    table = feedback.pages(board, board.best)["experts/E0.html"].sections[-1].blocks[0]
    assert table.frame.columns[0] == first
