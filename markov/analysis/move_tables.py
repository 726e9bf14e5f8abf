"""Tables with a row for each move of each class."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from markov.chain import Chain
from markov.chain_family import ChainFamily
from markov.common.arrays import FloatArray
from markov.kernels.clock import step_matrices
from markov.transition import given_text
from markov.uncertain_chain import UncertainChain

# The matrices of all draws are averaged in blocks of about this many numbers.
_BLOCK = 2_000_000


def stacked(tables: Mapping[str, pd.DataFrame], key: str = "class") -> pd.DataFrame:
    """The tables one below the other, with their names in a first column that is called `key`."""
    filled = {name: table for name, table in tables.items() if len(table)}
    return pd.concat(filled or tables, names=[key]).reset_index(key).reset_index(drop=True)


def move_names(rows: pd.DataFrame) -> list[str]:
    """Each row's move in a few words, such as `fair to poor (fixed, load=heavy)`."""
    names = []
    for name, source, target, given in rows[["class", "from", "to", "given"]].to_numpy():
        move = f"{source} to {target}" if target else source
        where = ", ".join(filter(None, [name, given]))
        names.append(f"{move} ({where})" if move and where else move or where)
    return names


def matrix_table(family: ChainFamily, percentiles: FloatArray) -> pd.DataFrame:
    """The wear of a typical asset in one step: given, from, to, probability, at_median, mean_time.

    percentiles: (draws, parameters), over which `probability` is the mean.
    """
    wear = family.wear
    rates = family.typical_rates(family.medians)[0]
    at_median = [Chain(each, tuple(wear.states), wear.step, wear.clock) for each in rates]
    mean = medians = np.array([each.matrix for each in at_median])
    if family.is_uncertain:
        parts = np.array_split(percentiles, math.ceil(len(percentiles) * medians.size / _BLOCK))
        matrices = (step_matrices(family.typical_rates(p), wear.step, wear.clock) for p in parts)
        mean = np.sum([each.sum(axis=0) for each in matrices], axis=0) / len(percentiles)
    conditions = wear.conditions if isinstance(wear, UncertainChain) else ({},)
    index = pd.MultiIndex.from_product(
        [[*map(given_text, conditions)], wear.states, wear.states], names=["given", "from", "to"]
    )
    columns = {
        "probability": mean.ravel(),
        "at_median": medians.ravel(),
        "mean_time": np.ravel([each.mean_passage_times() for each in at_median]),
    }
    return pd.DataFrame(columns, index).reset_index()
