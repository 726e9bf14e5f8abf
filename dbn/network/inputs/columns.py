"""The columns of a caller's DataFrame, as text or as numbers. Rows are counted from 0."""

import numpy as np
import pandas as pd

from markov.common.arrays import FloatArray
from markov.common.errors import ModelError


def require(frame: pd.DataFrame, table: str, *columns: str) -> None:
    if missing := [column for column in columns if column not in frame]:
        raise ModelError(
            f"The {table} have no column '{missing[0]}'.", f"They need {', '.join(columns)}."
        )


def text(frame: pd.DataFrame, column: str) -> pd.Series:
    """Blanks and an absent column are "". The number 12.0 is the id "12"."""
    if column not in frame:
        return pd.Series("", index=range(len(frame)), dtype=object)
    codes, values = pd.factorize(frame[column].to_numpy(dtype=object))
    names = [str(int(v)) if isinstance(v, float) and v.is_integer() else str(v) for v in values]
    return pd.Series(np.array([*names, ""], dtype=object)[codes], dtype=object)


def numbers(frame: pd.DataFrame, column: str) -> FloatArray:
    """Blanks and an absent column are NaN."""
    if column not in frame:
        return np.full(len(frame), np.nan)
    try:
        if frame[column].dtype.kind == "M":
            raise TypeError
        return frame[column].to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        raise ModelError(f"The column '{column}' is not numeric.", "Give years.") from None
