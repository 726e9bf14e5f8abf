"""The first sheet of a form: how to answer, a worked example, and the study's definitions."""

import math
import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from statistics import NormalDist

from xlsxwriter import Workbook
from xlsxwriter.utility import quote_sheetname
from xlsxwriter.worksheet import Worksheet

from elicit import Item
from questionnaires.forms.contents import FOUR_STEP_QUESTIONS, Questionnaire, wording
from questionnaires.forms.sending.question_sheets import QUESTION_WIDTH, Part
from questionnaires.tables.headers import level_label
from questionnaires.writing.xlsx import write_cell
from questionnaires.writing.xlsx_styles import HEADER_STYLE, LINK_STYLE, TITLE_STYLE, row_height

Lines = Sequence[tuple[str, str]]

_WIDTHS = (22, 78)
_TALLEST = 360
"""In points. Excel shows no more than 409 of a row, and its lines may be longer than reckoned."""

_LATER_ROUND = (
    (
        "What is new",
        "Beside each question you see your own earlier answer, and the answers of all the experts "
        "pooled with equal weights. Questions whose true values you have seen are not asked again.",
    ),
    (
        "What to do",
        "Change an answer if the discussion has changed your mind, and then fill in its whole row. "
        "A row that you leave empty keeps your earlier answer. Nobody asks you to agree with the "
        "panel: we need what you believe yourself.",
    ),
)
_FOUR_STEPS = (
    (
        "Lowest",
        "First think of the reasons why the value could be low: how low can it plausibly be?",
    ),
    ("Highest", "Then think of the reasons why it could be high: how high can it plausibly be?"),
    ("Best", "Give your best guess: the value is as likely to lie below it as above."),
    (
        "Confidence",
        "How sure are you, from 50 to 100 percent, that the value lies from your lowest to your "
        "highest? For a journey to work you might type 25, 65, 40 and 80.",
    ),
)


def write_instructions(
    book: Workbook, questionnaire: Questionnaire, parts: Sequence[Part], addressee: str
) -> Worksheet:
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
    has_quantiles = not parts[0].is_four_step
    sections = {
        f"Round {questionnaire.round}": _LATER_ROUND if questionnaire.round > 1 else (),
        "How to answer": _how_to_answer(questionnaire, parts),
        "A worked example": _worked_example(questionnaire.levels) if has_quantiles else (),
        FOUR_STEP_QUESTIONS.name: _FOUR_STEPS if questionnaire.four_step else (),
        "Background": questionnaire.briefing,
        "States, best first": questionnaire.states,
        "Long questions in full": [
            (f"No. {item.number}", wording(item))
            for item in filter(is_too_long, questionnaire.items)
        ],
    }
    row = 3
    for section, paragraphs in sections.items():
        if not (lines := list(_in_rows(paragraphs))):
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
    for at, part in enumerate(parts, start=row):
        place = f"internal:{quote_sheetname(part.name)}!A1"
        sheet.write_url(at, 1, place, link, f"Go to the {part.name.lower()}")
    return sheet


def is_too_long(item: Item) -> bool:
    """Whether a row among the questions cannot show all of this one."""
    return not _fits(wording(item), QUESTION_WIDTH)


def _fits(text: str, width: int) -> bool:
    return row_height([(text, width)]) <= _TALLEST


def _in_rows(paragraphs: Lines) -> Iterator[tuple[str, str]]:
    """A text that is too long for one row runs on in the next."""
    for topic, text in paragraphs:
        yield from zip_longest(
            _pieces(topic, _WIDTHS[0] - 2), _pieces(text, _WIDTHS[1]), fillvalue=""
        )


def _pieces(text: str, width: int) -> Iterator[str]:
    """Cut after a line or a sentence if one ends late enough, and otherwise between words."""
    while not _fits(text[: 100 * width], width):
        lengths = range(min(len(text), 100 * width))
        most = bisect_left(lengths, True, key=lambda n: not _fits(text[:n], width)) - 1
        ends = (
            match.end()
            for gap in (r"\n", r"[.!?]\s|\u3002", r"\s")
            for match in reversed(list(re.compile(gap).finditer(text, most // 2, most)))
        )
        end = max(next(ends, most), 1)
        yield text[:end].rstrip()
        text = text[end:]
    yield text


def _how_to_answer(questionnaire: Questionnaire, parts: Sequence[Part]) -> Lines:
    labels = ", ".join(map(level_label, questionnaire.levels))
    where = "sheet" if len(parts) == 1 else "two sheets"
    tasks = [
        "Give the four steps that are explained below."
        if part.is_four_step
        else f"Give your quantiles ({labels}). Think of the extremes first, and then of the middle."
        for part in parts
    ]
    sums = "Some questions add up to a total, as the column Limits says. " + (
        "Let your middle values do so too. The low and the high values need not."
        if 0.5 in questionnaire.levels
        else "Give ranges that leave room for it."
    )
    reason_to_skip = "you cannot judge it at all"
    if questionnaire.round > 1:
        reason_to_skip = f"your earlier answer stands, or if {reason_to_skip}"
    return [
        (
            "What we ask",
            f"The questions are on the next {where}, {len(questionnaire.items)} in all. Nobody "
            "expects you to know the exact values: we ask how uncertain you are. "
            "Where a question asks for an average, say how unsure you are of that average, and "
            "not how much single cases differ.",
        ),
        *((f"Sheet {part.name}", task) for part, task in zip(parts, tasks, strict=True)),
        *([("Parts of a total", sums)] if questionnaire.totals else []),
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
            f"Leave a row empty only if {reason_to_skip}.",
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
