"""A new study: the sheets of a workshop and its network, with all their columns."""

from collections.abc import Mapping, Sequence

from questionnaires.catalogue import all_sheets
from questionnaires.settings import EACH_SETTING, FORMAT, Settings
from questionnaires.sheets.panel.quantiles import USUAL_LEVELS
from questionnaires.tables.headers import level_label
from questionnaires.tables.schema import Sheet

Records = Sequence[Mapping[str, object]]

USUAL_SHEETS = (
    *("settings", "items", "experts", "answers", "briefing"),
    *("states", "transitions", "assets", "covariates", "observations"),
)
"""In the order in which they are filled in."""


def new_study(records: Mapping[str, Records]) -> dict[str, list[list[object]]]:
    """Sheets of cells, header first, that hold the default settings and these records."""
    defaults = Settings(format=FORMAT)
    settings = [
        {"setting": setting.name, "value": getattr(defaults, setting.name), "help": setting.help}
        for setting in EACH_SETTING
    ]
    records = {"settings": settings, **records}
    headers = {sheet.name: header_of(sheet) for sheet in all_sheets() if sheet.name in USUAL_SHEETS}
    headers["settings"].append("help")
    return {
        name: [list(header), *([row.get(key) for key in header] for row in records.get(name, ()))]
        for name, header in headers.items()
    }


def header_of(sheet: Sheet, levels: Sequence[float] = USUAL_LEVELS) -> list[str]:
    """All the columns of a sheet. Quantiles come last, but before the reasoning about them."""
    names = [column.name for column in sheet.columns]
    at = names.index("rationale") if "rationale" in names else len(names)
    return names[:at] + [level_label(level) for level in levels if sheet.quantiles] + names[at:]
