import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.linalg import expm

from markov import ModelError, Transition, UncertainChain, fit_passage_times
from tests.random_chains import generator_of, random_rates, shape, textbook_times

LOAD = {"load": ["heavy", "light"]}
BOTH = LOAD | {"salt": ["yes", "no"]}
EVEN = (np.arange(1000)[:, None] + 0.5) / 1000


def time(value, move="ab", **given):
    return Transition(*move, value, given=given)


def part(value, move="ab", out_of=1.0, over=None, **given):
    return Transition(*move, value, "proportion", given, out_of, over)


def chain(*transitions, **options):
    states = sorted({state for t in transitions for state in (t.source, t.target)})
    return UncertainChain(states, transitions, **options)


def chances(uncertain):
    """The chance from the first state to the second under each condition, at the medians."""
    return [each.matrix[0, 1] for each in uncertain.at_median()]


def test_each_value_is_taken_at_its_own_percentile():
    uncertain = chain(time(stats.uniform(10, 10)), part(stats.uniform(0, 0.5), "bc"))
    matrices = uncertain.matrices([[0, 0.2], [1, 0.8]])
    assert matrices.shape == (2, 1, 3, 3)
    np.testing.assert_allclose(matrices[0, 0], [[0.9, 0.1, 0], [0, 0.9, 0.1], [0, 0, 1]])
    np.testing.assert_allclose(matrices[1, 0], [[0.95, 0.05, 0], [0, 0.6, 0.4], [0, 0, 1]])
    assert uncertain.moves.tolist() == np.eye(3, k=1, dtype=bool).tolist()


def test_the_continuous_clock_admits_short_times_and_two_moves_a_step():
    uncertain = chain(time(0.4), time(3, "bc"), clock="continuous", step=2)
    expected = expm(2 * generator_of(np.diag([1 / 0.4, 1 / 3], k=1)))
    np.testing.assert_allclose(uncertain.matrices([[0.5, 0.5]])[0, 0], expected, atol=1e-14)


@pytest.mark.parametrize("clock", ["discrete", "continuous"])
@pytest.mark.parametrize("step", [0.5, 1, 5])
def test_a_proportion_comes_back_over_its_own_years(clock, step):
    (found,) = chain(part(30_000, out_of=100_000, over=5), clock=clock, step=step).at_median()
    assert found.state_probabilities(5).loc[5, "b"] == pytest.approx(0.3)
    assert chances(chain(part(0.3), clock=clock, step=step)) == pytest.approx([0.3])


def test_the_published_missing_level():
    rows = part(0.0719), part(0.1286, load="heavy")
    uncertain = chain(*rows, covariates=LOAD, shares=[0.2158, 0.7842])
    assert np.round(chances(uncertain), 4).tolist() == [0.1286, 0.0563]
    assert uncertain.used.all()


@pytest.mark.parametrize("clock", ["discrete", "continuous"])
def test_the_levels_average_to_the_overall_chance_in_every_draw(clock):
    overall = stats.uniform(10, 5)
    rows = time(overall), part(stats.uniform(0.3, 0.2), over=5, load="heavy")
    draws = np.random.default_rng(0).random((50, 2))
    found = chain(*rows, covariates=LOAD, shares=[0.2, 0.8], clock=clock).matrices(draws)
    expected = chain(time(overall), clock=clock).matrices(draws[:, :1])
    np.testing.assert_allclose(0.2 * found[:, 0] + 0.8 * found[:, 1], expected[:, 0])


def test_missing_levels_are_solved_from_the_inside_out():
    rows = part(0.2), part(0.3, load="heavy"), part(0.5, load="heavy", salt="yes")
    rows += (part(0.2, load="light", salt="yes"),)
    found = chances(chain(*rows, covariates=BOTH, shares=[0.1, 0.3, 0.2, 0.4]))
    assert found == pytest.approx([0.5, (0.3 * 0.4 - 0.05) / 0.3, 0.2, (0.2 - 0.12 - 0.04) / 0.4])


def test_a_value_holds_for_the_covariates_that_it_does_not_name():
    rows = time(10, load="heavy"), time(20, load="light"), time(4, "bc", salt="yes")
    uncertain = chain(*rows, time(5, "bc", salt="no"), time(2, "cd"), covariates=BOTH)
    times = [1 / np.diag(each.matrix, 1) for each in uncertain.at_median()]
    np.testing.assert_allclose(times, [[10, 4, 2], [10, 5, 2], [20, 4, 2], [20, 5, 2]])
    assert uncertain.conditions[1] == {"load": "heavy", "salt": "no"}


