import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

from markov import ModelError
from markov.fitting import backtest, choose, fit
from tests.agencies import agencies
from tests.fleets import FLEETS, Fleet

pytestmark = pytest.mark.filterwarnings("ignore::markov.ModelWarning")

MANAGED = FLEETS["repairs"]


def yearly(fleet, assets=300, seed=0):
    return fleet.records(assets, seed, visits=13, gaps=(1, 1))


@pytest.fixture(scope="module")
def panels(reference):
    return agencies(reference)


def test_four_real_panels_score_as_an_independent_calculation_does(panels, reference):
    expected = pd.read_csv(reference / "agencies/expected_backtest.csv", index_col=[0, 2])
    for name, panel in panels.items():
        scores = backtest(panel.records, panel.states, cut_offs=[panel.cut_off]).scores
        ours = scores.set_index("model").loc[expected.loc[name].index, expected.columns]
        assert ours.to_numpy(float) == pytest.approx(expected.loc[name].to_numpy(), rel=0.002)


@pytest.mark.slow
def test_covariates_pay_in_ontario(panels):
    records, states, cut_off, covariates = panels["ontario"]
    tested = backtest(records, states, cut_offs=[cut_off], covariates=covariates)
    assert tested.summary.loc["as_managed", "rps"] <= 0.5


@pytest.mark.slow
def test_ranges_with_drift_hold_the_real_counts(panels):
    scores = pd.concat([backtest(panel.records, panel.states).scores for panel in panels.values()])
    scores = scores.query("model == 'as_managed'")
    assert (
        scores["worst_observed"].between(scores["worst_lower"], scores["worst_upper"]).mean()
        >= 0.75
    )
    assert (scores["worst_upper"] / scores["worst_lower"]).max() <= 3


def score_by_scipy(model, records, cut_off):
    """One asset at a time: filter up to the cut-off, and go on in yearly steps."""
    zero, scores = np.zeros((1, model.dimension)), []
    emission = model.emission(zero)[0]
    for _, rows in records.assign(age=records["year"] - records["built"]).groupby("asset"):
        belief, known = model.first_phases(zero)[0, 0], rows.iloc[[0]]
        for at, (year, state) in enumerate(rows[["year", "state"]].to_numpy()[1:], start=1):
            aged = known.assign(age=year - 1 - known["built"])
            rates = model.rates(zero, aged, year - 1)[0, 0]
            belief = belief @ expm(rates - np.diag(rates.sum(axis=1)))
            if year <= cut_off:
                belief, known = belief * emission[:, int(state)], rows.iloc[[at]]
                belief /= belief.sum()
            else:
                scores.append((((belief @ emission).cumsum() - (np.arange(4) >= state)) ** 2).sum())
    return np.mean(scores)


@pytest.mark.slow
@pytest.mark.parametrize(
    "fleet",
    [
        Fleet(load=1.3, steel=0.6, age=1.03, change=(2003, 0.6), repairs={(3, 0): 0.2}),
        Fleet(onset=0.4, late=0.25, misread=0.05, repairs={(3, 0): 0.2}),
    ],
)
def test_the_score_is_that_of_the_model_fitted_up_to_the_cut_off(fleet):
    records = yearly(fleet, 50)
    model = fit(records.query("year <= 2007"), range(4), **fleet.options()).model()
    tested = backtest(records, range(4), cut_offs=[2007], **fleet.options())
    expected = score_by_scipy(model, records, 2007)
    assert tested.summary.loc["as_managed", "rps"] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    "options",
    [
        {},
        pytest.param({"covariates": ["kind", "age"], "phases": 2}, marks=pytest.mark.slow),
        pytest.param({"covariates": ["load"], "choose": True}, marks=pytest.mark.slow),
    ],
)
def test_nothing_after_the_cut_off_reaches_the_forecast(options):
    records = yearly(Fleet(load=1.4, repairs=MANAGED.repairs), 200)
    records = records.assign(
        **{"class": np.where(records["asset"] % 2, "odd", "even")}, repair=False
    )
    other, later = records.copy(), records["year"] > 2006
    other.loc[later, ["load", "kind", "built", "class"]] = 9.0, "timber", 2007, "new"
    other.loc[later, "state"] = np.random.default_rng(0).integers(0, 4, later.sum())
    other["repair"] = other["year"] == 2007
    first, second = (
        backtest(each, range(4), cut_offs=[2006], **options).over_time.drop(columns="observed")
        for each in (records, other)
    )
    pd.testing.assert_frame_equal(first, second)


