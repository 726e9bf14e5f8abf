"""Copula networks and processes.

The axle loads' rank correlations are py_banshee's, and their quantiles a closed form. The cracks
are 21 measured paths (Hudak et al. 1978): each model is fitted to the first 60,000 cycles, and
the later measurements are counted against its 90% band. On Paris' scale a crack grows in a
straight line. The fitted exponent uses the same early measurements, but was tried only after the
other models had missed, so its coverage is no independent test. In truth 12 reached 1.6 in.
"""

import numpy as np
from scipy import integrate, stats

from benchmarks.measuring import Row, reference_folder
from dbn import npbn
from tests.published.npbn import CRACK_MODELS, axle_loads, crack_coverage


def density_error(order: int) -> float:
    rng = np.random.default_rng(order)
    process = npbn.MarkovProcess(range(12), stats.norm(), rng.uniform(-0.6, 0.6, (12, order)))
    normal = stats.multivariate_normal(cov=process.network().normal_correlations())
    paths = normal.rvs(100, rng)
    return np.abs(process.logpdf(paths) - normal.logpdf(paths)).max()


def bridge_error() -> float:
    times = np.linspace(0, 1, 101) ** 2
    result = npbn.brownian(times).condition({1: 2}).quantiles([0.95])["95%"]
    return np.abs(result - 2 * times - stats.norm.ppf(0.95) * np.sqrt(times - times**2)).max()


def passage_error() -> float:
    parameters = {"initial": 0, "drift": 0.5, "volatility": 2, "threshold": 10}
    paths = npbn.forecast(npbn.Degradation("brownian", parameters), range(101)).paths
    return np.abs(paths["exceeded"] - stats.invgauss(20 / 25, scale=25).cdf(paths["year"])).max()


def composition_error() -> float:
    first, second, whole = (npbn.GaussianCopula.brownian(*t) for t in [(1, 3), (3, 7), (1, 7)])
    u, v = np.meshgrid(*[np.linspace(0.05, 0.95, 7)] * 2)
    composed = integrate.quad_vec(lambda w: first.h(u, w) * second.h(v, w), 0, 1, epsrel=1e-12)[0]
    return np.abs(composed - whole.cdf(u, v)).max()


def measure() -> list[Row]:
    reference = reference_folder()
    ranks, quantiles = axle_loads(reference)
    density = max(density_error(order) for order in range(1, 5))
    rows = [
        Row("Axle loads: rank correlations, greatest error", f"{ranks:.0e}"),
        Row("Axle loads: conditional quantiles", f"{quantiles:.0e}"),
        Row("Pair-copula log density against the normal one, orders 1 to 4", f"{density:.0e}"),
        Row("Conditioning against the Brownian bridge", f"{bridge_error():.0e}"),
        Row("First passage against the inverse Gaussian", f"{passage_error():.0e}"),
        Row("Two time-copulas composed (Chapman-Kolmogorov)", f"{composition_error():.0e}"),
    ]
    for name, (description, _) in CRACK_MODELS.items():
        result = crack_coverage(reference, name)
        text = (
            f"{result.inside / result.later:.0%} of {result.later} inside ({result.below} below, "
            f"{result.above} above); {result.failures:.1f} expected to reach 1.6 in"
        )
        rows.append(Row(f"Cracks: {description}", text))
    return rows
