"""A long CSV file, of which only the columns in use are ever turned into cells.

The rows are found with array operations on the bytes, and the columns are read by pandas' parser.
That is trusted only with rows of one width whose quotes are regular. All else goes by the rules
of `delimited`, so both ways give the same cells.
"""

import csv
import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from markov.common.arrays import BoolArray, IntArray
from questionnaires.cells import Cell, cell_at
from questionnaires.files.columns import CodedColumn, Numbering
from questionnaires.files.delimited import rows_of

Bytes = NDArray[np.uint8]

_QUOTE, _LINE_END = b'"\n'
_BLOCK_BYTES = 4_000_000


@dataclass(frozen=True, eq=False)
class Lines:
    """A long CSV file as bytes, with where its rows lie.

    starts: (rows + 1,) where each row begins in `content`. widths: (rows,) its cells.
    """

    path: Path
    content: bytes
    delimiter: str
    starts: IntArray
    widths: IntArray

    @classmethod
    def of(cls, path: Path, text: str, delimiter: str, first_line: int = 1) -> Self:
        content = text.encode(errors="replace")
        content += b"" if content.endswith(b"\n") else b"\n"
        if not (delimiter.isascii() and delimiter not in '" ' and _is_regular(content, delimiter)):
            regular = io.StringIO()
            rows = rows_of(path, text, delimiter, first_line)
            csv.writer(regular, lineterminator="\n").writerows(rows)
            content, delimiter = regular.getvalue().encode(errors="replace"), ","
        return cls(path, content, delimiter, *_measure(content, delimiter))

    def __len__(self) -> int:
        return len(self.widths)

    def row(self, at: int) -> list[Cell]:
        text = self.content[self.starts[at] : self.starts[at + 1]].decode()
        return next(rows_of(self.path, text, self.delimiter, at + 1))

    def ends_blank(self) -> BoolArray:
        """Which rows end in an empty cell."""
        last = np.frombuffer(self.content, np.uint8)[self.starts[1:] - 2]
        return last == ord(self.delimiter)

    def columns(self, first_row: int, positions: Sequence[int]) -> dict[int, CodedColumn]:
        """Some columns, from a row down."""
        widths = self.widths[first_row:]
        width = int(np.bincount(widths, minlength=1).argmax())
        is_usual = (widths == width) & (width > 1)
        others = [self.row(first_row + at) for at in np.flatnonzero(~is_usual).tolist()]
        parsed = self._parsed(first_row, is_usual, [at for at in positions if at < width])
        columns = {}
        for at in positions:
            usual = CodedColumn.constant("", is_usual.sum())
            if at in parsed:
                codes, distinct = pd.factorize(parsed.pop(at).to_numpy())
                usual = CodedColumn(codes.astype(np.int32), distinct.tolist())
            columns[at] = _merged(usual, [cell_at(row, at) for row in others], is_usual)
        return columns

    def _parsed(self, first_row: int, chosen: BoolArray, positions: list[int]) -> pd.DataFrame:
        if not (positions and chosen.any()):
            return pd.DataFrame()
        edges = self.starts[
            first_row + np.flatnonzero(np.diff(chosen, prepend=False, append=False))
        ]
        view = memoryview(self.content)
        # A first row of our own, or pandas would drop a byte-order mark that opens the first cell.
        opening = self.delimiter.join("x" * self.widths[first_row + chosen.argmax()]) + "\n"
        runs = (view[start:end] for start, end in edges.reshape(-1, 2))
        return pd.read_csv(
            io.BytesIO(b"".join([opening.encode(), *runs])),
            sep=self.delimiter,
            header=None,
            usecols=positions,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
        )[1:]


def _merged(usual: CodedColumn, others: list[Cell], is_usual: BoolArray) -> CodedColumn:
    if not others:
        return usual
    numbering, codes = Numbering(), np.empty(len(is_usual), np.int32)
    codes[is_usual] = numbering.codes(usual.distinct)[usual.codes]
    codes[~is_usual] = numbering.codes(others)
    return CodedColumn(codes, list(numbering))


def _blocks(content: bytes) -> Iterator[tuple[int, Bytes]]:
    """Where each piece of the file begins, and its bytes. A piece ends where a row does."""
    ends, quotes = [0], 0
    while ends[-1] < len(content):
        end = ends[-1]
        wanted = end + _BLOCK_BYTES
        while end < len(content) and (end == ends[-1] or quotes % 2):
            closing = content.find(b'"', end) if quotes % 2 else wanted
            start, end = end, (closing >= 0 and content.find(b"\n", closing) + 1) or len(content)
            quotes += content.count(b'"', start, end)
        ends.append(end)
    whole = np.frombuffer(content, np.uint8)
    return ((start, whole[start:end]) for start, end in pairwise(ends))


def _is_regular(content: bytes, delimiter: str) -> bool:
    """Whether every quote opens a cell, closes one, or is doubled inside one."""
    if b'"' not in content:
        return True
    borders = [ord(delimiter), _LINE_END, _QUOTE]
    for _, block in _blocks(content):
        quotes = np.flatnonzero(block == _QUOTE)
        # Before a block's first byte, its last one is read, which is a line end too.
        beside = np.concatenate([block[quotes[0::2] - 1], block[quotes[1::2] + 1]])
        if len(quotes) % 2 or not np.isin(beside, borders).all():
            return False
    return True


def _measure(content: bytes, delimiter: str) -> tuple[IntArray, IntArray]:
    """Where each row starts, and how many cells it has."""
    starts, widths = [np.zeros(1, np.intp)], []
    for offset, block in _blocks(content):
        is_end = block == _LINE_END
        is_border = is_end | (block == ord(delimiter))
        if (is_quote := block == _QUOTE).any():
            is_border &= ~np.logical_xor.accumulate(is_quote)
        borders = np.flatnonzero(is_border)
        ends = np.flatnonzero(is_end[borders])
        starts.append(offset + borders[ends] + 1)
        widths.append(np.diff(ends, prepend=-1))
    return np.concatenate(starts), np.concatenate(widths)
