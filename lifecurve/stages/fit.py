"""From inspection records to a fit, its back-test, and the sheets of a new study."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from lifecurve.job import Job
from lifecurve.results import Results, combine
from lifecurve.sections.fitting import backtest as backtest_sections
from lifecurve.sections.fitting import fit as fit_sections
from lifecurve.sections.fitting import records as record_sections
from markov import ModelWarning
from markov.fitting import Backtest, Choice, Fit, backtest, choose
from questionnaires.problems import InputError, InputWarning
from questionnaires.records.fitted_study import Sheets, fitted_sheets, unfitted_sheets
from questionnaires.records.inspections import Inspections
from questionnaires.records.stock import take_stock


@dataclass(frozen=True)
class Task:
    """What is asked of a set of records.

    options: the model's, as `markov.fitting.fit` takes them. chooses: back-tests pick among them.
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
    if task.keeps_retired and not task.study:
        what = "--keep-retired changes nothing without --study: a fit uses all the records."
        warnings.warn(what, InputWarning, stacklevel=2)
    records, parts, verdict = task.records, [], None
    if task.cut_offs is not None:
        tested = _backtest(task, job, task.cut_offs)
        parts.append(backtest_sections.describe(tested, is_answer=True))
        verdict = tested.verdict
    if task.cut_offs is not None and not task.study:
        return combine([*parts, _account(records, _plain_fit(task))]), {}

    choice = _choose(task, job) if task.chooses else None
    with job.progress("Fitting") as progress:
        fitted = records.fit(progress, **(choice.options if choice else task.options))
    parts.append(fit_sections.describe(fitted, records.labels))
    if choice:
        parts.append(backtest_sections.describe_choice(choice))
    if task.study == "fitted" and verdict is None:
        results, verdict = _check_on_the_past(task, job, choice)
        parts.append(results)
    parts.append(_account(records, fitted))
    if not task.study:
        return combine(parts), {}

    stock = take_stock(records, fitted, task.keeps_retired, needs_rates=task.study == "fitted")
    parts.append(record_sections.describe_stock(stock, records.labels))
    if task.study == "unfitted":
        return combine(parts), unfitted_sheets(records, fitted, stock)
    return combine(parts), fitted_sheets(records, fitted, stock, verdict)


def _choose(task: Task, job: Job) -> Choice:
    records = task.records.without_hindsight()
    with job.progress("Choosing a model") as progress:
        return records.analyse(choose, progress=progress, dated=records.is_dated, **task.options)


def _backtest(task: Task, job: Job, cut_offs: Sequence[float]) -> Backtest:
    """With the states under the names that reports give them."""
    records = task.records.without_hindsight()
    with job.progress("Back-testing") as progress:
        tested = records.analyse(
            backtest,
            cut_offs=cut_offs,
            seed=job.settings.seed,
            progress=progress,
            dated=records.is_dated,
            choose=task.chooses,
            **task.options,
        )
    return replace(tested, states=tuple(records.labels.get(name, name) for name in tested.states))


def _check_on_the_past(task: Task, job: Job, choice: Choice | None) -> tuple[Results, str]:
    """The back-test that goes with a new study, and its verdict. The study does not need one."""
    # A choice is tested by making it afresh on the earlier years, which is too slow to repeat.
    cut_offs = choice.cut_offs[-1:] if choice else ()
    try:
        tested = _backtest(task, job, cut_offs)
    except InputError as error:
        verdict = f"The forecast could not be back-tested. {error.problems[0].what}"
        return Results(summary=[verdict]), verdict
    return backtest_sections.describe(tested, is_answer=False), tested.verdict


def _plain_fit(task: Task) -> Fit:
    """A quick fit of all the records, only to say what became of each."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)
        return task.records.fit(exact=task.options.get("exact", ()), drift=False)


def _account(records: Inspections, fitted: Fit) -> Results:
    account, set_aside = records.account(fitted), records.set_aside(fitted)
    return record_sections.describe(account, set_aside, records.remarks)
