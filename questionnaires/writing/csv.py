"""Writing CSV files, in which users' text stays text and numbers keep every digit."""

import re
from collections.abc import Callable, Iterable, Sequence
from numbers import Real
from pathlib import Path

import numpy as np
import orjson
import pandas as pd

from markov.common.arrays import FloatArray
from questionnaires.writing.drafts import replacing

_FORMULA_STARTS = ("=", "+", "-", "@")
_PLAIN = re.compile(r"\w[\w ./-]*")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')
_PLAIN_LINES = re.compile(r"(?:(?:\w[\w .+/-]*+)?+(?:\n|\Z))*+")
"""Fields, one a line, none of which needs quotes or could pass for a formula."""
CONTROL_CHARACTERS = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
ROWS_AT_ONCE = 100_000


def write_csv(frame: pd.DataFrame, path: Path | str, *, with_mark: bool = False) -> None:
    """Write a table as UTF-8 CSV, without its index.

    Floats get the shortest digits that read back exactly, and a missing value is blank. Text that
    a spreadsheet would run as a formula gets a leading apostrophe, which reading a study drops.
    with_mark: start with a byte-order mark, which Excel needs and some other programs trip on.
    """
    encoding = "utf-8-sig" if with_mark else "utf-8"
    with replacing(path) as draft, draft.open("w", encoding=encoding, newline="") as file:
        file.write(csv_line(frame.columns))
        for first in range(0, len(frame), ROWS_AT_ONCE):
            part = frame.iloc[first : first + ROWS_AT_ONCE]
            rows = zip(*(_csv_fields(column) for _, column in part.items()), strict=True)
            file.write("\n".join([line or '""' for line in map(",".join, rows)]) + "\n")


def csv_line(values: Iterable[object]) -> str:
    """One row of a CSV file, with its line end."""
    return ",".join(map(_csv_field, values)) + "\n"


def is_blank(value: object) -> bool:
    """Whether a value stands for an empty cell."""
    return value == "" if isinstance(value, str) else pd.isna(value) is True


def _csv_fields(column: pd.Series) -> Sequence[str]:
    if column.dtype == np.float64:
        return float_fields(column.to_numpy())
    if _holds_text(column) and not column.hasnans:
        texts: list[str] = column.tolist()
        if _PLAIN_LINES.fullmatch(lines := "\n".join(texts)) and lines.count("\n") < len(texts):
            return texts
    return column_fields(column, _csv_field)


def column_fields(column: pd.Series, field: Callable[[object], str]) -> Sequence[str]:
    """Each value as text. Ids repeat themselves, so each distinct one is formatted once."""
    if column.dtype == object and not _holds_text(column):  # 1, 1.0 and True would count as one
        return list(map(field, column))
    codes, values = pd.factorize(column)
    fields = [*map(field, values.tolist()), ""]  # a missing value has the code -1
    return np.array(fields, dtype=object)[codes].tolist()


def _holds_text(column: pd.Series) -> bool:
    return bool(pd.api.types.infer_dtype(column, skipna=True) == "string")


def float_fields(numbers: FloatArray) -> list[str]:
    """orjson finds the shortest exact digits five times as fast as `repr` does."""
    text = orjson.dumps(np.ascontiguousarray(numbers), option=orjson.OPT_SERIALIZE_NUMPY).decode()
    fields = text[1:-1].replace("null", "").split(",")
    for at in np.flatnonzero(np.isinf(numbers)):
        fields[at] = str(numbers[at])
    return fields


def _csv_field(value: object) -> str:
    if isinstance(value, str) and _PLAIN.fullmatch(value):
        return value
    if is_blank(value):
        return ""
    if isinstance(value, Real):
        return str(value)
    text = CONTROL_CHARACTERS.sub(" ", str(value))
    if text.lstrip().startswith(_FORMULA_STARTS):
        text = "'" + text.lstrip()
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
