"""Copula networks and processes, beside py_banshee.

A network of 100 variables, each with the three before it as parents and a normal, lognormal,
Gumbel or generalised extreme value margin. Both programs get the same numbers and must agree. The
quantiles are those of all other variables given three values; py_banshee takes them from 100,000
samples. The process is a third-order autoregression with every tenth step observed.
"""

from importlib.metadata import version

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.measuring import Row, peak_megabytes, seconds
from dbn import npbn

NODES, SAMPLES = 100, 100_000
EVIDENCE = {10: 11.0, 50: 9.0, 90: 12.0}
LEVELS = (0.05, 0.5, 0.95)
FAMILIES = [
    ("norm", [10, 2]),
    ("lognorm", [0.2, 0, 10]),
    ("gumbel_r", [9, 1.5]),
    ("genextreme", [0.1, 9, 1.5]),
]


def beside_banshee() -> list[Row]:
    from py_banshee.prediction import inference
    from py_banshee.rankcorr import bn_rankcorr

    rng = np.random.default_rng(0)
    names = [f"x{node}" for node in range(NODES)]
    parents = [list(range(node - 1, max(node - 4, -1), -1)) for node in range(NODES)]
    ranks = [rng.uniform(0.1, 0.6, len(own)).tolist() for own in parents]
    families = [FAMILIES[node % len(FAMILIES)][0] for node in range(NODES)]
    parameters = [
        (FAMILIES[node % len(FAMILIES)][1] * rng.uniform(0.9, 1.1, 1)).tolist()
        for node in range(NODES)
    ]
    margins = {
        name: getattr(stats, family)(*own)
        for name, family, own in zip(names, families, parameters, strict=True)
    }
    arcs = [
        npbn.Arc(names[parent], child, rank)
        for child, *own in zip(names, parents, ranks, strict=True)
        for parent, rank in zip(*own, strict=True)
    ]
    network, theirs = npbn.CopulaNetwork(margins, arcs), {}

    def their_matrix() -> None:
        theirs["matrix"] = bn_rankcorr(parents, ranks, names, is_data=False)

    def their_quantiles() -> None:
        known = list(EVIDENCE), list(EVIDENCE.values()), theirs["matrix"], []
        drawn = inference(*known, "full", SAMPLES, "next", False, families, parameters)
        theirs["quantiles"] = np.quantile(drawn[0], LEVELS, axis=1).T

    def our_quantiles() -> pd.DataFrame:
        return network.condition({names[node]: x for node, x in EVIDENCE.items()}).quantiles()

    matrix = seconds(lambda: npbn.CopulaNetwork(margins, arcs).rank_correlations(), 50)
    rows = [_compared("Rank matrix", matrix, seconds(their_matrix))]
    rows.append(_compared("Quantiles", seconds(our_quantiles, 50), seconds(their_quantiles)))
    free = our_quantiles().drop([names[node] for node in EVIDENCE]).to_numpy()
    gaps = network.rank_correlations().to_numpy() - theirs["matrix"], free / theirs["quantiles"] - 1
    agreement = f"{np.abs(gaps[0]).max():.0e}; {np.abs(gaps[1]).max():.1%} (their sampling error)"
    return [*rows, Row("Greatest difference in the matrix; in the quantiles", agreement)]


def _compared(what: str, ours: float, theirs: float) -> Row:
    peer = f"py_banshee {version('py_banshee')}"
    result = f"{1e3 * ours:.1f} ms; {peer} {theirs:.2f} s: {theirs / ours:,.0f} times as fast"
    return Row(what, result)


def long_process(steps: int) -> Row:
    seen = pd.Series(np.sin(np.arange(0, steps, 10)), np.arange(0, steps, 10))

    def condition() -> object:
        return npbn.autoregressive(np.arange(steps), [0.6, 0.2, -0.1]).condition(seen).quantiles()

    result = f"{seconds(condition):.3f} s, {peak_megabytes(condition):.0f} MB"
    return Row(f"Conditioning a process of {steps:,} steps", result)


def measure() -> list[Row]:
    try:
        rows = beside_banshee()
    except ModuleNotFoundError:
        rows = [Row("py_banshee", "not installed: see the `bench` extra")]
    return rows + [long_process(steps) for steps in (10_000, 100_000, 1_000_000)]
