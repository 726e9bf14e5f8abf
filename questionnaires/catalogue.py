"""Every sheet that a study can have."""

import importlib
import pkgutil

from questionnaires import sheets
from questionnaires.schema import Sheet
from questionnaires.settings import SETTINGS


def all_sheets() -> tuple[Sheet, ...]:
    """The settings, the panel's sheets, and then those of each model."""
    areas = sorted(
        (module.name for module in pkgutil.iter_modules(sheets.__path__)),
        key=lambda area: area != "panel",
    )
    modules = [importlib.import_module(f"{sheets.__name__}.{area}") for area in areas]
    found = (sheet for module in modules for sheet in getattr(module, "SHEETS", ()))
    return (SETTINGS, *dict.fromkeys(found))
