"""One generated study from start to verdict, and a failing one cut down to its cause.

A study has some thousand numbers, so a few lie several standard errors out by chance. A number is
a suspect if it misses the stated bound by SUSPECT standard errors. The study then runs again with
other seeds on both sides and more draws, and a fault is a suspect that misses by CONFIRMED
standard errors there too. For normal noise, a false alarm takes 5e-4 x 6e-5 a number: about one in
thirty runs of a thousand studies if all numbers were independent, which they are far from.
"""

from dataclasses import dataclass

import numpy as np

from . import comparison, invariants, other_models
from .command import Run, RunError
from .comparison import Pair
from .covariates import ImpossibleRecordsError
from .generator import network_study

DRAWS, MORE_DRAWS = 4096, 32768
SUSPECT, CONFIRMED = 3.5, 4.0


@dataclass(frozen=True)
class Verdict:
    """How many numbers were compared, how many were suspect, and those that proved wrong."""

    compared: int
    suspects: int
    faults: list[Pair]


def network_pairs(study, seed, draws, rng):
    run = Run(study, rng.integers(1000))
    yield from comparison.compare(study, run, draws, rng)
    yield from invariants.tables_agree(study, run)
    if variation := invariants.VARIATIONS.get(seed % 10):
        yield from variation(study, run, rng)


def generate(seed, without=()):
    """The study of a seed. In twenty, one is of a process and one of tied samples."""
    if other := {9: other_models.process_study, 19: other_models.samples_study}.get(seed % 20):
        return other(seed)
    return network_study(seed, without)


def judge(study, seed):
    kinds = {"process": other_models.process_pairs, "samples": other_models.samples_pairs}
    pairs_of = next((kinds[sheet] for sheet in kinds if sheet in study), network_pairs)
    rng = np.random.default_rng([seed, 1000])
    try:
        pairs = list(pairs_of(study, seed, DRAWS, rng))
        suspects = {(pair.table, pair.key) for pair in pairs if pair.differs(SUSPECT)}
        again = pairs_of(study, seed, MORE_DRAWS, rng) if suspects else []
        faults = [p for p in again if (p.table, p.key) in suspects and p.differs(CONFIRMED)]
    except RunError as error:
        return Verdict(0, 1, [Pair("the command", (str(error),), np.nan, 0)])
    return Verdict(len(pairs), len(suspects), faults)


def reduced(study, seed, table):
    """The study without each sheet, asset and record that the fault in this table does not need."""

    def still_fails(smaller):
        try:
            return any(fault.table == table for fault in judge(smaller, seed).faults)
        except (ImpossibleRecordsError, ValueError):
            return False

    if "transitions" not in study:
        return study
    for sheet in (
        "scenarios",
        "maintenance",
        "misclassification",
        "correlations",
        "terms",
        "observations",
    ):
        if sheet in study and still_fails(smaller := study | {sheet: []}):
            study = smaller
    if still_fails(smaller := comparison.at_medians(study)):
        study = smaller
    for name in [asset["asset"] for asset in study["assets"]][::-1]:
        if still_fails(smaller := _without_asset(study, name)):
            study = smaller
    for sheet in ("terms", "observations"):
        for row in study.get(sheet, [])[::-1]:
            others = [other for other in study[sheet] if other is not row]
            if still_fails(smaller := study | {sheet: others}):
                study = smaller
    return study


def _without_asset(study, name):
    """The study itself, if other assets hang on this one or it is the last."""
    if len(study["assets"]) == 1 or any(row.get("upstream") == name for row in study["assets"]):
        return study
    sheets = study.keys() & {"assets", "observations", "scenarios", "covariates"}
    return study | {
        sheet: [
            row for row in study[sheet] if name not in (row.get("asset"), row.get("applies_to"))
        ]
        for sheet in sheets
    }
