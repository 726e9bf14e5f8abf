"""How likely a system is to fail, given which of its components have."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammaln

from dbn.physical.kernels.nataf import chance_below
from markov.common.arrays import FloatArray, IntArray
from markov.common.errors import ModelError
from markov.common.labels import in_order
from markov.common.messages import suggestion
from markov.common.uncertain import Value, as_uncertain, at_scores

MOST_MEMBERS = 18
CAPACITY_CELLS = 400


@dataclass(frozen=True, eq=False)
class ByCount:
    """A system of interchangeable components.

    failure: the probability that it fails with 0, 1, ... all of its components failed.

    >>> ByCount.k_out_of_n(2, 3).failure.tolist()
    [0.0, 0.0, 1.0, 1.0]
    """

    failure: Sequence[float] | FloatArray

    def __post_init__(self) -> None:
        if isinstance(self.failure, Mapping | pd.Series):
            counts = [str(count) for count in range(len(self.failure))]
            by_count = in_order(pd.Series(self.failure), counts, "failure probabilities")
            vars(self).update(failure=by_count.to_numpy())
        _check_probabilities(self.failure)

    @classmethod
    def k_out_of_n(cls, k: int, n: int) -> "ByCount":
        """Fails once `k` of its `n` components have: 1 is a series system, `n` a parallel one."""
        if not 1 <= k <= n:
            raise ModelError(f"{k:g} of {n} components cannot fail.", f"Give from 1 to {n}.")
        return cls((np.arange(n + 1) >= k).astype(float))

    @classmethod
    def daniels(cls, n: int, capacity: Value, load: Value) -> "ByCount":
        """Fails if the independent capacities of the components left sum to the load or less.

        >>> ByCount.daniels(3, capacity=0.6, load=1.0).failure.tolist()
        [0.0, 0.0, 1.0, 1.0]
        """
        capacity, load = as_uncertain(capacity), as_uncertain(load)
        weakest, strongest = at_scores(capacity, [-6.0, 6.0])
        edges = np.linspace(weakest, strongest, CAPACITY_CELLS + 1)
        width = edges[1] - edges[0]
        each = np.diff(chance_below(capacity, edges[1:-1]), prepend=0, append=1)
        least, total, failure = 0.0, np.ones(1), []
        for _ in range(n + 1):
            failure.append(total @ (1 - chance_below(load, least + width * np.arange(len(total)))))
            total = np.convolve(total, each)
            first, last = np.flatnonzero(total > 1e-25)[[0, -1]]
            least, total = least + edges[0] + width * (first + 0.5), total[first : last + 1]
        return cls(np.clip(failure[::-1], 0, 1))

    @property
    def size(self) -> int:
        """How many numbers `probability` holds for each case."""
        return len(self.failure)

    def check(self, components: Sequence[str]) -> None:
        """Refuse components that this structure does not fit."""
        if len(self.failure) != len(components) + 1:
            raise ModelError(
                f"The structure is for {len(self.failure) - 1} components, not {len(components)}.",
                "Give a probability for each number of failed components, from none to all.",
            )

    def probability(self, failed: FloatArray, kinds: Mapping[str, int]) -> FloatArray:
        """(cases,) from independent failure probabilities (kinds, cases); `kinds` by component."""
        failure = np.asarray(self.failure, dtype=float)
        sizes = np.bincount(list(kinds.values()))
        order = np.argsort(-sizes)
        counts = binomial(sizes[order[0]], failed[order[0]])
        counts = np.vstack([counts, np.zeros((len(failure) - len(counts), counts.shape[1]))])
        for seen, kind in enumerate(np.repeat(order[1:], sizes[order[1:]]), sizes[order[0]] + 1):
            moved = counts[:seen] * failed[kind]
            counts[:seen] -= moved
            counts[1 : seen + 1] += moved
        return failure @ counts


@dataclass(frozen=True, eq=False)
class ByMembers:
    """A structure of members, each of which fails with the first of its hot spots.

    members: the components that are each member's hot spots.
    failure: the probability that the structure fails, by the members that have failed. One that is
        not listed counts as the worst listed part of it, and the intact structure, `()`, as safe.

    >>> frame = ByMembers({"brace": ["a", "b"], "leg": ["c"]}, {("brace",): 0.1, ("leg",): 1.0})
    >>> frame.probability(np.array([[1.0], [0.0]]), {"a": 0, "b": 1, "c": 1}).tolist()
    [0.1]
    """

    members: Mapping[str, Collection[str]]
    failure: Mapping[tuple[str, ...], float]

    def __post_init__(self) -> None:
        vars(self).update(
            members={member: _several(spots) for member, spots in self.members.items()},
            failure={_several(failed): chance for failed, chance in self.failure.items()},
        )
        _check_probabilities(list(self.failure.values()))
        if not 1 <= len(self.members) <= MOST_MEMBERS:
            raise ModelError(
                f"A table of configurations takes 1 to {MOST_MEMBERS} members, "
                f"not {len(self.members)}.",
                "Merge members that matter little, or describe the system by the number failed.",
            )
        seen = set()
        for position, failed in enumerate(self.failure):
            if unknown := [name for name in failed if name not in self.members]:
                remedy = suggestion(str(unknown[0]), list(map(str, self.members)))
                raise ModelError(f"{unknown[0]!r} is not a member.", remedy, [position])
            if frozenset(failed) in seen:
                raise ModelError("This configuration is listed twice.", "Keep one.", [position])
            seen.add(frozenset(failed))

    @cached_property
    def _table(self) -> FloatArray:
        """(2,) * members: the failure probability of every configuration."""
        listed = np.full((2,) * len(self.members), np.nan)
        for failed, probability in self.failure.items():
            listed[tuple(int(member in failed) for member in self.members)] = probability
        worst = np.nan_to_num(listed)
        for axis in range(worst.ndim):
            worst = np.maximum.accumulate(worst, axis=axis)
        return np.where(np.isnan(listed), worst, listed)

    @property
    def size(self) -> int:
        """How many numbers `probability` holds for each case."""
        return 2 ** (len(self.members) // 2 + 2)

    def check(self, components: Sequence[str]) -> None:
        """Refuse components that this structure does not fit."""
        spots = [spot for member in self.members.values() for spot in member]
        for spot in spots:
            if spot not in components or spots.count(spot) > 1:
                raise ModelError(
                    f"The hot spot {spot!r} is not a component, or belongs to two members.",
                    "Put each component in at most one member.",
                )

    def probability(self, failed: FloatArray, kinds: Mapping[str, int]) -> FloatArray:
        """(cases,) from independent failure probabilities (kinds, cases); `kinds` by component."""
        lost = np.zeros((len(self.members), failed.shape[1]))
        for member, spots in zip(lost, self.members.values(), strict=True):
            for spot in spots:
                member += (1 - member) * failed[kinds[spot]]
        first, second = (configurations(half) for half in np.array_split(lost, 2))
        return (first * (self._table.reshape(len(first), -1) @ second)).sum(axis=0)


def binomial(trials: int, chance: FloatArray) -> FloatArray:
    """(trials + 1, cases): the probability of each number of failures, for chance (cases,)."""
    counts: IntArray = np.arange(trials + 1)[:, None]
    ways = gammaln(trials + 1) - gammaln(counts + 1) - gammaln(trials - counts + 1)
    chance = np.clip(chance, 1e-300, 1 - 1e-16)
    return np.exp(ways + counts * np.log(chance) + (trials - counts) * np.log1p(-chance))


def configurations(lost: FloatArray) -> FloatArray:
    """(2 ** members, cases): the probability of each set of lost members (members, cases)."""
    chances = np.ones((1, lost.shape[1]))
    for member in lost[::-1]:
        chances = np.vstack([chances * (1 - member), chances * member])
    return chances


def _several(names: Any) -> Any:
    """One name stands for itself, and not for its letters."""
    return (names,) if np.isscalar(names) and names != "" else names


def _check_probabilities(probabilities: Sequence[float] | FloatArray) -> None:
    if wrong := [i for i, probability in enumerate(probabilities) if not 0 <= probability <= 1]:
        raise ModelError("A failure probability is not from 0 to 1.", "Correct it.", wrong)
