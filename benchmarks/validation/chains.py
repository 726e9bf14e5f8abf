"""Chains from mean times and proportions.

The published matrices are those of Kosgodagan (2017, section 5.4.3) and of the 2015 paper on
transition rates. Random chains of 2 to 8 states go to their mean passage times and back. The
matrix exponential is held against the Poisson probabilities that it equals when all rates are
the same.
"""

import numpy as np
from scipy.stats import poisson

from benchmarks.measuring import Row
from markov import Chain, Transition, UncertainChain, fit_passage_times

PUBLISHED = [
    ("Moveable bridges", [21.62, 10.52, 6.02], "0.046, 0.095, 0.166; 38.16 years"),
    ("Fixed bridges", [41.14, 4.94, 5.69], "0.024, 0.202 (printed as 0.203), 0.176; 51.77 years"),
    ("The 2015 paper", [13.9, 13.7, 12.6], "0.0719, 0.0730, 0.0794"),
]
CHAINS = 350


def measure() -> list[Row]:
    rows = []
    for name, times, published in PUBLISHED:
        chain = Chain.from_mean_times(times)
        chances = ", ".join(f"{chance:.4f}" for chance in np.diag(chain.matrix, 1))
        life = chain.passage_time().mean()
        result = f"{chances}; {life:.2f} years. Published: {published}"
        rows.append(Row(f"{name}: chances; mean life", result))
    rows.append(
        Row("The chance under a light load, by eq. 5.2", f"{_light_load():.4f}. Published: 0.0563")
    )
    for kind in ("fully connected", "only worsening"):
        for clock in ("discrete", "continuous"):
            error = _round_trip(kind == "only worsening", clock)
            what = f"{CHAINS} chains, {kind}, {clock} clock: largest error of a chance"
            rows.append(Row(what, f"{error:.0e}"))
    what = "Matrix exponential, 12 states, rates 1e-9 to 100: largest relative error"
    return [*rows, Row(what, f"{_exponential_error():.0e}")]


def _light_load() -> float:
    overall = Transition("green", "yellow", 0.0719, "proportion")
    heavy = Transition("green", "yellow", 0.1286, "proportion", {"load": "heavy"})
    chain = UncertainChain(
        ["green", "yellow"],
        [overall, heavy],
        covariates={"load": ["heavy", "light"]},
        shares=np.array([0.2158, 0.7842]),
    )
    return float(chain.at_median()[1].matrix[0, 1])


def _round_trip(worsening: bool, clock: str) -> float:
    generator, errors = np.random.default_rng(0), []
    for count in np.resize(np.arange(2, 9), CHAINS).tolist():
        weights = 10 ** generator.uniform(-3, 0, (count, count))
        weights = np.triu(weights) if worsening else weights
        if clock == "discrete":
            chain = Chain.from_matrix(weights / weights.sum(axis=1, keepdims=True))
        else:
            chain = Chain.from_rates(5 * weights * (1 - np.eye(count)))
        found = fit_passage_times(chain.mean_passage_times(), clock=clock).chain
        errors.append(np.abs(found.matrix - chain.matrix).max())
    return float(max(errors))


def _exponential_error() -> float:
    errors = [
        Chain.from_rates(rate * np.eye(12, k=1)).matrix[0, :-1] / poisson.pmf(range(11), rate) - 1
        for rate in np.logspace(-9, 2, 45)
    ]
    return float(np.abs(errors).max())
