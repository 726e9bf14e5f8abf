"""Converting between a study and other programs' files."""

from collections.abc import Iterator, Mapping
from dataclasses import fields
from pathlib import Path

from elicit import Panel
from markov.common.messages import quoted
from questionnaires.catalogue import known_sheets
from questionnaires.cells import name_key, shown
from questionnaires.new_study.write import refuse_existing, write_study
from questionnaires.other_programs.excalibur import SUFFIXES
from questionnaires.other_programs.to_excalibur import losses, write_excalibur
from questionnaires.other_programs.to_study import study_sheets
from questionnaires.panel_sources import open_source
from questionnaires.problems import Place, refusal
from questionnaires.settings import SETTINGS, Settings
from questionnaires.sheets.panel.answers import (
    EXPERTS,
    ITEMS,
    ONE_TABLE,
    SHEETS,
    read_panel_sheets,
    require_panel,
)
from questionnaires.study import Study

_SCORING = ("decision_maker", "alpha", "overshoot", "calibration_power", "calibration_score")


def convert(
    source: Path,
    target: Path,
    sheet: str | None,
    force: bool,
    columns: Mapping[str, str] | None = None,
) -> list[Path]:
    """Write a source as a workbook, a folder of CSV files or Excalibur's pair; return the paths.

    Whatever the target cannot hold is named in an `InputWarning`.
    """
    study = open_source(source, sheet, columns=columns)
    if target.suffix.lower() in SUFFIXES:
        return _to_excalibur(study, target, force)
    is_study = any(name_key(name) in known_sheets() for name in study.grids)
    panel = (read_panel_sheets if is_study else require_panel)(study, needs_seeds=False)
    sheets = study_sheets(study, panel)
    study.problems.raise_if_any()
    if not target.is_dir():
        refuse_existing([target], force, study.files)
    elif any(
        file.suffix.lower() == ".csv" and target.samefile(file.parent) for file in study.files
    ):
        what = "This folder holds the input, and inputs are never changed."
        raise refusal(Place(target), what, "Choose another name.")
    write_study(sheets, target, force)
    return [target]


def _to_excalibur(study: Study, target: Path, force: bool) -> list[Path]:
    panel = require_panel(study, needs_seeds=False)
    files = [target.with_suffix(x.upper() if target.suffix.isupper() else x) for x in SUFFIXES]
    refuse_existing(files, force, study.files)
    write_excalibur(panel, *files)
    for loss in (*losses(panel), *_left_behind(study, panel)):
        study.problems.warn(Place(files[0]), loss)
    return files


def _left_behind(study: Study, panel: Panel) -> Iterator[str]:
    """What a study holds besides its panel."""
    chosen = [
        f"{setting.name} = {value}"
        for setting in fields(Settings)
        if setting.name in _SCORING
        and (value := getattr(study.settings, setting.name)) != setting.default
    ]
    if chosen:
        yield f"Excalibur's files hold no settings. For the same scores, set {', '.join(chosen)}."
    items, experts, answers = map(study.table, (ITEMS, EXPERTS, ONE_TABLE))
    texts = {
        "units": [*items.cells("unit"), *answers.cells("unit")],
        "experts' names": [*experts.cells("name")],
        "rationales": [*answers.cells("rationale")],
    }
    lost = [name for name, cells in texts.items() if any(map(shown, cells))]
    if "no" in items.choice("use") + experts.choice("use"):
        lost.append("rows whose 'use' is no")
    if panel.rounds > 1:
        lost.append("answers that a later round replaced")
    if panel.totals:
        lost.append("the totals of groups")
    present = set(map(name_key, study.grids))
    models = (sheet for key, sheet in known_sheets().items() if key in present)
    if others := [sheet.name for sheet in models if sheet not in (SETTINGS, *SHEETS)]:
        lost.append(f"the sheets {quoted(others)}")
    if lost:
        yield f"Left out, with no effect on the scores: {'; '.join(lost)}."
