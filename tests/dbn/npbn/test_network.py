import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import elicit
from dbn.npbn import Arc, CopulaNetwork, EmpiricalMargin
from markov.common.errors import ModelError, ModelWarning
from tests.published.npbn import axle_loads


def normal_network(arcs, names="xyz"):
    return CopulaNetwork({name: stats.norm() for name in names}, [Arc(*arc) for arc in arcs])


def test_axle_loads(reference):
    ranks, quantiles = axle_loads(reference)
    assert ranks < 1e-10
    assert quantiles < 1e-6


@given(st.integers(0, 10**6))
def test_the_matrix_gives_back_each_arc_and_each_independence(seed):
    rng = np.random.default_rng(seed)
    names = list(rng.permutation(list("abcdef")))
    parents = {c: list(rng.permutation(names[:i])[: rng.integers(4)]) for i, c in enumerate(names)}
    arcs = [(p, child, rng.uniform(-0.9, 0.9)) for child, own in parents.items() for p in own]
    matrix = normal_network(arcs, "abcdef").normal_correlations()

    def partial(first, second, others):
        chosen = [first, second, *others]
        precision = np.linalg.inv(matrix.loc[chosen, chosen])
        return -precision[0, 1] / np.sqrt(precision[0, 0] * precision[1, 1])

    for parent, child, rank in arcs:
        earlier = parents[child][: parents[child].index(parent)]
        assert partial(child, parent, earlier) == pytest.approx(2 * np.sin(np.pi * rank / 6))
    for at, child in enumerate(names):
        for other in set(names[:at]) - set(parents[child]):
            assert partial(child, other, parents[child]) == pytest.approx(0, abs=1e-8)


def test_density_samples_and_conditioning_of_a_lognormal_network():
    margins = {name: stats.lognorm(0.5) for name in "xyz"}
    network = CopulaNetwork(margins, [Arc("x", "y", 0.6), Arc("y", "z", -0.4), Arc("x", "z", 0.5)])
    covariance = 0.25 * network.normal_correlations().to_numpy()
    draws = network.sample(20_000, np.random.default_rng(0))
    np.testing.assert_allclose(draws.corr("spearman"), network.rank_correlations(), atol=0.02)
    logs = np.log(draws[:20])
    expected = stats.multivariate_normal(cov=covariance).logpdf(logs) - logs.sum(axis=1)
    np.testing.assert_allclose(network.logpdf(draws[:20]), expected)
    assert network.pdf({"x": -1, "y": 1, "z": 1}) == 0
    slope = np.linalg.solve(covariance[1:, 1:], covariance[0, 1:])
    spread = np.sqrt(0.25 - slope @ covariance[0, 1:])
    x = stats.lognorm(spread, scale=np.exp(slope @ np.log([2, 0.7])))
    summary = network.condition({"y": 2, "z": 0.7}).summary().set_index("variable")
    np.testing.assert_allclose(summary.loc["x"], [x.mean(), x.std(), *x.ppf([0.05, 0.5, 0.95]), 0])
    assert summary.loc["y"].tolist() == [2, 0, 2, 2, 2, 0]


def test_rank_correlations_of_one_and_zero():
    network = normal_network([("x", "y", 1), ("x", "z", 0)])
    assert network.rank_correlations().loc["x"].tolist() == [1, 1, 0]
    assert network.condition({"y": 1.5})["x"] == pytest.approx(1.5)
    assert network.condition({"x": 1.5, "y": 1.5})["z"].ppf(0.5) == 0
    with pytest.raises(ModelError, match="y clashes with that on x"):
        network.condition({"x": 1, "y": 2})
    with pytest.raises(ModelError, match="no density"):
        network.logpdf({"x": 0, "y": 0, "z": 0})
    with pytest.warns(ModelWarning, match="no effect"):
        normal_network([("x", "y", 1), ("x", "z", 0.5), ("y", "z", 0.5)])


