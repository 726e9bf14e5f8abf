"""Covariates, phases, rating errors, exact times and periods, alone and together."""

import warnings
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm
from scipy.optimize import approx_fprime
from scipy.special import logit

from markov import ModelError, ModelWarning
from markov.fitting import fit
from markov.fitting.estimation import estimate as estimation
from markov.fitting.inputs.preparation import Panel
from tests.fleets import FLEETS, WEAR, Fleet
from tests.msm_cases import TITLES, cases, compared

pytestmark = pytest.mark.filterwarnings("ignore::markov.ModelWarning")


def warned(*arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ModelWarning)
        fit(*arguments, **options)
    return " ".join(str(warning.message) for warning in caught)


@pytest.fixture(scope="module")
def msm(reference):
    return cases(reference)


@pytest.mark.parametrize("name", [*TITLES, "ma_plain"])
@pytest.mark.slow
def test_msm_is_matched(name, msm, reference):
    deviance, errors = compared(name, msm[name](), reference)
    assert abs(deviance) < 0.002
    assert errors["estimate"].abs().max(skipna=False) < 0.01
    barely_identified = errors.index.str.endswith("2-4") & (name == "cav_pci")
    assert errors[~barely_identified].abs().to_numpy().max() < 0.01


def test_our_covariance_gives_the_intervals_that_msm_gets_by_its_slip(msm):
    model, names = msm["cav_misclass"]().model(), ["misread 2 to 1", "misread 2 to 3"]
    logs = np.log(model.table().set_index("name").loc[names, "value"].to_numpy())
    slopes = approx_fprime(logs, lambda x: logit(np.exp(x) / (1 + 2 * np.exp(x.sum()))))
    errors = np.sqrt(np.diag(slopes @ model.covariance.loc[names, names].to_numpy() @ slopes.T))
    theirs = logit([0.2864829, 0.1072950]) - logit([0.1749096, 0.0631728])
    assert 1.96 * errors == pytest.approx(theirs, rel=1e-3)


def combination(chosen):
    """A fleet with some of the options."""
    parts = [
        {"load": 1.3, "steel": 0.6, "age": 1.02},
        {"onset": 0.4, "late": 0.25},
        {"misread": 0.05},
        {"exact": True},
        {"change": (2006.0, 0.5)},
    ]
    return Fleet(
        **{k: v for part, on in zip(parts, chosen, strict=True) for k, v in part.items() if on}
    )


def deviance_by_scipy(model, records, exact):
    """One asset at a time, with SciPy's exponential. Every first record is of a new asset."""
    zero, total = np.zeros((1, model.dimension)), 0.0
    emission, failed = model.emission(zero)[0], model.state_of == 3
    for _, rows in records.assign(age=records["year"] - records["built"]).groupby("asset"):
        belief = model.first_phases(zero)[0, 0]
        for at in range(len(rows) - 1):
            (since, until), rating = rows["year"].iloc[at : at + 2], rows["state"].iloc[at + 1]
            for start, end in pairwise(np.unique(np.clip([since, 2006, until], since, until))):
                rates = model.rates(zero, rows.iloc[[at]], start)[0, 0]
                belief = belief @ expm((rates - np.diag(rates.sum(axis=1))) * (end - start))
            belief = ((belief * ~failed) @ rates if exact and rating == 3 else belief) * emission[
                :, rating
            ]
        total -= 2 * np.log(belief.sum())
    return total


@pytest.mark.slow
@pytest.mark.parametrize(
    "chosen", [(1, 1, 0, 0, 0), (0, 1, 1, 1, 0), (1, 0, 0, 1, 1), (1, 1, 1, 1, 1)]
)
def test_the_deviance_is_that_of_the_model(chosen):
    fleet = combination(chosen)
    records = fleet.records(80, visits=7)
    fitted = fit(records, range(4), drift=False, **fleet.options())
    expected = deviance_by_scipy(fitted.model(), records, fleet.exact)
    assert fitted.deviance == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("chosen", [(1, 1, 0, 0, 0), (0, 0, 1, 1, 1), (1, 1, 1, 1, 1)])
