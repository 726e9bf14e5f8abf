"""Opening whatever holds a panel: a study, another program's files, or one table of answers."""

import warnings
from pathlib import Path

from elicit import Panel
from markov.common.messages import quoted, suggestion
from questionnaires.catalogue import known_sheets
from questionnaires.cells import name_key
from questionnaires.files.grid import Grid, read_grids
from questionnaires.opening import study_of
from questionnaires.other_programs import anduryl, excalibur
from questionnaires.other_programs.elicipy import elicipy_folder, read_elicipy
from questionnaires.problems import InputWarning, Place, Problems, refusal
from questionnaires.settings import Overrides
from questionnaires.sheets.panel.answers import ANSWERS, ITEMS, require_panel
from questionnaires.study import Study
from questionnaires.tables.table import Table


def read_panel(path: Path | str, sheet: str | None = None) -> Panel:
    """The experts, items and answers in a file or folder.

    path: a study (xlsx, xls, ods, or a folder of CSV files), one table of answers, an Excalibur
        `.dtt` with its `.rls` beside it, an Anduryl `.json`, or an Elicipy folder.
    sheet: the sheet with the answers, if it is not called `answers` and there are several.

    An `InputError` lists every problem, each with its place and remedy. What deserves a look
    is an `InputWarning`.
    """
    return require_panel(open_source(path, sheet), needs_seeds=False)


def open_source(
    path: Path | str, sheet: str | None = None, overrides: Overrides | None = None
) -> Study:
    """Anything that `read_panel` takes, as a study."""
    path, problems = Path(path), Problems()
    if path.suffix.lower() in excalibur.SUFFIXES and not path.is_dir():
        grids = excalibur.read_excalibur(path, problems)
    elif path.suffix.lower() == anduryl.SUFFIX and not path.is_dir():
        grids = anduryl.read_anduryl(path, problems)
    elif folder := elicipy_folder(path):
        grids = read_elicipy(folder, problems)
    else:
        grids = _with_answers(path, read_grids(path), sheet, problems)
        return study_of(path, grids, problems, overrides)
    if sheet is not None:
        raise refusal(Place(path), "This format has no sheets.", "Leave out --sheet.")
    return study_of(path, grids, problems, overrides)


def _with_answers(
    path: Path, grids: dict[str, Grid], sheet: str | None, problems: Problems
) -> dict[str, Grid]:
    """The grids, with the table of answers under the name `answers`."""
    chosen = _named(path, grids, sheet) if sheet is not None else _found(path, grids, problems)
    if chosen is None:
        return grids
    if path.is_file() and chosen.delimiter and path.with_name(f"{ITEMS.name}.csv").exists():
        what = f"Only this file is read, and not the {ITEMS.name}.csv beside it."
        problems.warn(Place(path), what, "Give their folder to use both.")
    others = {
        name: grid
        for name, grid in grids.items()
        if grid is not chosen and name_key(name) != ANSWERS.name
    }
    is_study = any(name_key(name) in known_sheets() for name in others)
    return (others if is_study else {}) | {ANSWERS.name: chosen}


def _named(path: Path, grids: dict[str, Grid], sheet: str) -> Grid:
    alike = [name for name in grids if name.strip().casefold() == sheet.strip().casefold()]
    if not alike:
        visible = [name for name, grid in grids.items() if not grid.hidden]
        raise refusal(Place(path), f"There is no sheet '{sheet}'.", suggestion(sheet, visible))
    return grids[sheet if sheet in grids else alike[0]]


def _found(path: Path, grids: dict[str, Grid], problems: Problems) -> Grid | None:
    """The one sheet that holds answers. None in a study that has none yet."""
    named = [grid for name, grid in grids.items() if name_key(name) == ANSWERS.name]
    if named:
        return named[0] if len(named) == 1 else None
    others = [grid for name, grid in grids.items() if name_key(name) not in known_sheets()]
    visible = [grid for grid in others if not grid.hidden and grid.rows]
    if len(grids) == 1 or (len(visible) == 1 and len(others) == len(grids)):
        return next(iter(visible or grids.values())) if others else None
    tables = [grid for grid in visible if _holds_answers(grid)]
    if len(tables) > 1:
        what = f"Several sheets hold answers: {quoted([grid.name for grid in tables])}."
        raise refusal(Place(path), what, "Choose one with --sheet NAME.")
    if tables and len(others) < len(grids):
        what = f"There is no sheet '{ANSWERS.name}', so the answers are read from this one."
        problems.warn(tables[0].place(), what, f"Call it '{ANSWERS.name}' for the other commands.")
    return tables[0] if tables else None


def _holds_answers(grid: Grid) -> bool:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        return bool(Table.from_grid(grid, ANSWERS, Problems()).levels)
