"""The first sheet of a form: how to answer, a worked example, and the study's definitions."""

import math
from collections.abc import Sequence
from statistics import NormalDist

from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

from questionnaires.forms.contents import QUESTIONS, Questionnaire
from questionnaires.tables.headers import level_label
from questionnaires.writing.xlsx import write_cell
from questionnaires.writing.xlsx_styles import HEADER_STYLE, LINK_STYLE, TITLE_STYLE, row_height

Lines = Sequence[tuple[str, str]]

_WIDTHS = (22, 78)


def write_instructions(book: Workbook, questionnaire: Questionnaire, addressee: str) -> Worksheet:
    """Add the sheet that a form opens on."""
    sheet = book.add_worksheet("Instructions")
    heading = book.add_format(HEADER_STYLE)
    line = {"text_wrap": True, "valign": "vcenter", "bottom": 1, "border_color": "#E3E3E3"}
    styles = book.add_format({**line, "bold": True}), book.add_format(line)
    for column, width in enumerate(_WIDTHS):
        sheet.set_column(column, column, width)
    title = questionnaire.title or "Questionnaire"
    sheet.merge_range(0, 0, 0, 1, "")
    write_cell(sheet, 0, 0, title, book.add_format({**TITLE_STYLE, "text_wrap": True}))
    sheet.set_row(0, row_height([(title, 58)]) * 1.5 + 6)
    write_cell(sheet, 1, 0, f"Questionnaire for {addressee}")
    sections = {
        "How to answer": _how_to_answer(questionnaire),
        "A worked example": _worked_example(questionnaire.levels),
        "Background": questionnaire.briefing,
        "States, best first": questionnaire.states,
    }
    row = 3
    for section, lines in sections.items():
        if not lines:
            continue
        sheet.write_row(row, 0, [section, ""], heading)
        sheet.set_row(row, 20)
        for at, pair in enumerate(lines, start=row + 1):
            for column, text in enumerate(pair):
                write_cell(sheet, at, column, text, styles[column])
            topic, text = pair
            sheet.set_row(at, row_height([(topic, _WIDTHS[0] - 2), (text, _WIDTHS[1])], padding=4))
        row += len(lines) + 2
    link = book.add_format({**LINK_STYLE, "bold": True})
    sheet.write_url(row, 1, f"internal:{QUESTIONS.name}!A1", link, "Go to the questions")
    return sheet


def _how_to_answer(questionnaire: Questionnaire) -> Lines:
    labels = ", ".join(map(level_label, questionnaire.levels))
    return [
        (
            "What we ask",
            f"The questions are on the next sheet, {len(questionnaire.items)} in all. Nobody "
            "expects you to know the exact values: we ask how uncertain you are. For each, give "
            f"your quantiles ({labels}). Think of the extremes first, and then of the middle. "
            "Where a question asks for an average, say how unsure you are of that average, and "
            "not how much single cases differ.",
        ),
        (
            "Why honesty pays",
            "The organisers may know some of the true values, and weigh each expert's answers by "
            "how well these were caught. Ranges that are too narrow lose weight, and so do "
            "needlessly wide ones. You do best by stating what you really believe.",
        ),
        (
            "Filling in",
            "Work on your own. Type one number in each yellow cell, in the unit shown, and add "
            "your reasoning where you can. The column Check tells you if something is amiss. "
            "Leave a row empty only if you cannot judge it at all.",
        ),
        (
            "Sending it back",
            "Save the file as xlsx, xls or ods, under any name, and return it. The file is "
            "personal: do not fill in a copy of someone else's. Results show ids, not names.",
        ),
    ]


def _worked_example(levels: Sequence[float]) -> Lines:
    lines = [("Question", "How many minutes will your next journey to work take?")]
    values = [40 * math.exp(0.3 * NormalDist().inv_cdf(level)) for level in levels]
    decimals = 0 if len(set(map(round, values))) == len(values) else 2
    for level, value in zip(levels, values, strict=True):
        minutes = f"{value:.{decimals}f}"
        if level == 0.5:
            meaning = f"It is as likely to take less than {minutes} minutes as more."
        else:
            side = "less" if level < 0.5 else "more"
            chance = level_label(min(level, 1 - level))
            meaning = f"You see a {chance} chance that it takes {side} than {minutes} minutes."
        lines.append((f"Type {minutes} under {level_label(level)}", meaning))
    reasoning = "Usually 40 minutes. An empty road saves a little; an accident costs a lot."
    return [*lines, ("Rationale", reasoning)]