@pytest.mark.slow
def test_the_gradient_is_exact(chosen):
    fleet = replace(combination(chosen), repairs={(2, 0): 0.2})
    records = fleet.records(40, visits=6).query("year > 2000")
    panel = Panel.of(records, range(4), None, (), **fleet.options())
    fitted = estimation.estimate(panel, 0, panel.histories)
    random, likelihood = np.random.default_rng(0), fitted.rough_managed
    logs = fitted.parameters.start + random.normal(0, 0.3, len(fitted.logs))
    for way in random.normal(0, 1e-6, (3, len(logs))):
        rise = likelihood(logs + way).log_likelihood - likelihood(logs - way).log_likelihood
        assert likelihood(logs).gradient @ way == pytest.approx(rise / 2, rel=1e-5)


@pytest.mark.parametrize(
    "name", [name for name in FLEETS if name not in ("repairs", "all together")]
)
@pytest.mark.slow
def test_a_simulated_fleet_gives_its_parameters_back(name):
    fleet = FLEETS[name]
    fitted = fit(fleet.records(1500), range(4), confidence=0.999, **fleet.options())
    table = fleet.against(fitted).dropna()
    assert len(table) >= 3
    assert table["true"].between(table["lower"], table["upper"]).all()
    assert not fitted.drift["error"].any()


def test_repairs_are_found_among_rating_errors_that_could_explain_them():
    fleet = Fleet(misread=0.05, exact=True, repairs={(2, 0): 0.1})
    records = fleet.records(500, whole_years=False)
    table = fleet.against(fit(records, range(4), confidence=0.999, **fleet.options()))
    assert table["true"].between(table["lower"], table["upper"]).all()
    moves = [(0, 1), (1, 2), (1, 3), (2, 3)]
    assert "last too well to be errors" in warned(records, range(4), moves, **fleet.options())


def test_a_category_with_a_ratio_for_each_move_is_a_class():
    records = FLEETS["covariates"].records(300)
    together = fit(records, range(4), covariates="kind", effects="each")
    apart = fit(records.assign(**{"class": records["kind"]}), range(4))
    rates = apart.rates.pivot(index="from", columns="class", values="rate")
    assert together.deviance == pytest.approx(apart.deviance)
    assert together.effects["ratio"].tolist() == pytest.approx(
        (rates["steel"] / rates["concrete"]).tolist(), rel=1e-4
    )


@pytest.mark.slow
def test_grouping_the_covariates_changes_no_result(monkeypatch):
    records = FLEETS["covariates"].records(400, whole_years=True, visits=5)
    records["load"] += np.random.default_rng(0).normal(0, 0.5, len(records)) ** 3
    records.loc[records["asset"] < 6, "kind"] = "timber"
    monkeypatch.setattr(estimation, "_MOST_ENTRIES", 0)
    grouped = fit(records, range(4), covariates=["load", "kind"])
    monkeypatch.setattr(estimation, "_MOST_ENTRIES", 10**9)
    exact = fit(records, range(4), covariates=["load", "kind"])
    assert grouped.deviance == pytest.approx(exact.deviance, abs=0.002)
    numbers = ["ratio", "lower", "upper"]
    assert grouped.effects[numbers].to_numpy() == pytest.approx(
        exact.effects[numbers].to_numpy(), rel=0.01
    )


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"x": 3.0}, "'x' is constant"),
        ({"x": "steel"}, "'x' is constant"),
        ({"x": lambda r: 2 * r["load"] + 1}, "'load', 'x' are collinear"),
        ({"x": lambda r: r["load"].astype(str)}, "collinear"),
        ({"x": lambda r: "no. " + r["asset"].astype(str)}, "'x' has 200 levels"),
        ({"x": np.nan}, "Fill in the covariate 'x'"),
        ({"x": lambda r: r["asset"] * 1e-9}, "other units"),
        ({"x": np.inf}, "finite"),
        ({}, "no column 'x'"),
    ],
)
def test_a_covariate_that_cannot_be_fitted_gets_its_cause(columns, cause):
    with pytest.raises(ModelError, match=cause):
        fit(Fleet().records(200, visits=3).assign(**columns), range(4), covariates=["load", "x"])


