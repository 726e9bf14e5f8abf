"""Writing one expert's form: locked, with checks that answer while the expert types."""

import math
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

from elicit import Item
from questionnaires.cells import address
from questionnaires.editing import lock_structure
from questionnaires.forms.instructions import write_instructions
from questionnaires.forms.layout import FORM_FORMAT, KEY, QUESTIONS, Questionnaire, wording
from questionnaires.headers import level_label
from questionnaires.writing import HEADER_STYLE, TITLE_STYLE, new_workbook, write_cell

_WIDTHS = {"No.": 5, "Item": 20, "Question": 54, "Unit": 10, "Limits": 13}
_FIRST_ANSWER = len(_WIDTHS)
_HEADER_ROW = 2
_BOX = {"border": 1, "border_color": "#BFBFBF", "valign": "vcenter", "text_wrap": True}
_INPUT = {**_BOX, "locked": False, "bg_color": "#FFF9DB"}
_FINE, _UNFINISHED = "OK", "Unfinished"


def write_form(questionnaire: Questionnaire, expert: str, name: str, path: Path) -> None:
    """Write the form of one expert, whose name may be blank."""
    addressee = f"{name} (expert {expert})" if name else f"expert {expert}"
    with new_workbook(path) as book:
        instructions = write_instructions(book, questionnaire, addressee)
        questions = _write_questions(book, questionnaire, addressee)
        _write_key(book, questionnaire, expert)
        for sheet in (instructions, questions):
            sheet.protect(options={"format_rows": True})
            sheet.hide_gridlines(2)
            sheet.set_paper(9)
            sheet.fit_to_pages(1, 0)
            sheet.set_margins(0.5, 0.5, 0.6, 0.7)
            sheet.set_footer("&L&A&RPage &P of &N")
    lock_structure(path)


def _write_key(book: Workbook, questionnaire: Questionnaire, expert: str) -> None:
    sheet = book.add_worksheet(KEY.name)
    values = (FORM_FORMAT, expert, questionnaire.title, questionnaire.definitions_digest)
    for at, (column, value) in enumerate(zip(KEY.columns, values, strict=True)):
        write_cell(sheet, 0, at, column.name)
        write_cell(sheet, 1, at, value)
    sheet.protect()
    sheet.hide()


def _write_questions(book: Workbook, questionnaire: Questionnaire, addressee: str) -> Worksheet:
    sheet = book.add_worksheet(QUESTIONS.name)
    _write_heading(book, sheet, questionnaire.levels, addressee)
    fixed = book.add_format(_BOX)
    number = book.add_format({**_BOX, "align": "center", "font_color": "#595959"})
    answer = book.add_format({**_INPUT, "align": "center", "text_wrap": False})
    reasoning = book.add_format({**_INPUT, "num_format": "@"})
    # Rows fit themselves to the reasoning typed; a large blank cell keeps room to write by hand.
    spacer = book.add_format({"font_size": 24})
    columns = range(_FIRST_ANSWER, _FIRST_ANSWER + len(questionnaire.levels))
    check = columns.stop + 1
    rows = range(_HEADER_ROW + 1, _HEADER_ROW + 1 + len(questionnaire.items))
    for row, item in zip(rows, questionnaire.items, strict=True):
        write_cell(sheet, row, 0, row - _HEADER_ROW, number)
        for at, text in enumerate([item.id, wording(item), item.unit, _limits(item)], start=1):
            write_cell(sheet, row, at, text, fixed)
        cells = [address(row, column) for column in columns]
        for column in columns:
            sheet.write_blank(row, column, None, answer)
            sheet.data_validation(row, column, row, column, _validation(item, cells, column))
        sheet.write_blank(row, columns.stop, None, reasoning)
        sheet.write_formula(row, check, _verdict(item, cells), fixed, "")
        sheet.write_blank(row, check + 1, None, spacer)
    _colour_verdicts(book, sheet, rows, columns, check)
    sheet.set_selection(rows[0], columns[0], rows[0], columns[0])
    sheet.freeze_panes(rows[0], 0)
    sheet.repeat_rows(0, _HEADER_ROW)
    sheet.print_area(0, 0, rows[-1], columns.stop)
    sheet.set_landscape()
    return sheet


