import datetime
import math

import numpy as np
import pytest

from questionnaires import InputError, InputWarning
from questionnaires.files.grid import Grid
from questionnaires.opening import open_study
from questionnaires.problems import MOST_ALIKE, Problems
from questionnaires.sheets.network.assets import ASSETS
from questionnaires.tables.headers import quantile_level, quantile_levels
from questionnaires.tables.table import Table
from tests.questionnaires.reading import save_book
from tests.studies import write_folder

pytestmark = pytest.mark.filterwarnings("error::questionnaires.InputWarning")


def assets(*rows, header=("asset", "class", "built", "upstream")):
    grid = Grid("study.xlsx", "assets", [list(header), *map(list, rows)])
    return Table.from_grid(grid, ASSETS, Problems())


def built(*cells):
    return assets(*([f"b{at}", "fixed", cell] for at, cell in enumerate(cells)))


def errors(table):
    with pytest.raises(InputError) as raised:
        table.problems.raise_if_any()
    return {p.place.cell: f"{p.what} {p.remedy}" for p in raised.value.problems}


@pytest.mark.parametrize(
    "header",
    [
        *("5%", "5 %", "5th percentile", "5TH PERCENTILE", "P5", "p05", "q05", "Q0.05", "0.05"),
        *("0,05", 0.05, 5.0, "5%ile", "5%-quantile", "quantile 0.05", "percentile_5", "X5."),
        *("low (5%)", "5% (years)", "lower 5%", "5e percentiel", "q(0.05)", ".05"),
    ],
)
def test_headers_of_the_fifth_percentile(header):
    assert quantile_level(header) == 0.05


@pytest.mark.parametrize("header", ["", "0%", "100%", "2020", "length (5)", "item 5", "quantile"])
def test_headers_of_no_quantile(header):
    assert quantile_level(header) is None


def test_headers_settle_each_other():
    assert quantile_levels(["q025", "q500", "q975"]) == [0.025, 0.5, 0.975]
    assert quantile_levels(["q025", "q050", "q075"]) == [0.25, 0.5, 0.75]
    assert quantile_levels(["P0.5", "median", "P99.5"]) == [0.005, 0.5, 0.995]
    assert quantile_levels(["0.5%", "0.5", "0.95"]) == [0.005, 0.5, 0.95]


def test_titles_gaps_and_notes_are_not_data_and_places_stay_true():
    with pytest.warns(InputWarning) as caught:
        table = assets(
            [],
            ["", " ASSET ", "Class", "Built (year)", "remark"],
            ["", "", "", "(year)"],
            ["", "a", "fixed", 1970.0],
            ["", " ", "", "", "only a remark"],
            ["", "b", "fixed", "old"],
            ["", "Source: the register"],
            header=["Our bridges"],
        )
    assert [str(w.message).split(":")[0][-5:] for w in caught] == ["row 4", "row 8"]
    assert table.text("asset") == ["a", "b"]
    assert table.years("built")[0] == 1970
    assert list(errors(table)) == ["D7"]


def test_a_wrong_header_names_the_column():
    assert "Is 'clas' meant?" in errors(assets(["a", "x"], header=["asset", "clas"]))["B1"]
    assert "two columns" in errors(assets(header=["asset", "class", "Asset"]))["C1"]
    assert "second header" in errors(assets(["a", "x"], ["asset", "class", "upstream"]))["C3"]
    with pytest.warns(InputWarning, match="C1.*Did you mean 'built'"):
        assets(header=["asset", "class", "biult"])


def test_ids_are_text():
    table = assets(["007", "x", "", 12.0], [7.0, "x", "", "007"], ["12", "x", "", "7.0"])
    ids = table.ids("asset")
    assert ids == ["007", "7", "12"]
    assert table.lookup("upstream", ids, "asset").tolist() == [2, 0, 1]
    assert not table.problems.count


def test_letter_case_counts_only_where_it_tells_ids_apart():
    table = assets(["a", "FIXED"], ["b", "Mm"], ["c", "mM"], ["d", "mm"])
    assert table.lookup("class", ["fixed", "Mm", "mM"], "class").tolist() == [0, 1, 2, -1]
    assert list(errors(table)) == ["B5"]


