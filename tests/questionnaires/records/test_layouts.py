"""Every layout of one stock gives the same records, or a message that names the cause."""

import shlex

import numpy as np
import pandas as pd
import pytest

from questionnaires.files import limits
from questionnaires.problems import InputError, InputWarning
from questionnaires.records.ratings import Ratings
from questionnaires.tables.dates import DateFormat
from tests.questionnaires.records.agency import expected, read, saved, stock, triples
from tests.studies import lifecurve, read_result

pytestmark = pytest.mark.filterwarnings("ignore::markov.ModelWarning")

STOCK = stock()
WIDE = STOCK.pivot(index="bridge", columns="year", values="rating")


@pytest.mark.parametrize("year_in_name", [False, True])
def test_a_file_a_year_in_any_order_of_columns(tmp_path, year_in_name):
    for year, rows in STOCK.groupby("year"):
        rows = rows.drop(columns="year") if year_in_name else rows
        saved(tmp_path, rows.iloc[:, :: 1 if year % 8 else -1], f"decks_{year}.csv", sep=";")
    assert triples(read(sorted(tmp_path.iterdir())[::-1])) == expected(STOCK)
    (tmp_path / "README.txt").write_text("These are the decks.\nAsk us, if in doubt.\nThank you")
    with pytest.warns(InputWarning, match=r"README\.txt: This file holds no table"):
        assert triples(read(tmp_path)) == expected(STOCK)


def test_a_sheet_a_year(tmp_path):
    with pd.ExcelWriter(tmp_path / "decks.xlsx") as book:
        for year, rows in STOCK.groupby("year"):
            rows.drop(columns="year").to_excel(book, sheet_name=f"FY {year}", index=False)
    assert triples(read(tmp_path / "decks.xlsx")) == expected(STOCK)


def test_a_warning_on_every_yearly_sheet_is_not_repeated_for_each(tmp_path):
    with pd.ExcelWriter(tmp_path / "decks.xlsx") as book:
        for year, rows in stock(years=[*range(2010, 2016)]).groupby("year"):
            rows.drop(columns="year").to_excel(book, sheet_name=str(year), index=False)
            book.sheets[str(year)].write(len(rows) + 2, 0, "Total")
    with pytest.warns(InputWarning) as caught:
        read(tmp_path / "decks.xlsx")
    *listed, rest = (str(warning.message) for warning in caught)
    assert len(listed) == 3 and "Likewise in '2013', '2014', '2015': 'Total'" in rest


def test_the_stock_is_set_beside_the_last_years_own_count(tmp_path):
    rows = STOCK.iloc[:-1]
    worst = (rows.query("year == 2020")["rating"] == 5).sum()
    options = "--states", "7,6,5", "--study", tmp_path / "s", "-o", tmp_path / "out", "--no-report"
    said = lifecurve("fit", saved(tmp_path, rows), *options).stdout
    assert "Assets in the stock: 12," in said and f"Of the 11 rated in 2020, {worst} had" in said


def test_a_bad_cell_in_a_later_file_is_named_there(tmp_path):
    saved(tmp_path, STOCK[:8], "a.csv")
    saved(tmp_path, STOCK[8:].astype(str).replace({"2012": "soon"}).iloc[:4, ::-1], "b.csv")
    with pytest.raises(InputError, match=r"b\.csv, cell B3: 'soon'"):
        read(tmp_path)


@pytest.mark.parametrize("title", ["{}", "BCI {}", "rating_{}", "{}-01-01"])
def test_a_column_a_year_under_a_title_row(tmp_path, title):
    wide = WIDE.rename(columns=title.format).reset_index().assign(**{"YEAR BUILT": 1990})
    path = tmp_path / "wide.csv"
    path.write_text(",LOCATION,,,,\n" + wide.to_csv(index=False))
    records = read(path)
    assert triples(records) == expected(STOCK) and set(records.assets["built"]) == {1990}


