"""A few dozen generated studies through the command, and proof that the comparison can fail."""

import ast
from pathlib import Path

import numpy as np
import pytest

from .cases import CONFIRMED, DRAWS, generate, judge
from .command import Run
from .comparison import compare
from .generator import FEATURES

SEEDS = range(30)
SIMULATOR = ("simulator", "chains", "covariates", "terms", "generator", "fitted")


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_a_study_agrees_with_the_simulator(seed):
    verdict = judge(generate(seed), seed)
    assert not verdict.faults, "\n".join(map(str, verdict.faults[:10]))
    assert verdict.compared > 1


@pytest.mark.slow
def test_a_study_whose_times_are_a_tenth_off_does_not():
    study = generate(1, without=set(FEATURES) - {"inspections", "continuous"})
    slower = [row | {"value": row["value"] * 1.1} for row in study["transitions"]]
    pairs = compare(study, Run(study | {"transitions": slower}), DRAWS, np.random.default_rng(0))
    tables = {pair.table for pair in pairs if pair.differs(CONFIRMED)}
    assert tables == {"curves", "lifetimes", "stock", "worst_count"}


def test_the_simulator_shares_no_code_with_the_product():
    for name in SIMULATOR:
        tree = ast.parse(Path(__file__).with_name(f"{name}.py").read_text(encoding="utf-8"))
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.level:
                assert node.module is None or node.module in SIMULATOR
            elif isinstance(node, ast.Import | ast.ImportFrom):
                package = getattr(node, "module", node.names[0].name).split(".")[0]
                assert package in ("collections", "functools", "itertools", "numpy", "scipy")
