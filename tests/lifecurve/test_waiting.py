"""What the commands load. How long they take is in the benchmarks."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from lifecurve import examples

EXAMPLES = Path(examples.__file__).parent
RECORDS = "asset,year,state\n" + "".join(
    f"{asset},{2000 + year},{1 + min(year // (2 + asset % 5), 2)}\n"
    for asset in range(30)
    for year in range(12)
)
IN_TURN = """
import json, sys
from lifecurve.cli import main
for command in json.loads(sys.argv[1]):
    main(command, standalone_mode=False)
    loaded = set(sys.modules) & set(sys.argv[2:])
    assert not loaded, (command, loaded)
"""


def assert_not_loaded(libraries, commands, folder):
    arguments = [sys.executable, "-c", IN_TURN, json.dumps(commands, default=str), *libraries]
    done = subprocess.run(arguments, cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
def test_checks_and_tables_alone_load_no_plotting_library(tmp_path):
    (tmp_path / "records.csv").write_text(RECORDS)
    studies = [EXAMPLES / name for name in ("bridges", "quays", "rebar", "corrosion", "repairs")]
    computing = [
        *(["run", study, "--set", "draws=128"] for study in studies[:4]),
        *([name, studies[0]] for name in ("score", "robustness")),
        ["sensitivity", studies[0], "--set", "horizon=5"],
        ["plan", studies[4], "--set", "horizon=3"],
        *([name, "records.csv", "--states", "1,2,3"] for name in ("fit", "backtest")),
    ]
    commands = [["check", study] for study in studies]
    commands += [[*each, "--no-report", "-o", f"out{at}"] for at, each in enumerate(computing)]
    assert_not_loaded(["matplotlib", "PIL.ImageDraw"], commands, tmp_path)


@pytest.mark.slow
def test_the_reports_that_a_room_waits_for_need_no_matplotlib(tmp_path):
    study = "lifecurve-demo/study.xlsx"
    commands = [
        ["demo"],
        ["score", study],
        ["robustness", study, "--items", "2", "--cross-validate"],
    ]
    assert_not_loaded(["matplotlib"], commands, tmp_path)