def test_an_empty_cell_of_a_year_is_counted_but_is_no_blank_record(tmp_path):
    wide = WIDE.astype(object).mask(np.eye(*WIDE.shape, dtype=bool)).reset_index()
    records = read(saved(tmp_path, wide))
    counts = records.account(records.fit()).set_index("use")["records"]
    assert (counts["no inspection"], counts.sum(), "blank" in counts) == (4, WIDE.size, False)


def test_two_series_of_years_must_be_told_apart(tmp_path):
    both = WIDE.add_prefix("deck ").join((12 - WIDE).add_prefix("rating ")).reset_index()
    with pytest.raises(InputError, match="--state deck"):
        read(saved(tmp_path, both))
    assert triples(read(saved(tmp_path, both), headers={"state": "deck"})) == expected(STOCK)


def test_a_name_that_assets_share_is_not_taken_for_their_id(tmp_path):
    wide = WIDE.reset_index(names="ID").assign(Structure="Overpass")
    assert triples(read(saved(tmp_path, wide))) == expected(STOCK)


@pytest.mark.parametrize(
    ("cuts", "values"), [("80,60", (80, 60, 59.9)), ("1.5,2.5", (1.5, 2.5, 2.51))]
)
def test_a_value_on_a_cut_belongs_to_the_better_state(tmp_path, cuts, values):
    index = STOCK.assign(rating=np.array(values)[7 - STOCK["rating"]])
    for options in ({}, {"sep": ";", "decimal": ","}):
        records = read(saved(tmp_path, index, **options), Ratings.parse("", cuts=cuts))
        assert triples(records) == expected(STOCK) and list(records.states) == ["1", "2", "3"]


def test_a_code_for_no_rating_in_an_index_is_pointed_out(tmp_path):
    index = STOCK.assign(rating=np.r_[0, np.linspace(55, 95, len(STOCK) - 1)])
    with pytest.warns(InputWarning, match="cell C2: The rating 0 is far from all others"):
        read(saved(tmp_path, index), Ratings.parse("", cuts="80,60"))


@pytest.mark.parametrize(
    ("states", "cuts", "labels"),
    [
        ("9+8,7,6+5,4+3+2+1", "", ["9 or 8", "6 or 5", "4 or worse"]),
        ("1+2+3,4+5+6,7", "", ["3 or better", "4 to 6"]),
        ("good=9+8,poor=7+6+5", "", []),
        ("", "80,60", ["80 or more", "60 to under 80", "under 60"]),
        ("", "1,2.5", ["1 or less", "over 1 to 2.5", "over 2.5"]),
    ],
)
def test_merged_and_cut_states_get_readable_names(states, cuts, labels):
    assert list(Ratings.parse(states, cuts=cuts).labels.values()) == labels


def test_an_id_of_two_columns(tmp_path):
    number = STOCK["bridge"].str[1:].astype(int)
    split = STOCK.assign(county=np.where(number < 6, "Ash", "Elm"), bridge=number % 6)
    with pytest.warns(InputWarning, match="differ under 'county'.*--asset twice"):
        read(saved(tmp_path, split))
    records = read(saved(tmp_path, split), headers={"asset": "county"}, more_ids=["bridge"])
    assert triples(records) == expected(
        split.assign(bridge=split["county"] + "/" + (number % 6).astype(str))
    )


def test_zeros_that_one_year_has_lost_make_no_new_assets(tmp_path):
    padded = STOCK.assign(bridge=STOCK["bridge"].str.replace("B", "001"))
    saved(tmp_path, padded[padded["year"] < 2010].astype({"bridge": int}), "2008.csv")
    saved(tmp_path, padded[padded["year"] > 2010], "later.csv")
    with pytest.warns(InputWarning, match="'100' is taken for '00100'.*11 more"):
        assert triples(read(tmp_path)) == expected(padded)


@pytest.mark.parametrize(
    ("pattern", "name"), [("%m%y", "MMYY"), ("%Y%m%d", "YYYYMMDD"), ("%Y%m", "YYYYMM")]
)
def test_dates_packed_into_numbers_need_their_format(tmp_path, pattern, name):
    dates = pd.to_datetime(STOCK["year"].astype(str) + "-07-01")
    path = saved(tmp_path, STOCK.assign(year=dates.dt.strftime(pattern).astype(int)))
    with pytest.raises(InputError, match=f"--date-format {name}"):
        read(path)
    years = read(path, date_format=DateFormat.parse(name)).records["year"]
    assert years.to_numpy() == pytest.approx(STOCK["year"] + 182 / 366)


