"""The `settings` sheet: what holds for a whole study."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from markov.common.messages import closest, suggestion
from questionnaires.cells import name_key, shown
from questionnaires.files.grid import Grid
from questionnaires.problems import Place, Problems, refusal
from questionnaires.tables.schema import Column, Sheet
from questionnaires.tables.table import Table

FORMAT = 2
"""The newest layout of a study that this version reads. One that names none has format 1."""

OVERRIDE = "--set"
"""The place of a setting that the command line gave."""


@dataclass(frozen=True)
class Settings:
    """A study's settings, with the default for each one that is blank or absent."""

    format: int = 1
    title: str = ""
    start: float = 0.0
    horizon: float = 50.0
    step: float = 1.0
    clock: str = "discrete"
    decision_maker: str = "best"
    alpha: float | None = None
    overshoot: float = 0.1
    calibration_power: float = 1.0
    dependence: str = "independent"
    seed: int = 0
    method: str = "auto"
    draws: int | None = None
    simulations: int | None = None
    fitted_until: float | None = None
    calibration_score: str = "chi2"
    discount_rate: float | None = None
    inspection_cost: float | None = None
    longest_interval: float | None = None
    csv_encoding: str = "utf-8"


EACH_SETTING = (
    Column("format", "The layout of this study. Format 2 adds sizes, maintenance and planning."),
    Column("title", "The heading of the report."),
    Column("start", "The first year of the results. Default 0."),
    Column("horizon", "How many years the results span. Default 50."),
    Column("step", "Years between two rows of the results. Default 1."),
    Column(
        "clock",
        "discrete (default): at most one move a step. continuous: moves at any moment.",
        choices=("discrete", "continuous"),
    ),
    Column(
        "decision_maker",
        "How the experts are pooled. Default best: the one with the highest combined score.",
        choices=(
            "best",
            "equal",
            "global",
            "item",
            "global_unoptimised",
            "item_unoptimised",
            "user",
        ),
    ),
    Column("alpha", "The least calibration that earns weight, 0 to 1. Blank: optimised."),
    Column("overshoot", "How far an item's range reaches past the answers. Default 0.1."),
    Column("calibration_power", "Below 1, calibration counts for less. Default 1."),
    Column(
        "dependence",
        "independent (default): uncertain values vary apart. full: they vary together.",
        choices=("independent", "full"),
    ),
    Column("seed", "Starts the random numbers; the same seed gives the same results. Default 0."),
    Column(
        "method",
        "How inspections update a network. Default auto: exact where the network is small.",
        choices=("auto", "exact", "approximate"),
    ),
    Column("draws", "How many sets of uncertain values are averaged over. Blank: automatic."),
    Column("simulations", "How many histories are simulated. Blank: automatic."),
    Column(
        "fitted_until",
        "The transitions sum up the records until this year, so only later ones teach about them.",
        since=2,
    ),
    Column(
        "calibration_score",
        "The test that scores an expert's calibration. Default chi2, the classical one.",
        choices=("chi2", "crps", "ks", "cvm", "ad"),
        since=2,
    ),
    Column("discount_rate", "For a plan: the yearly rate, such as 0.03 or 3%.", since=2),
    Column("inspection_cost", "For a plan: one inspection's cost for a unit of size.", since=2),
    Column("longest_interval", "For a plan: the most years between two inspections.", since=2),
    Column(
        "csv_encoding",
        "utf-8 (default), or excel: result files start with the mark that Excel needs for accents.",
        choices=("utf-8", "excel"),
        since=2,
    ),
)
"""The help and the choices of each setting."""

SETTINGS = Sheet(
    "settings",
    "What holds for the whole study. A setting that is blank or absent takes its default.",
    (
        Column(
            "setting",
            "The name of the setting.",
            required=True,
            choices=tuple(setting.name for setting in EACH_SETTING),
        ),
        Column("value", "Its value."),
    ),
)

_LIMITS: Mapping[str, Mapping[str, Any]] = {
    "format": {"minimum": 1},
    "horizon": {"positive": True},
    "step": {"positive": True},
    "alpha": {"minimum": 0, "maximum": 1},
    "overshoot": {"positive": True},
    "calibration_power": {"positive": True},
    "seed": {"minimum": 0},
    "draws": {"minimum": 1},
    "simulations": {"minimum": 1},
    "discount_rate": {"minimum": 0, "maximum": 1},
    "inspection_cost": {"minimum": 0},
    "longest_interval": {"minimum": 1},
}
_WHOLE = ("format", "seed", "draws", "simulations")


