"""The stated error covers the true one, which closed forms give, also where the law jumps."""

import numpy as np
import pytest
from scipy.stats import lognorm, norm, uniform

from dbn.physical import Grid, Model, Process, assess
from markov.common.errors import ModelWarning

STEPS = np.arange(1, 9)
RATE = lognorm(0.3, scale=0.6)


def true_error(assessment, probability):
    betas = np.clip([assessment.curve()["beta"][STEPS], norm.isf(probability)], *assessment.judged)
    return np.ptp(betas, axis=0).max().round(6)


def overload_drawn_each_step(limit):
    model = Model(lambda d, load: d + 0.1 + 20 * (load > limit), 0, 10, {"load": Process(norm())})
    return model, 1 - norm.cdf(limit) ** STEPS


def lasting_overload(limit):
    model = Model(lambda d, load: d + 0.1 + 20 * (load > limit), 0, 10, {"load": norm()})
    return model, np.full(len(STEPS), norm.sf(limit))


def overload_beside_wear(limit):
    parameters = {"rate": RATE, "load": norm()}
    model = Model(lambda d, rate, load: d + rate + 20 * (load > limit), 0, 10, parameters)
    return model, 1 - norm.cdf(limit) * RATE.cdf(10 / STEPS)


def growth_past_a_size(limit):
    initial = norm(3, 0.3)
    size = initial.ppf(norm.cdf(limit))
    model = Model(lambda d: d + 3.0 * (d > size), initial, 10)
    return model, initial.sf(np.maximum(size, 10 - 3 * STEPS))


def bounded_rate(limit):
    rate = uniform(limit / 5, 1.25)
    return Model(lambda d, rate: d + rate, 0, 10, {"rate": rate}), rate.sf(10 / STEPS)


@pytest.mark.slow
@pytest.mark.parametrize("limit", [1.7, 2.2, 2.9, 3.5])
@pytest.mark.parametrize(
    "case",
    [
        overload_drawn_each_step,
        lasting_overload,
        overload_beside_wear,
        growth_past_a_size,
        bounded_rate,
    ],
)
def test_the_stated_error_covers_the_true_one(case, limit):
    model, probability = case(limit)
    assessment = assess(model, len(STEPS), grid=Grid(tolerance=0.06))
    assert true_error(assessment, probability) <= assessment.error <= 0.06


@pytest.mark.parametrize("states", range(20, 28))
def test_a_jump_between_too_few_states_is_a_warning(states):
    model, probability = overload_drawn_each_step(2.5)
    with pytest.warns(ModelWarning, match="states of load"):
        assessment = assess(model, len(STEPS), grid=Grid(32, processes={"load": states}))
    assert true_error(assessment, probability) <= assessment.error


@pytest.mark.slow
def test_a_rare_overload_beside_an_uncertain_rate_is_not_missed():
    parameters = {"rate": norm(0.1, 0.01), "load": Process(norm())}
    model = Model(lambda d, rate, load: d + rate + 20 * (load > 3.5), 0, 10, parameters)
    assessment = assess(model, len(STEPS), grid=Grid(tolerance=0.05))
    assert true_error(assessment, 1 - norm.cdf(3.5) ** STEPS) <= assessment.error <= 0.05
