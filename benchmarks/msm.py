"""Fits with covariates, rating errors, exact times and periods, beside R's msm.

Both fit the same records, with intervals; reading the files is not timed. msm runs at its default
tolerance from its manual's starting values, or from its own crude ones for the decks. lifecurve's
time includes its checks and, where there are any, the repair rates. It needs `Rscript` with msm.
"""

import shutil
import subprocess
import sys
import warnings
from pathlib import Path

from benchmarks.measuring import Row, reference_folder, seconds
from markov import ModelWarning
from tests.msm_cases import TITLES, cases


def measure() -> list[Row]:
    if not shutil.which("Rscript"):
        sys.exit("Install R with its package msm, such as Debian's r-cran-msm.")
    warnings.simplefilter("ignore", ModelWarning)
    script, folder = Path(__file__).with_suffix(".R"), reference_folder() / "markov/msm"
    printed = subprocess.check_output(["Rscript", script, folder], text=True)
    calls, rows = cases(reference_folder()), []
    for name, theirs, deviance in map(str.split, printed.splitlines()):
        ours, short = seconds(calls[name], 7), float(deviance) - calls[name]().deviance
        result = (
            f"{float(theirs) / ours:.0f} times as fast ({ours:.3f} s against {float(theirs):.2f} s)"
        )
        stops = f"; msm stops {short:.2f} short in deviance" * (short > 0.01)
        rows.append(Row(TITLES[name], result + stops))
    return rows
