"""Exact inference on the joint state of a few assets.

The joint has an axis for each asset. One step visits the assets from the leaves up: each takes
the leading axis, moves it given its link and the one upstream, and puts it last. A link's
axis lives only from its first downstream asset to its owner, so the matrix of the whole move is
never formed. Shapes: T steps, D draws, S states, n assets, J = S**n joint states.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from dbn.network.compiling.batches import Piece
from dbn.network.kernels.forward_backward import Smoothed, blocks
from dbn.network.kernels.tree_sweep import normalised
from markov.common.arrays import FloatArray, IntArray


class Visit(NamedTuple):
    """An asset's turn. `follows`: another asset with the same upstream came before it."""

    asset: int
    is_root: bool
    is_leaf: bool
    follows: bool


class Joint:
    """The first `steps` steps of a piece. matrices: (D, K, S, S) for each class.

    kernels: the piece's, with a second axis for the draws, if each has tables of its own.
    """

    def __init__(
        self,
        piece: Piece,
        matrices: Sequence[FloatArray],
        steps: int,
        kernels: FloatArray | None = None,
    ) -> None:
        self.piece, self.steps = piece, steps
        self.kernels = piece.kernels[:, None] if kernels is None else kernels
        self.matrices = [matrices[one] for one in piece.class_of]
        self.draws, _, self.size, _ = self.matrices[0].shape
        self.visits = list(_visits(piece.layout.parent))
        self.operators = [self._operator(visit) for visit in self.visits]

    @classmethod
    def in_blocks(
        cls, piece: Piece, matrices: Sequence[FloatArray], steps: int
    ) -> Iterator[tuple[slice, Self]]:
        """The draws in blocks that fit in memory, each with its joint."""
        for block in blocks(len(matrices[0]), cls.cost(piece, steps)):
            yield block, cls(piece, [each[block] for each in matrices], steps)

    @staticmethod
    def cost(piece: Piece, steps: int) -> int:
        """About how many numbers one draw takes."""
        size = piece.histories.starts.shape[1]
        return steps * (size ** len(piece) + len(piece) * piece.kernels[0].size * size)

    @property
    def states(self) -> IntArray:
        """(n, J) each asset's state in each joint state."""
        axes = np.indices((self.size,) * len(self.visits), dtype=np.int8)
        return axes.reshape(len(self.visits), -1)[np.argsort([v.asset for v in self.visits])]

    def log_likelihood(self) -> FloatArray:
        """(D,) the log-likelihood of all that was observed."""
        with np.errstate(divide="ignore"):
            return np.log([chance for _, chance in self._forward(self.operators)]).sum(axis=0)

    def smoothed(self) -> FloatArray:
        """(T, D, J) given all evidence; zeros where that has no chance."""
        filtered = np.array([state for state, _ in self._forward(self.operators)])
        return normalised(filtered * self._backward())

    def smooth(self, stopped: Sequence[FloatArray] | None = None) -> Smoothed:
        """Each asset's marginal states, which the pass over time can continue.

        stopped: each class's matrices with no way back from the worst state, if they differ.
        """
        filtered, chances = map(np.array, zip(*self._forward(self.operators), strict=True))
        later = self._backward()
        total = np.einsum("tdj,tdj->td", filtered, later)[..., None]
        later /= np.where(total > 0, total, np.nan)
        states = self.marginals(filtered * later)
        sound = self.piece.histories.sound
        surviving = states[:, :sound].copy()
        recovers = self.piece.histories.restarts_later
        for turn, visit in enumerate(self.visits):
            matrices = self.matrices[visit.asset]
            if recovers[visit.asset] or matrices[..., sound:, :sound].any():
                matrices = stopped[self.piece.class_of[visit.asset]] if stopped else matrices
                operators = [*self.operators]
                operators[turn] = self._operator(visit, matrices)
                paths = np.array([state for state, _ in self._forward(operators, chances)])
                surviving[:, :, visit.asset] = self.marginals(paths * later)[:, :sound, visit.asset]
        return Smoothed(states, surviving)

    def weights(self) -> FloatArray:
        """(n, T, D, U, U, G): times an asset's kernel, the posterior of its links and driver."""
        filtered = [self._uniform(), *(state for state, _ in self._forward(self.operators))]
        links, drivers = self.piece.kernels.shape[2:]
        weights = np.empty((len(self.visits), self.steps, self.draws, links, links, drivers))
        moves = [self._moves(visit.asset) for visit in self.visits]
        for step, later in enumerate(self._backward()):
            inputs = [filtered[step]]
            for visit, operator in zip(self.visits, self.operators, strict=True):
                inputs.append(self._apply(inputs[-1], operator[step], visit))
            for turn, visit in reversed(list(enumerate(self.visits))):
                operator = self.operators[turn][step]
                pairs = self._lined_up(inputs[turn], operator, visit) @ self._moved(later, operator)
                pairs = pairs.sum(axis=1).reshape(*operator.shape[:2], -1, self.size, self.size)
                weights[visit.asset, step] = np.einsum("dpuij,dgij->dpug", pairs, moves[turn][step])
                later = self._apply_back(later, operator, visit)
        return weights

    def _moves(self, asset: int, stopped: FloatArray | None = None) -> FloatArray:
        """(T, D, G, S, S) the move, the inspection and the restart in one.

        With `stopped` matrices, a path is dropped when its lifetime ends in the worst state.
        """
        histories, steps = self.piece.histories, np.arange(self.steps)
        event_of, events = self.piece.events
        after = events[event_of[asset, steps]]
        matrices, drivers = self.matrices[asset], self.piece.kernels.shape[-1]
        if stopped is None and matrices.shape[1] == drivers:
            return (matrices.reshape(-1, self.size) @ after).reshape(self.steps, *matrices.shape)
        rows = histories.offset[asset, histories.period_of[steps], None] + np.arange(drivers)
        moves = matrices[:, rows].swapaxes(0, 1)
        if stopped is not None:
            counting = steps > histories.since[asset]
            after[counting, histories.sound :] = 0
            after[steps >= histories.since[asset], :, histories.sound :] = 0
            moves[counting] = stopped[:, rows[counting]].swapaxes(0, 1)
        return (moves.reshape(self.steps, -1, self.size) @ after).reshape(moves.shape)

    def _operator(self, visit: Visit, stopped: FloatArray | None = None) -> FloatArray:
        """An asset's step as a tensor (T, D, upstream link, its link and state, next state).

        A root has no upstream link and a leaf passes none on, so those axes then have one entry.
        """
        piece = self.piece
        kernel = self.kernels[piece.kernel_of[visit.asset, piece.histories.period_of[: self.steps]]]
        kernel = kernel.mean(axis=2, keepdims=True) if visit.is_root else kernel
        kernel = kernel.sum(axis=3, keepdims=True) if visit.is_leaf else kernel
        moves = self._moves(visit.asset, stopped).reshape(self.steps, self.draws, -1, self.size**2)
        mixed = kernel.reshape(*kernel.shape[:2], -1, kernel.shape[-1]) @ moves
        return mixed.reshape(self.steps, self.draws, kernel.shape[2], -1, self.size)

    def _uniform(self) -> FloatArray:
        joint_states = self.size ** len(self.visits)
        return np.full((self.draws, joint_states), 1 / joint_states)

    def _forward(
        self, operators: Sequence[FloatArray], chances: FloatArray | None = None
    ) -> Iterator[tuple[FloatArray, FloatArray]]:
        """Each step's joint (D, J), and the chance of its evidence (D,) by which it is scaled."""
        state = self._uniform()
        for step in range(self.steps):
            for visit, operator in zip(self.visits, operators, strict=True):
                state = self._apply(state, operator[step], visit)
            chance = state.sum(axis=1) if chances is None else chances[step]
            state /= np.where(chance > 0, chance, 1)[:, None]
            yield state, chance

    def _backward(self) -> FloatArray:
        """(T, D, J) the likelihood of later evidence, up to scale."""
        later = np.repeat(self._uniform()[None], self.steps, axis=0)
        for step in range(self.piece.histories.inspected_steps - 1, 0, -1):
            state = later[step]
            for visit, operator in zip(self.visits[::-1], self.operators[::-1], strict=True):
                state = self._apply_back(state, operator[step], visit)
            later[step - 1] = normalised(state)
        return later

    def _lined_up(self, state: FloatArray, operator: FloatArray, visit: Visit) -> FloatArray:
        """The joint as (D, other links, upstream link or 1, its link and state, other states)."""
        _, above, entering, _ = operator.shape
        others = self.size ** (len(self.visits) - 1)
        return state.reshape(self.draws, -1, above if visit.follows else 1, entering, others)

    def _moved(self, state: FloatArray, operator: FloatArray) -> FloatArray:
        """The moved joint as (D, other links, upstream link, other states, next state)."""
        others = self.size ** (len(self.visits) - 1)
        return state.reshape(self.draws, -1, operator.shape[1], others, self.size)

    def _apply(self, state: FloatArray, operator: FloatArray, visit: Visit) -> FloatArray:
        moved = self._lined_up(state, operator, visit).swapaxes(-1, -2) @ operator[:, None]
        return moved.reshape(self.draws, -1)

    def _apply_back(self, later: FloatArray, operator: FloatArray, visit: Visit) -> FloatArray:
        earlier = operator[:, None] @ self._moved(later, operator).swapaxes(-1, -2)
        return (earlier if visit.follows else earlier.sum(axis=2)).reshape(self.draws, -1)

    def marginals(self, joint: FloatArray) -> FloatArray:
        """Each asset's states (T, S, n, D), from the joint ones (T, D, J)."""
        marginals = np.empty((self.steps, self.size, len(self.visits), self.draws))
        for visit in self.visits:
            joint = joint.reshape(self.steps, self.draws, self.size, -1)
            marginals[:, :, visit.asset] = joint.sum(axis=-1).swapaxes(1, 2)
            joint = joint.sum(axis=2)
        return marginals


def _visits(parent: IntArray, above: int = -1) -> Iterator[Visit]:
    """Every asset after those below it; larger branches first, so that few links live at once."""
    branches = {
        int(asset): list(_visits(parent, int(asset))) for asset in np.flatnonzero(parent == above)
    }
    for turn, asset in enumerate(sorted(branches, key=lambda asset: -len(branches[asset]))):
        yield from branches[asset]
        yield Visit(asset, above < 0, not branches[asset], turn > 0)
