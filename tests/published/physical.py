"""The physical examples beside simulations of the continuous models, with no grid."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import lifecurve.examples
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
        assert len(rows), f"The reference has no {quantity} of {case}"
        excess = np.abs(values.loc[rows["step"]].to_numpy() - rows["value"]) - 3 * rows["std_error"]
        return float(np.max((excess / rows["value"] if relative else excess).clip(0).to_numpy()))


def fatigue(reference: Reference) -> Iterator[Comparison]:
    assessment = assessed("fatigue")
    for column, case, quantity in [
        ("beta_prior", "fatigue1", "beta_prior"),
        ("beta_before", "fatigue1_cap", "beta_before"),
        ("beta", "fatigue1_cap", "beta_after"),
    ]:
        difference = reference.difference(case, quantity, assessment.curve()[column])
        yield Comparison(f"fatigue: {column}", difference, assessment.error)
    stress = pd.Series({100: assessment.posterior().parameters.loc["stress", "mean"]})
    difference = reference.difference("fatigue1_cap", "stress_mean", stress)
    yield Comparison("fatigue: posterior mean stress", difference)


def fatigue_process(reference: Reference) -> Iterator[Comparison]:
    assessment = assessed("fatigue-process")
    difference = reference.difference("fatigue2", "beta_prior", assessment.curve()["beta_prior"])
    yield Comparison("fatigue-process: beta_prior", difference, assessment.error)
    cycles = 1e5 * assessment.posterior().parameters.loc["memory"]
    for what, quantity, values in [
        ("filtered mean depth", "depth_mean_filtered", assessment.damage["mean_filtered"]),
        ("smoothed mean depth", "depth_mean_smoothed", assessment.posterior().damage["mean"]),
        ("mean correlation length", "corr_length_mean", pd.Series({90: cycles["mean"]})),
        ("its sd", "corr_length_sd", pd.Series({90: cycles["sd"]})),
    ]:
        difference = reference.difference("fatigue2", quantity, values, relative=True)
        yield Comparison(f"fatigue-process: {what}, relative", difference)


def _corrosion(
    reference: Reference, assessment: Assessment, column: str, quantity: str
) -> Comparison:
    yearly = assessment.curve()[column].iloc[::4].reset_index(drop=True)
    difference = reference.difference("co2_quarter", quantity, yearly, where="value < 3.5")
    return Comparison(f"corrosion: {quantity} below 3.5", difference, assessment.error)


def corrosion(reference: Reference) -> Iterator[Comparison]:
    assessment = assessed("corrosion")
    yield _corrosion(reference, assessment, "beta_prior", "beta_prior")
    yield _corrosion(reference, assessment, "beta", "beta_s1_eq11")


def second_series(reference: Reference) -> Comparison:
    pod = LogLogisticPoD(np.exp(1.07 / 2.57), 2.57)
    pits = [DeepestPit(20, 13, 1, pod), DeepestPit(28, 18, 1, pod)]
    assessment = assess(example("corrosion").system.model, 80, pits)
    return _corrosion(reference, assessment, "beta", "beta_s2_eq11")


def daniels(reference: Reference) -> Iterator[Comparison]:
    assessment = assessed("daniels")
    for subject, column, quantity in [
        ("1", "beta_prior", "beta_component_prior"),
        ("1", "beta_before", "beta_inspected_before"),
        ("1", "beta", "beta_inspected_after"),
        ("10", "beta", "beta_other_after"),
        ("system", "beta_prior", "beta_system_prior"),
        ("system", "beta", "beta_system_after"),
    ]:
        difference = reference.difference("daniels", quantity, assessment.curve(subject)[column])
        yield Comparison(f"daniels: {column} of {subject}", difference, assessment.error)


def monitoring(steps: int, samples: int, grid: Grid) -> Comparison:
    model = example("corrosion").system.model
    readings = [
        Reading(step, name, value)
        for step, pair in enumerate(MONITORED, start=1)
        for name, value in zip(("temperature", "pressure"), pair, strict=True)
    ]
    assessment = assess(model, steps, readings, grid=grid)
    expected = -stats.norm.ppf(_simulate_monitored(steps, samples))
    counted = (np.arange(steps + 1) >= len(MONITORED)) & (expected < 3.5)
    difference = np.abs(assessment.curve()["beta"][counted] - expected[counted]).max()
    return Comparison("corrosion: monitored, beta below 3.5", difference, assessment.error)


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
