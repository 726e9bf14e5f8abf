"""Agencies' files as they are published, against their own counts and an independent back-test."""

import pandas as pd
import pytest

from tests.agencies import agencies
from tests.studies import lifecurve, read_result

pytestmark = pytest.mark.slow

MASSACHUSETTS = (
    "massachusetts.csv --asset bridgeID --year data_year --states 9,8,7,6,5,4+3+2+1 --ignore 0 "
    "--size area --state"
)
CALLS = {
    "massachusetts deck": f"{MASSACHUSETTS} deck",
    "massachusetts superstructure": f"{MASSACHUSETTS} superstructure",
    "ontario": "ontario.csv --cuts 90,80,75,70,65,60 --ignore 0",
    "minnesota": "minnesota --asset SECNUM --state RQI --cuts 4.1,3.6,3.1,2.6,2.1 --size LENGTH",
    "columbia": "nbi_dc_2019.txt --state deck --from-built",
    "infobridge": "infobridge.txt",
}


def call(reference, command, panel, *more):
    file, *options = CALLS[panel].split()
    lifecurve(command, reference / "agencies" / file, *options, "--no-report", *more)


@pytest.mark.parametrize(
    ("panel", "options", "assets", "worst"),
    [
        ("massachusetts deck", [], 3804, 156),
        ("massachusetts superstructure", ["--rebuilt", "year_rebuilt"], 4126, 211),
        ("minnesota", ["--class", "PAVETYPE"], 3961, 176),
        ("ontario", [], 2779, None),
        ("columbia", [], 240, None),
        ("infobridge", [], 20_008, 20_008),
    ],
)
def test_the_forecast_starts_from_the_files_own_stock(
    reference, tmp_path, panel, options, assets, worst
):
    call(reference, "fit", panel, *options, "-o", tmp_path / "fit", "--study", tmp_path / "study")
    lifecurve(
        "run", tmp_path / "study", "-o", tmp_path / "run", "--no-report", "--set", "horizon=2"
    )
    stock = read_result(tmp_path / "run", "stock")
    counts = stock.loc[stock["year"] == stock["year"].min(), "expected"]
    assert counts.sum() == pytest.approx(assets, rel=0.01)
    assert worst is None or counts.iloc[-1] == pytest.approx(worst, rel=0.05)


@pytest.mark.parametrize("panel", list(CALLS)[:4])
def test_the_back_test_agrees_with_an_independent_one(reference, tmp_path, panel):
    expected = pd.read_csv(reference / "agencies/expected_backtest.csv").query("panel == @panel")
    call(reference, "backtest", panel, "--cut-off", expected["cut_off"].iloc[0], "-o", tmp_path)
    scores = read_result(tmp_path, "backtest").set_index("model").loc[expected["model"]]
    columns = ["records", "rps", "year", "worst_observed", "worst_expected"]
    assert scores[columns].to_numpy() == pytest.approx(expected[columns].to_numpy(), rel=0.02)


@pytest.mark.parametrize("name", list(CALLS)[:4])
def test_the_curves_as_managed_score_as_the_independent_back_test(reference, tmp_path, name):
    """Through the study and `run`, with a score that is computed here."""
    records, states, cut_off, _ = agencies(reference)[name]
    merged = [state if isinstance(state, tuple) else (state,) for state in states]
    grades = {rating: grade for grade, ratings in enumerate(merged) for rating in ratings}
    records = records[["asset", "year"]].assign(state=records["state"].map(grades))
    records["asset"] = pd.factorize(records["asset"])[0].astype(str)
    is_past = records["year"] <= cut_off
    records[is_past].to_csv(past := tmp_path / "past.csv", index=False)
    options = ["--states", ",".join(map(str, range(len(states)))), "--keep-retired", "--no-report"]
    lifecurve("fit", past, *options, "-o", tmp_path / "fit", "--study", tmp_path / "study")
    lifecurve("run", tmp_path / "study", "-o", tmp_path, "--no-report", "--set", "horizon=8")
    curves = read_result(tmp_path, "managed_curves")
    forecast = curves.pivot(index=["asset", "year"], columns="state", values="probability")
    later = records[~is_past].join(forecast.cumsum(axis=1), ["asset", "year"], how="inner")
    seen = later[["state"]].to_numpy() <= range(len(states))
    score = ((later[forecast.columns] - seen) ** 2).sum(axis=1).mean()
    expected = pd.read_csv(reference / "agencies/expected_backtest.csv", index_col=[0, 2])
    assert len(later) == pytest.approx(expected.loc[(name, "as_managed"), "records"], rel=0.001)
    assert score <= 1.02 * expected.loc[(name, "as_managed"), "rps"]
