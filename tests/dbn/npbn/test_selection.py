import numpy as np
import pytest
from scipy import stats

from dbn.npbn import Arc, CopulaNetwork, condition_on_output
from markov.common.errors import ModelError, ModelWarning

MARGINS = {"idle": stats.norm(), "weak": stats.norm(), "strong": stats.norm(), "fixed": 3.0}
OUTPUT = stats.truncnorm(1, 2, scale=5)


def total(inputs):
    return 3 * inputs["weak"] + 4 * inputs["strong"]


def select(interval=(5, 10), size=100_000, model=total, arcs=()):
    network = CopulaNetwork(MARGINS, arcs)
    return condition_on_output(network, model, interval, size, np.random.default_rng(0))


def test_a_linear_model_gives_the_truncated_normal_and_ranks_its_inputs():
    selection = select()
    ranking = selection.ranking()
    assert selection.kept == pytest.approx(1e5 * np.diff(stats.norm.cdf([1, 2]))[0], rel=0.03)
    assert ranking.variable.tolist() == ["strong", "weak", "idle"]
    np.testing.assert_allclose(ranking["mean"], np.array([4, 3, 0]) / 25 * OUTPUT.mean(), atol=0.02)
    assert (ranking.p_value < 0.01).tolist() == [True, True, False]
    direct = stats.ks_2samp(selection.prior.strong, selection.posterior.strong).statistic
    assert ranking["shift"][0] == pytest.approx(direct)


def test_other_locations_agree_with_the_whole_network():
    ranks, rng = {"weak": 1, "strong": 0.6}, np.random.default_rng(1)
    outputs = select().elsewhere(total, ranks, 2, rng)
    margins = {f"{name}{place}": stats.norm() for name in ranks for place in ("", "1", "2")}
    arcs = [Arc(name, name + place, rank) for name, rank in ranks.items() for place in "12"]
    whole = CopulaNetwork(margins, arcs).sample(100_000, rng)
    whole = whole[total(whole).between(5, 10)]
    expected = np.array([3 * whole[f"weak{at}"] + 4 * whole[f"strong{at}"] for at in "12"])
    np.testing.assert_allclose(outputs.mean(axis=0), expected.mean(axis=1), atol=0.12)
    np.testing.assert_allclose(np.cov(outputs.T), np.cov(expected), atol=0.5)


def test_an_interval_that_few_samples_meet():
    with pytest.raises(ModelError, match=r"0 of 1,000 samples .* 99% lie between"):
        select((100, None), 1000)
    with pytest.warns(ModelWarning, match="rough"):
        select(size=1000)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: select(model=lambda x: x.weak.where(x.weak > 0)), "returned NaN"),
        (lambda: select(model=lambda x: 1.0), "one number for each row"),
        (lambda: select((2, 1)), "runs from 2 to 1"),
        (lambda: select().elsewhere(total, {"week": 1}, 1, None), "Did you mean 'weak'"),
        (lambda: select(arcs=[Arc("idle", "weak", 0.5)]).elsewhere(total, {}, 1, None), "has arcs"),
    ],
)
def test_wrong_input(call, words):
    with pytest.raises(ModelError, match=words):
        call()
