"""Times as years with a fraction, whether they are given as numbers or as dates."""

import datetime
from typing import Any

import numpy as np
import pandas as pd

from markov.common.arrays import FloatArray
from markov.common.errors import ModelError


def decimal_years(times: Any, subject: str = "years") -> FloatArray:
    """Numbers as they are, dates as years with a fraction, and blanks as NaN.

    times: one time, or a list or column of them. subject: what they are, for the message.

    >>> decimal_years([2019, datetime.date(2020, 7, 2), None]).tolist()
    [2019.0, 2020.5, nan]
    """
    column = pd.Series([times] if np.ndim(times) == 0 else times)
    if column.dtype.kind in "fiu":
        years = column.to_numpy(dtype=float, na_value=np.nan)
    elif pd.api.types.is_datetime64_any_dtype(column):
        years = _of_dates(column.dt.tz_localize(None).to_numpy())
    else:
        codes, distinct = pd.factorize(column)
        years = np.array([*(_year(time, subject) for time in distinct), np.nan])[codes]
    return years.reshape(np.shape(times))


def _year(time: Any, subject: str) -> float:
    try:
        return _number(time.start_time if isinstance(time, pd.Period) else time)
    except (TypeError, ValueError):
        what = f"The {subject} hold '{time}', which is neither a number nor a date."
        raise ModelError(what, "Give years, or dates as from pandas.to_datetime.") from None


def _number(time: Any) -> float:
    if not isinstance(time, datetime.date | np.datetime64):
        return float(time)
    return float(_of_dates(pd.Timestamp(time).tz_localize(None).to_datetime64()))


def _of_dates(moments: Any) -> FloatArray:
    year = moments.astype("datetime64[Y]")
    begin, end = year.astype(moments.dtype), (year + np.timedelta64(1, "Y")).astype(moments.dtype)
    return np.asarray(1970 + year.astype(float) + (moments - begin) / (end - begin))
