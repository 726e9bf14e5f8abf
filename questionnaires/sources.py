"""Opening whatever holds a panel: a study, another program's files, or one table of answers."""

from pathlib import Path

from elicit import Panel
from questionnaires.problems import Place
from questionnaires.sheets.panel import ANSWERS, read_panel_sheets
from questionnaires.study import Study


def open_source(path: Path | str, sheet: str | None = None) -> Study:
    """The source as a study. `sheet` names the sheet that holds a table of answers."""
    return Study.open(path)


def read_panel(path: Path | str, sheet: str | None = None) -> Panel:
    """The panel in a study or in one table of answers. An `InputError` lists every problem."""
    study = open_source(path, sheet)
    panel = read_panel_sheets(study, needs_seeds=False)
    study.require(ANSWERS, "a panel needs answers")
    if panel is None and not study.problems.count:
        study.problems.error(Place(path), "There are no answers yet.", "Fill in the quantiles.")
    study.problems.raise_if_any()
    assert panel
    return panel
