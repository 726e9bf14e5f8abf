"""The commands that need only a panel: score and robustness."""

import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, cast

import click

from lifecurve.cli.answer_options import column_option
from lifecurve.cli.shared import (
    Request,
    deliver,
    reporting,
    request_options,
    sheet_option,
    study_argument,
)

if TYPE_CHECKING:
    from lifecurve.stages.panel import Workshop
    from questionnaires.study import Study


@click.command()
@study_argument
@sheet_option
@column_option
@click.option(
    "--samples",
    metavar="N",
    type=click.IntRange(min=1),
    help="Also write N draws from the pooled distributions, a column an item.",
)
@request_options()
def score(
    path: Path, sheet: str | None, columns: dict[str, str], samples: int | None, request: Request
) -> None:
    """Score the experts, pool their answers, and write feedback for each.

    STUDY may also be a table of answers, a web form's export, a folder with a file an expert, an
    Excalibur .dtt, an Anduryl .json or an Elicipy folder.
    """
    with reporting() as caveats:
        from lifecurve.job import Job
        from lifecurve.results import combine
        from lifecurve.stages import panel

        study, workshop = _open(path, sheet, columns, request)
        drawn = [panel.samples(workshop, Job(study.settings), samples)] if samples else []
        _print_scores(workshop)
        results = combine([panel.for_the_room(workshop), *drawn])
        deliver(results, request, study.settings, study.files, caveats)
        if request.with_report:
            click.echo(f"A private page for each expert: {request.output / 'experts'}")


@click.command()
@study_argument
@sheet_option
@column_option
@click.option(
    "--items",
    metavar="K",
    type=click.IntRange(min=0),
    default=1,
    help="Leave out up to K seed items at a time.  [default: 1]",
)
@click.option(
    "--experts",
    metavar="K",
    type=click.IntRange(min=0),
    default=1,
    help="Leave out up to K experts at a time.  [default: 1]",
)
@click.option(
    "--cross-validate",
    is_flag=True,
    help="Compare with equal weights on seed items that the weights were not derived from.",
)
@click.option(
    "--splits",
    metavar="N",
    type=click.IntRange(min=1),
    help="Cross-validate on a random sample if there are more than N splits.  [default: 65536]",
)
@click.option(
    "--random-experts",
    is_flag=True,
    help="Test whether the experts differ by more than a shuffle of their answers would.",
)
@request_options()
def robustness(
    path: Path,
    sheet: str | None,
    columns: dict[str, str],
    items: int,
    experts: int,
    cross_validate: bool,
    splits: int | None,
    random_experts: bool,
    request: Request,
) -> None:
    """Show what moves when seed items or experts are left out.

    STUDY is anything that `score` takes.
    """
    if splits and not cross_validate:
        raise click.UsageError("--splits needs --cross-validate.")
    with reporting() as caveats:
        from elicit.analysis.cross_validation import DEFAULT_SPLITS, check_splits
        from elicit.analysis.random_experts import check_shuffles
        from lifecurve.job import Job
        from lifecurve.results import combine
        from lifecurve.stages import panel

        study, workshop = _open(path, sheet, columns, request)
        job, splits = Job(study.settings), splits or DEFAULT_SPLITS
        if cross_validate:
            check_splits(workshop.board.panel, splits)
        if random_experts:
            check_shuffles(workshop.board.panel)
        parts = [panel.leaving_out(workshop, job, items, experts, in_full=True)]
        if cross_validate:
            parts.append(panel.cross_validation(workshop, job, splits))
        if random_experts:
            parts.append(panel.random_experts(workshop, job))
        parts += [panel.other_scores(workshop), panel.scores(workshop, with_graph=False)]
        results = combine(parts)
        deliver(results, request, study.settings, study.files, caveats)


def _open(
    path: Path, sheet: str | None, columns: dict[str, str], request: Request
) -> tuple["Study", "Workshop"]:
    from lifecurve.stages import panel
    from questionnaires.panel_sources import open_source
    from questionnaires.sheets.panel.answers import require_panel

    study = open_source(path, sheet, request.overrides, columns)
    if sheet and not study.settings.title:
        study.settings = replace(study.settings, title=f"{path.stem}: {sheet}")
    workshop = panel.pool(require_panel(study), study)
    study.problems.raise_if_any()
    return study, cast("Workshop", workshop)


def _print_scores(workshop: "Workshop") -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    in_use = workshop.maker.name
    columns = {
        "calibration": ("Calibration", ".3g"),
        "information_seeds": ("Information", ".3f"),
        "combined": ("Combined", ".3g"),
        f"weight_{in_use}": ("Weight", ".1%"),
        "seeds_answered": ("Seeds", "d"),
    }
    table = Table(
        Column("Expert", overflow="fold"),
        *(Column(header, justify="right", no_wrap=True) for header, _ in columns.values()),
        box=box.HORIZONTALS,
        pad_edge=False,
        collapse_padding=True,
    )
    for kind, rows in workshop.board.scores.groupby("kind", sort=False):
        for row in rows.to_dict("records"):
            is_used = kind != "expert" and row["name"] == in_use
            cells = [
                "" if math.isnan(row[name]) else format(row[name], form)
                for name, (_, form) in columns.items()
            ]
            name = Text(f"{row['name']} (in use)" if is_used else row["name"])
            table.add_row(name, *cells, style="bold" if is_used else None)
        table.add_section()
    Console().print(table)
