"""The round trip through a real spreadsheet program."""

import shutil

import pandas as pd
import pytest

from questionnaires.files.grid import read_grids
from questionnaires.opening import open_study
from tests.questionnaires.forms.workshop import (
    ANSWERS,
    SHEETS,
    answers_in,
    fill,
    fill_all,
    resave,
    start,
)
from tests.studies import lifecurve, read_result, write_folder

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed"),
]

MISTAKES = {
    "wrong": {"007": (0, 1, 2), "leaks": (5, 4, None), "life": (1, "two", 3)},
    "partly": {"007": (1, 2, 3), "leaks": (5, None, 9)},
    "beyond": {"leaks": (5, 50, 101), "life": (1, 1, 2)},
}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """A folder with the study, and in `returned` the files as LibreOffice saved them."""
    folder = tmp_path_factory.mktemp("libreoffice")
    study, forms = start(folder)
    wrong = [fill(forms / "A.xlsx", typed, folder / f"{n}.xlsx") for n, typed in MISTAKES.items()]
    a, b, c = fill_all(forms)
    lifecurve("collect", study, a, "-o", folder / "partial.xlsx")
    batches = {"xlsx": [a, *wrong, folder / "partial.xlsx"], "xls": [b], "ods": [c]}
    batches["ods"].append(folder / "partial.xlsx")
    for kind, files in batches.items():
        resave(files, kind, folder / "returned")
    return folder


def test_forms_saved_in_three_formats_score_as_the_typed_numbers_do(saved):
    names = {"A.xlsx": "FW answers.xlsx", "B.xls": "kopie van é.xls", "C.ods": "A.ods"}
    files = [shutil.copy(saved / "returned" / old, saved / new) for old, new in names.items()]
    assert not lifecurve("collect", saved / "study", *files, "-o", saved / "new.xlsx").stderr
    assert answers_in(saved / "new.xlsx") == ANSWERS
    rows = [(e, item, *typed[:3]) for e in ANSWERS for item, typed in ANSWERS[e].items()]
    table = pd.DataFrame(rows, columns=["expert", "item", "5%", "50%", "95%"])
    write_folder(saved / "typed", **SHEETS, answers=table.to_csv(index=False))
    lifecurve("score", saved / "new.xlsx", "-o", saved / "from forms")
    lifecurve("score", saved / "typed", "-o", saved / "from typing")
    for name in ("scores", "quantiles"):
        expected = read_result(saved / "from typing", name)
        pd.testing.assert_frame_equal(read_result(saved / "from forms", name), expected)


@pytest.mark.parametrize(
    ("name", "verdicts"),
    [
        ("A", ["3 of 3 done", "Check", "OK", "OK", "OK"]),
        ("wrong", ["0 of 3 done", "Check", "Outside limits", "Must rise", "Not a number"]),
        ("partly", ["1 of 3 done", "Check", "OK", "Unfinished", ""]),
        ("beyond", ["0 of 3 done", "Check", "", "Outside limits", "Must rise"]),
    ],
)
def test_the_form_flags_what_is_amiss(saved, name, verdicts):
    rows = read_grids(saved / "returned" / f"{name}.xlsx")["Questions"].rows
    assert [row[9] for row in rows[1:]] == verdicts


@pytest.mark.parametrize("kind", ["xlsx", "ods"])
def test_a_study_that_libreoffice_saved_takes_more_answers(saved, kind):
    returned, new = saved / "returned", saved / f"from {kind}.xlsx"
    files = [returned / f"partial.{kind}", returned / "B.xls", returned / "C.ods"]
    warnings = lifecurve("collect", *files, "-o", new).stderr
    assert ("not their formulas or formatting" in warnings) == (kind == "ods")
    assert answers_in(new) == ANSWERS
    assert list(open_study(new).grids) == list(open_study(files[0]).grids)
