"""The `transitions` sheet through `run` and `check`."""

import json

import pytest

from tests.studies import lifecurve, read_result, write_folder

STATES = "state\ngreen\nyellow\nred"
SETTINGS = "setting,value\nhorizon,5\nsimulations,50"


def test_an_overall_time_and_one_level_give_the_other_level(tmp_path):
    study = write_folder(
        tmp_path / "study",
        settings=SETTINGS,
        states=STATES,
        assets="asset,class\nRy,steel\nPe,steel",
        covariates="""
            covariate,level,probability,applies_to
            load,heavy,0.1,Ry
            load,light,0.9,Ry
            load,heavy,0.3316,Pe
            load,light,0.6684,Pe
        """,
        transitions="""
            class,from,to,given,kind,value,out_of,over
            steel,green,yellow,,mean_time,13.9,,
            steel,green,yellow,load=heavy,proportion,12860,100000,
            steel,yellow,red,,mean_time,13.7,,
            steel,yellow,red,,proportion,60000,100000,5
        """,
    )
    lifecurve("run", study, "-o", tmp_path / "out")
    matrices = read_result(tmp_path / "out", "matrices").set_index(["given", "from", "to"])
    light = matrices.loc["load=light", "green", "yellow"]
    assert light["probability"] == pytest.approx((1 / 13.9 - 0.2158 * 0.1286) / 0.7842)
    assert matrices.loc[("load=heavy", "green", "red"), "mean_time"] == pytest.approx(
        1 / 0.1286 + 13.7
    )
    record = json.loads((tmp_path / "out" / "run.json").read_text(encoding="utf-8"))
    assert any("disagree in 1 of 1" in warning for warning in record["warnings"])


def test_check_lists_the_mistakes_of_every_class(tmp_path):
    study = write_folder(
        tmp_path,
        states=STATES,
        assets="asset,class\nRy,steel\nPe,concrete",
        transitions="""
            class,from,to,value
            steel,green,yellow,0.5
            concrete,green,yelow,12
            concrete,yellow,red,8
        """,
    )
    said = " ".join(lifecurve("check", study, status=1).output.split())
    for expected in ("below one step", "'yellow' to 'red' is missing", "Did you mean 'yellow'?"):
        assert expected in said
