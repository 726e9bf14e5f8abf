import math
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm
from scipy.optimize import brentq, minimize
from scipy.stats import chi2, chi2_contingency, norm

from markov.common.errors import ModelError, ModelWarning
from markov.fitting import fit
from tests.inspections import SEQUENTIAL, WITH_RECOVERY, simulate

pytestmark = pytest.mark.filterwarnings("ignore::markov.ModelWarning")


def histories(counts, gap=1.0):
    """Records from {"aab": 3}: three assets seen in a, a and b."""
    assets = [history for history, count in counts.items() for _ in range(count)]
    rows = [
        (k, gap * t, state) for k, states in enumerate(assets) for t, state in enumerate(states)
    ]
    return pd.DataFrame(rows, columns=["asset", "year", "state"])


def fleet(rates=SEQUENTIAL, assets=100, seed=0, **options):
    return simulate(rates, assets, np.random.default_rng(seed), **options)


def test_two_states_have_a_closed_form():
    fitted = fit(histories({"aa": 70, "ab": 30}, gap=2), "ab", confidence=0.9)
    (row,) = fitted.rates.itertuples()
    rate = -math.log(0.7) / 2
    factor = math.exp(norm.ppf(0.95) * math.sqrt(0.3 / 70) / (2 * rate))
    assert (row.rate, row.mean_sojourn) == pytest.approx((rate, 1 / rate))
    assert (row.lower, row.upper) == pytest.approx((rate / factor, rate * factor))
    assert (row.moves, row.years_at_risk) == pytest.approx((30, 30 / rate))
    assert fitted.deviance == pytest.approx(-2 * (70 * math.log(0.7) + 30 * math.log(0.3)))


def test_the_mean_life_of_two_states_is_the_sojourn():
    fitted = fit(histories({"aa": 70, "ab": 30}), "ab")
    (rate,), (life,) = fitted.rates.itertuples(), fitted.lives.itertuples()
    assert (life.mean, life.lower, life.upper) == pytest.approx(
        (1 / rate.rate, 1 / rate.upper, 1 / rate.lower)
    )


def test_the_fitted_chain_has_the_rates_and_the_mean_life():
    fitted = fit(fleet(WITH_RECOVERY), range(4), list(WITH_RECOVERY))
    rates = fitted.chain().rates
    assert rates[rates > 0].tolist() == fitted.rates.rate.tolist()
    generator = (rates - np.diag(rates.sum(axis=1)))[:3, :3]
    assert fitted.lives["mean"][0] == pytest.approx(np.linalg.solve(-generator, np.ones(3))[0])
    with pytest.raises(ModelError, match="Did you mean 'all'"):
        fitted.chain("al")


def test_a_missing_rate_leaves_no_life_and_no_chain():
    fitted = fit(histories({"aa": 50, "ac": 20}), "abc")
    assert fitted.lives["mean"].isna().all()
    with pytest.raises(ModelError, match="from 'b' to 'c' has no rate"):
        fitted.chain()


def plain_search(records, rates):
    """From the true rates, with SciPy's exponential, for records two years apart."""
    states = records.pivot(index="asset", columns="year", values="state").to_numpy()

    def deviance(log_rates):
        generator = np.zeros((np.max(list(rates)) + 1,) * 2)
        generator[tuple(np.transpose(list(rates)))] = np.exp(log_rates)
        matrix = expm(2 * (generator - np.diag(generator.sum(axis=1))))
        return -2 * np.log(matrix[states[:, :-1], states[:, 1:]]).sum()

    return minimize(
        deviance, np.log(list(rates.values())), bounds=[(-15, 6)] * len(rates), tol=1e-13
    )


def test_a_chain_with_recovery_agrees_with_a_plain_search():
    records = fleet(WITH_RECOVERY, 300, gaps=(2, 2))
    best = plain_search(records, WITH_RECOVERY)
    fitted = fit(records, range(4), WITH_RECOVERY.keys())
    assert fitted.deviance == pytest.approx(best.fun, abs=1e-6)
    assert fitted.rates.rate.tolist() == pytest.approx(np.exp(best.x), rel=1e-4)


