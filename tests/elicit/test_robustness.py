import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import elicit
from elicit import PanelError
from elicit.pooling import weighting
from tests.elicit.panels import SCORES, any_panel, random_panel, with_bin_counts

pytestmark = pytest.mark.filterwarnings("ignore::elicit.PanelWarning")


def afresh(panel, case, alpha=None):
    smaller = panel.without(**{f"{case.removed_kind}s": case.removed.split(";")})
    return elicit.decision_maker(smaller, case.decision_maker, alpha)


@pytest.mark.slow
@settings(max_examples=30)
@given(st.booleans().flatmap(any_panel), st.sampled_from([None, None, 0.001]))
def test_leaving_out_gives_what_a_smaller_study_gives(panel, alpha):
    found = elicit.robustness(panel, 1, 1, ["global", "item", "equal", "user"], alpha)
    for case in found.scores.itertuples():
        maker = afresh(panel, case, alpha)
        for name in [*SCORES, "alpha"]:
            assert getattr(case, name) == pytest.approx(getattr(maker, name), 1e-9, nan_ok=True)


@pytest.mark.parametrize("batch", [1, weighting.BATCH_NUMBERS])
def test_the_moves_are_those_of_the_smaller_studies(batch, monkeypatch):
    monkeypatch.setattr(weighting, "BATCH_NUMBERS", batch)
    panel = random_panel(5, targets=3)
    found, whole = elicit.robustness(panel, 2, 2, "item"), elicit.decision_maker(panel, "item")
    assert found.scores.groupby(["removed_kind", "removed_count"]).size().tolist() == [4, 6, 6, 15]
    makers = {case.removed: afresh(panel, case) for case in found.scores.itertuples()}
    for case in found.scores.itertuples():
        shifts = {}
        for item in panel.items[-3:]:
            low, median, high = item.to_scale(whole[item.id].ppf([0.05, 0.5, 0.95]))
            moved = item.to_scale(makers[case.removed][item.id].median())
            shifts[item.id] = abs(moved - median) / (high - low)
        assert case.shift == pytest.approx(max(shifts.values()), abs=1e-9)
        assert shifts.get(case.shifted_item, 0) == pytest.approx(case.shift, abs=1e-9)
    assert len(found.quantiles) == 2 * 3 * 3
    for row in found.quantiles.itertuples():
        level = float(row.quantile.rstrip("%")) / 100
        removed = found.scores["removed"][found.scores["removed_kind"] == row.removed_kind]
        values = pd.Series({name: makers[name][row.item].ppf(level) for name in removed})
        values[""] = row.value
        assert row.value == whole[row.item].ppf(level)
        assert [row.lowest, row.highest] * 2 == pytest.approx(
            [
                *values[removed].agg(["min", "max"]),
                *values[[row.lowest_without, row.highest_without]],
            ]
        )


def test_without_the_only_expert_who_passes_there_are_no_results():
    panel = with_bin_counts((1, 5, 5, 1), (6, 0, 0, 6))
    scores = elicit.robustness(panel, 0, 1, ["global"], alpha=0.05).scores.set_index("removed")
    assert scores.loc["A", SCORES].isna().all()
    assert scores.loc["B", SCORES].notna().all()


def test_targets_that_one_expert_alone_answered_are_counted_as_lost():
    panel = random_panel(0)
    answers = panel.answers.copy()
    answers[1:, -2:] = np.nan
    panel = elicit.Panel(panel.experts, panel.items, panel.levels, answers)
    assert elicit.robustness(panel, 0, 1, ["equal"]).scores["items_lost"].tolist() == [2, 0, 0, 0]


def test_one_seed_item_and_one_expert_always_stay():
    found = elicit.robustness(random_panel(0, experts=2, seeds=3), 99, 99, ["global"])
    assert len(found.scores) == 6 + 2
    assert elicit.robustness(random_panel(0, experts=1, seeds=1)).scores.empty


def test_progress_runs_up_to_the_total():
    calls = []
    elicit.robustness(random_panel(0), progress=lambda *call: calls.append(call))
    assert calls == sorted(calls)
    assert calls[-1] == (10, 10)


def test_too_many_subsets_are_refused_with_the_most_that_is_possible():
    panel = random_panel(0, experts=40, seeds=60)
    with pytest.raises(PanelError, match=r"up to 30 of 60 items.*at most 3\."):
        elicit.robustness(panel, items=30)
    with pytest.raises(PanelError, match=r"up to 4 of 40 experts.*at most 3\."):
        elicit.robustness(panel, experts=4)


@pytest.mark.parametrize("call", [{"items": -1}, {"experts": 1.5}, {"makers": []}])
def test_a_wrong_call_is_refused(call):
    with pytest.raises(PanelError):
        elicit.robustness(random_panel(0), **call)