def test_a_year_of_rebuilding_does_not_give_the_future_away():
    records = yearly(MANAGED)
    stock = records.groupby("asset")["state"].last()
    tells_all = np.where(stock == 3, 2011, 2012)[records["asset"]]
    early, late = (
        backtest(
            records.assign(rebuilt=records["built"].where(records["asset"] < 150, years)),
            range(4),
            cut_offs=[2006],
            covariates="rebuilt",
        )
        for years in (tells_all, 2010)
    )
    pd.testing.assert_frame_equal(early.scores, late.scores)
    assert "later than its record counts as blank" in " ".join(early.caveats)


def test_the_naive_forecasts_and_the_counts_are_as_defined():
    records = (
        yearly(MANAGED).query("asset >= 20 or year > 2006").query("asset < 280 or year < 2010")
    )
    tested = backtest(records, range(4), cut_offs=[2006])
    table = records.pivot(index="asset", columns="year", values="state").dropna(subset=2006)
    scores, rated = tested.scores.set_index("model"), table.dropna(subset=2012)
    moved = table.loc[:, 2007:].sub(table[2006], axis=0).abs().stack().dropna()
    assert scores.loc["last_rating", ["records", "rps"]].tolist() == pytest.approx(
        [len(moved), moved.mean()]
    )
    assert scores.loc["last_rating", "worst_expected"] == (rated[2006] == 3).sum()
    now = (table[2006] == 3).mean() * len(rated)
    assert scores.loc["as_many_as_now", "worst_expected"] == pytest.approx(now)
    assert (scores["worst_observed"] == (rated[2012] == 3).sum()).all()
    sums = tested.over_time.groupby(["model", "year"]).agg({"expected": "sum", "assets": "first"})
    assert sums["expected"].tolist() == pytest.approx(sums["assets"].tolist())
    assert (tested.calibration.groupby("model")["records"].sum() == len(moved)).all()
    assert "first rated after a cut-off" in tested.caveats[0]


def test_the_order_of_the_rows_does_not_matter_and_dates_take_the_whole_year():
    records = yearly(MANAGED)
    dates = pd.to_datetime(records["year"].astype(int).astype(str) + "-07-01")
    plain, dated = (
        backtest(each, range(4), cut_offs=[2006]).scores
        for each in (records, records.assign(year=dates).sample(frac=1, random_state=0))
    )
    columns = ["records", "rps", "year", "worst_observed", "worst_expected"]
    assert dated[columns].to_numpy() == pytest.approx(plain[columns].to_numpy(), rel=1e-3)


@pytest.mark.slow
def test_ranges_cover_as_often_as_they_say_in_steady_fleets():
    tables = [
        backtest(yearly(Fleet(), seed=s), range(4), cut_offs=[2006]).over_time for s in range(30)
    ]
    table = pd.concat(tables).query("model == 'as_managed' and year == 2012")
    assert 0.85 < table["observed"].between(table["lower"], table["upper"]).mean() < 0.97


def test_several_cut_offs_are_taken_in_turn():
    tested = backtest(yearly(MANAGED), range(4))
    assert len(tested.cut_offs) == 5
    assert (tested.scores["year"] - tested.scores["cut_off"] == 5).all()
    assert tested.beats_naive
    assert "less error than" in tested.verdict
    alone = backtest(yearly(MANAGED), range(4), cut_offs=tested.cut_offs[-1:], horizon=5)
    pd.testing.assert_frame_equal(alone.scores, tested.scores[-4:].reset_index(drop=True))
    assert "as_many_as_now" in tested._repr_html_()