_BY_KEY = {name_key(setting.name): setting for setting in EACH_SETTING}

Overrides = Mapping[str, Any]
"""Values, by the name of their setting, that beat the study's own. None stands for the default."""


def read_settings(table: Table, overrides: Overrides, wanted: Collection[str] = ()) -> Settings:
    """The settings in a table. A study of a newer format is refused at once."""
    if len(table) and not table.has("value"):
        table.error(None, None, "The column 'value' is missing.", "Add it next to 'setting'.")
    rows = _rows_by_setting(table)
    stated = int(_value(rows["format"], _BY_KEY["format"]) or 1) if "format" in rows else 1
    if stated > FORMAT:
        raise refusal(
            rows["format"].place(0, "value"),
            f"This study has format {stated}, and this version of lifecurve reads up to "
            f"format {FORMAT}.",
            "Install a newer version of lifecurve to use it.",
        )
    values: dict[str, Any] = {"format": overrides.get("format") or stated}
    for name, row in rows.items():
        setting = _BY_KEY[name_key(name)]
        if name in values or name in overrides:
            continue
        if setting.since <= values["format"] or name in wanted:
            values[name] = _value(row, setting)
        elif shown(row.cells("value")[0]):
            row.warn(0, "setting", *unused_in_format(f"setting '{name}'", setting.since))
    given = {**overrides, **values}
    settings = Settings(**{name: value for name, value in given.items() if value is not None})
    if settings.step > settings.horizon:
        is_overridden = "step" in overrides or "horizon" in overrides
        table.problems.error(
            Place(OVERRIDE)
            if is_overridden
            else (rows.get("step") or rows["horizon"]).place(0, "value"),
            f"The step ({settings.step:g}) is longer than the horizon ({settings.horizon:g}).",
            "Shorten the step, or lengthen the horizon.",
        )
    return settings


def read_overrides(pairs: Sequence[tuple[str, str]]) -> Overrides:
    """Settings typed as (name, value), checked as in a study. An `InputError` if one is wrong."""
    problems = Problems()
    for name, _ in pairs:
        if name_key(name) not in _BY_KEY:
            remedy = suggestion(name, SETTINGS.columns[0].choices)
            raise refusal(Place(OVERRIDE), f"There is no setting '{name}'.", remedy)
    grid = Grid(OVERRIDE, "", [["setting", "value"], *map(list, pairs)], ",", origins={})
    rows = _rows_by_setting(Table.from_grid(grid, SETTINGS, problems))
    values = {name: _value(row, _BY_KEY[name_key(name)]) for name, row in rows.items()}
    if float(values.get("format") or 1) > FORMAT:
        problems.error(Place(OVERRIDE), f"The newest format is {FORMAT}.", "Give that one.")
    problems.raise_if_any()
    return values


def unused_in_format(thing: str, since: int) -> tuple[str, str]:
    """The hint, with its remedy, for a sheet, column or setting that a later format reads."""
    return (
        f"The {thing} is not used, since this study's format is older than {since}.",
        f"If it is meant for lifecurve, set 'format' to {since} in the sheet 'settings'.",
    )


def _rows_by_setting(table: Table) -> dict[str, Table]:
    rows: dict[str, Table] = {}
    for row, name in enumerate(table.text("setting")):
        setting = _BY_KEY.get(name_key(name))
        if setting is None:
            if near := closest(name, SETTINGS.columns[0].choices, cutoff=0.75):
                what = f"The setting '{name}' is not known, and is ignored."
                table.warn(row, "setting", what, f"Did you mean '{near}'?")
        elif setting.name not in rows:
            rows[setting.name] = table.take([row])
        else:
            # In format 1, a later setting's name was the user's own, and so could stand twice.
            report = table.error if setting.since == 1 else table.warn
            report(row, "setting", f"'{name}' is set twice.", "Delete one of the rows.")
    return rows


def _value(row: Table, setting: Column) -> str | float | None:
    row = row.renamed("value", setting.name)
    if setting.choices:
        return row.choice(setting.name, choices=setting.choices)[0] or None
    if setting.name == "title":
        return row.text("title")[0]
    if setting.name in ("start", "fitted_until"):
        number = float(row.years(setting.name)[0])
    else:
        number = float(row.numbers(setting.name, **_LIMITS[setting.name])[0])
    if math.isnan(number):
        return None
    if setting.name not in _WHOLE:
        return number
    if not number.is_integer():
        row.error(0, setting.name, f"The '{setting.name}' is {number:g}.", "Give a whole number.")
        return None
    return int(number)
