import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from tests.published.physical import Reference, example
from tests.studies import lifecurve, read_result, write_folder

RATE = 1.1339
"""mm a year at 303 K and 100 bar."""

PIPE = {
    "settings": "setting,value\nstart,2020\nhorizon,10\nstep,2",
    "physical": "setting,value\nlaw,de_waard_milliams\nsubsteps,2\nbuilt,2010\ntarget_beta,2\n"
    "damage_cells,400\nparameter_nodes,256",
    "parameters": """
        parameter,value,item,distribution,mean,sd
        initial,0
        critical,24
        temperature,303
        pressure,100
        model_factor,,,normal,1,0.2
    """,
}


def run(folder, status=0, **changes):
    study = write_folder(folder / "study", **PIPE | changes)
    return lifecurve("run", study, "-o", folder / "out", status=status)


@pytest.mark.slow
def test_the_fatigue_example_from_its_workbook(tmp_path, reference):
    lifecurve("init", tmp_path, "--example", "fatigue")
    result = lifecurve("run", tmp_path / "study.xlsx", "-o", tmp_path / "out")
    assert "warning" not in result.output
    table = read_result(tmp_path / "out", "reliability")
    assert list(table) == [
        "subject",
        "step",
        "probability_prior",
        "beta_prior",
        "probability",
        "beta",
    ]
    assert table["step"].tolist() == list(range(101))
    assert Reference(reference).difference("fatigue1_cap", "beta_after", table["beta"]) < 0.01
    method = json.loads((tmp_path / "out" / "run.json").read_text())["methods"]["reliability"]
    assert not method["exact"]
    assert 0 < method["error"] < 0.02


def test_the_systems_of_the_examples():
    assert list(example("daniels").kinds) == [str(number) for number in range(1, 11)]
    frame = example("frame").system
    assert (len(frame.components), len(frame.structure.members)) == (22, 13)


def test_calendar_years_substeps_and_an_earlier_measurement(tmp_path):
    result = run(tmp_path, findings="time,finding,value,sd\n2015.2,size,6,1")
    assert "2015.2 counts as 2015" in result.output
    precision = 1 / 0.2**2 + (5 * RATE) ** 2
    factor = norm((1 / 0.2**2 + 5 * RATE * 6) / precision, precision**-0.5)
    table = read_result(tmp_path / "out", "reliability").set_index("step")
    assert table.index.tolist() == [2020, 2022, 2024, 2026, 2028, 2030]
    betas = pd.Series({y: norm.isf(factor.sf(24 / RATE / (y - 2010))) for y in range(2024, 2031)})
    assert table["beta"][[2024, 2030]].tolist() == pytest.approx(betas[[2024, 2030]], abs=0.02)
    plan = read_result(tmp_path / "out", "next_inspection").iloc[0]
    assert (plan["status"], plan["step"]) == ("due", betas[betas >= 2].index[-1])
    learned = read_result(tmp_path / "out", "damage_parameters").iloc[0]
    assert learned["mean"] == pytest.approx(factor.mean(), abs=0.003)


def test_an_elicited_parameter(tmp_path):
    run(
        tmp_path,
        parameters=PIPE["parameters"].replace(",,,normal,1,0.2", ",,factor"),
        items="item,realization\nseed,5\nfactor,",
        answers="expert,item,5%,50%,95%\nA,seed,1,4,9\nA,factor,0.6,1,1.5",
    )
    probability = read_result(tmp_path / "out", "reliability")["probability"].iloc[-1]
    expected = 1 - np.interp(24 / RATE / 20, [1, 1.5], [0.5, 0.95])
    assert probability == pytest.approx(expected, abs=0.005)


@pytest.mark.slow
def test_a_structure_of_members_with_a_component_that_differs(tmp_path):
    run(
        tmp_path,
        physical=PIPE["physical"] + "\nstructure,members",
        parameters="parameter,component,value,distribution,mean,sd\ninitial,,0\ncritical,,24\n"
        "critical,<b>$x$,20\ntemperature,,303\npressure,,100\nmodel_factor,,,normal,1,0.2\n"
        "load,,,normal,10,2",
        components="component,member\n007,top\n<b>$x$,top\nc,side",
        configurations="failed,capacity,probability\nnone,,0\ntop,12,\nside; top,,1",
    )
    last = read_result(tmp_path / "out", "reliability").groupby("subject")["probability"].last()
    thick, thin = norm(1, 0.2).sf(np.array([24, 20]) / RATE / 20)
    top = 1 - (1 - thick) * (1 - thin)
    expected = [thick, thin, top * (thick + (1 - thick) * norm.sf(1))]
    assert last[["007", "<b>$x$", "system"]].tolist() == pytest.approx(expected, abs=0.003)
    assert "<b>$x$" not in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_impossible_evidence_names_its_cell_and_nothing_is_written(tmp_path):
    result = run(tmp_path, status=1, findings="time,finding\n2012,failed\n2014,survived")
    assert "findings.csv" in result.output
    assert "zero probability" in result.output
    assert not (tmp_path / "out").exists()
