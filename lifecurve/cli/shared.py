"""What the commands share: their usual arguments, and how they report problems and results."""

import errno
import functools
import signal
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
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
            _refuse_input_folder(output, others.values())
            command(request=Request(output, _overrides(settings), not no_report, force), **others)

        return with_request

    return decorate


def _refuse_input_folder(output: Path, arguments: Iterable[object]) -> None:
    """Every CSV file in a study's folder is read, so results among them would become input."""
    given = [each for one in arguments for each in (one if isinstance(one, tuple) else [one])]
    if any(isinstance(path, Path) and path.resolve() == output.resolve() for path in given):
        click.echo(
            f"{click.style('error:', fg='red')} {output}: Results in this folder would be taken "
            f"for input the next time. Choose another with -o, such as {output / 'results'}.",
            err=True,
        )
        raise click.exceptions.Exit(1)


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
    from lifecurve.result_folder import handling
    from markov.common.errors import ModelError
    from questionnaires.fingerprints import noting_reads
    from questionnaires.problems import InputError

    errors: list[str] = []
    # Python ends at once on SIGTERM. As an exit, it lets the half-written files be removed.
    tidy_end = handling(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    with collected_warnings() as caveats, noting_reads(), tidy_end:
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
            errors = [_in_words(error)]
    for caveat in caveats:
        click.echo(click.style("warning: ", fg="yellow") + caveat, err=True)
    for message in errors:
        click.echo(click.style("error: ", fg="red") + message, err=True)
    if len(errors) > 1:
        click.echo(f"{len(errors)} problems. Nothing was written.", err=True)
    if errors:
        raise click.exceptions.Exit(1)


def _in_words(error: OSError) -> str:
    remedy = "Close it if it is open in another program, or choose another place."
    if error.errno in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT):
        remedy = "Make room, or choose another place."
    return f"{error.filename2 or error.filename or 'A file'}: {error.strerror or error}. {remedy}"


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
    notes = write_results(
        results,
        request.output,
        command=command,
        settings=settings,
        inputs=inputs,
        caveats=caveats,
        with_report=request.with_report,
        force=request.force,
    )
    for line in [*results.summary, *notes]:
        click.echo(line)
    if request.with_report:
        click.echo(f"Report: {request.output / 'report.html'}")
    else:
        click.echo(f"Tables: {request.output}")
