"""Rename any one header: the result is the same, or a message names that column."""

import warnings

import numpy as np
import pandas as pd
import pytest

from lifecurve.examples import example_names, example_sheets
from lifecurve.job import Job
from lifecurve.pipeline import read_stages, run_stages
from lifecurve.readiness import check_study
from questionnaires import InputError, InputWarning
from questionnaires.cells import address, cell_at, shown
from questionnaires.files.grid import Grid
from questionnaires.opening import open_study, study_of
from questionnaires.sheets.network.assets import ASSETS
from questionnaires.sheets.panel.answers import require_panel
from tests.questionnaires.layouts import LAYOUTS
from tests.studies import write_folder

NEW = "Zebra"
DESCRIPTIVE = {"description", "label", "name", "question", "rationale", "record", "unit"}


def outcome(sheets, read, **settings):
    """What `read` makes of the sheets, or None, and every message about the input."""
    grids = {name: Grid("a.xlsx", name, rows) for name, rows in sheets.items()}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", InputWarning)
        try:
            result, errors = read(study_of("a.xlsx", grids, overrides=settings)), []
        except InputError as error:
            result, errors = None, list(map(str, error.problems))
    return result, errors + [str(warning.message) for warning in caught]


def renamed(rows, row, column, title=NEW):
    header = [title if at == column else cell for at, cell in enumerate(rows[row])]
    return [*rows[:row], header, *rows[row + 1 :]]


def names(messages, *ways):
    return any(way in message for message in messages for way in ways)


def silently_lost(sheets, columns):
    """Of these (sheet, position), those that can be renamed without a message that names them."""
    _, usual = outcome(sheets, check_study)
    assert not names(usual, "not used", "not known")
    for name, at in columns:
        title = sheets[name][0][at]
        result, messages = outcome(sheets | {name: renamed(sheets[name], 0, at)}, check_study)
        if not names(set(messages) - set(usual), f"'{NEW}'", f"'{title}'" if result else title):
            yield name, at


def filled_columns(sheets):
    for name, (header, *rows) in sheets.items():
        for at in range(len(header)):
            if name not in ("notes", "briefing") and any(shown(cell_at(row, at)) for row in rows):
                yield name, at


@pytest.mark.slow
def test_of_all_the_examples_columns_only_a_descriptive_one_can_be_lost():
    """Each header of each sheet is tried once, in the smallest example that fills it."""
    examples = [example_sheets(name) for name in example_names() if name != "national"]
    tried = set()
    for sheets in sorted(examples, key=lambda sheets: sum(map(len, sheets.values()))):
        titles = {(name, sheets[name][0][at]): (name, at) for name, at in filled_columns(sheets)}
        lost = silently_lost(sheets, [titles[key] for key in titles if key not in tried])
        assert {sheets[name][0][at] for name, at in lost} <= DESCRIPTIVE
        tried |= set(titles)
    assert len(tried) > 100


@pytest.mark.slow
@pytest.mark.parametrize("example", ["quays", "rebar"])
def test_the_columns_that_can_be_lost_change_no_number(example):
    def numbers_of(study):
        tables = run_stages(read_stages(study), Job(study.settings)).tables
        return {name: table.select_dtypes("number") for name, table in tables.items()}

    sheets = example_sheets(example)
    without = dict(sheets)
    for name, at in silently_lost(sheets, filled_columns(sheets)):
        without[name] = renamed(without[name], 0, at, f"{NEW} {'x' * at}")
    (before, _), (after, _) = (outcome(x, numbers_of, draws=16) for x in (sheets, without))
    assert without != sheets
    assert before.keys() == after.keys()
    for table in before:
        pd.testing.assert_frame_equal(before[table], after[table])


@pytest.mark.slow
@pytest.mark.parametrize("title", [NEW, ""])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_header_of_a_table_of_answers(layout, title):
    def contents(study):
        panel = require_panel(study, needs_seeds=False)
        details = [(item.realization, item.scale, item.bounds) for item in panel.items]
        return details, panel.levels, np.nan_to_num(panel.answers).tolist(), panel.rounds

    header_rows, rows = LAYOUTS[layout]
    expected, usual = outcome({"answers": rows}, contents)
    assert expected
    assert not usual
    for row in header_rows:
        for column, old in enumerate(rows[row]):
            result, messages = outcome({"answers": renamed(rows, row, column, title)}, contents)
            ways = [f"'{x}'" for x in (title, old) if x] + [address(row, column)]
            # A blank in the upper of two header rows continues the name on its left.
            is_regrouped = len(header_rows) > 1 and result is None and not (old and title)
            assert result == expected or names(messages, *ways) or is_regrouped, (old, messages)


def warnings_on_assets(tmp_path, assets, **sheets):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        study = open_study(write_folder(tmp_path, assets=assets, **sheets))
        assert len(study.table(ASSETS)) == 2
    study.problems.raise_if_any()
    return [str(warning.message) for warning in caught]


def test_all_unused_numbers_of_a_sheet_share_one_warning(tmp_path):
    (warning,) = warnings_on_assets(tmp_path, "asset,class,lat,lon,\na,x,52.1,4.3,7\nb,x,52,4,8")
    assert "'lat' (C1), 'lon' (D1), E1 (no header)" in warning


@pytest.mark.parametrize(
    "assets",
    [
        "asset,class,road,remark\na,x,A12,Painted in 2020\nb,x,N3,",
        "asset,class,#length\na,x,12\nb,x,30",
        ",asset,class\n0,a,x\n1,b,x",
        "asset,class,spare\na,x,\nb,x,",
    ],
)
def test_what_cannot_change_a_result_passes_in_silence(tmp_path, assets):
    assert not warnings_on_assets(tmp_path, assets)


@pytest.mark.parametrize("cells", [("", "a"), ("12 mm", "about 9"), ("1998-05-01", "2004-01-31")])
def test_text_is_named_if_a_missing_column_would_hold_it(tmp_path, cells):
    assets = "asset,class,other\na,x,{}\nb,x,{}".format(*cells)
    (warning,) = warnings_on_assets(tmp_path, assets)
    assert "cell C1: The column 'other' is not used" in warning
