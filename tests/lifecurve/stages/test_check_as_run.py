"""`check` refuses, at the cell, what `run` and `plan` would refuse of a process or a crack."""

import pytest

from tests.studies import lifecurve, read_result, write_folder

WALL = {"process": "setting,value\nkind,brownian\ninitial,0\ndrift,0.3\nvolatility,0.4"}
PIPE = {
    "settings": "setting,value\nformat,2\nstart,2020\nhorizon,20\ndiscount_rate,5%",
    "physical": "setting,value\nlaw,de_waard_milliams\nbuilt,2015",
    "parameters": "parameter,value,distribution,mean,sd\ninitial,0\ncritical,12\npressure,100\n"
    "temperature,303",
}
COSTS = "setting,value,distribution,mean,sd\ninspection_cost,1\nrepair_cost,10\nfailure_cost,"
PLANNED = PIPE | {"inspection_plan": COSTS + ",lognormal,500,100\nrepair_size,6"}
UNCHANGING = "asset,year,variable,value\n" + "".join(f"A,{y},measurement,0\n" for y in range(1, 9))


def changed(sheet, old, new):
    return PLANNED | {sheet: PLANNED[sheet].replace(old, new)}


@pytest.mark.parametrize(
    ("command", "sheets", "file", "cell", "cause"),
    [
        ("run", WALL | {"settings": "setting,value\nstep,1e-6"}, "settings", "B2", "limit"),
        (
            "run",
            PIPE | {"settings": "setting,value\nstep,1e-6\nstart,2020"},
            "settings",
            "B2",
            "limit",
        ),
        (
            "run",
            {"process": WALL["process"].replace("0.3", "fit"), "observations": UNCHANGING},
            "process",
            "A1",
            "nothing can be fitted",
        ),
        ("run", changed("parameters", "303", ",normal,303,100"), "parameters", "A5", "NaN"),
        (
            "plan",
            changed("inspection_plan", "cost,10", "cost,-10"),
            "inspection_plan",
            "B3",
            "below zero",
        ),
        ("plan", changed("inspection_plan", "size,6", "size,60"), "inspection_plan", "B5", "unit"),
        (
            "plan",
            changed("inspection_plan", "repair_size,6", "pod,exponential"),
            "inspection_plan",
            "B5",
            "needs a 'pod_scale'",
        ),
        (
            "plan",
            changed("inspection_plan", "size,6", "size,6,normal"),
            "inspection_plan",
            "C5",
            "Only the costs",
        ),
        (
            "plan",
            changed("inspection_plan", "repair_cost", "repare_cost"),
            "inspection_plan",
            "A3",
            "Did you mean",
        ),
        ("plan", changed("settings", "5%", ""), "settings", "B5", "needs the setting"),
        (
            "plan",
            PLANNED | {"findings": "time,finding\n2040,survived"},
            "settings",
            "B4",
            "No time",
        ),
        ("plan", PLANNED | {"components": "component\na\nb"}, "inspection_plan", "", "several"),
    ],
)
@pytest.mark.slow
def test_check_refuses_it_too(command, sheets, file, cell, cause, tmp_path):
    study = write_folder(tmp_path / "study", **sheets)
    for arguments in ["check", study], [command, study, "-o", tmp_path / "out"]:
        said = " ".join(lifecurve(*arguments, status=1).output.split())
        assert cause in said and f"{file}.csv" in said and cell in said


def test_a_plan_is_in_the_study_s_years_whatever_the_substeps(tmp_path):
    """The wall loses 1.134 mm a year, so it fails after 10.6 years, and is renewed after ten."""
    sheets = changed("physical", "2015", "2015\nsubsteps,2")
    lifecurve("plan", write_folder(tmp_path / "study", **sheets), "-o", tmp_path, "--no-report")
    times = read_result(tmp_path, "inspection_times").query("strategy == 'least_cost'")
    assert times[["component", "time"]].to_numpy().tolist() == [
        ["present", 2025],
        ["replacement", 10],
    ]
    best, *_, neglected = read_result(tmp_path, "inspection_strategies").to_dict("records")
    assert best["expected_cost"] == pytest.approx(11 * (1.05**-5 + 1.05**-15), rel=1e-3)
    assert neglected["expected_cost"] == pytest.approx(500 * (1.05**-6 + 1.05**-17), rel=0.01)
    assert neglected["5%"] < 0.75 * neglected["expected_cost"] < 0.75 * neglected["95%"]
