import json

import pytest
from click.testing import CliRunner

from lifecurve.cli import main
from questionnaires import InputWarning
from questionnaires.opening import open_study
from tests.studies import write_folder

CHAIN = {"states": "state\nnew\nworn", "transitions": "class,from,to,value\npipe,new,worn,4"}


def run(folder, *options):
    study = write_folder(folder / "study", settings="setting,value\nhorizon,9", **CHAIN)
    return CliRunner().invoke(main, ["run", str(study), "-o", str(folder / "out"), *options])


def test_a_setting_of_format_2_is_only_hinted_at_in_format_1(tmp_path):
    write_folder(tmp_path, settings="setting,value\ndiscount_rate,ask finance")
    with pytest.warns(InputWarning, match="set 'format' to 2"):
        study = open_study(tmp_path)
    assert not study.problems.count
    assert study.settings.discount_rate is None


def test_format_2_reads_its_settings(tmp_path):
    study = open_study(write_folder(tmp_path, settings="setting,value\ndiscount_rate,3%\nformat,2"))
    assert study.settings.discount_rate == 0.03


def test_an_override_beats_the_study_and_no_report_leaves_the_tables(tmp_path):
    assert run(tmp_path, "--set", "horizon=3", "--no-report").exit_code == 0
    record = json.loads((tmp_path / "out/run.json").read_text())
    assert record["settings"]["horizon"] == 3
    assert {name.split(".")[-1] for name in record["files"]} == {"csv", "xlsx"}


@pytest.mark.parametrize(
    ("typed", "said"),
    [("horizn=3", "'horizon'"), ("horizon", "horizon=VALUE"), ("clock=sundial", "continuous")],
)
def test_a_wrong_override_is_a_wrong_call(tmp_path, typed, said):
    done = run(tmp_path, "--set", typed)
    assert done.exit_code == 2
    assert said in done.output
