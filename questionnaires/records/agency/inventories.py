"""The public inventories whose files are read without naming their columns."""

from dataclasses import replace

from questionnaires.cells import cell_at, name_key, shown
from questionnaires.files.grid import Grid
from questionnaires.records.layout import Inventory, RecordLayout
from questionnaires.tables.dates import DateFormat
from questionnaires.tables.headers import top_rows

# The Federal Highway Administration calls a rating of 4 or less poor. N is "not applicable".
_SCALES = ("9,8,7,6,5,4+3+2+1+0", "G,F,P", "Good,Fair,Poor")
_NUMBER, _DATE = "STRUCTURE_NUMBER_008", "DATE_OF_INSPECT_090"
NATIONAL_BRIDGE_INVENTORY = Inventory(
    "the National Bridge Inventory",
    {
        "region": ("STATE_CODE_001",),
        "asset": (_NUMBER,),
        "year": (_DATE,),
        "built": ("YEAR_BUILT_027",),
        "rebuilt": ("YEAR_RECONSTRUCTED_106",),
        "size": ("DECK_AREA", "CAT29"),
    },
    _SCALES,
)
INFOBRIDGE = Inventory(
    "an export of InfoBridge",
    {
        "region": ("1 - State Name", "1 - State Code"),
        "asset": ("8 - Structure Number",),
        "built": ("27 - Year Built", "year built"),
        "size": ("CAT29 - Deck Area",),
    },
    _SCALES,
)
COMPONENTS = {
    "deck": "DECK_COND_058",
    "superstructure": "SUPERSTRUCTURE_COND_059",
    "substructure": "SUBSTRUCTURE_COND_060",
    "channel": "CHANNEL_COND_061",
    "culvert": "CULVERT_COND_062",
}


def with_conventions(layout: RecordLayout, grid: Grid) -> RecordLayout:
    """The layout, with what goes without saying if the grid is from a known inventory.

    A table that the user has given times of their own is theirs, whatever its other headers.
    """
    year = name_key(layout.headers.get("year", ""))
    for at in top_rows(grid):
        keys = list(map(name_key, grid.rows[at]))
        if name_key(_DATE) in keys and year in ("", name_key(_DATE)):
            return _as_national_inventory(layout, grid, at, keys)
        if name_key(INFOBRIDGE.headers["asset"][0]) in keys and not year:
            return replace(layout, inventory=INFOBRIDGE)
    return layout


def _as_national_inventory(
    layout: RecordLayout, grid: Grid, at: int, keys: list[str]
) -> RecordLayout:
    headers = dict(layout.headers)
    if (state := name_key(headers.get("state", ""))) in COMPONENTS and state not in keys:
        headers["state"] = COMPONENTS[state]
    dates = [shown(cell_at(row, keys.index(name_key(_DATE)))) for row in grid.rows[at + 1 :]]
    numbers = [date.removesuffix(".0") for date in dates if date]
    packed = [date for date in numbers if date.isdecimal() and date.zfill(4) < "13"]
    is_packed = 2 * sum(len(date) < 5 for date in packed) > len(numbers)
    if "year" in headers and not is_packed:
        return layout
    date_format = layout.date_format or (DateFormat.parse("MMYY") if is_packed else None)
    return replace(
        layout, headers=headers, date_format=date_format, inventory=NATIONAL_BRIDGE_INVENTORY
    )
