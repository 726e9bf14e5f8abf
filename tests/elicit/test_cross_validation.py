import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

import elicit
from elicit import PanelError
from tests.elicit import naive
from tests.elicit.panels import any_panel, random_panel


@pytest.mark.slow
@settings(max_examples=12)
@given(any_panel())
def test_every_split_agrees_with_plain_loops(panel):
    found, model = elicit.cross_validate(panel), naive.Model(panel)
    assert found.is_exhaustive
    assert len(found.training.drop_duplicates()) == 2 ** len(model.truth) - 2
    pooled_equally = model.answers_of("equal", [])
    for row in found.scores.itertuples():
        is_training = found.training.loc[row.split]
        training, test = is_training.index[is_training], is_training.index[~is_training]
        own = model.scores(model.answers_of(row.decision_maker, training), test)
        equal = model.scores(pooled_equally, test)
        assert row.training_size == len(training)
        assert [row.calibration, row.information, row.equal_combined] == pytest.approx(
            [own.calibration, own.information_seeds, equal.combined], abs=1e-8, nan_ok=True
        )
        if abs(own.combined - equal.combined) > 1e-8:
            assert row.beats_equal == (own.combined > equal.combined)


def test_a_lone_expert_draws_with_equal_weights():
    summary = elicit.cross_validate(random_panel(0, experts=1), ["global"]).summary
    assert summary["splits"].tolist() == [math.comb(6, size) for size in range(1, 6)]
    assert (summary["beats_equal"] == 0.5).all()
    assert (summary["std_error"] == 0).all()


def test_a_sample_is_seeded_and_within_its_error_of_all_splits():
    panel = random_panel(2, seeds=12)
    sample, again, other = (
        elicit.cross_validate(panel, max_splits=900, rng=np.random.default_rng(seed))
        for seed in (1, 1, 2)
    )
    assert not sample.is_exhaustive
    assert len(sample.training.drop_duplicates()) == 900
    assert sample.scores.equals(again.scores)
    assert not sample.training.equals(other.training)
    errors = sample.summary["beats_equal"] - elicit.cross_validate(panel).summary["beats_equal"]
    is_sampled = sample.summary["training_size"].between(3, 9)
    np.testing.assert_allclose(errors[~is_sampled], 0, atol=1e-12)
    standardised = (errors / sample.summary["std_error"])[is_sampled]
    assert 0.4 < np.sqrt((standardised**2).mean()) < 1.8


def test_very_many_seed_items_are_sampled_at_every_size():
    found = elicit.cross_validate(random_panel(0, experts=2, seeds=80), ["item"], max_splits=400)
    assert found.summary["training_size"].tolist() == list(range(1, 80))


def test_seed_items_that_nobody_answered_do_not_count():
    panel = random_panel(0)
    unanswered = replace(panel, answers=np.where(panel.is_seed[:, None], np.nan, panel.answers))
    with pytest.raises(PanelError, match="the panel has 0"):
        elicit.cross_validate(unanswered)


@pytest.mark.parametrize(
    ("seeds", "splits", "message"),
    [(1, 100, "two seed items"), (6, 2, "Ask for 5"), (6, 10**9, "to 2,000,000")],
)
def test_what_cannot_be_done_is_refused(seeds, splits, message):
    with pytest.raises(PanelError, match=message):
        elicit.cross_validate(random_panel(0, seeds=seeds), max_splits=splits)
