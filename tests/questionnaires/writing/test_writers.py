import csv
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from questionnaires.writing import csv as csv_writer
from questionnaires.writing import xlsx_tables
from questionnaires.writing.csv import write_csv
from questionnaires.writing.drafts import replacing
from questionnaires.writing.file_names import safe_name, safe_names
from questionnaires.writing.xlsx_tables import write_tables

FORMULAS = ["=1+1", "+31 6", "-x", "@SUM(A1)", "-5"]


def csv_rows(path):
    return list(csv.reader(io.StringIO(path.read_bytes().decode("utf-8"), newline="")))


def test_floats_read_back_exactly_across_chunks(tmp_path, monkeypatch):
    monkeypatch.setattr(csv_writer, "ROWS_AT_ONCE", 7)
    rng = np.random.default_rng(0)
    values = rng.normal(size=50) * 10.0 ** rng.integers(-300, 300, 50)
    values = np.append(values, [np.inf, np.nan, -np.inf, 5e-324, 0.1 + 0.2])
    write_csv(pd.DataFrame({"x": values}), tmp_path / "t.csv")
    back = [float(text or "nan") for (text,) in csv_rows(tmp_path / "t.csv")[1:]]
    np.testing.assert_array_equal(back, values)


def test_every_kind_of_column_is_written_plainly(tmp_path):
    frame = pd.DataFrame(
        {
            "float": [-0.1, np.nan],
            "count": pd.array([-3, None], dtype="Int64"),
            "class": pd.Categorical(['é, "b"\nc', None]),
            "mixed": pd.Series([np.float64(-2.5), "007"], dtype=object),
            "flag": [True, False],
        }
    )
    write_csv(frame, tmp_path / "t.csv")
    assert csv_rows(tmp_path / "t.csv")[1:] == [
        ["-0.1", "-3", 'é, "b"\nc', "-2.5", "True"],
        ["", "", "", "007", "False"],
    ]


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_text_like_a_formula_is_marked_as_text_in_csv(tmp_path, dtype):
    write_csv(pd.DataFrame({"=id": pd.Series(FORMULAS, dtype=dtype)}), tmp_path / "t.csv")
    assert csv_rows(tmp_path / "t.csv") == [[f"'{text}"] for text in ["=id", *FORMULAS]]


def test_text_stays_text_in_xlsx(tmp_path):
    texts = [*FORMULAS, "{=A1}", "http://example.org", "007", "<r>a & b</r>"]
    write_tables({"t": pd.DataFrame({"=id": texts})}, tmp_path / "t.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "t.xlsx")["t"]["A"]
    assert [cell.value.strip() for cell in cells] == ["=id", *texts]
    assert all(cell.data_type == "s" and not cell.hyperlink for cell in cells)


def test_xlsx_holds_awkward_values(tmp_path):
    frame = pd.DataFrame({"x": [np.inf, np.nan, -1.5], "text": ["a\x07b", "y" * 40_000, None]})
    write_tables({"t": frame}, tmp_path / "t.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "t.xlsx")["t"]
    assert list(sheet.values)[1:] == [("inf", "a b"), (None, "y" * 32_766 + "…"), (-1.5, None)]
    assert sheet["A1"].font.bold
    assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("A2", "A1:B4")


def test_xlsx_gives_back_every_digit_and_kind_of_value(tmp_path):
    frame = pd.DataFrame(
        {
            "x": [0.1 + 0.2, 1e-300, -2.5e20],
            "n": pd.array([2**40, None, 0], "Int64"),
            "yes": [True, False, True],
            "mixed": [1, "1", 1.5],
            "text": [" a <&> ", "_x0041_", "two\nlines"],
        }
    )
    write_tables({"t": frame}, tmp_path / "t.xlsx")
    read = pd.read_excel(tmp_path / "t.xlsx", engine="calamine", dtype=object)
    assert (
        read.fillna("").to_numpy().tolist() == frame.astype(object).fillna("").to_numpy().tolist()
    )


def test_sheets_get_valid_names_and_long_tables_run_on(tmp_path, monkeypatch):
    monkeypatch.setattr(xlsx_tables, "SHEET_ROWS", 3)
    empty = pd.DataFrame()
    tables = {"x": pd.DataFrame({"n": [1, 2, 3]}), "a/b": empty, "z" * 40: empty, "Z" * 41: empty}
    write_tables(tables, tmp_path / "t.xlsx")
    book = openpyxl.load_workbook(tmp_path / "t.xlsx")
    assert book.sheetnames == ["x", "x 2", "a_b", "z" * 31, "Z" * 29 + " 2"]
    assert list(book["x 2"].values) == [("n",), (3,)]


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert [(file, file.read_text()) for file in tmp_path.iterdir()] == [(path, "old")]


@pytest.mark.parametrize(
    ("text", "name"),
    [("../../x", "x"), ("C:\\x", "C_x"), ("..", "unnamed"), ("NUL", "_NUL"), ("Zoë 2", "Zoë_2")],
)
def test_safe_name(text, name):
    assert safe_name(text) == name


@given(st.lists(st.text("aA_2./\\ é", max_size=4) | st.text()))
def test_safe_names_are_distinct_and_stay_in_their_folder(texts):
    names = safe_names(texts)
    assert len({name.casefold() for name in names}) == len(texts)
    assert all(name.strip(".") and not set(name) & set("/\\:\0") for name in names)
