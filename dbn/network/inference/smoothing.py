"""The smoothed states of every asset of a piece, a block at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from dbn.network.compiling.batches import Piece
from dbn.network.inference.belief_propagation import Messages
from dbn.network.inference.exact import Joint
from dbn.network.kernels.forward_backward import Histories, Smoothed, blocks, smooth
from markov.common.arrays import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Block:
    """Distinct histories of one class, and which of them (`kind_of`) each of `assets` has.

    first: the step at which the histories begin.
    """

    asset_class: int
    assets: IntArray
    kind_of: IntArray
    first: int
    histories: Histories
    smoothed: Smoothed

    @property
    def examples(self) -> IntArray:
        """For each history, the place among `assets` of one that has it."""
        return np.searchsorted(self.kind_of, np.arange(len(self.histories)))


def smoothed_blocks(
    piece: Piece,
    messages: Messages,
    matrices: Sequence[FloatArray],
    *,
    through_joint: bool,
    stopped: Sequence[FloatArray] | None = None,
    are_distinct: bool = False,
) -> Iterator[Block]:
    """Smooths the assets of a piece, by the matrices (D, K, H, H) of each class.

    stopped: the matrices with no way back from the worst state, which lifetimes need.
    are_distinct: whether the assets are to be taken one by one, even if their histories are equal.
    """
    histories, members = messages.histories(piece), piece.layout.members
    known = _smooth_jointly(piece, matrices, stopped or matrices) if through_joint else None
    for one, assets in piece.by_class():
        distinct, kind_of = histories[assets], np.arange(len(assets))
        if known is None and not are_distinct:
            distinct, kind_of = distinct.distinct()
        order = np.argsort(kind_of, kind="stable")
        assets, kind_of = assets[order], kind_of[order]
        for block in blocks(len(distinct), histories.cost(len(matrices[one]))):
            rows = slice(*np.searchsorted(kind_of, [block.start, block.stop]))
            head = known and Smoothed(
                known.states[:, :, assets[rows]], known.surviving[:, :, assets[rows]]
            )
            part = distinct[block]
            smoothed = smooth(part, matrices[one], head, stopped[one] if stopped else None)
            yield Block(
                one, members[assets[rows]], kind_of[rows] - block.start, piece.first, part, smoothed
            )


def _smooth_jointly(
    piece: Piece, matrices: Sequence[FloatArray], stopped: Sequence[FloatArray]
) -> Smoothed:
    joints = Joint.in_blocks(piece, matrices, piece.histories.inspected_steps)
    parts = [joint.smooth([each[block] for each in stopped]) for block, joint in joints]
    return Smoothed(
        np.concatenate([part.states for part in parts], axis=-1),
        np.concatenate([part.surviving for part in parts], axis=-1),
    )
