"""What happens between two steps or within one, and input as a Python user would give it."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from dbn.network import Covariate, CovariateDBN, Network, forecast
from markov import Chain, ModelError, ModelWarning, Transition, UncertainChain
from markov.chain_family import ChainFamily
from markov.common.years import decimal_years
from markov.fitting import fit

STATES = ["good", "fair", "poor"]
CYCLE = np.array([[0, 0.1, 0], [0, 0, 0.2], [2, 0, 0]])
MISREAD = pd.DataFrame([[0.8, 0.2, 0], [0.15, 0.7, 0.15], [0, 0.3, 0.7]], STATES, STATES)
LOADS = {"load": ("light", "heavy")}


def table(*rows, variable="condition"):
    return pd.DataFrame(rows, columns=["asset", "year", "value"]).assign(variable=variable)


def one_asset(built=None, covariates=(), **timeline):
    assets = pd.DataFrame({"asset": ["a"], "class": "c", "built": built})
    return Network.of(assets, covariates, **timeline)


@pytest.mark.parametrize("step", [2, 1, 0.25])
def test_a_visit_to_the_worst_state_between_two_steps_ends_the_lifetime(step):
    chain = Chain.from_rates(CYCLE, STATES, step)
    lifetime = forecast(CovariateDBN(one_asset(horizon=30, step=step), {"c": chain})).lifetimes
    assert lifetime["mean"][0] == pytest.approx(15, abs=1e-3)
    # The sum of two exponential times at the rates 0.1 and 0.2 has the cdf (1 - exp(-t / 10))^2.
    exact = -10 * np.log1p(-np.sqrt([0.05, 0.5, 0.95]))
    assert lifetime.loc[0, ["5%", "50%", "95%"]].tolist() == [*np.ceil(exact / step) * step]
    assert_allclose(chain.passage_time().ppf([0.05, 0.5, 0.95]), exact)


@pytest.mark.parametrize("method", ["exact", "approximate"])
def test_such_a_visit_may_lie_between_the_inspections_of_linked_assets(method):
    moves = [
        Transition(STATES[i], STATES[j], CYCLE[i, j], "rate", {"load": level})
        for i, j in np.argwhere(CYCLE)
        for level in LOADS["load"]
    ]
    chain = UncertainChain(STATES, moves, clock="continuous", covariates=LOADS)
    assets = pd.DataFrame({"asset": ["a", "b"], "class": "c", "built": 0, "upstream": ["", "a"]})
    lines = [Covariate("load", {"light": 0.5, "heavy": 0.5})]
    lines += [Covariate("load", {level: 1}, {"upstream.load": level}) for level in LOADS["load"]]
    network = Network.of(assets, lines, start=20, horizon=5)
    model = CovariateDBN(network, {"c": chain}, table(("b", 20, "good")))
    years = np.arange(20)
    back = Chain.from_rates(CYCLE, STATES).state_probabilities
    good, fair = np.exp(-years / 10), np.exp(-years / 10) - np.exp(-years / 5)
    onward = [back(20 - years, state)["good"].to_numpy() for state in STATES[:2]]
    waiting = (good * onward[0] + fair * onward[1]) / back(20)["good"].item()
    median = forecast(model, method=method).lifetimes["50%"][1]
    assert median == np.argmax(waiting <= 0.5) > 0


def test_all_records_of_an_assets_first_step_count_in_any_order():
    assets = pd.DataFrame({"asset": [*"ABCD"], "class": "c"})
    rows = [("A", 2020, "fair"), ("A", 2020, "poor"), ("B", 2020, "poor"), ("B", 2020, "fair")]
    rows += [("C", 2020, "fair"), ("D", 2019.8, "fair"), ("D", 2020.3, "poor")]
    chains = {"c": Chain.from_mean_times([20, 10], STATES)}
    with pytest.warns(ModelWarning, match="between two steps"):
        model = CovariateDBN(Network.of(assets, start=2020), chains, table(*rows), MISREAD)
    lifetimes = forecast(model).lifetimes.drop(columns="asset")
    assert_allclose(lifetimes["worst_at_start"], [2 / 3, 2 / 3, 0.25, 2 / 3])
    assert lifetimes.iloc[0].tolist() == lifetimes.iloc[1].tolist()
    assert lifetimes["or_earlier"].tolist() == [True, True, False, True]


def test_a_lifetime_counts_from_the_date_of_a_record():
    rates = np.array([[0, 0.11365, 0.01721], [0.057859, 0, 0.17003], [0.42241, 0, 0]])
    generator = rates - np.diag(rates.sum(axis=1))
    chains, seen = {"c": Chain.from_rates(rates, STATES)}, table(("a", 2016.6776, "good"))
    model = CovariateDBN(one_asset(start=2021), chains, seen, fitted_until=2021)
    lifetimes = forecast(model).lifetimes
    expected = 2016.6776 + np.linalg.solve(-generator[:2, :2], [1, 1])[0]
    assert lifetimes["mean"][0] == pytest.approx(expected, abs=0.03)


def test_records_that_a_fit_leaves_out_are_left_out_of_its_forecast():
    rows = [(a, 2010, "good") for a in range(20)]
    rows += [(a, 2015, "good" if a < 12 else "poor") for a in range(20)] + [(0, 2015, "poor")]
    records = table(*rows)
    with warnings.catch_warnings(action="ignore"):
        fitted = fit(records.rename(columns={"value": "state"}), ["good", "poor"])
    network = Network.of(pd.DataFrame({"asset": range(20), "class": "c"}), start=2015)
    with pytest.raises(ModelError, match="contradict each other"):
        CovariateDBN(network, {"c": fitted.chain()}, records)
    with pytest.warns(ModelWarning, match="2 inspections contradict"):
        model = CovariateDBN(network, {"c": fitted.chain()}, records, fitted_until=2015)
    assert forecast(model).beliefs.loc["0", "poor"] == pytest.approx(8 / 19, abs=1e-5)


def test_dates_count_in_days_of_their_own_year_and_place():
    dates = pd.Series(pd.to_datetime(["2020-07-02 00:00", "1969-07-02 12:00", None]))
    for column in dates, dates.dt.tz_localize("Asia/Tokyo"), dates.astype(object):
        assert_allclose(decimal_years(column), [2020.5, 1969.5, np.nan], rtol=0, atol=1e-12)


@pytest.mark.parametrize("step", [1, 0.5, 0.25])
@pytest.mark.parametrize("is_observed", [True, False])
def test_what_holds_in_a_year_holds_in_all_its_steps(step, is_observed):
    times = {"light": 100, "heavy": 2}
    moves = [Transition("good", "poor", time, given={"load": at}) for at, time in times.items()]
    chain = UncertainChain(["good", "poor"], moves, step, "continuous", LOADS)
    lines, seen = [Covariate("load", {"light": 0.99, "heavy": 0.01})], None
    if is_observed:
        seen = table(("a", 2022, "heavy"), variable="load")
    else:
        lines.append(Covariate("load", {"light": 0, "heavy": 1}, {}, "", 2022, 2022))
    network = one_asset(None, lines, start=2020, horizon=5, step=step)
    poor = forecast(CovariateDBN(network, {"c": chain}, seen)).expected_counts["poor"]
    usual = (0.99 * np.exp(-step / 100) + 0.01 * np.exp(-step / 2)) ** (1 / step)
    staying = np.cumprod([usual, np.exp(-0.5), usual])
    assert_allclose(poor[[2021, 2022, 2023]], 1 - staying)


def test_labels_numbers_and_dates_are_read_as_a_user_means_them():
    chain = Chain.from_mean_times([10, 5], STATES, clock="continuous")
    assets = pd.DataFrame({"asset": [1], "class": 7, "built": pd.to_datetime(["2000-01-01"])})
    network = Network.of(assets, start=pd.Timestamp("2020-01-01"), horizon=5)
    seen = table((1.0, pd.Timestamp("2020-01-01"), "fair"))
    as_crosstab = MISREAD.sort_index().sort_index(axis=1)
    result = forecast(CovariateDBN(network, {7: chain}, seen, as_crosstab), assets=[1])
    weights = chain.state_probabilities(20).to_numpy()[0] * MISREAD["fair"]
    assert_allclose(result.beliefs.loc["1"], weights / weights.sum())
    assert result.assets.tolist() == ["1"]


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
def test_scipys_new_distributions_serve_as_its_old_ones():
    def lifetimes(time):
        chain = UncertainChain(["good", "poor"], [Transition("good", "poor", time)])
        return forecast(CovariateDBN(one_asset(), {"c": chain}), draws=64).lifetimes

    pd.testing.assert_frame_equal(
        lifetimes(stats.Normal(mu=30, sigma=3)), lifetimes(stats.norm(30, 3))
    )


def test_a_python_user_is_warned_when_the_records_contradict_the_experts():
    chain = UncertainChain(
        ["good", "poor"], [Transition("good", "poor", stats.lognorm(0.2, scale=50))]
    )
    network = Network.of(pd.DataFrame({"asset": range(200), "class": "c", "built": -5}))
    model = CovariateDBN(network, {"c": chain}, table(*[(a, 0, "poor") for a in range(200)]))
    with pytest.warns(ModelWarning, match="conflict with an estimate.*very end of its range"):
        forecast(model, draws=64)


def test_an_error_keeps_its_faults_when_it_is_pickled():
    with pytest.raises(ModelError) as raised:
        CovariateDBN(one_asset(), {"c": Chain.from_mean_times([9])}, table(("b", 0, "1")))
    copy = pickle.loads(pickle.dumps(raised.value))
    assert (str(copy), copy.faults) == (str(raised.value), raised.value.faults)


def test_chains_show_their_values_in_a_notebook_as_text():
    move = Transition("<b>", "poor", stats.uniform(10, 20))
    uncertain = UncertainChain(["<b>", "poor"], [move])
    for chain, value in (
        (uncertain, 29),
        (ChainFamily(uncertain), 29),
        (uncertain.at_median()[0], 0.05),
    ):
        assert f"<td>{value}</td>" in chain._repr_html_()
        assert "<b>" not in chain._repr_html_()


def test_a_forecast_shows_its_main_tables_in_a_notebook():
    page = forecast(CovariateDBN(one_asset(), {"c": Chain.from_mean_times([9])}))._repr_html_()
    assert "if nothing is repaired" in page
    assert page.count("<table") == 2