@pytest.mark.slow
def test_the_highest_of_several_peaks_is_found():
    """A climb from equal rates ends on a lower peak of this tangled chain."""
    random = np.random.default_rng(59)
    states = random.integers(2, 6)
    allowed = np.eye(states, k=1, dtype=bool) | (
        random.random((states, states)) < random.choice([0, 0.3])
    )
    rates = {
        (i, j): random.lognormal(-1.5, 1.3) for i, j in np.argwhere(allowed).tolist() if i != j
    }
    records = simulate(
        rates, random.choice([1, 3, 10, 40, 200]), random, random.integers(2, 7), (2, 2)
    )
    assert (
        fit(records, range(states), list(rates)).deviance < plain_search(records, rates).fun + 1e-3
    )


def test_thousands_of_distinct_gaps_give_the_exact_peak_and_its_curvature():
    records = fleet({(0, 1): 0.2}, 4000, visits=2)
    gap, moved = records.year[1::2].to_numpy(), records.state[1::2].to_numpy() == 1
    rate = brentq(
        lambda q: (gap[moved] / np.expm1(q * gap[moved])).sum() - gap[~moved].sum(), 0.1, 1
    )
    information = ((rate * gap[moved] / 2 / np.sinh(rate * gap[moved] / 2)) ** 2).sum()
    (row,) = fit(records, range(2)).rates.itertuples()
    assert row.rate == pytest.approx(rate, rel=1e-7)
    assert row.upper == pytest.approx(rate * math.exp(norm.ppf(0.975) / information**0.5), rel=1e-6)


@pytest.mark.parametrize("unit", [1e-60, 1e-6, 3.2e7, 1e60])
def test_the_unit_of_time_only_scales_the_rates(unit):
    records = fleet()
    plain, scaled = fit(records, range(4)), fit(records.assign(year=records.year * unit), range(4))
    columns = ["rate", "lower", "upper"]
    np.testing.assert_allclose(scaled.rates[columns] * unit, plain.rates[columns], rtol=1e-6)
    assert scaled.markov_p_value == pytest.approx(plain.markov_p_value, rel=1e-5)
    np.testing.assert_allclose(scaled.prevalence.expected, plain.prevalence.expected, rtol=1e-5)


def test_dates_are_turned_into_years():
    records = fleet()
    dates = pd.Timestamp("2001-02-03") + pd.to_timedelta(records.year * 365.2425, "D")
    dated = fit(records.assign(year=dates), range(4))
    assert dated.deviance == pytest.approx(fit(records, range(4)).deviance)


def test_classes_are_fitted_apart_each_with_its_moves():
    steel, wood = fleet(), fleet(WITH_RECOVERY)
    lone = pd.DataFrame([{"asset": 0, "year": 0.0, "state": 1, "class": "stone"}])
    records = pd.concat(
        [steel.assign(**{"class": "steel"}), lone, wood.assign(**{"class": "wood"})]
    )
    with pytest.warns(ModelWarning, match="no pair of records bears on.*in class 'stone'"):
        fitted = fit(records, range(4), {"wood": list(WITH_RECOVERY)})
    apart = fit(steel, range(4)), fit(wood, range(4), list(WITH_RECOVERY))
    assert fitted.deviance == pytest.approx(sum(part.deviance for part in apart))
    expected = [*apart[0].rates.rate, *[np.nan] * 3, *apart[1].rates.rate]
    assert fitted.rates.rate.tolist() == pytest.approx(expected, nan_ok=True)


def test_every_kind_of_record_is_accounted_for():
    rows = [
        ("A", 0, 9, False, "first"),
        ("A", 0, 9, False, "duplicate"),
        ("A", 1, None, False, "blank"),
        ("A", 2, 0, False, "ignored"),
        ("A", 3, 9, False, "conflicting"),
        ("A", 3, 8, False, "conflicting"),
        ("A", 4, 9, True, "repair"),
        ("A", 4, 8, False, "paired"),
        ("A", 5, 7, False, "paired"),
        ("A", 6, 8, False, "paired"),
        ("A", 7, 9, False, "unrecorded repair"),
        ("A", 8, None, True, "blank"),
        ("A", 9, 8, False, "alone"),
        ("", 9, 8, False, "blank"),
        ("B", None, 8, False, "blank"),
    ]
    records = pd.DataFrame(rows, columns=["asset", "year", "state", "repair", "use"])
    with pytest.warns(ModelWarning, match="1 record is better than.*'A' at 7.*unrecorded repair"):
        fitted = fit(records, [9, (8, 7)], ignore=[0])
    assert fitted.states == ("9", "8+7")
    assert fitted.use.tolist() == records.use.tolist()
    assert fitted.pairs == 3


