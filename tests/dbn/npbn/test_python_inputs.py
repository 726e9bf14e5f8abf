"""Labels, dates, numbers as names and SciPy's newer distributions give the plain input's result."""

import datetime

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from dbn import npbn
from markov.common.errors import ModelError

NEWER, FROZEN = stats.Normal(mu=1, sigma=0.2), stats.norm(1, 0.2)
TIMES = [2020, 2021, 2023]
DATES = pd.to_datetime(["2020-01-01", "2021-01-01", "2023-01-01"])


def test_newer_distributions_in_a_network():
    def summary(margin, chance):
        network = npbn.CopulaNetwork({"x": margin, "y": margin}, [npbn.Arc("x", "y", None, chance)])
        return network.condition({"x": 1.9}).quantiles(), network.logpdf({"x": 1, "y": 0.9})

    newer = summary(NEWER, stats.Uniform(a=0.6, b=0.8))
    for ours, expected in zip(newer, summary(FROZEN, 0.7), strict=True):
        np.testing.assert_allclose(ours, expected)


@pytest.mark.parametrize(
    "margins", [NEWER, [NEWER] * 3, lambda t: stats.Normal(mu=1 + 0 * t, sigma=0.2)]
)
def test_newer_distributions_in_a_process(margins):
    newer, frozen = (npbn.MarkovProcess(TIMES, m, [0.5]) for m in (margins, FROZEN))
    given = [process.condition({2020: 1.3}).margin(2021).ppf(0.9) for process in (newer, frozen)]
    assert given[0] == pytest.approx(given[1])


def test_variables_named_by_numbers():
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(50, 3)).cumsum(axis=1))
    network = npbn.fit_network(data, [npbn.Arc(0, 2), npbn.Arc(1, 2)])
    named = npbn.fit_network(data.rename(columns=str), [npbn.Arc("0", "2"), npbn.Arc("1", "2")])
    assert network.condition({0: (0, None)})[2].ppf(0.5) == named.condition({"0": (0, None)})[
        "2"
    ].ppf(0.5)
    with pytest.raises(ModelError, match="interval on 0 and 1"):
        npbn.CopulaNetwork({0: FROZEN, 1: FROZEN}, [npbn.Arc(0, 1, 1)]).condition(
            {0: (1.5, None), 1: (None, 0.5)}
        )


def test_a_density_matches_series_by_their_labels():
    network = npbn.CopulaNetwork({"x": FROZEN, "y": FROZEN}, [npbn.Arc("x", "y", 0.8)])
    points = pd.DataFrame({"x": [0.5, 1.4], "y": [0.6, 1.3]})
    np.testing.assert_array_equal(
        network.pdf({"x": points.x, "y": points.y[::-1]}), network.pdf(points)
    )


@pytest.mark.parametrize("labels", [TIMES, DATES, ["2020", "2021", "2023"]])
def test_a_process_reads_tables_by_time_and_by_lag(labels):
    margins, ranks = [stats.norm(at) for at in range(3)], [[0, 0], [0.3, 0], [0.7, -0.2]]
    plain = npbn.MarkovProcess(TIMES, margins, ranks)
    table = pd.DataFrame(ranks, labels, ["lag_1", "lag_2"]).iloc[::-1, ::-1]
    labelled = npbn.MarkovProcess(labels, pd.Series(margins, labels)[::-1], table)
    path = pd.Series([0.3, 0.8, 2.9], labels)
    expected = plain.logpdf(path.to_numpy())
    assert labelled.logpdf(path[::-1]) == pytest.approx(expected)
    assert labelled.logpdf(path.to_frame().T.iloc[:, ::-1]) == pytest.approx([float(expected)])
    assert labelled.marginal_logpdf(path[::-1]) == pytest.approx(expected)


def test_labels_that_are_other_times_are_refused():
    with pytest.raises(ModelError, match="2021 to 2024 are not the process's times"):
        npbn.MarkovProcess(TIMES, FROZEN, [0.5]).logpdf(pd.Series(1.0, [2021, 2023, 2024]))


def test_an_autoregression_reads_its_coefficients_by_lag():
    labelled = npbn.autoregressive(TIMES, pd.Series({2: 0.1, 1: 0.6}))
    assert labelled.arcs.equals(npbn.autoregressive(TIMES, [0.6, 0.1]).arcs)


def test_a_process_that_starts_at_zero_refuses_dates():
    with pytest.raises(ModelError, match="years since its start"):
        npbn.brownian(DATES)


def test_a_forecast_from_dates_numbered_assets_and_a_shuffled_matrix():
    def paths(drift, correlation, years, measured, built):
        parameters = {"initial": FROZEN, "drift": drift, "volatility": 0.5, "threshold": 5}
        model = npbn.Degradation("brownian", parameters, correlation)
        seen = pd.DataFrame({"asset": [7], "year": [measured], "value": 3.2})
        return npbn.forecast(model, years, seen, {7: built, 8: None}, draws=256).paths

    names = ["initial", "drift"]
    matrix = pd.DataFrame([[1, -0.5], [-0.5, 1]], names, names)
    dated = paths(NEWER, matrix[names[::-1]], DATES, DATES[0], datetime.date(2018, 1, 1))
    pd.testing.assert_frame_equal(dated, paths(FROZEN, matrix, TIMES, 2020, 2018))
