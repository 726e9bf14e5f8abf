import warnings

import numpy as np
import pytest

from dbn.network import forecast
from dbn.network.sampling import propagation_error
from dbn.network.sampling.propagation_error import UNKNOWN, describe_error
from markov import ModelWarning
from tests.storms import by_number_of_storms, line, random_storms, stormy

pytestmark = pytest.mark.filterwarnings("ignore:Inspections tie linked assets")


def true_and_stated(model, **options):
    exact = forecast(model, method="exact", **options)
    rough = forecast(model, method="approximate", **options)
    gaps = rough.curves["probability"] - exact.curves["probability"]
    return gaps.abs().max(), rough.accuracy.propagation_error


@pytest.fixture
def by_sampling(monkeypatch):
    monkeypatch.setattr(propagation_error, "JOINT_WORK", 0)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow
def test_where_the_joint_is_cheap_the_stated_error_is_the_true_one(seed):
    true, stated = true_and_stated(random_storms(seed))
    assert true <= stated <= true + 2e-6


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 5, 8])
def test_draws_cover_the_true_error_without_overstating_it_much(seed, by_sampling):
    true, stated = true_and_stated(random_storms(seed))
    assert 0.01 < true <= stated <= 1.5 * true


@pytest.mark.parametrize("seed", range(3))
def test_what_is_learnt_wrongly_about_the_class_counts_too(seed):
    true, stated = true_and_stated(random_storms(seed, count=5, spread=0.8), draws=512)
    assert true <= stated <= 3 * true + 0.01


@pytest.mark.parametrize("joint_work", [propagation_error.JOINT_WORK, 0])
def test_the_error_of_an_asset_far_from_the_inspections_is_covered(joint_work, monkeypatch):
    monkeypatch.setattr(propagation_error, "JOINT_WORK", joint_work)
    assets = line(10, [-17, -16, -9, -11, -10, -14, -16, -18, -12, -14])
    assets["upstream"] = [None, "a0", "a1", "a1", "a2", "a3", "a5", "a6", "a5", "a6"]
    records = [("a0", -9, "s0"), ("a5", -8, "s1"), ("a2", -7, "s0"), ("a8", -2, "s1")]
    model = stormy(assets, records, years=[(60, 1.5)], storm=0.1, link=0.98)
    exact = forecast(model, method="exact", assets=["a9"]).curves["probability"][1]
    assert exact == pytest.approx(0.8258, abs=5e-5)
    with pytest.warns(ModelWarning, match="may be off by up to 0.0[56]"):
        rough = forecast(model, method="approximate", assets=["a9"])
    assert 0.04 < exact - rough.curves["probability"][1] <= rough.accuracy.propagation_error


def test_a_notable_error_gets_a_warning_and_a_small_one_none():
    with pytest.warns(ModelWarning, match="off by up to 0.03"):
        forecast(random_storms(0), method="approximate")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        forecast(random_storms(4), method="approximate")


def test_a_tree_too_large_for_the_joint_is_checked_by_draws():
    model = stormy(line(60, -15), [("a0", 0, "s1")], years=[(200, 1.5)], horizon=0)
    weights, failed = by_number_of_storms(15)
    expected = weights * failed @ failed / (weights @ failed)
    result = forecast(model, assets=["a59"])
    true = abs(result.curves["probability"].iloc[-1] - expected)
    assert 0.01 < true <= result.accuracy.propagation_error <= 1.5 * true


@pytest.mark.slow
def test_no_figure_is_given_where_the_examined_part_cannot_stand_for_the_whole(monkeypatch):
    monkeypatch.setattr(propagation_error, "MOST_EXAMINED", 100)
    records = [(f"a{at}", 0, f"s{at % 2}") for at in range(0, 90, 3)]
    with pytest.warns(ModelWarning, match="No honest figure"):
        result = forecast(stormy(line(90, -15), records, years=[(200, 1.5)]))
    assert result.accuracy.propagation_error == UNKNOWN


@pytest.mark.slow
def test_the_worst_spot_of_a_large_network_is_found(monkeypatch):
    monkeypatch.setattr(propagation_error, "MOST_EXAMINED", 300)
    assets = line(300, -15)
    assets["upstream"][::5] = [None] * 60
    records = [(f"a{at}", 0, "s0") for at in range(0, 300, 5) if at != 135] + [("a135", 0, "s1")]
    model = stormy(assets, records, years=[(200, 1.5)], horizon=0)
    weights, failed = by_number_of_storms(15)
    result = forecast(model, method="approximate", assets=["a137"])
    true = abs(result.curves["probability"].iloc[-1] - np.average(failed, weights=weights * failed))
    assert 0.01 < true <= result.accuracy.propagation_error <= 4 * true


def test_an_error_is_rounded_up_when_it_is_put_in_words():
    assert describe_error(0.0141).endswith("up to 0.02.")
