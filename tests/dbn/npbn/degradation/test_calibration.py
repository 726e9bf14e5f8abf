import numpy as np
import pandas as pd
import pytest
from scipy import stats

from dbn import npbn
from dbn.npbn import Degradation, forecast
from markov.common.errors import ModelWarning
from tests.published.npbn import crack_coverage

LEVELS = [0.05, 0.5, 0.95]
FAN = ["5%", "50%", "95%"]


def records(paths):
    return paths.rename_axis(index="asset", columns="year").stack().rename("value").reset_index()


@pytest.mark.parametrize(("assets", "years"), [(1, 10), (20, 100)])
def test_an_uncertain_drift_is_learned_for_the_whole_class(assets, years):
    process = npbn.brownian(np.arange(2, years + 1, 2), 0.7, 0.5)
    data = records(process.sample(assets, np.random.default_rng(0)))
    parameters = {"initial": 0, "drift": stats.norm(0.5, 0.2), "volatility": 0.5, "threshold": 12}
    found = forecast(Degradation("brownian", parameters), [0, 20], data, {"new": 0}, draws=1024)
    precision = 25 + assets * years * 4
    mean = (12.5 + data.value[data.year == years].sum() * 4) / precision
    drift = stats.norm(mean, precision**-0.5)
    learned = found.parameters.set_index("parameter").loc["drift", FAN].to_numpy(float)
    np.testing.assert_allclose(learned, drift.ppf(LEVELS), atol=0.03 * drift.std())
    new = found.paths.set_index(["asset", "year"]).loc[("new", 20)]
    value = stats.norm(20 * mean, np.sqrt(5 + 400 * drift.var()))
    np.testing.assert_allclose(new[FAN], value.ppf(LEVELS), atol=0.03)
    drifts = drift.ppf((np.arange(2000) + 0.5) / 2000)
    life = stats.invgauss(12 / drifts[drifts > 0] / 576, scale=576)
    assert new.exceeded == pytest.approx(life.cdf(20).sum() / 2000, abs=0.003)


def test_a_fit_predicts_by_students_t():
    path = npbn.brownian(np.arange(1.0, 13), 2, 1.5).sample(1, np.random.default_rng(3))
    steps = np.diff(path.iloc[0], prepend=0)
    model = Degradation("brownian", {"initial": 0, "drift": "fit", "volatility": "fit"})
    found = forecast(model, [0, 20], records(path)).paths.iloc[-1]
    scale = steps.std(ddof=1) * np.sqrt(8 + 64 / 12)
    expected = stats.t(11, steps.sum() + 8 * steps.mean(), scale).ppf(LEVELS)
    np.testing.assert_allclose(found[FAN].to_numpy(float), expected, atol=0.02 * scale)
    assert np.isnan(found.exceeded)


def simulated(kind, rng):
    times = np.arange(1.0, 16)
    if kind == "brownian":
        paths = npbn.brownian(times, 1, 0.3).sample(40, rng) + rng.normal(0, 0.2, (40, 1)) * times
        truth = {"drift": 1, "volatility": 0.3, "drift_sd": 0.2, "noise": 0.25}
        return paths + rng.normal(0, 0.25, paths.shape), truth, {"initial": 0}
    if kind == "geometric_brownian":
        paths = npbn.geometric_brownian(times, 0.1, 0.3).sample(40, rng)
        return paths, {"drift": 0.1, "volatility": 0.3}, {}
    if kind == "ornstein_uhlenbeck":
        paths = npbn.ornstein_uhlenbeck(times, 0.3, 50, 2).sample(40, rng)
        return paths, {"reversion": 0.3, "mean": 50, "volatility": 2}, {}
    paths = npbn.autoregressive(times, [1.1, -0.4], 50, 2).sample(40, rng).drop(columns=[4, 9])
    return paths, {"lag_1": 1.1, "lag_2": -0.4, "mean": 50, "volatility": 2}, {}


@pytest.mark.slow
@pytest.mark.parametrize(
    "kind", ["brownian", "geometric_brownian", "ornstein_uhlenbeck", "autoregressive"]
)
def test_a_fit_recovers_the_parameters(kind):
    paths, truth, fixed = simulated(kind, np.random.default_rng(0))
    model = Degradation(kind, dict.fromkeys(truth, "fit") | fixed)
    found = forecast(model, [0, 1], records(paths), draws=256).parameters.set_index("parameter")
    for name, value in truth.items():
        width = found.loc[name, "95%"] - found.loc[name, "5%"]
        assert abs(found.loc[name, "50%"] - value) < width < 0.6 * abs(value), name


def test_correlated_parameters():
    parameters = {"initial": stats.norm(0, 3), "drift": stats.norm(1, 0.2), "volatility": 1}
    names = ["drift", "initial"]
    correlation = pd.DataFrame([[1, -0.8], [-0.8, 1]], names, names)
    found = forecast(Degradation("brownian", parameters, correlation), [0, 10]).paths
    variances = np.array([[9], [9 + 4 + 10 - 2 * 0.8 * 3 * 2]])
    expected = stats.norm([[0], [10]], np.sqrt(variances)).ppf(LEVELS)
    np.testing.assert_allclose(found[FAN], expected, atol=0.02)


def test_conflicts_are_called_out():
    data = records(npbn.brownian([5, 10], 1, 0.3).sample(50, np.random.default_rng(0)))
    known = {"initial": 0, "drift": 1, "volatility": 0.3}
    with pytest.warns(ModelWarning, match="conflict with the drift"):
        forecast(Degradation("brownian", known | {"drift": stats.uniform(0.7, 0.2)}), [0], data)
    data.loc[7, "value"] *= 10
    with pytest.warns(ModelWarning, match="measurement of '3' in 10"):
        forecast(Degradation("brownian", known), [0], data)
    with pytest.warns(ModelWarning, match="15.87% of the distribution of the volatility"):
        forecast(Degradation("brownian", known | {"volatility": stats.norm(1, 1)}), [0, 1])


def test_cracks_fitted_early_are_scored_on_their_later_measurements(reference):
    """Cracks speed up faster than a geometric process can, which Paris' scale mends."""
    geometric = crack_coverage(reference, "geometric")
    paris = crack_coverage(reference, "paris")
    assert geometric.later == paris.later == 115
    assert 0.9 <= paris.inside / paris.later < 1 and max(paris.below, paris.above) <= 8
    assert paris.failures == pytest.approx(12, abs=3)
    assert geometric.above > 50 and geometric.below <= 2
