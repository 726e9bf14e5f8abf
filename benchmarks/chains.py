"""Step matrices for 8,192 draws of a class's uncertain values.

Four states. Each mean time is lognormal with a log-sd of 0.4, drawn independently, so most draws
of a chain with skips or repairs fit no chain and need the search for the nearest one. SciPy's
`expm` gets the same generators in one call. Processor time, the best of three.
"""

from functools import partial

import numpy as np
from scipy.linalg import expm
from scipy.stats import lognorm

from benchmarks.measuring import Row, peak_megabytes, seconds
from markov import Chain, Transition, UncertainChain

DRAWS = 8192
MATRIX = np.array(
    [
        [0.92, 0.05, 0.02, 0.01],
        [0.02, 0.85, 0.10, 0.03],
        [0.03, 0.02, 0.80, 0.15],
        [0.20, 0.05, 0.05, 0.70],
    ]
)


def measure() -> list[Row]:
    onward, others = np.eye(4, k=1, dtype=bool), ~np.eye(4, dtype=bool)
    loads = ["light", "normal", "heavy"]
    continuous = _chain(onward, "continuous", loads)
    cases = {
        "Sequential, three loads, discrete clock": _chain(onward, "discrete", loads),
        "Sequential, three loads, continuous clock": continuous,
        "With every skip": _chain(np.triu(others), "discrete", ["any"]),
        "With every skip and repair": _chain(others, "discrete", ["any"]),
    }
    rows = []
    for name, chain in cases.items():
        call = partial(chain.matrices, _draws(chain))
        rows.append(Row(name, f"{1000 * seconds(call):,.0f} ms, {peak_megabytes(call):.0f} MB"))
    rates = continuous.rates(_draws(continuous))
    generators = rates - rates.sum(axis=-1, keepdims=True) * np.eye(4)
    peer = f"{1000 * seconds(partial(expm, generators)):,.0f} ms"
    rows.insert(2, Row("The same exponentials by `scipy.linalg.expm`", peer))
    return rows


def _chain(moves: np.ndarray, clock: str, loads: list[str]) -> UncertainChain:
    known = Chain.from_rates(MATRIX * moves)
    times, states = known.mean_passage_times().to_numpy(), known.states
    transitions = [
        Transition(states[i], states[j], lognorm(0.4, scale=times[i, j]), given={"load": load})
        for i, j in np.argwhere(moves)
        for load in loads
    ]
    return UncertainChain(states, transitions, clock=clock, covariates={"load": loads})


def _draws(chain: UncertainChain) -> np.ndarray:
    return np.random.default_rng(0).random((DRAWS, len(chain.transitions)))
