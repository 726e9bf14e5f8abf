"""What a recorded rating says about the hidden state: errors of the inspectors, and phases."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from dbn.network.inputs.class_chains import Classes
from dbn.network.kernels.tree_sweep import normalised
from markov.common.arrays import BoolArray, FloatArray, IntArray
from markov.common.errors import ModelError
from markov.common.labels import in_order
from markov.input_checks import numbers
from markov.state_space import StateSpace


@dataclass(frozen=True, eq=False)
class Ratings:
    """Classes whose ratings mean the same form one of R groups.

    group_of: (classes,).
    emission: (R, S, S) the chance of each rating, a row for each true state.
    first_phases: (R, S, H) the hidden state at an asset's first record, given its true state.
    """

    space: StateSpace
    group_of: IntArray
    emission: FloatArray
    first_phases: FloatArray

    @classmethod
    def of(cls, classes: Classes, misclassification: ArrayLike | None) -> Self:
        """A class whose terms have rating errors keeps those."""
        space, shared = classes.space, _checked(misclassification, classes.states)
        by_class = []
        for family in classes.chains.values():
            phases = np.zeros(space.membership.shape)
            phases[:, family.space.place_in(space)] = family.first_phases
            emission = family.emission
            by_class.append(np.hstack([shared if emission is None else emission, phases]))
        groups, group_of = np.unique(by_class, axis=0, return_inverse=True)
        return cls(space, group_of.ravel(), *np.split(groups, [len(shared)], axis=-1))

    @cached_property
    def is_sure(self) -> BoolArray:
        """(classes,) whether a rating shows the true state."""
        is_identity = (self.emission == np.eye(self.emission.shape[-1])).all(axis=(1, 2))
        return np.asarray(is_identity)[self.group_of]

    @property
    def likelihoods(self) -> FloatArray:
        """(R * S, H) the chance of each group's ratings in each hidden state."""
        return self.emission.swapaxes(1, 2)[..., self.space.rating_of].reshape(-1, self.space.size)

    def first_belief(self, group: IntArray, counts: IntArray) -> FloatArray:
        """(n, H) the hidden state given the first ratings, of which counts (n, S) are of each.

        Beforehand all states are taken as equally likely. Ratings that cannot be give zeros.
        """
        weights = normalised(np.prod(self.emission[group] ** counts[:, None, :], axis=-1))
        return np.einsum("ns,nsh->nh", weights, self.first_phases[group])


def _checked(misclassification: ArrayLike | None, states: tuple[str, ...]) -> FloatArray:
    size, subject = len(states), "chances of misclassification"
    if misclassification is None:
        return np.eye(size)
    matrix = numbers(in_order(misclassification, states, subject, absent=0.0), subject)
    is_valid = matrix.shape == (size, size) and (matrix >= 0).all()
    if not (is_valid and np.allclose(matrix.sum(axis=1), 1, rtol=0, atol=1e-6)):
        raise ModelError(
            f"The misclassification is not a {size} by {size} table of chances.",
            "Give a row for each true state, which sums to 1.",
        )
    return matrix / matrix.sum(axis=1, keepdims=True)
