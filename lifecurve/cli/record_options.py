"""The options that `fit` and `backtest` share: the new study, the files' layout and the model."""

import codecs
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from lifecurve.cli.shared import PATH, sheet_option

if TYPE_CHECKING:
    from questionnaires.records.inspections import Inspections
    from questionnaires.records.layout import RecordLayout

Command = Callable[..., None]

_COLUMNS = {
    "year": "the year or date of the inspection",
    "state": "the rating",
    "class": "the asset's class; each is fitted apart",
    "built": "the asset's build year",
    "rebuilt": "the year of its latest rebuilding, where its history restarts",
    "size": "its area, length or value",
    "repair": "yes where the rating is the one after a repair",
}
_ABOUT_TABLES = (
    *("asset", *_COLUMNS, "states", "cuts", "ignore", "moves", "assets", "sheet"),
    *("date_format", "encoding"),
)


def _together(*options: Callable[[Command], Command]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


study_options = _together(
    click.option(
        "--study",
        "new_study",
        metavar="NEW.xlsx",
        type=PATH,
        help="Also write a study with the fitted rates, ready for `lifecurve run`. "
        "A name without .xlsx gives a folder of CSV files.",
    ),
    click.option(
        "--own-estimates",
        is_flag=True,
        help="Give that study all the records, and blank transitions for your own estimates.",
    ),
    click.option(
        "--keep-retired",
        is_flag=True,
        help="Keep in that study the assets that have missed several rounds of inspection.",
    ),
)

record_options = _together(
    click.option(
        "--asset",
        metavar="COLUMN",
        multiple=True,
        help="Holds the asset's id. Give it twice for an id of two columns.",
    ),
    *(
        click.option(f"--{role}", metavar="COLUMN", help=f"Holds {holds}.")
        for role, holds in _COLUMNS.items()
    ),
    click.option(
        "--states",
        metavar="BEST,...,WORST",
        help="The ratings in order. 3+2+1 merges ratings, and poor=3+2+1 also names them.",
    ),
    click.option(
        "--cuts",
        metavar="EDGE,...",
        help="Cut an index into states, from the best state's edge on, such as 90,80,70. "
        "A value on a cut belongs to the better state.",
    ),
    click.option("--ignore", metavar="RATING,...", help="Ratings that are no state, such as 0,N."),
    click.option(
        "--assets", metavar="FILE", type=PATH, help="A second table, with classes and build years."
    ),
    sheet_option,
    click.option(
        "--date-format", metavar="FORMAT", help="How dates are written, such as MMYY or DD/MM/YY."
    ),
    click.option(
        "--encoding",
        metavar="NAME",
        help="The code page, such as cp932.  [default: guessed]",
    ),
)

model_options = _together(
    click.option(
        "--moves",
        metavar="FROM-TO,...",
        help="The allowed moves.  [default: each state to the next]",
    ),
    click.option(
        "--from-built", is_flag=True, help="Count each build year as a record of the best state."
    ),
    click.option(
        "--covariate",
        metavar="COLUMN",
        multiple=True,
        help="A number or a category on which the rates depend; COLUMN:category if its numbers are "
        "codes. Repeatable. "
        "'age' follows from the build year if no column has that name.",
    ),
    click.option(
        "--effects",
        type=click.Choice(["shared", "each"]),
        help="A covariate has one effect on wear and one on repair (shared, the default), "
        "or one on each move.",
    ),
    click.option(
        "--phases",
        type=click.IntRange(1, 2),
        help="With 2, the chance of leaving a state depends on the time spent in it.",
    ),
    click.option("--misclassification", is_flag=True, help="A rating can be one state off."),
    click.option(
        "--exact",
        metavar="STATE",
        multiple=True,
        help="Entry into this state is recorded when it happens. Repeatable.",
    ),
    click.option(
        "--periods",
        metavar="YEAR",
        multiple=True,
        help="The rates change in this year. Repeatable.",
    ),
    click.option(
        "--choose",
        is_flag=True,
        help="Keep only those of these options that improve a back-test, and try two phases.",
    ),
)


def read_layout(paths: Sequence[Path], given: Mapping[str, Any]) -> "RecordLayout":
    """How the files are to be read. A usage error if the options contradict each other."""
    from questionnaires.cells import name_key
    from questionnaires.records.layout import AS_CATEGORY, RecordLayout
    from questionnaires.records.ratings import Ratings
    from questionnaires.records.sources import is_study_folder
    from questionnaires.tables.dates import DateFormat

    described = [name.replace("_", "-") for name in _ABOUT_TABLES if given[name]]
    if described and len(paths) == 1 and is_study_folder(paths[0]):
        raise click.UsageError(f"--{described[0]} describes one table, but {paths[0]} is a study.")
    headers = {role: given[role] for role in _COLUMNS if given[role] is not None}
    # Any column may also serve as a size or a covariate, and one may hold both years of building.
    named = [*given["asset"], *(headers[role] for role in headers.keys() - {"size", "rebuilt"})]
    covariates = {name.removesuffix(AS_CATEGORY): name for name in given["covariate"]}
    for columns in (named, covariates):
        if len(set(map(name_key, columns))) < len(columns):
            raise click.UsageError("Two options name the same column.")
    try:
        ratings = Ratings.parse(*(given[name] or "" for name in ("states", "ignore", "cuts")))
    except ValueError as error:
        hint = "--cuts or --states" if given["cuts"] else "--states or --ignore"
        raise click.BadParameter(str(error), param_hint=hint) from None
    plain_years = name_key(given["date_format"] or "") in ("year", "years")
    try:
        is_dated = given["date_format"] and not plain_years
        date_format = DateFormat.parse(given["date_format"]) if is_dated else None
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint="--date-format") from None
    return RecordLayout(
        ({"asset": given["asset"][0]} if given["asset"] else {}) | headers,
        ratings,
        given["moves"] or "",
        given["sheet"],
        given["assets"],
        more_ids=given["asset"][1:],
        covariates=list(covariates),
        categories=[name for name, typed in covariates.items() if typed != name],
        date_format=date_format,
        plain_years=plain_years,
        encoding=_checked_encoding(given["encoding"]),
        call=_call(paths),
    )


