"""The commands that take a whole study: demo, check and run."""

from pathlib import Path

import click

from lifecurve.cli.shared import deliver, output_option, reporting, study_argument


@click.command()
@study_argument
def check(path: Path) -> None:
    """List every problem in a study, and compute no results."""
    with reporting():
        from lifecurve.pipeline import read_plan
        from questionnaires.study import Study

        read_plan(Study.open(path))
    click.echo(f"{path}: no errors.")


@click.command()
@study_argument
@output_option
@click.option(
    "--curves",
    metavar="ASSET",
    multiple=True,
    help="In a large network, write this asset's curves. Repeat it, or give 'all'.",
)
def run(path: Path, output: Path, curves: tuple[str, ...]) -> None:
    """Compute everything that the study's sheets allow."""
    with reporting() as caveats:
        from lifecurve.job import Job
        from lifecurve.pipeline import read_plan, run_plan
        from questionnaires.study import Study

        study = Study.open(path)
        results = run_plan(read_plan(study), Job(study.settings, curves))
        deliver(results, output, study.settings, study.files, caveats)


COMMANDS = (check, run)
