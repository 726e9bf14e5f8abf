"""Plans against independent solutions.

The two reference studies have answers from a separate calculation. The random stocks have 4 to 7
states, 1 to 6 classes, work that can fail, and budgets from a fifth of the need to more than all
of it. The tiny ones are enumerated by plain recursion over every joint state and action.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measuring import Row, reference_folder
from dbn.planning.kernels.budget_curve import Curve
from dbn.planning.kernels.programme import BY_SAVING, THOROUGH, WORST_FIRST, solve
from tests.stocks import enumerated_optimum, random_problem

LARGE, TINY = 40, 60


def measure() -> list[Row]:
    return [*_reference("four"), *_reference("decks"), *_large(), _tiny()]


def _reference(name: str) -> list[Row]:
    folder = reference_folder() / "planning" / name
    given = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    with tempfile.TemporaryDirectory() as out:
        command = "-m", "lifecurve", "plan", folder / "study", "-o", out, "--no-report"
        subprocess.run([sys.executable, *command], check=True, capture_output=True)
        ours = json.loads(Path(out, "run.json").read_text(encoding="utf-8"))
        errors = []
        for table in "policy", "intervals":
            expected = pd.read_csv(folder / f"expected_{table}.csv")
            actual = pd.read_csv(Path(out, f"{table}.csv"))[expected.columns]
            is_same = actual.drop(columns="cost").equals(expected.drop(columns="cost"))
            errors.append(abs(actual["cost"] / expected["cost"] - 1).max() if is_same else np.inf)
    against = "optimum" if "optimum" in given else "lower_bound"
    return [
        Row(f"`{name}`: policies and intervals, largest relative error", f"{max(errors):.0e}"),
        Row(
            f"`{name}`: lower bound; the reference's",
            f"{ours['lower_bound']:.7g}; {given['lower_bound']:.7g}",
        ),
        Row(
            f"`{name}`: expected cost above the reference's {against.replace('_', ' ')}",
            f"{abs(ours['expected_cost'] / given[against] - 1):.3%}",
        ),
    ]


def _large() -> list[Row]:
    rng, gaps, savings, overspent = np.random.default_rng(0), [], [], 0
    for seed in range(LARGE):
        shape = {"states": int(rng.integers(4, 8)), "kinds": int(rng.integers(1, 7))}
        problem = random_problem(seed, int(rng.integers(2000, 6000)), 25, 1, **shape)
        need = Curve(problem, 0).need
        problem = problem.with_budgets(
            problem.budgets / problem.budgets.mean() * need * rng.uniform(0.2, 1.3)
        )
        solved = solve(problem, 0, THOROUGH._replace(histories=32))
        gaps.append(solved.outcome.cost / solved.lower_bound - 1)
        savings.append(1 - solved.outcomes[BY_SAVING].cost / solved.outcomes[WORST_FIRST].cost)
        overspent += int((solved.outcome.histories.spending > problem.budgets * (1 + 1e-10)).sum())
    return [
        Row(
            f"{LARGE} stocks of 2,000 to 6,000 assets: above the bound, median; largest",
            f"{np.median(gaps):.3%}; {max(gaps):.3%}",
        ),
        Row("The same: saved on worst-first", f"{min(savings):.1%} to {max(savings):.1%}"),
        Row("The same: simulated years that overspend", str(overspent)),
    ]


def _tiny() -> Row:
    errors = []
    for seed in range(TINY):
        shape = {"states": 3, "actions": 2, "kinds": 1 + seed % 2}
        problem = random_problem(seed, 2 + seed % 3, 4, 0.3 * (1 + seed % 5), **shape)
        cost = solve(problem, 0, THOROUGH._replace(histories=32)).outcome.cost
        errors.append(abs(cost / enumerated_optimum(problem) - 1))
    return Row(f"{TINY} stocks of 2 to 4 assets: largest relative error", f"{max(errors):.0e}")
