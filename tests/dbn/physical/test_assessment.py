"""Linear growth with normal variables is one multivariate normal, which can be conditioned."""

import math

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.stats import expon, lognorm, multivariate_normal, norm, uniform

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
from elicit import Distribution
from markov.common.errors import ModelError, ModelWarning

STEPS = 8


def linear(depth, rate):
    return depth + rate


def conditioned(mean, covariance, *evidence):
    """Each piece of evidence is (row, value, sd) for a measured linear combination."""
    for row, value, sd in evidence:
        gain = covariance @ row / (row @ covariance @ row + sd**2)
        mean = mean + gain * (value - row @ mean)
        covariance = covariance - np.outer(gain, row @ covariance)
    return mean, covariance


def moments(normal, row):
    return row @ normal[0], np.sqrt(max(row @ normal[1] @ row, 0))


def beta(normal, row, critical):
    mean, sd = moments(normal, row)
    return (critical - mean) / sd


class TestDriftingRate:
    """The variables are the initial damage, the mean rate, and each step's deviation from it."""

    lags = np.abs(np.subtract.outer(range(STEPS), range(STEPS)))
    prior = (
        np.r_[3, 1, np.zeros(STEPS)],
        block_diag(0.5**2, 0.15**2, 0.2**2 * np.exp(-lags / 3)),
    )

    @staticmethod
    def depth(step):
        return np.r_[1, step, np.arange(STEPS) < step]

    @staticmethod
    def rate(step):
        return np.r_[0, 1, np.arange(STEPS) == step - 1]

    @staticmethod
    def model(critical=15):
        parameters = {"mean": norm(1, 0.15), "rate": Process(norm(0, 0.2), 3, around="mean")}
        return Model(linear, norm(3, 0.5), critical, parameters)

    def test_filtering_prediction_and_smoothing(self):
        found = assess(self.model(), STEPS, [Size(2, 5.6, 0.4), Size(5, 9.0, 0.5)])
        first = conditioned(*self.prior, (self.depth(2), 5.6, 0.4))
        both = conditioned(*first, (self.depth(5), 9.0, 0.5))
        last = found.curve().loc[STEPS]
        assert last["beta_prior"] == pytest.approx(beta(self.prior, self.depth(8), 15), abs=0.01)
        assert last["beta"] == pytest.approx(beta(both, self.depth(8), 15), abs=last["beta_error"])
        assert last["beta_error"] < 0.02
        for step, normal in [(1, self.prior), (2, first), (4, first), (6, both)]:
            expected, _ = moments(normal, self.depth(step))
            assert found.damage["mean_filtered"][step] == pytest.approx(expected, abs=0.005)

        posterior = found.posterior()
        for step in range(7):
            mean, sd = moments(both, self.depth(step))
            expected = [mean, sd, *norm(mean, sd).ppf([0.05, 0.5, 0.95])]
            assert posterior.damage.iloc[step, :5].tolist() == pytest.approx(expected, abs=0.01)
            rate = posterior.processes.loc[("rate", step + 1), ["mean", "sd"]]
            assert rate.tolist() == pytest.approx(moments(both, self.rate(step + 1)), abs=0.003)
        mean_rate = posterior.parameters.loc["mean"]
        expected = moments(both, np.eye(STEPS + 2)[1])
        assert mean_rate[["mean", "sd"]].tolist() == pytest.approx(expected, abs=0.002)
        assert mean_rate["95%"] == pytest.approx(norm(*expected).ppf(0.95), abs=0.01)
        assert mean_rate[["prior_mean", "prior_sd"]].tolist() == pytest.approx([1, 0.15])

    @pytest.mark.parametrize("sd", [0, 0.1])
    def test_readings_with_gaps(self, sd):
        values = {1: 1.3, 2: 1.2, 4: 1.45}
        readings = [Reading(step, "rate", value, sd) for step, value in values.items()]
        found = assess(self.model(), STEPS, readings, grid=Grid(400, 32, {"rate": 30}))
        normal = conditioned(*self.prior, *[(self.rate(s), v, sd) for s, v in values.items()])
        assert found.curve()["beta"][8] == pytest.approx(beta(normal, self.depth(8), 15), abs=0.02)
        between = found.posterior().processes.loc[("rate", 3), "mean"]
        assert between == pytest.approx(moments(normal, self.rate(3))[0], abs=0.003)

    def test_reading_of_a_constant(self):
        found = assess(
            self.model(), STEPS, [Reading(0, "mean", 1.2, 0.1)], grid=Grid(256, 64, {"rate": 14})
        )
        normal = conditioned(*self.prior, (np.eye(STEPS + 2)[1], 1.2, 0.1))
        assert found.curve()["beta"][8] == pytest.approx(beta(normal, self.depth(8), 15), abs=0.01)

    def test_uncertain_critical_damage(self):
        mean, sd = moments(self.prior, self.depth(8))
        found = assess(self.model(norm(16, 1)), STEPS, grid=Grid(256, 256, {"rate": 9}))
        assert found.curve()["beta"][8] == pytest.approx((16 - mean) / np.hypot(sd, 1), abs=0.02)


