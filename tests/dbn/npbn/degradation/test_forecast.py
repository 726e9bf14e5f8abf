import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, linalg, special, stats

from dbn import npbn
from dbn.npbn import Degradation, forecast
from dbn.npbn.degradation.model import PARAMETERS
from markov.common.errors import ModelError, ModelWarning

Z = stats.norm.ppf([0.05, 0.5, 0.95])
YEARS = np.arange(0.0, 21)
WEAR = {"initial": 1, "drift": 0.5, "volatility": 0.8, "threshold": 7}
FAN = ["5%", "50%", "95%"]


def measured(*rows):
    return pd.DataFrame([("A", *row)[-3:] for row in rows], columns=["asset", "year", "value"])


def paths(kind, parameters, *rows, years=YEARS, **options):
    return forecast(Degradation(kind, parameters), years, measured(*rows), **options).paths


def inverse_gaussian(distance, drift, volatility):
    shape = (distance / volatility) ** 2
    return stats.invgauss(distance / drift / shape, scale=shape)


@pytest.mark.parametrize("side", [1, -1])
def test_first_passage_gives_the_inverse_gaussian(side):
    model = Degradation("brownian", WEAR | {"drift": 0.5 * side, "threshold": 1 + 6 * side})
    found, life = forecast(model, np.arange(0, 40, 0.1)), inverse_gaussian(6, 0.5, 0.8)
    np.testing.assert_allclose(found.paths.exceeded, life.cdf(found.paths.year), atol=1e-12)
    np.testing.assert_allclose(found.lifetimes[FAN].iloc[0], life.ppf([0.05, 0.5, 0.95]), atol=0.01)
    assert found.draws == 1


def test_a_drift_away_from_the_threshold_leaves_a_chance_of_never_reaching_it():
    found = paths("brownian", WEAR | {"drift": -0.05}, years=[0, 1e6])
    assert found.exceeded[1] == pytest.approx(np.exp(-2 * 0.05 * 6 / 0.64))


def test_without_volatility_the_threshold_is_reached_on_time():
    found = paths("brownian", WEAR | {"volatility": 0})
    assert found.exceeded.tolist() == (YEARS >= 12).tolist()
    found = paths("brownian", WEAR | {"volatility": 0, "drift": stats.uniform(0.2, 0.6)})
    np.testing.assert_allclose(
        found.exceeded[1:], stats.uniform(0.2, 0.6).sf(6 / YEARS[1:]), atol=1e-3
    )
    np.testing.assert_allclose(found["95%"], 1 + 0.77 * YEARS, rtol=1e-3)


def test_geometric_brownian_motion():
    found = paths("geometric_brownian", WEAR | {"drift": 0.15, "volatility": 0.2})
    np.testing.assert_allclose(found["mean"], np.exp(0.15 * YEARS))
    np.testing.assert_allclose(found["95%"], np.exp(0.13 * YEARS + Z[2] * 0.2 * np.sqrt(YEARS)))
    life = inverse_gaussian(np.log(7), 0.13, 0.2)
    np.testing.assert_allclose(found.exceeded, life.cdf(YEARS), atol=1e-12)


def test_an_exact_measurement_gives_a_bridge_and_then_a_fresh_start():
    found = paths("brownian", WEAR, (10, 6.5))
    bridge = npbn.brownian(YEARS, 0.5, 0.8, 1).condition({10: 6.5}).quantiles()
    np.testing.assert_allclose(found[FAN], bridge)
    touched = np.exp(-2 * 6 * 0.5 / 6.4)
    later = inverse_gaussian(0.5, 0.5, 0.8).cdf(YEARS[10:] - 10)
    np.testing.assert_allclose(found.exceeded[10:], touched + (1 - touched) * later)
    # In year 7: over the bridge's value then, the chance of no touch on the way there.
    value = stats.norm(1 + 0.7 * 5.5, 0.8 * np.sqrt(2.1))
    missed = integrate.quad(lambda x: value.pdf(x) * -np.expm1(-12 * (7 - x) / 4.48), -9, 7)[0]
    assert found.exceeded[7] == pytest.approx(1 - missed)


def test_a_measurement_at_the_threshold_settles_it():
    found = paths("brownian", WEAR | {"drift_sd": 0.1}, (10, 7), (15, 5))
    assert found.exceeded[9] < 1
    assert (found.exceeded[10:] == 1).all()


def dense(mean, covariance, at, values, noise):
    slopes = np.linalg.solve(
        covariance[np.ix_(at, at)] + noise**2 * np.eye(len(at)), covariance[at]
    )
    return mean + (values - mean[at]) @ slopes, covariance - slopes.T @ covariance[at]


def simulated_passage(mean, covariance, threshold, variance):
    """From dense draws on a fine grid, the threshold lowered for the time between points."""
    draws = np.random.default_rng(0).multivariate_normal(mean, covariance, 20_000, method="eigh")
    return (np.maximum.accumulate(draws, axis=1) >= threshold - 0.5826 * variance**0.5).mean(axis=0)


