"""From inspection records to a fit, its back-test, and the sheets of a new study."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from lifecurve.job import Job
from lifecurve.results import Results, combine
from lifecurve.sections import fit as fit_sections
from lifecurve.sections import records as record_sections
from questionnaires.problems import InputWarning
from questionnaires.records.fitted_study import Sheets, fitted_sheets, unfitted_sheets
from questionnaires.records.inspections import Inspections
from questionnaires.records.stock import take_stock


@dataclass(frozen=True)
class Task:
    """What is asked of a set of records.

    options: the model's, as `markov.fit` takes them. chooses: a back-test picks among them.
    cut_offs: None for a fit. Otherwise a back-test is the result; without years, at several.
    study: which new study is wanted, if any: with the fitted rates, or for the user's estimates.
    """

    records: Inspections
    options: Mapping[str, Any] = field(default_factory=dict)
    chooses: bool = False
    cut_offs: Sequence[float] | None = None
    study: Literal["fitted", "unfitted"] | None = None
    keeps_retired: bool = False


def run(task: Task, job: Job) -> tuple[Results, Sheets]:
    """The results, and the sheets of the new study if one is wanted."""
    records = task.records
    with job.progress("Fitting") as progress:
        fitted = records.fit(progress, **task.options)
    parts = [
        fit_sections.describe(fitted, records.labels),
        record_sections.describe(
            records.account(fitted), records.set_aside(fitted), records.remarks
        ),
    ]
    if task.study is None:
        if task.keeps_retired:
            what = "--keep-retired changes nothing without --study: a fit uses all the records."
            warnings.warn(what, InputWarning, stacklevel=2)
        return combine(parts), {}
    stock = take_stock(records, fitted, task.keeps_retired, needs_rates=task.study == "fitted")
    parts.append(record_sections.describe_stock(stock, records.labels))
    if task.study == "unfitted":
        return combine(parts), unfitted_sheets(records, fitted, stock)
    return combine(parts), fitted_sheets(records, fitted, stock)
