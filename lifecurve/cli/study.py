"""The commands that take a whole study: demo, check and run."""

from pathlib import Path

import click

from lifecurve.cli.shared import (
    Request,
    deliver,
    reporting,
    request_options,
    study_argument,
)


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
@request_options()
@click.option(
    "--curves",
    metavar="ASSET",
    multiple=True,
    help="In a large network, write this asset's curves. Repeat it, or give 'all'.",
)
def run(path: Path, request: Request, curves: tuple[str, ...]) -> None:
    """Compute everything that the study's sheets allow."""
    with reporting() as caveats:
        _run(path, request, curves, caveats)


@click.command()
@request_options("lifecurve-demo", "the study and its results")
def demo(request: Request) -> None:
    """Write the bridge example, and run it.

    A study that is there already is run as it is, so you can edit it and see what changes.
    """
    path = request.output / "study.xlsx"
    with reporting() as caveats:
        from lifecurve.examples import example_sheets
        from questionnaires.new_study.write import write_study

        if request.force or not path.exists():
            write_study(example_sheets("bridges"), path, request.force)
        else:
            click.echo(f"Keeping the {path.name} that is there; --force writes the example anew.")
        _run(path, request, (), caveats)
    click.echo(f"Study:  {path}")


def _run(path: Path, request: Request, curves: tuple[str, ...], caveats: list[str]) -> None:
    from lifecurve.job import Job
    from lifecurve.pipeline import read_stages, run_stages
    from questionnaires.opening import open_study

    study = open_study(path, request.overrides)
    results = run_stages(read_stages(study), Job(study.settings, curves))
    deliver(results, request, study.settings, study.files, caveats)
