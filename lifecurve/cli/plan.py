"""The command that plans repairs and inspections."""

from pathlib import Path

import click

from lifecurve.cli.shared import Request, deliver, reporting, request_options, study_argument


@click.command()
@study_argument
@request_options()
@click.option(
    "--budget",
    type=float,
    metavar="AMOUNT",
    help="The same amount in every year, in place of the sheet 'budgets'.",
)
def plan(path: Path, request: Request, budget: float | None) -> None:
    """What to repair, when to inspect, and what a budget buys.

    A stock needs the sheets 'actions' and 'state_costs', and the setting 'discount_rate': see
    `lifecurve init DIR --example repairs`. A crack or a corroding component needs the sheet
    'inspection_plan': see the example crack-plan.
    """
    if budget is not None and not budget >= 0:
        what = f"The budget is {budget:g}. Give an amount of 0 or more."
        raise click.BadParameter(what, param_hint="--budget")
    with reporting() as caveats:
        from lifecurve.job import Job
        from lifecurve.stages import plan as stage
        from questionnaires.opening import open_study

        study = open_study(path, request.overrides, stage.WANTED)
        results = stage.run(stage.read(study, budget), Job(study.settings))
        deliver(results, request, study.settings, study.files, caveats)
