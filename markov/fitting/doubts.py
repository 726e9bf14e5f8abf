"""When the records are too few, or too ambiguous, for an interval."""

from enum import StrEnum

WIDEST_ERROR = 1.0
"""The standard error of a logarithm at which a 95% interval spans a factor of 50."""
FLAT_ERROR = 5.0
"""Past this standard error the likelihood is flat, and where the search stopped means nothing."""

_FEWEST_MOVES, NEGLIGIBLE = 2.5, 1e-3


class Doubt(StrEnum):
    """Why an estimate has no interval."""

    NONE = ""
    FEW = "too few records"
    NEVER = "never seen"
    UNIDENTIFIED = "not identifiable"
    NO_RECORDS = "no records"


def doubt_about(moves: float, exposure: float, log_error: float) -> Doubt:
    """A move gets an interval if it was made about three times, and its error is not too wide."""
    if moves < NEGLIGIBLE:
        return Doubt.NEVER if exposure > NEGLIGIBLE else Doubt.NO_RECORDS
    if log_error > FLAT_ERROR:
        return Doubt.UNIDENTIFIED
    if moves < _FEWEST_MOVES or log_error > WIDEST_ERROR:
        return Doubt.FEW
    return Doubt.NONE