@pytest.mark.parametrize("kind", ["brownian", "ornstein_uhlenbeck"])
@pytest.mark.slow
def test_noisy_measurements_off_the_grid_against_dense_conditioning(kind):
    t = np.arange(201) / 10
    earlier, apart = np.minimum.outer(t, t), np.abs(np.subtract.outer(t, t))
    parameters = {"initial": 1, "initial_sd": 0.5, "volatility": 0.8, "noise": 0.6, "threshold": 6}
    if kind == "brownian":
        parameters |= {"drift": 0.3, "drift_sd": 0.2}
        mean, covariance = 1 + 0.3 * t, 0.25 + 0.64 * earlier + 0.04 * np.outer(t, t)
    else:
        parameters |= {"mean": 5, "reversion": 0.4}
        mean, decay = 5 - 4 * np.exp(-0.4 * t), np.exp(-0.4 * np.add.outer(t, t))
        covariance = 0.8 * (np.exp(-0.4 * apart) - decay) + 0.25 * decay
    at, values = [0, 35, 80, 80, 123], np.array([1.4, 3, 5.5, 4.6, 5])
    found = paths(kind, parameters, *zip(t[at], values, strict=True))
    mean, covariance = dense(mean, covariance, at, values, 0.6)
    expected = mean[:, None] + np.sqrt(np.diag(covariance))[:, None] * Z
    np.testing.assert_allclose(found[FAN], expected[::10])
    simulated = simulated_passage(mean, covariance, 6, 0.064)[::10]
    np.testing.assert_allclose(found.exceeded, simulated, atol=0.015)


def test_ornstein_uhlenbeck_reaches_its_mean_as_the_closed_form_says():
    parameters = {"initial": 0, "mean": 4, "threshold": 4, "reversion": 0.3, "volatility": 1}
    expected = special.erfc(4 / np.sqrt(2 * np.expm1(0.6 * YEARS[1:]) / 0.6))
    found = paths("ornstein_uhlenbeck", parameters)
    np.testing.assert_allclose(found.exceeded[1:], expected, atol=0.004)


def test_ornstein_uhlenbeck_passage_solves_the_backward_equation():
    x = np.linspace(-6, 2, 321)[:-1]
    spread, pull = 0.5 / 0.025**2, -0.5 * x / 0.05
    generator = (
        np.diag(spread + pull[:-1], 1) + np.diag(spread - pull[1:], -1) - 2 * spread * np.eye(320)
    )
    generator[0, 0] += spread - pull[0]
    year = linalg.expm(generator)
    expected = [1 - np.linalg.matrix_power(year, t)[240].sum() for t in (2, 10, 20)]
    parameters = {"initial": 0, "mean": 0, "threshold": 2, "reversion": 0.5, "volatility": 1}
    found = paths("ornstein_uhlenbeck", parameters).exceeded[[2, 10, 20]]
    np.testing.assert_allclose(found, expected, atol=0.006)


def test_an_autoregression_is_the_dynamic_network():
    parameters = {"lag_1": 0.9, "lag_2": -0.5, "lag_3": 0.3, "mean": 3, "volatility": 2}
    found = paths("autoregressive", parameters | {"threshold": 8}, (4, 6), (5, 2), (11, 7))
    given = npbn.autoregressive(YEARS, [0.9, -0.5, 0.3], 3, 2).condition({4: 6, 5: 2, 11: 7})
    np.testing.assert_allclose(found[FAN], given.quantiles(), atol=1e-7)
    draws = given.sample(40_000, np.random.default_rng(0))
    np.testing.assert_allclose(found.exceeded, (draws.cummax(axis=1) >= 8).mean(), atol=0.012)


def test_an_autoregression_from_an_initial_value_may_be_a_random_walk():
    with pytest.warns(ModelWarning, match="1 times went to the nearest"):
        walk = paths("autoregressive", WEAR | {"lag_1": 1}, (9.8, 4), built={"A": -3})
    np.testing.assert_allclose(walk[FAN], paths("brownian", WEAR, (10, 4), built={"A": -3})[FAN])


def test_where_assets_start():
    built = {"old": -10, "late": 5, "future": 30, "plain": None}
    with pytest.warns(ModelWarning, match="start from their first measurement.*'A', 'B'"):
        found = paths("brownian", WEAR, (-4, 3), ("B", 0, 2), built=built)
    first = found.groupby("asset", sort=False).first()
    assert first.year.to_dict() == {"old": 0, "late": 5, "plain": 0, "A": 0, "B": 0}
    assert first["mean"].tolist() == pytest.approx([6, 1, 1, 5, 2])
    assert first.exceeded["old"] == pytest.approx(inverse_gaussian(6, 0.5, 0.8).cdf(10))


def test_without_an_initial_value_the_first_measurements_set_the_direction():
    thinning = {"drift": -0.5, "volatility": 0.8, "threshold": 4}
    with pytest.warns(ModelWarning, match="taken to be falling.*'C'"):
        found = paths("brownian", thinning, (5, 10), ("B", 0, 9), ("C", 0, 3))
    expected = inverse_gaussian(6, 0.5, 0.8).cdf(YEARS[:-5])
    np.testing.assert_allclose(found.exceeded[found.asset == "A"], expected, atol=1e-12)