@pytest.mark.slow
@given(st.lists(st.tuples(*(st.integers(0, n) for n in (2, 9, 2))), min_size=15, max_size=40))
def test_the_pairs_are_those_of_a_walk_through_each_history(rows):
    seen = {}
    for asset, year, state in [*rows, (3, 0, 0), (3, 1, 1)]:
        seen.setdefault((asset, year), set()).add(state)
    agreed = sorted((*visit, *states) for visit, states in seen.items() if len(states) == 1)
    pairs = [(a, b) for a in agreed for b in agreed[agreed.index(a) + 1 :][:1]]
    expected = {b for a, b in pairs if a[0] == b[0] and a[2] <= b[2]}
    records = pd.DataFrame([*rows, (3, 0, 0), (3, 1, 1)], columns=["asset", "year", "state"])
    paired = records[fit(records, range(3)).use == "paired"]
    assert sorted(paired.itertuples(index=False, name=None)) == sorted(expected)


@pytest.mark.parametrize(
    ("counts", "doubts", "second_rate", "warning"),
    [
        (
            {"aa": 50, "ab": 20, "bb": 30, "bc": 1},
            ["", "too few records"],
            0.025,
            "for an interval",
        ),
        ({"aa": 50, "ab": 20, "bb": 30}, ["", "never seen"], 0, "no asset is seen"),
        ({"aa": 50, "ac": 20}, ["", "not identifiable"], np.nan, "Not identifiable"),
        ({"ab": 20, "bb": 30, "bc": 20}, ["not identifiable", ""], 0.3665, "Not identifiable"),
        ({"aa": 50}, ["never seen", "no records"], np.nan, "no pair of records"),
    ],
)
def test_a_move_that_the_records_cannot_give_is_named(counts, doubts, second_rate, warning):
    with pytest.warns(ModelWarning, match=f"{warning}.*'[ab]' to '[bc]'"):
        rates = fit(histories(counts), "abc").rates
    assert rates.doubt.tolist() == doubts
    assert rates.rate[1] == pytest.approx(second_rate, abs=1e-3, nan_ok=True)
    assert rates.lower.isna().tolist() == rates.upper.isna().tolist() == list(map(bool, doubts))


@pytest.mark.parametrize("size", [1, 1000])
def test_a_ridge_in_the_likelihood_spares_the_other_rates(size):
    """Only the ratio of the rates between a and b shows once they have had time to mix."""
    counts = {"aa": 30, "ab": 10, "ba": 30, "bb": 10, "cc": 40, "cd": 20}
    records = histories({history: count * size for history, count in counts.items()})
    rates = fit(records, "abcd", ["ab", "ba", "cd"]).rates
    assert rates.doubt.tolist() == ["not identifiable", "not identifiable", ""]
    assert rates.rate[2] == pytest.approx(math.log(1.5), rel=1e-5)


def test_a_mistyped_year_is_named():
    records = histories({"aa": 1000, "ab": 1000})
    records.loc[1, "year"] = 200
    with pytest.warns(ModelWarning, match="over 100 times the usual gap"):
        fit(records, "ab")
    for year in (20_000, 1e300):
        records.loc[1, "year"] = year
        with pytest.raises(ModelError, match="Check the times") as caught:
            fit(records, "ab")
        assert caught.value.culprits == (1,)


def test_states_in_the_wrong_order_are_suspected():
    with pytest.warns(ModelWarning, match="listed best first"):
        fit(fleet(), [3, 2, 1, 0])