def test_levels_beat_an_overall_value_and_a_time_beats_a_proportion():
    rows = time(50), part(0.4, load="heavy"), time(5, load="heavy"), part(0.1, load="light")
    uncertain = chain(*rows, covariates=LOAD)
    assert chances(uncertain) == pytest.approx([0.2, 0.1])
    assert uncertain.used.tolist() == [False, False, True, True]


def test_skips_and_repairs_under_levels_with_one_missing():
    generator, moves = np.random.default_rng(3), shape("connected", 3)
    heavy, light = random_rates(generator, moves), random_rates(generator, moves)
    rows = [
        time(textbook_times(rates)[i, j], "abc"[i] + "abc"[j], **given)
        for rates, given in [(heavy, {"load": "heavy"}), (0.3 * heavy + 0.7 * light, {})]
        for i, j in np.argwhere(moves)
    ]
    found = chain(*rows, covariates=LOAD, shares=[0.3, 0.7]).at_median()
    np.testing.assert_allclose([each.rates for each in found], [heavy, light], atol=1e-10)


def test_a_mean_time_allows_for_a_repair_given_as_a_proportion():
    (found,) = chain(time(10), time(12, "bc"), part(0.05, "ba")).at_median()
    assert found.matrix[1, 0] == pytest.approx(0.05)
    assert found.matrix[1, 2] == pytest.approx((1 + 0.05 * 10) / 12)


@pytest.mark.filterwarnings("ignore::markov.ModelWarning")
@pytest.mark.parametrize("clock", ["discrete", "continuous"])
def test_a_batch_of_contradictory_draws_gives_what_each_gives_alone(clock):
    values = [stats.lognorm(0.6, scale=median) for median in (10, 13, 5)]
    uncertain = chain(*map(time, values, ["ab", "ac", "bc"]), clock=clock)
    draws = np.random.default_rng(0).uniform(0.05, 0.95, (6, 3))[[0, 1, 2, 1, 3, 4, 5, 0]]
    for draw, matrix in zip(draws, uncertain.matrices(draws)[:, 0], strict=True):
        times = np.full((3, 3), np.nan)
        times[np.triu_indices(3, 1)] = [v.ppf(q) for v, q in zip(values, draw, strict=True)]
        np.testing.assert_allclose(matrix, fit_passage_times(times, clock=clock).chain.matrix)


@pytest.mark.parametrize(
    ("rows", "options", "adjustment", "share"),
    [
        ([time(stats.uniform(0.5, 2))], {}, "raised to one step", 0.25),
        ([time(stats.uniform(-1, 10))], {"clock": "continuous"}, "above 0", 0.1),
        ([part(stats.uniform(-10, 125), out_of=100)], {}, "within 0 to 1", 0.2),
        ([part(stats.uniform(0.2, 1), over=3)], {"clock": "continuous"}, "within 0 to 1", 0.2),
        ([part(stats.uniform()), part(0.3, "ac"), time(2, "bc")], {}, "sum of 1", 0.3),
        ([time(10), time(5, "bc"), time(stats.uniform(11, 10), "ac")], {}, "nearest", 0.6),
        (
            [part(stats.uniform(0, 0.4)), part(0.2, load="heavy")],
            {"covariates": LOAD, "shares": [0.5, 0.5]},
            "solved",
            0.25,
        ),
    ],
)
def test_changed_draws_give_valid_matrices_and_are_counted(rows, options, adjustment, share):
    uncertain, draws = chain(*rows, **options), np.tile(EVEN, len(rows))
    (found,) = uncertain.adjustments(draws).itertuples()
    assert adjustment in found.adjustment
    assert found.share == pytest.approx(share)
    matrices = uncertain.matrices(draws)
    assert matrices.min() >= 0
    np.testing.assert_allclose(matrices.sum(axis=-1), 1)


@pytest.mark.parametrize("clock", ["discrete", "continuous"])
def test_the_very_ends_of_unbounded_distributions_give_valid_matrices(clock):
    wide = stats.norm(10, 4)
    rows = time(wide), time(wide, "bc"), time(wide, "ac"), part(stats.norm(0.1, 0.1), "ca")
    corners = np.indices([2] * 4).reshape(4, -1).T
    matrices = chain(*rows, clock=clock).matrices(corners)
    assert matrices.min() >= 0
    np.testing.assert_allclose(matrices.sum(axis=-1), 1)