@pytest.mark.parametrize(
    ("code_page", "headers", "ratings"),
    [
        ("shift_jis", "橋梁番号 点検年度 判定区分", "健全 予防 早期"),
        ("cp1251", "Мост Год Оценка", "хорошо средне плохо"),
        ("cp1250", "Obiekt Rok Ocena", "dobry średni zły"),
        ("utf-16", "Brücke Jahr Note", "gut mäßig schlecht"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*not UTF-8")
def test_any_code_page(tmp_path, code_page, headers, ratings):
    worded = STOCK.assign(rating=np.array(ratings.split())[7 - STOCK["rating"]])
    path = saved(tmp_path, worded.set_axis(headers.split(), axis=1), encoding=code_page)
    names = dict(zip(("asset", "year", "state"), headers.split(), strict=True))
    states = Ratings.parse(ratings.replace(" ", ","))
    for encoding in (None, code_page):
        assert triples(read(path, states, names, encoding=encoding)) == expected(STOCK)


def inventory(folder, edition, rows):
    """rows: number, month and year of the inspection, deck."""
    header = "STATE_CODE_001,STRUCTURE_NUMBER_008,LOCATION_009,YEAR_BUILT_027,DECK_COND_058"
    lines = [f"25,{n:15},'MILL RD, ST. MARY'S',1970,{deck},{date},120.5" for n, date, deck in rows]
    text = "\n".join([f"{header},DATE_OF_INSPECT_090,DECK_AREA", *lines])
    (folder / f"MA{edition}.txt").write_text(text)


def test_editions_of_the_national_bridge_inventory_need_only_the_component(tmp_path):
    inventory(tmp_path, 18, [("A", 117, 7), ("B", 117, 7), ("C", 117, "N"), ("D", 117, 4)])
    inventory(tmp_path, 19, [("A", 117, 7), ("B", 117, 4), ("C", 119, "N")])
    inventory(tmp_path, 20, [("A", 119, 6), ("B", 119, 0), ("C", 119, "N")])
    records = read(tmp_path, Ratings({}), {"state": "deck"})
    rated = records.records.query("asset != '25/C'")
    assert rated["year"].tolist() == [2017, 2019, 2017, 2019, 2017]
    assert records.labels[rated["state"].iloc[3]] == "4 or worse"
    assert records.others == {"no inspection": 0, "listed again": 2, "revised": 1}
    assets = records.assets.set_index("asset")
    assert np.isfinite(assets["gone"]).tolist() == [False, False, False, True]
    assert assets["is_unrated"]["25/C"] and set(assets["size"]) == {120.5}


def test_only_the_columns_in_use_count_toward_the_limits(tmp_path, monkeypatch):
    path = saved(tmp_path, STOCK.assign(**{f"x{n}": "text" for n in range(120)}))
    monkeypatch.setattr(limits, "MOST_CELLS", 10)
    monkeypatch.setattr(limits, "MOST_RECORD_CELLS", 7 * len(STOCK))
    assert triples(read(path)) == expected(STOCK)
    monkeypatch.setattr(limits, "MOST_RECORD_CELLS", 2 * len(STOCK))
    with pytest.raises(InputError, match="The columns in use hold"):
        read(path)


@pytest.mark.parametrize("headers", [{}, {"state": "CS1,CS2,CS3"}])
def test_quantities_by_state_are_refused_as_such(tmp_path, headers):
    path = saved(tmp_path, STOCK.drop(columns="rating").assign(CS1=900, CS2=100, CS3=0))
    with pytest.raises(InputError, match="Quantities by state are not fitted"):
        read(path, headers=headers)


@pytest.mark.parametrize("ratings", [["good", "fair", "poor"], [7, 6, 5]])
def test_the_suggested_command_works_as_pasted(tmp_path, ratings):
    odd = pd.DataFrame(
        {
            "Erected": 1950 + STOCK.index // 4,
            "Kunstwerk": STOCK["bridge"],
            "Span m": 12.5 + STOCK.index // 4,
            "Visit on": STOCK["year"].astype(str) + "-05-17",
            "Oordeel": np.array(ratings)[7 - STOCK["rating"]],
        }
    )
    path = saved(tmp_path, odd, "my records.csv")
    refusal = lifecurve("fit", path, "-o", tmp_path / "out", "--no-report", status=1).stderr
    command = refusal.split("Try: lifecurve ")[1].splitlines()[0]
    lifecurve(*shlex.split(command.replace("\\", "/")))
    assert read_result(tmp_path / "out", "mean_lives")["pairs"].item() == 36


def pasted(path, *options):
    """The options that the refusal adds."""
    refusal = lifecurve("fit", path, *options, "--no-report", status=1).stderr
    return shlex.split(refusal.split("--no-report")[-1].splitlines()[0])


def test_ids_that_look_like_decimals_are_not_suggested_as_ratings(tmp_path):
    ids = (STOCK.index // 4).astype(str) + ".1"
    columns = {"Haltungsnummer": ids, "year": STOCK["year"], "Zustandsklasse": STOCK["rating"]}
    options = pasted(saved(tmp_path, pd.DataFrame(columns)))
    assert options == ["--asset", "Haltungsnummer", "--state", "Zustandsklasse"]


@pytest.mark.parametrize(
    "scale", ["ZK 2,ZK 1,ZK 0", "CS9,CS10,CS11", "A,B,C", "C,B,A", "1 gut,2 mittel,3 schlecht"]
)
def test_graded_words_are_suggested_in_the_order_of_most_changes(tmp_path, scale):
    rows = STOCK.assign(rating=np.array(scale.split(","))[7 - STOCK["rating"]])
    assert pasted(saved(tmp_path, rows)) == ["--states", scale]


def test_words_are_suggested_as_most_are_spelt_and_without_those_for_no_rating(tmp_path):
    ratings = np.array(["Good", "Fair", "Poor"], object)[7 - STOCK["rating"]]
    ratings[:2] = "GOOD", "Not inspected"
    options = pasted(saved(tmp_path, STOCK.assign(rating=ratings)))
    assert options == ["--states", "Good,Fair,Poor", "--ignore", "Not inspected"]


def test_every_bad_cell_is_counted_though_few_are_listed(tmp_path):
    rows = stock(150, [2010, 2010]).assign(kind=["steel", "wood"] * 150)
    with pytest.raises(InputError) as caught:
        read(saved(tmp_path, rows), headers={"class": "kind"})
    *listed, rest = caught.value.problems
    assert f"And {150 - len(listed)} more" in rest.what


def test_gaps_typed_as_times_are_named_as_the_cause(tmp_path):
    rows = stock(60)
    rows["year"] = np.random.default_rng(0).normal(2, 0.1, len(rows)).round(2)
    caveats = read(saved(tmp_path, rows)).fit().caveats
    assert any("gaps between inspections" in caveat for caveat in caveats)


def test_a_covariate_of_codes_is_a_number_until_it_is_called_a_category(tmp_path):
    path = saved(tmp_path, STOCK.assign(material=STOCK.index // 4 % 3))
    with pytest.warns(InputWarning, match="taken for a number.*material:category"):
        assert read(path, covariates=["material"]).frame()["material"].dtype == float
    codes = read(path, covariates=["material"], categories=["material"]).frame()["material"]
    assert set(codes) == {"0", "1", "2"}


def test_a_closing_row_of_means_is_no_asset(tmp_path):
    wide = pd.concat([WIDE, WIDE.mean().to_frame("Average").T]).reset_index(names="bridge")
    with pytest.warns(InputWarning, match="cell A14: The row 'Average' is taken for a summary"):
        records = read(saved(tmp_path, wide), Ratings.parse("", cuts="6.5,5.5"))
    assert triples(records) == expected(STOCK)