@pytest.mark.parametrize(
    ("arguments", "message", "culprits"),
    [
        (["ab"], r"\['c'\] are not among the states", (3,)),
        (["abc", ["ab", "ac"]], "from 'b' to 'c', and no allowed moves", (3,)),
        (["abc", ["ax"]], "does not join two states", ()),
        (["abc", {"steel": ["ab"]}], "No record is of the class 'steel'", ()),
        (["abca"], "'a' is listed twice", ()),
        (["a"], "needs 2 to 30 states", ()),
        (["cba"], "no pair of successive records", ()),
    ],
)
def test_wrong_input_is_refused(arguments, message, culprits):
    with pytest.raises(ModelError, match=message) as caught:
        fit(histories({"ab": 1, "bc": 1}), *arguments)
    assert caught.value.culprits == culprits


def test_no_records_at_all_are_refused():
    with pytest.raises(ModelError, match="no pair of successive records"):
        fit(histories({}), "ab")
    with pytest.raises(ModelError, match=r"no pair of successive records to fit \(blank: 2\)"):
        fit(histories({"ab": 1}).assign(**{"class": None}), "ab")


@pytest.mark.slow
def test_intervals_cover_and_the_markov_check_holds_its_size():
    """Of 120 fleets: 90% intervals, and a 10% test, each within three standard errors."""
    fits = [fit(fleet(assets=120, seed=seed), range(4), confidence=0.9) for seed in range(120)]
    true = list(SEQUENTIAL.values())
    covered = [(fitted.rates.lower < true) & (true < fitted.rates.upper) for fitted in fits]
    assert np.mean(covered) == pytest.approx(0.9, abs=3 * math.sqrt(0.09 / 360))
    life = sum(1 / rate for rate in true)
    covered = [fitted.lives.lower[0] < life < fitted.lives.upper[0] for fitted in fits]
    assert np.mean(covered) == pytest.approx(0.9, abs=3 * math.sqrt(0.09 / 120))
    rejected = [fitted.markov_p_value < 0.1 for fitted in fits]
    assert np.mean(rejected) == pytest.approx(0.1, abs=3 * math.sqrt(0.09 / 120))


@pytest.mark.parametrize(("memory", "sign"), [({"ageing": 3}, -1), ({"spread": 1}, 1)])
def test_the_markov_check_finds_ageing_and_unlike_assets(memory, sign):
    with pytest.warns(ModelWarning, match="contradict the Markov assumption"):
        check = fit(fleet(assets=4000, **memory), range(4)).markov_check
    assert np.sign((check.newcomers_left - check.newcomers_expected).sum()) == sign


def test_with_equal_gaps_the_markov_check_is_pearsons():
    records = histories({"abb": 30, "abc": 10, "bbb": 50, "bbc": 40, "aaa": 30})
    fitted = fit(records, "abc")
    stay = math.exp(-fitted.rates.rate[1])
    pearson = chi2_contingency([[30, 10], [50, 40]], correction=False).statistic
    # Pearson takes the variance from the table's own margin, and the check from the fitted rate.
    expected = pearson * (80 * 50 / 130**2) / (stay * (1 - stay))
    assert fitted.markov_check.p_value.dropna().tolist() == pytest.approx([chi2.sf(expected, 1)])
    assert fitted.markov_p_value == pytest.approx(chi2.sf(expected, 1))


def test_states_too_thin_to_test_alone_are_tested_together():
    records = fleet(assets=600, ageing=5)
    fitted = fit(records.assign(**{"class": records.asset // 10}), range(4))
    assert fitted.markov_check.p_value.isna().all()
    assert fitted.markov_p_value < 0.001


def test_prevalence_follows_the_closed_form():
    fitted = fit(histories({"aaa": 50, "aab": 20, "abb": 30}), "ab")
    stay = 120 / 170
    assert fitted.prevalence.years.tolist() == [1, 1, 2, 2]
    assert fitted.prevalence.observed.tolist() == [70, 30, 50, 50]
    assert fitted.prevalence.expected[::2].tolist() == pytest.approx([100 * stay, 70 * stay])


def test_prevalence_is_unbiased_when_inspections_stop_at_the_worst_state():
    records = fleet(WITH_RECOVERY, 3000, visits=10)
    records = records[records.groupby("asset").state.shift() != 3]
    with warnings.catch_warnings(action="error"):
        table = fit(records, range(4), list(WITH_RECOVERY)).prevalence
    assert table.expected.sum() == pytest.approx(table.observed.sum())
    assert (abs(table.observed - table.expected) < 4 * np.sqrt(table.expected)).all()
