import datetime
import math

import pytest
from openpyxl import Workbook

from questionnaires.problems import InputError, InputWarning
from questionnaires.records.layout import RecordLayout
from questionnaires.records.ratings import Ratings
from questionnaires.records.sources import read_inspections
from tests.studies import write_folder

pytestmark = pytest.mark.filterwarnings("ignore::markov.ModelWarning")

HEADERS = {"asset": "Nr", "year": "Seen", "state": "Deck"}
RATINGS = Ratings.parse("good=9+8,poor=7+6", "0,N")


def read(folder, text, headers=HEADERS, ratings=RATINGS, **layout):
    path = write_folder(folder, records=text) / "records.csv"
    return read_inspections(path, RecordLayout(headers, ratings, **layout))


def complaints(*arguments, **options):
    with pytest.raises(InputError) as caught:
        read(*arguments, **options).fit()
    return [str(problem) for problem in caught.value.problems]


def test_every_row_of_an_untidy_table_is_used_or_named(tmp_path):
    text = """
        Deck ratings
        Nr,Seen,Deck,Remark
        007,2004-01-01,7.0,unsorted
        007,2000,9,
        007,2002,08,
        007,2002,8,twice
        007,2003,n,
        7,2000,8,another asset
        7,2001,,
        7,NA,6,
        7,2002,6,
        7,2003,-,
        7,2004,9,repaired
        8,2000,0,
        8,2001,8,
    """
    records = read(tmp_path, text, HEADERS)
    found = records.fit()
    assert found.rates.rate.item() == pytest.approx(math.log(3) / 2)
    counts = dict(records.account(found).to_numpy())
    assert list(counts)[:3] == ["paired", "first", "unrecorded repair"]
    assert (sum(counts.values()), counts["paired"], counts["first"]) == (13, 3, 2)
    assert records.set_aside(found)[["cell", "rating", "use"]].to_numpy().tolist() == [
        ["C6", "8", "duplicate"],
        ["C7", "n", "ignored"],
        ["C9", "", "blank"],
        ["C10", "6", "blank"],
        ["C12", "-", "blank"],
        ["C13", "9", "unrecorded repair"],
        ["C14", "0", "ignored"],
        ["C15", "8", "alone"],
    ]


@pytest.mark.parametrize(("best", "middle", "worst"), [("10", "9", "2"), ("1", "2", "10")])
def test_numbers_are_put_in_the_order_of_most_changes(tmp_path, best, middle, worst):
    text = f"asset,date,rating\nA,5,{worst}\nA,1,{best}\nA,3,{middle}"
    with pytest.warns(InputWarning, match=f"taken to be {best}, {middle}, {worst}, best first"):
        assert list(read(tmp_path, text, {}, Ratings({})).states) == [best, middle, worst]


@pytest.mark.parametrize("ratings", [("good", "fair", "poor"), ("1", "2", "1"), ("1", "1", "1")])
def test_an_order_that_the_records_do_not_show_is_asked_for(tmp_path, ratings):
    text = "Nr,Seen,Deck\n" + "\n".join(f"A,{t},{rating}" for t, rating in enumerate(ratings))
    (complaint,) = complaints(tmp_path, text, ratings=Ratings({}))
    assert "order of the ratings is not clear" in complaint and "--states" in complaint


def test_missing_columns_name_their_options(tmp_path):
    first, second = complaints(tmp_path, "Nr,Sean,Slab\nA,1,9", {"asset": "nr", "year": "Seen"})
    assert "no column 'Seen'" in first and "--year, perhaps 'Sean'" in first
    assert "'Nr', 'Sean', 'Slab'" in first and "no column 'state'" in second


def test_all_wrong_cells_are_named_in_one_run(tmp_path):
    text = "Nr,Seen,Deck\nA,2000,9\nA,soon,8\nA,20020131,8\nA,2003,X\nB,2003,X\nB,201,7"
    found = complaints(tmp_path, text, moves="good-bad")
    assert len(found) == 4
    assert "cell B3: 'soon' is not a number" in found[0]
    assert "cell B4: 20020131 is not a likely year, nor are 1 more" in found[1]
    assert "cell C5: The rating 'X' is not among the states (rows with it: 2)" in found[2]
    assert "The move 'good-bad'" in found[3]


def test_a_worsening_that_no_move_allows_is_named_at_its_cell(tmp_path):
    (complaint,) = complaints(tmp_path, "Nr,Seen,Deck\nA,1,9\nA,2,6", moves="6-9")
    assert "cell C3: The asset goes from 'good' to 'poor'" in complaint


def test_a_class_and_a_build_year_may_stand_on_any_one_row(tmp_path):
    text = """
        Nr,Seen,Deck,class,built,repair
        A,2000,9,,0,
        A,2002,7,steel,1990,
        A,2003,9,,,yes
        B,2000,7,wood,2010,
    """
    records = read(tmp_path, text)
    assets = records.assets[["asset", "class", "built"]]
    assert assets.to_numpy().tolist() == [["A", "steel", 1990], ["B", "wood", 2010]]
    with pytest.warns(InputWarning, match="after the asset's first record.*'B'"):
        records = records.from_built()
    uses = dict(records.account(records.fit()).to_numpy())
    assert uses == {"paired": 2, "repair": 1, "alone": 1, "build year": 1}


def test_a_class_column_that_is_wholly_blank_makes_one_class(tmp_path):
    records = read(tmp_path, "Nr,Seen,Deck,class\nA,1,9E+00,\nA,2,7,")
    assert records.fit().lives[["class", "pairs"]].to_numpy().tolist() == [["all", 1]]


def test_an_asset_in_two_classes_at_one_time_is_refused(tmp_path):
    (complaint,) = complaints(tmp_path, "Nr,Seen,Deck,class\nA,1,9,steel\nA,1,7,wood")
    assert "cell D3: The asset 'A' is of the class 'wood' here" in complaint


