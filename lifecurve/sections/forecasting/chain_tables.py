"""How the report shows tables with a row for each move of each class."""

from collections.abc import Mapping

import pandas as pd

_NAMES = {"class": "Class", "from": "From", "to": "To", "given": "Given", "item": "Item"}


def for_the_eye(rows: pd.DataFrame, headers: Mapping[str, str]) -> pd.DataFrame:
    """The columns that name a move, unless blank throughout, and then those of `headers`."""
    names = {key: name for key, name in _NAMES.items() if key in rows and (rows[key] != "").any()}
    shown = {**names, **headers}
    return rows[list(shown)].rename(columns=shown)


def labelled(rows: pd.DataFrame, labels: Mapping[str, str]) -> pd.DataFrame:
    """With the states called as the report calls them."""
    ends = {end: [labels.get(state, state) for state in rows[end]] for end in ("from", "to")}
    return rows.assign(**ends)