@pytest.mark.parametrize("kind", ["autoregressive", "renewal"])
@pytest.mark.parametrize("correlation", [0.0, 0.7])
def test_reading_one_of_two_processes_informs_the_other(kind, correlation):
    parameters = {name: Process(norm(1, 0.2), 2, kind) for name in ("seen", "hidden")}
    pairs = {("seen", "hidden"): correlation} if correlation else {}
    model = Model(lambda depth, seen, hidden: depth + seen + 2 * hidden, 0, 99, parameters, pairs)
    grid = Grid(200, processes={"seen": 12, "hidden": 12})
    found = assess(model, 3, [Reading(2, "seen", 1.3)], grid=grid)
    means = found.posterior().processes["mean"]
    fading = 0.3 * np.exp(-np.array([1, 0, 1]) / 2)
    assert means["seen"].tolist() == pytest.approx(1 + fading, abs=0.005)
    assert means["hidden"].tolist() == pytest.approx(1 + correlation * fading, abs=0.005)
    depth = found.damage["mean_filtered"][3]
    assert depth == pytest.approx(9 + (1 + 2 * correlation) * fading.sum(), rel=0.005)


def test_components_inform_each_other_through_unequal_correlations():
    model = Model(linear, norm(3, 0.5), 14, {"rate": norm(1, 0.15)})
    components = [
        Component("a", [Size(4, 8.0, 0.5)], correlations={"rate": 0.8}),
        Component("b", parameters={"rate": norm(1.1, 0.2)}),
    ]
    system = System(model, components, ByCount.k_out_of_n(2, 2), {"initial": 0.5, "rate": 0.45})
    found = assess(system, STEPS, grid=Grid(256, 64, hyperparameters=9))

    between = np.sqrt(0.8 * 0.45) * 0.15 * 0.2
    covariance = block_diag([[0.25, 0.125], [0.125, 0.25]], [[0.0225, between], [between, 0.04]])
    normal = conditioned(np.array([3, 3, 1, 1.1]), covariance, (np.array([1, 0, 4, 0]), 8.0, 0.5))
    rows = np.array([[1, 0, 8, 0], [0, 1, 0, 8]])
    for name, row in zip("ab", rows, strict=True):
        assert found.curve(name)["beta"][8] == pytest.approx(beta(normal, row, 14), abs=0.02)
    both = multivariate_normal(-rows @ normal[0], rows @ normal[1] @ rows.T).cdf([-14, -14])
    assert found.curve()["beta"][8] == pytest.approx(-norm.ppf(both), abs=0.02)
    learned = found.posterior("b").parameters["mean"]
    assert learned[["initial", "rate"]].tolist() == pytest.approx(normal[0][[1, 3]], abs=0.005)


@pytest.mark.filterwarnings("ignore:The grid is too coarse")
def test_the_error_estimate_holds_for_components_that_share_one_value():
    model = Model(linear, 0, 20, {"rate": norm(1, 0.2)})
    twins = System(model, [Component("a"), Component("b")], ByCount.k_out_of_n(2, 2), {"rate": 1})
    last = assess(twins, 15, grid=Grid(512, 256, hyperparameters=60)).curve().loc[15]
    assert last["beta"] == pytest.approx((20 / 15 - 1) / 0.2, abs=last["beta_error"])
    assert last["beta_error"] < 0.15


