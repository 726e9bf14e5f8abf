"""What a fit warns of, in the user's words."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from markov.common.arrays import IntArray
from markov.common.messages import and_more, quoted
from markov.fitting.causes import Cause
from markov.fitting.doubts import Doubt
from markov.fitting.inputs.histories import Histories
from markov.fitting.inputs.pairs import Use
from markov.fitting.inputs.preparation import Panel
from markov.fitting.result import Fit

SIGNIFICANCE = 0.05
# A gap this many times the median one is more likely a slip of the keyboard than true.
_ODD_GAP = 100
_MOST_NAMED = 5
# Repairs from a state are in doubt if fewer than this were seen, and yet their rate is this high.
_FEWEST_REPAIRS, _BUSY = 2.5, 0.005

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
_ABOUT_EFFECTS = {
    Doubt.FEW: ("Too few records for an interval", "Such a ratio is rough: share it among moves."),
    Doubt.UNIDENTIFIED: (
        "Not identifiable from these records",
        "As when no asset of a kind makes the move, or two covariates go together within a class. "
        "No ratio is given, and forecasts draw it toward 1: share the effects among the moves, "
        "group levels, or leave a covariate out.",
    ),
}


def about_records(
    records: pd.DataFrame, panel: Panel, usable: Histories, use: IntArray
) -> Iterator[str]:
    """Count the records that were not taken at face value, and point to the first of each kind."""

    def counted(rows: IntArray, what: str, remedy: str) -> str:
        asset, year = (records[name].iloc[rows[0]] for name in ("asset", "year"))
        when = f"{year:.6g}" if isinstance(year, float) else year
        where = "" if pd.isna(asset) or pd.isna(year) else f" (first: '{asset}' at {when})"
        count = "1 record is" if len(rows) == 1 else f"{len(rows):,} records are"
        return f"{count} {what}{where}. {remedy}".strip()

    counts = np.bincount(use, minlength=len(Use))
    for kind, (what, remedy) in _ABOUT_RECORDS.items():
        if counts[kind]:
            yield counted(np.flatnonzero(use == kind), what, remedy)
    if counts[Use.BLANK_COVARIATE]:
        yield counted(
            np.flatnonzero(use == Use.BLANK_COVARIATE),
            f"left out of the wear for a blank covariate, most often '{panel.blankest()}'",
            "Fill in those you know, or leave the covariate out: if such assets differ from the "
            "rest, the rates are biased. Repairs and forecasts take them for typical ones. A build "
            "year, or another year, that is later than its record counts as blank.",
        )
    gaps = usable.gap[usable.worn]
    if (odd := gaps / _ODD_GAP > np.median(gaps)).any():
        yield counted(
            usable.record[usable.worn][odd],
            f"over {_ODD_GAP} times the usual gap after the one before",
            "Check both times: a mistyped year distorts the rates.",
        )
    if counts[Use.ALONE] > len(gaps) / 2:
        yield counted(
            np.flatnonzero(use == Use.ALONE),
            "left out for lack of a second one",
            "Build years can serve as first records.",
        )
    if counts[Use.UNRECORDED_REPAIR] > np.sum(usable.worn & (usable.state > usable.before)):
        yield "More records improve than worsen. Check that the states are listed best first."


def about_estimates(fit: Fit, constant: Sequence[tuple[object, str]]) -> Iterator[str]:
    """Name what has no interval. constant: the classes and covariates that have no effect."""
    for doubt, (what, remedy) in _ABOUT_MOVES.items():
        if names := _in_doubt(fit, fit.rates, doubt, "'{from}' to '{to}'"):
            yield f"{what}: {names}. {remedy}"
    for doubt, (what, remedy) in _ABOUT_EFFECTS.items():
        if names := _in_doubt(
            fit, fit.effects, doubt, "'{covariate}' {level} on '{from}' to '{to}'"
        ):
            yield f"{what}: the effect of {names}. {remedy}"
    if constant:
        names = _named(
            fit, [{"class": group, "name": name} for group, name in constant], "'{name}'"
        )
        yield f"A covariate that is constant within a class has no effect there: {names}."
    if names := _in_doubt(fit, fit.phases, Doubt.UNIDENTIFIED, "'{state}'"):
        yield (
            f"Not identifiable from these records: the phases of {names}. They show only where "
            "many assets are followed through a state, over three records or more. Forecasts rest "
            "on a weak prior for them, so consider one phase."
        )
    wording = "'{state}' is rated '{rating}'"
    if names := _in_doubt(fit, fit.misclassification, Doubt.UNIDENTIFIED, wording):
        yield (
            f"Not identifiable from these records: how often {names}. Rating errors show only in "
            "histories of three records or more: fit without them."
        )
    if fit.repairs["rate"].any():
        states = fit.repairs.groupby(["class", "from"], sort=False)[["rate", "moves"]].sum()
        invented = states[(states["moves"] < _FEWEST_REPAIRS) & (states["rate"] > _BUSY)]
        if names := _named(
            fit, invented.reset_index().to_dict("records"), "'{from}' ({rate:.1%} a year)"
        ):
            yield (
                f"Too few repairs are seen from {names}. Those rates of repair rest largely on a "
                "prior, and so does the forecast as managed: correct them if you know better."
            )


def about_rises(fit: Fit, classes: Sequence[object]) -> Iterator[str]:
    """The warning that improvements are more than rating errors.

    classes: those in which rating errors explain the rises badly.
    """
    if classes:
        where = f" in the classes {quoted([*map(str, classes)])}" if len(fit.lives) > 1 else ""
        yield (
            f"Better ratings last too well to be errors{where}: the assets seem to recover, or to "
            "be repaired. The listed moves do not allow that, so the rating errors are overstated. "
            "List the moves back too, or mark the repairs."
        )


def about_slow_wear(fit: Fit, moves: list[dict]) -> Iterator[str]:
    """The warning that repairs hide wear between inspections.

    moves: a row for each that is understated, with its class, from, to and excess.
    """
    if names := _named(fit, moves, "'{from}' to '{to}' (by {excess:.0%} or more)"):
        yield (
            "Many assets wear and are repaired between two inspections, which hides their wear. "
            f"The true rates are likely to be higher, even past their intervals: {names}. "
            "Only inspections before the repairs would show that wear."
        )


def about_causes(shown: Sequence[Cause], likeliest: Cause, p_value: float) -> Iterator[str]:
    """Name what the records show, and say if they fail the Markov check with this p-value."""
    fails = p_value < SIGNIFICANCE
    for cause in shown:
        if not (fails and cause is likeliest):
            yield f"{cause.finding} {cause.remedy}"
    if fails:
        yield (
            f"The records contradict the Markov assumption ({p_value_text(p_value)}): the chance "
            "of leaving a state depends on how long the asset has been in it, so the intervals "
            f"may be too narrow. The likeliest cause is {likeliest.name}. "
            + f"{likeliest.finding} {likeliest.remedy}".strip()
        )


def p_value_text(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.2g}"


def _in_doubt(fit: Fit, table: pd.DataFrame, doubt: Doubt, wording: str) -> str:
    chosen = table["doubt"].to_numpy() == doubt
    return _named(fit, table[chosen].to_dict("records"), wording) if chosen.any() else ""


def _named(fit: Fit, rows: list[dict], wording: str) -> str:
    """The first few rows in these words. Of the rest, only the classes are named."""
    several = len(fit.lives) > 1
    shown = rows if len(rows) <= _MOST_NAMED else rows[: _MOST_NAMED // (1 + several)]
    wording += " in class '{class}'" if several else ""
    names = ", ".join(wording.format_map(row).replace("  ", " ") for row in shown)
    rest = list(dict.fromkeys(str(row["class"]) for row in rows[len(shown) :]))
    where = f" in {quoted(rest, _MOST_NAMED)}" if several and rest else ""
    return names + and_more(len(rows) - len(shown)) + where
