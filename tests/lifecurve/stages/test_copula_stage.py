import json

import numpy as np
import pytest
from scipy import stats

from lifecurve.job import Job
from lifecurve.pipeline import read_stages, run_stages
from questionnaires.opening import open_study
from tests.studies import lifecurve, read_result, write_folder

PANEL = {
    "settings": "setting,value\nhorizon,30\ndecision_maker,equal",
    "items": "item,scale,realization\nseed,,5\nfirst,log,\nsecond,log,\nchance,,",
    "answers": """
        expert,item,5%,50%,95%
        A,seed,1,4,9
        A,first,4,10,25
        A,second,4,10,25
        A,chance,0.7,0.75,0.8
    """,
}


def test_a_network_with_evidence(tmp_path):
    study = write_folder(
        tmp_path / "study",
        variables="variable,distribution,mean,sd\n$x^{$,normal,10,2\n007,normal,5,1",
        arcs="parent,child,rank_correlation\n$x^{$,007,0.5",
        evidence="variable,value\n$x^{$,14",
    )
    lifecurve("run", study, "-o", tmp_path / "out")
    marginals, pairs = (read_result(tmp_path / "out", n) for n in ("marginals", "correlations"))
    rho = 2 * np.sin(np.pi / 12)
    given = stats.norm(5 + 2 * rho, np.sqrt(1 - rho**2))
    assert list(marginals) == ["variable", "mean", "sd", "5%", "50%", "95%"]
    assert marginals.iloc[0].tolist() == ["$x^{$", 14, 0, 14, 14, 14]
    expected = [given.mean(), given.std(), *given.ppf([0.05, 0.5, 0.95])]
    assert marginals.iloc[1].tolist()[1:] == pytest.approx(expected)
    assert list(pairs) == ["first", "second", "rank_correlation"]
    assert pairs["second"].tolist() == ["$x^{$", "007"] * 2
    assert pairs["rank_correlation"].tolist() == pytest.approx([1, 0.5, 0.5, 1])
    assert json.loads((tmp_path / "out" / "run.json").read_text())["method"] == "exact"


@pytest.mark.slow
def test_samples_that_are_not_gaussian_are_called_out(tmp_path):
    x = np.random.default_rng(0).normal(size=100)
    study = write_folder(
        tmp_path / "study",
        arcs="parent,child\nx,y",
        samples="x,y\n" + "\n".join(f"{a:.4f},{a * a:.4f}" for a in x),
        evidence="variable,lower\nx,1",
    )
    result = lifecurve("run", study, "-o", tmp_path / "out")
    assert "do not follow a Gaussian copula for x and y" in result.stderr
    assert read_result(tmp_path / "out", "marginals")["5%"][0] > 1
    assert json.loads((tmp_path / "out" / "run.json").read_text())["method"] == "approximate"


@pytest.mark.slow
def test_arcs_between_items_widen_the_bands_of_a_chain(tmp_path):
    chain = PANEL | {
        "states": "state\ngood\nfair\npoor",
        "transitions": "class,from,to,item\nc,good,fair,first\nc,fair,poor,second",
        "assets": "asset,class\nA,c",
    }
    widths = []
    for name, cells in (("against", "-0.9,"), ("elicited", ",chance")):
        arcs = f"parent,child,rank_correlation,item\nfirst,second,{cells}"
        study = open_study(write_folder(tmp_path / name, arcs=arcs, **chain))
        tables = run_stages(read_stages(study), Job(study.settings)).tables
        poor = tables["curves"].iloc[-1]
        widths.append(poor["p95"] - poor["p05"])
    assert widths[1] > 2 * widths[0]
    rank = tables["arc_correlations"]["rank_correlation"][0]
    assert rank == pytest.approx(6 / np.pi * np.arcsin(np.sqrt(0.5) / 2))


def test_a_cycle_or_lone_evidence_writes_nothing(tmp_path):
    arcs = "parent,child,rank_correlation\nfirst,second,0.5\nsecond,first,0.5"
    study = write_folder(tmp_path / "cycle", arcs=arcs, **PANEL)
    result = lifecurve("run", study, "-o", tmp_path / "out", status=1)
    assert "first -> second -> first" in result.stderr
    assert not (tmp_path / "out").exists()
    lone = write_folder(tmp_path / "lone", evidence="variable,value\nx,1")
    assert "'variables' is missing" in lifecurve("check", lone, status=1).stderr


def test_an_elicited_drift_carries_its_whole_distribution_to_the_paths(tmp_path):
    process = "setting,value,item\nkind,brownian\ninitial,0\nvolatility,0\ndrift,,first"
    study = open_study(write_folder(tmp_path, process=process, **PANEL))
    last = run_stages(read_stages(study), Job(study.settings)).tables["paths"].iloc[-1]
    assert last["5%":"95%"].tolist() == pytest.approx([120, 300, 750], rel=1e-3)
