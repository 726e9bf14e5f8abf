"""The public figures, each from a small result, draw that result's numbers."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import elicit
import markov
from dbn import network, npbn, physical
from lifecurve import plots
from markov.fitting import fit
from tests.inspections import SEQUENTIAL, simulate


@pytest.fixture(autouse=True)
def _no_windows():
    plt.switch_backend("agg")
    yield
    plt.close("all")


def line(ax, name):
    return next(each.get_ydata() for each in ax.lines if each.get_label() == name)


def test_a_decision_maker():
    panel = elicit.Panel(
        ["A", "B"], [elicit.Item("x")], [0.1, 0.5, 0.9], [[[1, 2, 3]], [[3, 4, 5]]]
    )
    maker = elicit.decision_maker(panel, "equal")
    medians = plots.range_graph(maker, "x").collections[-1].get_offsets()[:, 0]
    np.testing.assert_allclose(medians, [2, 4, 3])
    curve = plots.pooled_distribution(maker, "x").lines[0]
    assert np.interp(3, *curve.get_data()) == pytest.approx(0.5)


def test_a_lifetime_curve():
    road = network.Network.of(pd.DataFrame({"asset": ["a", "b"], "class": "steel"}), horizon=5)
    chain = markov.Chain.from_mean_times([4], ["good", "poor"])
    found = network.forecast(network.CovariateDBN(road, {"steel": chain}))
    alone, panel = plots.lifetime_curve(found, "a"), plt.subplots()[1]
    assert plots.lifetime_curve(found, "b", "good", panel) is panel
    np.testing.assert_allclose(line(alone, "Chance"), 1 - 0.75 ** np.arange(6))
    np.testing.assert_allclose(line(panel, "Chance"), 0.75 ** np.arange(6))
    assert alone.get_legend()
    assert not panel.get_legend()
    with pytest.raises(markov.ModelError, match="Which asset"):
        plots.lifetime_curve(found)


def test_a_fit_of_one_class():
    found = fit(simulate(SEQUENTIAL, 60, np.random.default_rng(0)), states=[0, 1, 2, 3])
    drawn = plots.rates(found).collections[1].get_offsets()[:, 0]
    np.testing.assert_allclose(drawn, found.rates["rate"])
    assert plots.ageing(found, years=30).get_xlim() == (0, 30)
    assert len(plots.prevalence(found).lines[0].get_xdata()) == found.prevalence["years"].nunique()
    with pytest.raises(markov.ModelError, match="no class 'steel'"):
        plots.prevalence(found, "steel")


def test_a_process():
    wear = {"initial": 0, "drift": 1, "volatility": 2}
    found = npbn.forecast(npbn.Degradation("brownian", wear | {"threshold": 9}), [0, 10])
    np.testing.assert_allclose(line(plots.fan_chart(found), "Median"), [0, 10], atol=1e-9)
    reached = stats.invgauss(4 / 9, scale=81 / 4).cdf([0, 10])
    np.testing.assert_allclose(line(plots.threshold_curves(found, "new"), "new"), reached)
    with pytest.raises(markov.ModelError, match="Did you mean 'new'"):
        plots.fan_chart(found, "New")
    with pytest.raises(markov.ModelError, match="no threshold"):
        plots.threshold_curves(npbn.forecast(npbn.Degradation("brownian", wear), [0, 10]))


@pytest.mark.slow
def test_an_assessment_shows_its_own_measurements():
    model = physical.Model(lambda depth, rate: depth + rate, 0, 9, {"rate": stats.norm(1, 0.2)})
    found = physical.assess(model, 8, [physical.Size(4, 4.5, sd=0.5)])
    assert plots.damage(found).collections[-1].get_offsets().tolist() == [[4, 4.5]]
    prior = line(plots.reliability(found, target=3), "Without findings")
    assert np.asarray(prior)[-1] == pytest.approx((9 - 8) / 1.6, abs=0.02)
