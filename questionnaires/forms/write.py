"""Writing one expert's form: locked, with checks that answer while the expert types."""

import re
from collections.abc import Sequence
from pathlib import Path

from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

from elicit import Item
from questionnaires.cells import address
from questionnaires.forms.checks import FINE, UNFINISHED, limits, validation, verdict
from questionnaires.forms.contents import FORM_FORMAT, KEY, QUESTIONS, Questionnaire, wording
from questionnaires.forms.instructions import write_instructions
from questionnaires.tables.headers import level_label
from questionnaires.writing.xlsx import cell_text, new_workbook, write_cell
from questionnaires.writing.xlsx_patch import lock_structure
from questionnaires.writing.xlsx_styles import (
    HEADER_STYLE,
    LINE_HEIGHT,
    TITLE_STYLE,
    fit_to_paper,
    row_height,
)

_WIDTHS = {"No.": 5, "Item": 20, "Question": 56, "Unit": 10, "Limits": 14}
_FIRST_ANSWER = len(_WIDTHS)
_HEADER_ROW = 2
_BOX = {"border": 1, "border_color": "#BFBFBF", "valign": "vcenter", "text_wrap": True}
_CENTRED = {**_BOX, "align": "center"}
_INPUT = {"locked": False, "bg_color": "#FFF9DB"}
_TOPIC = re.compile(r"(.{1,120}?:)(\s+\S.*)", re.DOTALL)


def write_form(questionnaire: Questionnaire, expert: str, name: str, path: Path) -> None:
    """Write the form of one expert, whose name may be blank."""
    addressee = f"{name} (expert {expert})" if name else f"expert {expert}"
    with new_workbook(path) as book:
        instructions = write_instructions(book, questionnaire, addressee)
        questions = _write_questions(book, questionnaire, addressee)
        _write_key(book, questionnaire, expert)
        for sheet in (instructions, questions):
            sheet.protect(options={"format_rows": True, "format_columns": True})
            sheet.hide_gridlines(2)
            fit_to_paper(sheet, landscape=sheet is questions)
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
    rows = range(_HEADER_ROW + 1, _HEADER_ROW + 1 + len(questionnaire.items))
    columns = range(_FIRST_ANSWER, _FIRST_ANSWER + len(questionnaire.levels))
    _write_items(book, sheet, rows, questionnaire.items)
    answer = book.add_format({**_CENTRED, **_INPUT, "text_wrap": False})
    reasoning = book.add_format({**_BOX, **_INPUT, "num_format": "@"})
    check = book.add_format(_CENTRED)
    for row, item in zip(rows, questionnaire.items, strict=True):
        cells = [address(row, column) for column in columns]
        for at, column in enumerate(columns):
            sheet.write_blank(row, column, None, answer)
            sheet.data_validation(row, column, row, column, validation(item, cells, at))
        sheet.write_blank(row, columns.stop, None, reasoning)
        sheet.write_formula(row, columns.stop + 1, verdict(item, cells), check, "")
    _show_verdicts(book, sheet, rows, columns, columns.stop + 1)
    sheet.freeze_panes(rows[0], 0)
    sheet.set_selection(rows[0], columns[0], rows[0], columns[0])
    sheet.repeat_rows(0, _HEADER_ROW)
    sheet.print_area(0, 0, rows[-1], columns.stop)
    return sheet


def _write_heading(
    book: Workbook, sheet: Worksheet, levels: Sequence[float], addressee: str
) -> None:
    write_cell(sheet, 0, 0, f"Questions for {addressee}", book.add_format(TITLE_STYLE))
    sheet.set_row(0, 26)
    hint = book.add_format({"font_size": 8, "italic": True, "align": "center", "text_wrap": True})
    for at, level in enumerate(levels, start=_FIRST_ANSWER):
        side, chance = ("lower", level) if level <= 0.5 else ("higher", 1 - level)
        write_cell(sheet, 1, at, f"{level_label(chance)} chance\nthat it is {side}", hint)
    write_cell(sheet, 1, _FIRST_ANSWER + len(levels), "Your reasoning, if you like", hint)
    sheet.set_row(1, 25)
    labels = dict.fromkeys(map(level_label, levels), 12)
    widths = _WIDTHS | labels | {"Rationale": 40, "Check": 15}
    header = book.add_format({**HEADER_STYLE, "align": "center"})
    for at, (title, width) in enumerate(widths.items()):
        write_cell(sheet, _HEADER_ROW, at, title, header)
        sheet.set_column(at, at, width, None, {"hidden": title == "Item"})
    sheet.set_row(_HEADER_ROW, 22)


def _write_items(book: Workbook, sheet: Worksheet, rows: range, items: Sequence[Item]) -> None:
    """The locked cells. A question that opens with a topic and a colon has that in bold."""
    left, centred = book.add_format(_BOX), book.add_format(_CENTRED)
    bold = book.add_format({"bold": True})
    for number, (row, item) in enumerate(zip(rows, items, strict=True), start=1):
        texts = [str(number), item.id, wording(item), item.unit, limits(item)]
        cells = dict(zip(_WIDTHS, texts, strict=True))
        for at, (title, text) in enumerate(cells.items()):
            if title != "Question":
                write_cell(sheet, row, at, number if title == "No." else text, centred)
            elif topic := _TOPIC.fullmatch(cell_text(text)):
                sheet.write_rich_string(row, at, bold, *topic.groups(), left)
            else:
                write_cell(sheet, row, at, text, left)
        visible = [(text, _WIDTHS[title]) for title, text in cells.items() if title != "Item"]
        sheet.set_row(row, max(row_height(visible, padding=6), 2 * LINE_HEIGHT + 6))


def _show_verdicts(
    book: Workbook, sheet: Worksheet, rows: range, answers: range, check: int
) -> None:
    """Colour what is wrong, and count what is done."""
    first = f"${address(rows[0], check)}"
    wrong = {
        "type": "formula",
        "criteria": f'=AND({first}<>"",{first}<>"{FINE}",{first}<>"{UNFINISHED}")',
        "format": book.add_format({"bg_color": "#F8CBAD", "font_color": "#9C0006"}),
    }
    sheet.conditional_format(rows[0], answers[0], rows[-1], answers[-1], wrong)
    sheet.conditional_format(rows[0], check, rows[-1], check, wrong)
    rest = f" of {len(rows)} done"
    count = f'=COUNTIF({first}:{address(rows[-1], check)},"{FINE}")&"{rest}"'
    sheet.write_formula(1, check, count, book.add_format({"align": "center"}), f"0{rest}")
