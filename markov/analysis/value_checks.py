"""Whether the values stated for each class contradict each other, and which draws were changed."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
import pandas as pd

from markov.analysis.consistency import agreement
from markov.analysis.move_tables import move_names, stacked
from markov.assembly import rates as assembly
from markov.common.arrays import FloatArray
from markov.common.errors import ModelWarning
from markov.common.messages import and_more
from markov.passage_fit import NOTABLE_MISFIT
from markov.uncertain_chain import UncertainChain

# Two values for one move disagree if their times are this factor apart; or the lesser factor, if
# their uncertainty leaves a p-value below the last.
FAR_APART, APART, UNLIKELY = 2.0, 1.1, 0.1
# A smaller share of changed draws is listed without a warning.
NOTABLE_SHARE = 0.01

_REMEDIES = {
    assembly.RAISED: "Shorten the step, or set the clock to continuous.",
    assembly.POSITIVE: "Put the item on a log scale.",
    assembly.BOUNDED: "Give the item a lower and an upper bound.",
    assembly.LIMITED: "Shorten the step, or give the rate a distribution above 0.",
    assembly.SOLVED: "The overall value does not fit those of the levels: elicit the missing one.",
    assembly.SCALED: "Check the proportions out of that state, or shorten the step.",
}


@dataclass(frozen=True, eq=False)
class ValueChecks:
    """The checks on the values as they were stated, before any inspection.

    passage_times: each value in use, beside what its chain achieves; see `agreement`.
    consistency: each value that another overrules, and whether it `disagrees` with that one.
    adjustments: what had to be changed to make valid chains, and in what share of the draws.
    """

    passage_times: pd.DataFrame
    consistency: pd.DataFrame
    adjustments: pd.DataFrame

    @classmethod
    def of(cls, chains: Mapping[str, UncertainChain], draws: Mapping[str, FloatArray]) -> Self:
        """Checks each class over its `draws`: percentiles, with those of its transitions first."""
        drawn = {name: draws[name][:, : len(chain.transitions)] for name, chain in chains.items()}
        compared = stacked({name: agreement(chain, drawn[name]) for name, chain in chains.items()})
        factor, counts = _factor(compared), compared["overruled_by"] == ""
        disagrees = (factor >= FAR_APART) | ((factor >= APART) & (compared["p_value"] < UNLIKELY))
        return cls(
            compared[counts].drop(columns=["overruled_by", "p_value"]),
            compared.assign(disagrees=disagrees)[~counts],
            stacked({name: chain.adjustments(drawn[name]) for name, chain in chains.items()}),
        )

    @property
    def misfits(self) -> pd.DataFrame:
        """The values in use that the nearest valid chain misses, the worst first."""
        return worst_first(self.passage_times[_factor(self.passage_times) > 1 + NOTABLE_MISFIT])

    @property
    def clashes(self) -> pd.DataFrame:
        """The overruled values that disagree with the one in use, the worst first."""
        return worst_first(self.consistency[self.consistency["disagrees"]])

    @property
    def misfit_error(self) -> float | None:
        """The largest error in the logarithm of a median, if any draw needs the nearest chain."""
        if not (self.adjustments["adjustment"] == assembly.NEAREST).any():
            return None
        return float(np.log(_factor(self.passage_times).max()))

    @property
    def misfit_verdict(self) -> str:
        """A sentence on the misfits; blank if a chain has all the values in use."""
        if (misfits := self.misfits).empty:
            return ""
        worst = misfits.iloc[0]
        return (
            "The transition values contradict each other, so the nearest valid chain is used. It "
            f"misses {len(misfits)} of {len(self.passage_times)} medians, and most of all that for "
            f"{worst['name']}: {worst['asked_time']:.3g} years asked, "
            f"{worst['achieved_time']:.3g} achieved."
        )

    @property
    def consistency_verdict(self) -> str:
        """A sentence on the overruled values; blank if no move has more values than it needs."""
        if self.consistency.empty:
            return ""
        clashes = self.clashes
        worst = (clashes if len(clashes) else worst_first(self.consistency)).iloc[0]
        verdict = "The values that were given for the same move agree."
        if len(clashes):
            verdict = (
                f"Values that were given for the same move disagree in {len(clashes)} of "
                f"{len(self.consistency)} cases."
            )
        return (
            f"{verdict} The widest gap is for {worst['name']}: the "
            f"{worst['kind'].replace('_', ' ')} that is set aside comes to "
            f"{worst['asked_time']:.3g} years, against the {worst['achieved_time']:.3g} in use."
        )

    def warn(self, table_name: str) -> None:
        """Warns of each failed check, and names its table by a pattern such as `{}.csv`."""
        for verdict, failed, table in (
            (self.misfit_verdict, self.misfits, "passage_times"),
            (self.consistency_verdict, self.clashes, "consistency"),
        ):
            if len(failed):
                advice = f"See {table_name.format(table)}, and ask again."
                warnings.warn(f"{verdict} {advice}", ModelWarning, stacklevel=4)
        warn_of_adjustments(self.adjustments, f" in {table_name.format('adjustments')}")


def is_beyond_doubt(chain: UncertainChain) -> bool:
    """Whether no check can fail: all values are fixed and in use, with one move out of a state."""
    moves = {(each.source, each.target) for each in chain.transitions}
    onward = set(pairwise(chain.states))
    is_fixed = not any(each.is_uncertain for each in chain.transitions)
    return is_fixed and moves <= onward and bool(chain.used.all()) and not chain.layout.balances


def warn_of_adjustments(adjustments: pd.DataFrame, where: str = "") -> None:
    """Warns of each kind of change that a notable share of some value's draws needed."""
    ordered = adjustments.sort_values("share", ascending=False, kind="stable")
    for what, remedy in _REMEDIES.items():
        least = 0 if what == assembly.SOLVED else NOTABLE_SHARE
        alike = ordered[(ordered["adjustment"] == what) & (ordered["share"] >= least)]
        if len(alike):
            others = and_more(len(alike) - 1, ", and for {} more" + where)
            warnings.warn(
                f"{what.capitalize()} in {100 * alike['share'].iloc[0]:.3g}% of the draws for "
                f"{move_names(alike)[0]}{others}. {remedy}",
                ModelWarning,
                stacklevel=5,
            )


def worst_first(rows: pd.DataFrame) -> pd.DataFrame:
    """Compared values by how far their two times are apart, each with its move's `name`."""
    ordered = rows.loc[_factor(rows).sort_values(ascending=False, kind="stable").index]
    return ordered.assign(name=move_names(ordered))


def _factor(rows: pd.DataFrame) -> pd.Series:
    """How many times longer the one time is than the other."""
    return np.maximum(rows["ratio"], 1 / rows["ratio"])
