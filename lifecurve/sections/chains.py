"""The results on each class's chain: its matrices, the checks on its values, and their weight."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure as Canvas

from lifecurve.plots.chains import step_matrix
from lifecurve.plots.style import label, panels
from lifecurve.results import Block, Figure, Results, Section, Table, Text, combine
from lifecurve.sections import chain_checks, influence
from lifecurve.sections.chain_tables import for_the_eye, stacked
from markov import UncertainChain
from markov.common.arrays import FloatArray
from markov.transition import given_text

MOST_PANELS = 9
MOST_STATES_DRAWN = 12
# The matrices of all draws are averaged in blocks of about this many numbers.
_BLOCK = 2_000_000


def describe(
    chains: Mapping[str, UncertainChain],
    prior: Mapping[str, FloatArray],
    posterior: Mapping[str, FloatArray] | None = None,
) -> Results:
    """prior, posterior: each class's equally weighted percentiles, its transitions' first."""
    prior, draws = (
        {name: values[name][:, : len(chain.transitions)] for name, chain in chains.items()}
        for values in (prior, {**prior, **(posterior or {})})
    )
    matrices = stacked({name: _matrices(chain, draws[name]) for name, chain in chains.items()})
    section = Section("Transition matrices", list(_blocks(matrices, chains, bool(posterior))))
    return combine(
        [
            Results(tables={"matrices": matrices}, sections=[section]),
            chain_checks.describe(chains, prior),
            influence.describe(chains, draws, is_learned=bool(posterior)),
        ]
    )


def _matrices(chain: UncertainChain, percentiles: FloatArray) -> pd.DataFrame:
    at_median = chain.at_median()
    medians = np.array([each.matrix for each in at_median])
    mean = medians
    if any(transition.is_uncertain for transition in chain.transitions):
        blocks = math.ceil(len(percentiles) * medians.size / _BLOCK)
        sums = (chain.matrices(part).sum(axis=0) for part in np.array_split(percentiles, blocks))
        mean = sum(sums, np.zeros(medians.shape)) / len(percentiles)
    index = pd.MultiIndex.from_product(
        [list(map(given_text, chain.conditions)), chain.states, chain.states],
        names=["given", "from", "to"],
    )
    columns = {
        "probability": mean.ravel(),
        "at_median": medians.ravel(),
        "mean_time": np.ravel([each.mean_passage_times() for each in at_median]),
    }
    return pd.DataFrame(columns, index).reset_index()


def _blocks(
    matrices: pd.DataFrame, chains: Mapping[str, UncertainChain], is_learned: bool
) -> Iterator[Block]:
    first = next(iter(chains.values()))
    states, step = first.states, "a year" if first.step == 1 else f"{first.step:g} years"
    is_uncertain = any(t.is_uncertain for chain in chains.values() for t in chain.transitions)
    text = f"The chance that an asset moves from one state to another within {step}."
    if is_uncertain:
        text += (
            f" It is averaged over the uncertainty{' that the inspections leave' * is_learned}. "
            "The chance at the medians takes each value at its stated median instead."
        )
    if any(len(chain.conditions) > 1 for chain in chains.values()):
        text += (
            " Which matrix applies to an asset is drawn afresh in every step, by the probabilities "
            "of the covariates' levels."
        )
    yield Text(text)

    grids = [
        (", ".join(filter(None, key)), rows["probability"].to_numpy().reshape(len(states), -1))
        for key, rows in matrices.groupby(["class", "given"], sort=False)
    ]
    if len(states) <= MOST_STATES_DRAWN:
        columns = 3 if len(states) <= 5 else 2 if len(states) <= 8 else 1
        columns = 2 if columns == 3 and len(grids) == 4 else columns
        shown = grids[: min(MOST_PANELS, columns**2 + 1)]
        reading = (
            f"From the state of a row to that of a column within {step}; darker moves are likelier."
        )
        if len(shown) < len(grids):
            reading += f" These are the first {len(shown)} of {len(grids):,} matrices."
        width = min(9.0, min(columns, len(shown)) * (0.9 + 0.55 * len(states)))
        height = math.ceil(len(shown) / columns) * (0.75 + 0.28 * len(states))
        yield Figure("matrices", reading, partial(_draw, shown, states, columns), (width, height))

    allowed = [np.tile(chain.moves.ravel(), len(chain.conditions)) for chain in chains.values()]
    moves = matrices[np.concatenate(allowed)]
    headers = {"probability": "Chance", "at_median": "At the medians", "mean_time": "Mean years"}
    if not is_uncertain:
        del headers["at_median"]
    caption = f"Each move's chance, and the mean years it takes{' at the medians' * is_uncertain}"
    formats = {"Chance": "#.3g", "At the medians": "#.3g", "Mean years": ".2f"}
    yield Table(for_the_eye(moves, headers), caption, formats, shown=18, searchable=True)


def _draw(
    grids: list[tuple[str, FloatArray]], states: Sequence[str], columns: int, canvas: Canvas
) -> None:
    canvas.set_layout_engine("constrained", h_pad=0.09, w_pad=0.08)
    darkest = max((matrix - np.diag(matrix.diagonal())).max() for _, matrix in grids) or 1.0
    for ax, (title, matrix) in zip(panels(canvas, len(grids), columns), grids, strict=True):
        step_matrix(matrix, states, ax, darkest).set_title(label(title, 30 if columns == 3 else 45))
