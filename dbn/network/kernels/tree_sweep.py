"""The pass over space: belief propagation along the forest, for many periods at once.

Within one step the covariates form a forest, so one sweep up and one down are exact.
Shapes: n assets, Y periods (sets of steps with equal tables), U links and G drivers.
"""

import itertools
from dataclasses import dataclass
from typing import Self

import numpy as np

from markov.common.arrays import BoolArray, FloatArray, IntArray

BLOCK = 20_000_000
"""How many numbers the kernels of one block of periods may take."""


@dataclass(frozen=True, eq=False)
class TreeOrder:
    """Whole trees, ordered by depth so that each generation is one slice, with siblings together.

    members: positions among all assets. parent: positions among the members, -1 at a root.
    """

    members: IntArray
    parent: IntArray
    generations: list[slice]

    @classmethod
    def of(cls, members: IntArray, upstream: IntArray) -> Self:
        """`members` is sorted. A member whose upstream is not one becomes a root."""
        above = np.minimum(np.searchsorted(members, upstream[members]), len(members) - 1)
        above = np.where(members[above] == upstream[members], above, -1)
        _, depth = roots_and_depths(above)
        order = np.lexsort((above, depth))
        position = np.append(np.argsort(order), -1)
        bounds = np.cumsum([0, *np.bincount(depth)]).tolist()
        generations = list(itertools.starmap(slice, itertools.pairwise(bounds)))
        return cls(members[order], position[above[order]], generations)

    def __len__(self) -> int:
        return len(self.members)


@dataclass(frozen=True, eq=False)
class Beliefs:
    """What the rest of the network says about each asset's covariates.

    above: (n, Y, U) the upstream link, given all but this asset and those below it.
    below: (n, Y, U) the likelihood of its link, from those below it.
    drivers: (n, Y, G) given everything but the asset's own inspections.
    possible: (n, Y) false where the evidence has no chance.
    """

    above: FloatArray
    below: FloatArray
    drivers: FloatArray
    possible: BoolArray


def sweep_trees(
    layout: TreeOrder,
    kernels: FloatArray,
    kernel_of: IntArray,
    likelihood: FloatArray | None = None,
    *,
    observed: bool = True,
) -> Beliefs:
    """Sweeps up and down the trees, for the beliefs about each asset's covariates.

    kernels: (K, U, U, G). kernel_of: (n, Y). likelihood: (n, Y, G) of each asset's inspections.
    Where nothing is `observed`, nothing flows upstream and that sweep is skipped.
    """
    (count, periods), (links, drivers) = kernel_of.shape, kernels.shape[2:]
    above, cavity = np.empty((links, count, periods)), np.empty((drivers, count, periods))
    below = np.ones(above.shape) if observed else np.broadcast_to(1.0, above.shape)
    if likelihood is not None:
        likelihood = np.ascontiguousarray(likelihood.transpose(2, 0, 1))
    by_entry = np.ascontiguousarray(kernels.transpose(1, 2, 3, 0))
    width = max(1, BLOCK // (count * kernels[0].size))
    for block in (np.s_[..., first : first + width] for first in range(0, periods, width)):
        chosen = kernel_of[block]
        if chosen.shape[1] > 8 and (chosen == chosen[:, :1]).all():
            chosen = chosen[:, :1]
        kernel = by_entry.take(chosen, axis=-1)
        if likelihood is None:
            edge = kernel.sum(axis=2)
        else:
            edge = np.einsum("pugny,gny->puny", kernel, likelihood[block])
        sent = _sweep_up(layout, edge, below[block]) if observed else None
        _sweep_down(layout, edge, below[block], sent, above[block])
        through = np.einsum("pugny,pny->ugny", kernel, above[block])
        np.einsum("ugny,uny->gny", through, below[block], out=cavity[block])
    possible = (cavity if likelihood is None else cavity * likelihood).sum(axis=0) > 0
    by_asset = np.ascontiguousarray(normalised(cavity, axis=0).transpose(1, 2, 0))
    return Beliefs(above.transpose(1, 2, 0), below.transpose(1, 2, 0), by_asset, possible)


def normalised(weights: FloatArray, axis: int = -1) -> FloatArray:
    """Scaled to sum to one along the axis; all zeros stay so."""
    total = weights.sum(axis=axis, keepdims=True)
    total[total == 0] = 1
    return weights / total


def _sweep_up(layout: TreeOrder, edge: FloatArray, below: FloatArray) -> FloatArray:
    """Fills `below`, and returns each asset's message to its upstream (U, n, Y)."""
    sent = np.ones(below.shape)
    is_eldest = np.diff(layout.parent, prepend=-2) != 0
    for generation in layout.generations[:0:-1]:
        message = np.einsum("puny,uny->pny", edge[:, :, generation], below[:, generation])
        sent[:, generation] = message
        eldest = is_eldest[generation].nonzero()[0]
        below[:, layout.parent[generation][eldest]] = family_products(message, eldest)
    return sent


def family_products(messages: FloatArray, eldest: IntArray) -> FloatArray:
    """The product of the messages of each run of siblings (U, n, ...), with 1 as its peak."""
    limits = np.finfo(messages.dtype)
    if len(eldest) == messages.shape[1]:
        return messages / messages.max(axis=0, initial=limits.tiny)
    # In logarithms, since thousands of assets may hang on one.
    with np.errstate(divide="ignore"):
        logarithm = np.add.reduceat(np.log(messages), eldest, axis=1, dtype=float)
    return np.exp(logarithm - logarithm.max(axis=0, initial=-1e300))


def _sweep_down(
    layout: TreeOrder,
    edge: FloatArray,
    below: FloatArray,
    sent: FloatArray | None,
    above: FloatArray,
) -> None:
    """Fills `above`. A root's kernel is the same for every upstream link."""
    belief = np.empty(above.shape)
    if sent is not None:
        sent[sent == 0] = np.inf
    for generation in layout.generations:
        if not generation.start:
            above[:, generation] = 1 / len(above)
        elif sent is None:
            above[:, generation] = belief.take(layout.parent[generation], axis=1)
        else:
            others = belief.take(layout.parent[generation], axis=1) / sent[:, generation]
            above[:, generation] = normalised(others, axis=0)
        through = np.einsum("pny,puny->uny", above[:, generation], edge[:, :, generation])
        belief[:, generation] = through if sent is None else through * below[:, generation]


def roots_and_depths(upstream: IntArray) -> tuple[IntArray, IntArray]:
    """Each asset's root and distance from it, by pointer jumping: no recursion, at any depth.

    An asset in or below a loop ends on the loop instead of on a root.
    """
    above = np.where(upstream < 0, np.arange(len(upstream)), upstream)
    depth = (upstream >= 0).astype(np.intp)
    for _ in range(len(upstream).bit_length()):
        if (upstream[above] < 0).all():
            break
        depth, above = depth + depth[above], above[above]
    return above, depth
