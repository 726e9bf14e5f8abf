"""Opening whatever holds a panel: a study, another program's files, or one table of answers."""

from pathlib import Path

from elicit import Panel
from questionnaires.sheets.panel import require_panel
from questionnaires.study import Study


def open_source(path: Path | str, sheet: str | None = None) -> Study:
    """The source as a study. `sheet` names the sheet that holds a table of answers."""
    return Study.open(path)


def read_panel(path: Path | str, sheet: str | None = None) -> Panel:
    """The panel in a study or in one table of answers. An `InputError` lists every problem."""
    return require_panel(open_source(path, sheet), needs_seeds=False)
