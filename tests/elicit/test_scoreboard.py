import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.stats import chi2

import elicit
from elicit import Item, Panel, PanelError, PanelWarning
from tests.elicit import naive
from tests.elicit.panels import LEVELS, NO_ANSWER, SCORES, any_panel, random_panel, with_bin_counts

pytestmark = pytest.mark.filterwarnings("ignore::elicit.PanelWarning")


def scores_of(panel, alpha=None):
    return elicit.score(panel, alpha).scores.set_index("name")


@pytest.mark.parametrize(
    ("counts", "published", "last_digit"),
    [
        ((3, 1, 4, 4), 2.7e-4, 1e-5),
        ((1, 2, 3, 6), 9.8e-5, 1e-6),
        ((3, 2, 3, 4), 6.0e-4, 1e-5),
        ((1, 4, 5, 2), 0.446, 1e-3),
        ((1, 4, 5, 1), 0.853, 1e-3),
    ],
)
def test_calibration_is_that_of_the_thesis(counts, published, last_digit):
    board = elicit.score(with_bin_counts(counts))
    assert board.scores["calibration"][0] == pytest.approx(published, abs=last_digit / 2)
    assert tuple(board.bin_counts.loc["A"]) == counts


def test_information_by_hand():
    panel = Panel("A", [Item("x", realization=25)], LEVELS, [[[10, 20, 60]]])
    # The range is 5 to 65.
    pieces = [(0.05, 5), (0.45, 10), (0.45, 40), (0.05, 5)]
    expected = sum(p * math.log(p * 60 / width) for p, width in pieces)
    assert scores_of(panel)["information_seeds"].tolist() == pytest.approx([expected] * 6)


@pytest.mark.slow
@given(any_panel(), st.sampled_from([None, 0.01]))
def test_everything_agrees_with_plain_loops(panel, alpha):
    model, board = naive.Model(panel), elicit.score(panel, alpha)
    answers = model.answers | {n: model.answers_of(n, model.truth, alpha) for n in board.makers}
    for row in board.scores.to_dict("records"):
        expected = vars(model.scores(answers[row["name"]], model.truth))
        assert {name: row[name] for name in expected} == pytest.approx(
            expected, abs=1e-8, nan_ok=True
        )
    for name, maker in board.makers.items():
        assert set(maker) == set(answers[name])
        for item in maker:
            quantiles = panel.items[panel.position(item)].to_scale(maker[item].ppf(panel.levels))
            assert quantiles == pytest.approx(answers[name][item], abs=1e-8)


@pytest.mark.slow
@settings(max_examples=25)
@given(any_panel(coarse=True), st.randoms())
def test_order_and_units_change_no_score(panel, random):
    rows = random.sample(range(len(panel.experts)), len(panel.experts))
    columns = random.sample(range(len(panel.items)), len(panel.items))
    items = [
        replace(
            item,
            realization=item.realization and item.realization * 7.3,
            lower=item.lower and item.lower * 7.3,
        )
        for item in panel.items
    ]
    other = replace(
        panel,
        experts=[panel.experts[row] for row in rows],
        items=[items[column] for column in columns],
        answers=7.3 * panel.answers[rows][:, columns],
        user_weights=panel.user_weights[rows],
    )
    # An item on which every number is the same has no length to take a range from.
    numbers = np.where(panel.answered[..., None], panel.answers, np.nan)
    assume((np.fmax.reduce(numbers, axis=(0, 2)) > np.fmin.reduce(numbers, axis=(0, 2))).all())
    before = scores_of(panel)
    np.testing.assert_allclose(scores_of(other).loc[before.index, SCORES], before[SCORES], 1e-6)


@pytest.mark.parametrize("scale", ["uniform", "log"])
@pytest.mark.parametrize("level", range(3))
def test_a_realization_on_a_quantile_falls_below_it_after_pooling_too(scale, level):
    rng = np.random.default_rng(level)
    truths = rng.uniform(1, 1000, 12).round(1)
    steps = np.cumsum(rng.uniform(0.1, 1, (3, 12, 3)), axis=-1)
    answers = truths[:, None] * np.exp(steps - steps[..., level, None])
    items = [Item(f"S{at}", scale, truth) for at, truth in enumerate(truths)]
    board = elicit.score(Panel("ABC", items, LEVELS, answers, [0.1, 0.7, 0.2]))
    assert (board.bin_counts.iloc[:, level] == 12).all()
    expected = chi2.sf(-24 * math.log([0.05, 0.45, 0.45][level]), 3)
    np.testing.assert_allclose(board.scores["calibration"], expected)
    for maker in board.makers.values():
        assert maker.quantiles.iloc[:, 1 + level].tolist() == truths.tolist()


def test_the_least_count_of_seed_answers_is_everyones_sample_size():
    with pytest.warns(PanelWarning, match=r"Fewer than 12 .* expert B \(4\)"):
        scores = scores_of(with_bin_counts((3, 1, 4, 4), (0, 2, 2, 0)))
    whole = scores_of(with_bin_counts((3, 1, 4, 4)))["calibration"]["A"]
    assert scores["calibration"]["A"] == pytest.approx(chi2.sf(chi2.isf(whole, 3) / 3, 3))


def test_an_expert_without_seed_answers_gets_no_performance_weight():
    panel = random_panel(1)
    answers = panel.answers.copy()
    answers[3, panel.is_seed] = np.nan
    with pytest.warns(PanelWarning, match="No seed item was answered by expert E3"):
        scores = scores_of(replace(panel, answers=answers))
    assert np.isnan(scores["calibration"]["E3"])
    assert scores.loc["E3", ["weight_global_unoptimised", "weight_item_unoptimised"]].sum() == 0
    assert scores["weight_equal"]["E3"] == 0.25
    np.testing.assert_allclose(scores["calibration"][:3], scores_of(panel)["calibration"][:3])


