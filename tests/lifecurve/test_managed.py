"""A maintained stock through the command, held against the closed form of a two-state chain."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.studies import lifecurve, read_result, write_folder

WEAR, REPAIR = 1 / 20, 1 / 5
SHEETS = {
    "settings": "setting,value\nformat,2\nstart,2020\nhorizon,20\nclock,continuous",
    "states": "state,label\n7,good\n4,poor (4 or less)",
    "transitions": "class,from,to,value\ndeck,7,4,20",
    "maintenance": "class,from,to,value\ndeck,4,7,5",
    "assets": "asset,class,size\nsmall,deck,10\nlarge,deck,300\nstale,deck,100\nworn,deck,50",
    "observations": """
        asset,year,variable,value
        small,2020,condition,7
        large,2020,condition,7
        stale,2010,condition,7
        worn,2020,condition,4""",
}
SIZES = {"small": 10, "large": 300, "stale": 100, "worn": 50}


def poor(asset, year, repair):
    """The chance of the worse of two states, with wear and repair at constant rates."""
    settled = WEAR / (WEAR + repair)
    since = np.asarray(year) - (2010 if asset == "stale" else 2020)
    return settled + ((asset == "worn") - settled) * np.exp(-(WEAR + repair) * since)


@pytest.fixture
def run(tmp_path):
    def run(*options, status=0, **changes):
        sheets = {name: text for name, text in (SHEETS | changes).items() if text}
        study = write_folder(tmp_path / "study", **sheets)
        result = lifecurve("run", study, "-o", tmp_path / "out", *options, status=status)
        return " ".join(result.output.split())

    return run


@pytest.mark.parametrize(("prefix", "repair"), [("", 0), ("managed_", REPAIR)])
def test_both_forecasts_by_count_and_by_size(run, tmp_path, prefix, repair):
    run("--no-report")
    curves = read_result(tmp_path / "out", f"{prefix}curves").query("state == '4'")
    for asset, rows in curves.groupby("asset"):
        assert_allclose(rows["probability"], poor(asset, rows["year"], repair), atol=1e-9)
    stock = read_result(tmp_path / "out", f"{prefix}stock").query("state == '4'")
    chances = np.array([poor(asset, stock["year"], repair) for asset in SIZES])
    assert_allclose(stock["expected"], chances.sum(axis=0), atol=1e-9)
    assert_allclose(stock["expected_size"], [*SIZES.values()] @ chances, atol=1e-7)


def test_the_headline_names_both_assumptions(run):
    printed = run("--no-report")
    managed, plain = (sum(poor(asset, 2030, rate) for asset in SIZES) for rate in (REPAIR, 0))
    assert f"As managed so far, {managed:.2f} (90% range" in printed
    assert f"if nothing is repaired, {plain:.1f} (" in printed
    assert "'poor (4 or less)'" in printed


def test_the_repairs_a_year_are_the_rate_times_the_time_spent_poor(run, tmp_path):
    run("--no-report")
    first = read_result(tmp_path / "out", "managed_repairs").iloc[0]
    years = np.linspace(2020, 2021, 2001)
    expected = REPAIR * sum(poor(asset, years, REPAIR).mean() for asset in SIZES)
    assert first["count"] == pytest.approx(expected, rel=1e-4)


def test_the_watch_list_ranks_by_size_at_risk(run, tmp_path):
    assert "headed by 'large', last rated 'good' in 2020" in run("--no-report")
    rows = read_result(tmp_path / "out", "watch_list").set_index("asset")
    assert [*rows.index] == ["large", "stale", "small", "worn"]
    assert rows.loc["large", "size_at_risk"] == pytest.approx(300 * (1 - np.exp(-5 * WEAR)))


@pytest.mark.slow
def test_the_report_has_the_past_and_the_doubts_and_no_experts(run, tmp_path):
    history = "year,state,count,size\n2018,7,4,460\n2019,7,3,410\n2019,4,1,50"
    run(
        "--set",
        "fitted_until=2020",
        transitions="class,from,to,5%,50%,95%\ndeck,7,4,18,20,22",
        past_stock=history,
        fit_notes="topic,note\ndoubt,Few moves <b>were</b> seen.",
    )
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "Dots are the records" in page
    assert "Few moves &lt;b&gt;were&lt;/b&gt; seen." in page
    assert "Which rates matter most" in page
    assert "expert" not in page.lower() and "ask again" not in page


def test_format_1_leaves_the_new_sheets_to_the_user(run, tmp_path):
    printed = run("--no-report", settings=SHEETS["settings"].replace("format,2", "format,1"))
    assert "maintenance" in printed
    files = json.loads((tmp_path / "out/run.json").read_text(encoding="utf-8"))["files"]
    assert not [name for name in files if name.startswith("managed")]
    assert "expected_size" not in read_result(tmp_path / "out", "stock")


@pytest.mark.parametrize(
    ("changes", "assumption"),
    [
        ({}, "If nothing is repaired, "),
        (
            {"observations": SHEETS["observations"] + "\n        worn,2024,repair,7"},
            "If nothing is repaired but what is listed, ",
        ),
        (
            {"transitions": SHEETS["transitions"] + "\ndeck,4,7,5"},
            "With no repairs but those in the transitions, ",
        ),
    ],
)
def test_a_single_forecast_says_what_it_assumes(run, changes, assumption):
    assert assumption in run("--no-report", maintenance=None, **changes)


@pytest.mark.parametrize(
    ("row", "cell"),
    [("deck,7,4,5", "2"), ("pier,4,7,5", "A2"), ("deck,4,9,5", "C2"), ("deck,4,7,-5", "D2")],
)
def test_a_wrong_repair_is_refused_at_its_row(run, row, cell):
    printed = run(status=1, maintenance=f"class,from,to,value\n{row}")
    assert cell in printed.split("maintenance.csv")[1][:12]


@pytest.mark.parametrize("setting", ["draws", "simulations"])
def test_check_refuses_a_setting_that_run_could_not_meet(tmp_path, setting):
    settings = SHEETS["settings"] + f"\n{setting},900000000"
    study = write_folder(tmp_path, **SHEETS | {"settings": settings})
    assert "B6" in lifecurve("check", study, status=1).output


def test_records_without_a_repair_still_give_both_forecasts(tmp_path):
    rows = [f"a{n},{2000 + 4 * t},{1 + (t > n % 5)}" for n in range(20) for t in range(4)]
    records = write_folder(tmp_path, records="\n".join(["asset,year,state", *rows])) / "records.csv"
    study, out = tmp_path / "study", tmp_path / "out"
    lifecurve("fit", records, "--states", "1,2", "--study", study, "-o", out, "--no-report")
    assert read_result(study, "maintenance")[["from", "to", "value"]].values.tolist() == [
        ["2", "1", 0]
    ]
    assert "the same" in lifecurve("run", study, "-o", out, "--no-report").stdout
    assert read_result(out, "managed_stock").equals(read_result(out, "stock"))
