"""A verdict on the whole stock, from the share of its assets in each state."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dbn.network.inputs import columns
from markov.common.arrays import BoolArray, FloatArray, IntArray
from markov.common.faults import Faults
from markov.common.messages import suggestion

OTHERWISE = "otherwise"


@dataclass(frozen=True, eq=False)
class Indicator:
    """The stock is at the first level whose rules all hold, and else at `rest`, which has none.

    One entry a rule: its level, the `states` (rules, S) it counts, and the limits of their share.
    """

    levels: tuple[str, ...]
    rest: int
    level_of: IntArray
    states: BoolArray
    least: FloatArray
    most: FloatArray

    def judge(self, counts: IntArray) -> IntArray:
        """The level (M,) of each of some stocks, from their counts by state (M, S)."""
        shares = counts @ self.states.T.astype(float) / np.maximum(counts.sum(axis=1), 1)[:, None]
        broken = (shares < self.least - 1e-9) | (shares > self.most + 1e-9)
        ruled = np.unique(self.level_of)
        holds = [~broken[:, self.level_of == at].any(axis=1) for at in ruled]
        return np.select(holds, ruled, self.rest) if holds else np.full(len(counts), self.rest)


def read_indicator(rules: pd.DataFrame, states: Sequence[str], faults: Faults) -> Indicator:
    """Reads rules with the columns level, state (several joined by `;`), at_least and at_most.

    A level without a state takes what the others leave.
    """
    columns.require(rules, "indicator's rules", "level", "state")
    names, texts = columns.text(rules, "level"), columns.text(rules, "state")
    least, most = columns.numbers(rules, "at_least"), columns.numbers(rules, "at_most")
    counted = np.zeros((len(rules), len(states)), dtype=bool)
    for row, text in enumerate(texts):
        for state in [text] if text in states else filter(None, map(str.strip, text.split(";"))):
            if state in states:
                counted[row, states.index(state)] = True
            else:
                what = f"There is no state '{state}'."
                faults.error("indicator", [row], "state", what, suggestion(state, states))
    is_rule = (texts != "").to_numpy()
    faults.each(
        "indicator",
        is_rule == (np.isnan(least) & np.isnan(most)),
        "state",
        lambda _: ("The rule is incomplete.", "Give a state with 'at_least' or 'at_most'."),
    )
    least, most = np.nan_to_num(least, nan=0), np.nan_to_num(most, nan=1)
    faults.each(
        "indicator",
        (least < 0) | (least > most) | (most > 1),
        "at_least",
        lambda row: (
            f"The share is to lie between {least[row]:g} and {most[row]:g}.",
            "Give shares from 0 to 1, such as 60%, the lower one first.",
        ),
    )
    ruled = dict.fromkeys(names[is_rule])
    rest = [name for name in dict.fromkeys(names) if name not in ruled] or [OTHERWISE]
    if len(rest) > 1:
        what = f"Both '{rest[0]}' and '{rest[1]}' have no rule."
        rows = np.flatnonzero(names == rest[1])[:1]
        faults.error("indicator", rows, "level", what, "Leave one level without rules, at most.")
    levels = tuple(dict.fromkeys([*names, rest[0]]))
    level_of = np.array([levels.index(name) for name in names[is_rule]], dtype=np.intp)
    return Indicator(
        levels, levels.index(rest[0]), level_of, counted[is_rule], least[is_rule], most[is_rule]
    )
