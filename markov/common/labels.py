"""Tables that carry labels are read by them, and labels are compared as text."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from markov.common.errors import ModelError
from markov.common.messages import as_text, quoted


def in_order(table: Any, names: Sequence[str], subject: str, absent: float | None = None) -> Any:
    """A Series or a square DataFrame in the order of `names`. Anything else is returned as it is.

    An axis without labels follows the other axis. Labels that are other names altogether are
    taken by position.

    subject: what the table holds, for messages.
    absent: the value under a name that the labels leave out. By default none may be left out.

    >>> in_order(pd.Series({"poor": 3, "good": 1}), ["good", "poor"], "costs").tolist()
    [1, 3]
    """
    if not isinstance(table, pd.Series | pd.DataFrame):
        return table
    labelled = [_labels(axis, names, subject) for axis in table.axes]
    for axis, labels in enumerate(labelled):
        labels = labels or labelled[-1 - axis]
        if labels is None or len(labels) != table.shape[axis]:
            continue
        if absent is None and (missing := [name for name in names if name not in labels]):
            raise ModelError(f"The {subject} lack {quoted(missing)}.", "Give each of them.")
        table = table.set_axis(labels, axis=axis).reindex(names, axis=axis, fill_value=absent)
    return table


def _labels(axis: pd.Index, names: Sequence[str], subject: str) -> list[str] | None:
    """The labels as text, if they are among the names; None if the position is to count."""
    labels = [as_text(label) for label in axis]
    is_default = labels == [str(position) for position in range(len(labels))]
    if isinstance(axis, pd.RangeIndex) and is_default:
        return None
    if set(labels) <= set(names) and len(set(labels)) == len(labels):
        return labels
    in_place = (
        label not in names or label == name for label, name in zip(labels, names, strict=False)
    )
    if is_default or all(in_place):
        return None
    raise ModelError(
        f"The {subject} are labelled {quoted(labels)}.", f"Label them {quoted(names)}."
    )
