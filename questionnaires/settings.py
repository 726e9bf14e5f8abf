"""The `settings` sheet: what holds for a whole study."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from markov.common.messages import closest
from questionnaires.cells import name_key
from questionnaires.problems import refusal
from questionnaires.tables.schema import Column, Sheet
from questionnaires.tables.table import Table

FORMAT = 1
"""The newest layout of a study that this version reads."""


@dataclass(frozen=True)
class Settings:
    """A study's settings, with the default for each one that is blank or absent."""

    format: int = FORMAT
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


EACH_SETTING = (
    Column("format", "The layout of this study. Leave it at 1."),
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
}
_WHOLE = ("format", "seed", "draws", "simulations")


def read_settings(table: Table) -> Settings:
    """The settings in a table. A study of a newer format is refused at once."""
    if len(table) and not table.has("value"):
        table.error(None, None, "The column 'value' is missing.", "Add it next to 'setting'.")
    known = {name_key(setting.name): setting for setting in EACH_SETTING}
    rows: dict[str, Table] = {}
    values: dict[str, Any] = {}
    for row, name in enumerate(table.text("setting")):
        setting = known.get(name_key(name))
        if setting is None:
            if near := closest(name, SETTINGS.columns[0].choices, cutoff=0.75):
                what = f"The setting '{name}' is not known, and is ignored."
                table.warn(row, "setting", what, f"Did you mean '{near}'?")
        elif setting.name in rows:
            table.error(row, "setting", f"'{name}' is set twice.", "Delete one of the rows.")
        else:
            rows[setting.name] = table.take([row])
            values[setting.name] = _value(rows[setting.name], setting)
    settings = Settings(**{name: value for name, value in values.items() if value is not None})
    if settings.format > FORMAT:
        raise refusal(
            rows["format"].place(0, "value"),
            f"This study has format {settings.format}, and this version of lifecurve reads "
            f"format {FORMAT}.",
            "Install a newer version of lifecurve to use it.",
        )
    if settings.step > settings.horizon:
        (rows.get("step") or rows["horizon"]).error(
            0,
            "value",
            f"The step ({settings.step:g}) is longer than the horizon ({settings.horizon:g}).",
            "Shorten the step, or lengthen the horizon.",
        )
    return settings


def _value(row: Table, setting: Column) -> str | float | None:
    row = row.renamed("value", setting.name)
    if setting.choices:
        return row.choice(setting.name, choices=setting.choices)[0] or None
    if setting.name == "title":
        return row.text("title")[0]
    if setting.name == "start":
        number = float(row.years("start")[0])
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