def _checked_encoding(name: str | None) -> str | None:
    try:
        if name is not None:
            b"a".decode(codecs.lookup(name).name, "ignore")
    except (LookupError, UnicodeError, ValueError):
        what = f"'{name}' is not known. Give one such as utf-8, cp1252 or shift_jis."
        raise click.BadParameter(what, param_hint="--encoding") from None
    return name


def _call(paths: Sequence[Path]) -> list[list[str]]:
    """The command as it was typed: its name, each file, and each option with its value."""
    context = click.get_current_context()
    call = [["lifecurve", context.command.name or ""], *([str(path)] for path in paths)]
    for option in context.command.params:
        name = option.name or ""
        is_typed = context.get_parameter_source(name) == ParameterSource.COMMANDLINE
        if isinstance(option, click.Option) and is_typed:
            values = context.params[name] if option.multiple else [context.params[name]]
            flag = option.opts[0]
            call += [[flag] if option.is_flag else [flag, str(value)] for value in values]
    return call


def read_options(given: Mapping[str, Any], records: "Inspections") -> dict[str, Any]:
    """The model's options that were typed, as `markov.fit` takes them."""
    try:
        periods = [float(year) for typed in given["periods"] for year in typed.split(",")]
    except ValueError:
        raise click.BadParameter("Give a year, such as 2010.", param_hint="--periods") from None
    if given["effects"] and not (given["covariate"] or periods):
        raise click.UsageError("--effects needs --covariate or --periods.")
    options = {
        "covariates": records.covariate_names,
        "effects": given["effects"],
        "phases": given["phases"],
        "misclassification": given["misclassification"],
        "exact": [records.state_named(name, "--exact") for name in given["exact"]],
        "periods": periods,
    }
    return {name: value for name, value in options.items() if value}


def typed_options(given: Mapping[str, Any]) -> dict[str, object]:
    """For run.json. An option that was given several times has a list."""
    options: dict[str, object] = {}
    for name, value in given.items():
        if isinstance(value, tuple) and len(value) == 1:
            value = value[0]
        if value and name not in ("new_study", "own_estimates"):
            options[name] = value if isinstance(value, tuple | bool) else str(value)
    return options | {"from_built": given["from_built"]}
