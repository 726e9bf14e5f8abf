"""A stock under yearly budgets, and two ways to regroup it: by what it can afford, and in lots."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from dbn.planning.kernels.policies import Choices
from markov.common.arrays import FloatArray, IntArray

TOLERANCE = 1e-11
"""Work fits a budget that it passes by no more than this share: one rule for bound and plan."""

LOTS_A_BUDGET = 10
"""A year's budget pays for the dearest action on at least this many lots."""


@dataclass(frozen=True, eq=False)
class Assets:
    """An entry an asset, in the order listed. In a lot, `members` assets are treated as one.

    beliefs: (D, B, H) about the first year, of which `belief_of` picks an asset's.
    """

    sizes: FloatArray
    kind_of: IntArray
    belief_of: IntArray
    beliefs: FloatArray
    members: IntArray

    def __len__(self) -> int:
        return len(self.sizes)

    def by(self, group_of: IntArray, groups: int) -> FloatArray:
        """(D, groups, H) the size that is expected in each state."""
        shape = groups, self.beliefs.shape[1]
        sizes = csr_array((self.sizes, (group_of, self.belief_of)), shape=shape)
        return np.array([sizes @ beliefs for beliefs in self.beliefs])


@dataclass(frozen=True, eq=False)
class Problem:
    """The planning problem, as arrays.

    moves: (D, K, H, H) for each year, after its work. budgets: (T,), finite.

    final: (D, K, H) what a unit of size costs after the last year.
    policy: (K, H) the action of the kind's class, where money is no object.
    """

    choices: Choices
    moves: Sequence[FloatArray]
    final: FloatArray
    policy: IntArray
    budgets: FloatArray
    assets: Assets

    @property
    def draws(self) -> int:
        return len(self.final)

    @cached_property
    def start(self) -> FloatArray:
        """(D, K, H) the size in each state in the first year."""
        sizes = self.assets.by(self.assets.kind_of, self.final.shape[1])
        return np.broadcast_to(sizes, self.final.shape)

    @property
    def discounts(self) -> FloatArray:
        """(T,) what money in each year is worth today."""
        return np.power(self.choices.discount, np.arange(len(self.budgets)))

    @property
    def limits(self) -> FloatArray:
        """(T,) the most that fits each year's budget."""
        return self.budgets * (1 + TOLERANCE)

    @cached_property
    def affordable(self) -> FloatArray:
        """(T, D, K, A, H) the costs, infinite if a year's budget pays for no asset of the kind."""
        smallest = np.full(self.final.shape[1], self.assets.sizes.max())
        np.minimum.at(smallest, self.assets.kind_of, self.assets.sizes)
        prices = self.choices.costs * smallest[:, None, None]
        return np.where(prices <= self.limits.reshape(-1, 1, 1, 1, 1), self.choices.costs, np.inf)

    @property
    def dearest(self) -> float:
        """The greatest cost of an action for a unit of size."""
        costs = self.choices.costs
        return float(costs[np.isfinite(costs)].max())

    def with_budgets(self, budgets: FloatArray | float) -> Self:
        """A budget that could never be spent, such as an infinite one, is brought within reach."""
        most = self.dearest * self.assets.sizes.sum()
        return replace(self, budgets=np.minimum(budgets, np.full(len(self.moves), 2 * most)))

    def averaged(self) -> Self:
        """With one draw: the mean."""
        beliefs = self.assets.beliefs.mean(axis=0, keepdims=True)
        means = {id(moves): moves.mean(axis=0, keepdims=True) for moves in self._distinct_moves}
        return replace(
            self,
            choices=self.choices.averaged(),
            moves=[means[id(moves)] for moves in self.moves],
            final=self.final.mean(axis=0, keepdims=True),
            assets=replace(self.assets, beliefs=beliefs),
        )

    def cut(self) -> Self:
        """With assets that are too large for some action in some year as kinds of their own.

        Budgets that hold only on average would pay for such work in parts, and loosen the bound.
        """
        assets, costs = self.assets, self.choices.costs.mean(axis=0)
        positive = np.sort(self.limits[self.limits > 0])
        levels = np.unique(positive[[0, len(positive) // 2, -1]] if len(positive) else [])
        beyond = np.zeros(len(assets), dtype=np.intp)
        large = np.flatnonzero(assets.sizes * self.dearest > levels.min(initial=np.inf))
        prices = assets.sizes[large, None, None] * costs[assets.kind_of[large]]
        for level in levels:
            beyond[large] += (np.isfinite(prices) & (prices > level)).sum(axis=(1, 2))
        width = beyond.max() + 1
        pools, kind_of = np.unique(assets.kind_of * width + beyond, return_inverse=True)
        kinds = pools // width
        taken = {id(moves): moves[:, kinds] for moves in self._distinct_moves}
        return replace(
            self,
            choices=self.choices.take(kinds),
            moves=[taken[id(moves)] for moves in self.moves],
            final=self.final[:, kinds],
            policy=self.policy[kinds],
            assets=replace(assets, kind_of=kind_of),
        )

    def in_lots(self, most: int) -> Self:
        """With small assets that are alike joined, so that about `most` are left to simulate.

        The expected size of each kind in each state stays. Lots are lumpier than their members,
        so they fill a budget a little worse, and vary more.
        """
        assets = self.assets
        if len(assets) <= most:
            return self
        size = assets.sizes.sum() / most
        if self.dearest and self.budgets.any():
            usual = float(np.median(self.budgets[self.budgets > 0]))
            size = min(size, usual / self.dearest / LOTS_A_BUDGET)
        likeliest = assets.beliefs.mean(axis=0).argmax(axis=1)[assets.belief_of]
        alike = assets.kind_of * assets.beliefs.shape[-1] + likeliest
        order = np.lexsort((assets.sizes, alike))
        opens = np.diff(assets.sizes[order].cumsum() // size, prepend=-1) > 0
        firsts = np.flatnonzero(opens | (np.diff(alike[order], prepend=-1) > 0))
        # A lot takes the place of its middle member in the list.
        counts = np.diff(firsts, append=len(order))
        middles, places = np.unique(order[firsts + counts // 2], return_inverse=True)
        lot_of = np.empty(len(order), dtype=np.intp)
        lot_of[order] = places.repeat(counts)
        sizes = np.bincount(lot_of, assets.sizes).astype(float)
        beliefs = assets.by(lot_of, len(sizes)) / sizes[:, None]
        members = np.bincount(lot_of, assets.members).astype(np.intp)
        lots = Assets(sizes, assets.kind_of[middles], np.arange(len(sizes)), beliefs, members)
        return replace(self, assets=lots)

    @property
    def _distinct_moves(self) -> list[FloatArray]:
        """Years that are alike share an array."""
        return [*{id(moves): moves for moves in self.moves}.values()]
