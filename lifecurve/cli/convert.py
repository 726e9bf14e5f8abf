"""The command that converts between a study and other programs' files."""

from pathlib import Path

import click

from lifecurve.cli.answer_options import column_option
from lifecurve.cli.shared import PATH, force_option, reporting, sheet_option


@click.command()
@click.argument("source", type=PATH)
@click.argument("target", type=PATH)
@sheet_option
@column_option
@force_option
def convert(
    source: Path, target: Path, sheet: str | None, columns: dict[str, str], force: bool
) -> None:
    """Convert between a study and other programs' files.

    SOURCE is a study, a table of answers, a folder with a file an expert, an Excalibur .dtt, an
    Anduryl .json or an Elicipy folder.

    TARGET ends in .xlsx for a workbook, or in .dtt for Excalibur; any other name gives
    a folder of CSV files. What the target cannot hold is named in a warning.
    """
    from questionnaires.other_programs import conversion

    with reporting():
        written = conversion.convert(source, target, sheet, force, columns)
    click.echo(f"Wrote {' and '.join(map(str, written))}.")
