import csv

import pytest
from hypothesis import given
from hypothesis import strategies as st

from questionnaires import InputWarning, read_panel
from questionnaires.files.delimited import DELIMITERS, split
from tests.questionnaires.reading import (
    ANSWERS,
    HEADER,
    ROWS,
    answers_of,
    as_csv,
    problems_of,
    read_quietly,
    save,
)
from tests.studies import write_folder

CLEAN = as_csv([HEADER, *ROWS])
CONTINENTAL = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "DOS end of file": CLEAN + "\x1a",
    "bars": CLEAN.replace(",", "|"),
    "decimal commas": CONTINENTAL,
    "decimal commas in the header": CONTINENTAL.replace("5%;50%;95%", "0,05;0,5;0,95"),
    "titles with commas": "Bridges, 2020\nRound 1, final\n\n" + CONTINENTAL,
    "thousands points": CONTINENTAL.replace("1234,0", "1.234").replace("25000", "25.000"),
    "thousands commas": CLEAN.replace("1234.0", '"1,234"').replace("25000.5", '"25,000.5"'),
    "declared delimiter": "sep=;\n" + CONTINENTAL,
    "all quoted": as_csv([HEADER, *ROWS], quoting=csv.QUOTE_ALL).replace(",", ", "),
    "trailing delimiters": CLEAN.replace("\n", ",\n") + ",,,,,\n",
    "a repeated header": as_csv([HEADER, *ROWS[:2], [], HEADER, *ROWS[2:]]),
    "an index column": as_csv([["", *HEADER], *([at, *row] for at, row in enumerate(ROWS))]),
    "quotes in a note": CLEAN.replace("95%", "95%,note").replace("40.0", '40.0,"very" wide'),
    "code fence": f"```csv\n{CLEAN}```\n",
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, content):
    assert answers_of(read_quietly(save(tmp_path / "a.CSV", content))) == ANSWERS


@pytest.mark.parametrize("stray_only", [False, True])
def test_a_code_page_is_read_as_western_and_says_so(tmp_path, stray_only):
    first = "Zoë".encode("utf-8" if stray_only else "cp1252")
    content = CLEAN.encode().replace(b"A", first).replace(b"B", "René".encode("cp1252"))
    with pytest.warns(InputWarning, match=f"line {4 if stray_only else 2}: .*Windows-1252"):
        assert read_panel(save(tmp_path / "a.csv", content)).experts == ("Zoë", "René")


def test_an_unclosed_quote_does_not_swallow_rows(tmp_path):
    text = CLEAN.replace("95%", "95%,note").replace("40.0", '40.0,"open').replace("7.5", '7.5,"too')
    assert "quotation mark" in problems_of(save(tmp_path / "a.csv", text))["line 2"]


@pytest.mark.parametrize("note", [[], ["rationale"]])
def test_an_unquoted_decimal_comma_does_not_shift_a_row(tmp_path, note):
    text = as_csv([HEADER + note, *(row + [""] * len(note) for row in ROWS)])
    problems = problems_of(save(tmp_path / "a.csv", text.replace("1.5,2.25", "1,5,22.5")))
    assert "Put quotes around" in problems["G2" if note else "F2"]


def test_an_unreadable_file_in_a_folder_matters_only_if_it_is_needed(tmp_path):
    folder = write_folder(tmp_path, answers=CLEAN)
    save(folder / "scan.csv", bytes(range(32)) * 9)
    save(folder / "._answers.csv", b"\x00\x05\x16\x07")
    assert answers_of(read_quietly(folder)) == ANSWERS
    (folder / "scan.csv").rename(folder / "items.csv")
    save(folder / "answers.csv", CLEAN.replace("7.5", "many"))
    problems = problems_of(folder)
    assert "neither a text file" in problems[None]
    assert "not a number" in problems["E4"]


@given(
    st.lists(st.lists(st.text('ab1.,;|\t"\n', max_size=5), min_size=3, max_size=3), max_size=6),
    st.sampled_from(DELIMITERS),
)
def test_what_a_csv_writer_wrote_comes_back(rows, delimiter):
    table = [["asset", "class", "built"], *rows]
    assert split("a.csv", as_csv(table, delimiter=delimiter)) == (table, delimiter)
