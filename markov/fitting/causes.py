"""What records that a chain does not describe are likeliest to suffer from, and what would help.

Each test asks for a small p-value and for a large effect, so that it stays quiet both on a small
clean stock and on a national one, in which everything is significant.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import bdtrc, chdtrc

from markov.common.arrays import BoolArray, FloatArray, IntArray
from markov.fitting.diagnostics import Outcomes
from markov.fitting.inputs.alike import sums
from markov.fitting.inputs.attributes import AGE
from markov.fitting.inputs.options import Options
from markov.fitting.inputs.pairs import CodedRecords
from markov.fitting.inputs.preparation import Panel

_SURE = 0.001
_FEWEST = 5
# No calendar year is below this, and no gap between inspections above it.
_LONGEST_GAP = 100
# Rating errors are named once their reversals are this share of all worsening.
_REVERSALS = 0.02
_LEAST_DRIFT, _SHORTEST_PERIOD = 1.3, 0.1
_LONGEST_REPEAT = 3
_NEARLY_ALL = 0.97


class Cause(NamedTuple):
    name: str  # to follow "The likeliest cause is"
    finding: str  # whole sentences
    remedy: str


def gaps_as_times(records: CodedRecords) -> Cause | None:
    """Assets hardly ever improve down the file, and yet often worsen while the time goes back."""
    small = (records.state >= 0) & (records.asset >= 0) & (records.year < _LONGEST_GAP)
    rows = np.flatnonzero(small)[np.argsort(records.asset[small], kind="stable")]
    same = (np.diff(records.asset[rows]) == 0) & (np.diff(records.group[rows]) == 0)
    change, not_later = np.diff(records.state[rows])[same], np.diff(records.year[rows])[same] <= 0
    worse, backward = np.sum(change > 0), np.sum((change > 0) & not_later)
    if backward < max(3, worse / 6) or np.sum(change < 0) > worse / 3:
        return None
    return Cause(
        "gaps typed as times",
        "The times look like the gaps between inspections: down an asset's rows the ratings "
        f"worsen in order, but {not_later.sum():,} times are no later than the one above. "
        "If so, all the rates are wrong.",
        "Give each record its year, or the sum of its asset's gaps so far.",
    )


def exact_times(pairs: Outcomes, states: tuple[str, ...]) -> Cause | None:
    """At irregular times, hardly any record but an asset's last finds it in the same state."""
    weight = pairs.weight * pairs.continues
    entered = pairs.continues & (pairs.repeats == 0)
    irregular = len(np.unique(pairs.gap.round(2))) > min(len(pairs.gap) / 2, _LONGEST_GAP)
    if weight.sum() < 4 * _FEWEST or weight @ entered < _NEARLY_ALL * weight.sum() or not irregular:
        return None
    timed = np.unique(
        np.append(pairs.state[entered], (pairs.state + pairs.change)[pairs.change > 0])
    )
    return Cause(
        "moves that are recorded when they happen",
        "Nearly every record shows a new state, at irregular times, as in a log of events. If each "
        "is the moment of a move rather than an inspection, these rates are wrong.",
        f"Fit with {' '.join(f'--exact {states[at]}' for at in timed)}.",
    )


def rating_error(pairs: Outcomes) -> Cause | None:
    """A rating that has just risen by one grade falls back far more often than a steady one."""
    risen, steady = pairs.arrival == -1, pairs.repeats > 0
    (back, due), (fell, usual) = (_worsened(pairs, chosen) for chosen in (risen, steady))
    if back < _FEWEST or not _more_often(back, due, fell, usual, 1.6):
        return None
    if back - due * fell / usual < _REVERSALS * (pairs.weight @ (pairs.change > 0)):
        return None
    return Cause(
        "rating error",
        f"Ratings go up and down, as rating error makes them: {back:,.0f} rises of one grade "
        f"were undone at the next inspection, where {due * fell / usual:,.0f} would be expected. "
        "Each false fall counts as wear, so the lives are too short.",
        "Fit with --misclassification, which allows for ratings that are a grade off.",
    )


def snapshots(pairs: Outcomes) -> Cause | None:
    """Yearly ratings change two years after their last change, but seldom after one or three."""
    yearly = pairs.arrived & (abs(pairs.gap - 1) < 0.1)
    first, second, third = (_worsened(pairs, yearly & (pairs.repeats == k)) for k in range(3))
    if not (_more_often(*second, *first, 2) and _more_often(*second, *third, 2)):
        return None
    return Cause(
        "yearly snapshots that repeat an inspection",
        "The records look like yearly snapshots that repeat an inspection: ratings change mostly "
        "in every second year. That mimics time in a state, though it hardly bends the mean rates.",
        "Take the time from the date of the inspection, if there is a column for it (--year).",
    )


