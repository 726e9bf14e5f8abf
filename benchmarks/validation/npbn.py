"""Copula networks and processes.

The axle loads' rank correlations are py_banshee's, and their quantiles a closed form. The cracks
are 21 measured paths (Hudak et al. 1978): each model is fitted to the first 60,000 cycles, and
the later measurements are counted against its 90% band. On Paris' scale a crack grows in a
straight line. The fitted exponent uses the same early measurements, but was tried only after the
other models had missed, so its coverage is no independent test.
"""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import integrate, stats

from benchmarks.measuring import Row, reference_folder
from dbn import npbn

EARLY = 0.06
CRACK_MODELS = {
    "geometric": ("geometric Brownian motion", ()),
    "scattered": ("the same, with a drift for each crack", ("drift_sd",)),
    "usual": ("Brownian motion on Paris' scale for m = 3, a drift each", ("drift_sd",)),
    "paris": ("the same, with the exponent fitted", ("drift_sd",)),
}


class Coverage(NamedTuple):
    later: int
    below: int
    inside: int
    above: int
    failures: float


def crack_coverage(reference: Path, name: str) -> Coverage:
    cracks = pd.read_csv(reference / "npbn" / "crack_paths.csv")
    cracks = cracks.rename(columns={"Path": "asset", "cycles": "year", "relLength": "value"})
    ends = np.array([1, 1.6 / 0.9])
    if straightened := name in ("usual", "paris"):
        power = 1 - (
            3 / 2 if name == "usual" else _growth_exponent(cracks[cracks["year"] <= EARLY])
        )
        cracks["value"], ends = cracks["value"] ** power / power, ends**power / power
    fitted = dict.fromkeys(("drift", "volatility", *CRACK_MODELS[name][1]), "fit")
    model = npbn.Degradation(
        "brownian" if straightened else "geometric_brownian",
        {"initial": ends[0], "threshold": ends[1], **fitted},
    )
    paths = npbn.forecast(
        model, np.unique(cracks["year"]), cracks[cracks["year"] <= EARLY], draws=2048
    ).paths
    later = cracks[cracks["year"] > EARLY].merge(paths, on=["asset", "year"])
    below, above = (later["value"] < later["5%"]).sum(), (later["value"] > later["95%"]).sum()
    failures = paths.groupby("asset")["exceeded"].last().sum()
    return Coverage(len(later), below, len(later) - below - above, above, failures)


def _growth_exponent(cracks: pd.DataFrame) -> float:
    """The slope of log growth on log length, each crack having its own level."""
    lengths = cracks.pivot(index="year", columns="asset", values="value").to_numpy()
    size, growth = np.log((lengths[1:] + lengths[:-1]) / 2), np.log(np.diff(lengths, axis=0))
    size -= size.mean(axis=0)
    return np.sum(size * growth) / np.sum(size**2)


def axle_loads(reference: Path) -> tuple[float, float]:
    """The greatest errors in the rank correlations and in the conditional quantiles."""
    case = json.loads((reference / "npbn" / "axle_loads.json").read_text())
    names = case["names"]
    margins = zip(names, case["distributions"], case["parameters"], strict=True)
    network = npbn.CopulaNetwork(
        {name: getattr(stats, family)(*parameters) for name, family, parameters in margins},
        [
            npbn.Arc(names[parent], child, rank)
            for child, *own in zip(names, case["parents"], case["cond_rank_corr"], strict=True)
            for parent, rank in zip(*own, strict=True)
        ],
    )
    errors = [
        network.condition(known["evidence"]).quantiles(case["levels"]).loc[name] - expected
        for known in case["cases"]
        for name, expected in known["quantiles"].items()
    ]
    return np.abs(network.rank_correlations().to_numpy() - case["R"]).max(), np.abs(errors).max()


def density_error(order: int) -> float:
    rng = np.random.default_rng(order)
    process = npbn.MarkovProcess(range(12), stats.norm(), rng.uniform(-0.6, 0.6, (12, order)))
    normal = stats.multivariate_normal(cov=process.network().normal_correlations())
    paths = normal.rvs(100, rng)
    return np.abs(process.logpdf(paths) - normal.logpdf(paths)).max()


def bridge_error() -> float:
    times = np.linspace(0, 1, 101) ** 2
    found = npbn.brownian(times).condition({1: 2}).quantiles([0.95])["95%"]
    return np.abs(found - 2 * times - stats.norm.ppf(0.95) * np.sqrt(times - times**2)).max()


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
        Row("Axle loads: rank correlations, greatest error", f"{ranks:.0e}", "1e-10"),
        Row("Axle loads: conditional quantiles", f"{quantiles:.0e}", "1e-6"),
        Row("Pair-copula log density against the normal one, orders 1 to 4", f"{density:.0e}"),
        Row("Conditioning against the Brownian bridge", f"{bridge_error():.0e}"),
        Row("First passage against the inverse Gaussian", f"{passage_error():.0e}"),
        Row("Two time-copulas composed (Chapman-Kolmogorov)", f"{composition_error():.0e}"),
    ]
    for name, (description, _) in CRACK_MODELS.items():
        found = crack_coverage(reference, name)
        result = (
            f"{found.inside / found.later:.0%} of {found.later} inside ({found.below} below, "
            f"{found.above} above); {found.failures:.1f} expected to reach 1.6 in"
        )
        rows.append(Row(f"Cracks: {description}", result, "90%; 12 did"))
    return rows
