"""A small invented workshop, and an expert who fills in forms with another library than ours."""

import openpyxl

from questionnaires.opening import open_study
from tests.studies import lifecurve, write_folder

SHEETS = {
    "settings": "setting,value\ntitle,Pipes",
    "items": """
        item,question,unit,scale,realization,lower,upper
        007,Depth: how deep was the pit?,mm,log,7.319,,
        leaks,How many joints leaked?,%,,41.73,0,100
        life,How long does a pipe last?,years,,,,
        """,
    "experts": "expert,name\nA,First expert\nB,\nC,",
    "states": "state,description\nsound,No pits.\nfailed,It leaks.",
    "briefing": "topic,text\nPipes,All are of cast iron.",
}
ANSWERS = {
    "A": {"007": (1, 5, 20, "=pits; “deep”\nin clay"), "leaks": (10, 40, 70), "life": (-1, 60, 90)},
    "B": {"007": (0.25, 1.234, 8), "leaks": (5, 20, 45.5), "life": (30, 50, 1234.5, "Records")},
    "C": {"007": (6, 8, 9), "leaks": (50, 60, 99), "life": (0.001, 40, 1e6)},
}


def start(folder, **sheets):
    """Write the study as CSV files, and its forms. Returns the study and the forms' folder."""
    study = write_folder(folder / "study", **(SHEETS | sheets))
    lifecurve("forms", study, "-o", folder / "forms")
    return study, folder / "forms"


def fill(form, answers, to=None):
    """Type each item's quantiles, and perhaps a rationale, into the cells that are not locked."""
    book = openpyxl.load_workbook(form)
    for row in book["Questions"].iter_rows(min_row=4):
        unlocked = [cell for cell in row if not cell.protection.locked]
        for cell, value in zip(unlocked, answers.get(row[1].value, ()), strict=False):
            cell.value = value
            if isinstance(value, str):
                cell.data_type = "s"
    book.save(to or form)
    return to or form


def fill_all(forms):
    return [fill(forms / f"{expert}.xlsx", answers) for expert, answers in ANSWERS.items()]


def change(path, sheet, **cells):
    book = openpyxl.load_workbook(path)
    for address, value in cells.items():
        book[sheet][address] = value
    book.save(path)


def answers_in(path):
    """The answers of a study with the usual columns, shaped as `ANSWERS` is."""
    found = {}
    for expert, item, *cells in open_study(path).grids["answers"].rows[1:]:
        found.setdefault(expert, {})[item] = tuple(cells if cells[-1] else cells[:-1])
    return found
