"""What the commands share: their usual arguments, and how they report problems and results."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from lifecurve.results import Results
    from questionnaires.settings import Settings

# The readers say what is wrong with a path, so click leaves it unchecked.
PATH = click.Path(path_type=Path, readable=False)

study_argument = click.argument("path", metavar="STUDY", type=PATH)
force_option = click.option("--force", is_flag=True, help="Replace files that exist.")
sheet_option = click.option("--sheet", metavar="NAME", help="The sheet that holds the table.")
output_option = click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path, file_okay=False),
    default="results",
    show_default=True,
    help="The folder for the results.",
)


@contextmanager
def reporting() -> Iterator[list[str]]:
    """Wraps a command's work: yields the warnings so far, and prints them at the end.

    A wrong input ends the command with its problems and exit status 1.
    """
    from elicit import PanelError
    from lifecurve.job import collected_warnings
    from markov.common.errors import ModelError
    from questionnaires.problems import InputError

    errors: list[str] = []
    with collected_warnings() as caveats:
        try:
            yield caveats
        except InputError as error:
            errors = [str(problem) for problem in error.problems]
        except (ModelError, PanelError) as error:
            errors = [str(error)]
        except UnicodeEncodeError as error:
            errors = [
                f"This system's {error.encoding} encoding cannot hold the name '{error.object}'. "
                "Set the environment variable PYTHONUTF8 to 1."
            ]
        except OSError as error:
            if error.filename is None and isinstance(error, BrokenPipeError):
                raise
            errors = [
                f"{error.filename2 or error.filename or 'A file'}: {error.strerror or error}. "
                "Close it if it is open in another program, or choose another place."
            ]
    for caveat in caveats:
        click.echo(click.style("warning: ", fg="yellow") + caveat, err=True)
    for message in errors:
        click.echo(click.style("error: ", fg="red") + message, err=True)
    if len(errors) > 1:
        click.echo(f"{len(errors)} problems. Nothing was written.", err=True)
    if errors:
        raise click.exceptions.Exit(1)


def deliver(
    results: "Results",
    output: Path,
    settings: "Settings",
    inputs: Sequence[Path],
    caveats: list[str],
) -> None:
    """Writes the result folder, and tells the user the gist and where the report is."""
    from lifecurve.output import write_results

    command = click.get_current_context().command.name or ""
    write_results(
        results, output, command=command, settings=settings, inputs=inputs, caveats=caveats
    )
    for line in results.summary:
        click.echo(line)
    click.echo(f"Report: {output / 'report.html'}")
