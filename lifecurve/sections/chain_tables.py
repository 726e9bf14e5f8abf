"""Tables with a row for each move of each class, and how the report words them."""

from collections.abc import Mapping

import pandas as pd

_NAMES = {"class": "Class", "from": "From", "to": "To", "given": "Given", "item": "Item"}


def stacked(by_class: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """One table, with the class in its first column."""
    filled = {name: table for name, table in by_class.items() if len(table)}
    table = pd.concat(filled or by_class, names=["class"])
    return table.reset_index("class").reset_index(drop=True)


def for_the_eye(rows: pd.DataFrame, headers: Mapping[str, str]) -> pd.DataFrame:
    """The columns that name a move, unless blank throughout, and then those of `headers`."""
    names = {key: name for key, name in _NAMES.items() if key in rows and (rows[key] != "").any()}
    shown = {**names, **headers}
    return rows[list(shown)].rename(columns=shown)


def move_names(rows: pd.DataFrame) -> list[str]:
    """Each row's move in a few words, such as `fair to poor (fixed, load=heavy)`."""
    names = []
    for name, source, target, given in rows[["class", "from", "to", "given"]].to_numpy():
        move = f"{source} to {target}" if target else source
        where = ", ".join(filter(None, [name, given]))
        names.append(f"{move} ({where})" if move and where else move or where)
    return names