def test_survival_truncates_and_sets_the_next_inspection():
    rate = lognorm(0.4)
    found = assess(Model(linear, 0, 20, {"rate": rate}), 30, [Survival(10)], grid=Grid(512, 1024))
    steps = np.arange(11, 31)
    expected = -norm.ppf(1 - rate.cdf(20 / steps) / rate.cdf(2))
    assert found.curve()["beta"][steps].tolist() == pytest.approx(expected, abs=0.02)
    assert found.curve()["probability"][10] == 0
    assert found.next_inspection(1.0) == steps[expected >= 1.0][-1]
    assert found.next_inspection(5.0) == 10
    assert found.next_inspection(-3.0) is None


def test_a_known_failure_stays():
    model = Model(linear, 0, 20, {"rate": lognorm(0.4)})
    found = assess(model, 16, [Survival(15, survived=False)], grid=Grid(tolerance=0.1))
    assert found.curve()["probability"][[15, 16]].tolist() == pytest.approx([1, 1])
    assert found.next_inspection(2.0) == 15


def test_detection_with_an_uncertain_curve_against_simulation():
    parameters = {"rate": lognorm(0.5), "scale": uniform(2, 8)}
    seen = [Detection(3, False, ExponentialPoD("scale")), Detection(6, True, lambda d: d / (d + 9))]
    found = assess(Model(linear, uniform(0, 1), 20, parameters), 10, seen)
    generator = np.random.default_rng(1)
    initial, rate, scale = (
        value.rvs(400_000, generator) for value in (uniform(0, 1), *parameters.values())
    )
    depth = {step: np.minimum(initial + step * rate, 20) for step in (3, 6, 10)}
    weights = np.exp(-depth[3] / scale) * depth[6] / (depth[6] + 9)
    expected = np.average(depth[10] == 20, weights=weights)
    assert found.curve()["probability"][10] == pytest.approx(expected, rel=0.02)
    learned = found.posterior().parameters.loc["scale", "mean"]
    assert learned == pytest.approx(np.average(scale, weights=weights), abs=0.03)


@pytest.mark.slow
def test_an_elicited_rate_in_a_law_that_ages():
    rate = Distribution.from_quantiles([0.05, 0.5, 0.95], [0.1, 0.2, 0.5], "log")

    def ageing(depth, rate, time, duration):
        return depth + rate * ((time + duration) ** 2 - time**2)

    found = assess(Model(ageing, 0, 10, {"rate": rate}, step_length=0.5), 16)
    expected = rate.sf(10 / (np.array([10, 13, 16]) / 2) ** 2)
    assert found.curve()["probability"][[10, 13, 16]].tolist() == pytest.approx(expected, abs=0.005)


def test_evidence_far_below_the_smallest_float_does_not_underflow():
    model = Model(linear, norm(5, 1), 50, {"rate": 0.0})
    sizes = [Size(step, 4 + 2 * (-1) ** step, 1.0) for step in range(1, 601)]
    found = assess(model, 600, sizes, grid=Grid(500))
    initial = found.posterior().parameters.loc["initial"]
    assert initial["mean"] == pytest.approx((5 + 600 * 4) / 601, abs=0.005)


def test_a_grid_that_is_fixed_too_coarse_says_so():
    model = Model(linear, 0, 20, {"rate": norm(1, 0.1)})
    with pytest.warns(ModelWarning, match="too coarse, most of all its 20 damage cells"):
        found = assess(model, 16, grid=Grid(np.linspace(0, 20, 21)))
    last = found.curve().loc[16]
    assert abs(last["beta"] - 2.5) > 0.3
    assert last["beta_error"] > 0.3


def plain(law=linear, **changes):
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
        (Detection(2, True, ExponentialPoD), "not a function"),
        (Detection(2, "no", ExponentialPoD(1)), "True or False"),
        (Detection(2, math.nan, ExponentialPoD(1)), "True or False"),
        (Size(2, [3, 4], 1), "not one number"),
        (Size(2, 3, uniform()), "give its name here"),
        ("cracked", "not an observation"),
    ],
)
def test_wrong_evidence_is_named(seen, cause):
    with pytest.raises(ModelError, match=cause) as caught:
        assess(plain(), 10, [Survival(1), seen])
    assert caught.value.culprits == (1,)


def test_two_exact_readings_of_one_value():
    drifting = plain(rate=Process(uniform(0.5, 1), 2))
    with pytest.raises(ModelError, match="twice") as caught:
        assess(drifting, 5, [Reading(2, "rate", 1.0), Reading(2, "rate", 1.2)])
    assert caught.value.culprits == (1, 0)