def test_the_verdict_says_among_how_many_assets_it_counts():
    rows = [
        (asset, year, "poor" if asset < 10 * (year - 2000) else "good")
        for asset in range(100)
        for year in range(2000 + asset % 2, 2009, 2)
    ]
    records = pd.DataFrame([*rows, (100, 2008, "poor")], columns=["asset", "year", "state"])
    verdict = backtest(records, ["good", "poor"], cut_offs=[2005]).verdict
    assert "Of the 50 assets that were rated by 2005 and again in 2008" in verdict
    assert "there were 40" in verdict


def test_the_verdict_says_when_the_naive_forecast_wins():
    tested = backtest(yearly(Fleet(change=(2006, 1e-6))), range(4), cut_offs=[2006])
    assert not tested.beats_naive
    assert "The naive forecast wins, so do not rely" in tested.verdict
    assert "the naive forecast wins on that count" in tested.verdict
    assert "missed it" in tested.verdict


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"cut_offs": [1990]}, "nothing to fit up to the cut-off 1990.*from 2001 on"),
        ({"cut_offs": [2000]}, "nothing to fit"),
        ({"cut_offs": [2012]}, "nothing to forecast after the cut-off 2012"),
        ({"cut_offs": ["soon"]}, "Give years as numbers"),
        ({"horizon": 0}, "above 0"),
        ({"cut_offs": [2005], "covariates": "late"}, "'late' is constant.*up to the cut-off 2005"),
    ],
)
def test_a_back_test_that_cannot_be_made_gets_its_cause(options, cause):
    records = yearly(Fleet(), 30)
    with pytest.raises(ModelError, match=cause):
        backtest(records.assign(late=records["year"] > 2008), range(4), **options)


def test_two_rounds_of_inspections_are_too_few():
    with pytest.raises(ModelError, match="too short for a back-test"):
        backtest(Fleet().records(50, visits=2, gaps=(2, 2)), range(4))


def test_a_state_and_a_period_that_were_not_known_at_the_cut_off_are_named():
    records = yearly(Fleet())
    records.loc[records["year"] <= 2003, "state"] = records["state"].clip(upper=1)
    tested = backtest(records, range(4), cut_offs=[2003], periods=[2008])
    assert tested.scores["worst_expected"].tolist() == pytest.approx([0] * 4, abs=1e-6)
    assert "no asset was followed in '2'" in " ".join(tested.caveats)
    assert "A period is left out" in tested.caveats[0]


@pytest.mark.slow
def test_the_choice_keeps_what_matters_and_drops_the_rest():
    records = yearly(Fleet(load=1.5, repairs=MANAGED.repairs), 600).assign(
        late=lambda r: r["year"] > 2009
    )
    choice = choose(records, range(4), covariates=["kind", "load", "late"])
    assert (choice.options["covariates"], choice.options["phases"]) == (["load"], 1)
    assert choice.trials.query("chosen")["model"].item() == "covariate load"
    assert choice.trials["note"].str.contains("'late' is constant").sum() == 1
    plain = backtest(records, range(4), cut_offs=choice.cut_offs, horizon=5)
    assert choice.trials["rps"][0] == pytest.approx(plain.summary.loc["as_managed", "rps"])
    assert set(fit(records, range(4), **choice.options).effects["covariate"]) == {"load"}


@pytest.mark.slow
def test_a_late_period_is_tried_over_fewer_years_or_named_as_untried():
    records = yearly(Fleet(change=(2008, 0.1), repairs={(3, 0): 0.3}), 500)
    assert choose(records, range(4), periods=[2008]).options["periods"] == [2008]
    too_late = choose(records, range(4), periods=[2011])
    assert "did not allow a trial of period from 2011" in too_late.verdict
