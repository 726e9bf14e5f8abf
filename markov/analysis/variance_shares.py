"""Which uncertain values the lifetime's variance comes from.

The mean lifetime of a draw differs from that at the medians. The difference is split among the
values by switching them from median to drawn one at a time, in a random order and in its reverse
(their Shapley values). A value's share is the covariance of its part with the lifetime, over the
lifetime's variance. So the shares sum to one whether or not the values move together.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from markov.common.arrays import FloatArray
from markov.kernels.passage_times import moments
from markov.transition import given_text
from markov.uncertain_chain import UncertainChain

CAP = 20
"""A draw's mean lifetime counts as at most this many times the one at the medians.

A proportion near zero gives a lifetime without bound, and so would give all the variance.
"""

# Each draw of a chain with coupled passage times costs a search, so fewer of them are used.
_MOST_COUPLED_DRAWS = 512
# Draws times items times the matrices' entries are kept below this, as far as can be.
_MOST_WORK = 40_000_000
_FEWEST_DRAWS = 128


@dataclass(frozen=True, eq=False)
class Influence:
    """How uncertain the mean lifetime of a new asset is, and why.

    shares: item, from, to, given, share (of the mean lifetime's variance), the largest first. An
        item that serves several transitions has one row.
    mean, sd: of the mean lifetime over the draws, in years.
    reducible: the part of one asset's lifetime variance that is due to the uncertain values. The
        rest is chance, which would remain if they were known.
    capped: the share of the draws whose lifetime was cut to `CAP` times that at the medians.
    """

    shares: pd.DataFrame
    mean: float
    sd: float
    reducible: float
    capped: float
    draws: int


def influence(
    chain: UncertainChain, percentiles: ArrayLike, generator: np.random.Generator
) -> Influence | None:
    """Split the lifetime's variance over these equally weighted draws (draws, transitions).

    Covariate levels occur in the chain's `shares`. None if the lifetime does not vary, or is
    infinite at the medians.
    """
    values, groups = chain.values(percentiles), _items(chain)
    if not groups:
        return None
    is_coupled = any(case.passages.coupled.any() for case in chain.layout.cases)
    entries = len(chain.conditions) * len(chain.states) ** 2
    most = max(_MOST_WORK // (max(len(groups), 10) * entries), _FEWEST_DRAWS)
    most = min(most, _MOST_COUPLED_DRAWS) if is_coupled else most
    if len(values) > most:
        values = values[generator.choice(len(values), most, replace=False)]
    medians = np.median(values, axis=0, keepdims=True)
    typical = _lifetimes(chain, medians)[0][0]
    means, variances = _lifetimes(chain, values)
    lifetimes = np.minimum(means, CAP * typical)
    if not np.isfinite(typical) or lifetimes.std() <= 1e-9 * typical:
        return None

    order = generator.permuted(np.tile(np.arange(len(groups)), (len(values), 1)), axis=1)
    group_of = np.zeros(len(chain.transitions), dtype=np.intp)
    for at, rows in enumerate(groups):
        group_of[rows] = at
    parts = np.zeros(order.shape)
    for turn in (order, len(groups) - 1 - order):
        path = [np.full(len(values), typical)]
        for switched in range(1, len(groups)):
            mixed = np.where(turn[:, group_of] < switched, values, medians)
            path.append(np.minimum(_lifetimes(chain, mixed)[0], CAP * typical))
        steps = np.diff([*path, lifetimes], axis=0).T
        parts += np.take_along_axis(steps, turn, axis=1) / 2

    spread = float(lifetimes.var())
    firsts = [chain.transitions[rows[0]] for rows in groups]
    shares = pd.DataFrame(
        [(t.label or "", t.source, t.target, given_text(t.given)) for t in firsts],
        columns=["item", "from", "to", "given"],
    ).assign(share=(lifetimes - lifetimes.mean()) @ parts / len(values) / spread)
    within = means == lifetimes
    return Influence(
        shares=shares.sort_values("share", ascending=False, kind="stable", ignore_index=True),
        mean=float(lifetimes.mean()),
        sd=spread**0.5,
        reducible=spread / (spread + float(variances[within].mean())),
        capped=float(np.mean(~within)),
        draws=len(values),
    )


def _items(chain: UncertainChain) -> list[list[int]]:
    """The uncertain transitions that count, those of one item together."""
    groups: dict[str | int, list[int]] = {}
    for row, transition in enumerate(chain.transitions):
        if transition.is_uncertain and chain.used[row]:
            groups.setdefault(transition.label or row, []).append(row)
    return list(groups.values())


def _lifetimes(chain: UncertainChain, values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The mean and variance of the years from the best state to the worst: each (draws,)."""
    rates = chain.assembly.average(chain.assembly.rates(values)[0], chain.required_shares())
    worst = np.arange(chain.space.size) >= chain.space.sound
    means, variances = moments(chain.space.in_sequence(rates), worst, chain.step, chain.clock)
    return means[:, 0], variances[:, 0]