def test_a_measurement_after_the_last_year_still_counts():
    assert paths("brownian", WEAR, (40, 9))["mean"].iloc[-1] == pytest.approx(5)


@pytest.mark.parametrize(
    ("kind", "changes", "rows", "words"),
    [
        ("brownien", {}, [], "Did you mean 'brownian'"),
        ("brownian", {"reversion": 1}, [], "has no 'reversion'"),
        ("brownian", {"volatility": -1}, [], "0 or more"),
        ("brownian", {"drift": None}, [], "needs 'drift'"),
        ("brownian", {"drift": np.inf}, [], "finite"),
        ("brownian", {"threshold": "fit"}, [], "cannot be 'fit'"),
        ("brownian", {"initial": None}, [], "to start from"),
        ("brownian", {"drift": "fit"}, [(1, 2)], "at least 4 measurements"),
        ("brownian", {"drift": "fit"}, [(t, 1) for t in range(9)], "change over time"),
        ("brownian", {"volatility": 0}, [(1, 2)], "no chance"),
        ("brownian", {}, [(1, 2), (1, 3)], "differs from another"),
        ("brownian", {}, [(1, np.nan)], "not a number"),
        ("geometric_brownian", {"initial": 0}, [], "above 0"),
        ("geometric_brownian", {}, [(1, 0)], "not above 0"),
        ("geometric_brownian", {"drift": 100}, [], "no finite size"),
        ("autoregressive", {"lag_1": 1, "initial": None}, [], "no stationary state"),
    ],
)
def test_wrong_input(kind, changes, rows, words):
    parameters = {name: value for name, value in (WEAR | changes).items() if value is not None}
    with pytest.raises(ModelError, match=words):
        paths(kind, parameters, *rows)


@settings(max_examples=20)
@pytest.mark.filterwarnings("ignore:The measurement of")
@given(st.sampled_from(list(PARAMETERS)), st.integers(0, 10**6))
@pytest.mark.slow
def test_a_barely_uncertain_parameter_gives_the_result_of_the_number(kind, seed):
    rng = np.random.default_rng(seed)
    known = WEAR | {"volatility": 0.3, "drift": 0.1, "mean": 3, "reversion": 0.2, "lag_1": 0.6}
    known |= {"lag_3": 0.2, "noise": 0.2, "drift_sd": 0.05, "initial_sd": 0.1, "threshold": 2.5}
    absent = rng.choice(["initial", "noise", "drift_sd", "initial_sd", "lag_3", "threshold"], 2)
    absent = {*absent, *["initial_sd"] * ("initial" in absent)}
    known = {name: x for name, x in known.items() if name in set(PARAMETERS[kind]) - absent}
    name = rng.choice(list(known))
    rows = [(1, 1.2), (3, 1.9), ("B", 2, 1.5)][: rng.integers("initial" in absent, 4)]
    options = {"years": YEARS[:6], "draws": 512}
    expected = paths(kind, known, *rows, **options)
    blurred = known | {name: stats.norm(known[name], 1e-7)}
    found = paths(kind, blurred, *rows, **options)
    np.testing.assert_allclose(found[["mean", *FAN]], expected[["mean", *FAN]], atol=1e-4)
    np.testing.assert_allclose(found.exceeded, expected.exceeded, atol=0.08)


def test_build_years_go_by_asset():
    found = paths("brownian", WEAR, built=pd.Series({"old": -10}))
    assert found["mean"].iloc[0] == pytest.approx(6)
    with pytest.raises(ModelError, match="not by asset"):
        paths("brownian", WEAR, built=0)
    with pytest.warns(ModelWarning, match="'1' and 1 count as two assets"):
        paths("brownian", WEAR, (1, 4, 3), built={"1": -10})


def test_a_lifetime_in_the_past_is_not_moved_up_to_the_first_year():
    model = Degradation("brownian", WEAR)
    lifetimes = forecast(model, range(2030, 2061), built={"old": 2010, "young": 2028}).lifetimes
    ages = inverse_gaussian(6, 0.5, 0.8).ppf([0.05, 0.5, 0.95])
    np.testing.assert_allclose(lifetimes[FAN], [2010 + ages, 2028 + ages], atol=0.1)


@pytest.mark.parametrize(
    ("kind", "parameters"),
    [
        ("brownian", {"drift": stats.norm(0.5, 0.1), "noise": 0.3}),
        ("geometric_brownian", {"drift": 0.2, "volatility": 0.2}),
        ("ornstein_uhlenbeck", {"mean": 9, "reversion": 0.1}),
        ("autoregressive", {"lag_1": 0.9, "mean": 9}),
    ],
)
def test_lifetimes_do_not_depend_on_the_first_year(kind, parameters):
    shared = {name: WEAR[name] for name in ("initial", "volatility", "threshold")}
    model, seen = Degradation(kind, shared | parameters), measured((4, 3.0), (22, 9.0))
    whole, late = (
        forecast(model, range(start, 31), seen, {"A": 0}, draws=4096).lifetimes[FAN]
        for start in (0, 18)
    )
    assert whole["50%"][0] < 18
    np.testing.assert_allclose(late, whole, atol=0.3)
