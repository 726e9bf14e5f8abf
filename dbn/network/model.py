"""The covariate DBN: a network, the chains of its classes, and what was observed."""

import copy
from collections.abc import Mapping
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dbn.network.clashes import check_possible
from dbn.network.classes import Classes
from dbn.network.coverage import check_drivers, check_sightings
from dbn.network.evidence import gather
from dbn.network.faults import Faults
from dbn.network.network import Network
from dbn.network.records import Records, read_records
from dbn.network.trees import Trees
from markov import Chain, UncertainChain
from markov.arrays import FloatArray
from markov.errors import ModelError


class CovariateDBN:
    """The dynamic Bayesian network of Kosgodagan (2017, ch. 5), checked and ready to `forecast`.

    chains: by class.
    observations: has the columns asset, year, variable and value, and may have until. A variable
        is a covariate, `condition` or `repair`.
    misclassification: (states, states) the chance of each record, a row for each true state.

    Wrong or impossible input raises a `ModelError` that lists every problem by its row.
    """

    def __init__(
        self,
        network: Network,
        chains: Mapping[str, Chain | UncertainChain],
        observations: pd.DataFrame | None = None,
        misclassification: ArrayLike | None = None,
    ) -> None:
        self.network = network
        self._classes = Classes.of(network, chains)
        self._emission = _emission(misclassification, len(self.states))
        self._observe(observations, None)

    @property
    def states(self) -> tuple[str, ...]:
        """Best first."""
        return self._classes.states

    def assuming(self, scenario: pd.DataFrame) -> Self:
        """The model with further observations, which replace any of the same variable and time.

        Messages count their rows on from those of the observations.
        """
        known = self._observations
        model = copy.copy(self)
        if known is None or known.empty:
            model._observe(scenario, 0)
        else:
            model._observe(pd.concat([known, scenario], ignore_index=True), len(known))
        return model

    def _observe(self, observations: pd.DataFrame | None, assumed_from: int | None) -> None:
        network, classes, faults = self.network, self._classes, Faults()
        records = read_records(observations, network, self.states, faults)
        assumed = None
        if assumed_from is not None:
            is_new = records.spans.index >= assumed_from
            records, assumed = Records(records.spans[~is_new]), Records(records.spans[is_new])
        evidence = gather(network, records, assumed, classes.moves, self._emission, faults)
        covariates = {name: classes.covariates(name) for name in classes.chains}
        check_drivers(network, covariates, evidence.born, faults)
        check_sightings(network, evidence.sightings, faults)
        self._observations, self._trees = observations, Trees(network, classes, evidence)
        if not faults.errors:
            check_possible(self._trees, faults)
        if assumed_from is not None:
            faults.caveats = [c for c in faults.caveats if max(c.rows, default=-1) >= assumed_from]
        faults.settle()


def _emission(misclassification: ArrayLike | None, states: int) -> FloatArray:
    if misclassification is None:
        return np.eye(states)
    matrix = np.array(misclassification, dtype=float)
    is_valid = matrix.shape == (states, states) and (matrix >= 0).all()
    if not (is_valid and np.allclose(matrix.sum(axis=1), 1, rtol=0, atol=1e-6)):
        raise ModelError(
            f"The misclassification is not a {states} by {states} table of chances.",
            "Give a row for each true state, which sums to 1.",
        )
    return matrix / matrix.sum(axis=1, keepdims=True)
