"""The results on each class's chain: its matrices, the checks on its values, and their weight."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
import pandas as pd

from lifecurve.plots.chains import step_matrices
from lifecurve.results import Block, Graphs, Results, Section, Table, Text, combine
from lifecurve.sections.forecasting import chain_checks, influence
from lifecurve.sections.forecasting.chain_tables import for_the_eye, labelled
from markov import UncertainChain
from markov.analysis.move_tables import matrix_table, stacked
from markov.analysis.value_checks import ValueChecks
from markov.chain_family import ChainFamily
from markov.common.arrays import FloatArray

MOST_PANELS = 9
MOST_STATES_DRAWN = 12


def describe(
    chains: Mapping[str, UncertainChain],
    checks: ValueChecks,
    draws: Mapping[str, FloatArray],
    is_learned: bool = False,
    labels: Mapping[str, str] | None = None,
    families: Mapping[str, ChainFamily] | None = None,
    is_fitted: bool = False,
) -> Results:
    """The matrices, the checks and the values that matter most.

    draws: each class's equally weighted percentiles, given any inspections.
    labels: what each state is called. families: of the classes that have terms as well.
    is_fitted: whether the values come from records alone.
    """
    labels = labels or {}
    families = {name: (families or {}).get(name) or ChainFamily(c) for name, c in chains.items()}
    matrices = stacked({name: matrix_table(each, draws[name]) for name, each in families.items()})
    blocks = _blocks(labelled(matrices, labels), chains, families, is_learned)
    # The transitions of a chain with onsets are those of its first phases, and make no lifetime.
    whole = {name: chain for name, chain in chains.items() if not families[name].has_onsets}
    shown = Results({"matrices": matrices}, [Section("Transition matrices", [*blocks])])
    ranked = influence.describe(whole, draws, is_learned, labels, is_fitted)
    return combine([shown, chain_checks.describe(checks), ranked])


def _blocks(
    matrices: pd.DataFrame,
    chains: Mapping[str, UncertainChain],
    families: Mapping[str, ChainFamily],
    is_learned: bool,
) -> Iterator[Block]:
    first = next(iter(chains.values()))
    states = [*matrices["to"][: len(first.states)]]
    step = "a year" if first.step == 1 else f"{first.step:g} years"
    is_uncertain = any(t.is_uncertain for chain in chains.values() for t in chain.transitions)
    text = f"The chance that an asset moves from one state to another within {step}."
    if is_uncertain:
        text += " It is averaged over the uncertainty"
        text += " that the inspections leave." if is_learned else "."
        text += " The chance at the medians takes each value at its stated median instead."
    if any(len(chain.conditions) > 1 for chain in chains.values()):
        text += (
            " Which matrix applies to an asset is drawn afresh in every step, by the probabilities "
            "of the covariates' levels."
        )
    if any(term.kind in ("effect", "period") for f in families.values() for term in f.terms):
        text += " The matrices are those of a typical asset at today's rates."
    if any(family.space.has_phases for family in families.values()):
        text += (
            " In a state with phases the chance depends on the time spent there, and the matrix "
            "has the steady chance that gives the same mean time."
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
        yield Graphs.single("matrices", reading, partial(step_matrices, shown, states, columns))

    allowed = [np.tile(chain.moves.ravel(), len(chain.conditions)) for chain in chains.values()]
    moves = matrices[np.concatenate(allowed)]
    headers = {"probability": "Chance", "at_median": "At the medians", "mean_time": "Mean years"}
    caption = "Each move's chance, and the mean years it takes"
    if is_uncertain:
        caption += " at the medians"
    else:
        del headers["at_median"]
    formats = {"Chance": "#.3g", "At the medians": "#.3g", "Mean years": ".2f"}
    yield Table(for_the_eye(moves, headers), caption, formats, shown=18, searchable=True)
