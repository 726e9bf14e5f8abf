"""The sheets of a crack or corrosion model, of one component or of a system."""

from questionnaires.sheets.physical.assembly import PhysicalStudy, read_physical
from questionnaires.sheets.physical.inspection_plan import INSPECTION_PLAN
from questionnaires.sheets.physical.schemas import (
    COMPONENTS,
    CONFIGURATIONS,
    FINDINGS,
    PARAMETER_PAIRS,
    PARAMETERS,
    PHYSICAL,
)

SHEETS = (
    PHYSICAL,
    PARAMETERS,
    PARAMETER_PAIRS,
    COMPONENTS,
    CONFIGURATIONS,
    FINDINGS,
    INSPECTION_PLAN,
)

__all__ = ["SHEETS", "PhysicalStudy", "read_physical"]
