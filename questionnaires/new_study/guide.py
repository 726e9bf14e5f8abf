"""The first sheet of a study workbook, which tells how to fill in the others."""

from collections.abc import Mapping

from xlsxwriter import Workbook
from xlsxwriter.utility import quote_sheetname

from questionnaires.catalogue import all_sheets
from questionnaires.tables.headers import level_label
from questionnaires.tables.schema import Sheet
from questionnaires.writing.xlsx_styles import (
    HEADER_STYLE,
    LINK_STYLE,
    TITLE_STYLE,
    fit_to_paper,
    row_height,
)

GUIDE = "guide"
GUIDE_TITLE = "A lifecurve study"

_WIDTH = 105
_INTRODUCTION = (
    "Fill in only the sheets that your job needs. Dark headers are required columns, light ones "
    "are optional; point at a header for its help. Your own sheets and columns are ignored."
)
_STEPS = (
    ("1. Ask", "Fill in items and experts, then:  lifecurve forms study.xlsx -o forms"),
    ("", "The forms ask for the quantiles in the header of answers, and show briefing and states."),
    (
        "2. Collect",
        "Put the returned forms in a folder, then:\n"
        "lifecurve collect study.xlsx returned -o answered.xlsx",
    ),
    ("3. Score", "lifecurve score answered.xlsx"),
    ("", "To ask again after the discussion:  lifecurve forms answered.xlsx --round 2"),
    ("4. Predict", "Fill in states, transitions and assets, then:  lifecurve run answered.xlsx"),
    (
        "",
        "A covariate's level is drawn afresh in every step. For what never changes, such as the "
        "soil, use classes, or give each asset its level with probability 1 and applies_to.",
    ),
    ("5. Plan", "Add actions, state_costs and budgets, then:  lifecurve plan answered.xlsx"),
    ("At any time", "lifecurve check study.xlsx  lists every problem, with its cell."),
)


def quantile_help(level: float) -> str:
    """The help on the header of a quantile column."""
    return f"A quantile: there is a {level_label(level)} chance that the true value is lower."


def write_guide(book: Workbook, present: Mapping[Sheet, str]) -> None:
    """Add the guide: the steps, a link to each sheet in `present`, and the sheets one could add."""
    sheet = book.add_worksheet(GUIDE)
    heading = book.add_format(HEADER_STYLE)
    label = book.add_format({"bold": True, "valign": "top"})
    link = book.add_format(LINK_STYLE)
    sheet.set_column(0, 0, 20, label)
    sheet.set_column(1, 1, _WIDTH, book.add_format({"text_wrap": True, "valign": "top"}))
    sheet.write_string(0, 0, GUIDE_TITLE, book.add_format(TITLE_STYLE))
    sheet.set_row(0, 28)
    absent = [schema for schema in all_sheets() if schema not in present]
    sections = {
        "How to use it": [("Filling in", _INTRODUCTION), *_STEPS],
        "Its sheets": [(name, schema.help) for schema, name in present.items()],
        "Sheets you can add": [(s.name, f"{s.help}\nColumns: {_columns(s)}.") for s in absent],
    }
    row = 1
    for section, lines in sections.items():
        if lines:
            sheet.write_row(row, 0, [section, ""], heading)
        for at, (name, text) in enumerate(lines, start=row + 1):
            sheet.write_row(at, 0, [name, text])
            sheet.set_row(at, row_height([(text, _WIDTH)], padding=3))
            if name in present.values():
                sheet.write_url(at, 0, f"internal:{quote_sheetname(name)}!A1", link, name)
        row += len(lines) + 2
    sheet.hide_gridlines(2)
    fit_to_paper(sheet, landscape=False)


def _columns(schema: Sheet) -> str:
    names = [f"{each.name} (required)" if each.required else each.name for each in schema.columns]
    return ", ".join(names + ["quantiles such as 5%, 50%, 95%"] * schema.quantiles)
