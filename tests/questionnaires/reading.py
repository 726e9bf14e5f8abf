"""A small invented panel, and ways to save and read it."""

import csv
import io
import warnings

import openpyxl
import pytest

from questionnaires import InputError, InputWarning, read_panel

HEADER = ["expert", "item", "5%", "50%", "95%"]
ROWS = [
    ["A", "depth", 1.5, 2.25, 40.0],
    ["A", "load", 900.0, 1234.0, 25000.5],
    ["B", "depth", 0.125, 3.0, 7.5],
    ["B", "load", 800.0, 1500.0, 2000.0],
]
ANSWERS = {(expert, item): quantiles for expert, item, *quantiles in ROWS}


def answers_of(panel):
    return {
        (expert, item.id): panel.answers[row, column].tolist()
        for row, expert in enumerate(panel.experts)
        for column, item in enumerate(panel.items)
        if panel.answered[row, column]
    }


def as_csv(rows, **options):
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n", **options}).writerows(rows)
    return text.getvalue()


def save(path, content):
    """Save bytes, text, or rows of cells as CSV."""
    content = as_csv(content) if isinstance(content, list) else content
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def save_book(path, change=None, **sheets):
    """Save rows by sheet name, after `change` has had its way with the first sheet."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if change:
        change(book.worksheets[0])
    book.save(path)
    return path


def read_quietly(path, sheet=None):
    """The panel. A warning fails the test."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", InputWarning)
        return read_panel(path, sheet)


def problems_of(path, sheet=None, read=read_panel):
    """Each error by its cell, as what is wrong followed by the remedy."""
    with pytest.raises(InputError) as raised, warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        read(path, sheet)
    return {p.place.cell: f"{p.what} {p.remedy}" for p in reversed(raised.value.problems)}
