"""The commands that take inspection records: fit and backtest."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from lifecurve.cli.record_options import (
    model_options,
    read_layout,
    read_options,
    record_options,
    study_options,
    typed_options,
)
from lifecurve.cli.shared import PATH, Request, deliver, reporting, request_options

files_argument = click.argument("paths", metavar="FILE...", type=PATH, nargs=-1, required=True)


@click.command()
@files_argument
@request_options()
@study_options
@record_options
@model_options
def fit(paths: tuple[Path, ...], request: Request, **given: Any) -> None:
    """Fit rates of wear and repair to inspection records alone.

    FILE is a study, or an agency's tables as published: one or several files, or a folder of them.
    A table has a row an inspection, or a column a year.

    \b
    lifecurve fit study.xlsx
    lifecurve fit decks.csv --asset bridge --year date --state deck \\
        --states 9,8,7,6,5,4+3+2+1 --ignore 0,N --study decks.xlsx
    lifecurve fit yearly/ --asset section --state RQI --cuts 4,3,2 --size length
    lifecurve fit MA19.txt MA21.txt --state deck --covariate age --phases 2
    """
    _compute(paths, request, given, cut_offs=None)


@click.command()
@files_argument
@click.option(
    "--cut-off",
    "cut_offs",
    metavar="YEAR",
    type=float,
    multiple=True,
    help="Fit up to and including this year. Repeatable.  [default: several in turn]",
)
@request_options()
@study_options
@record_options
@model_options
def backtest(
    paths: tuple[Path, ...], cut_offs: tuple[float, ...], request: Request, **given: Any
) -> None:
    """Test whether a fit would have forecast the later records.

    The records up to a cut-off are fitted as `lifecurve fit` does. The later ones score the
    forecast, beside the naive forecast that nothing changes.

    \b
    lifecurve backtest decks.csv --state deck --states 9,8,7,6,5,4+3+2+1 --cut-off 2008
    """
    _compute(paths, request, given, cut_offs)


def _compute(
    paths: tuple[Path, ...],
    request: Request,
    given: dict[str, Any],
    cut_offs: tuple[float, ...] | None,
) -> None:
    """Runs a back-test at the cut-offs, or else a fit, and writes any new study."""
    new_study = given["new_study"]
    if given["own_estimates"] and not new_study:
        raise click.UsageError("--own-estimates needs --study, with a name for the new study.")
    layout = read_layout(paths, given)
    with reporting() as caveats:
        from lifecurve.job import Job
        from lifecurve.stages import fit as stage
        from questionnaires.new_study.write import refuse_existing, write_study
        from questionnaires.records.sources import read_inspections

        records = read_inspections(paths, layout, request.overrides)
        if new_study:
            # A study in the folder of its inputs could replace one of them, such as assets.csv.
            folders = [file.parent for file in records.files]
            refuse_existing([new_study], request.force, [*records.files, *folders])
        task = stage.Task(
            records.from_built() if given["from_built"] else records,
            read_options(given, records),
            chooses=given["choose"],
            cut_offs=cut_offs,
            study=new_study and ("unfitted" if given["own_estimates"] else "fitted"),
            keeps_retired=given["keep_retired"],
        )
        settings = replace(records.settings, clock="continuous")
        results, sheets = stage.run(task, Job(settings))
        if new_study:
            write_study(sheets, new_study, request.force)
            first = "fill in its sheet 'transitions', and " if given["own_estimates"] else ""
            line = f"Study: {new_study}. To forecast, {first}give it to `lifecurve run`."
        else:
            line = "To forecast each asset, add --study NEW.xlsx and give that to `lifecurve run`."
        facts = {**results.facts, "options": typed_options(given)}
        results = replace(results, summary=[*results.summary, line], facts=facts)
        deliver(results, request, settings, records.files, caveats)
