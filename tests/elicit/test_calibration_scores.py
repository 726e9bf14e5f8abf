"""The scale-free scores, the random-expert test, and realizations that equal a quantile."""

import math
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import elicit
from elicit import Item, Panel, PanelError, PanelWarning
from elicit.kernels import tails, uniformity
from questionnaires import read_panel
from tests.elicit import naive
from tests.elicit.panels import LEVELS, SCORES, random_panel, with_bin_counts

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def p_values(test, samples):
    return np.exp(uniformity.log_p_value(test, samples, np.ones(samples.shape, dtype=bool)))


@pytest.mark.parametrize("size", [2, 3, 7, 16, 60])
def test_ks_and_cvm_agree_with_scipy(size):
    rng = np.random.default_rng(size)
    samples = stats.norm.cdf(rng.normal(rng.normal(0, 2 / size**0.5, (30, 1)), 1, (30, size)))
    expected = [stats.kstest(sample, "uniform").pvalue for sample in samples]
    assert p_values("ks", samples) == pytest.approx(expected, rel=1e-5)
    expected = [min(stats.cramervonmises(sample, "uniform").pvalue, 1) for sample in samples]
    assert p_values("cvm", samples) == pytest.approx(expected, abs=5e-5)


@pytest.mark.parametrize("test", uniformity.TESTS)
@pytest.mark.parametrize("size", [1, 4, 12])
def test_a_well_calibrated_expert_fails_as_often_as_the_level(test, size):
    scores = p_values(test, np.random.default_rng(1).random((50_000, size)))
    for level in (0.005, 0.05, 0.5):
        assert (scores < level).mean() == pytest.approx(level, abs=4 * (level / 50_000) ** 0.5)


@pytest.mark.parametrize("size", [2, 5, 30])
def test_crps_has_the_volume_of_a_ball_and_of_a_corner_at_its_ends(size):
    ball = (math.pi / 4 * 0.9) ** (size / 2) / math.gamma(size / 2 + 1)
    near, far = tails.sum_of_squares(np.array([0.9, size - 0.01]), size)
    assert -math.expm1(near) == pytest.approx(ball, abs=1e-6)
    assert far == pytest.approx(size * math.log(0.005) - math.lgamma(size + 1), abs=0.03)


@pytest.mark.parametrize("test", uniformity.TESTS)
@pytest.mark.parametrize("size", [3, 10, 200])
def test_even_hopeless_experts_stay_in_order(test, size):
    even = (np.arange(size) + 0.5) / size
    ever_lower = even * np.geomspace(0.3, 1e-5, 300)[:, None]
    scores = uniformity.log_p_value(test, ever_lower, np.ones(ever_lower.shape, dtype=bool))
    assert np.isfinite(scores).all()
    assert (np.diff(scores) <= 0).all()
    assert (np.diff(scores[::20]) < 0).all()


@pytest.mark.parametrize("seed", range(3))
def test_each_expert_is_tested_on_their_own_count_and_a_pool_on_its_whole_mixture(seed):
    panel = random_panel(seed, seeds=8, missing=0.3).scored_by("ks")
    model, board = naive.Model(panel), elicit.score(panel)
    for row, answers in enumerate(model.answers.values()):
        seeds = [item for item in model.truth if item in answers]
        below = [np.interp(model.truth[i], model.knots(i, answers[i]), model.steps) for i in seeds]
        expected = stats.kstest(below, "uniform").pvalue
        assert board.scores["calibration"][row] == pytest.approx(expected, rel=1e-5)
    for maker in board.makers.values():
        below = [maker[i.id].cdf(i.realization) for i in panel.items if i.is_seed and i.id in maker]
        assert maker.calibration == pytest.approx(stats.kstest(below, "uniform").pvalue, rel=1e-5)


@pytest.mark.parametrize("score", uniformity.TESTS)
def test_leaving_out_and_cross_validation_use_the_chosen_score(score):
    panel = random_panel(4, experts=3, seeds=4, missing=0.15).scored_by(score)
    for case in elicit.robustness(panel, makers=["item"]).scores.itertuples():
        rest = panel.without(**{f"{case.removed_kind}s": [case.removed]})
        maker = elicit.decision_maker(rest, "item")
        assert [getattr(case, name) for name in SCORES] == pytest.approx(
            [getattr(maker, name) for name in SCORES]
        )
    splits = elicit.cross_validate(panel, ["global"])
    for split in (4, 9):
        training = splits.training.iloc[split]
        shares = elicit.decision_maker(panel.without(items=training.index[~training])).shares
        tested = replace(panel, user_weights=shares).without(items=training.index[training])
        expected = elicit.decision_maker(tested, "user").calibration
        assert splits.scores["calibration"][split] == pytest.approx(expected)


