"""The engineer's command: fit."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lifecurve.cli.shared import (
    PATH,
    Request,
    deliver,
    reporting,
    request_options,
    sheet_option,
    study_argument,
)

if TYPE_CHECKING:
    from questionnaires.records.from_table import RecordLayout

_COLUMNS = {
    "asset": "the asset's id",
    "year": "the year or date of the inspection",
    "state": "the rating",
    "class": "the asset's class; each is fitted apart",
    "built": "the asset's build year",
    "repair": "yes where the rating is the one after a repair",
}


def _column_options(command: Callable[..., None]) -> Callable[..., None]:
    for role, holds in reversed(_COLUMNS.items()):
        command = click.option(f"--{role}", metavar="COLUMN", help=f"Holds {holds}.")(command)
    return command


@click.command()
@study_argument
@request_options()
@click.option(
    "--study",
    "new_study",
    metavar="NEW.xlsx",
    type=PATH,
    help="Also write a study with the fitted rates, ready for `lifecurve run`.",
)
@click.option(
    "--own-estimates",
    is_flag=True,
    help="Give that study all the records, and blank transitions for your own estimates.",
)
@click.option(
    "--from-built", is_flag=True, help="Count each build year as a record of the best state."
)
@_column_options
@click.option(
    "--states",
    metavar="BEST,...,WORST",
    help="The ratings in order. 3+2+1 merges ratings, and poor=3+2+1 also names them.",
)
@click.option("--ignore", metavar="RATING,...", help="Ratings that are no state, such as 0,N.")
@click.option(
    "--moves", metavar="FROM-TO,...", help="The allowed moves.  [default: each state to the next]"
)
@click.option(
    "--assets", metavar="FILE", type=PATH, help="A second table, with classes and build years."
)
@sheet_option
def fit(
    path: Path,
    request: Request,
    new_study: Path | None,
    own_estimates: bool,
    from_built: bool,
    **table: Any,
) -> None:
    """Fit transition rates to inspection records alone.

    STUDY may also be one table with a row an inspection, which the options from --asset on
    describe.

    \b
    lifecurve fit study.xlsx
    lifecurve fit decks.csv --asset bridge --year date --state deck \\
        --states 9,8,7,6,5,4,3+2+1 --ignore 0,N --study decks.xlsx
    lifecurve fit inspections.csv --assets bridges.csv --class material
    """
    given = {name: value for name, value in table.items() if value is not None}
    if given and path.is_dir():
        raise click.UsageError(
            f"--{next(iter(given))} describes one table, but {path} is a folder."
        )
    if own_estimates and not new_study:
        raise click.UsageError("--own-estimates needs --study, with a name for the new study.")
    with reporting() as caveats:
        from dataclasses import replace

        from lifecurve.job import Job
        from lifecurve.sections.fit import describe
        from questionnaires.new_study.write import refuse_existing, write_study
        from questionnaires.records.fitted_study import fitted_sheets, unfitted_sheets
        from questionnaires.records.sources import read_inspections

        records = read_inspections(path, _layout(given) if given else None, request.overrides)
        if new_study:
            # A study in the folder of its inputs could replace one of them, such as assets.csv.
            folders = [file.parent for file in records.files]
            refuse_existing([new_study], request.force, [*records.files, *folders])
        if from_built:
            records = records.from_built()
        settings = replace(records.settings, clock="continuous")
        with Job(settings).progress("Fitting") as progress:
            found = records.fit(progress)
        results = describe(found, records.account(found), records.set_aside(found))
        if new_study:
            sheets = (unfitted_sheets if own_estimates else fitted_sheets)(records, found)
            write_study(sheets, new_study, request.force)
            first = "fill in its sheet 'transitions', and " * own_estimates
            line = f"Study: {new_study}. To forecast, {first}give it to `lifecurve run`."
        else:
            line = "To forecast each asset, add --study NEW.xlsx and give that to `lifecurve run`."
        results = replace(results, summary=[*results.summary, line])
        options = {name: str(value) for name, value in given.items()} | {"from_built": from_built}
        results = replace(results, facts={**results.facts, "options": options})
        deliver(results, request, settings, records.files, caveats)


def _layout(given: dict[str, Any]) -> "RecordLayout":
    from questionnaires.cells import name_key
    from questionnaires.records.from_table import RecordLayout
    from questionnaires.records.ratings import Ratings

    headers = {role: given[role] for role in _COLUMNS if role in given}
    if len(set(map(name_key, headers.values()))) < len(headers):
        raise click.UsageError("Two options name the same column.")
    try:
        ratings = Ratings.parse(given.get("states", ""), given.get("ignore", ""))
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint="--states or --ignore") from None
    return RecordLayout(
        headers, ratings, given.get("moves", ""), given.get("sheet"), given.get("assets")
    )
