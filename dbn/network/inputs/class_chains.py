"""The chain of each class of asset, on the drivers and the hidden states that all classes share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np

from dbn.network.inputs.network import Network
from markov import Chain, Transition, UncertainChain
from markov.analysis.dependence import check_correlation
from markov.chain_family import DRIFT, ChainFamily
from markov.common.arrays import BoolArray, FloatArray, IntArray
from markov.common.errors import ModelError
from markov.common.faults import Faults
from markov.common.messages import and_more, as_text, quoted, suggestion
from markov.hazard_chain import HazardChain
from markov.maintenance import Maintenance
from markov.state_space import StateSpace

AnyChain: TypeAlias = Chain | UncertainChain | ChainFamily | HazardChain


@dataclass(frozen=True, eq=False)
class Classes:
    """The families of chains, in the order of the network's classes.

    drivers: the covariates that any of them depends on.
    condition_of: for each class, which of its conditions each joint level of the drivers is.
    """

    chains: Mapping[str, ChainFamily]
    drivers: tuple[str, ...]
    condition_of: Mapping[str, IntArray]

    @classmethod
    def of(cls, network: Network, chains: Mapping[str, AnyChain]) -> Self:
        """`chains` has one for every class of the network."""
        step = network.timeline.step
        families = {name: ChainFamily.of(chains[name], step) for name in network.forest.classes}
        for name, family in families.items():
            _check(name, family, next(iter(families.values())), network)
            if family.levels and network.tables.parameters:
                families[name] = replace(family, shared=network.tables.parameters)
        named = {covariate for family in families.values() for covariate in family.levels}
        drivers = tuple(name for name in network.levels if name in named)
        shape = [len(network.levels[name]) for name in drivers]
        level_of = dict(zip(drivers, np.indices(shape, sparse=True), strict=True))
        condition_of = {}
        for name, family in families.items():
            condition = np.zeros(shape, dtype=np.intp)
            for covariate, levels in family.levels.items():
                texts = [*map(as_text, levels)]
                place = np.array([texts.index(as_text(each)) for each in network.levels[covariate]])
                condition = condition * len(levels) + place[level_of[covariate]]
            condition_of[name] = condition.ravel()
        return cls(families, drivers, condition_of)

    @property
    def states(self) -> tuple[str, ...]:
        return tuple(next(iter(self.chains.values())).wear.states)

    @cached_property
    def space(self) -> StateSpace:
        """Each state has as many phases as in the class that gives it most."""
        phases = np.max([family.space.phases for family in self.chains.values()], axis=0)
        return StateSpace(tuple(phases.tolist()))

    @cached_property
    def uncertain(self) -> dict[str, ChainFamily]:
        """The classes whose values are stated one by one, and so may be distributions."""
        return {name: family for name, family in self.chains.items() if family.parameters}

    @property
    def driven(self) -> BoolArray:
        """(classes,) whether a class depends on a covariate."""
        return np.array([condition.any() for condition in self.condition_of.values()])

    @cached_property
    def continuous(self) -> BoolArray:
        """(classes,) whether a class is on the continuous clock."""
        return np.array([family.wear.clock == "continuous" for family in self.chains.values()])

    @cached_property
    def wear_moves(self) -> BoolArray:
        """(classes, S, S) the direct moves without maintenance."""
        return np.array([family.wear_moves for family in self.chains.values()])

    @cached_property
    def repair_moves(self) -> BoolArray:
        """(classes, S, S) those of the maintenance."""
        return np.array([family.repairs.moves for family in self.chains.values()])

    @property
    def maintained(self) -> BoolArray:
        """(classes,) whether a class has repairs that can happen."""
        return np.asarray(self.repair_moves.any(axis=(1, 2)))

    @cached_property
    def drifting(self) -> BoolArray:
        """(classes,) whether the rates of the future may stray from those of the past."""
        return np.array([any(t.kind == DRIFT for t in f.terms) for f in self.chains.values()])

    def covariates(self, name: str) -> tuple[str, ...]:
        return tuple(self.chains[name].levels)

    def without_maintenance(self, network: Network, but: BoolArray) -> Self:
        """With wear alone in all classes but the marked ones."""
        if not any(family.repairs.transitions for family in self.chains.values()):
            return self
        families = {
            name: family if is_kept else replace(family, maintenance=())
            for (name, family), is_kept in zip(self.chains.items(), but, strict=True)
        }
        return self.of(network, families)

    def rates(
        self, name: str, percentiles: FloatArray, design: FloatArray, repairing: BoolArray
    ) -> FloatArray:
        """(D, n, conditions, H, H) moves a year in one class.

        design: (n, terms). repairing: (n,) whether the maintenance goes on.
        """
        family = self.chains[name]
        rates = family.wear_rates(percentiles, design)
        if family.repairs.transitions and repairing.any():
            repairs = family.repair_rates(percentiles, design)
            rates = rates + repairs * repairing[:, None, None, None]
        return family.space.widened(rates, self.space)


def read_classes(
    network: Network,
    chains: Mapping[str, AnyChain | None],
    maintenance: Mapping[str, Sequence[Transition]],
    faults: Faults,
) -> Classes | None:
    """The chains with their maintenance; None if a class has no sound chain."""
    if not isinstance(chains, Mapping):
        raise ModelError("The chain has no class.", "Pass {class name: chain}.")
    if not isinstance(maintenance, Mapping):
        raise ModelError("The maintenance has no class.", "Pass {class name: [Transition, ...]}.")
    forest, step = network.forest, network.timeline.step
    by_name = {as_text(name): chain for name, chain in chains.items()}
    _report_classes_without_chain(network, [*by_name], faults)
    faults.each(
        "assets",
        np.asarray(forest.classes == "")[forest.class_of],
        "class",
        lambda _: ("The class is blank.", "Fill it in."),
    )
    families = {}
    for name in forest.classes:
        if (chain := by_name.get(name)) is not None:
            if not isinstance(chain, AnyChain):
                what = f"The chain of '{name}' is {chain!r}."
                raise ModelError(what, "Give a Chain or UncertainChain.")
            families[name] = ChainFamily.of(chain, step)
    first_row = 0
    for key, repairs in maintenance.items():
        name, rows = as_text(key), [repairs] if isinstance(repairs, Transition) else [*repairs]
        try:
            if name in families:
                families[name] = _maintained(name, families[name], rows, network)
            elif name not in by_name:
                what = f"The class '{name}' has maintenance, but no transitions."
                raise ModelError(what, suggestion(name, [*by_name]))
        except ModelError as error:
            at_fault = [first_row + row for row in error.culprits or (0,)]
            faults.error("maintenance", at_fault, None, error.what, error.remedy)
        first_row += len(rows)
    if not len(forest) or len(families) < len(forest.classes):
        return None
    classes = Classes.of(network, families)
    for name in classes.chains:
        _warn_of_doubts(classes, name, faults)
    return classes


def _report_classes_without_chain(network: Network, known: list[str], faults: Faults) -> None:
    forest = network.forest
    for number, name in enumerate(forest.classes):
        if name and name not in known:
            rows = np.flatnonzero(forest.class_of == number)
            others = and_more(len(rows) - 1, ", here and in {} more rows")
            what = f"The class '{name}' has no transitions{others}."
            faults.error("assets", rows[:1], "class", what, suggestion(name, known))


def _maintained(
    name: str, family: ChainFamily, rows: Sequence[Transition], network: Network
) -> ChainFamily:
    if family.repairs.transitions and rows:
        what = f"The chain of '{name}' has maintenance already."
        raise ModelError(what, "Give it once: in the chain, or as `maintenance`.")
    named = {covariate for row in rows for covariate in getattr(row, "given", ())}
    levels = {covariate: each for covariate, each in network.levels.items() if covariate in named}
    wear, shares = family.wear, network.shares(name, [*levels])
    if not shares.sum() > 0:
        shares = np.full(len(shares), 1 / len(shares))
    repairs = Maintenance(wear.states, rows, wear.step, wear.clock, levels, shares)
    return replace(family, maintenance=repairs) if rows else family


def _warn_of_doubts(classes: Classes, name: str, faults: Faults) -> None:
    family = classes.chains[name]
    if strays := check_correlation(family):
        what = (
            f"The correlations of '{name}' name {quoted(strays, most=3)}, which it does not have."
        )
        faults.warn("correlations", (), None, what, "They are left out.")
    if family.wear.clock == "discrete" and family.repairs.transitions:
        rates = classes.rates(name, family.medians, family.hazards.design(), np.ones(1, bool))
        leaving = rates.sum(axis=-1).max(axis=(0, 1, 2)) * family.wear.step
        if leaving.max() > 1 + 1e-9:
            state = classes.states[classes.space.rating_of[leaving.argmax()]]
            what = (
                f"In the class '{name}', the chances that wear or a repair ends '{state}' within "
                f"one step sum to {leaving.max():.3g}. They are scaled down to 1."
            )
            remedy = "Shorten the step, or set the clock to continuous."
            faults.warn("maintenance", (), None, what, remedy)


def _check(name: str, family: ChainFamily, first: ChainFamily, network: Network) -> None:
    chain = family.wear
    if tuple(chain.states) != tuple(first.wear.states):
        what = f"The class '{name}' has the states {quoted(chain.states)}, unlike the others."
        raise ModelError(what, "Give all classes the same states.")
    if not np.isclose(chain.step, network.timeline.step):
        what = f"The chain of '{name}' has a step of {chain.step:g}, unlike the network."
        raise ModelError(what, f"Give it a step of {network.timeline.step:g}.")
    for covariate, levels in family.levels.items():
        if covariate not in network.levels:
            what = f"The class '{name}' depends on '{covariate}', which the network lacks."
            raise ModelError(what, suggestion(covariate, [*network.levels]))
        texts = [*map(as_text, levels)]
        if missing := [each for each in network.levels[covariate] if as_text(each) not in texts]:
            what = f"The class '{name}' has no level {quoted(missing)} of '{covariate}'."
            raise ModelError(what, "Give its chain every level that the network has.")
