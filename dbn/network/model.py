"""The covariate DBN: a network, the chains of its classes, and what was observed."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dbn.network.inference.compiled import CompiledModel
from dbn.network.inference.impossible_evidence import check_possible
from dbn.network.inputs.class_chains import Classes
from dbn.network.inputs.evidence import gather
from dbn.network.inputs.faults import Faults
from dbn.network.inputs.missing_tables import check_drivers, check_sightings
from dbn.network.inputs.network import Network
from dbn.network.inputs.observations import Records, read_records
from markov import Chain, UncertainChain
from markov.common.arrays import FloatArray
from markov.common.errors import ModelError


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
        faults, classes = Faults(), Classes.of(network, chains)
        emission = _emission(misclassification, len(classes.states))
        records = read_records(observations, network, classes.states, faults)
        self._observe(network, classes, emission, records, None, faults)
        faults.raise_or_warn()

    @property
    def network(self) -> Network:
        return self._trees.network

    @property
    def states(self) -> tuple[str, ...]:
        """Best first."""
        return self._trees.classes.states

    def assuming(self, scenario: pd.DataFrame) -> "CovariateDBN":
        """The model with further observations, which replace any of the same variable and time.

        Messages count their rows on from those of the observations.
        """
        faults = Faults()
        model = assume(self, scenario, faults)
        faults.raise_or_warn()
        return model

    def _observe(
        self,
        network: Network,
        classes: Classes,
        emission: FloatArray,
        records: Records,
        assumed: Records | None,
        faults: Faults,
    ) -> Self:
        evidence = gather(network, records, assumed, classes.moves, emission, faults)
        covariates = {name: classes.covariates(name) for name in classes.chains}
        check_drivers(network, covariates, evidence.born, faults)
        check_sightings(network, evidence.sightings, faults)
        self._records, self._assumed = records, assumed
        self._trees = CompiledModel(network, classes, evidence)
        if not faults.errors:
            check_possible(self._trees, faults)
        return self


def build(
    network: Network, classes: Classes, emission: FloatArray, records: Records, faults: Faults
) -> CovariateDBN:
    """As the constructor, for a reader that gathers the faults of several inputs."""
    model = object.__new__(CovariateDBN)
    return model._observe(network, classes, emission, records, None, faults)


def assume(model: CovariateDBN, scenario: pd.DataFrame, faults: Faults) -> CovariateDBN:
    """As `assuming`, for such a reader. `faults` has been told nothing of the model so far."""
    if model._assumed is not None:
        raise ModelError("This model has a scenario already.", "Give both in one table.")
    trees, known = model._trees, model._records.rows
    spans = read_records(scenario, model.network, model.states, faults).spans
    faults.errors = [replace(f, rows=tuple(known + r for r in f.rows)) for f in faults.errors]
    assumed = Records(spans.set_axis(spans.index + known), len(scenario))
    found = Faults()
    changed = copy.copy(model)._observe(
        trees.network, trees.classes, trees.evidence.emission, model._records, assumed, found
    )
    faults.errors += found.errors
    faults.caveats += [caveat for caveat in found.caveats if max(caveat.rows, default=0) >= known]
    return changed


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
