"""The covariate DBN, beside pyAgrum and at national scale.

Beside pyAgrum's `ktbn` engine: a road of six bridges over 50 years, with high traffic observed at
the first in years 5 to 10. Both have their model built beforehand, and give every bridge's state in
every year; lifecurve adds the lifetimes. The large networks are those of the example `national`,
built from 1960 on and followed for 100 years from 2025, with the same ten years of high traffic
seen at one asset in fifty. Like histories are computed once, so a harder case has one in ten seen,
each in its own years and at its own level. These are timed from tables in memory to the lifetimes,
each in a process of its own, whose peak memory is shown. The last row is wall time.
"""

import itertools
import resource
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measuring import Row, seconds
from dbn.network import Covariate, CovariateDBN, Network, forecast
from lifecurve.examples import generated
from lifecurve.examples.generated import CLASSES, STATES, TRAFFIC
from markov import Transition, UncertainChain

LOADS = {"light": 1.0, "heavy": generated.HEAVY_FACTOR}
ROAD, YEARS, OBSERVED = 6, 50, range(5, 11)


def covariates() -> list[Covariate]:
    lines = [Covariate("traffic", dict(zip(TRAFFIC, generated.FIRST_TRAFFIC, strict=True)))]
    for level, after, heavy in zip(
        TRAFFIC, generated.NEXT_TRAFFIC, generated.HEAVY_CHANCE, strict=True
    ):
        above = {"upstream.traffic": level}
        lines.append(Covariate("traffic", dict(zip(TRAFFIC, after, strict=True)), above))
        lines.append(Covariate("load", {"light": 1 - heavy, "heavy": heavy}, {"traffic": level}))
    return lines


def chains() -> dict[str, UncertainChain]:
    return {
        name: UncertainChain(
            STATES,
            [
                Transition(*move, float(years * factor), given={"load": load})
                for move, years in zip(itertools.pairwise(STATES), times, strict=True)
                for load, factor in LOADS.items()
            ],
            covariates={"load": [*LOADS]},
        )
        for name, times in zip(CLASSES, generated.MEAN_TIMES, strict=True)
    }


def road() -> CovariateDBN:
    ids = [f"B{at}" for at in range(ROAD)]
    assets = pd.DataFrame({"asset": ids, "class": "steel", "upstream": ["", *ids[:-1]]})
    seen = pd.DataFrame({"asset": "B0", "year": OBSERVED, "variable": "traffic", "value": "high"})
    return CovariateDBN(Network.of(assets, covariates(), horizon=YEARS), chains(), seen)


def peer_road():
    import pyagrum
    from pyagrum import ktbn

    model, matrices = ktbn.KTBN(2), [chain.matrix for chain in chains()["steel"].at_median()]
    for at, (name, size) in itertools.product(range(ROAD), [("T", 3), ("L", 2), ("D", 4)]):
        model.addTemporal(pyagrum.LabelizedVariable(f"{name}{at}", "", size))
    for at, now in itertools.product(range(ROAD), (0, 1)):
        traffic, load, above = f"T{at}", f"L{at}", f"T{at - 1}"
        model.addArc(traffic, now, load, now)
        if at:
            model.addArc(above, now, traffic, now)
        for level, heavy in enumerate(generated.HEAVY_CHANCE.tolist()):
            model.fillCPT(load, now, {(traffic, now): level}, [1 - heavy, heavy])
            chances = generated.NEXT_TRAFFIC[level] if at else generated.FIRST_TRAFFIC
            model.fillCPT(traffic, now, {(above, now): level} if at else {}, chances.tolist())
    for at in range(ROAD):
        state, load = f"D{at}", f"L{at}"
        model.addArc(state, 0, state, 1)
        model.addArc(load, 1, state, 1)
        model.fillCPT(state, 0, {}, [1, 0, 0, 0])
        for level, before in itertools.product(range(2), range(4)):
            parents = {(state, 0): before, (load, 1): level}
            model.fillCPT(state, 1, parents, matrices[level][before].tolist())
    return model


def peer_curves(model) -> np.ndarray:
    from pyagrum import ktbn

    engine = ktbn.KTBNInference(model)
    for year in OBSERVED:
        engine.addObservation("T0", year, 2)
    for at in range(ROAD):
        engine.addTarget(f"D{at}")
    engine.makeInference(YEARS + 1)
    cells = itertools.product(range(ROAD), range(YEARS + 1))
    return np.ravel([engine.posterior(f"D{at}", year).tolist() for at, year in cells])


def large(count: int, in_one_line: bool = False, varied: bool = False) -> tuple[float, float]:
    """Seconds from the table of assets to the lifetimes, and the peak in megabytes."""
    rng = np.random.default_rng(0)
    assets = generated.assets(count, rng)
    if in_one_line:
        assets["upstream"] = assets["asset"].shift()
    seen = pd.DataFrame({"asset": assets["asset"][:: 10 if varied else 50], "variable": "traffic"})
    if varied:
        first, length = rng.integers(2000, 2025, len(seen)), rng.integers(30, size=len(seen))
        seen = seen.assign(year=first, until=first + length, value=rng.choice(TRAFFIC, len(seen)))
    else:
        seen = seen.assign(year=2015, until=2024, value="high")
    started = time.process_time()
    network = Network.of(assets, covariates(), start=2025, horizon=100)
    model = CovariateDBN(network, chains(), seen)
    assert len(forecast(model).lifetimes) == count
    return time.process_time() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3


def whole_command() -> tuple[float, float]:
    """Wall seconds and peak megabytes of `lifecurve run` on the example `national`."""
    command = [sys.executable, "-m", "lifecurve"]
    with tempfile.TemporaryDirectory() as folder:
        init = [*command, "init", folder, "--example", "national"]
        subprocess.run(init, check=True, capture_output=True)
        started = time.perf_counter()
        run = [*command, "run", str(Path(folder, "study.xlsx")), "-o", folder]
        subprocess.run(run, check=True, capture_output=True)
        taken = time.perf_counter() - started
    return taken, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e3


def apart(what: str, call, *arguments) -> Row:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        taken, peak = pool.submit(call, *arguments).result()
    return Row(what, f"{taken:.1f} s, {peak:,.0f} MB")


def measure() -> list[Row]:
    ours, peer = road(), peer_road()
    mine, theirs = seconds(lambda: forecast(ours).curves, 20), seconds(lambda: peer_curves(peer))
    gap = np.abs(forecast(ours).curves["probability"] - peer_curves(peer)).max()
    return [
        Row("6 assets, 50 years: pyAgrum", f"{theirs * 1e3:,.0f} ms"),
        Row("6 assets, 50 years: lifecurve", f"{mine * 1e3:.1f} ms"),
        Row("Times as fast", f"{theirs / mine:,.0f}"),
        Row("Greatest difference between the two", f"{gap:.0e}"),
        apart("3,500 assets, fixed values", large, 3_500),
        apart("35,000 assets", large, 35_000),
        apart("620,000 assets", large, 620_000),
        apart("620,000 assets, the harder case", large, 620_000, False, True),
        apart("35,000 assets in one line, each below the last", large, 35_000, True),
        apart(
            "`lifecurve run` on 3,500 assets, all inspected, with uncertain values",
            whole_command,
        ),
    ]
