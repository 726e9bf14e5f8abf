"""Numbers that other programs write for "no value", and that come along into a table."""

from collections.abc import Sequence

import numpy as np

from markov.common.arrays import BoolArray, FloatArray
from questionnaires.tables.table import Table

EXCALIBUR_RANGE = (-1000.0, -990.0)
"""In Excalibur's own files, any number in this range means "no value"."""
EXCALIBUR_CODES = (-999.5, -999.6)
"""What Excalibur writes, and nobody would answer."""
_OTHER_CODES = (-9999.0, -99999.0)


def without_missing_codes(table: Table, columns: Sequence[str], values: FloatArray) -> FloatArray:
    """The values (rows, columns) with NaN for a code, of which a warning tells.

    A number such as -1000 is an answer, unless it stands in all of several columns.
    """
    is_missing = np.isin(values, EXCALIBUR_CODES)
    if len(columns) > 1:
        is_missing |= (_is_like_a_code(values) & (values == values[:, :1])).all(axis=1)[:, None]
    for row in np.flatnonzero(is_missing.any(axis=1)).tolist():
        at = int(is_missing[row].argmax())
        what = f"{values[row, at]:g} is a code for 'no value', so it is read as a blank."
        table.warn(row, columns[at], what, "Clear the cell to confirm that.")
    return np.where(is_missing, np.nan, values)


def _is_like_a_code(values: FloatArray) -> BoolArray:
    least, greatest = EXCALIBUR_RANGE
    return ((least <= values) & (values <= greatest)) | np.isin(values, _OTHER_CODES)
