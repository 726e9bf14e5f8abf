"""What a user says that a column means, put in its header before the table is read."""

import re
from collections.abc import Mapping

from markov.common.messages import suggestion
from questionnaires.cells import Cell, cell_at, name_key, position, shown
from questionnaires.files.grid import Grid
from questionnaires.problems import Place, refusal
from questionnaires.tables.answers.records import with_rows
from questionnaires.tables.answers.wide_headers import IGNORED
from questionnaires.tables.headers import top_rows
from questionnaires.tables.unused_columns import is_number

IGNORE = "ignore"

_ADDRESS = re.compile(r"[A-Z]{1,3}[1-9]\d{0,2}")


def with_meanings(grids: list[Grid], meanings: Mapping[str, str]) -> list[Grid]:
    """The grids with other headers. Each key must be met in at least one of them.

    A key is a whole header, or else the address of its cell, or else a word in several headers:
    `min` turns `Depth min` and `Loss min` into `Depth 5%` and `Loss 5%`.
    """
    changes: list[dict[int, list[Cell]]] = [{} for _ in grids]
    for key, meaning in meanings.items():
        for find in (_whole_headers, _by_address, _with_word):
            matches = [find(grid, str(key).strip(), str(meaning).strip()) for grid in grids]
            if any(matches):
                break
        else:
            headers = [shown(x) for grid in grids for at in _headers(grid) for x in grid.rows[at]]
            remedy = suggestion(str(key), [header for header in headers if header])
            raise refusal(Place("--column"), f"There is no column '{key}'.", remedy)
        for grid, rows, cells in zip(grids, changes, matches, strict=True):
            for (row, column), title in cells.items():
                is_ignored = name_key(meaning) == IGNORE
                titles = rows.setdefault(row, list(grid.rows[row]))
                titles += [""] * (column + 1 - len(titles))
                titles[column] = IGNORED if is_ignored else title
    return [with_rows(grid, rows) for grid, rows in zip(grids, changes, strict=True)]


def _headers(grid: Grid) -> list[int]:
    """The top rows, down to the first that holds numbers under another."""
    rows: list[int] = []
    for at in top_rows(grid):
        is_under_header = any(sum(map(bool, map(shown, grid.rows[row]))) > 1 for row in rows)
        if is_under_header and any(is_number(x) and "%" not in shown(x) for x in grid.rows[at]):
            break
        rows.append(at)
    return rows


def _whole_headers(grid: Grid, key: str, meaning: str) -> dict[tuple[int, int], str]:
    for at in _headers(grid):
        titles = [" ".join(shown(title).casefold().split()) for title in grid.rows[at]]
        wanted = " ".join(key.casefold().split())
        if columns := [n for n, title in enumerate(titles) if title == wanted]:
            # A code of Qualtrics stands above the question, which is the header that is read.
            is_code = any('"ImportId"' in shown(x) for row in grid.rows[at : at + 3] for x in row)
            is_code |= {name_key(cell_at(x, 0)) for x in grid.rows[at : at + 2]} == {"startdate"}
            rows = [at, at + 1] if is_code and at == _headers(grid)[0] else [at]
            return {(row, column): meaning for row in rows for column in columns}
    return {}


def _by_address(grid: Grid, key: str, meaning: str) -> dict[tuple[int, int], str]:
    is_header = _ADDRESS.fullmatch(key) and position(key)[0] in _headers(grid)
    is_filled = is_header and any(position(key)[1] < len(row) for row in grid.rows)
    return {position(key): meaning} if is_filled else {}


def _with_word(grid: Grid, key: str, meaning: str) -> dict[tuple[int, int], str]:
    """In each header the last occurrence is replaced: `Max depth max` keeps its subject."""
    word = re.compile(rf"(.*)(?<![^\W_]){re.escape(key)}(?![^\W_])(.*)", re.IGNORECASE | re.DOTALL)
    return {
        (at, column): f"{match[1]}{meaning}{match[2]}"
        for at in _headers(grid)
        for column, title in enumerate(grid.rows[at])
        if key and (match := word.fullmatch(shown(title)))
    }
