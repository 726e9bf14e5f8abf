import json
import math

import numpy as np
import pandas as pd
import pytest

from questionnaires.opening import open_study
from tests.inspections import SEQUENTIAL, simulate
from tests.studies import lifecurve, read_result, write_folder

RECORDS = "asset,year,state\nA,0,a\nA,2,b\nB,0,a\nB,2,a"


def deviance(folder):
    return json.loads((folder / "run.json").read_text(encoding="utf-8"))["deviance"]


@pytest.mark.slow
def test_the_heart_transplants_as_a_study_and_as_a_table(reference, tmp_path):
    table = reference / "markov/cav.csv"
    moves = ["1-2", "1-4", "2-1", "2-3", "2-4", "3-2", "3-4"]
    records = pd.read_csv(table).set_axis(["asset", "year", "value"], axis=1)
    study = write_folder(
        tmp_path / "study",
        states="state\n1\n2\n3\n4",
        transitions="class,from,to\n" + "\n".join(f"heart,{m[0]},{m[2]}" for m in moves),
        observations=records.assign(variable="condition").to_csv(index=False),
    )
    for source in ([study], [table, "--asset", "PTNUM", "--moves", ",".join(moves)]):
        lifecurve("fit", *source, "-o", tmp_path / "out")
        rates = read_result(tmp_path / "out", "fit").rate.tolist()
        expected = [0.12607, 0.04864, 0.23789, 0.30506, 0.07588, 0.15064, 0.33439]
        assert rates == pytest.approx(expected, abs=6e-6)
        assert deviance(tmp_path / "out") == pytest.approx(3986.0871, abs=5e-5)


@pytest.mark.slow
def test_the_massachusetts_decks(reference, tmp_path):
    options = "--asset bridgeID --year data_year --state deck --states 9,8,7,6,5,4,3+2+1 --ignore 0"
    shown = lifecurve(
        "fit", reference / "markov/massdot_decks.csv", *options.split(), "-o", tmp_path
    )
    expected = [0.36257, 0.14502, 0.051799, 0.059131, 0.031154, 0.063036]
    assert read_result(tmp_path, "fit").rate.tolist() == pytest.approx(expected, rel=2e-5)
    assert deviance(tmp_path) == pytest.approx(26283.847, abs=5e-4)
    counts = read_result(tmp_path, "record_counts").set_index("use").records
    assert (counts.sum(), counts["paired"]) == (76_721, 55_481)
    assert f"\n  {sum(1 / rate for rate in expected):.0f} (95%: " in shown.stdout
    assert "1,122 records are better than the one before" in shown.stderr


@pytest.mark.slow
def test_the_example_recovers_the_times_that_it_was_simulated_with(tmp_path):
    lifecurve("init", tmp_path, "--example", "decks")
    lifecurve("fit", tmp_path / "study.xlsx", "-o", tmp_path / "out")
    table = read_result(tmp_path / "out", "fit")
    assert list(table)[:7] == ["class", "from", "to", "rate", "lower", "upper", "mean_sojourn"]
    true = 1 / np.array([6, 15, 14, 11, 3.5, 8, 7, 6])
    assert ((table.lower < true) & (true < table.upper)).all()
    figures = {path.stem for path in (tmp_path / "out/figures").iterdir()}
    assert figures == {"ageing", "rates", "prevalence"}


@pytest.mark.slow
def test_many_classes_with_odd_names_and_few_records_still_get_a_report(tmp_path):
    records = simulate(SEQUENTIAL, 40, np.random.default_rng(0))
    records["class"] = "<b>$^" + (records.asset**2 // 170).astype(str)
    records.loc[len(records)] = [99, 0, 1, "=lone"]
    records.to_csv(tmp_path / "records.csv", index=False)
    shown = lifecurve(
        "fit", tmp_path / "records.csv", "--states", "0,1,2,3", "-o", tmp_path / "out"
    )
    assert "Too few records" in shown.stderr and "more in fit.csv" in shown.stdout
    report = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "<b>$" not in report and "6 of the 10 classes are shown" in report


@pytest.mark.slow
def test_records_without_any_change_name_the_move(tmp_path):
    table = write_folder(tmp_path, records=RECORDS.replace(",b", ",a")) / "records.csv"
    shown = lifecurve("fit", table, "--states", "a,b", "-o", tmp_path / "out")
    assert "no asset is seen to make the move: 'a' to 'b'" in shown.stderr
    (row,) = read_result(tmp_path / "out", "fit").itertuples()
    assert row.rate == 0 and math.isnan(row.upper)


@pytest.mark.slow
def test_a_new_study_replaces_nothing_unasked(tmp_path):
    table, new = write_folder(tmp_path, records=RECORDS) / "records.csv", tmp_path / "new.xlsx"
    call = ["fit", table, "--states", "a,b", "-o", tmp_path / "out", "--study", new]
    new.write_text("precious")
    assert "--force" in lifecurve(*call, status=1).stderr
    assert not (tmp_path / "out").exists()
    lifecurve(*call, "--force")
    assert open_study(new).settings.clock == "continuous"
    assert "is an input" in lifecurve("fit", new, "--study", new, "--force", status=1).stderr
    assert "is an input" in lifecurve(*call[:-1], tmp_path, "--force", status=1).stderr


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("", ["--state", "deck"], "describes one table"),
        ("records.csv", ["--states", "a,a"], "listed twice"),
        ("records.csv", ["--asset", "id", "--class", "ID"], "the same column"),
        ("records.csv", ["--own-estimates"], "needs --study"),
    ],
)
def test_a_wrong_call_has_status_2(tmp_path, source, options, message):
    path = write_folder(tmp_path, records=RECORDS, states="state\na\nb") / source
    assert message in lifecurve("fit", path, *options, status=2).stderr


def test_moves_that_are_timed_exactly_have_the_rate_of_moves_over_years(tmp_path):
    text = "asset,year,state\nA,0,9\nA,3,4\nB,0,9\nB,5,3\nC,0,9\nC,2,9"
    table = write_folder(tmp_path, records=text) / "records.csv"
    options = "--states", "9,4+3", "--exact", "3", "--no-report"
    lifecurve("fit", table, *options, "-o", tmp_path / "out")
    assert read_result(tmp_path / "out", "fit").rate.item() == pytest.approx(2 / 10)


@pytest.mark.slow
def test_every_option_of_the_model_reaches_the_report_and_the_forecast(tmp_path):
    records = simulate(SEQUENTIAL, 150, np.random.default_rng(0), visits=8, gaps=(2, 2))
    records = records.assign(year=records.year + 2000, built=1960 + records.asset % 30)
    records.to_csv(tmp_path / "records.csv", index=False)
    options = "--states 0,1,2,3 --covariate age --phases 2 --misclassification --periods 2008"
    folders = "-o", tmp_path / "out", "--study", tmp_path / "study"
    lifecurve("fit", tmp_path / "records.csv", *options.split(), *folders)
    report = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert all(words in report for words in ("depend on", "time in a state", "a rating is off"))
    assert set(read_result(tmp_path / "out", "effects").covariate) == {"age", "period"}
    settings = "--set", "horizon=2", "--set", "draws=16", "--no-report"
    lifecurve("run", tmp_path / "study", "-o", tmp_path / "run", *settings)
    worst = read_result(tmp_path / "run", "stock").query("year == 2014 and state == '3'")
    recorded = len(records.query("year == 2014 and state == 3"))
    assert worst.expected.item() == pytest.approx(recorded, abs=2)
