"""A network: assets, the links between them, and the covariates that act on them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from dbn.network.inputs.assets import Forest, read_forest
from dbn.network.inputs.covariate import Covariate
from dbn.network.inputs.covariate_tables import Tables, read_tables
from dbn.network.inputs.timeline import Timeline
from dbn.network.kernels.tree_sweep import TreeOrder, sweep_trees
from markov.common.arrays import FloatArray
from markov.common.faults import Faults
from markov.common.messages import as_text
from markov.common.years import decimal_years


@dataclass(frozen=True, eq=False)
class Network:
    """Assets linked in a forest by their covariates (Kosgodagan 2017, ch. 5). Build one with `of`.

    The covariates are drawn afresh in each step.

    >>> Network.of(pd.DataFrame({"asset": ["a", "b"], "class": "deck"}), start=2025, horizon=30)
    Network of 2 assets, 0 links and 0 covariates, from 2025 to 2055
    """

    forest: Forest
    tables: Tables
    timeline: Timeline

    @classmethod
    def of(
        cls,
        assets: pd.DataFrame,
        covariates: Sequence[Covariate] = (),
        *,
        start: float = 0.0,
        horizon: float = 50.0,
        step: float = 1.0,
        faults: Faults | None = None,
    ) -> Self:
        """The network of these assets, with results from `start` to `start + horizon`.

        assets: has the columns asset and class. It may have built (a year or a date), upstream,
            size (an area, a length or a value; 1 by default), and attributes that chains name.
        step: the years from one result to the next.
        faults: a collector that takes the errors and caveats, in place of raising them.

        >>> assets = pd.DataFrame({"asset": ["a", "b"], "class": "deck", "size": [120, 80]})
        >>> float(Network.of(assets, start=2025).sizes.sum())
        200.0
        """
        collector = Faults() if faults is None else faults
        timeline = Timeline(float(decimal_years(start)), horizon, step)
        forest = read_forest(assets, timeline, collector)
        tables = read_tables(covariates, forest, timeline, collector)
        if faults is None:
            collector.raise_or_warn()
        return cls(forest, tables, timeline)

    def __repr__(self) -> str:
        links, years = (self.forest.upstream >= 0).sum(), self.timeline.years
        return (
            f"Network of {len(self.forest):,} assets, {links:,} links and {len(self.levels)} "
            f"covariates, from {years[0]:g} to {years[-1]:g}"
        )

    @property
    def sizes(self) -> FloatArray:
        """Each asset's size."""
        return np.ones(len(self.forest)) if self.forest.size is None else self.forest.size

    @property
    def levels(self) -> Mapping[str, tuple[str, ...]]:
        """Each covariate's levels."""
        return self.tables.levels

    def shares(self, asset_class: str, covariates: Sequence[str]) -> FloatArray:
        """The prior probability of each joint level in `start`, averaged over a class's assets.

        These are the weights of eq. 5.2 of Kosgodagan (2017), as `UncertainChain` takes them.
        """
        if not covariates:
            return np.ones(1)
        tables = self.tables
        layout = TreeOrder.of(np.arange(len(self.forest)), self.upstream)
        ours = self.forest.classes[self.forest.class_of[layout.members]] == as_text(asset_class)
        ours = ours if ours.any() else ~ours
        profiles, period = tables.profile_of[layout.members], int(tables.period(np.array(0)))
        # A table may begin only with the first move, one step after the start.
        defined = np.all([tables.defines(name)[profiles[ours]] for name in covariates], axis=(0, 1))
        table = tables.table_of[profiles, period + np.argmax(defined[period:])]
        used, kernel_of = np.unique(table, return_inverse=True)
        kernels = np.array([tables.kernel(int(one), 0, tuple(covariates)) for one in used])
        drivers = sweep_trees(layout, kernels, kernel_of[:, None], observed=False).drivers[:, 0]
        return drivers[ours].mean(axis=0)

    @property
    def upstream(self) -> np.ndarray:
        """Each asset's upstream, or -1; links that no covariate uses do not count."""
        return self.forest.upstream if self.tables.linking else np.full(len(self.forest), -1)
