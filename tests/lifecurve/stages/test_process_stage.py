import json

import numpy as np
import pytest
from scipy import stats

from tests.studies import lifecurve, read_result, write_folder


@pytest.mark.slow
def test_a_measured_brownian_motion(tmp_path):
    study = write_folder(
        tmp_path / "study",
        settings="setting,value\nstart,2000\nhorizon,30",
        process="setting,value\nkind,brownian\ninitial,0\ndrift,0.5\nvolatility,1\nthreshold,10",
        assets="asset,class\n007,c\n$a^{$,c",
        observations="asset,year,variable,value\n007,2010,measurement,4",
    )
    lifecurve("run", study, "-o", tmp_path / "out")
    paths = read_result(tmp_path / "out", "paths")
    assert list(paths) == ["asset", "year", "mean", "5%", "50%", "95%", "exceeded"]
    paths = paths.set_index(["asset", "year"])
    bridge = stats.norm(2, np.sqrt(2.5)).ppf([0.5, 0.05, 0.5, 0.95])
    np.testing.assert_allclose(paths.loc[("007", 2005)][:4], bridge)
    life = stats.invgauss(20 / 100, scale=100)
    np.testing.assert_allclose(paths.loc["$a^{$", "exceeded"], life.cdf(range(31)), atol=1e-12)
    assert json.loads((tmp_path / "out" / "run.json").read_text())["method"] == "exact"
    for figure in ("fan-charts", "process-lifetimes", "process-graph", "time-copulas"):
        assert (tmp_path / "out" / "figures" / f"{figure}.png").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rows", "mean"),
    [
        ("kind,ornstein_uhlenbeck\nmean,4\nreversion,0.5\nthreshold,99", 4 - 3 * np.exp(-1.5)),
        ("kind,autoregressive\nlag_1,0.5\nlag_2,0.25", 0.5),
    ],
)
def test_a_process_alone_follows_one_new_asset(tmp_path, rows, mean):
    study = write_folder(
        tmp_path / "study",
        settings="setting,value\nhorizon,3",
        process=f"setting,value\ninitial,1\nvolatility,1\n{rows}",
    )
    lifecurve("run", study, "-o", tmp_path / "out")
    last = read_result(tmp_path / "out", "paths").iloc[-1]
    assert (last["asset"], last["mean"]) == ("new", pytest.approx(mean))