@pytest.mark.filterwarnings("ignore:The interval on x has a chance")
@pytest.mark.parametrize("lower", [1, 9])
def test_an_interval_gives_the_truncated_normal(lower):
    posterior = normal_network([("x", "y", 0.7)]).condition({"x": (lower, None)})
    x, rho = stats.truncnorm(lower, np.inf), 2 * np.sin(0.7 * np.pi / 6)
    summary = posterior.summary().set_index("variable")
    assert posterior.probability == pytest.approx(stats.norm.sf(lower))
    np.testing.assert_allclose(summary.loc["x", "5%":"95%"], x.ppf([0.05, 0.5, 0.95]), atol=1e-3)
    assert summary.loc["y", "mean"] == pytest.approx(rho * x.mean(), abs=1e-3)
    assert summary.loc["y", "sd"] ** 2 == pytest.approx(rho**2 * x.var() + 1 - rho**2, abs=1e-3)


def test_intervals_and_a_value_together_agree_with_rejection():
    arcs = [("w", "x", 0.5), ("x", "y", -0.6), ("y", "z", 0.4), ("w", "z", 0.7)]
    network, rng = normal_network(arcs, "wxyz"), np.random.default_rng(0)
    draws = network.condition({"w": 0.5}).sample(400_000, rng)
    kept = draws[(draws.x > 0) & draws.y.between(-0.5, 1)]
    posterior = network.condition({"w": 0.5, "x": (0, None), "y": (-0.5, 1)})
    assert posterior.probability == pytest.approx(len(kept) / len(draws), abs=0.003)
    np.testing.assert_allclose(posterior.quantiles(), kept.quantile([0.05, 0.5, 0.95]).T, atol=0.02)
    np.testing.assert_allclose(posterior.sample(50_000, rng).cov(), kept.cov(), atol=0.02)


def test_each_margin_keeps_its_own_quantiles():
    histogram = stats.rv_histogram(([1, 3], [0, 1, 2]))
    margins = [stats.gamma(2, scale=3), stats.gamma(4, scale=1), stats.gamma(2, loc=3), histogram()]
    margins += [stats.gamma(a=5), stats.gamma(2, 1, 3), stats.norm, histogram]
    found = CopulaNetwork({f"x{at}": m for at, m in enumerate(margins)}).condition({}).quantiles()
    np.testing.assert_allclose(found, [margin.ppf([0.05, 0.5, 0.95]) for margin in margins])


def test_margins_from_experts_and_from_data():
    life = elicit.Distribution.from_quantiles([0.05, 0.5, 0.95], [10, 20, 50], "log")
    data = EmpiricalMargin.from_data([3, 1, np.nan, 2, 10])
    network = CopulaNetwork({"life": life, "load": data, "g": 9.81}, [Arc("load", "life", -1)])
    summary = network.condition({}).summary().set_index("variable")
    np.testing.assert_allclose(summary["mean"], [life.mean(), 4, 9.81], rtol=1e-5)
    assert network.condition({"load": 10})["life"] == pytest.approx(life.ppf(1 / 8))
    assert integrate.quad(data.pdf, 1, 10, points=[2, 3])[0] == pytest.approx(3 / 4)


@pytest.mark.parametrize("parents", [1, 2, 3, 4, 5])
def test_exceedance_probabilities_come_true_in_simulation(parents):
    names = [f"p{number}" for number in range(parents)]
    answers = [0.65, 0.72, 0.68, 0.75, 0.8][:parents]
    arcs = [Arc(names[0], name, 0.4) for name in names[1:]]
    arcs += [Arc(p, "child", exceedance=a) for p, a in zip(names, answers, strict=True)]
    network = CopulaNetwork(dict.fromkeys([*names, "child"], stats.uniform()), arcs)
    above = network.sample(200_000, np.random.default_rng(0)) > 0.5
    found = above["child"][above[names].all(axis=1)].mean()
    assert found == pytest.approx(answers[-1], abs=0.008)


def test_the_feasible_range_of_a_second_parent():
    # With an independent second parent the child can be above its median, at worst, only
    # where that parent is lowest: P(all three) >= P(first and child) - P(first) / 2.
    network = CopulaNetwork(dict.fromkeys("xyz", stats.norm()), [Arc("x", "z", exceedance=0.8)])
    assert network.feasible_range("y", "z") == pytest.approx((0.6, 1))
    assert network.feasible_range("x", "y") == pytest.approx((0, 1))
    with pytest.raises(ModelError, match=r"from 0\.6 to 1 are feasible"):
        normal_network([("x", "z", None, 0.8), ("y", "z", None, stats.uniform(0.4, 0.2))])


