"""The commands that take a whole study: demo, check and run."""

from pathlib import Path

import click

from lifecurve.cli.shared import deliver, force_option, output_option, reporting, study_argument


@click.command()
@study_argument
def check(path: Path) -> None:
    """List every problem in a study, and compute no results.

    A study that still waits for its answers is checked for `forms`, and one with inspections but
    no values in its transitions for `fit`.
    """
    with reporting():
        from lifecurve.readiness import check_study
        from questionnaires.opening import open_study

        verdict = check_study(open_study(path))
    click.echo(f"{path}: {verdict}")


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
        _run(path, output, curves, caveats)


@click.command()
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path, file_okay=False),
    default="lifecurve-demo",
    show_default=True,
    help="The folder for the study and its results.",
)
@force_option
def demo(output: Path, force: bool) -> None:
    """Write the bridge example, and run it.

    A study that is there already is run as it is, so you can edit it and see what changes.
    """
    path = output / "study.xlsx"
    with reporting() as caveats:
        from lifecurve.examples import example_sheets
        from questionnaires.new_study.write import write_study

        if force or not path.exists():
            write_study(example_sheets("bridges"), path, force)
        else:
            click.echo(f"Keeping the {path.name} that is there; --force writes the example anew.")
        _run(path, output, (), caveats)
    click.echo(f"Study:  {path}")


def _run(path: Path, output: Path, curves: tuple[str, ...], caveats: list[str]) -> None:
    from lifecurve.job import Job
    from lifecurve.pipeline import read_plan, run_plan
    from questionnaires.opening import open_study

    study = open_study(path)
    results = run_plan(read_plan(study), Job(study.settings, curves))
    deliver(results, output, study.settings, study.files, caveats)
