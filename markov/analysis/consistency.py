"""What each transition asked for, beside what the chain makes of it."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from markov.assembly.precedence import region_of
from markov.common.arrays import FloatArray
from markov.common.uncertain import Uncertain
from markov.kernels.clock import proportion_of
from markov.kernels.passage_times import passage_ends, times_until
from markov.transition import Transition, given_text
from markov.uncertain_chain import UncertainChain

COLUMNS = [
    "from", "to", "given", "item", "kind", "overruled_by",
    "asked", "achieved", "asked_time", "achieved_time", "ratio", "p_value",
]  # fmt: skip


def agreement(chain: UncertainChain, percentiles: ArrayLike) -> pd.DataFrame:
    """A row for each transition, with its value beside the one in the chain, both at the medians.

    overruled_by: `levels`, or the other's kind, where another value counts instead, else blank.
    asked, achieved: in the transition's own terms.
    asked_time, achieved_time, ratio: as mean years, so that a proportion can be held against a
        time; and the second over the first.
    p_value: for an overruled value, twice the chance that it falls on its less likely side of the
        one that counts, over the draws `percentiles`. Near 0 the two contradict each other.
    """
    at_median = chain.rates(np.full((1, len(chain.transitions)), 0.5))
    drawn = at_median if chain.used.all() else chain.rates(percentiles)
    rows = []
    for row, transition in enumerate(chain.transitions):
        asked = transition.median
        asked_time = _years(transition, np.array([asked]), chain)[0]
        compared = _compared_chains(chain, row)
        achieved = np.concatenate([_achieved(chain, row, at_median, each) for each in compared])
        times = _years(transition, achieved, chain)
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = np.where(times == asked_time, 1, times / asked_time)
            worst = np.argmax(np.abs(np.log(ratios)))
        p_value = np.nan
        if not chain.used[row]:
            p_value = _p_value(transition, _achieved(chain, row, drawn, compared[0]))
        names = (transition.source, transition.target, given_text(transition.given))
        kind = (transition.label or "", transition.kind, _overruled_by(chain, row))
        figures = asked, achieved[worst], asked_time, times[worst], ratios[worst], p_value
        rows.append((*names, *kind, *figures))
    return pd.DataFrame(rows, columns=COLUMNS)


def _overruled_by(chain: UncertainChain, row: int) -> str:
    if chain.used[row]:
        return ""
    overruled = chain.transitions[row]
    kinds = (
        other.kind
        for other, used in zip(chain.transitions, chain.used, strict=True)
        if used
        and (other.source, other.target, other.given)
        == (overruled.source, overruled.target, overruled.given)
    )
    return next(kinds, "levels")


def _compared_chains(chain: UncertainChain, row: int) -> list[FloatArray]:
    """The chains that a transition is compared with, each as weights on the conditions.

    A value in use is compared with each chain that it is used in. An overruled or overall value is
    compared with the average of the chains under its conditions.
    """
    region = region_of(chain.transitions[row].given, chain.conditions)
    if chain.used[row] and all(balance.row != row for balance in chain.layout.balances):
        firsts = [case.conditions[0] for case in chain.layout.cases if row in case.rows]
        return [1.0 * (np.arange(len(region)) == at) for at in firsts]
    weights = region * chain.required_shares() if region.sum() > 1 else region
    return [np.asarray(weights if weights.any() else region, dtype=float)]


def _achieved(
    chain: UncertainChain, row: int, rates: FloatArray, weights: FloatArray
) -> FloatArray:
    """The value that the transition has in these chains: (draws,)."""
    transition, (source, target) = chain.transitions[row], chain.layout.pairs[row]
    average = chain.assembly.average(rates, weights)
    if transition.is_time:
        ends = passage_ends(average.max(axis=0) > 0)[source, target]
        return times_until(average, ends)[:, source]
    if transition.kind == "rate":
        return average[:, source, target] * transition.out_of * (transition.over or 1)
    over = transition.over or chain.step
    moving = proportion_of(average[:, source, target], over, chain.step, chain.clock)
    return transition.out_of * moving


def _years(transition: Transition, values: FloatArray, chain: UncertainChain) -> FloatArray:
    if transition.is_time:
        return values
    with np.errstate(divide="ignore"):
        return 1 / np.abs(transition.rate(values, chain.step, chain.clock))


def _p_value(transition: Transition, achieved: FloatArray) -> float:
    if isinstance(transition.value, Uncertain):
        below = float(np.mean(transition.value.cdf(achieved)))
        return 2 * min(below, 1 - below)
    equal = np.isclose(achieved, transition.value, rtol=1e-9, atol=0)
    sides = (achieved < transition.value) | equal, (achieved > transition.value) | equal
    return min(2 * min(float(side.mean()) for side in sides), 1.0)
