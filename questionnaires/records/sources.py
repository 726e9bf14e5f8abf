"""Where inspection records come from: a study, or one table."""

from dataclasses import replace
from pathlib import Path

from questionnaires.cells import name_key
from questionnaires.files.grid import read_grids
from questionnaires.opening import study_of
from questionnaires.records.from_study import read_study_records
from questionnaires.records.from_table import RecordLayout, read_table_records
from questionnaires.records.inspections import Inspections
from questionnaires.settings import Overrides
from questionnaires.sheets.network.observations import OBSERVATIONS
from questionnaires.sheets.network.transitions import STATES


def read_inspections(
    path: Path, layout: RecordLayout | None = None, overrides: Overrides | None = None
) -> Inspections:
    """A folder is a study, and so is a workbook with a study's sheets, unless it has a layout."""
    grids = read_grids(path)
    has_sheets = len(grids) > 1 and {OBSERVATIONS.name, STATES.name} & set(map(name_key, grids))
    if path.is_dir() or (has_sheets and layout is None):
        return read_study_records(study_of(path, grids, overrides=overrides))
    records = read_table_records(path, grids, layout or RecordLayout())
    given = {name: value for name, value in (overrides or {}).items() if value is not None}
    return replace(records, settings=replace(records.settings, **given))
