"""Physical deterioration models.

A pass filters the fatigue example through 100 steps and 10 inspections. The papers' dense recipe
holds a full matrix of damage moves for every parameter node. Here it is given the same numbers as
the sparse kernels, and neither is timed for building them. The papers' grid has 80 damage states
and 1,050 parameter cells, of which 403 have prior mass.

Monte Carlo weights each sample by its likelihood and solves Paris' law in closed form, only at the
inspections. Its time is scaled, by the square-root law, until its greatest standard error equals
lifecurve's greatest true error, which a far finer grid gives.
"""

import warnings
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.stats import norm

from benchmarks.measuring import Row, peak_megabytes, seconds
from dbn.physical import ByCount, Component, Grid, Size, System, assess
from dbn.physical.inference.forward_backward import Moments, Schedule, filtered
from dbn.physical.inference.network import DiscreteNetwork
from dbn.physical.inputs.grid import CELLS, NODES
from markov.common.arrays import FloatArray
from markov.common.errors import ModelWarning
from tests.published.physical import assessed, example

STEPS, SAMPLES = 100, 1_000_000
INSPECTED = range(10, STEPS + 1, 10)


def measure() -> list[Row]:
    return [
        _beside_dense("80 damage states and 1,050 nodes", 80, 30 * 35),
        _beside_dense("80 damage states and 403 nodes", 80, 403),
        _beside_dense("256 damage states and 512 nodes", 256, 512),
        *_beside_monte_carlo(),
        *map(_whole_example, ["fatigue-process", "corrosion", "daniels", "frame"]),
        _scaling("one inspected", each=False),
        _scaling("each with a measurement of its own", each=True),
    ]


def _beside_dense(what: str, states: int, nodes: int) -> Row:
    task = example("fatigue")
    [kind], model = task.counts, task.system.model
    network = DiscreteNetwork(
        model, task.layouts[model], {CELLS: states - 1, NODES: nodes}, batch=1
    )
    timeline, moments = Schedule(network, kind.observations, ""), Moments.of(STEPS, INSPECTED)
    start = network.weights[:, None, None, None] * network.initial_cells(np.zeros(1), 1.0)
    matrices = np.array(
        [
            kernel[first : first + states, first : first + states].toarray()
            for _, kernel in network.kernels(1, {})
            for first in range(0, kernel.shape[0], states)
        ]
    )
    likelihood = kind.observations[0].likelihood(network.cells(1, {}))[0].T

    def sparse() -> float:
        return filtered(timeline, start, moments)[-1, 1].sum()

    def dense() -> float:
        belief, records = start[:, 0], []
        for step in range(1, STEPS + 1):
            belief = matrices @ belief
            if step in INSPECTED:
                belief *= likelihood
                belief /= belief.sum()
            records.append((belief[:, -1].sum(), belief[..., 0] @ network.centres[0, 0]))
        return records[-1][0]

    np.testing.assert_allclose(sparse(), dense(), rtol=1e-9)
    ours, theirs = seconds(sparse, 9), seconds(dense, 3)
    result = f"{1e3 * ours:.0f} ms against {1e3 * theirs:.0f} ms: {theirs / ours:.0f} times as fast"
    return Row(f"A pass beside the dense recipe, {what}", result)


def _beside_monte_carlo() -> list[Row]:
    system = example("fatigue").system
    ours = seconds(lambda: assess(system, STEPS))
    default, fine = (assess(system, STEPS, grid=grid) for grid in (Grid(), Grid(2048, 2048)))
    error = (default.curve()["beta"] - fine.curve()["beta"])[list(INSPECTED)].abs().max()
    theirs = seconds(_weighted_samples, 2) * (_weighted_samples().max() / error) ** 2
    return [
        Row("fatigue, with refinement and its error estimate", f"{ours:.2f} s, off by {error:.4f}"),
        Row("Monte Carlo at that error", f"{theirs:.1f} s: {theirs / ours:.1f} times as long"),
    ]


def _weighted_samples() -> FloatArray:
    """The standard error of beta after each inspection."""
    generator = np.random.default_rng(0)
    first, second, third = generator.standard_normal((3, SAMPLES))
    m, stress = 3.5 + 0.3 * first, (60 + 10 * third).clip(1e-9)
    ln_c = -33 + 0.47 * (-0.9 * first + np.sqrt(1 - 0.9**2) * second)
    exponent = 1 - m / 2
    start = generator.exponential(size=SAMPLES) ** exponent
    slope = exponent * 1e5 * np.exp(ln_c) * (stress * np.sqrt(np.pi)) ** m
    weights, errors = np.ones(SAMPLES), []
    for step in INSPECTED:
        with np.errstate(divide="ignore", over="ignore"):
            depth = np.minimum((start + step * slope).clip(0) ** (1 / exponent), 50)
        weights *= np.exp(-depth / 10)
        weights /= weights.sum()
        failed = depth == 50
        probability = weights @ failed
        errors.append(
            np.linalg.norm(weights * (failed - probability)) / norm.pdf(norm.ppf(probability))
        )
    return np.array(errors)


def _whole_example(name: str) -> Row:
    time, memory = seconds(lambda: assessed(name), 1), peak_megabytes(lambda: assessed(name))
    return Row(f"{name}, with refinement", f"{time:.1f} s, {memory:.0f} MB")


def _scaling(what: str, *, each: bool) -> Row:
    daniels = example("daniels").system
    first, grid = daniels.components[0], Grid(256, 128, hyperparameters=9)

    def system(count: int) -> System:
        others = [
            Component(str(number), [Size(10, 0.5 + number / count, 0.5)] * each)
            for number in range(2, count + 1)
        ]
        structure = ByCount.k_out_of_n(count // 2, count)
        return replace(daniels, components=[first, *others], structure=structure)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)
        few, many = (seconds(partial(assess, system(n), STEPS, grid=grid), 1) for n in (10, 100))
    result = f"{many:.1f} s against {few:.1f} s: {many / few:.1f} times"
    return Row(f"100 components beside 10 on one grid, {what}", result)
