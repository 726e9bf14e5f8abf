"""Files of format 1 must open for good. Never write those in `1/` again: add a folder instead.

Their data are invented. The form was filled in, and then saved by LibreOffice.
"""

import math
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from elicit import Item
from questionnaires.forms import collect_forms
from questionnaires.opening import open_study
from questionnaires.settings import Settings
from questionnaires.sheets.panel.answers import read_panel_sheets
from tests.questionnaires.forms.workshop import answers_in, change
from tests.studies import lifecurve, read_result

STUDY, FORM = (Path(__file__).parent / "1" / name for name in ("study.xlsx", "form.xlsx"))


def test_the_settings_and_the_panel_open_whole():
    study = open_study(STUDY)
    assert study.settings == Settings(
        format=1,
        title="Format 1 (invented data)",
        start=2020,
        horizon=10,
        step=2,
        decision_maker="user",
        alpha=0.001,
        overshoot=0.2,
        calibration_power=0.5,
        dependence="full",
        seed=7,
    )
    panel = read_panel_sheets(study)
    assert list(panel.experts) == ["A", "B"]
    assert list(panel.items) == [
        Item("007", "log", 7, question="How deep was the pit?", unit="mm"),
        Item("leaks", "uniform", 41, 0, 100, "How many joints leaked?", "%"),
        Item("life", "log", lower=2, question="How long does a pipe last in clay?", unit="years"),
    ]
    assert panel.answers[0].tolist() == [[1, 5, 20], [10, 40, 70], [4, 10, 30]]


@pytest.mark.slow
def test_every_sheet_of_the_study_reaches_the_results(tmp_path):
    lifecurve("run", STUDY, "-o", tmp_path)
    sound = read_result(tmp_path, "curves").query("state == 'sound'").groupby("asset")["at_median"]
    clay, sand, steel, steps = 1 - 2 / 10, math.sqrt(1 - 0.19), 1 - 2 / 40, np.arange(6)
    np.testing.assert_allclose(sound.get_group("P1"), clay**steps)
    np.testing.assert_allclose(sound.get_group("P2"), (0.75 * clay + 0.25 * sand) ** steps)
    np.testing.assert_allclose(sound.get_group("P3"), steel ** np.maximum(steps - 3, 0))
    depth = read_result(tmp_path, "marginals").set_index("variable")["mean"]["depth"]
    assert depth == pytest.approx(10 + 2 * 2 * math.sin(math.pi * 0.5 / 6))
    path = read_result(tmp_path, "paths").query("asset == 'P1'")["mean"]
    np.testing.assert_allclose(path, [0, 1.5, 2.5, 3.5, 4.5, 5.5])


@pytest.mark.filterwarnings("error::questionnaires.InputWarning")
def test_the_form_is_collected_whole(tmp_path):
    collect_forms(STUDY, [FORM], tmp_path / "new.xlsx")
    assert answers_in(tmp_path / "new.xlsx") == answers_in(STUDY) | {
        "B": {
            "007": (0.25, 1.234, 8, "Thin walls;\nsalty “soil”"),
            "leaks": (5, 20, 45.5),
            "life": (3, 25, 60, "=as before"),
        }
    }


@pytest.mark.parametrize("command", ["check", "forms", "score", "run"])
def test_a_newer_study_is_refused_with_advice(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    change(newer := shutil.copy(STUDY, "newer.xlsx"), "settings", B2=99)
    error = lifecurve(command, newer, status=1).stderr
    assert "cell B2: This study has format 99" in error
    assert "Install a newer version" in error


def test_a_newer_form_is_refused_with_advice_whatever_its_layout(tmp_path):
    change(newer := shutil.copy(FORM, tmp_path), "lifecurve_form", A2=3)
    book = openpyxl.load_workbook(newer)
    book["Questions"].title = "Part one"
    book.save(newer)
    error = lifecurve("collect", STUDY, newer, "-o", tmp_path / "new.xlsx", status=1).stderr
    assert "This form has format 3" in error
    assert "Install a newer version" in error