def test_the_comparison_holds_what_each_score_gives_alone():
    panel = random_panel(2, seeds=9)
    for score, rows in elicit.compare_scores(panel).groupby("score"):
        alone = elicit.decision_maker(panel.scored_by(score)).scores[:-1]
        assert rows["weight"].tolist() == pytest.approx(alone["weight_global"].tolist())
        assert rows["rank"].tolist() == alone["combined"].rank(ascending=False).tolist()


def test_settings_that_a_score_cannot_use_are_named():
    panel = replace(with_bin_counts([1, 4, 4, 1]), calibration_power=0.5)
    with pytest.warns(PanelWarning, match=r"power of 0\.5 is not used"):
        elicit.score(panel.scored_by("crps"))
    on_bound = Panel("A", [Item("count", realization=0, lower=0)], LEVELS, [[[1, 2, 3]]])
    with pytest.warns(PanelWarning, match="very end of the range of expert A on item count"):
        elicit.score(on_bound.scored_by("ad"))


def test_published_scores(reference):
    expected = pd.read_csv(reference / "cooke/expected_other_scores.csv")
    for (study, score), rows in expected.groupby(["study", "score"]):
        panel = read_panel(reference / f"cooke/excalibur/{study}.dtt").scored_by(score)
        scores = elicit.score(panel).scores.set_index("name")
        scores = scores.loc[[*panel.experts, "global", "equal"], SCORES[:2]]
        assert scores.to_numpy() == pytest.approx(rows[SCORES[:2]].to_numpy(), abs=1e-4)


@pytest.mark.parametrize(
    ("study", "shares"),
    [
        ("Daniela", [0.925, 0.623, 0.615, 0.989]),
        ("FCEP Error", [0.927, 0.860, 0.865, 0.812]),
        ("Goodheart", [0.855, 0.864, 0.863, 0.276]),
        ("Topaz", [0.987, 0.977, 0.976, 0.960]),
    ],
)
def test_random_experts_as_cooke_marti_and_mazzuchi_found_them(reference, study, shares):
    test = elicit.random_experts(read_panel(reference / f"cooke/excalibur/{study}.dtt"), 4000)
    assert test.summary["share"].tolist() == pytest.approx(shares, abs=0.05)


def test_random_experts_against_every_shuffle():
    panel = with_bin_counts([0, 3, 2, 0], [3, 1, 0, 1], [0, 0, 0, 0])
    outcomes = []
    for swaps in np.ndindex((2,) * 5):
        answers = panel.answers.copy()
        answers[:2] = np.where(np.array(swaps)[:, None], answers[1::-1], answers[:2])
        model = naive.Model(replace(panel, answers=answers))
        scores = pd.Series([model.calibration(model.answers[e], model.truth) for e in "AB"])
        outcomes.append([scores.mean(), scores.std(), scores.max(), -scores.min()])
    expected = (np.array(outcomes) < np.array(outcomes[0]) - 1e-12).mean(axis=0)
    summary = elicit.random_experts(panel).summary
    assert (np.abs(summary["share"] - expected) < 4 * summary["std_error"]).all()


def test_experts_who_all_say_the_same_beat_no_shuffle():
    test = elicit.random_experts(with_bin_counts(*[[1, 3, 4, 1]] * 3), 100)
    assert test.summary["share"].tolist() == [0, 0, 0, 0]
    with pytest.raises(PanelError, match="two answers"):
        elicit.random_experts(with_bin_counts([1, 3, 4, 1]))


def test_a_realization_on_a_quantile_is_flagged_only_if_it_changes_the_weights():
    panel = with_bin_counts([3, 3, 4, 0], [2, 4, 3, 1])
    on_quantile, just_above = panel.answers.copy(), panel.answers.copy()
    on_quantile[0, :2, 0], just_above[0, :2, 0] = 0, -1e-9
    below = elicit.decision_maker(replace(panel, answers=on_quantile)).shares["A"]
    above = elicit.decision_maker(replace(panel, answers=just_above)).shares["A"]
    message = f"expert A {above:.0%} instead of {below:.0%}. The cases are A on S0, A on S1"
    with pytest.warns(PanelWarning, match=message):
        elicit.decision_maker(replace(panel, answers=on_quantile))
    with warnings.catch_warnings(action="error"):
        elicit.score(replace(panel, answers=on_quantile), use="equal")
        elicit.score(replace(panel, answers=on_quantile).scored_by("ks"))
