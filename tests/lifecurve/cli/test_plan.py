import json

import pandas as pd
import pytest

from lifecurve.cli.plan import read_amount
from lifecurve.examples import example_sheets
from questionnaires.new_study.write import write_study
from tests.studies import lifecurve, read_result, write_folder

SHEETS = {
    "settings": "setting,value\nformat,2\nstart,2025\nhorizon,4\ndiscount_rate,4%",
    "states": "state,label\ngood,\nfair,\npoor,Worn out",
    "transitions": "class,from,to,value\npipe,good,fair,8\npipe,fair,poor,5",
    "assets": "asset,class,size,built\nA,pipe,1,\nB,pipe,2,2020",
    "observations": "asset,year,variable,value\nA,2025,condition,poor",
    "actions": """
        action,from,to,cost,probability,class
        patch,fair,good,10,0.8,
        patch,fair,fair,,0.2,
        renew,poor,good,50,,
    """,
    "state_costs": "state,cost\nfair,2\npoor,25",
    "budgets": "year,budget\n2025,100",
}
PANEL = {
    "items": "item,scale,realization\nseed,uniform,5\nprice,log,",
    "answers": "expert,item,5%,50%,95%\nE,seed,1,4,9\nE,price,30,50,80",
}


def study(tmp_path, **changes):
    """Each change is a sheet's whole text, a pair (old, new) in it, or None to leave it out."""
    sheets = SHEETS | {
        name: SHEETS[name].replace(*change) if isinstance(change, tuple) else change
        for name, change in changes.items()
    }
    return write_folder(tmp_path / "study", **{k: text for k, text in sheets.items() if text})


def plan(tmp_path, *options, status=0, **changes):
    out = tmp_path / "out"
    path = study(tmp_path, **changes)
    return lifecurve("plan", path, "-o", out, "--no-report", *options, status=status).output, out


def facts(out):
    return json.loads((out / "run.json").read_text())


@pytest.mark.slow
@pytest.mark.parametrize("name", ["four", "decks"])
def test_the_reference_plans(name, reference, tmp_path):
    folder = reference / "planning" / name
    lifecurve("plan", folder / "study", "-o", tmp_path, "--no-report")
    for table in "policy", "intervals":
        expected = read_result(folder, f"expected_{table}")
        ours = read_result(tmp_path, table)[expected.columns]
        pd.testing.assert_frame_equal(ours, expected, rtol=1e-6)
    given, run = json.loads((folder / "expected.json").read_text()), facts(tmp_path)
    assert given["lower_bound"] * (1 - 1e-9) <= run["lower_bound"] <= run["expected_cost"]
    slack = 3 * given["worst_first_std_error"]
    assert run["worst_first"] == pytest.approx(given["worst_first"], abs=slack)
    if "optimum" in given:
        assert run["expected_cost"] == pytest.approx(given["optimum"], rel=1e-9)
    else:
        assert run["expected_cost"] < 1.007 * given["lower_bound"]


@pytest.mark.slow
def test_the_report_opens_with_what_the_budget_buys(tmp_path):
    path = study(tmp_path, maintenance="class,from,to,value\npipe,poor,good,3")
    said = lifecurve("plan", path, "-o", tmp_path / "out", "--budget", 120).output
    assert said.startswith("A budget of 120 a year is expected to take the share of the stock in")
    assert "'Worn out'" in said
    assert "Repairs as before" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    work = read_result(tmp_path / "out", "programme")
    assert work.iloc[0, :3].to_dict() == {"asset": "A", "action": "renew", "cost": 50}
    curve = read_result(tmp_path / "out", "budget_curve")
    assert [*curve.columns[:5]] == ["budget", "year", "state", "share", "cost"]
    assert curve.groupby(["budget", "year"])["share"].sum().to_numpy() == pytest.approx(1)


@pytest.mark.slow
def test_an_elicited_cost_is_its_pooled_distribution_however_it_is_named(tmp_path):
    header, costs = "action,from,to,cost,item,5%,50%,95%\nrenew,poor,good,", []
    for ending in "price,,,,", ",price,,,", ",,30,50,80":
        _, out = plan(tmp_path, actions=header + ending, budgets=None, **PANEL)
        policy = read_result(out, "policy")
        assert (policy["p05"] < policy["cost"]).all()
        costs.append(facts(out)["expected_cost"])
    assert costs == pytest.approx([costs[0]] * 3)


