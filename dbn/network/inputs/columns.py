"""The columns of a caller's DataFrame, as text or as numbers. Rows are counted from 0."""

import numpy as np
import pandas as pd

from markov.common.arrays import FloatArray, IntArray
from markov.common.errors import ModelError
from markov.common.messages import as_text
from markov.common.years import decimal_years


def require(frame: pd.DataFrame, table: str, *columns: str) -> None:
    if missing := [column for column in columns if column not in frame]:
        raise ModelError(
            f"The {table} have no column '{missing[0]}'.", f"They need {', '.join(columns)}."
        )


def coded(frame: pd.DataFrame, column: str) -> tuple[IntArray, pd.Index]:
    """Each row's place among the column's distinct texts. Blanks and an absent column are ""."""
    if column not in frame:
        return np.zeros(len(frame), dtype=np.intp), pd.Index([""], dtype=object)
    codes, values = pd.factorize(frame[column])
    names = np.array(values, dtype=object)
    if codes.min(initial=0) < 0:
        # The blank keeps its place in the order of first appearance.
        codes, order = pd.factorize(codes)
        names = np.append(names, "")[order]
    if pd.api.types.infer_dtype(names, skipna=False) == "string" and (names == "").sum() < 2:
        return codes, pd.Index(names, dtype=object)
    merged, distinct = pd.factorize(np.array([*map(as_text, names)], dtype=object))
    return merged[codes], pd.Index(distinct, dtype=object)


def text(frame: pd.DataFrame, column: str) -> pd.Series:
    """Blanks and an absent column are "". The number 12.0 is the id "12"."""
    codes, names = coded(frame, column)
    return pd.Series(names.to_numpy()[codes], dtype=object)


def numbers(frame: pd.DataFrame, column: str) -> FloatArray:
    """Blanks and an absent column are NaN."""
    if column not in frame:
        return np.full(len(frame), np.nan)
    try:
        return frame[column].replace("", np.nan).to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        raise ModelError(f"The column '{column}' is not numeric.", "Give numbers.") from None


def years(frame: pd.DataFrame, column: str) -> FloatArray:
    """As `numbers`, with dates as years with a fraction."""
    if column not in frame:
        return np.full(len(frame), np.nan)
    return decimal_years(frame[column], f"cells of the column '{column}'")
