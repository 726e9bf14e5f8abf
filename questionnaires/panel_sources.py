"""Opening whatever holds a panel: a study, another program's files, or tables of answers."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from elicit import Panel
from markov.common.messages import quoted, suggestion
from questionnaires.catalogue import known_sheets
from questionnaires.cells import name_key
from questionnaires.files.grid import Grid, read_grids
from questionnaires.opening import study_of
from questionnaires.other_programs import anduryl, answer_files, excalibur
from questionnaires.other_programs.elicipy import elicipy_folder, read_elicipy
from questionnaires.problems import InputError, Place, Problems, refusal
from questionnaires.settings import Overrides
from questionnaires.sheets.panel.answers import ANSWERS, ITEMS, require_panel
from questionnaires.study import Study
from questionnaires.tables.answers.frames import FRAME, frame_grid
from questionnaires.tables.answers.meanings import with_meanings


def read_panel(
    path: Path | str | pd.DataFrame,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> Panel:
    """The experts, items and answers in a file, a folder or a DataFrame.

    path: a study (xlsx, xls, ods, or a folder of CSV files), a table of answers in any layout, a
        folder with a file an expert, an Excalibur `.dtt`, an Anduryl `.json`, or an Elicipy folder.
    sheet: the sheet with the answers, if it is not called `answers` and there are several.
    columns: what columns of the answers mean, as the header that each should have had, or
        `ignore`. A key is a header, the address of its cell, or a word in several headers.

    An `InputError` lists every problem, each with its place and remedy. What deserves a look
    is an `InputWarning`.

    >>> table = pd.DataFrame({"who": ["A", "B"], "item": "life", "min": [9, 20], "max": [40, 55]})
    >>> read_panel(table, columns={"who": "expert", "min": "5%", "max": "95%"})
    Panel(2 experts, 0 seed items, 1 target items, quantiles 5%, 95%)
    """
    return require_panel(open_source(path, sheet, columns=columns), needs_seeds=False)


def open_source(
    path: Path | str | pd.DataFrame,
    sheet: str | None = None,
    overrides: Overrides | None = None,
    columns: Mapping[str, str] | None = None,
) -> Study:
    """Anything that `read_panel` takes, as a study."""
    problems, meanings = Problems(), columns or {}
    if isinstance(path, pd.DataFrame):
        if sheet is not None:
            raise refusal(Place(FRAME), "A DataFrame has no sheets.", "Leave out `sheet`.")
        (grid,) = with_meanings([frame_grid(path)], meanings)
        return study_of(FRAME, {ANSWERS.name: grid}, problems, overrides)
    path = Path(path)
    if path.suffix.lower() in excalibur.SUFFIXES and not path.is_dir():
        grids = excalibur.read_excalibur(path, problems)
    elif path.suffix.lower() == anduryl.SUFFIX and not path.is_dir():
        grids = anduryl.read_anduryl(path, problems)
    elif folder := elicipy_folder(path):
        grids = read_elicipy(folder, problems)
    else:
        return study_of(path, _with_answers(path, sheet, meanings, problems), problems, overrides)
    if sheet is not None:
        raise refusal(Place(path), "This format has no sheets.", "Leave out --sheet.")
    if meanings:
        raise refusal(Place(path), "This format fixes its own columns.", "Leave out --column.")
    return study_of(path, grids, problems, overrides)


def _with_answers(
    path: Path, sheet: str | None, meanings: Mapping[str, str], problems: Problems
) -> dict[str, Grid]:
    """The source's grids, with the table of answers under the name `answers`."""
    grids = _read(path)
    known = [name for name in grids if name_key(name) in known_sheets()]
    named = [grids[name] for name in known if name_key(name) == ANSWERS.name]
    others = [grid for name, grid in grids.items() if name not in known]
    if sheet is not None:
        named = [_named(path, grids, sheet)]
    elif not named:
        visible = [grid for grid in others if not grid.hidden and (grid.rows or grid.errors)]
        others = visible + (answer_files.workbook_sheets(path) if path.is_dir() else []) or others
        if len(others) == 1 and not known:
            named = others
    if len(named) > 1:
        return grids
    if named:
        (answers,), sources = with_meanings(named, meanings), named
    elif chosen := _search(path, with_meanings(others, meanings), known, problems):
        answers, sources = chosen
    else:
        return grids or read_grids(path)
    if path.is_file() and answers.delimiter and path.with_name(f"{ITEMS.name}.csv").exists():
        what = f"Only this file is read, and not the {ITEMS.name}.csv beside it."
        problems.warn(Place(path), what, "Give their folder to use both.")
    taken = {grid.place() for grid in sources}
    rest = {
        name: grid
        for name, grid in grids.items()
        if grid.place() not in taken and name_key(name) != ANSWERS.name
    }
    is_study = any(name in known for name in rest)
    return (rest if is_study else {}) | {ANSWERS.name: answers}


def _read(path: Path) -> dict[str, Grid]:
    """A folder of several workbooks has no sheets of its own, but may hold one for each expert."""
    try:
        return read_grids(path)
    except InputError:
        if path.is_dir() and len({x.file for x in answer_files.workbook_sheets(path)}) > 1:
            return {}
        raise


def _named(path: Path, grids: dict[str, Grid], sheet: str) -> Grid:
    alike = [name for name in grids if name.strip().casefold() == sheet.strip().casefold()]
    if not alike:
        visible = [name for name, grid in grids.items() if not grid.hidden]
        raise refusal(Place(path), f"There is no sheet '{sheet}'.", suggestion(sheet, visible))
    return grids[sheet if sheet in grids else alike[0]]


def _search(
    path: Path, grids: Sequence[Grid], known: Sequence[str], problems: Problems
) -> tuple[Grid, list[Grid]] | None:
    """The answers among sheets of any name, and the grids that they come from.

    known: the names of the study's own sheets beside these. None if there are no answers yet.
    """
    experts = {
        grid: names for grid in grids if (names := answer_files.experts_in(grid)) is not None
    }
    truths = [x for x in grids if x not in experts and answer_files.holds_true_values(x)]
    truths = [] if ITEMS.name in map(name_key, known) else truths
    is_one_each = all(len(names) < 2 for names in experts.values())
    is_one_each &= len({min(x, default=id(grid)) for grid, x in experts.items()}) > 1
    rounds = {answer_files.name_and_round(path, grid)[1] for grid in experts}
    if is_one_each or (len(rounds) > 1 and "" not in rounds):
        tables = list(experts)
        for grid in (grid for grid in grids if grid not in experts and grid not in truths):
            cause = grid.errors[0].what if grid.errors else "It holds no table of answers."
            problems.warn(
                grid.place(), f"This is not read. {cause}", "If an expert sent it, mend it."
            )
    else:
        # The workbooks in a folder count only as one for each expert.
        tables = [x for x in experts if experts[x] and (x.delimiter or not path.is_dir())]
        if len(tables) > 1:
            what = f"Several sheets hold answers: {quoted([grid.name for grid in tables])}."
            remedy = "Choose one with --sheet NAME, or put 'round 1', 'round 2' in their names."
            raise refusal(Place(path), what, remedy)
        if tables and known:
            what = f"There is no sheet '{ANSWERS.name}', so the answers are read from this one."
            remedy = f"Call it '{ANSWERS.name}' for the other commands."
            problems.warn(tables[0].place(), what, remedy)
    if not tables:
        return None
    if len(tables) == 1 and not truths:
        return tables[0], tables
    return answer_files.stacked(path, tables, truths, problems), tables + truths
