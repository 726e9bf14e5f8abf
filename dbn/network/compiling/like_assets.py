"""Assets whose forecasts must be the same, so that one of them can stand for all."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dbn.network.inputs.evidence import Evidence
from dbn.network.inputs.network import Network
from dbn.network.kernels.forward_backward import blocks
from markov.common.arrays import BoolArray, IntArray

_CACHE = 50_000


def first_alike(
    network: Network,
    evidence: Evidence,
    traits: Sequence[IntArray],
    is_linked: BoolArray,
    begin: IntArray,
) -> IntArray:
    """For each asset, the first one with its class, covariate tables, records and `traits`.

    begin: (assets,) the first step whose records are compared.

    A linked asset is like no other. Assets are compared by a 64-bit hash of all that.
    """
    assets = np.arange(len(is_linked))
    columns = [
        np.where(is_linked, assets, -1),
        network.forest.class_of,
        network.tables.profile_of,
        begin,
        evidence.since,
        evidence.summed_until,
        *traits,
    ]
    for events, names in (
        (evidence.sightings, ["variable", "value"]),
        (evidence.inspections, ["value"]),
        (evidence.restarts, ["value"]),
        (evidence.shifts, ["value"]),
    ):
        total = np.zeros(len(assets), dtype=np.uint64)
        arrays = [events[name].to_numpy() for name in ["asset", "step", *names]]
        for block in blocks(len(events), 1, _CACHE):
            is_compared = arrays[1][block] >= begin[arrays[0][block]]
            asset, *values = (array[block][is_compared] for array in arrays)
            np.add.at(total, asset, _hash(values))
        columns.append(total.view(np.int64))
    kind_of, kinds = pd.factorize(_hash(columns))
    first = np.empty(len(kinds), dtype=np.intp)
    first[kind_of[::-1]] = assets[::-1]
    return first[kind_of]


def _hash(columns: Sequence[IntArray]) -> np.ndarray:
    hashes = np.zeros(len(columns[0]), dtype=np.uint64)
    for column in columns:
        # The odd constant keeps zeros from hashing to zero, which a sum would not notice.
        hashes += column.astype(np.int64).view(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
        hashes = pd.util.hash_array(hashes)
    return hashes
