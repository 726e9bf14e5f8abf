"""A crack at one weld of a steel deck, and what it says about the other 491.

The deck is from 1991. The weld by the expansion joint is monitored, and in 2013 shows a crack 3 to
6 mm deep. The variables and their correlations between welds are those of Table 3.1 of Kosgodagan
(2017). The thesis does not give its fracture model, so this one is invented, as is its nominal
stress: the results are not those of the thesis, and four variables have no part in it.
"""

import numpy as np
from scipy import stats

from dbn import npbn
from dbn.physical import paris


def normal(mean, variation):
    return stats.norm(mean, mean * variation)


def lognormal(mean, variation):
    return stats.lognorm(np.log1p(variation**2) ** 0.5, scale=mean / (1 + variation**2) ** 0.5)


def uniform(mean, variation):
    return stats.uniform(mean * (1 - 3**0.5 * variation), mean * 12**0.5 * variation)


table = {  # the margin, and the rank correlation between the monitored weld and any other
    "plate": (uniform(12, 0.03), 0),
    "throat": (uniform(5, 0.03), 0.3),
    "initial_depth": (lognormal(0.15, 0.66), 0),
    "aspect": (lognormal(0.62, 0.4), 0),
    "stress_ratio": (normal(0.5, 0.2), 0.6),
    "toughness": (lognormal(6325, 0.25), 0),
    "growth_threshold": (lognormal(243, 0.4), 0.95),
    "growth": (lognormal(2e-13, 0.6), 0.85),
    "exponent": (3, 0),
    "curvature": (lognormal(0.7, 0.25), 0.7),
    "concentration": (lognormal(2.1, 0.1), 0.8),
    "extension": (lognormal(80, 0.2), 0.8),
    "critical_length": (lognormal(250, 0.25), 0),
    "load_trend": (normal(0.002, 0.1), 1),
    "traffic_trend": (normal(0.011, 0.2), 1),
    "vehicles": (normal(2.5e6, 0.15), 1),
    "axles": (lognormal(4, 0.15), 1),
    "impact_at_joint": (normal(1.2, 0.2), 0),
    "impact_elsewhere": (normal(1, 0.05), 0.7),
    "model_factor": (lognormal(1, 0.17), 0.85),
}


def depth(x, year, impact):
    """In mm. Traffic is full in 2041, and only a share of the axles passes the threshold."""
    rise = (1 + x.traffic_trend) * (1 + x.load_trend) ** x.exponent
    first_year = x.vehicles * x.axles / (1 + x.traffic_trend) ** 50
    share = np.exp(-x.growth_threshold * (1 - x.stress_ratio).clip(0) ** x.curvature / 100)
    return paris(
        x.initial_depth,
        ln_c=np.log(x.growth),
        m=x.exponent,
        stress=16 * x.concentration * x[impact] * x.model_factor * (12 / x.plate) ** 2,
        geometry=(1 + 1.464 * x.aspect**1.65) ** -0.5,
        cycles=share * first_year * (rise ** (year - 1991) - 1) / (rise - 1),
    )


rng = np.random.default_rng(1)
weld = npbn.CopulaNetwork({name: margin for name, (margin, _) in table.items()})
seen = npbn.condition_on_output(
    weld, lambda x: depth(x, 2013, "impact_at_joint"), (3, 6), size=100_000, rng=rng
)
print(f"{seen.kept} samples are kept", seen.ranking().head(), sep="\n")


def cracked_through(x):
    return depth(x, 2025, "impact_elsewhere") >= x.plate


ranks = {name: rank for name, (_, rank) in table.items()}
others = seen.elsewhere(cracked_through, ranks, locations=491, rng=rng)  # (kept, 491)
print("Other welds cracked through by 2025, expected beforehand:")
print(491 * cracked_through(seen.prior).mean())
print("Given the crack:", others.sum(axis=1).mean(), np.quantile(others.sum(axis=1), [0.05, 0.95]))
