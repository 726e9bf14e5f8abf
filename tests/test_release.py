"""What is released must keep working: add to released.json, but never rename or remove."""

import importlib
import importlib.resources
import inspect
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from docs import api
from lifecurve.cli import main
from tests.studies import lifecurve, write_folder

RELEASED = json.loads(Path(__file__).with_name("released.json").read_text(encoding="utf-8"))
EXPORTS = {name: importlib.import_module(name).__all__ for name in api.PACKAGES}


def python(*arguments, folder=None, **variables):
    variables = os.environ | variables | {"PYTHONPATH": str(Path(__file__).parents[1])}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, cwd=folder, env=variables, capture_output=True, check=False)


def interface():
    """Every public name, with its parameters if it takes any."""
    names = {}
    for package, exports in EXPORTS.items():
        for name in exports:
            export = getattr(importlib.import_module(package), name)
            members = api.members(export) if inspect.isclass(export) else {}
            names[f"{package}.{name}"] = api.call("", export)[1:-1]
            names |= {
                f"{package}.{name}.{key}": api.call("", m)[1:-1] for key, m in members.items()
            }
    return names


def test_released_names_keep_their_parameters():
    current = interface()
    for name, released in RELEASED["python"].items():
        (by_place, by_name), (places, names) = (
            [[*filter(None, part.split(", "))] for part in f"{text}, *, ".split("*, ")[:2]]
            for text in (released, current[name])
        )
        assert places[: len(by_place)] == by_place, name
        assert {*by_name} <= {*places, *names}, name


def test_nothing_is_exported_by_accident():
    exported = {f"{package}.{name}" for package, names in EXPORTS.items() for name in names}
    assert exported <= set(RELEASED["python"])


@pytest.mark.parametrize("name", EXPORTS)
def test_a_package_is_documented_and_typed(name):
    package = importlib.import_module(name)
    assert all(getattr(package, export).__doc__ for export in package.__all__)
    assert (importlib.resources.files(name.split(".")[0]) / "py.typed").is_file()


@pytest.mark.slow
@pytest.mark.parametrize("job", RELEASED["results"])
def test_result_files_keep_their_columns(job, tmp_path):
    command, example = job.split()
    lifecurve("init", tmp_path, "--example", example)
    lifecurve(command, tmp_path / "study.xlsx", "-o", tmp_path / "out", "--no-report")
    for name, header in RELEASED["results"][job].items():
        first_line = (tmp_path / "out" / name).read_text(encoding="utf-8").partition("\n")[0]
        assert f"{first_line},".startswith(f"{header},"), name


def test_the_manual_uses_only_what_is_exported():
    root = Path(__file__).parents[1]
    pages = {page.name: page.read_text(encoding="utf-8") for page in root.glob("docs/*.md")}
    public = {f"{name}.{export}" for name, exports in EXPORTS.items() for export in exports}
    short = {name.split(".")[-1]: name for name in EXPORTS}
    code = "".join(re.findall(r"```python(.*?)```", "".join(pages.values()), re.DOTALL))
    used = {
        f"{module}.{name}"
        for module, names in re.findall(r"^from (\S+) import (.*)", code, re.MULTILINE)
        for name in names.split(", ")
        if (root / module.split(".")[0]).is_dir()
    }
    calls = re.findall(rf"(?<![\w.])({'|'.join(short)})\.(\w+)\(", code)
    used |= {f"{short[module]}.{name}" for module, name in calls}
    assert "lifecurve.plots.fan_chart" in used
    assert used - public - set(EXPORTS) == set()
    assert all(f"`{name}(" in pages["python.md"] for name in EXPORTS["lifecurve.plots"])


def test_the_plots_load_no_model_until_one_is_drawn():
    done = python("-c", "import sys; from lifecurve.plots import style; print(*sys.modules)")
    assert b"lifecurve.plots.style" in done.stdout.split()
    assert not {b"dbn", b"elicit", b"markov"} & set(done.stdout.split())


def test_the_commands_keep_their_options():
    flags = {
        name: " ".join(flag for each in command.params for flag in each.opts if flag[0] == "-")
        for name, command in main.commands.items()
    }
    for name, released in RELEASED["commands"].items():
        assert set(flags[name].split()) >= set(released.split()), name


@pytest.mark.parametrize("command", [[], ["init"], ["run"]])
def test_help_imports_no_numerical_or_plotting_library(command):
    done = python("-X", "importtime", "-m", "lifecurve", *command, "--help")
    imported = {line.split("|")[-1].strip() for line in done.stderr.decode().splitlines()}
    assert b"Usage" in done.stdout
    assert "click" in imported
    assert not imported & {"matplotlib", "numpy", "openpyxl", "pandas", "scipy"}


@pytest.mark.slow
def test_a_run_in_a_folder_with_accents_on_an_ascii_console(tmp_path):
    folder = tmp_path / "ponts à évaluer"
    transitions = "class,from,to,value\n橋,neuf,ruiné,4"
    write_folder(folder / "étude", states="state\nneuf\nruiné", transitions=transitions)
    console = {"LC_ALL": "C", "PYTHONIOENCODING": "ascii", "PYTHONUTF8": "0"}
    done = python("-m", "lifecurve", "run", "étude", folder=folder, **console)
    assert done.returncode == 0, done.stderr
    assert b"Report" in done.stdout
    assert "橋" in (folder / "results/lifetimes.csv").read_text(encoding="utf-8")
    assert "ruiné" in (folder / "results/report.html").read_text(encoding="utf-8")
