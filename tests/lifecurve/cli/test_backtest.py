import json

import numpy as np
import pandas as pd
import pytest

from tests.inspections import simulate
from tests.questionnaires.records.agency import saved, stock
from tests.studies import lifecurve, read_result

STATES = ("--states", "7,6,5")


def backtest(folder, frame, *options, status=0):
    call = "backtest", saved(folder, frame), *STATES, "-o", folder / "out", *options
    return lifecurve(*call, status=status)


@pytest.mark.slow
def test_the_naive_score_is_a_plain_count_and_the_report_opens_with_the_verdict(tmp_path):
    frame = stock(80)
    shown = backtest(tmp_path, frame, "--cut-off", 2012)
    scores = read_result(tmp_path / "out", "backtest").set_index("model")
    assert list(scores) == [
        *("cut_off", "records", "rps", "year"),
        *("worst_observed", "worst_expected", "worst_lower", "worst_upper"),
    ]
    wide = frame.pivot(index="bridge", columns="year", values="rating")
    steps = wide[[2016, 2020]].sub(wide[2012], axis=0).abs()
    assert scores.loc["last_rating", "rps"] == pytest.approx(steps.to_numpy().mean())
    assert set(scores["worst_observed"]) == {(wide[2020] == 5).sum()}
    assert json.loads((tmp_path / "out/run.json").read_text())["verdict"] in shown.stdout
    figures = {path.stem for path in (tmp_path / "out/figures").iterdir()}
    assert figures == {"backtest", "calibration"}


@pytest.mark.slow
def test_a_cut_off_includes_its_dates_and_nothing_that_later_rows_tell(tmp_path):
    frame = stock(80).assign(renewed=0, built=lambda rows: 1950 + rows.index // 4 % 40)
    frame["year"] = frame["year"].astype(str) + "-09-30"
    options = "--cut-off", 2012, "--rebuilt", "renewed", "--covariate", "age", "--no-report"
    expected = []
    for renewed, built in ((0, frame["built"]), (2010, 1900)):
        is_later = (frame["year"] > "2013") & (frame["bridge"] < "B40")
        later = {"renewed": renewed * is_later, "built": frame["built"].mask(is_later, built)}
        backtest(tmp_path, frame.assign(**later), *options)
        scores = read_result(tmp_path / "out", "backtest")
        assert set(scores["records"]) == {160}
        expected.append(scores["worst_expected"].tolist())
    assert expected[0] == pytest.approx(expected[1])


@pytest.mark.parametrize("year", [2000, 2020])
def test_a_cut_off_with_nothing_before_or_after_is_refused(tmp_path, year):
    assert str(year) in backtest(tmp_path, stock(), "--cut-off", year, status=1).stderr


@pytest.mark.slow
@pytest.mark.parametrize(("years", "words"), [(4, "Fitted up to"), (2, "not be back-tested")])
def test_a_new_study_carries_the_verdict_into_the_forecast(tmp_path, years, words):
    path = saved(tmp_path, stock(40, [2008, 2012, 2016, 2020][:years]))
    lifecurve("fit", path, *STATES, "-o", tmp_path / "a", "--study", tmp_path / "s", "--no-report")
    lifecurve("run", tmp_path / "s", "-o", tmp_path / "b")
    assert words in (tmp_path / "b/report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_choice_keeps_the_covariate_that_matters_and_the_forecast_uses_it(tmp_path):
    rng, kinds = np.random.default_rng(0), []
    for salt, rate in (("no", 0.03), ("yes", 0.15)):
        rows = simulate({(0, 1): rate}, 400, rng, visits=7, gaps=(2, 2))
        kinds.append(
            rows.assign(salt=salt, lanes=rows.asset % 3, asset=salt + rows.asset.astype(str))
        )
    frame = pd.concat(kinds)
    options = ["--states", "0,1", "--covariate", "salt", "--covariate", "lanes", "--choose"]
    folders = ["-o", tmp_path / "a", "--study", tmp_path / "s"]
    said = lifecurve("fit", saved(tmp_path, frame), *options, *folders).stdout
    assert "They hold for salt at '" in said
    effects = read_result(tmp_path / "a", "effects")
    assert list(effects)[:8] == [
        "class",
        "covariate",
        "level",
        "from",
        "to",
        "ratio",
        "lower",
        "upper",
    ]
    ((covariate, level, ratio, lower, upper),) = effects[
        ["covariate", "level", "ratio", "lower", "upper"]
    ].to_numpy()
    assert (covariate, level) == ("salt", "yes") and lower < 5 < upper
    lifecurve("run", tmp_path / "s", "-o", tmp_path / "b", "--no-report", "--curves", "all")
    curves = read_result(tmp_path / "b", "curves").query("year == 22 and state == '0'")
    kept = curves.groupby(curves["asset"].str[0])["at_median"].max()
    assert np.log(kept["y"]) / np.log(kept["n"]) == pytest.approx(ratio, rel=0.01)


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        (["--covariate", "colour"], 1, "no column 'colour'"),
        (["--covariate", "lanes"], 1, "'lanes' is constant"),
        (["--covariate", "age"], 1, "build years"),
        (["--exact", "4"], 1, "no state '4'"),
        (["--effects", "each"], 2, "needs --covariate"),
        (["--periods", "soon"], 2, "Give a year"),
        (["--cuts", "6,6"], 2, "all fall or all rise"),
        (["--encoding", "rot13"], 2, "not known"),
        (["--date-format", "MM"], 2, "no format of a date"),
    ],
)
def test_a_wrong_option_gets_its_cause(tmp_path, options, status, message):
    assert message in backtest(tmp_path, stock().assign(lanes=2), *options, status=status).stderr
