"""Physical deterioration models.

The examples at default settings, against simulations of the continuous models with no grid. Each
result is the greatest difference over the reference's steps, less three of its standard errors,
with the error that lifecurve estimated for itself. Monitoring is checked against a simulation made
here, with invented readings of temperature and pressure.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import lifecurve.examples
from benchmarks.measuring import Row, reference_folder
from dbn.physical import Assessment, DeepestPit, Grid, LogLogisticPoD, Reading, assess
from dbn.physical.inference.task import Task
from markov.common.arrays import FloatArray
from questionnaires.opening import open_study
from questionnaires.sheets.physical import read_physical
from questionnaires.sheets.values.uncertain import Elicited

# Temperature and pressure in the first twelve quarters; a repeated pair was not redrawn.
MONITORED = [
    (318, 112), (318, 112), (301, 96), (327, 118), (327, 118), (327, 118),
    (296, 101), (314, 104), (309, 113), (309, 113), (333, 121), (322, 109),
]  # fmt: skip


class Comparison(NamedTuple):
    what: str
    difference: float
    allowed: float
    estimated: float | None = None


def example(name: str) -> Task:
    """What `lifecurve run` assesses for an example."""
    study = open_study(Path(lifecurve.examples.__file__).parent / name)
    model = read_physical(study, Elicited())
    if model is None:
        raise ValueError(f"{name} is no sound physical model")
    return model.task


def assessed(name: str) -> Assessment:
    task = example(name)
    return assess(task.system, task.steps, grid=task.grid)


class Reference:
    def __init__(self, folder: Path) -> None:
        self._table = pd.read_csv(folder / "physical" / "physical.csv")

    def difference(
        self,
        case: str,
        quantity: str,
        values: pd.Series,
        *,
        relative: bool = False,
        where: str = "step >= 0",
    ) -> float:
        """The most by which `values`, indexed by step, stray beyond three standard errors."""
        rows = self._table.query(f"case == '{case}' and quantity == '{quantity}' and {where}")
        excess = np.abs(values.loc[rows["step"]].to_numpy() - rows["value"]) - 3 * rows["std_error"]
        return float(np.max((excess / rows["value"] if relative else excess).clip(0).to_numpy()))


def fatigue(reference: Reference) -> Iterator[Comparison]:
    found = assessed("fatigue")
    for column, case, quantity in [
        ("beta_prior", "fatigue1", "beta_prior"),
        ("beta_before", "fatigue1_cap", "beta_before"),
        ("beta", "fatigue1_cap", "beta_after"),
    ]:
        difference = reference.difference(case, quantity, found.curve()[column])
        yield Comparison(f"fatigue: {column}", difference, 0.01, found.error)
    stress = pd.Series({100: found.posterior().parameters.loc["stress", "mean"]})
    difference = reference.difference("fatigue1_cap", "stress_mean", stress)
    yield Comparison("fatigue: posterior mean stress", difference, 0.1)


def fatigue_process(reference: Reference) -> Iterator[Comparison]:
    found = assessed("fatigue-process")
    difference = reference.difference("fatigue2", "beta_prior", found.curve()["beta_prior"])
    yield Comparison("fatigue-process: beta_prior", difference, 0.05, found.error)
    cycles = 1e5 * found.posterior().parameters.loc["memory"]
    for what, quantity, values in [
        ("filtered mean depth", "depth_mean_filtered", found.damage["mean_filtered"]),
        ("smoothed mean depth", "depth_mean_smoothed", found.posterior().damage["mean"]),
        ("mean correlation length", "corr_length_mean", pd.Series({90: cycles["mean"]})),
        ("its sd", "corr_length_sd", pd.Series({90: cycles["sd"]})),
    ]:
        difference = reference.difference("fatigue2", quantity, values, relative=True)
        yield Comparison(f"fatigue-process: {what}, relative", difference, 0.05)


def _corrosion(reference: Reference, found: Assessment, column: str, quantity: str) -> Comparison:
    yearly = found.curve()[column].iloc[::4].reset_index(drop=True)
    difference = reference.difference("co2_quarter", quantity, yearly, where="value < 3.5")
    return Comparison(f"corrosion: {quantity} below 3.5", difference, 0.1, found.error)


def corrosion(reference: Reference) -> Iterator[Comparison]:
    found = assessed("corrosion")
    yield _corrosion(reference, found, "beta_prior", "beta_prior")
    yield _corrosion(reference, found, "beta", "beta_s1_eq11")


def second_series(reference: Reference) -> Comparison:
    pod = LogLogisticPoD(np.exp(1.07 / 2.57), 2.57)
    pits = [DeepestPit(20, 13, 1, pod), DeepestPit(28, 18, 1, pod)]
    found = assess(example("corrosion").system.model, 80, pits)
    return _corrosion(reference, found, "beta", "beta_s2_eq11")


def daniels(reference: Reference) -> Iterator[Comparison]:
    found = assessed("daniels")
    for subject, column, quantity in [
        ("1", "beta_prior", "beta_component_prior"),
        ("1", "beta_before", "beta_inspected_before"),
        ("1", "beta", "beta_inspected_after"),
        ("10", "beta", "beta_other_after"),
        ("system", "beta_prior", "beta_system_prior"),
        ("system", "beta", "beta_system_after"),
    ]:
        difference = reference.difference("daniels", quantity, found.curve(subject)[column])
        allowed = 0.1 if subject == "system" else 0.03
        yield Comparison(f"daniels: {column} of {subject}", difference, allowed, found.error)


def monitoring(steps: int, samples: int, grid: Grid) -> Comparison:
    model = example("corrosion").system.model
    readings = [
        Reading(step, name, value)
        for step, pair in enumerate(MONITORED, start=1)
        for name, value in zip(("temperature", "pressure"), pair, strict=True)
    ]
    found = assess(model, steps, readings, grid=grid)
    expected = -stats.norm.ppf(_simulate_monitored(steps, samples))
    counted = (np.arange(steps + 1) >= len(MONITORED)) & (expected < 3.5)
    difference = np.abs(found.curve()["beta"][counted] - expected[counted]).max()
    return Comparison("corrosion: monitored, beta below 3.5", difference, 0.1, found.error)


def _simulate_monitored(steps: int, samples: int) -> FloatArray:
    """The failure probability in each step, given all the readings."""
    generator = np.random.default_rng(0)
    covariance = 15**2 * np.array([[1, 0.8], [0.8, 1]])
    # Each distinct pair is one normal draw round the means, so their posterior is normal too.
    drawn, prior = np.unique(MONITORED, axis=0), np.diag([7.0**-2, 5.0**-2])
    precision = np.linalg.inv(covariance)
    spread = np.linalg.inv(prior + len(drawn) * precision)
    centre = spread @ (prior @ [303, 100] + precision @ drawn.sum(axis=0))
    means = generator.multivariate_normal(centre, spread, samples)
    factor = stats.weibull_min(1.25825, scale=0.43011).rvs(samples, generator)
    depth, failed, pair = np.zeros(samples), [0.0], np.zeros((samples, 2))
    for step in range(steps):
        if step < len(MONITORED):
            pair[:] = MONITORED[step]
        else:
            anew = generator.random(samples) > np.exp(-1)
            pair[anew] = means[anew] + generator.multivariate_normal([0, 0], covariance, anew.sum())
        kelvin, bar = pair[:, 0], pair[:, 1].clip(1e-9)
        log_fugacity = np.log10(0.01 * bar) + bar * (0.0031 - 1.4 / kelvin)
        depth += factor * 10 ** (5.8 - 1710 / kelvin + 0.67 * log_fugacity) / 4
        failed.append(float(np.mean(depth >= 24)))
    return np.array(failed)


def measure() -> list[Row]:
    reference = Reference(reference_folder())
    comparisons = [
        *fatigue(reference),
        *fatigue_process(reference),
        *corrosion(reference),
        second_series(reference),
        monitoring(80, 2_000_000, Grid()),
        *daniels(reference),
    ]
    return [
        Row(
            what,
            f"{difference:.4f}" + (f" (estimated {estimated:.2g})" if estimated else ""),
            f"{allowed:g}",
        )
        for what, difference, allowed, estimated in comparisons
    ]
