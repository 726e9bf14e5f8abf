"""A small invented workshop, and an expert who fills in forms with another library than ours."""

import subprocess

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


TWO_ROUNDS = {
    "settings": "setting,value\nformat,2\ntitle,Sewers (invented data)",
    "items": """
        item,question,unit,scale,realization,lower,upper,ask,group,total,shown
        pit,Depth: how deep was the pit in pipe 7?,mm,log,7.319,,,,,,
        leaks,How many of the joints in Mill Lane leaked?,%,,41.73,0,100,four-step,,,
        roots,How many roots will next month's survey find?,roots,,23.17,0,,,,,no
        life,How long does a concrete pipe last?,years,,,0,,four-step,,,
        acid,Cause: what share of the failures comes from acid?,%,,,0,100,,causes,100,
        load,Cause: what share comes from traffic?,%,,,0,100,,causes,,
        rest,Cause: what share has other causes?,%,,,0,100,four-step,causes,,
        """,
}
_BY_ITEM = {  # For A, B and C: quantiles, or else lowest, highest, best and confidence.
    "pit": [(2, 6, 15), (5, 8, 12), (1, 2, 4)],
    "leaks": [(30, 60, 45, 80), (20, 50, 35, 90), (50, 70, 60, 50)],
    "roots": [(9, 20, 40), (15, 25, 33), (2, 5, 11)],
    "life": [(40, 90, 60, 80), (70, 120, 100, 60), (20, 50, 30, 90)],
    "acid": [(30, 50, 70), (50, 70, 85), (10, 20, 35)],
    "load": [(10, 30, 50), (15, 25, 40), (40, 55, 70)],
    "rest": [(10, 30, 20, 90), (10, 25, 15, 75), (15, 40, 25, 90)],
}
FIRST_ROUND = {x: {item: _BY_ITEM[item][at] for item in _BY_ITEM} for at, x in enumerate("ABC")}
"""The medians of B's causes add up to 110."""
SECOND_ROUND = {
    "A": {"life": (50, 100, 70, 80, "Older pipes; thicker “walls”")},
    "B": {"acid": (45, 60, 75), "roots": (12, 24, 35), "life": (60, 110, 85, 0.75)},
    "C": {"load": (30, 45, 60)},
}
"""B's causes now add up to 100, and C's to 90."""


def start(folder, **sheets):
    """Write the study as CSV files, and its forms. Returns the study and the forms' folder."""
    study = write_folder(folder / "study", **(SHEETS | sheets))
    lifecurve("forms", study, "-o", folder / "forms")
    return study, folder / "forms"


def fill(form, answers, to=None):
    """Type each item's quantiles, and perhaps a rationale, into the cells that are not locked."""
    book = openpyxl.load_workbook(form)
    sheets = [sheet for sheet in book if sheet.title.lower().endswith("questions")]
    for row in (row for sheet in sheets for row in sheet.iter_rows(min_row=4)):
        unlocked = [cell for cell in row if not cell.protection.locked]
        for cell, value in zip(unlocked, answers.get(row[1].value, ()), strict=False):
            cell.value = value
            if isinstance(value, str):
                cell.data_type = "s"
    book.save(to or form)
    return to or form


def fill_all(forms, typed=ANSWERS):
    return [fill(forms / f"{expert}.xlsx", answers) for expert, answers in typed.items()]


def resave(files, kind, folder):
    """Have LibreOffice work out the files and save them in a folder. Returns the new files."""
    profile = f"-env:UserInstallation={(folder.parent / 'profile').as_uri()}"
    options = ["--headless", "--convert-to", kind, "--outdir", folder]
    subprocess.run(["soffice", profile, *options, *files], check=True, timeout=300)
    return [folder / f"{file.stem}.{kind}" for file in files]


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
