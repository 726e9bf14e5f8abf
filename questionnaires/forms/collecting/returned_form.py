"""Reading one returned form, and checking it against the study as that is now."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from markov.common.arrays import FloatArray
from markov.common.messages import quoted
from questionnaires.cells import name_key, shown
from questionnaires.files.grid import Grid
from questionnaires.forms.answer import Answer, read_answers
from questionnaires.forms.contents import (
    FORM_FORMAT,
    FOUR_STEP_QUESTIONS,
    KEY,
    QUESTIONS,
    Questionnaire,
    wording,
)
from questionnaires.problems import Place, Problems, refusal
from questionnaires.sheets.panel.answers import EXPERTS, ITEMS, read_items
from questionnaires.sheets.panel.items import in_item_units
from questionnaires.sheets.panel.quantiles import checked_quantiles
from questionnaires.sheets.panel.rounds import MOST_ROUNDS
from questionnaires.study import Study
from questionnaires.tables.answers.layouts import round_number
from questionnaires.tables.answers.steps import STEPS
from questionnaires.tables.headers import level_label
from questionnaires.tables.schema import Sheet
from questionnaires.tables.table import Table

_ASK_AGAIN = "Write the forms again, and have this expert fill in the new one."


@dataclass(frozen=True)
class Returned:
    """A form that came back.

    answers: by item, for the rows in which anything was typed.
    quantiles: the same as they count, with NaN for a blank.
    numbers: by item, the number of its question on this form.
    is_sound: whether it was read without errors.
    """

    path: Path
    expert: str
    round: int
    answers: dict[str, Answer]
    quantiles: dict[str, FloatArray]
    numbers: dict[str, str]
    is_sound: bool


def is_form(grids: Mapping[str, Grid]) -> bool:
    """Whether a workbook's sheets are those of a questionnaire."""
    return name_key(KEY.name) in map(name_key, grids)


def read_form(
    path: Path, grids: Mapping[str, Grid], study: Study, questionnaire: Questionnaire
) -> Returned:
    """Report a form's problems to the study. Raises an `InputError` if it cannot be used at all."""
    errors_before = study.problems.count
    key = _table(path, grids, KEY, study.problems)
    round_ = _checked_round(path, key)
    present = set(map(name_key, grids))
    sheets = [x for x in (QUESTIONS, FOUR_STEP_QUESTIONS) if name_key(x.name) in present]
    tables = [_table(path, grids, sheet, study.problems) for sheet in sheets or [QUESTIONS]]
    _refuse_foreign(path, tables, key.text("title")[0], questionnaire)
    expert = _expert(path, key, study)
    _warn_of_changes(path, key, questionnaire)
    numbers: dict[str, str] = {}
    answers: dict[str, Answer] = {}
    quantiles: dict[str, FloatArray] = {}
    for table in tables:
        numbers |= dict(zip(table.text("item"), map(shown, table.cells("no")), strict=True))
        typed = ("rationale", *STEPS, *map(level_label, table.levels))
        table = table.take(np.any([table.filled(name) for name in typed], axis=0))
        answers |= dict(zip(table.ids("item"), read_answers(table), strict=True))
        _check_questions(table, study, questionnaire)
        quantiles |= _checked_quantiles(table, study, questionnaire.levels)
    is_sound = study.problems.count == errors_before
    return Returned(path, expert, round_, answers, quantiles, numbers, is_sound)


def _table(path: Path, grids: Mapping[str, Grid], sheet: Sheet, problems: Problems) -> Table:
    for name, grid in grids.items():
        if name_key(name) == name_key(sheet.name):
            return Table.from_grid(grid, sheet, problems)
    raise refusal(
        Place(path),
        "This is not a questionnaire from `lifecurve forms`, or not all of one: "
        f"it has no sheet '{sheet.name}'.",
        "Ask for the whole workbook, saved as xlsx, xls or ods, or leave this file out.",
    )


def _checked_round(path: Path, key: Table) -> int:
    """The form's round, if its hidden sheet is whole and of a format that this version reads."""
    formats = key.numbers("format")
    if len(formats) and formats[0] > FORM_FORMAT:
        raise refusal(
            Place(path),
            f"This form has format {formats[0]:g}, and this version of lifecurve reads up to "
            f"format {FORM_FORMAT}.",
            "Install a newer version of lifecurve to collect it.",
        )
    is_whole = len(formats) == 1 and not np.isnan(formats[0])
    if not is_whole or not (number := round_number(key.cells("round")[0])) or number > MOST_ROUNDS:
        raise refusal(Place(path), f"The hidden sheet '{KEY.name}' is damaged.", _ASK_AGAIN)
    return number


