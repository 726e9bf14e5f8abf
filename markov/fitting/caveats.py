"""What a fit refuses, and what it warns of, in the user's words."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from markov.common.arrays import BoolArray, IntArray
from markov.common.errors import ModelError, ModelWarning
from markov.fitting.optimiser import Doubt
from markov.fitting.pairs import Pairs, Use

SIGNIFICANCE = 0.05
# A gap this many times the median one is more likely a slip of the keyboard than true.
_ODD_GAP = 100
_MOST_NAMED = 12

_ABOUT_RECORDS = {
    Use.BLANK: ("left out for a blank asset, time, state or class", "Fill in those you know."),
    Use.DUPLICATE: ("left out for repeating another", ""),
    Use.CONFLICTING: (
        "left out for giving one asset different states at the same time",
        "Delete the wrong ones, or give dates instead of years.",
    ),
    Use.UNRECORDED_REPAIR: (
        "better than the one before, which the chain does not allow",
        "Each is taken as an unrecorded repair: the asset's history restarts there.",
    ),
}
_ABOUT_MOVES = {
    Doubt.FEW: (
        "Too few records for an interval",
        "Such a rate is rough: merge states or classes, or ask experts.",
    ),
    Doubt.NEVER: (
        "Too few records: no asset is seen to make the move",
        "Such a rate is given as 0, without an interval: drop the move, or ask experts.",
    ),
    Doubt.UNIDENTIFIED: (
        "Not identifiable from these records",
        "Very different rates fit equally well, as when no inspection finds an asset staying in a "
        "state, so none is given: merge states, allow fewer moves, or ask experts.",
    ),
    Doubt.NO_RECORDS: (
        "Too few records: no pair of records bears on the move",
        "No rate is given: merge states or classes, or ask experts.",
    ),
}


def refuse_unusable(
    pairs: Pairs, use: IntArray, possible: BoolArray, states: Sequence[str]
) -> None:
    """Raise if there is no pair, or one that no rates could explain."""
    if not len(pairs.gap):
        counts = [f"{Use(kind).label}: {n:,}" for kind, n in enumerate(np.bincount(use)) if n]
        raise ModelError(
            f"There is no pair of successive records to fit ({', '.join(counts) or 'no records'}).",
            "An asset needs two states at different times, with no repair between. "
            "A build year can serve as a record of the best state.",
        )
    barred = pairs[~possible[pairs.group, pairs.before, pairs.after]]
    if len(barred.gap):
        raise ModelError(
            f"The asset goes from '{states[barred.before[0]]}' to '{states[barred.after[0]]}', "
            "and no allowed moves lead that way.",
            "Allow such a move, or correct the record.",
            barred.record,
        )


def warn_of_records(records: pd.DataFrame, use: IntArray, pairs: Pairs) -> None:
    """Count the records that were not taken at face value, and point to the first of each kind."""

    def tell(rows: IntArray, what: str, remedy: str) -> None:
        if len(rows):
            asset, year = (records[name].iloc[rows[0]] for name in ("asset", "year"))
            when = f"{year:.6g}" if isinstance(year, float) else year
            where = "" if pd.isna(asset) or pd.isna(year) else f" (first: '{asset}' at {when})"
            count = "1 record is" if len(rows) == 1 else f"{len(rows):,} records are"
            _warn(f"{count} {what}{where}. {remedy}")

    for kind, (what, remedy) in _ABOUT_RECORDS.items():
        tell(np.flatnonzero(use == kind), what, remedy)
    tell(
        pairs.record[pairs.gap / _ODD_GAP > np.median(pairs.gap)],
        f"over {_ODD_GAP} times the usual gap after the one before",
        "Check both times: a mistyped year distorts the rates.",
    )
    if len(alone := np.flatnonzero(use == Use.ALONE)) > len(pairs.gap) / 2:
        tell(alone, "left out for lack of a second one", "Build years can serve as first records.")
    if np.sum(use == Use.UNRECORDED_REPAIR) > np.sum(pairs.after > pairs.before):
        _warn("More records improve than worsen. Check that the states are listed best first.")


def warn_of_model(rates: pd.DataFrame, markov_p_value: float) -> None:
    """Name the moves that have no interval, and say if the Markov assumption fails."""
    several = rates["class"].nunique() > 1
    for doubt, (what, remedy) in _ABOUT_MOVES.items():
        if not (chosen := rates["doubt"].to_numpy() == doubt).any():
            continue
        moves = [
            f"'{origin}' to '{target}'" + f" in class '{name}'" * several
            for name, origin, target in rates.loc[chosen, ["class", "from", "to"]].to_numpy()
        ]
        rest = f" and {len(moves) - _MOST_NAMED:,} more" * (len(moves) > _MOST_NAMED)
        _warn(f"{what}: {', '.join(moves[:_MOST_NAMED])}{rest}. {remedy}")
    if markov_p_value < SIGNIFICANCE:
        _warn(
            f"The records contradict the Markov assumption ({p_value_text(markov_p_value)}): the "
            "chance of leaving a state depends on how long the asset has been in it. The rates "
            "are averages, and their intervals may be too narrow. Try classes of more alike assets."
        )


def p_value_text(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.2g}"


def _warn(message: str) -> None:
    warnings.warn(message.strip(), ModelWarning, stacklevel=4)
