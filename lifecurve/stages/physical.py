"""The physical stage: reliability over time from a crack or corrosion model and its findings."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import pandas as pd

from dbn.physical import assess
from dbn.physical.inference.forward_backward import ConflictWarning
from lifecurve.job import Job
from lifecurve.results import Results
from lifecurve.sections.physical import describe
from markov.common.errors import ModelError
from questionnaires.sheets.physical import PhysicalStudy, read_physical
from questionnaires.sheets.values.uncertain import Elicited
from questionnaires.study import Study

RELIABILITY = ["subject", "step", "probability_prior", "beta_prior", "probability", "beta"]


def read(study: Study, elicited: Elicited) -> PhysicalStudy | None:
    return read_physical(study, elicited)


def run(model: PhysicalStudy, job: Job) -> Results:
    task = model.task
    doing = "Refining the physical model's grid"
    with job.progress(doing) as advance, locating(model, model.report):
        assessment = assess(task.system, task.steps, grid=task.grid, progress=advance)
    for component, step in assessment.conflicts:
        model.warn_of_conflict(component, step)
    with job.progress("Smoothing") as advance:
        posteriors = {}
        for name in task.kinds:
            posteriors[name] = assessment.posterior(name)
            advance(len(posteriors), len(task.kinds))

    def stacked(part: str) -> pd.DataFrame:
        frames = {name: getattr(posterior, part) for name, posterior in posteriors.items()}
        return pd.concat(frames, names=["subject"]).reset_index()

    def reported(frame: pd.DataFrame) -> pd.DataFrame:
        rows = frame[model.clock.is_reported(frame["step"].to_numpy())]
        return rows.assign(step=as_times(model, rows["step"])).reset_index(drop=True)

    tables = {
        "reliability": reported(assessment.reliability[RELIABILITY]),
        "reliability_details": reported(assessment.reliability.drop(columns=RELIABILITY[2:-1])),
        "damage": reported(assessment.damage.merge(stacked("damage"))),
        "damage_parameters": stacked("parameters"),
        "discretisation": assessment.grid.reset_index(),
    }
    if task.system.model.processes:
        tables["damage_processes"] = reported(stacked("processes"))
    if model.targets:
        due = assessment.next_inspections(model.targets)
        tables["next_inspection"] = due.assign(step=as_times(model, due["step"]))
    return describe(model, assessment, tables)


@contextmanager
def locating(model: PhysicalStudy, report: Callable[[ModelError], None]) -> Iterator[None]:
    """Gives an error its cell, and holds back the warnings that the caller gives with theirs."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConflictWarning)
            yield
    except ModelError as error:
        report(error)
        model.study.problems.raise_if_any()
        raise


def as_times(model: PhysicalStudy, steps: pd.Series) -> pd.Series:
    """Steps in the study's time, as whole numbers if they all are."""
    times = pd.Series(model.clock.time(steps.to_numpy()), steps.index)
    return times.astype(int) if (times % 1 == 0).all() else times