@pytest.mark.parametrize("command", ["plan", "check"])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"actions": ("0.2", "0.3")}, "actions.csv, cell E2: The probabilities of the outcomes"),
        ({"actions": ("renew,poor", "renew,pooor")}, "actions.csv, cell B4: There is no state"),
        ({"actions": ("50,,", "50,,pipes")}, "actions.csv, cell F4: There is no class 'pipes'"),
        ({"actions": ("50,,", "fifty,,")}, "actions.csv, cell D4"),
        ({"actions": ("50,,", ",,")}, "actions.csv, cell D4: 'renew' from 'poor' has no cost"),
        ({"actions": None}, "rows such as: renew, poor, good, 1000"),
        ({"state_costs": ("fair", "poor")}, "state_costs.csv, cell A3: 'poor' has two costs"),
        ({"state_costs": "state,cost"}, "'state_costs' has no rows"),
        ({"budgets": ("100", "-100")}, "budgets.csv, cell B2: The budget is -100"),
        ({"budgets": ("2025", "2026")}, "budgets.csv, cell A2: There is no budget for 2025"),
        ({"settings": ("4%", "0")}, "settings.csv, cell B5: The 'discount_rate' is 0"),
        ({"settings": ("4%", "4")}, "settings.csv, cell B5"),
        ({"settings": ("discount_rate,4%", "")}, "The 'discount_rate' is not set"),
    ],
)
@pytest.mark.slow
def test_each_error_is_reported_once_at_its_cell(command, change, message, tmp_path):
    options = ["-o", tmp_path / "out"] * (command == "plan")
    said = lifecurve(command, study(tmp_path, **change), *options, status=1).output
    assert message in said
    assert said.count("error:") == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"budgets": ("100", "60")}, "assets.csv, cell C3: No budget can ever pay for 'renew' on"),
        ({"state_costs": "state,cost\npoor,0.5"}, "state_costs.csv, cell B2: The state costs are"),
        ({"budgets": ("100", "100\n2040,5")}, "budgets.csv, cell A3: The budget of 2040 holds in"),
        ({"settings": ("4%", "1")}, "For 1%, write 0.01"),
    ],
)
@pytest.mark.slow
def test_each_doubt_is_a_warning_at_its_cell(change, message, tmp_path):
    said, out = plan(tmp_path, "--set", "simulations=16", **change)
    assert message in said
    assert any(message in warning for warning in facts(out)["warnings"])


def test_a_study_of_the_first_format_is_planned_but_not_checked_for_a_plan(tmp_path):
    _, out = plan(tmp_path, "--set", "simulations=16")
    cost = facts(out)["expected_cost"]
    plan(tmp_path, "--set", "simulations=16", settings=("format,2", "format,1"))
    assert facts(out)["expected_cost"] == cost
    path = study(tmp_path, settings=("format,2", "format,1"), budgets=("100", "-1"))
    assert "no errors" in lifecurve("check", path).output


@pytest.mark.parametrize(
    ("budget", "remedy"), [("-1", "0 or more"), ("750.000", "Write 750000"), ("lots", "a number")]
)
def test_a_budget_without_one_clear_amount_is_a_wrong_call(tmp_path, budget, remedy):
    assert remedy in plan(tmp_path, "--budget", budget, status=2)[0]


@pytest.mark.parametrize(
    "typed", ["2500000", "2.5e6", "2,500,000", "2.500.000", "2,5m", "2.5 million", "2500k"]
)
def test_a_budget_is_read_as_people_write_it(typed):
    assert read_amount(typed) == 2_500_000


def test_a_rate_without_its_percent_sign_is_offered_one(tmp_path):
    assert "write 3.5%" in plan(tmp_path, "--set", "discount_rate=3.5", status=2)[0]


@pytest.mark.slow
def test_a_plan_says_where_it_starts_apart_from_the_forecast_as_managed(tmp_path):
    _, out = plan(
        tmp_path,
        maintenance="class,from,to,value\npipe,poor,good,2",
        assets="asset,class\nA,pipe",
        observations=("2025", "2024"),
    )
    said = facts(out)["assumptions"][0]
    assert "100.0% of the stock in the worst state today" in said and "has 50.0%" in said


@pytest.mark.slow
def test_a_crack_is_planned_beside_a_stock_and_without_costs_is_told_what_it_lacks(tmp_path):
    path = tmp_path / "study"
    write_study(example_sheets("crack-plan") | {"inspection_plan": [["setting", "value"]]}, path)
    assert "'inspection_plan'" in lifecurve("plan", path, "-o", tmp_path / "out", status=1).output
    write_study(example_sheets("crack-plan"), path, force=True)
    _, out = plan(tmp_path, settings=None, observations=None, assets=None, budgets=None)
    assert {"inspection_times", "lower_bound"} <= facts(out).keys()
