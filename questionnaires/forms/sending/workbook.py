"""Writing one expert's form: locked, with checks that answer while the expert types."""

import re
from collections.abc import Sequence
from pathlib import Path

from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

from elicit import Item
from questionnaires.cells import address
from questionnaires.forms.contents import EARLIER, KEY, POOLED, Questionnaire, wording
from questionnaires.forms.recap import Recap
from questionnaires.forms.sending import check_formulas as checks
from questionnaires.forms.sending.check_formulas import FINE, UNFINISHED
from questionnaires.forms.sending.instructions import is_too_long, write_instructions
from questionnaires.forms.sending.question_sheets import HEADER_ROW, Part, parts_of
from questionnaires.forms.sending.sum_formulas import sum_check, sum_rule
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

_BOX = {"border": 1, "border_color": "#BFBFBF", "valign": "vcenter", "text_wrap": True}
_CENTRED = {**_BOX, "align": "center"}
_INPUT = {"locked": False, "bg_color": "#FFF9DB"}
_RECAP = {"bg_color": "#EEF3F8"}
_TOPIC = re.compile(r"(.{1,120}?:)(\s+\S.*)", re.DOTALL)


def write_form(
    questionnaire: Questionnaire, expert: str, name: str, recap: Recap, path: Path
) -> None:
    """Write the form of one expert, whose name may be blank."""
    addressee = f"{name} (expert {expert})" if name else f"expert {expert}"
    if questionnaire.round > 1:
        addressee += f", round {questionnaire.round}"
    parts = parts_of(questionnaire)
    sums: dict[str, tuple[str, str] | None] = {}
    for total in questionnaire.totals:
        sums |= dict.fromkeys(total.items, sum_check(total, questionnaire.levels, parts, recap))
    with new_workbook(path) as book:
        sheets = [write_instructions(book, questionnaire, parts, addressee)]
        for part in parts:
            sheets.append(sheet := book.add_worksheet(part.name))
            _write_heading(book, sheet, part, questionnaire, addressee)
            _write_items(book, sheet, part, questionnaire, recap)
            _write_answer_cells(book, sheet, part, [sums.get(item.id) for item in part.items])
            _show_verdicts(book, sheet, part, "done" if questionnaire.round == 1 else "revised")
        _write_key(book, questionnaire, expert)
        for sheet in sheets:
            sheet.protect(options={"format_rows": True, "format_columns": True})
            sheet.hide_gridlines(2)
            fit_to_paper(sheet, landscape=sheet is not sheets[0])
    lock_structure(path)


def _write_key(book: Workbook, questionnaire: Questionnaire, expert: str) -> None:
    sheet = book.add_worksheet(KEY.name)
    values = [questionnaire.format, expert, questionnaire.title, questionnaire.definitions_digest]
    if questionnaire.format > 1:
        values.append(questionnaire.round)
    for at, (column, value) in enumerate(zip(KEY.columns, values, strict=False)):
        write_cell(sheet, 0, at, column.name)
        write_cell(sheet, 1, at, value)
    sheet.protect()
    sheet.hide()


def _write_heading(
    book: Workbook, sheet: Worksheet, part: Part, questionnaire: Questionnaire, addressee: str
) -> None:
    write_cell(sheet, 0, 0, f"{part.name} for {addressee}", book.add_format(TITLE_STYLE))
    sheet.set_row(0, 26)
    levels = " / ".join(map(level_label, questionnaire.levels))
    hints = part.hints | {
        EARLIER: "It stands if you leave\nthe yellow cells empty",
        POOLED: f"All experts, with equal weight\n{levels}",
        "rationale": "Your reasoning, if you like",
    }
    if elsewhere := len(questionnaire.items) - len(part.items):
        side = "sheet before" if part.is_four_step else "next sheet"
        hints["Question"] = f"The {side} has {elsewhere} more to answer"
    answers = dict.fromkeys(part.hints, 13 if part.is_four_step else 12)
    widths = (
        part.locked | answers | {"rationale": 26 if EARLIER in part.locked else 40, "check": 18}
    )
    hint = book.add_format({"font_size": 8, "italic": True, "align": "center", "text_wrap": True})
    header = book.add_format({**HEADER_STYLE, "align": "center"})
    for at, (title, width) in enumerate(widths.items()):
        if title in hints:
            write_cell(sheet, HEADER_ROW - 1, at, hints[title], hint)
        write_cell(sheet, HEADER_ROW, at, title.capitalize(), header)
        sheet.set_column(at, at, width, None, {"hidden": title == "Item"})
    sheet.set_row(HEADER_ROW - 1, 25)
    sheet.set_row(HEADER_ROW, 22)
    sheet.freeze_panes(part.rows[0], 0)
    sheet.repeat_rows(0, HEADER_ROW)
    sheet.print_area(0, 0, part.rows[-1], part.columns.stop)


