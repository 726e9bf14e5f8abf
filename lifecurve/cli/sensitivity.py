"""The command that asks what observing a covariate would change."""

from pathlib import Path

import click

from lifecurve.cli.shared import Request, deliver, reporting, request_options, study_argument


@click.command()
@study_argument
@request_options()
@click.option("--covariate", metavar="NAME", help="What is observed.  [default: what links assets]")
@click.option("--level", metavar="LEVEL", help="The level seen.  [default: the last one listed]")
@click.option("--asset", metavar="ID", help="Where.  [default: where it tells most]")
@click.option("--state", metavar="STATE", help="Whose chance is followed.  [default: the worst]")
def sensitivity(
    path: Path,
    request: Request,
    covariate: str | None,
    level: str | None,
    asset: str | None,
    state: str | None,
) -> None:
    """What observing a covariate changes, where and when."""
    with reporting() as caveats:
        from lifecurve import sensitivity as stage
        from lifecurve.job import Job
        from lifecurve.pipeline import read_stages
        from questionnaires.opening import open_study

        study = open_study(path, request.overrides)
        sheets = stage.network_of(read_stages(study), study)
        question = stage.Question(covariate, level, asset, state)
        results = stage.answer(sheets, question, Job(study.settings))
        deliver(results, request, study.settings, study.files, caveats)
