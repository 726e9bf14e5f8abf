import hashlib
import json
import os
import signal
import subprocess
import sys

import pytest

from lifecurve import output
from lifecurve.report import drawing
from lifecurve.results import Figure
from markov import ModelWarning
from tests.studies import lifecurve, write_folder

STATES = "state\nnew\nworn"
TRANSITIONS = "class,from,to,value\npipe,new,worn,4"
SCENARIO = "scenario,asset,year,variable,value\nrelined,pipe,3,repair,new"


@pytest.fixture
def study(tmp_path):
    return write_folder(tmp_path / "study", states=STATES, transitions=TRANSITIONS)


def run(study, *options, status=0):
    out = study.parent / "out"
    return lifecurve("run", study, "-o", out, "--no-report", *options, status=status)


def record(study):
    return json.loads((study.parent / "out/run.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", ["stock.csv", "results.xlsx", "run.json"])
def test_a_users_file_goes_only_by_force(study, name):
    (mine := study.parent / "out" / name).parent.mkdir()
    mine.write_text("mine")
    assert f"{name}: A result would replace this file" in run(study, status=1).stderr
    assert [*mine.parent.iterdir()] == [mine]
    assert mine.read_text() == "mine"
    run(study, "--force")
    assert mine.read_bytes() != b"mine"


def test_running_again_works_until_a_result_is_edited(study):
    run(study)
    run(study, "--set", "horizon=5")
    (study.parent / "out/stock.csv").write_text("with my notes")
    assert "was changed since" in run(study, status=1).stderr


def test_a_folder_without_hashes_is_judged_by_its_times(study):
    run(study)
    earlier = record(study)
    del earlier["hashes"]
    for edited_after, status in ((60, 1), (0, 0)):
        (file := study.parent / "out/run.json").write_text(json.dumps(earlier))
        os.utime(file.with_name("stock.csv"), (0, file.stat().st_mtime + edited_after))
        run(study, status=status)


def test_outdated_results_are_removed_by_name_but_edited_ones_stay(study):
    write_folder(study, scenarios=SCENARIO)
    run(study)
    (edited := study.parent / "out/scenario_stock.csv").write_text("with my notes")
    (study / "scenarios.csv").unlink()
    done = run(study)
    assert "Removed" in done.stdout
    assert "'scenario_curves.csv'" in done.stdout
    assert not edited.with_name("scenario_curves.csv").exists()
    assert "were edited: 'scenario_stock.csv'" in done.stderr
    assert edited.read_text() == "with my notes"


def test_results_do_not_go_among_the_sheets(study):
    assert "taken for input" in lifecurve("run", study, "-o", study, status=1).stderr
    assert len([*study.iterdir()]) == 2


def test_a_study_saved_during_the_run_keeps_the_hash_of_what_was_read(study, monkeypatch):
    before, write = (study / "states.csv").read_bytes(), output.write_results

    def save_and_write(*arguments, **options):
        write_folder(study, states="state\nother\nnames")
        return write(*arguments, **options)

    monkeypatch.setattr(output, "write_results", save_and_write)
    assert "changed during the run" in run(study).stderr
    assert record(study)["inputs"]["states.csv"] == hashlib.sha256(before).hexdigest()


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_a_terminated_run_leaves_nothing(study, monkeypatch):
    monkeypatch.setattr(output, "write_tables", lambda *_: signal.raise_signal(signal.SIGTERM))
    run(study, status=128 + signal.SIGTERM)
    assert not (study.parent / "out").exists()


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_the_next_run_clears_a_killed_runs_draft_but_not_a_running_ones(study):
    with subprocess.Popen([sys.executable, "-c", ""]) as ended:
        pass
    drafts = [study.parent / f"out/.writing-{pid}-a" for pid in (ended.pid, os.getpid())]
    for draft in drafts:
        write_folder(draft, half="written")
    run(study)
    assert [draft.exists() for draft in drafts] == [False, True]


def test_excel_gets_its_mark_on_request_and_other_readers_get_none(study):
    write_folder(study, transitions=TRANSITIONS.replace("pipe", "égout"))
    assert "open results.xlsx" in run(study).stdout
    assert (study.parent / "out/lifetimes.csv").read_bytes().startswith(b"asset,")
    run(study, "--set", "csv_encoding=excel")
    assert (study.parent / "out/lifetimes.csv").read_bytes().startswith(b"\xef\xbb\xbfasset,")


def titled(text):
    return Figure("name", "", lambda canvas: canvas.suptitle(text), (1, 0.5))


def test_characters_that_no_font_has_are_named(monkeypatch):
    monkeypatch.setattr(drawing, "_installed_fonts", dict)
    with pytest.warns(ModelWarning, match="No font on this computer has '橋'"):
        drawing.Painter().png(titled("橋"))


def test_an_installed_font_tells_japanese_names_apart():
    if not drawing._fonts_with({ord("橋")}):
        pytest.skip("No Japanese font is installed")
    painter = drawing.Painter()
    assert painter.png(titled("橋")) != painter.png(titled("川"))
