import numpy as np
import pytest
from scipy import stats

from markov import Transition, UncertainChain
from markov.analysis.consistency import agreement

LOAD = {"load": ["heavy", "light"]}
HEAVY, LIGHT = {"load": "heavy"}, {"load": "light"}


def compared(*rows, states=("a", "b"), **options):
    draws = np.tile((np.arange(2000)[:, None] + 0.5) / 2000, len(rows))
    return agreement(UncertainChain(states, rows, **options), draws)


def test_a_proportion_is_held_against_the_mean_time():
    counted = Transition("a", "b", 60_000, "proportion", out_of=100_000, over=5)
    used, spare = compared(Transition("a", "b", 10), counted).itertuples()
    assert (used.overruled_by, spare.overruled_by) == ("", "mean_time")
    assert used.ratio == pytest.approx(1)
    assert spare.achieved == pytest.approx(100_000 * (1 - 0.9**5))
    assert spare.asked_time == pytest.approx(1 / (1 - 0.4**0.2))
    assert spare.achieved_time == pytest.approx(10)
    assert spare.p_value == 0


def test_an_overall_time_is_held_against_the_average_of_the_levels():
    rows = [Transition("a", "b", t, given=g) for t, g in [(10, {}), (4, HEAVY), (16, LIGHT)]]
    overall = compared(*rows, covariates=LOAD, shares=[0.2, 0.8]).iloc[0]
    assert overall["overruled_by"] == "levels"
    assert (overall["achieved"], overall["p_value"]) == pytest.approx((10, 1))


def test_the_p_value_is_that_of_the_difference_of_two_normals():
    overall, level = stats.lognorm(0.3, scale=20), stats.lognorm(0.4, scale=10)
    rows = Transition("a", "b", overall), Transition("a", "b", level, given=HEAVY)
    found = compared(*rows, covariates={"load": ["heavy"]})
    assert found["p_value"][0] == pytest.approx(2 * stats.norm.sf(np.log(2) / 0.5), abs=1e-3)


def test_an_overall_value_that_the_levels_cannot_average_to_shows_its_misfit():
    rows = Transition("a", "b", 50), Transition("a", "b", 5, given=HEAVY)
    found = compared(*rows, covariates=LOAD, shares=[0.5, 0.5])
    assert found["achieved"].tolist() == pytest.approx([10, 5])


def test_contradictory_passage_times_show_what_is_achieved():
    rows = [Transition(*move, time) for move, time in [("ab", 9), ("ac", 4), ("bc", 5)]]
    found = compared(*rows, states=list("abc"))
    assert found["ratio"].tolist() == pytest.approx([2 / 3, 1.5, 1])


def test_a_move_that_never_happens_is_achieved():
    assert compared(Transition("a", "b", 0, "proportion"))["ratio"].tolist() == [1]