def test_a_wrong_id_gets_its_likeliest_cause():
    table = assets(
        ["007", "x", "", 7.0],
        ["1-2", "x", "", datetime.date(2024, 2, 1)],
        ["north", "x", "", "nroth"],
        ["north", ""],
    )
    table.lookup("upstream", table.ids("asset"), "asset")
    table.text("class")
    found = errors(table)
    assert "leading zeros" in found["D2"]
    assert "into dates" in found["D3"]
    assert "Did you mean 'north'?" in found["D4"]
    assert "listed twice: here and at A4" in found["A5"]
    assert "is blank" in found["B5"]


def test_a_placeholder_is_a_blank_unless_it_is_an_id():
    table = assets(["a", "x", "NA", "NA"], ["b", "x", 1990.0, "-"])
    with pytest.warns(InputWarning, match="C2: 'NA' under 'built' is read as a blank"):
        np.testing.assert_array_equal(table.years("built"), [math.nan, 1990])
    assert table.filled("built").tolist() == [False, True]
    with pytest.warns(InputWarning, match="D3: '-' under 'upstream' is read as a blank"):
        assert table.lookup("upstream", ["NA"], "asset").tolist() == [0, -1]
    assert table.spelt_as("upstream", ["NA"]) == ["NA", ""]
    assert not table.problems.count


@pytest.mark.parametrize(
    "cell",
    [
        *(2020.5, "2020,5", datetime.date(2020, 7, 2), "2020-07-02", "2020-07-02T00:00:00Z"),
        *("2.7.2020", "2 July 2020", "Jul 2nd, 2020", "02-Jul-2020"),
    ],
)
def test_the_middle_of_a_leap_year(cell):
    assert built(cell).years("built").tolist() == [2020.5]


def test_other_dates_settle_whether_the_day_comes_first():
    assert built("2/7/2020", "13/1/2020").years("built")[0] == 2020.5
    assert built("7/2/2020", "1/13/2020").years("built")[0] == 2020.5


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["2/7/2020"], "day/month or month/day"),
        (["2/7/2020", "13/1/2020", "1/13/2020"], "day/month or month/day"),
        (["2/7/20"], "century"),
        (["2021-02-30"], "not a date in the calendar"),
        ([datetime.date(1905, 7, 12)], "the number 2020"),
        ([datetime.date(2024, 5, 1), 2.0, 3.0], "count the years from 0"),
    ],
)
def test_a_doubtful_date_is_refused(cells, message):
    table = built(*cells)
    assert math.isnan(table.years("built")[0])
    assert message in errors(table)["C2"]


def test_a_long_run_of_one_error_is_counted_and_hides_no_other():
    table = built(*[f"about {year}" for year in range(1000)])
    table.numbers("built")
    table.error(999, "class", "Something else.", "Mend it.")
    found = errors(table)
    assert len(found) == MOST_ALIKE + 2
    assert found[None].startswith(f"And {1000 - MOST_ALIKE} more like it")


def test_limits_and_defaults_of_numbers():
    table = built("", "0", "2", "5%")
    assert table.numbers("built", 9, maximum=1, positive=True).tolist() == [9, 9, 9, 0.05]
    assert list(errors(table)) == ["C3", "C4"]


def test_settings_are_read_in_any_case_with_defaults(tmp_path):
    rows = [["Setting", "Value"], ["Horizon", "12,5"], ["Decision maker", "Global Unoptimized"]]
    settings = open_study(save_book(tmp_path / "a.xlsx", SETTINGS=rows)).settings
    assert (settings.horizon, settings.step) == (12.5, 1)
    assert settings.decision_maker == "global_unoptimised"


def test_wrong_settings_are_all_reported(tmp_path):
    text = "setting,value\nclock,continous\nalpha,2\nseed,1.5\nstep,60\nstep,1\nhorizn,3"
    with pytest.warns(InputWarning, match="Did you mean 'horizon'"):
        study = open_study(write_folder(tmp_path, settings=text))
    assert errors(study).keys() == {"B2", "B3", "B4", "B5", "A6"}


def test_a_newer_format_is_refused_with_advice(tmp_path):
    with pytest.raises(InputError, match="Install a newer version"):
        open_study(write_folder(tmp_path, settings="setting,value\nformat,3"))


@pytest.mark.parametrize("name", ["asets.csv", "study - assets.csv", "assets.xlsx"])
def test_a_sheet_that_is_nearly_known_is_not_ignored_in_silence(tmp_path, name):
    folder = write_folder(tmp_path, minutes="anything")
    (folder / name).write_text("asset,class\n")
    with pytest.warns(InputWarning, match="is ignored.*assets"):
        assert not open_study(folder).has(ASSETS)
