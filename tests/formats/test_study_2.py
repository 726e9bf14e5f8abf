"""A study of format 2 must open for good: never write `2/study.xlsx` again. It is invented."""

import codecs
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from questionnaires.opening import open_study
from questionnaires.settings import Settings
from tests.studies import lifecurve, read_result

STUDY, YEARS = Path(__file__).parent / "2/study.xlsx", np.arange(11)


def test_the_settings_open_whole():
    assert open_study(STUDY).settings == Settings(
        format=2,
        title="Format 2 (invented data)",
        start=2020,
        horizon=10,
        clock="continuous",
        fitted_until=2020,
        calibration_score="ks",
        discount_rate=0.05,
        inspection_cost=0.5,
        longest_interval=8,
        csv_encoding="excel",
    )


@pytest.mark.slow
def test_every_sheet_reaches_the_forecast(tmp_path):
    assert not lifecurve("run", STUDY, "-o", tmp_path).stderr
    plain, managed = (
        read_result(tmp_path, name).query("state == 'B'").set_index("asset")
        for name in ("curves", "managed_curves")
    )
    assert_allclose(plain.loc["P1", "probability"], stats.erlang(2, scale=5).cdf(YEARS), atol=1e-9)
    assert_allclose(managed.loc["D1", "probability"], 0.2 + 0.8 * np.exp(-0.25 * YEARS))
    rate = stats.lognorm(0.3 * np.sqrt(2 - 2 * 0.9), scale=0.05 * 2 * 1.1**10)
    assert_allclose(plain.loc["D2", "p05"], 1 - np.exp(-rate.ppf(0.05) * YEARS), atol=0.002)
    assert read_result(tmp_path, "stock")["expected_size"][:2].tolist() == [47, 100]
    assert (tmp_path / "stock.csv").read_bytes().startswith(codecs.BOM_UTF8)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for words in ("worn or worse", "Only two decks", "It was not tested", "Dots are the records"):
        assert words in page


@pytest.mark.slow
def test_every_sheet_reaches_the_plan(tmp_path):
    lifecurve("plan", STUDY, "-o", tmp_path, "--no-report")
    work = read_result(tmp_path, "programme")[["asset", "action", "cost"]]
    assert work.to_numpy().tolist() == [["D1", "renew", 3000]]
    assert read_result(tmp_path, "spending")["budget"].tolist() == [3000] * 5 + [5000] * 5
    assert read_result(tmp_path, "intervals")["interval"].max() <= 8