def _write_items(
    book: Workbook, sheet: Worksheet, part: Part, questionnaire: Questionnaire, recap: Recap
) -> None:
    """The locked cells. A question that opens with a topic and a colon has that in bold."""
    left, centred = book.add_format(_BOX), book.add_format(_CENTRED)
    bold, grey = book.add_format({"bold": True}), book.add_format({**_CENTRED, **_RECAP})
    for row, item in zip(part.rows, part.items, strict=True):
        texts = [item.number, item.id, wording(item), item.unit, _limits(item, questionnaire)]
        texts += [recap.answers.get(item.id, "none"), recap.pooled.get(item.id, "none")]
        cells = dict(zip(part.locked, texts, strict=False))
        for at, (title, text) in enumerate(cells.items()):
            if title != "Question":
                write_cell(sheet, row, at, text, grey if title in (EARLIER, POOLED) else centred)
            elif topic := _TOPIC.fullmatch(cell_text(wording(item))):
                sheet.write_rich_string(row, at, bold, *topic.groups(), left)
            else:
                write_cell(sheet, row, at, text, left)
        visible = [(str(x), part.locked[title]) for title, x in cells.items() if title != "Item"]
        sheet.set_row(row, max(row_height(visible, padding=6), 2 * LINE_HEIGHT + 6))


def _limits(item: Item, questionnaire: Questionnaire) -> str:
    lines = [checks.limits(item)]
    lines += [sum_rule(x, questionnaire) for x in questionnaire.totals if item.id in x.items]
    if is_too_long(item):
        lines.append("The whole question is on the first sheet")
    return "\n".join(filter(None, lines))


def _write_answer_cells(
    book: Workbook, sheet: Worksheet, part: Part, sums: Sequence[tuple[str, str] | None]
) -> None:
    """Writes the cells in which the expert answers.

    sums: for each item, the check of its group, if it is in one.
    """
    answer = book.add_format({**_CENTRED, **_INPUT, "text_wrap": False})
    reasoning = book.add_format({**_BOX, **_INPUT, "num_format": "@"})
    check = book.add_format(_CENTRED)
    rule = checks.step_validation if part.is_four_step else checks.validation
    for row, item, group in zip(part.rows, part.items, sums, strict=True):
        cells = part.cells(row)
        for at, column in enumerate(part.columns):
            sheet.write_blank(row, column, None, answer)
            sheet.data_validation(row, column, row, column, rule(item, cells, at))
        sheet.write_blank(row, part.columns.stop, None, reasoning)
        formula = checks.verdict(item, cells, part.is_four_step, group)
        sheet.write_formula(row, part.columns.stop + 1, formula, check, "")
    sheet.set_selection(part.rows[0], part.columns[0], part.rows[0], part.columns[0])


def _show_verdicts(book: Workbook, sheet: Worksheet, part: Part, done: str) -> None:
    """Colour what is wrong, and count what is done."""
    rows, answers, check = part.rows, part.columns, part.columns.stop + 1
    first = f"${address(rows[0], check)}"
    wrong = {
        "type": "formula",
        "criteria": f'=AND({first}<>"",{first}<>"{FINE}",{first}<>"{UNFINISHED}")',
        "format": book.add_format({"bg_color": "#F8CBAD", "font_color": "#9C0006"}),
    }
    sheet.conditional_format(rows[0], answers[0], rows[-1], answers[-1], wrong)
    sheet.conditional_format(rows[0], check, rows[-1], check, wrong)
    rest = f" of {len(rows)} {done}"
    count = f'=COUNTIF({first}:{address(rows[-1], check)},"{FINE}")&"{rest}"'
    sheet.write_formula(1, check, count, book.add_format({"align": "center"}), f"0{rest}")
