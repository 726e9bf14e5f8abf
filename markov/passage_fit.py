"""A chain from a table of mean passage times, and how well it fits them."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from markov.assembly.structure import check_names, passage_fault
from markov.chain import Chain
from markov.common.arrays import BoolArray
from markov.common.display import notebook_html
from markov.common.errors import ModelError, ModelWarning
from markov.input_checks import square
from markov.kernels.clock import check_clock, shortest_time
from markov.kernels.passage_inverse import Passages, nearest_rates
from markov.transition import Transition

NOTABLE_MISFIT = 0.01
"""A relative error in a time beyond which the times are said to contradict each other."""


@dataclass(frozen=True, eq=False)
class PassageFit:
    """The chain that comes nearest to some mean passage times.

    times: from, to, asked, achieved.
    """

    chain: Chain
    times: pd.DataFrame

    @property
    def misfit(self) -> float:
        """The root mean square of log(achieved / asked): 0 if the times fit a chain."""
        return float(np.sqrt(np.mean(np.log(self.times["achieved"] / self.times["asked"]) ** 2)))

    def _repr_html_(self) -> str:
        summary = f"The nearest chain misses the logarithms of the times by {self.misfit:.2g}."
        return notebook_html(summary, times=self.times)


def fit_passage_times(
    times: ArrayLike,
    states: Sequence[str] | None = None,
    *,
    moves: Iterable[tuple[str, str]] | None = None,
    step: float = 1.0,
    clock: str = "discrete",
) -> PassageFit:
    """The chain with these mean passage times, or else the nearest (Kosgodagan 2017, eq. 5.8).

    times: (states, states) the mean years from each state to each, as `Chain.mean_passage_times`
        gives them. NaN or infinity stands for no answer. The diagonal is not needed.
    moves: the (from, to) that can happen directly. By default, each pair with a time.

    Nearest means the least squared error in the logarithms of the times.

    >>> nan = float("nan")
    >>> fit = fit_passage_times([[nan, 10, 13], [nan, nan, 5], [nan, nan, nan]])
    >>> fit.chain.matrix[0].round(2).tolist()
    [0.9, 0.06, 0.04]
    """
    check_clock(step, clock)
    means, names = square(times, "passage times", states)
    asked = ~np.isnan(means) & (means != np.inf) & ~np.eye(len(means), dtype=bool)
    pairs = [(names[source], names[target]) for source, target in np.argwhere(asked)]
    for pair, time in zip(pairs, means[asked].tolist(), strict=True):
        Transition(*pair, time).check(step, clock)
    if not pairs:
        raise ModelError("There are no passage times.", "Give them off the diagonal.")
    allowed = asked if moves is None else _allowed(moves, names)
    if stuck := np.flatnonzero(~allowed[:-1].any(axis=1)).tolist():
        raise ModelError(
            f"Nothing says how '{names[stuck[0]]}' is left, which leaves the matrix undetermined.",
            "Give a mean time from every state but the worst, or list the `moves`.",
        )
    passages = Passages(asked, allowed, allowed)
    if fault := passage_fault(passages, names):
        raise ModelError(*fault[:2])

    known = np.zeros((1, *means.shape))
    rates = nearest_rates(passages, means[asked][None], known, shortest_time(step, clock)).rates
    table = pd.DataFrame(pairs, columns=["from", "to"])
    table["asked"], table["achieved"] = means[asked], passages.times_and_slopes(rates)[0][0]
    errors = np.abs(np.log(table["achieved"] / table["asked"]))
    if errors.max() > NOTABLE_MISFIT:
        source, target, wanted, achieved = table.loc[errors.idxmax()]
        warnings.warn(
            f"No chain has these mean times, so the nearest one is used. It takes {achieved:.4g} "
            f"years from '{source}' to '{target}', not {wanted:.4g}. See the result's `times`.",
            ModelWarning,
            stacklevel=2,
        )
    return PassageFit(Chain(rates[0], names, step, clock), table)


def _allowed(moves: Iterable[tuple[str, str]], states: Sequence[str]) -> BoolArray:
    allowed = np.zeros((len(states), len(states)), dtype=bool)
    for source, target in moves:
        move = Transition(source, target, 1.0)
        check_names(move, states, {})
        allowed[states.index(move.source), states.index(move.target)] = True
    return allowed