def drift(pairs: Outcomes, group: IntArray) -> tuple[Cause | None, float]:
    """The year that best parts faster wear from slower, and the chi-square of the difference.

    Like is compared with like, by class, state and time in it (Mantel and Haenszel 1959).
    """
    years = np.unique(np.round(pairs.since))[1:]
    if not 0 < len(years) <= 10 * _LONGEST_GAP:
        return None, 0.0
    stratum = (group * (pairs.state.max() + 1) + pairs.state) * (_LONGEST_REPEAT + 1)
    stratum = pd.factorize(stratum + np.minimum(pairs.repeats, _LONGEST_REPEAT))[0]
    cell = stratum * (len(years) + 1) + np.searchsorted(years, pairs.since + pairs.gap / 2)

    def split(values: FloatArray | BoolArray) -> tuple[FloatArray, FloatArray]:
        """(strata, years) summed before each year, and from it on."""
        totals = sums(cell, pairs.weight * values, (stratum.max() + 1) * (len(years) + 1))
        totals = totals.reshape(-1, len(years) + 1).cumsum(axis=1)
        return totals[:, :-1], totals[:, -1:] - totals[:, :-1]

    (early, late), (early_due, late_due) = split(pairs.change > 0), split(pairs.worsen)
    early_variance, late_variance = split(pairs.worsen * (1 - pairs.worsen))
    due = np.maximum(early_due + late_due, 1e-9)
    faster, slower = (late * early_due / due).sum(axis=0), (early * late_due / due).sum(axis=0)
    variance = (early_variance * late_due**2 + late_variance * early_due**2) / due**2
    variance = (variance * (early + late) / due).sum(axis=0)
    share = late_due.sum(axis=0) / due.sum(axis=0)
    testable = (variance > _FEWEST) & (abs(share - 0.5) < 0.5 - _SHORTEST_PERIOD)
    chi_square = (faster - slower) ** 2 / np.where(testable, variance, np.inf)
    best = chi_square.argmax()
    ratio = (faster[best] + 0.5) / (slower[best] + 0.5)
    if chdtrc(1, chi_square[best]) * len(years) > _SURE or 1 / _LEAST_DRIFT < ratio < _LEAST_DRIFT:
        return None, 0.0
    first, alike = pairs.weight * ~(pairs.continues | pairs.arrived), ""
    if first @ (pairs.state == 0) > _NEARLY_ALL * first.sum():
        twin = "ageing" if ratio > 1 else "a mix of fast and slow ones"
        alike = f" The assets all start new, so {twin} could look the same."
    return Cause(
        "drift between periods",
        f"The rates drift over time: from {years[best]:g} on, like assets worsen about {ratio:.2g} "
        f"times as often as before. The fitted rates are an average of both periods.{alike}",
        f"Fit with --periods {years[best]:g}, so that forecasts use the later rates.",
    ), float(chi_square[best])


def likeliest(
    panel: Panel, pairs: Outcomes, group: IntArray, tests: pd.DataFrame
) -> tuple[list[Cause], Cause]:
    """The causes that the records show, and the likeliest one if they fail the Markov check.

    group: each pair's class. tests: the rows of that check.
    """
    options = panel.options
    if mistimed := gaps_as_times(panel.records) or exact_times(pairs, panel.scale.names):
        return [mistimed], mistimed
    noise = None if options.misclassification else rating_error(pairs)
    shown = [cause for cause in (noise, snapshots(pairs)) if cause]
    change, chi_square = drift(pairs, group)
    score, variance = tests["score"].sum(), tests["variance"].sum()
    suspects = [*shown, change] if change and chi_square * variance > score**2 else shown
    return [*shown, change] if change else shown, [*suspects, _memory(score, options)][0]


def _memory(score: float, options: Options) -> Cause:
    if score < 0:
        name = "time in a state: the longer an asset has been in one, the more readily it leaves"
        untried = {
            "--phases 2": options.phases == 1,
            "--covariate age": AGE not in options.covariates,
        }
        remedies = " or ".join(flag for flag, is_untried in untried.items() if is_untried)
        return Cause(name, "", f"Fit with {remedies}." if remedies else "Try more, finer states.")
    remedy = "Try classes of more alike assets, or --covariate for what tells them apart."
    remedy += " Without such a column, --phases 2 helps too." if options.phases == 1 else ""
    return Cause("a mix of fast and slow assets, since newcomers leave more readily", "", remedy)


def _worsened(pairs: Outcomes, chosen: BoolArray) -> tuple[float, float]:
    """How many of these pairs ended worse, and how many were expected to."""
    weight = pairs.weight * chosen
    return float(weight @ (pairs.change > 0)), float(weight @ pairs.worsen)


def _more_often(count: float, due: float, other: float, other_due: float, factor: float) -> bool:
    """Whether one group worsens surely more often than another, and by this factor."""
    if min(due, other_due) <= 0 or count * other_due <= factor * other * due:
        return False
    return bool(bdtrc(round(count) - 1, round(count + other), due / (due + other_due)) < _SURE)
