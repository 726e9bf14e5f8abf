"""The facilitator's commands: init, forms and collect."""

import re
from pathlib import Path

import click

from lifecurve.cli.shared import PATH, force_option, reporting, study_argument
from lifecurve.examples import example_names, example_sheets


def _names(text: str) -> list[str]:
    names = [name.strip() for name in text.split(",")]
    if not all(names) or len({name.casefold() for name in names}) < len(names):
        raise click.BadParameter(f"'{text}' must be different names, joined by commas.")
    return names


def _typed(path: Path) -> str:
    """A path as it can be pasted into a command."""
    return f'"{path}"' if re.search(r"[^\w./\\:-]", str(path)) else str(path)


def _listed(_: click.Context, __: click.Parameter, texts: tuple[str, ...]) -> list[str]:
    return _names(",".join(texts)) if texts else []


def _covariates(
    _: click.Context, __: click.Parameter, texts: tuple[str, ...]
) -> dict[str, list[str]]:
    covariates = {}
    for text in texts:
        name, *levels = (part.strip() for part in text.split("="))
        if not name or len(levels) != 1 or ";" in text or name in covariates:
            raise click.BadParameter(
                f"'{text}' must name a new covariate and its levels, as load=light,heavy does."
            )
        covariates[name] = _names(levels[0])
    return covariates


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path, file_okay=False))
@click.option("--example", type=click.Choice(example_names()), help="Start from this example.")
@click.option(
    "--experts", metavar="A,B,...", multiple=True, callback=_listed, help="The experts' ids."
)
@click.option(
    "--states",
    metavar="BEST,...,WORST",
    multiple=True,
    callback=_listed,
    help="Generate the questions about moves between these states.",
)
@click.option(
    "--classes",
    metavar="A,B,...",
    multiple=True,
    callback=_listed,
    help="Ask them for each of these classes of asset.",
)
@click.option(
    "--covariate",
    "covariates",
    metavar="NAME=LEVEL,...",
    multiple=True,
    callback=_covariates,
    help="Ask them for each level of something that changes from year to year, such as the load. "
    "Repeat it for more.",
)
@click.option(
    "--ask",
    type=click.Choice(["Q1", "Q2", "both"], case_sensitive=False),
    help="Q1: the mean time to the next state. Q2: how many of 100 000 move on in five years.  "
    "[default: both]",
)
@force_option
def init(
    folder: Path,
    example: str | None,
    experts: list[str],
    states: list[str],
    classes: list[str],
    covariates: dict[str, list[str]],
    ask: str | None,
    force: bool,
) -> None:
    """Write DIR/study.xlsx to edit, with help and drop-downs in it.

    \b
    lifecurve init bridges --example bridges
    lifecurve init sewers --states good,worn,failed --classes concrete,pvc
    """
    generating = bool(states or classes or covariates or ask)
    if example and (generating or experts):
        raise click.UsageError("An example has its own questions: give --example alone.")
    if generating and (len(states) < 2 or not classes):
        raise click.UsageError("To generate questions, give two or more --states, and --classes.")
    path = folder / "study.xlsx"
    with reporting():
        from questionnaires.new_study.template import new_study
        from questionnaires.new_study.transition_questions import transition_questions
        from questionnaires.new_study.write import write_study

        if example:
            write_study(example_sheets(example), path, force)
        else:
            asked = ("Q1", "Q2") if ask in (None, "both") else (ask,)
            records = transition_questions(states, classes, covariates, asked)
            records["experts"] = [{"expert": expert} for expert in experts]
            write_study(new_study(records), path, force)
    click.echo(f"Wrote {path}. Its first sheet tells what to do next.")
    if covariates:
        click.echo(
            "In the sheet 'covariates', give each level's probability. An asset's level is drawn "
            "afresh every year.\nFor what never changes, such as the soil, use --classes instead, "
            "or give each asset its level: a row with probability 1 and the asset in 'applies_to'."
        )


@click.command()
@study_argument
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path, file_okay=False),
    help="The folder for the questionnaires.  [default: forms, or forms-2 for round 2]",
)
@click.option(
    "--round",
    "round_",
    metavar="N",
    type=click.IntRange(min=1),
    default=1,
    help="From 2 on: show each expert their earlier answers beside the panel's, and leave out the "
    "seed items whose true values were shown.",
)
@force_option
def forms(path: Path, output: Path | None, round_: int, force: bool) -> None:
    """Write one questionnaire workbook for each expert."""
    with reporting():
        from questionnaires.forms import write_forms

        folder = output or Path("forms" if round_ == 1 else f"forms-{round_}")
        files = write_forms(path, folder, force, round_)
    for expert, file in files.items():
        click.echo(f"{expert}: {file}")
    returned, new = (f"{x}-{round_}" if round_ > 1 else x for x in ("returned", "answered"))
    click.echo(f"Send each expert their own file. Put what comes back in {returned}, and then:")
    click.echo(f"  lifecurve collect {_typed(path)} {returned} -o {new}.xlsx")


@click.command()
@study_argument
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=PATH)
@click.option(
    "-o",
    "--output",
    metavar="NEW.xlsx",
    type=click.Path(path_type=Path, dir_okay=False),
    required=True,
    help="The new study.",
)
@force_option
def collect(path: Path, files: tuple[Path, ...], output: Path, force: bool) -> None:
    """Merge returned questionnaires into a new study file.

    A FILE may have any name, and be xlsx, xls or ods. A folder stands for the workbooks in it.
    Each form knows its round, and the answers of every round are kept.
    """
    with reporting():
        from questionnaires.forms import collect_forms

        attendance = collect_forms(path, files, output, force)
    width = max(map(len, attendance["expert"]))
    for row in attendance.to_dict("records"):
        count = f"{row['answered']:>{len(str(row['questions']))}} of {row['questions']} answered"
        if "revised" in row:
            count += f", {row['revised']} revised"
        no_form = "(no form: the study had these)" if row["answered"] else "(missing)"
        click.echo(f"{row['expert']:<{width}}  {count}  {row['files'] or no_form}")
    click.echo(f"Wrote {output}. To score it:\n  lifecurve score {_typed(output)}")