def test_single_inspections_point_to_the_build_years(tmp_path):
    (complaint,) = complaints(tmp_path, "Nr,Seen,Deck,built\nA,10,9,0\nB,10,7,0")
    assert "no pair of successive records" in complaint and "--from-built" in complaint


def test_classes_may_come_from_a_second_table(tmp_path):
    assets = write_folder(tmp_path, stock="Nr,Kind\nA,steel\nB,wood") / "stock.csv"
    text = "Nr,Seen,Deck\nB,1,9\nA,1,9\nC,1,9"
    with pytest.warns(InputWarning, match="cell A4: The table of assets lacks 'C'"):
        records = read(tmp_path, text, HEADERS | {"class": "Kind"}, assets=assets)
    assert records.records["class"].astype(object).fillna("").tolist() == ["steel", "wood", ""]
    assert assets in records.files


def test_the_sheets_of_a_workbook_are_found_by_their_columns(tmp_path):
    book, path = Workbook(), tmp_path / "agency.xlsx"
    book.active.append(["Exported for the annual report"])
    sheets = {
        "stock": [["Nr", "class"], [12, "steel"]],
        "2020": [["Nr", "Seen", "Deck"], ["12", datetime.date(2020, 7, 2), 9]],
    }
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    records = read_inspections(path, RecordLayout(HEADERS, RATINGS, assets=path)).records
    assert records[["class", "year", "state"]].to_numpy().tolist() == [["steel", 2020.5, "good"]]
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(InputError, match=r"Several sheets.*--sheet"):
        read_inspections(path, RecordLayout(HEADERS, RATINGS))
    assert len(read_inspections(path, RecordLayout(HEADERS, RATINGS, sheet="2020")).records) == 1


def test_states_and_moves_may_hold_signs():
    ratings = Ratings.parse("A+, A+A-, so-so=B++B")
    assert ratings.states == {"A+": ["A+"], "A+A-": ["A", "A-"], "so-so": ["B+", "B"]}
    assert ratings.moves("A+-so-so, B>A") == [("A+", "so-so"), ("so-so", "A+A-")]


@pytest.mark.parametrize(
    ("states", "ignore"), [("9", ""), ("9,8+9.0", ""), ("9,8", "8"), ("a=9,A=8", ""), ("9,b=", "")]
)
def test_states_that_make_no_scale_are_refused(states, ignore):
    with pytest.raises(ValueError, match=r"listed twice|two or more states"):
        Ratings.parse(states, ignore)


def test_a_class_in_other_letters_is_the_same_class(tmp_path):
    text = "Nr,Seen,Deck,class\nA,1,9,STEEL\nA,2,7,Steel\nB,1,9,Steel\nB,2,9,steel"
    with pytest.warns(InputWarning, match="cell D2: The class 'STEEL' is taken for 'Steel', and 1"):
        records = read(tmp_path, text)
    assert records.fit().lives[["class", "pairs"]].to_numpy().tolist() == [["Steel", 2]]


def test_ids_are_spelt_as_in_the_table_of_assets(tmp_path):
    assets = write_folder(tmp_path, stock="Nr,class\nB1,steel\n007,steel") / "stock.csv"
    with pytest.warns(InputWarning, match="lacks '7'.*that: 2.*'007'.*leading zeros"):
        records = read(tmp_path, "Nr,Seen,Deck\nb1,1,9\nB1,2,7\n7,1,9\n7,2,9", assets=assets)
    assert records.records.asset.tolist() == ["B1", "B1", "7", "7"]
    assert records.fit().pairs == 1


def test_a_table_of_assets_without_classes_says_so_and_codes_are_no_build_years(tmp_path):
    stock = "Nr,Material,Yr Built\nA,steel,9999\nB,wood,0\nC,wood,1980"
    assets = write_folder(tmp_path, stock=stock) / "stock.csv"
    with pytest.warns(InputWarning, match="fitted as one.*--class"):
        records = read(tmp_path, "Nr,Seen,Deck\nA,2000,9", assets=assets)
    assert records.assets.built.fillna(-1).tolist() == [-1, -1, 1980]


def test_ids_under_another_header_in_the_second_table_are_to_be_renamed(tmp_path):
    assets = write_folder(tmp_path, stock="Bridge No,class\nA,steel") / "stock.csv"
    (complaint,) = complaints(tmp_path, "Nr,Seen,Deck\nA,1,9", assets=assets)
    assert "alike in both tables" in complaint and "perhaps 'Bridge No'" in complaint


def test_an_agencys_headers_are_suggested(tmp_path):
    found = complaints(tmp_path, "Structure No,Insp Date,DECK_RATING\nA,1,9", {})
    assert [text.split("--")[1] for text in found] == [
        "asset, perhaps 'Structure No'.",
        "year, perhaps 'Insp Date'.",
        "state, perhaps 'DECK_RATING'.",
    ]


def test_a_letter_among_numbers_is_offered_to_ignore(tmp_path):
    text = "Nr,Seen,Deck\nA,1,9\nA,2,N\nA,3,8\nA,4,0\nA,5,7"
    (complaint,) = complaints(tmp_path, text, ratings=Ratings.parse("", "0"))
    assert "cell C3" in complaint and "--ignore 0,N," in complaint


def test_an_inspection_in_the_future_is_named_but_a_planned_repair_is_not(tmp_path):
    text = "Nr,Seen,Deck,repair\nA,2000,9,\nA,2300,9,yes\nA,2002,8,\nA,2204,7,"
    with pytest.warns(InputWarning, match=r"cell B5: An inspection in 2204 lies in the future\."):
        read(tmp_path, text)
