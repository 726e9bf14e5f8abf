"""The `misclassification` sheet: how inspectors err."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from markov.common.arrays import FloatArray
from questionnaires.tables.schema import Column, Sheet
from questionnaires.tables.table import Table

MISCLASSIFICATION = Sheet(
    "misclassification",
    "How often an inspection records another state than the true one. Without rows, never.",
    (
        Column("state", "The true state.", required=True, refers_to="states"),
        Column("recorded", "The state that is written down.", required=True, refers_to="states"),
        Column("probability", "How often. The true state takes what is left.", required=True),
    ),
)


def read_misclassification(table: Table, states: Sequence[str]) -> FloatArray:
    """(states, states) the chance of each record, given the true state."""
    true, recorded = (table.lookup(column, states, "state") for column in ("state", "recorded"))
    chances = table.numbers("probability", minimum=0, maximum=1)
    is_sound = (true >= 0) & (recorded >= 0) & ~np.isnan(chances)
    repeated = pd.DataFrame({"true": true, "recorded": recorded}).duplicated().to_numpy()
    for row in np.flatnonzero(repeated & is_sound).tolist():
        table.error(row, "recorded", "This pair of states is listed twice.", "Delete one row.")
    matrix = np.eye(len(states))
    for state in np.unique(true[is_sound]):
        rows = np.flatnonzero(is_sound & (true == state))
        matrix[state, state] = max(1 - chances[rows].sum(), 0)
        matrix[state, recorded[rows]] = chances[rows]
        if abs(matrix[state].sum() - 1) > 1e-6:
            what = f"The records of '{states[state]}' sum to {chances[rows].sum():g}, not to 1."
            remedy = "Correct them, or leave out the row for a right record."
            table.error(int(rows[0]), "probability", what, remedy)
    return matrix / np.maximum(matrix.sum(axis=1, keepdims=True), 1e-300)
