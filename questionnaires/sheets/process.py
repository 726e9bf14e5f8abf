"""The `process` sheet, and the `measurement` rows of `observations`."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dbn.network.inputs.timeline import Timeline
from dbn.npbn.degradation.dynamics import LAGS
from dbn.npbn.degradation.forecast import as_fleet
from dbn.npbn.degradation.model import (
    DIRECTIONS,
    PARAMETERS,
    REQUIRED,
    Degradation,
    Parameter,
    parameter_faults,
)
from dbn.npbn.degradation.tracks import Fleet
from markov.common.errors import ModelError
from markov.common.messages import closest, suggestion
from markov.common.uncertain import Uncertain
from questionnaires.cells import name_key, shown
from questionnaires.sheets.copula import item_ids, read_item_correlation
from questionnaires.sheets.network.assets import ASSETS
from questionnaires.sheets.network.observations import OBSERVATIONS
from questionnaires.sheets.network.transitions import STATES, TRANSITIONS
from questionnaires.sheets.values.options import Options
from questionnaires.sheets.values.uncertain import (
    DISTRIBUTION,
    ITEM,
    MEAN,
    SCALE,
    SD,
    Elicited,
    read_values,
)
from questionnaires.study import Study
from questionnaires.tables.headers import level_label
from questionnaires.tables.schema import Column, Sheet
from questionnaires.tables.table import Table

MOST_ROWS = 5_000_000
_WORDS = ("kind", "direction", "quantity", "unit")
_NUMBERS = tuple(dict.fromkeys(name for names in PARAMETERS.values() for name in names))
_ALIASES = {
    "noise": ("noise sd", "measurement sd", "measurement error", "measurement noise"),
    "reversion": ("mean reversion", "reversion rate", "rate", "speed"),
    "mean": ("long run mean", "long term mean", "level"),
    **{name: (f"coefficient {k}", f"phi {k}", f"ar {k}") for k, name in enumerate(LAGS, 1)},
}
_CHOICES = {"kind": tuple(PARAMETERS), "direction": DIRECTIONS}
_EACH_SETTING = tuple(
    Column(name, "", choices=_CHOICES.get(name, ()), aliases=_ALIASES.get(name, ()))
    for name in (*_WORDS, *_NUMBERS)
)

PROCESS = Sheet(
    "process",
    "A measurable quantity that degrades, such as a wall thickness. Give its kind (brownian, "
    "geometric_brownian, ornstein_uhlenbeck, autoregressive), its parameters and a threshold.",
    (
        Column(
            "setting",
            "kind, a parameter, or the quantity and unit for the figures.",
            required=True,
            choices=(*_WORDS, *_NUMBERS),
        ),
        Column("value", "Its value, or 'fit' to take it from the measurements in 'observations'."),
        ITEM,
        DISTRIBUTION,
        MEAN,
        SD,
        SCALE,
    ),
    quantiles=True,
)


@dataclass(frozen=True, eq=False)
class ProcessSheets:
    """A process and its assets by class. `items` gives the elicited item behind a parameter."""

    model: Degradation
    fleets: Mapping[str, Fleet]
    items: Mapping[str, str]
    quantity: str
    unit: str


def read_process(study: Study, elicited: Elicited) -> ProcessSheets | None:
    """None without a `process` sheet, or where the study has errors."""
    table, records = study.table(PROCESS), _measurement_rows(study)
    if not len(table):
        if len(records) and not table.is_unreadable:
            what = "Measurements are not used, since the study has no sheet 'process'."
            records.warn(0, "variable", what, "Add it to get fan charts and lifetime curves.")
        return None
    options = Options(table, _EACH_SETTING)
    rows = {name: row for name, row in options.rows.items() if name not in _WORDS}
    kind, direction, *labels = map(options.text, _WORDS)
    if not options.given("kind"):
        remedy = f"Add a row 'kind'. {suggestion('', list(PARAMETERS))}"
        table.error(None, "setting", "The process has no kind.", remedy)
    parameters, is_sound = _read_parameters(study, rows, kind, elicited, bool(len(records)))
    classes, measurements = _read_assets(study, records)
    if not is_sound:
        return None
    named = item_ids(table, elicited)
    items = {name: named[row] for name, row in rows.items() if named[row]}
    correlation = _correlation(study, elicited, parameters, items)
    model = Degradation(kind, parameters, correlation, direction or None)
    fleets = _fleets(study, model, classes, measurements, records)
    return None if study.problems.count else ProcessSheets(model, fleets, items, *labels)


def _read_parameters(
    study: Study, rows: Mapping[str, int], kind: str, elicited: Elicited, is_measured: bool
) -> tuple[dict[str, Parameter], bool]:
    """The parameters, and whether they make a process."""
    table, overshoot = study.table(PROCESS), study.settings.overshoot
    columns = [column.name for column in PROCESS.columns[1:-1]]
    columns += [level_label(level) for level in table.levels]
    filled = np.sum([table.filled(column) for column in columns], axis=0)
    to_fit = [shown(cell).casefold() in ("fit", "fitted") for cell in table.cells("value")]
    given = {name: row for name, row in rows.items() if filled[row] > to_fit[row]}
    part = table.take(list(given.values()))
    log = [scale == "log" for scale in part.choice("scale")]
    read = read_values(part, elicited, log=log, overshoot=overshoot)
    values = dict(zip(given, read, strict=True))
    # A value that was reported as wrong is replaced, so that the rest can still be checked.
    parameters: dict[str, Parameter] = {
        name: "fit" if name not in given else 0.1 if (value := values[name]) is None else value
        for name, row in rows.items()
        if filled[row]
    }
    places = table.take([rows[name] for name in parameters])
    for name in REQUIRED.get(kind, ()):
        if name not in parameters and is_measured:
            parameters[name] = "fit"
            what = f"The {name} is not given, so it is fitted to the measurements."
            table.warn(rows.get(name), "value", what, "Give a value, or confirm this with 'fit'.")
    faults = list(parameter_faults(kind, parameters)) if kind else []
    for fault in faults:
        places.report_error(fault, "value" if fault.culprits else "setting")
    is_read = all(value is not None for value in values.values())
    return parameters, bool(kind) and is_read and not faults


def _correlation(
    study: Study, elicited: Elicited, parameters: Mapping[str, Parameter], items: Mapping[str, str]
) -> pd.DataFrame:
    names = [name for name, value in parameters.items() if isinstance(value, Uncertain)]
    if study.settings.dependence == "full":
        return pd.DataFrame(1.0, names, names)
    keys = [items.get(name) for name in names]
    matrix = np.eye(len(names))
    if (linked := read_item_correlation(study, elicited) if items else None) is not None:
        matrix = linked.reindex(index=keys, columns=keys).fillna(0).to_numpy(copy=True)
    for at, key in enumerate(keys):
        matrix[at, [i for i, other in enumerate(keys) if i == at or (key and key == other)]] = 1
    return pd.DataFrame(matrix, names, names)


def _measurement_rows(study: Study) -> Table:
    """Where a process is the only model of the assets, no other row has any use."""
    table = study.table(OBSERVATIONS)
    kinds = pd.Series(table.text("variable"), dtype=object)
    ours = kinds.isin([kind for kind in kinds.unique() if name_key(kind) == "measurement"])
    if study.has(PROCESS) and not (study.has(STATES) or study.has(TRANSITIONS)):
        for row, kind in kinds[~ours & (kinds != "")].drop_duplicates().items():
            if closest(kind, ["condition", "repair"], 0.8):
                what = f"The '{kind}' rows are not used: a process takes only measurements."
                table.warn(row, "variable", what, "List a renewed asset as a new one.")
            else:
                what = f"There is no variable '{kind}'."
                table.error(row, "variable", what, "For a process, write 'measurement'.")
    elif study.has(PROCESS) and len(repairs := kinds[kinds.str.casefold() == "repair"]):
        what = "Repairs act on the condition, and leave the process as it was."
        table.warn(repairs.index[0], "variable", what, "List a renewed asset as a new one.")
    return table.take(ours.to_numpy())


def _read_assets(
    study: Study, records: Table
) -> tuple[dict[str, dict[str, float | None]], pd.DataFrame]:
    """Build years by class and asset; and the measurements that can be read, by their row."""
    assets = study.table(ASSETS)
    for row in np.flatnonzero(records.filled("until"))[:100].tolist():
        what = "A measurement holds for one moment, so it has no 'until'."
        records.error(row, "until", what, "Clear the cell, or give a row for each measurement.")
    columns = records.text("asset"), records.years("year"), records.numbers("value")
    measurements = pd.DataFrame(dict(zip(("asset", "year", "value"), columns, strict=True)))
    measurements = measurements[measurements["asset"] != ""].dropna()
    if not len(assets):
        return {"": dict.fromkeys(measurements["asset"])}, measurements
    ids = assets.ids("asset")
    classes: dict[str, dict[str, float | None]] = {}
    measurements["asset"] = records.known_ids("asset", ids, "asset")[measurements.index]
    for asset, name, built in zip(ids, assets.text("class"), assets.years("built"), strict=True):
        classes.setdefault(name, {})[asset] = built
    return classes, measurements


def _fleets(
    study: Study,
    model: Degradation,
    classes: Mapping[str, Mapping[str, float | None]],
    measurements: pd.DataFrame,
    records: Table,
) -> dict[str, Fleet]:
    table, settings = study.table(PROCESS), study.settings
    # Too many steps come of a horizon that is a calendar year, or else of a tiny step.
    years = None
    with study.blaming("horizon" if settings.step >= 1 / 12 else "step"):
        years = Timeline(settings.start, settings.horizon, settings.step).years
    if years is None:
        return {}
    if (rows := len(years) * sum(map(len, classes.values()))) > MOST_ROWS:
        what = f"The paths would have {rows:,} rows; the limit is {MOST_ROWS:,}."
        remedy = "Lengthen the step, or split the study."
        study.problems.error(study.setting_place("step"), what, remedy)
        return {}
    if len(measurements) and measurements["year"].min() > years[-1]:
        what = f"Every measurement is later than {years[-1]:g}, the last year of the results."
        records.warn(0, "year", what, "Check 'start' and 'horizon' in the settings.")
    fleets = {}
    for name, built in classes.items():
        of_class = measurements[measurements["asset"].isin(built)]
        fleet = as_fleet(model, years, of_class, built)
        for fault in fleet.faults():
            if fault.culprits:
                records.error(of_class.index[fault.culprits[0]], "value", fault.what, fault.remedy)
            elif len(measurements) == len(records):
                where = f"In the class '{name}': " if len(classes) > 1 else ""
                table.report_error(ModelError(where + fault.what, fault.remedy), "setting")
        if not all(year > years[-1] for year in fleet.built.values()):
            fleets[name] = fleet
    if not fleets:
        what = f"Every asset is built after {years[-1]:g}, the last year of the results."
        study.table(ASSETS).error(None, "built", what, "Set 'start' in the settings.")
    return fleets
