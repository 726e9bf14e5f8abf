"""Installing and running, as a newcomer would.

The committed project is installed into a clean environment twice: from a built wheel, and from a
local git URL. Each then runs the demo and every example in a folder whose name has spaces and
accents, on a console that can show ASCII only. This needs the package index, and some minutes.
"""

import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

from benchmarks.measuring import Row
from lifecurve.examples import example_names

ROOT = Path(__file__).parents[2]
CONSOLE = {"LC_ALL": "C", "PYTHONIOENCODING": "ascii", "PYTHONUTF8": "0", "PYTHONPATH": ""}


def call(*command: object, folder: Path) -> None:
    done = subprocess.run(
        [*map(str, command)], cwd=folder, env=os.environ | CONSOLE, text=True, capture_output=True
    )
    if done.returncode or "Traceback" in done.stderr:
        sys.exit(f"{command} failed:\n{done.stderr}")


def try_out(source: str, folder: Path) -> int:
    """How many reports were written."""
    venv.create(folder / "environment", with_pip=True)
    programs = folder / "environment" / ("Scripts" if os.name == "nt" else "bin")
    call(programs / "pip", "install", source, folder=folder)
    work = folder / "ponts à évaluer"
    work.mkdir()
    call(programs / "lifecurve", "demo", "-o", work / "démo", folder=work)
    for name in example_names():
        call(programs / "lifecurve", "init", name, "--example", name, folder=work)
        call(programs / "lifecurve", "run", work / name / "study.xlsx", "-o", name, folder=work)
    return len([*work.glob("*/report.html")])


def measure() -> list[Row]:
    rows, address, wanted = [], f"git+{ROOT.as_uri()}", 1 + len(example_names())
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        call(sys.executable, "-m", "pip", "wheel", "--no-deps", address, folder=folder)
        for what, source in {"a wheel": next(folder.glob("*.whl")), "a git URL": address}.items():
            reports = try_out(str(source), folder / what.split()[-1])
            rows.append(
                Row(f"From {what}: the demo and the examples", f"{reports} of {wanted} run")
            )
    return rows
