import json

import openpyxl
import pytest
from numpy.testing import assert_allclose

from lifecurve import output
from tests.published.network import differences
from tests.studies import lifecurve, read_result, write_folder

SMALL = {
    "states": "state\nsound\nfailed",
    "transitions": "class,from,to,value\npipe,sound,failed,4",
    "settings": "setting,value\nhorizon,3",
}


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    assert "report.html" in lifecurve("demo", "-o", folder).stdout
    return folder


@pytest.mark.slow
def test_the_demo_writes_the_promised_files(demo):
    for name, columns in {
        "curves": "asset year state probability at_median p05 p95",
        "lifetimes": "asset class likeliest_state mean 5% 50% 95%",
        "worst_count": "year count probability std_error",
        "matrices": "class given from to probability at_median mean_time",
    }.items():
        assert [*read_result(demo, name)][: len(columns.split())] == columns.split()
    assert_allclose(read_result(demo, "curves").groupby(["asset", "year"])["probability"].sum(), 1)
    assert {"curves", "scores", "robustness"} <= {
        *openpyxl.load_workbook(demo / "results.xlsx").sheetnames
    }
    record = json.loads((demo / "run.json").read_text(encoding="utf-8"))
    assert record["method"] == "approximate"
    assert record["warnings"] == []
    assert "invented" in (demo / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_one_experts_answer_changes_the_curves(demo, tmp_path):
    book = openpyxl.load_workbook(demo / "study.xlsx")
    for row in book["answers"].iter_rows():
        if (row[0].value, row[1].value) == ("A", "Q1_fixed_1_2_light"):
            for cell in row[2:5]:
                cell.value /= 3
    book.save(tmp_path / "study.xlsx")
    assert "Keeping" in lifecurve("demo", "-o", tmp_path).stdout
    before, after = (read_result(folder, "lifetimes")["mean"] for folder in (demo, tmp_path))
    assert after[0] < before[0] - 1
    assert_allclose(after[1:], before[1:])


@pytest.mark.parametrize("case", ["prior", "traffic", "inspected"])
@pytest.mark.slow
def test_four_bridges_agree_with_the_unrolled_network(reference, tmp_path, case):
    gaps = differences(reference / "network" / case, tmp_path)
    assert gaps["probability"] < 1e-9
    assert gaps["worst_count"] < 1e-9


@pytest.mark.slow
def test_the_large_network_method_is_close_and_says_so(reference, tmp_path):
    gap = differences(reference / "network/inspected", tmp_path, "approximate")["probability"]
    stated = json.loads((tmp_path / "run.json").read_text(encoding="utf-8"))["methods"]["network"]
    assert not stated["exact"]
    assert gap < 1e-3
    assert stated["error"] == pytest.approx(gap, rel=0.01)


@pytest.mark.parametrize("case", ["uncertain", "learned"])
@pytest.mark.slow
def test_the_experts_uncertainty_reaches_the_curves(reference, tmp_path, case):
    gaps = differences(reference / "markov" / case, tmp_path)
    assert gaps["probability"] < 0.003
    assert gaps["p05"] < 0.015
    assert gaps["p95"] < 0.015
    assert gaps["at_median"] < 1e-5


@pytest.mark.parametrize("command", ["check", "run"])
def test_every_problem_is_listed_in_one_run_and_nothing_is_written(tmp_path, command, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = write_folder(
        tmp_path / "study",
        items="item,scale,realization\nseed,log,3\ntime,log,",
        answers="expert,item,5%,50%,95%\nA,seed,0,2,5\nA,time,9,5,20\nA,tiem,1,2,3",
        states="state\ngood\nfair\npoor",
        transitions="class,from,to,value\na,good,fair,0.5\na,fair,poor,3\nb,good,fair,5",
        assets="asset,class,upstream\nx,a,y\ny,b,x",
        covariates="covariate,level,probability\nload,light,0.5\nload,heavy,0.4",
        observations="asset,year,variable,value\nx,1,load,hevy",
    )
    said = lifecurve(command, study, status=1).stderr
    for words in ("log scale", "order", "'tiem'", "one step", "'b'", "loop", "0.9", "'hevy'"):
        assert words in said
    assert [path.name for path in tmp_path.iterdir()] == ["study"]


def test_a_conflict_between_records_and_experts_is_a_warning(tmp_path):
    study = write_folder(
        tmp_path / "study",
        **SMALL | {"transitions": "class,from,to,5%,50%,95%\npipe,sound,failed,20,40,60"},
        assets="asset,class,built\n" + "\n".join(f"p{n},pipe,-2" for n in range(600)),
        observations="asset,year,variable,value\n"
        + "\n".join(f"p{n},0,condition,{'failed' if n % 2 else 'sound'}" for n in range(600)),
    )
    assert "very end of its range" in lifecurve("run", study, "-o", tmp_path).stderr
    assert "conflict with the estimates" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_large_network_gets_curves_on_request(tmp_path, monkeypatch):
    monkeypatch.setattr("dbn.network.forecasting.MOST_CURVE_ROWS", 10)
    monkeypatch.setattr("dbn.network.queries.stock.MOST_LINKED", -1)
    study = write_folder(tmp_path / "study", **SMALL, assets="asset,class\na,pipe\nb,pipe\nc,pipe")
    lifecurve("run", study, "-o", tmp_path, "--curves", "b")
    assert set(read_result(tmp_path, "curves")["asset"]) == {"b"}
    said = lifecurve("run", study, "-o", tmp_path)
    assert "--curves" in said.stdout
    assert "'simulations'" in said.stderr
    assert not (tmp_path / "curves.csv").exists()
    assert read_result(tmp_path, "stock")["expected"].iloc[-2] == pytest.approx(3 * 0.75**3)


def test_an_interrupted_run_leaves_the_earlier_results(tmp_path, monkeypatch):
    study, results = write_folder(tmp_path / "study", **SMALL), tmp_path / "results"
    lifecurve("run", study, "-o", results)
    before = {path: path.is_file() and path.read_bytes() for path in results.rglob("*")}

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("lifecurve.report.write_report", interrupt)
    write_folder(study, settings="setting,value\nhorizon,9")
    lifecurve("run", study, "-o", results, status=1)
    assert {path: path.is_file() and path.read_bytes() for path in results.rglob("*")} == before


def test_users_text_stays_text(tmp_path):
    name = "=1+$\\frac{</script><b>$"
    study = write_folder(
        tmp_path / "study",
        settings=f"setting,value\nhorizon,3\ntitle,{name}",
        states=f"state\nsound\n{name}",
        transitions=f"class,from,to,value\n{name},sound,{name},4",
        assets="asset,class\n" + "\n".join(f"{name}{n},{name}" for n in range(25)),
    )
    lifecurve("run", study, "-o", tmp_path)
    assert "<b>" not in (tmp_path / "report.html").read_text(encoding="utf-8")
    cell = openpyxl.load_workbook(tmp_path / "results.xlsx")["lifetimes"]["A2"]
    assert (cell.value, cell.data_type) == (f"{name}0", "s")


@pytest.mark.slow
def test_sensitivity_and_scenarios_of_the_five_bridges(tmp_path):
    lifecurve("init", tmp_path, "--example", "five-bridges")
    study = tmp_path / "study.xlsx"
    lifecurve("run", study, "-o", tmp_path)
    light = read_result(tmp_path, "matrices").query("given == 'load=light'")["at_median"]
    assert light.iloc[1] == pytest.approx(0.0563, abs=1e-4)
    curves = read_result(tmp_path, "scenario_curves").set_index(["scenario", "asset", "state"])
    assumed = curves.sort_index().loc["high traffic at Ry", "Co", "red"].sort_values("year")

    lifecurve("sensitivity", study, "-o", tmp_path, "--asset", "Ry")
    changes = read_result(tmp_path, "sensitivity").query("kind == 'cumulative' and asset == 'Co'")
    assert_allclose(changes.query("observed_year == 80")["probability"], assumed["at_median"])
    assert read_result(tmp_path, "monitoring")["asset"][0] == "Ma"
    assert (tmp_path / "curves.csv").exists()
    assert "Did you mean 'Ry'" in lifecurve("sensitivity", study, "--asset", "RY", status=1).stderr


def test_the_workbook_lists_the_tables_that_are_too_long_for_it(tmp_path, monkeypatch):
    monkeypatch.setattr(output, "WORKBOOK_ROWS", 7)
    said = lifecurve("run", write_folder(tmp_path / "study", **SMALL), "-o", tmp_path)
    assert "warning" not in said.stderr
    book = openpyxl.load_workbook(tmp_path / "results.xlsx")
    assert ("curves", 8, "curves.csv") in book["left_out"].values
    assert "curves" not in book
