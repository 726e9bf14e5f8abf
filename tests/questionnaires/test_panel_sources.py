"""Whatever happened to a file, reading it gives a panel or an `InputError`."""

import contextlib
import datetime
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from questionnaires import InputError, InputWarning, read_panel
from questionnaires.files.grid import Grid
from questionnaires.opening import study_of
from questionnaires.other_programs.conversion import convert
from questionnaires.sheets.panel.answers import require_panel
from tests.questionnaires.reading import HEADER, ROWS, save, save_book
from tests.studies import write_folder

pytestmark = pytest.mark.filterwarnings("ignore::questionnaires.InputWarning")

SHEETS = {
    "items": [
        ["item", "unit", "scale", "realization", "lower", "upper", "use"],
        ["depth", "m", "log", 2.0, 0.0, 99.0],
        ["load", "%"],
    ],
    "experts": [["expert", "weight", "use"], ["A", 1.0], ["B", 2.0]],
    "settings": [["setting", "value"], ["overshoot", 0.2]],
}
LAYOUTS = [
    [HEADER, *ROWS],
    [["expert", "load 5%", "load 95%"], ["A", 1.0, 2.0], ["realization", 1.5]],
    [["expert", "load", "", "depth"], ["", *["5%", "95%"] * 2], ["A", 1.0, 2.0, 3.0, 4.0]],
    [["expert", "item", "quantile", "value"], ["A", "load", "5%", 1.0], ["A", "load", "95%", 2.0]],
]
CELLS = st.sampled_from(
    [
        *("", " ", "no", "log", "NA", "#N/A", "1,234", "7%", "-inf", "(m)", "Total", "load", "A"),
        *(
            "expert",
            "item",
            "50%",
            "realization",
            0.0,
            -1.0,
            1e308,
            True,
            datetime.date(2020, 1, 2),
        ),
    ]
)
SPOTS = st.integers(0, 10_000)


@given(
    st.sampled_from(LAYOUTS), st.lists(st.tuples(SPOTS, SPOTS, CELLS), max_size=6), st.booleans()
)
def test_any_cells(answers, changes, stands_alone):
    sheets = {"answers": answers} | ({} if stands_alone else SHEETS)
    sheets = {name: [list(row) for row in rows] for name, rows in sheets.items()}
    rows = [row for sheet in sheets.values() for row in sheet]
    for row, column, cell in changes:
        rows[row % len(rows)][column % len(rows[row % len(rows)])] = cell
    grids = {name: Grid("a.xlsx", name, rows) for name, rows in sheets.items()}
    try:
        assert require_panel(study_of("a.xlsx", grids), needs_seeds=False).experts
    except InputError as error:
        assert all(problem.what for problem in error.problems)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sources")
    project = {
        "experts": {"A": {"user_weight": 1}},
        "items": {"x": {"scale": "uni", "quantiles": [0.05, 0.95], "bounds": [0, 9]}},
        "assessments": {"A": {"x": [1, 2]}},
    }
    book = save_book(folder / "a.xlsx", answers=LAYOUTS[0], **SHEETS)
    convert(book, folder / "a.dtt", None, force=False)
    others = save(folder / "a.csv", LAYOUTS[0]), save(folder / "a.json", json.dumps(project))
    return [book, folder / "a.dtt", folder / "a.rls", *others]


@given(st.integers(0, 4), SPOTS, st.integers(0, 30) | SPOTS, st.binary(max_size=3))
def test_any_damage(files, which, start, length, replacement):
    whole = files[which].read_bytes()
    start %= len(whole)
    try:
        with contextlib.suppress(InputError):
            damaged = save(files[which], whole[:start] + replacement + whole[start + length :])
            assert read_panel(damaged).answered.any()
    finally:
        save(files[which], whole)


def test_one_file_of_a_folder_says_that_it_leaves_the_items_out(tmp_path):
    folder = write_folder(tmp_path, items="item,scale\ndepth,log")
    with pytest.warns(InputWarning, match=r"not the items\.csv beside it"):
        assert read_panel(save(folder / "answers.csv", LAYOUTS[0])).items[0].scale == "uniform"
