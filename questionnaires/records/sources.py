"""Where inspection records come from: a study, or an agency's own files."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from questionnaires.cells import name_key
from questionnaires.files.grid import CSV_SUFFIXES, WORKBOOK_SUFFIXES, read_record_grids
from questionnaires.opening import open_study, study_of
from questionnaires.problems import Place, refusal
from questionnaires.records.agency.from_table import read_table_records
from questionnaires.records.agency.stacking import stack_files
from questionnaires.records.from_study import read_study_records
from questionnaires.records.inspections import Inspections
from questionnaires.records.layout import RecordLayout
from questionnaires.settings import Overrides
from questionnaires.sheets.network.observations import OBSERVATIONS
from questionnaires.sheets.network.transitions import STATES

_OF_A_STUDY = {OBSERVATIONS.name, STATES.name}


def read_inspections(
    paths: Path | Sequence[Path],
    layout: RecordLayout | None = None,
    overrides: Overrides | None = None,
) -> Inspections:
    """The records of one study, or of any number of tables and folders of them.

    A workbook with a study's sheets is a study, unless it is given a layout.
    """
    paths = [paths] if isinstance(paths, Path) else list(paths)
    layout = layout or RecordLayout()
    covariates = layout.covariates
    if len(paths) == 1 and is_study_folder(paths[0]):
        return read_study_records(open_study(paths[0], overrides), covariates, layout.categories)
    opened = {}
    if len(paths) == 1 and not layout.describes_tables and not paths[0].is_dir():
        opened[paths[0]] = read_record_grids(paths[0], expected=covariates)
        if len(opened[paths[0]]) > 1 and _OF_A_STUDY & set(map(name_key, opened[paths[0]])):
            study = study_of(paths[0], opened[paths[0]], overrides=overrides)
            return read_study_records(study, covariates, layout.categories)
    in_folders = [file for path in paths if path.is_dir() for file in _tables_in(path, layout)]
    files = {file.resolve(): file for file in [*paths, *in_folders] if not file.is_dir()}
    records = read_table_records(stack_files(list(files.values()), layout, opened, in_folders))
    given = {name: value for name, value in (overrides or {}).items() if value is not None}
    given = {"title": _title(paths, layout), **given}
    return replace(records, settings=replace(records.settings, **given))


def _title(paths: Sequence[Path], layout: RecordLayout) -> str:
    """Such as `bridges: deck`, after the file or folder and the column of ratings."""
    stems = {path.resolve().stem for path in paths}
    name = stems.pop() if len(stems) == 1 else paths[0].resolve().parent.name
    name = name.encode(errors="surrogateescape").decode(errors="replace")
    return f"{name}: {layout.headers['state']}" if "state" in layout.headers else name


def is_study_folder(path: Path) -> bool:
    """Whether a folder holds a study's sheets, and not an agency's tables."""
    return path.is_dir() and any(name_key(file.stem) in _OF_A_STUDY for file in path.iterdir())


def _tables_in(folder: Path, layout: RecordLayout) -> list[Path]:
    files = [
        file
        for file in sorted(folder.iterdir())
        if file.suffix.lower() in CSV_SUFFIXES + WORKBOOK_SUFFIXES
        and not file.name.startswith((".", "~$"))
        and file.is_file()
        and not (layout.assets and file.resolve() == layout.assets.resolve())
    ]
    if not files:
        remedy = "Give a folder of CSV files or workbooks, or name the files."
        raise refusal(Place(folder), "This folder holds no tables.", remedy)
    return files