def _refuse_foreign(
    path: Path, tables: Sequence[Table], title: str, questionnaire: Questionnaire
) -> None:
    """Refuse a form that asks for other quantiles, or shares no question with the study."""
    asked: set[tuple[str, str]] = set()
    for table in tables:
        columns = [column.name for column in table.sheet.columns if column.name != "no"]
        if not len(table) or not all(map(table.has, columns)):
            what = "Questions or columns are gone from this form."
            raise refusal(table.place(), what, _ASK_AGAIN)
        asked.update(zip(table.text("item"), map(_plain, table.text("question")), strict=True))
    known = {(item.id, _plain(x)) for item in questionnaire.items for x in (item.id, wording(item))}
    if known and asked.isdisjoint(known):
        ending = f": it was written for '{title}'" if title not in ("", questionnaire.title) else ""
        raise refusal(
            Place(path),
            f"None of this form's questions is in the study{ending}.",
            "Collect it into the study that it was written from, or leave it out.",
        )
    table = tables[0]
    if table.sheet.quantiles and table.levels != questionnaire.levels:
        raise refusal(
            table.place(),
            f"This form asks for the quantiles {_labels(table.levels)}, but the study for "
            f"{_labels(questionnaire.levels)}.",
            "Give the sheet 'answers' the form's quantile columns, or send out new forms.",
        )


def _warn_of_changes(path: Path, key: Table, questionnaire: Questionnaire) -> None:
    title = key.text("title")[0]
    if title and _plain(title) != _plain(questionnaire.title):
        what = f"This form was written for '{title}', which is not this study's title."
        key.problems.warn(Place(path), what, "See that it belongs here.")
    if key.text("definitions")[0] != questionnaire.definitions_digest:
        what = "The states or the briefing have changed since this form was written."
        key.problems.warn(Place(path), what, "See that its answers still hold.")


def _expert(path: Path, key: Table, study: Study) -> str:
    expert, listed = key.text("expert")[0], study.table(EXPERTS).text("expert")
    if listed and expert not in listed:
        what = f"This is the form of '{expert}', whom the sheet 'experts' does not list."
        remedy = "Add that id there; with 'use' = no, its answers are kept but not used."
        study.problems.error(Place(path), what, remedy)
    return expert


def _check_questions(table: Table, study: Study, questionnaire: Questionnaire) -> None:
    """Each answer must be one to the question that now goes by its item's id."""
    listed = set(study.table(ITEMS).text("item"))
    items = {item.id: item for item in questionnaire.items}
    asking = {_plain(item.question): item.id for item in questionnaire.items if item.question}
    rows = zip(table.text("item"), table.text("question"), table.text("unit"), strict=True)
    for row, (name, asked, unit) in enumerate(rows):
        item, other = items.get(name), asking.get(_plain(asked))
        if name and listed and name not in listed:
            what = f"This answers the item '{name}', which the sheet 'items' does not list."
            remedy = f"Give '{other}' that id again" if other else "Add it, with 'use' = no"
            table.error(row, "question", what, f"{remedy}, so that no answer is lost.")
        elif item and _plain(asked) not in (_plain(name), _plain(wording(item))):
            if other:
                what = f"On this form '{name}' has the question that the study gives to '{other}'."
                remedy = "Undo the change of ids in the study, or the sorting of the form."
                table.error(row, "question", what, remedy)
            else:
                what = f"The question '{name}' was put in other words than the study now has."
                table.warn(row, "question", what, "See that the answer still holds.")
        if item and unit and _plain(unit, fold=False) != _plain(item.unit, fold=False):
            what = f"'{name}' was asked in '{unit}', but its unit is now '{item.unit}'."
            remedy = "Nothing is converted: put the study's unit back, or send out new forms."
            table.error(row, "unit", what, remedy)


def _checked_quantiles(
    table: Table, study: Study, levels: Sequence[float]
) -> dict[str, FloatArray]:
    """By item, the quantiles in its unit."""
    items = read_items(study)
    positions = {item.id: at for at, item in enumerate(items)}
    item_of = np.array([positions.get(name, -1) for name in table.text("item")], dtype=np.intp)
    table, item_of = table.take(item_of >= 0), item_of[item_of >= 0]
    stated = in_item_units(table, items, item_of)
    quantiles = checked_quantiles(table, stated, [items[at] for at in item_of], levels)
    return dict(zip(table.text("item"), quantiles, strict=True))


def _plain(text: str, fold: bool = True) -> str:
    """Text without the differences that saving in another format, or tidying, brings."""
    return " ".join((text.casefold() if fold else text).split())


def _labels(levels: Sequence[float]) -> str:
    return quoted([level_label(level) for level in levels]) or "none"
