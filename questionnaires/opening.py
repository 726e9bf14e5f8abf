"""Opening a study, with the catalogue of the sheets that it can have."""

from collections.abc import Collection, Mapping
from pathlib import Path

from questionnaires.catalogue import known_sheets
from questionnaires.files.grid import Grid, read_grids
from questionnaires.problems import Problems
from questionnaires.settings import Overrides
from questionnaires.study import Study

_LONG_SHEETS = ("assets", "observations")


def open_study(
    path: Path | str, overrides: Overrides | None = None, wanted: Collection[str] = ()
) -> Study:
    """Read a workbook (xlsx, xls, ods) or a folder with one CSV file a sheet."""
    return study_of(path, read_grids(path, _LONG_SHEETS), overrides=overrides, wanted=wanted)


def study_of(
    path: Path | str,
    grids: Mapping[str, Grid],
    problems: Problems | None = None,
    overrides: Overrides | None = None,
    wanted: Collection[str] = (),
) -> Study:
    """A study of cells that are already in memory, by sheet name."""
    problems = problems or Problems()
    return Study(Path(path), grids, problems, known_sheets(), overrides or {}, wanted)
