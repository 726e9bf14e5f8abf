"""The covariate DBN: a network, the chains of its classes, and what was observed."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dbn.network.compiling.compiled import CompiledModel
from dbn.network.compiling.variants import Variants
from dbn.network.inference.impossible_evidence import check_possible
from dbn.network.inputs.attributes import read_attributes
from dbn.network.inputs.class_chains import AnyChain, Classes, read_classes
from dbn.network.inputs.events import REPAIRED, Events, order_events
from dbn.network.inputs.evidence import gather
from dbn.network.inputs.improvements import Improvements
from dbn.network.inputs.missing_tables import check_drivers, check_sightings
from dbn.network.inputs.network import Network
from dbn.network.inputs.observations import Records, read_records
from dbn.network.inputs.ratings import Ratings
from markov import Transition
from markov.chain_family import ChainFamily
from markov.common.errors import ModelError
from markov.common.faults import Faults
from markov.common.years import decimal_years


@dataclass(frozen=True, eq=False)
class _Inputs:
    """All that a model is made of. assumed: the records of a scenario."""

    network: Network
    classes: Classes
    ratings: Ratings
    records: Records
    fitted_until: float | None
    assumed: Records | None = None


class CovariateDBN:
    """The dynamic Bayesian network of Kosgodagan (2017, ch. 5), checked and ready to `forecast`.

    In this model nothing is repaired but what the observations list. In `managed` the
    maintenance goes on as well.

    chains: by class, each a `Chain`, an `UncertainChain` or a fit's model.
    observations: has the columns asset, year, variable and value, and may have until. A variable
        is a covariate, `condition` or `repair`. Years may be dates.
    misclassification: (states, states) the chance of each record, a row for each true state. A
        DataFrame is read by its labels.
    maintenance: by class, the transitions to better states by which assets are being repaired.
        A mean time is the years in a state until that repair, which competes with the wear.
    fitted_until: the year up to which the chains were fitted to these same records. Those still
        tell each asset's state, but are not learnt from a second time. On the continuous clock,
        records then keep their dates, as in the fit, rather than go to the nearest step.
    faults: a collector that takes the errors and caveats, in place of raising them. If it gets an
        error, the model cannot be used. A chain may then be None, if its faults are known already.

    Wrong or impossible input raises a `ModelError` that lists every problem by its row.

    >>> from markov import Chain
    >>> network = Network.of(pd.DataFrame({"asset": ["a"], "class": "deck"}), start=2025)
    >>> wear = Chain.from_mean_times([30], ["good", "poor"])
    >>> repairs = [Transition("poor", "good", 5)]
    >>> model = CovariateDBN(network, {"deck": wear}, maintenance={"deck": repairs})
    >>> model.is_managed, model.managed.is_managed
    (False, True)
    """

    def __init__(
        self,
        network: Network,
        chains: Mapping[str, AnyChain | None],
        observations: pd.DataFrame | None = None,
        misclassification: ArrayLike | None = None,
        maintenance: Mapping[str, Sequence[Transition]] | None = None,
        fitted_until: float | None = None,
        faults: Faults | None = None,
    ) -> None:
        collector = Faults() if faults is None else faults
        classes = read_classes(network, chains, maintenance or {}, collector)
        if classes is not None:
            ratings = Ratings.of(classes, misclassification)
            until = None if fitted_until is None else float(decimal_years(fitted_until))
            dated = classes.continuous & (until is not None)
            records = read_records(observations, network, classes.states, dated, collector)
            self._compile(_Inputs(network, classes, ratings, records, until), collector)
        elif not collector.errors and faults is None:
            raise ModelError("A class has no chain.", "Give a Chain or UncertainChain for each.")
        if faults is None:
            collector.raise_or_warn()

    @property
    def network(self) -> Network:
        """The assets, their links and the grid of time."""
        return self._inputs.network

    @property
    def states(self) -> tuple[str, ...]:
        """The condition states, the best one first."""
        return self._inputs.classes.states

    @property
    def chains(self) -> Mapping[str, ChainFamily]:
        """The family of chains by which each class moves in this model."""
        return self.compiled.classes.chains

    @property
    def has_maintenance(self) -> bool:
        """Whether any class has repairs that can happen, so that `managed` forecasts otherwise."""
        return bool(self._inputs.classes.maintained.any())

    @property
    def is_managed(self) -> bool:
        """Whether the maintenance goes on in this model."""
        return self.compiled.is_managed

    @property
    def managed(self) -> Self:
        """The model in which the maintenance goes on, before `start` as well as after it.

        A record that improves is then evidence of a repair, and the records teach about the wear
        and the repairs together. Classes without maintenance only wear.
        """
        model = copy.copy(self)
        model.compiled = self._managed
        return model

    def assuming(self, scenario: pd.DataFrame, faults: Faults | None = None) -> Self:
        """The model with further observations, which replace any of the same variable and time.

        Messages count their rows on from those of the observations.
        """
        inputs, known, read = self._inputs, self._inputs.records.rows, Faults()
        if inputs.assumed is not None:
            raise ModelError("This model has a scenario already.", "Give both in one table.")
        collector = Faults() if faults is None else faults
        dated = inputs.classes.continuous & (inputs.fitted_until is not None)
        spans = read_records(scenario, self.network, self.states, dated, read).spans
        assumed = Records(spans.set_axis(spans.index + known), len(scenario))
        collector.errors += [fault.counted_from(known) for fault in read.errors]
        collector.caveats += [fault.counted_from(known) for fault in read.every_caveat]
        model, compiling = copy.copy(self), Faults()
        model._compile(replace(inputs, assumed=assumed), compiling)
        collector.errors += compiling.errors
        collector.caveats += [
            caveat
            for caveat in compiling.caveats
            if caveat.table == "observations" and max(caveat.rows, default=0) >= known
        ]
        if faults is None:
            collector.raise_or_warn()
        return model.managed if self.is_managed and not compiling.errors else model

    def __repr__(self) -> str:
        forest, years = self.network.forest, self.network.timeline.years
        return (
            f"CovariateDBN of {len(forest):,} assets in {len(forest.classes):,} classes, with "
            f"{self._inputs.records.rows:,} observations, from {years[0]:g} to {years[-1]:g}, "
            + ("as managed" if self.is_managed else "if nothing is repaired")
        )

    def _compile(self, inputs: _Inputs, faults: Faults) -> None:
        network, classes, ratings = inputs.network, inputs.classes, inputs.ratings
        is_sure = ratings.is_sure[network.forest.class_of]
        events = order_events(
            network, inputs.records, inputs.assumed, is_sure, inputs.fitted_until, faults
        )
        covariates = {name: classes.covariates(name) for name in classes.chains}
        check_drivers(network, covariates, events.born, faults)
        check_sightings(network, events.sightings, faults)
        attributes = read_attributes(network, classes, events, faults)
        self._inputs = inputs

        def variants(classes_in_force: Classes, is_managed: bool, faults: Faults) -> Variants:
            maintained = classes.maintained
            held = Improvements(network, classes_in_force, ratings, events, maintained, is_managed)
            return Variants(network, classes_in_force, gather(held, faults), attributes, is_managed)

        # Where ratings leave the hidden state open, the fitted past is read with its repairs.
        is_hidden = ~ratings.is_sure | [f.space.has_phases for f in classes.chains.values()]
        wear = classes.without_maintenance(network, is_hidden & (inputs.fitted_until is not None))
        plain = variants(wear, False, faults)
        if faults.errors:
            return
        self.compiled = self._managed = CompiledModel.of(plain)
        check_possible(self.compiled, faults)
        if self.has_maintenance:
            self._managed = CompiledModel.of(variants(classes, True, faults))
            _warn_of_listed_repairs(self._managed, events, faults)


def _warn_of_listed_repairs(compiled: CompiledModel, events: Events, faults: Faults) -> None:
    """Uncertain maintenance is learnt from the repairs that are not listed."""
    families = compiled.classes.chains.values()
    is_uncertain = np.array([any(t.is_uncertain for t in f.repairs.transitions) for f in families])
    listed = events.history[events.history["kind"] == REPAIRED]
    asset, step = listed["asset"].to_numpy(), listed["step"].to_numpy()
    counts = is_uncertain[compiled.network.forest.class_of[asset]]
    counts &= step > events.summed_until[asset]
    counts &= (step > events.born[asset]) & (step <= compiled.last_inspected[asset])
    if counts.any():
        what = (
            f"{counts.sum():,} past repairs are listed, and come on top of the maintenance, whose "
            "rates are learnt from the other repairs alone."
        )
        remedy = "If they were routine, delete them: the inspections after them tell of them."
        faults.warn("observations", listed["row"][counts][:1], "variable", what, remedy)
