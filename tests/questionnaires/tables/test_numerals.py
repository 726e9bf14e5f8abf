import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from questionnaires.cells import CellError, address, as_text, percentage, plain_texts, position
from questionnaires.tables.numerals import as_number
from tests.questionnaires.reading import HEADER, problems_of, read_quietly, save, save_book
from tests.studies import write_folder


def unsettled(numeral):
    return None


@pytest.mark.parametrize(
    ("text", "number"),
    {
        " 12 ": 12,
        "+1.5": 1.5,
        "1,5": 1.5,
        ".5": 0.5,
        "0,125": 0.125,
        "1234,567": 1234.567,
        "1,234.5": 1234.5,
        "1.234,5": 1234.5,
        "1,234,567": 1234567,
        "12,34,567": 1234567,
        "1\u00a0234,5": 1234.5,
        "1'234.5": 1234.5,
        "\u22123": -3,
        "'-3": -3,
        "'3": 3,
        "1,234E+03": 1234,
        "1.5e-0003": 0.0015,
        "7 %": 0.07,
        "\uff11\uff12": 12,
    }.items(),
)
def test_numbers_as_people_type_them(text, number):
    assert as_number(text, unsettled) == number


@pytest.mark.parametrize(
    ("text", "message"),
    {
        "1,234": "two readings",
        "-12.500": "two readings",
        "1,23,4": "not a number",
        "1 5": "not a number",
        "3-5": "not a number",
        "1_000": "not a number",
        "12 mm": "without a unit",
        "<5": "not a number",
        "inf": "not a number",
        "1e999": "too large",
        "01-May": "is a date",
        "1.5.2024": "is a date",
        "=2*3": "formula",
        "#VALUE!": "error value",
    }.items(),
)
def test_what_is_no_number_says_why(text, message):
    with pytest.raises(CellError, match=message):
        as_number(text, unsettled)


@given(st.integers(-(10**12), 10**12), st.integers(0, 6), st.sampled_from([".,", ",.", ", ", ".'"]))
def test_any_locale_reads_back_or_is_refused_but_is_never_misread(digits, places, marks):
    number = float(f"{digits}e-{places}")
    text = f"{number:,.{places}f}".translate(str.maketrans(".,", marks))
    assert as_number(text, lambda numeral: marks[0]) == number
    try:
        assert as_number(text, unsettled) == number
    except CellError as error:
        assert "two readings" in error.what


@given(st.floats(-1e6, 1e6) | st.just(0.01234))
def test_a_percent_format_loses_no_digit(fraction):
    assert as_number(percentage(fraction), unsettled) == fraction


@given(st.lists(st.text(" a#'=\u00a0\u00e9e\u0301\u200b\n", max_size=4) | st.just(math.pi)))
def test_the_quick_way_to_text_agrees_with_the_careful_one(cells):
    texts = plain_texts(cells)
    assert texts is None or texts == [as_text(cell) for cell in cells]


@given(st.integers(0, 10**6), st.integers(0, 16383))
def test_addresses(row, column):
    assert position(address(row, column)) == (row, column)
    assert address(6, 27) == "AB7"


def semicolons(*quantiles, item="x"):
    return ";".join(HEADER) + f"\nA;{item};" + ";".join(quantiles)


@pytest.mark.parametrize(("other", "meant"), [("0,5", 1.234), ("0.5", 1234)])
def test_the_rest_of_the_sheet_settles_a_comma(tmp_path, other, meant):
    path = save(tmp_path / "a.csv", semicolons(other, "1,234", "9000"))
    assert read_quietly(path).answers[0, 0, 1] == meant


def test_or_else_the_rest_of_the_study_does(tmp_path):
    folder = write_folder(
        tmp_path, answers=semicolons("1", "1.234", "9000"), items="item;realization\nx;2,5"
    )
    assert read_quietly(folder).answers[0, 0, 1] == 1234


def test_commas_between_cells_settle_a_point(tmp_path):
    path = save(tmp_path / "a.csv", [HEADER, ["A", "x", 1, "1.234", 9000]])
    assert read_quietly(path).answers[0, 0, 1] == 1.234


@pytest.mark.parametrize(
    "text",
    [
        semicolons("1", "1,234", "9000"),
        semicolons("1", "1.234", "9000", item="1.2"),
        semicolons("0.5", "1,234", "9000,5"),
        'expert,item,5%,50%,95%\nA,x,1,"1,234",9000',
    ],
)
def test_what_nothing_settles_is_refused_by_name(tmp_path, text):
    assert "has two readings" in problems_of(save(tmp_path / "a.csv", text))["D2"]


def test_stored_numbers_say_nothing_of_how_text_is_typed(tmp_path):
    def percent(sheet):
        sheet["C2"].number_format = "0.0%"

    path = save_book(
        tmp_path / "a.xlsx", percent, answers=[HEADER, ["A", "x", 0.125, "1,234", 1.5]]
    )
    assert "has two readings" in problems_of(path)["D2"]