@pytest.mark.parametrize(
    ("arcs", "words"),
    [
        ([("x", "y", 0.1), ("y", "z", 0.1), ("z", "x", 0.1)], "x -> y -> z -> x"),
        ([("x", "y", 0.1), ("x", "y", 0.2)], "twice"),
        ([("x", "q", 0.1)], "'q' is not a variable"),
        ([("x", "y", np.nan)], "from -1 to 1"),
        ([("x", "y")], "exactly one"),
    ],
)
def test_wrong_arcs(arcs, words):
    with pytest.raises(ModelError, match=words):
        normal_network(arcs)


@pytest.mark.parametrize(
    ("evidence", "words"),
    [
        ({"size": -1}, "outside its distribution"),
        ({"share": 1}, "on its very edge"),
        ({"size": 1e300}, "so far out"),
        ({"share": (2, 3)}, "No value of share"),
        ({"size": (3, 2)}, "runs from 3 to 2"),
        ({"size": np.nan}, "Give a number"),
        ({"size": (2, None), "share": (None, 0.5)}, "no sample meets"),
        ({"weight": 1}, "not a variable"),
    ],
)
def test_impossible_evidence(evidence, words):
    margins = {"size": stats.lognorm(1), "share": stats.uniform()}
    with pytest.raises(ModelError, match=words):
        CopulaNetwork(margins, [Arc("size", "share", 1)]).condition(evidence)


def test_evidence_far_out_keeps_its_digits_and_is_called_out():
    with pytest.warns(ModelWarning, match="20.0 standard deviations"):
        posterior = normal_network([("x", "y", 0.5)]).condition({"x": 20})
    with pytest.warns(ModelWarning, match="chance of only 1e-19"):
        normal_network([]).condition({"x": (9, None)})
    summary = posterior.summary()
    assert np.isfinite(summary.drop(columns="variable")).all().all()
    assert summary["50%"][1] == pytest.approx(40 * np.sin(np.pi / 12))


@pytest.mark.parametrize("margin", [stats.norm(0, -1), "normal", np.nan, pd.Series([1.0, 2.0])])
def test_a_margin_must_be_a_distribution_or_a_number(margin):
    with pytest.raises(ModelError, match="margin of x"):
        CopulaNetwork({"x": margin}).condition({}).quantiles()


@pytest.mark.parametrize(
    ("margins", "arcs", "evidence", "cause"),
    [
        ({"x": stats.bernoulli(0.3)}, [], {}, "x is discrete"),
        ({"x": stats.norm([0, 1])}, [], {}, "array of distributions"),
        ({"x": stats.gamma}, [], {}, "family of distributions"),
        ([stats.norm()], [], {}, "dict of margins"),
        ({"x": 1, "y": 2}, [("x", "y", 0.5)], {}, "not an Arc"),
        ({"x": 1, "y": 2}, [Arc("x", "y", stats.uniform())], {}, "not a number"),
        ({"x": stats.norm()}, [], {"x": [1, 2, 3]}, "no value or interval"),
    ],
)
def test_input_of_the_wrong_kind(margins, arcs, evidence, cause):
    with pytest.raises(ModelError, match=cause):
        CopulaNetwork(margins, arcs).condition(evidence)


def test_a_seed_stands_for_its_generator():
    network, evidence = normal_network([("x", "y", 0.6)]), {"x": np.array([0, 1])}
    seeded, drawn = (network.condition(evidence, rng) for rng in (7, np.random.default_rng(7)))
    assert seeded.summary().equals(drawn.summary())
    assert seeded.summary()["std_error"].min() > 0
    assert seeded.sample(3, 7).equals(drawn.sample(3, np.random.default_rng(7)))


def test_printing_shows_the_quantiles():
    network = normal_network([("x", "y", 0.6)])
    assert repr(network) == "CopulaNetwork(3 variables, 1 arcs)"
    assert "1.644854" in repr(network.condition({"x": 0}))
    assert repr(network.condition({})["z"]) == "ConditionalMargin(5%: -1.645, 50%: 0, 95%: 1.645)"
