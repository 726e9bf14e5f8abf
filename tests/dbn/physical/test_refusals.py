import math

import numpy as np
import pytest
from scipy.stats import expon, lognorm, norm, uniform

from dbn.physical import (
    ByCount,
    ByMembers,
    Component,
    Detection,
    ExponentialPoD,
    Grid,
    Model,
    Process,
    Reading,
    Size,
    Survival,
    System,
    assess,
)
from markov.errors import ModelError, ModelWarning


def linear(depth, rate):
    return depth + rate


def model(law=linear, **changes):
    return Model(law, uniform(0, 1), 20, {"rate": uniform(0.5, 1), **changes})


@pytest.mark.parametrize(
    ("seen", "cause"),
    [
        (Size(11, 5, 1), "off the time grid"),
        (Size(2.5, 5, 1), "off the time grid"),
        (Size(2, 500, 1), "off the damage grid"),
        (Size(2, math.nan, 1), "off the damage grid"),
        (Size(2, 3, 0), "not above zero"),
        (Size(2, 3, "rat"), "Did you mean 'rate'"),
        (Size(2, 15, 0.1), "zero probability"),
        (Survival(2, survived=False), "zero probability"),
        (Reading(2, "rate", 9), "off the grid of 'rate'"),
        (Reading(2, "speed", 1), "cannot be monitored"),
        (Detection(2, True, ExponentialPoD(-1)), "not above zero"),
        (Detection(2, True, None), "not a function"),
        (Detection(2, True, 0.9), "not a function"),
        ("cracked", "not an observation"),
    ],
)
def test_wrong_evidence_is_named(seen, cause):
    with pytest.raises(ModelError, match=cause) as caught:
        assess(model(), 10, [Survival(1), seen])
    assert caught.value.culprits == (1,)


def test_two_exact_readings_of_one_value():
    drifting = model(rate=Process(uniform(0.5, 1), 2))
    with pytest.raises(ModelError, match="twice") as caught:
        assess(drifting, 5, [Reading(2, "rate", 1.0), Reading(2, "rate", 1.2)])
    assert caught.value.culprits == (1, 0)


def test_evidence_that_only_clashes_between_components():
    parts = [Component(name, [Size(0, size, 0.01)]) for name, size in [("a", 0.1), ("b", 0.9)]]
    with pytest.raises(ModelError, match="zero probability"):
        assess(System(model(), parts, correlations={"initial": 1}), 3, grid=Grid(64, 8))


def test_evidence_that_is_all_but_impossible_is_a_warning():
    with pytest.warns(ModelWarning, match="step 4: The model all but rules"):
        found = assess(model(), 5, [Size(4, 13, 1)], grid=Grid(256, 256))
    assert found.conflicts == (("component", 4),)


@pytest.mark.parametrize(
    ("law", "cause"),
    [
        (lambda depth, rate: depth + np.sqrt(rate - 0.6), "NaN .* rate = 0.5"),
        (lambda depth, rate: depth + math.exp(rate), "element by element"),
        (lambda depth, rate: (depth + rate).ravel(), "gave the shape"),
        (lambda depth, rate: None, "gave nothing"),
        (lambda depth, rates: depth + rates, "needs a value for 'rates'. Rename 'rate'"),
    ],
)
def test_a_wrong_law(law, cause):
    with pytest.raises(ModelError, match=cause):
        assess(model(law), 5)


@pytest.mark.parametrize("grid", [Grid(10**6, 10**6), Grid(gigabytes=1e-4)])
def test_a_grid_too_large_is_refused_before_the_law_is_called(grid):
    calls = []
    with pytest.raises(ModelError, match="too large for memory"):
        assess(model(lambda depth, rate: calls.append(rate)), 10, grid=grid)
    assert not calls


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Model(linear, 30, 20, {"rate": 1}), "initial damage"),
        (lambda: model(rate="fast"), "neither a number nor"),
        (lambda: model(rate=norm(1, -1)), "neither a number nor"),
        (lambda: model(time=3), "reserved"),
        (lambda: model(rate=Process(norm(), -2)), "not above zero"),
        (lambda: model(rate=Process(norm(), 2, "jumps")), "not a kind"),
        (
            lambda: Model(linear, 0, 9, {"rate": expon(), "b": lognorm(2)}, {("rate", "b"): -0.9}),
            "cannot have a correlation",
        ),
        (lambda: Grid(damage=[3, 2, 1, 0]), "do not rise"),
        (lambda: Grid(parameters=2), "at least 3"),
        (lambda: assess(model(), 2.5), "whole number"),
        (lambda: assess(model(), 3, grid=Grid(processes={"rate": 5})), "no process"),
        (lambda: System(model(), [Component("a"), Component("a")]), "different names"),
        (lambda: System(model(), [Component("a")], ByCount.k_out_of_n(1, 2)), "for 2 components"),
        (lambda: System(model(), [Component("a")], correlations={"rat": 0.5}), "mean 'rate'"),
        (lambda: System(model(), [Component("a")], correlations={"rate": -0.5}), "from 0 to 1"),
        (lambda: ByMembers({"m": ["a"]}, {("n",): 0.5}), "not a member"),
        (lambda: assess(model(), 3).posterior("weld"), "no subject 'weld'"),
    ],
)
def test_wrong_arguments(build, cause):
    with pytest.raises(ModelError, match=cause):
        build()


def test_a_parameter_that_nothing_uses_is_a_warning():
    with pytest.warns(ModelWarning, match="Nothing depends on 'geometry'"):
        assess(model(geometry=1.1), 3)