def test_evidence_that_only_clashes_between_components():
    parts = [Component(name, [Size(0, size, 0.01)]) for name, size in [("a", 0.1), ("b", 0.9)]]
    with pytest.raises(ModelError, match="zero probability"):
        assess(System(plain(), parts, correlations={"initial": 1}), 3, grid=Grid(64, 8))


def test_evidence_that_is_all_but_impossible_is_a_warning():
    with pytest.warns(ModelWarning, match="step 4: The model all but rules"):
        found = assess(plain(), 5, [Size(4, 13, 1)], grid=Grid(256, 256))
    assert found.conflicts == (("component", 4),)


@pytest.mark.parametrize(
    ("law", "cause"),
    [
        (lambda depth, rate: depth + np.sqrt(rate - 0.6), "NaN .* rate = 0.5"),
        (lambda depth, rate: depth + math.exp(rate), "element by element"),
        (lambda depth, rate: (depth + rate).ravel(), "gave the shape"),
        (lambda depth, rate: depth + rate * uniform.rvs(), "no random numbers"),
        (lambda depth, rate: None, "gave nothing"),
        (lambda depth, rates: depth + rates, "needs a value for 'rates'. Rename 'rate'"),
    ],
)
def test_a_wrong_law(law, cause):
    with pytest.raises(ModelError, match=cause):
        assess(plain(law), 5)


@pytest.mark.parametrize("grid", [Grid(10**6, 10**6), Grid(gigabytes=1e-4)])
def test_a_grid_too_large_is_refused_before_the_law_is_called(grid):
    calls = []
    with pytest.raises(ModelError, match="too large for memory"):
        assess(plain(lambda depth, rate: calls.append(rate)), 10, grid=grid)
    assert not calls


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Model(linear, 30, 20, {"rate": 1}), "initial damage"),
        (lambda: plain(rate="fast"), "neither a number nor"),
        (lambda: plain(rate=norm(1, -1)), "neither a number nor"),
        (lambda: plain(time=3), "reserved"),
        (lambda: plain(rate=Process(norm(), -2)), "not above zero"),
        (lambda: plain(rate=Process(norm(), 2, "jumps")), "not a kind"),
        (
            lambda: Model(linear, 0, 9, {"rate": expon(), "b": lognorm(2)}, {("rate", "b"): -0.9}),
            "cannot have a correlation",
        ),
        (lambda: Grid(damage=[3, 2, 1, 0]), "do not rise"),
        (lambda: Grid(parameters=2), "at least 3"),
        (lambda: assess(plain(), 2.5), "whole number"),
        (lambda: assess(plain(), 3, grid=Grid(processes={"rate": 5})), "no process"),
        (lambda: System(plain(), [Component("a"), Component("a")]), "different names"),
        (lambda: System(plain(), [Component("a")], ByCount.k_out_of_n(1, 2)), "for 2 components"),
        (lambda: System(plain(), [Component("a")], correlations={"rat": 0.5}), "mean 'rate'"),
        (lambda: System(plain(), [Component("a")], correlations={"rate": -0.5}), "from 0 to 1"),
        (lambda: System(plain(), ["a"]), "not a Component"),
        (lambda: System(plain(), [Component("a")], "series"), "not a structure"),
        (lambda: System(plain(), [Component("a")], correlations=0.5), "not by variable"),
        (lambda: assess(plain(), 3, grid=100), "not a Grid"),
        (lambda: ByMembers({"m": ["a"]}, {("n",): 0.5}), "not a member"),
        (lambda: assess(plain(), 3).posterior("weld"), "no subject 'weld'"),
    ],
)
def test_wrong_arguments(build, cause):
    with pytest.raises(ModelError, match=cause):
        build()


def test_a_parameter_that_nothing_uses_is_a_warning():
    with pytest.warns(ModelWarning, match="Nothing depends on 'geometry'"):
        assess(plain(geometry=1.1), 3)


def test_a_law_that_returns_the_growth_alone_is_a_warning():
    with pytest.warns(ModelWarning, match="20 down to 2 in one step"):
        assess(plain(lambda depth, rate: rate * depth / 10), 3)


def test_a_probability_as_the_target_is_a_warning():
    with pytest.warns(ModelWarning, match="0.001 is an index of 3.09"):
        assess(plain(), 3, Survival(1)).next_inspection(1e-3)