def test_records_with_a_blank_covariate_are_counted_and_left_out_of_the_wear():
    records = FLEETS["covariates"].records(200)
    blanked = records.assign(load=records["load"].where(records["asset"] >= 50))
    fitted = fit(blanked, range(4), covariates="load")
    rest = fit(records.query("asset >= 50"), range(4), covariates="load")
    assert fitted.deviance == pytest.approx(rest.deviance)
    assert "400 records are left out of the wear" in warned(blanked, range(4), covariates="load")


def test_a_kind_that_never_moves_gets_no_ratio():
    records = Fleet().records(200)
    records.loc[records["kind"] == "steel", "state"] = 0
    fitted = fit(records, range(4), covariates="kind")
    assert fitted.effects[["ratio", "lower", "upper"]].isna().all(axis=None)
    assert "the effect of 'kind' steel" in " ".join(fitted.caveats)


@pytest.mark.parametrize("option", [{"phases": 2}, {"misclassification": True}])
def test_single_pairs_identify_neither_phases_nor_rating_errors(option):
    rows = [(a, t, "ab"[t * (a < 30)]) for a in range(100) for t in (0, 1)]
    fitted = fit(pd.DataFrame(rows, columns=["asset", "year", "state"]), "ab", **option)
    assert "Not identifiable" in " ".join(fitted.caveats)
    assert fitted.lives["lower"].isna().all()


@pytest.mark.parametrize("year", [1990, 2000, 2100])
def test_a_period_needs_records_on_both_sides(year):
    with pytest.raises(ModelError, match="Let a period begin between"):
        fit(Fleet().records(20), range(4), periods=[year])


def log_of_events(assets):
    times = np.random.default_rng(0).exponential([0, 4, 5, 7], (assets, 4)).cumsum(axis=1)
    asset, state = np.indices(times.shape).reshape(2, -1)
    return pd.DataFrame({"asset": asset, "year": times.ravel(), "state": state})


def test_exactly_timed_moves_give_moves_over_years_at_risk():
    records = log_of_events(100)
    rates = fit(records, range(4), exact=[1, 2, 3]).rates["rate"]
    spent = records.pivot(index="asset", columns="state", values="year").diff(axis=1).mean()
    assert rates.tolist() == pytest.approx((1 / spent[1:]).tolist(), rel=1e-5)


def staggered(records):
    return records.assign(year=records["year"] - records["asset"] % 40)


def with_gaps_as_times(records):
    return records.assign(year=records.groupby("asset")["year"].diff().fillna(0))


@pytest.mark.parametrize(
    ("records", "advice"),
    [
        (lambda: with_gaps_as_times(Fleet().records(100)), "gaps between inspections"),
        (lambda: Fleet(misread=0.08).records(500, gaps=(1, 1)), "--misclassification"),
        (lambda: log_of_events(100), "--exact 1 --exact 2 --exact 3"),
        (lambda: Fleet(change=(2004, 0.25)).records(500, gaps=(1, 1)), "--periods 2004"),
        (lambda: staggered(Fleet(load=2.0).records(800)), "--covariate for what tells them apart"),
    ],
)
def test_the_likeliest_cause_is_named_once_with_its_remedy(records, advice):
    assert warned(records(), range(4)).count(advice) == 1


def test_clean_records_get_no_warning():
    assert not warned(Fleet().records(500, seed=1), range(4))


def test_rates_that_vary_between_years_give_drift_to_the_model_alone():
    records = Fleet(change=(2004, 0.6)).records(2000, gaps=(1, 1))
    fitted, steady = (fit(records, range(4), drift=drift) for drift in (True, False))
    # Half of the years lie on each side of the mean.
    assert fitted.drift["spread"].item() == pytest.approx(-np.log(0.6) / 2, rel=0.25)
    (term,) = set(fitted.model().terms) - set(steady.model().terms)
    assert (term.kind, term.value, term.error) == ("drift", 1, fitted.drift["error"].item())
    assert fitted.rates.equals(steady.rates)
    assert not fit(records, range(4), periods=[2004]).drift["error"].any()


def test_wear_that_repairs_hide_is_named():
    fleet = Fleet(repairs={(3, 0): 0.6})
    fitted = fit(fleet.records(1000), range(4))
    assert fitted.rates["upper"][2] < WEAR[2]
    assert "past their intervals: '2' to '3' (by" in " ".join(fitted.caveats)
