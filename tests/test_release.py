"""What is released must keep working: add to these lists, but never rename or remove."""

import importlib
import importlib.resources
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from lifecurve.cli import main
from tests.studies import write_folder

EXPORTS = {
    "lifecurve": "__version__",
    "questionnaires": "InputError InputWarning read_panel",
    "questionnaires.forms": "collect_forms write_forms",
    "elicit": """CrossValidation DecisionMaker Distribution Item Panel PanelError PanelWarning
        Robustness Scoreboard cross_validate decision_maker disagreement robustness score""",
    "markov": "Chain ModelError ModelWarning Transition UncertainChain fit_passage_times",
    "markov.fitting": "Fit Quantile cut_levels fit level_table",
    "dbn.network": """Covariate CovariateDBN Forecast Network Stock count_stock forecast
        rank_monitoring sensitivity""",
    "dbn.npbn": """Arc CopulaNetwork Degradation EmpiricalMargin GaussianCopula MarkovProcess
        autoregressive brownian check_gaussian condition_on_output fit_network forecast
        geometric_brownian ornstein_uhlenbeck""",
    "dbn.physical": """Assessment ByCount ByMembers Component DeepestPit Detection ExponentialPoD
        Grid LogLogisticPoD Model Process Reading Size Survival System assess de_waard_milliams
        paris""",
    "lifecurve.plots": """ageing copula_contours copula_density correlation_matrix damage fan_chart
        input_ranking lifetime_curve margin_shift network_graph pooled_distribution prevalence
        process_graph range_graph rates reliability threshold_curves""",
}
OPTIONS = {
    "demo": "-o --output --force",
    "init": "--example --experts --states --classes --covariate --ask --force",
    "forms": "-o --output --force",
    "collect": "-o --output --force",
    "check": "",
    "score": "--sheet -o --output",
    "robustness": "--sheet --items --experts --cross-validate --splits -o --output",
    "fit": "-o --output --study --own-estimates --force --from-built --asset --year --state "
    "--class --built --repair --states --ignore --moves --assets --sheet",
    "run": "-o --output --curves",
    "sensitivity": "-o --output --covariate --level --asset --state",
    "convert": "--sheet --force",
}


def python(*arguments, folder=None, **variables):
    variables = os.environ | variables | {"PYTHONPATH": str(Path(__file__).parents[1])}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, cwd=folder, env=variables, capture_output=True, check=False)


@pytest.mark.parametrize("name", EXPORTS)
def test_a_package_exports_its_list(name):
    package = importlib.import_module(name)
    assert set(package.__all__) >= set(EXPORTS[name].split())
    assert all(getattr(package, export).__doc__ for export in package.__all__)
    assert (importlib.resources.files(name.split(".")[0]) / "py.typed").is_file()


def test_the_manual_uses_only_what_is_exported():
    root = Path(__file__).parents[1]
    pages = {page.name: page.read_text(encoding="utf-8") for page in root.glob("docs/*.md")}
    public = {
        f"{name}.{export}" for name in EXPORTS for export in importlib.import_module(name).__all__
    }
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
    assert all(f"`{name}(" in pages["python.md"] for name in EXPORTS["lifecurve.plots"].split())


def test_the_plots_load_no_model_until_one_is_drawn():
    done = python("-c", "import sys; from lifecurve.plots import style; print(*sys.modules)")
    assert b"lifecurve.plots.style" in done.stdout.split()
    assert not {b"dbn", b"elicit", b"markov"} & set(done.stdout.split())


def test_the_commands_keep_their_options():
    found = {
        name: " ".join(flag for each in command.params for flag in each.opts if flag[0] == "-")
        for name, command in main.commands.items()
    }
    assert all(set(found[name].split()) >= set(OPTIONS[name].split()) for name in OPTIONS)


@pytest.mark.parametrize("command", [[], ["init"], ["run"]])
def test_help_imports_no_numerical_or_plotting_library(command):
    done = python("-X", "importtime", "-m", "lifecurve", *command, "--help")
    imported = {line.split("|")[-1].strip() for line in done.stderr.decode().splitlines()}
    assert b"Usage" in done.stdout
    assert "click" in imported
    assert not imported & {"matplotlib", "numpy", "openpyxl", "pandas", "scipy"}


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