def test_experts_with_equal_calibration_pass_together():
    panel = with_bin_counts((1, 3, 6, 2), (2, 6, 3, 1), (2, 3, 6, 1), (6, 0, 0, 6))
    alpha = scores_of(panel)["calibration"][:3].max()
    for cut_off in (None, alpha):
        assert (elicit.decision_maker(panel, "global", cut_off).shares[:3] > 0).all()
    assert elicit.decision_maker(panel, "global", alpha).shares["D"] == 0


def test_of_cut_offs_that_score_the_same_the_lowest_is_kept():
    # The second expert's weight is too small to change any score.
    panel = with_bin_counts((2, 18, 18, 2), (40, 0, 0, 0))
    scores = scores_of(panel)
    assert scores["alpha"]["global"] == pytest.approx(scores["calibration"]["B"], rel=1e-9, abs=0)


def test_experts_are_still_ranked_where_calibration_underflows():
    maker = elicit.decision_maker(with_bin_counts((400, 0, 0, 0), (390, 5, 5, 0)), alpha=0)
    assert maker.scores["calibration"][:2].tolist() == [0, 0]
    assert maker.shares["B"] == pytest.approx(1)


def test_the_pool_mixes_distributions_and_not_quantiles():
    panel = Panel("AB", [Item("x")], LEVELS, [[[0, 1, 2]], [[98, 99, 100]]], [3, 1])
    pooled = elicit.decision_maker(panel, "user")["x"]
    # On the range -10 to 110, A's last 5% lie from 2 up, and B's first 5% from 98 down.
    assert pooled.support() == (-10, 110)
    assert pooled.cdf(50) == pytest.approx(0.75 * (0.95 + 0.05 * 48 / 108) + 0.25 * 0.05 * 60 / 108)


def test_bounds_cap_the_range_but_zero_does_not_on_a_log_scale():
    items = [Item("share", lower=0, upper=100), Item("time", "log", lower=0, upper=1100)]
    maker = elicit.decision_maker(
        Panel("A", items, LEVELS, [[[1, 50, 80], [10, 99, 1000]]]), "equal"
    )
    assert maker["share"].support() == pytest.approx((0, 87.9))
    assert maker["time"].support() == pytest.approx((10**0.8, 1100))


def test_an_item_that_nobody_with_weight_answered_has_no_quantiles():
    seeds = with_bin_counts((1, 5, 5, 1), (6, 0, 0, 6))
    answers = np.concatenate([seeds.answers, [[NO_ANSWER], [[1, 2, 3]]]], axis=1)
    panel = replace(seeds, items=[*seeds.items, Item("life")], answers=answers)
    with pytest.warns(PanelWarning, match="Nobody with weight answered life"):
        board = elicit.score(panel, alpha=0.05)
    assert "life" not in board.makers["global"]
    medians = board.quantiles.query("item == 'life'").set_index("decision_maker")["50%"]
    assert np.isnan(medians["global"])
    assert medians["global_unoptimised"] == 2


@pytest.mark.parametrize("answer", [[5, 5, 9], [5, 5, 5], [0, 0, 3], [4, 10, 10], [10, 10, 10]])
def test_ties_are_parted_by_little_and_named(answer):
    panel = Panel("AB", [Item("x", "uniform", 5, 0, 10)], LEVELS, [[answer], [[1, 4, 9.5]]], [1, 0])
    with pytest.warns(PanelWarning, match="expert A on item x"):
        maker = elicit.decision_maker(panel, "user")
    assert np.isfinite(maker.scores[SCORES]).all(axis=None)
    assert maker["x"].ppf(LEVELS) == pytest.approx(answer, abs=3.01e-4 * 10)
    assert maker.calibration == maker.scores["calibration"][0]


@pytest.mark.slow
@given(any_panel(coarse=True))
def test_weights_sum_to_one_and_the_best_is_the_best(panel):
    board = elicit.score(panel)
    scores = board.scores.set_index("name")
    np.testing.assert_allclose(scores.filter(like="weight_").sum(), 1)
    combined = scores["combined"][list(board.makers)]
    assert board.best.combined == pytest.approx(combined.max())
    for name in ("global", "item"):
        assert combined[name] >= combined[f"{name}_unoptimised"] - 1e-9
    for maker in board.makers.values():
        np.testing.assert_allclose(maker.item_weights[list(maker)].sum(), 1)


def test_without_seed_items_only_given_weights_are_possible():
    panel = random_panel(0, seeds=0)
    assert list(elicit.score(panel).makers) == ["equal", "user"]
    assert elicit.score(panel).best.name == "equal"
    with pytest.raises(PanelError, match="No seed item has an answer"):
        elicit.decision_maker(panel, "item")


@pytest.mark.parametrize(
    ("weights", "alpha", "message"),
    [
        ("globl", None, "no decision maker called 'globl'"),
        ("global", 1.5, "from 0 to 1"),
        ("global", 0.9, "the best is 0.446"),
        ("user", None, "user weight above 0"),
    ],
)
def test_impossible_decision_makers_are_refused(weights, alpha, message):
    with pytest.raises(PanelError, match=message):
        elicit.decision_maker(with_bin_counts((1, 4, 5, 2)), weights, alpha)