def test_a_proportion_of_zero_is_no_move():
    uncertain = chain(part(0), time(7, "ac"), time(3, "bc"))
    assert np.argwhere(uncertain.moves).tolist() == [[0, 2], [1, 2]]
    assert uncertain.at_median()[0].matrix[0].tolist() == pytest.approx([6 / 7, 0, 1 / 7])


@pytest.mark.parametrize(
    ("rows", "options", "message", "culprits"),
    [
        ([time(5), time(6)], {}, "given twice", (1, 0)),
        ([time(5), time(0.5, "bc")], {}, "below one step", (1,)),
        ([time(5), time(9, "ac")], {}, "'b' to 'c' is missing", ()),
        ([time(9, "ac"), time(5, "bc")], {}, "undetermined", (0,)),
        ([time(5), time(5, "bc"), time(2, "ba")], {}, "may never get there", (2,)),
        ([part(30)], {}, "out_of", (0,)),
        ([part(1)], {"clock": "continuous"}, "infinite rate", (0,)),
        ([part(0.7), part(0.6, "ac"), time(2, "bc")], {}, "sum to 1.3", (0, 1)),
        ([time(5, load="heavy")], {"covariates": LOAD}, "no value given 'load=light'", (0,)),
        ([time(5, load="hevy")], {"covariates": LOAD}, "Did you mean 'heavy'", (0,)),
        ([time(5, lode="heavy")], {"covariates": LOAD}, "no covariate 'lode'", (0,)),
        ([time(9), time(5, load="heavy")], {"covariates": LOAD}, "without shares", (0,)),
        ([time(9), time(5, load="heavy")], {"covariates": LOAD, "shares": [1, 0]}, "of 0", (0,)),
        ([time(9)], {"covariates": LOAD, "shares": [0.5, 0.4]}, "sum to 1", ()),
        ([time(9), time(5, load="heavy", salt="no")], {"covariates": BOTH}, "not for more", (0,)),
        ([time(5, load="heavy"), time(5, salt="no")], {"covariates": BOTH}, "both hold", (1, 0)),
        (
            [time(10), time(8, load="heavy"), time(5, "bc"), time(12, "ac")],
            {"covariates": LOAD, "shares": [0.5, 0.5]},
            "depend on each other",
            (0, 3),
        ),
    ],
)
def test_faults_name_their_transitions(rows, options, message, culprits):
    with pytest.raises(ModelError, match=message) as caught:
        chain(*rows, **options)
    assert caught.value.culprits == culprits


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: time(5, "aa"), "to itself"),
        (lambda: time("5"), "Give a number"),
        (lambda: part(0.1, over=0), "'over'"),
        (lambda: Transition("a", "b", 5, "time"), "no kind"),
        (lambda: Transition("a", "b", 5, given="load=heavy"), "Give a dict"),
        (lambda: chain(time(5)).matrices([0.5]), "shape"),
        (lambda: chain(time(5)).matrices([[50]]), "outside 0 to 1"),
        (lambda: chain(time(5), covariates=dict.fromkeys("abcdefg", "xyz")), "2,187 combinations"),
    ],
)
def test_bad_calls_are_refused(call, message):
    with pytest.raises(ModelError, match=message):
        call()


def test_labelled_shares_are_read_by_their_levels():
    days = pd.DataFrame({"salt": ["no", "no", "no", "yes"], "load": ["light"] * 2 + ["heavy"] * 2})

    def shares(covariates, counted):
        counts = counted.value_counts(normalize=True)
        return UncertainChain(["a", "b"], [time(9)], covariates=covariates, shares=counts).shares

    assert shares({"salt": ["yes", "no"]}, days["salt"]).tolist() == [0.25, 0.75]
    assert shares(BOTH, days).tolist() == [0.25, 0.25, 0, 0.5]
    with pytest.raises(ModelError, match="no combination of levels"):
        shares(LOAD, days["salt"])


def test_states_may_be_numbers():
    assert UncertainChain([9, 8], [Transition(9, 8, 4)]).at_median()[0].matrix[0, 1] == 0.25
