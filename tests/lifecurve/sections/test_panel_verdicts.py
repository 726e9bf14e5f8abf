from dataclasses import replace

import numpy as np
import pytest

import elicit
from elicit import Item
from lifecurve.plots.sketch import Axis, Dot, Line, text_width
from lifecurve.plots.style import BLUE
from lifecurve.results import Graphs
from lifecurve.sections.workshop import feedback, panel, panel_items, robustness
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


def verdict_on(workshop, name="best", alpha=None):
    board = elicit.score(workshop, alpha, name)
    return verdict_in([panel.describe(board, elicit.distance_from_pool(board.makers["equal"]))])


def verdict_in(sections):
    blocks = [block for section in sections for block in section.blocks]
    return next(block.text for block in blocks if getattr(block, "verdict", False))


def target_answers(board):
    """The table on the first expert's private page."""
    page = feedback.pages(board)["experts/E0.html"]
    (table,) = next(each.blocks for each in page.sections if "beside the panel" in each.title)
    return table


def item_sections(workshop, name="best"):
    board, disagreement = elicit.score(workshop, use=name), elicit.disagreement(workshop)
    sections = panel_items.describe(board, disagreement, panel_items.FULL)
    return {section.title: section for section in sections}


def graphs_in(section):
    return next(block for block in section.blocks if isinstance(block, Graphs))


def test_poor_calibration_is_said_plainly():
    assert "is poor" in verdict_on(with_bin_counts(NARROW, NARROW))


@pytest.mark.parametrize(
    ("counts", "diagnosis"),
    [
        (GOOD, "calibrated"),
        (NARROW, "too narrow"),
        ((0, 2, 3, 7), "too low"),
        ((7, 3, 2, 0), "too high"),
        ((0, 12, 0, 0), "bunched"),
    ],
)
def test_an_expert_hears_what_their_bins_show(counts, diagnosis):
    board = elicit.score(with_bin_counts(counts))
    (page,) = feedback.pages(board).values()
    assert board.experts["diagnosis"].tolist() == [diagnosis]
    assert feedback.ADVICE[diagnosis] in verdict_in(page.sections)


def test_with_two_experts_a_private_page_has_no_pooled_answers():
    board = elicit.score(random_panel(0, experts=2))
    table = target_answers(board)
    assert table.frame.columns.tolist() == ["Item", "Your 5%", "Your 50%", "Your 95%"]


def test_a_large_panel_gets_a_graph_of_every_item_and_a_bounded_number_of_files():
    sections = item_sections(random_panel(0, experts=50, seeds=60, targets=140))
    seeds, targets, pooled = map(graphs_in, sections.values())
    assert (len(seeds.cards), len(targets.cards)) == (60, 140)
    assert len(seeds.files | targets.files | pooled.files) == 12 + 24 + 3 + 3


def test_the_room_hears_why_an_acceptable_expert_has_no_weight():
    workshop = with_bin_counts(GOOD, (2, 4, 4, 2), NARROW)
    verdict = verdict_on(workshop, "global", alpha=0.7)
    assert "cut-off of 0.7 earns no weight, even where it is acceptable, as for B." in verdict
    assert "cut-off" not in verdict_on(workshop, "equal")


def test_an_expert_who_beats_the_pool_is_named_and_the_pool_is_not_called_unbeaten():
    seeds = with_bin_counts(GOOD, NARROW)
    workshop = replace(seeds, answers=seeds.answers * [[[1]], [[30]]])
    assert "Expert A alone scores higher" in verdict_on(workshop, "equal")
    assert "no expert alone, beats" in verdict_on(workshop, "global")
    # With no cut-off, even the best way of pooling mixes in a worse expert.
    seeds = with_bin_counts(GOOD, (2, 4, 4, 2))
    verdict = verdict_on(replace(seeds, answers=seeds.answers * [[[1]], [[3]]]), alpha=0)
    assert "Expert A alone scores higher" in verdict
    assert "beats" not in verdict


def test_a_range_graph_has_its_number_and_question_and_everyones_quantiles():
    workshop = with_target(with_bin_counts(GOOD, GOOD), [1, 2, 3], [3, 4, 7])
    life = Item("life", question="How long does it last?", unit="years", number=17)
    sections = item_sections(replace(workshop, items=[*workshop.items[:-1], life]), "equal")
    (card,) = graphs_in(sections["Target items"]).cards
    assert card.title.split() == ["17.", *life.question.split()]
    assert card.note.startswith("life, years, pooled 1.")
    marks = card.draw().marks
    ticks = {mark.x: float(mark.text) for mark in marks if getattr(mark, "text", "").isdigit()}
    value_at = np.poly1d(np.polyfit([*ticks], [*ticks.values()], 1))
    ends = [x for m in marks if isinstance(m, Line) and m.colour == BLUE for x, _ in m.points]
    assert value_at(ends) == pytest.approx([1, 3, 3, 7])
    assert value_at([mark.x for mark in marks if isinstance(mark, Dot)]) == pytest.approx([2, 4, 3])


@pytest.mark.parametrize(
    ("low", "high", "is_log"),
    [
        (0, 1, False),
        (2019.5, 2020.1, False),
        (-3e9, 4e9, False),
        (1e-7, 3e-7, False),
        (0.9, 5, True),
        (1e-30, 1e40, True),
        (12, 95, True),
    ],
)
def test_an_axis_has_numerals_that_fit_and_are_true(low, high, is_log):
    axis = Axis(low, high, 60, 276, is_log)
    ticks = axis.ticks()
    assert 2 <= len(ticks) <= 6
    assert [*map(float, ticks.values())] == pytest.approx([*ticks], rel=1e-9, abs=1e-40)
    assert np.diff(axis([*ticks])).min() > max(map(text_width, ticks.values()))


@pytest.mark.parametrize(("wording", "first"), [("How large is {}?", "Question"), ("Size", "Item")])
def test_a_private_page_has_ids_only_where_the_wording_leaves_doubt(wording, first):
    workshop = random_panel(0, experts=2, targets=2)
    items = [replace(item, question=wording.format(item.id)) for item in workshop.items]
    board = elicit.score(replace(workshop, items=items))
    table = target_answers(board)
    assert table.frame.columns[0] == first
