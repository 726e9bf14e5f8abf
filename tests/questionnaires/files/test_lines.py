"""A long file's columns, against the same file read cell by cell."""

import random

import pytest

from questionnaires.cells import shown
from questionnaires.files import lines
from questionnaires.files.delimited import with_double_quotes
from questionnaires.files.grid import read_grids, read_record_grids
from questionnaires.problems import InputError

CELLS = ["", "", "7", "07", "NA", " b ", "é", "\ufeffx", "#", "\\", '""', '"a,;b"', '"two\nlines"']
ODD_CELLS = ['5" wide', ' "late"', '"a""b"', '"early" end', '"open']


def untidy_table(rng):
    delimiter, width = rng.choice(",;\t|"), rng.randint(1, 5)
    cells = CELLS + ODD_CELLS * rng.randint(0, 1)
    rows = [list("abcde"[:width])]
    for _ in range(rng.randint(0, 12)):
        rows.append(rng.choices(cells, k=width if rng.random() < 0.7 else rng.randint(0, 7)))
    ending = rng.choice(["\n", "\r\n"])
    return ending.join(map(delimiter.join, rows)) + rng.choice(["", ending])


def outcome(read, path):
    try:
        (grid,) = read(path).values()
    except InputError as error:
        return error.problems
    rows = [[shown(cell) for cell in grid.row(at) or [""]] for at in range(grid.height)]
    columns = grid.columns(1, [0, 2, 5])
    return rows, {at: list(map(shown, column.cells())) for at, column in columns.items()}


@pytest.mark.parametrize("block", [1, 10_000])
@pytest.mark.slow
def test_both_ways_give_the_same_cells_or_the_same_message(tmp_path, monkeypatch, block):
    monkeypatch.setattr(lines, "_BLOCK_BYTES", block)
    rng, path = random.Random(block), tmp_path / "records.csv"
    for _ in range(200):
        path.write_bytes(untidy_table(rng).encode())
        assert outcome(read_record_grids, path) == outcome(read_grids, path), path.read_bytes()


@pytest.mark.parametrize(
    ("single", "double"),
    [
        ("1,'MILL RD, NORTH',7", '1,"MILL RD, NORTH",7'),
        ("'ST. MARY'S, EAST' ,'',' 5\" '\n", '"ST. MARY\'S, EAST",""," 5"" "\n'),
        ("'O''NEIL', 'JONES''", '"O\'NEIL", "JONES\'"'),
        ("'t Zand,'a','b'", '\'t Zand,"a","b"'),
        ("'a,','b'", '"a,","b"'),
        ("'007,x\n'008,y\n'009,'z'", None),
        ('a,"b","c",\'d\'', None),
    ],
)
def test_single_quotes_count_only_where_they_wrap_cells(single, double):
    assert with_double_quotes(single, ",") == (double or single)