def _write_heading(
    book: Workbook, sheet: Worksheet, levels: Sequence[float], addressee: str
) -> None:
    write_cell(sheet, 0, 0, f"Questions for {addressee}", book.add_format(TITLE_STYLE))
    sheet.set_row(0, 26)
    hint = book.add_format({"font_size": 8, "italic": True, "align": "center", "text_wrap": True})
    for at, level in enumerate(levels, start=_FIRST_ANSWER):
        side, chance = ("lower", level) if level <= 0.5 else ("higher", 1 - level)
        write_cell(sheet, 1, at, f"{level_label(chance)} chance that it is {side}", hint)
    sheet.set_row(1, 25)
    labels = dict.fromkeys(map(level_label, levels), 11)
    widths = _WIDTHS | labels | {"Rationale (your reasoning)": 38, "Check": 14}
    left, centred = (book.add_format({**HEADER_STYLE, "align": to}) for to in ("left", "center"))
    for at, (title, width) in enumerate(widths.items()):
        write_cell(sheet, _HEADER_ROW, at, title, centred if title in labels else left)
        sheet.set_column(at, at, width, None, {"hidden": title == "Item"})
    sheet.set_row(_HEADER_ROW, 22)


def _limits(item: Item) -> str:
    lower, upper = item.bounds
    if item.scale == "log" and lower == 0:
        return "above 0" + (f", at most {upper:.12g}" if math.isfinite(upper) else "")
    if math.isfinite(lower):
        return f"{lower:.12g} to {upper:.12g}" if math.isfinite(upper) else f"at least {lower:.12g}"
    return f"at most {upper:.12g}" if math.isfinite(upper) else ""


def _within_limits(item: Item, cells: str) -> list[str]:
    """Spreadsheet conditions that hold if the numbers in these cells are within the limits."""
    lower, upper = item.bounds
    above = ">" if item.scale == "log" and lower == 0 else ">="
    conditions = {f"MIN({cells}){above}{lower!r}": lower, f"MAX({cells})<={upper!r}": upper}
    return [condition.upper() for condition, bound in conditions.items() if math.isfinite(bound)]


def _validation(item: Item, cells: Sequence[str], column: int) -> dict[str, str]:
    """Queries a wrong entry as it is typed, but lets it pass: its neighbour may be changed next."""
    at = column - _FIRST_ANSWER
    cell = cells[at]
    conditions = [f"ISNUMBER({cell})", *_within_limits(item, cell)]
    if at > 0:
        before = f"{cells[0]}:{cells[at - 1]}"
        conditions.append(f"OR(COUNT({before})=0,{cell}>MAX({before}))")
    if at < len(cells) - 1:
        after = f"{cells[at + 1]}:{cells[-1]}"
        conditions.append(f"OR(COUNT({after})=0,{cell}<MIN({after}))")
    limits = f" Limits: {_limits(item)}." if _limits(item) else ""
    return {
        "validate": "custom",
        "value": f"=AND({','.join(conditions)})",
        "error_type": "warning",
        "error_title": "Please check this answer",
        "error_message": f"Type one number. The numbers must rise from left to right.{limits}",
    }


def _verdict(item: Item, cells: Sequence[str]) -> str:
    """The formula of the column Check: the first thing that is amiss in a row."""
    span = f"{cells[0]}:{cells[-1]}"
    unordered = [f"AND(COUNT({a},{b})=2,{a}>={b})" for a, b in pairwise(cells)]
    verdicts = {
        "": f"COUNTA({span})=0",
        "Not a number": f"COUNT({span})<COUNTA({span})",
        "Outside limits": f"NOT(AND({','.join(_within_limits(item, span)) or 'TRUE'}))",
        "Must rise": f"OR({','.join(unordered) or 'FALSE'})",
        _UNFINISHED: f"COUNT({span})<{len(cells)}",
    }
    branches = "".join(f'IF({condition},"{verdict}",' for verdict, condition in verdicts.items())
    return f'={branches}"{_FINE}"{")" * len(verdicts)}'


def _colour_verdicts(
    book: Workbook, sheet: Worksheet, rows: range, answers: range, check: int
) -> None:
    verdict = f"${address(rows[0], check)}"
    wrong = {
        "type": "formula",
        "criteria": f'=AND({verdict}<>"",{verdict}<>"{_FINE}",{verdict}<>"{_UNFINISHED}")',
        "format": book.add_format({"bg_color": "#F8CBAD", "font_color": "#9C0006"}),
    }
    sheet.conditional_format(rows[0], answers[0], rows[-1], answers[-1], wrong)
    sheet.conditional_format(rows[0], check, rows[-1], check, wrong)
