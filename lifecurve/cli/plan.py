"""The command that plans repairs and inspections."""

import re
from pathlib import Path

import click

from lifecurve.cli.shared import Request, deliver, reporting, request_options, study_argument

_MULTIPLES = {"": 1, "k": 1e3, "m": 1e6, "million": 1e6, "bn": 1e9, "billion": 1e9}


def read_amount(text: str) -> float:
    """Money as it is typed in a sheet or printed in a report: 2,500,000, 2.5m or 2.5 million."""
    from questionnaires.cells import CellError
    from questionnaires.tables.numerals import as_number

    multiple = re.split("[^a-z]", text.strip().lower())[-1]
    multiple = multiple if multiple in _MULTIPLES else ""
    digits = text.strip().lower().removesuffix(multiple)
    try:
        amount = as_number(digits, lambda numeral: None) * _MULTIPLES[multiple]
    except CellError as error:
        raise click.BadParameter(f"{error.what} {error.remedy}") from None
    if not amount >= 0 or "%" in text:
        raise click.BadParameter(f"The budget is '{text}'. Give an amount of 0 or more.")
    return amount


@click.command()
@study_argument
@request_options()
@click.option(
    "--budget",
    type=read_amount,
    metavar="AMOUNT",
    help="The same amount in every year, such as 500000 or 1.5m, in place of the sheet 'budgets'.",
)
def plan(path: Path, request: Request, budget: float | None) -> None:
    """What to repair, when to inspect, and what a budget buys.

    A stock needs the sheets 'actions' and 'state_costs', and the setting 'discount_rate': see
    `lifecurve init DIR --example repairs`. A crack or a corroding component needs the sheet
    'inspection_plan': see the example crack-plan.
    """
    with reporting() as caveats:
        from lifecurve.job import Job
        from lifecurve.stages import plan as stage
        from questionnaires.opening import open_study

        study = open_study(path, request.overrides, stage.WANTED)
        results = stage.run(stage.read(study, budget), Job(study.settings))
        deliver(results, request, study.settings, study.files, caveats)
