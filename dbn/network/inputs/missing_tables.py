"""Checks that a covariate has probabilities wherever a chain or an observation needs them."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from dbn.network.inputs.network import Network
from markov.common.arrays import IntArray
from markov.common.faults import Faults


def check_drivers(
    network: Network, covariates: Mapping[str, Sequence[str]], born: IntArray, faults: Faults
) -> None:
    """Checks that the `covariates` of each class have tables from an asset's first move on."""
    forest, tables = network.forest, network.tables
    eldest = pd.Series(born).groupby(tables.profile_of).idxmin().to_numpy()
    needed = np.arange(len(tables.changes) + 1) >= tables.period(born[eldest] + 1)[:, None]
    for name in network.levels:
        driven = np.array([name in covariates.get(one, ()) for one in forest.classes])
        lacking = needed & ~tables.defines(name) & driven[forest.class_of[eldest], None]
        for profile in np.flatnonzero(lacking.any(axis=1))[:10]:
            asset, period = eldest[profile], np.argmax(lacking[profile])
            step = max(born[asset] + 1, tables.changes[period - 1] if period else -np.inf)
            faults.error(
                "assets",
                [asset],
                "asset",
                f"'{forest.ids[asset]}' depends on '{name}', which has no probabilities for it in "
                f"{network.timeline.year(step):g}.",
                "Add rows to the covariates that apply to this asset in that year.",
            )


def check_sightings(network: Network, sightings: pd.DataFrame, faults: Faults) -> None:
    forest, tables = network.forest, network.tables
    for variable, name in enumerate(network.levels):
        seen = sightings[sightings["variable"] == variable]
        where = tables.profile_of[seen["asset"]], tables.period(seen["step"].to_numpy())
        lacking = seen[~tables.defines(name)[where]].drop_duplicates("row").head(10)
        for row, asset, step in lacking[["row", "asset", "step"]].itertuples(index=False):
            faults.error(
                "observations",
                [row],
                "variable",
                f"'{name}' is observed at '{forest.ids[asset]}' in {network.timeline.year(step):g},"
                " but has no probabilities there.",
                "Add rows to the covariates that apply to this asset in that year.",
            )
