"""What the commands share: their usual arguments, and how they report problems and results."""

import functools
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from lifecurve.results import Results
    from questionnaires.settings import Overrides, Settings

# The readers say what is wrong with a path, so click leaves it unchecked.
PATH = click.Path(path_type=Path, readable=False)

study_argument = click.argument("path", metavar="STUDY", type=PATH)
force_option = click.option("--force", is_flag=True, help="Replace files that exist.")
sheet_option = click.option("--sheet", metavar="NAME", help="The sheet that holds the table.")


@dataclass(frozen=True)
class Request:
    """The options of every command that computes: its settings, and where its results go."""

    output: Path
    overrides: "Overrides"
    with_report: bool
    force: bool


def request_options(
    folder: str = "results", holds: str = "the results"
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Adds -o, --set, --no-report and --force to a command, which gets them as `request`."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @click.option(
            "-o",
            "--output",
            type=click.Path(path_type=Path, file_okay=False),
            default=folder,
            show_default=True,
            help=f"The folder for {holds}.",
        )
        @click.option(
            "--set",
            "settings",
            metavar="NAME=VALUE",
            multiple=True,
            help="Override a setting for this call, such as horizon=30. Repeatable.",
        )
        @click.option("--no-report", is_flag=True, help="Write the tables alone.")
        @force_option
        @functools.wraps(command)
        def with_request(
            output: Path, settings: Sequence[str], no_report: bool, force: bool, **others: Any
        ) -> None:
            command(request=Request(output, _overrides(settings), not no_report, force), **others)

        return with_request

    return decorate


def _overrides(typed: Sequence[str]) -> "Overrides":
    from questionnaires.problems import InputError
    from questionnaires.settings import read_overrides

    parts = [text.partition("=") for text in typed]
    if lacking := [name for name, sign, _ in parts if not sign]:
        what = f"'{lacking[0]}' has no value. Write it as {lacking[0]}=VALUE."
        raise click.BadParameter(what, param_hint="--set")
    try:
        return read_overrides([(name.strip(), value.strip()) for name, _, value in parts])
    except InputError as error:
        what = " ".join(f"{problem.what} {problem.remedy}".strip() for problem in error.problems)
        raise click.BadParameter(what, param_hint="--set") from None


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
    request: Request,
    settings: "Settings",
    inputs: Sequence[Path],
    caveats: list[str],
) -> None:
    """Writes the result folder, and tells the user the gist and where the report is."""
    from lifecurve.output import write_results

    command = click.get_current_context().command.name or ""
    write_results(
        results,
        request.output,
        command=command,
        settings=settings,
        inputs=inputs,
        caveats=caveats,
        with_report=request.with_report,
    )
    for line in results.summary:
        click.echo(line)
    if request.with_report:
        click.echo(f"Report: {request.output / 'report.html'}")
    else:
        click.echo(f"Tables: {request.output}")
