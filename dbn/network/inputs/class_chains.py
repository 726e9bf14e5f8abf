"""The chain of each class of asset, on the drivers that all classes share."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from dbn.network.inputs.evidence import Moves
from dbn.network.inputs.faults import Faults
from dbn.network.inputs.network import Network
from markov import Chain, UncertainChain
from markov.analysis.dependence import Percentiles
from markov.common.arrays import BoolArray, FloatArray, IntArray
from markov.common.errors import ModelError
from markov.common.messages import quoted, suggestion


@dataclass(frozen=True, eq=False)
class Classes:
    """chains: in the order of the network's classes. drivers: the covariates that any depends on.

    condition_of: for each class, which of its own conditions each joint level of the drivers is.
    """

    chains: Mapping[str, Chain | UncertainChain]
    drivers: tuple[str, ...]
    condition_of: Mapping[str, IntArray]

    @classmethod
    def of(cls, network: Network, chains: Mapping[str, Chain | UncertainChain]) -> Self:
        if isinstance(chains, Chain | UncertainChain):
            raise ModelError("The chain has no class.", "Pass {class name: chain}.")
        faults = Faults()
        report_classes_without_chain(network, [*chains], faults)
        faults.each(
            "assets",
            np.asarray(network.forest.classes == "")[network.forest.class_of],
            "class",
            lambda _: ("The class is blank.", "Fill it in."),
        )
        faults.raise_or_warn()
        own = {name: chains[name] for name in network.forest.classes}
        for name, chain in own.items():
            _check(name, chain, next(iter(own.values())), network)
        named = {covariate for chain in own.values() for covariate in _covariates(chain)}
        drivers = tuple(name for name in network.levels if name in named)
        shape = [len(network.levels[name]) for name in drivers]
        level_of = dict(zip(drivers, np.indices(shape, sparse=True), strict=True))
        condition_of = {}
        for name, chain in own.items():
            condition = np.zeros(shape, dtype=np.intp)
            for covariate, levels in _covariates(chain).items():
                position = np.array([[*levels].index(one) for one in network.levels[covariate]])
                condition = condition * len(levels) + position[level_of[covariate]]
            condition_of[name] = condition.ravel()
        return cls(own, drivers, condition_of)

    @property
    def states(self) -> tuple[str, ...]:
        return tuple(next(iter(self.chains.values())).states)

    @property
    def uncertain(self) -> dict[str, UncertainChain]:
        return {name: c for name, c in self.chains.items() if isinstance(c, UncertainChain)}

    @property
    def driven(self) -> BoolArray:
        """(classes,) whether a class depends on a covariate."""
        return np.array([condition.any() for condition in self.condition_of.values()])

    @property
    def moves(self) -> Moves:
        chains = self.chains.values()
        possible = [c.moves if isinstance(c, UncertainChain) else c.rates > 0 for c in chains]
        continuous = [chain.clock == "continuous" for chain in chains]
        return Moves(self.states, np.array(possible), np.array(continuous))

    def covariates(self, name: str) -> tuple[str, ...]:
        return tuple(_covariates(self.chains[name]))

    def matrices(self, percentiles: Percentiles, draws: int) -> list[FloatArray]:
        """(D, G, S, S) for each class. A class without percentiles is taken at its medians."""
        found = []
        for name, chain in self.chains.items():
            if isinstance(chain, Chain):
                matrices = np.asarray(chain.matrix)[None, None]
            else:
                medians = np.full((1, len(chain.transitions)), 0.5)
                matrices = chain.matrices(percentiles.get(name, medians)[:draws])
            matrices = matrices[:, self.condition_of[name]]
            found.append(np.broadcast_to(matrices, (draws, *matrices.shape[1:])))
        return found

    def widest(self) -> list[FloatArray]:
        """(G, S, S) for each class: matrices that allow whatever a draw may allow."""
        levels = np.array([[0.001], [0.5], [0.999]])
        spread = {n: np.tile(levels, len(c.transitions)) for n, c in self.uncertain.items()}
        return [matrices.mean(axis=0) for matrices in self.matrices(spread, len(levels))]


def report_classes_without_chain(network: Network, known: list[str], faults: Faults) -> None:
    forest = network.forest
    for number, name in enumerate(forest.classes):
        if name and name not in known:
            rows = np.flatnonzero(forest.class_of == number)
            others = f", here and in {len(rows) - 1:,} more rows" if len(rows) > 1 else ""
            what = f"The class '{name}' has no transitions{others}."
            faults.error("assets", rows[:1], "class", what, suggestion(name, known))


def _covariates(chain: Chain | UncertainChain) -> Mapping[str, tuple[str, ...]]:
    named = chain.covariates if isinstance(chain, UncertainChain) else {}
    return {name: tuple(levels) for name, levels in named.items()}


def _check(name: str, chain: object, first: Chain | UncertainChain, network: Network) -> None:
    if not isinstance(chain, Chain | UncertainChain):
        raise ModelError(f"The chain of '{name}' is {chain!r}.", "Give a Chain or UncertainChain.")
    if tuple(chain.states) != tuple(first.states):
        what = f"The class '{name}' has the states {quoted(chain.states)}, unlike the others."
        raise ModelError(what, "Give all classes the same states.")
    if not np.isclose(chain.step, network.timeline.step):
        what = f"The chain of '{name}' has a step of {chain.step:g}, unlike the network."
        raise ModelError(what, f"Give it a step of {network.timeline.step:g}.")
    for covariate, levels in _covariates(chain).items():
        if covariate not in network.levels:
            what = f"The class '{name}' depends on '{covariate}', which the network lacks."
            raise ModelError(what, suggestion(covariate, [*network.levels]))
        if missing := [level for level in network.levels[covariate] if level not in levels]:
            what = f"The class '{name}' has no level {quoted(missing)} of '{covariate}'."
            raise ModelError(what, "Give its chain every level that the network has.")
