import pytest

from questionnaires import InputWarning, read_panel
from tests.questionnaires.reading import (
    ANSWERS,
    HEADER,
    ROWS,
    answers_of,
    problems_of,
    read_quietly,
    save,
    save_book,
)

ITEMS, LEVELS = ("depth", "load"), (5, 50, 95)
WIDE = [[expert, *ANSWERS[expert, "depth"], *ANSWERS[expert, "load"]] for expert in "AB"]


def header(pattern="{item} {p}%", items=ITEMS):
    return [pattern.format(item=item, p=p, share=p / 100) for item in items for p in LEVELS]


@pytest.mark.parametrize(
    "pattern",
    [
        *("{item} {p}%", "{item}_{p}", "{item}_q{p:02}", "{item}.p{p}", "{item}_{share}"),
        *("{item} ({p}%)", "{item} [{p}th percentile]", "{item}: {p}th percentile (years)"),
        *("{item} - {p}%ile (0;inf) [m]", "{p}% {item}", "P{p}_{item}", "{item}\n{p} %"),
        "{p}th percentile of {item}",
    ],
)
def test_one_row_an_expert(tmp_path, pattern):
    rows = [["Timestamp", "Expert", *header(pattern), "remark 1"]]
    rows += [["2024-05-01 10:00", *row] for row in WIDE]
    assert answers_of(read_quietly(save(tmp_path / "a.csv", [["Our survey"], *rows]))) == ANSWERS


@pytest.mark.parametrize("pattern", ["{item}_{p}", "{item}_P{p}", "P{p}_{item}", "{item} {p}%"])
@pytest.mark.parametrize("items", [("Q1", "Q2"), ("Q1_2", "Q1_3"), ("1", "2"), ("1.1", "1.2")])
def test_ids_that_look_like_quantiles(tmp_path, pattern, items):
    panel = read_quietly(save(tmp_path / "a.csv", [["name", *header(pattern, items)], *WIDE]))
    assert tuple(item.id for item in panel.items) == items
    assert panel.levels == (0.05, 0.5, 0.95)


LAYOUTS = {
    "two header rows": [["expert", "depth", "", "", "load"], ["", *HEADER[2:] * 2], *WIDE],
    "as pandas writes those": [["", *["depth"] * 3, *["load"] * 3], ["", *HEADER[2:] * 2], *WIDE],
    "a header over the quantiles": [
        ["expert", "item", "Quantiles", "", ""],
        ["", "", 5, 50, 95],
        *ROWS,
    ],
    "levels in words": [
        [
            "expert",
            *(f"{x} {p}" for x in ITEMS for p in ("low (5%)", "best guess (50%)", "high (95%)")),
        ],
        *WIDE,
    ],
    "one row an item": [
        ["item", *header(items="AB")],
        *([item, *ANSWERS["A", item], *ANSWERS["B", item]] for item in ITEMS),
    ],
    "one row a quantile": [
        ["expert", "item", "percentile", "value"],
        *([*key, p, x] for key in ANSWERS for p, x in zip(LEVELS, ANSWERS[key], strict=True)),
    ],
    "columns in any order": [row[::-1] for row in [HEADER, *ROWS]],
    "other words": [["Expert ID", "Question", "Lower (5%)", "Median", "Upper (95%)"], *ROWS],
}


@pytest.mark.parametrize("rows", LAYOUTS.values(), ids=LAYOUTS)
def test_other_layouts(tmp_path, rows):
    assert answers_of(read_quietly(save(tmp_path / "a.csv", rows))) == ANSWERS
    assert answers_of(read_quietly(save_book(tmp_path / "a.xlsx", Sheet1=rows))) == ANSWERS


def test_a_web_form_may_give_names_and_questions(tmp_path):
    path = save_book(
        tmp_path / "a.xlsx",
        answers=[
            ["Your name", *header("{item} [{p}%]", ["How deep (in mm)?", "How heavy?"])],
            ["Ada", *WIDE[0][1:]],
            ["Bo", *WIDE[1][1:]],
        ],
        items=[["item", "question"], ["depth", "How deep (in mm)?"], ["load", "How heavy?"]],
        experts=[["expert", "name"], ["A", "Ada"], ["B", "Bo"]],
    )
    assert answers_of(read_quietly(path)) == ANSWERS


def test_a_row_of_realizations_is_no_expert(tmp_path):
    rows = [["expert", *header()], *WIDE, ["Realization", "", 2.5, "", "", "", ""]]
    panel = read_quietly(save(tmp_path / "a.csv", rows))
    assert answers_of(panel) == ANSWERS
    assert [item.realization for item in panel.items] == [2.5, None]


def test_problems_point_at_the_wide_sheet(tmp_path):
    rows = [["expert", *header()], ["A", 1, 2, 3, 4, "x", 6], ["B", 1, 2, 3, 4, 6, 5]]
    path = save_book(tmp_path / "a.xlsx", answers=rows, items=[["item"], ["dpeth"], ["load"]])
    problems = problems_of(path)
    assert problems.keys() == {"B1", "F2", "G3"}
    assert "Did you mean 'dpeth'?" in problems["B1"]


def test_a_wide_header_with_a_gap_or_a_twin(tmp_path):
    titles = [title.replace("load 95%", "load 50%") for title in header()]
    problems = problems_of(save(tmp_path / "a.csv", [["expert", *titles], *WIDE]))
    assert "two columns for 50% of 'load'" in problems["G1"]
    assert "no column for 95%" in problems["F1"]


def test_numbered_columns_are_not_taken_for_low_percentiles(tmp_path):
    rows = [["expert", "item", "Q1", "Q2", "Q3"], *ROWS]
    assert "lowest tenth" in problems_of(save(tmp_path / "a.csv", rows))["E1"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([[*HEADER[:4], "95th precentile"], *ROWS], "E1.*not understood as a quantile"),
        ([[*HEADER[:4], ""], *ROWS], "E1.*has no header"),
        ([["expert", *header(), "span 50%"], *WIDE], "H1.*not understood as a quantile"),
    ],
)
def test_a_quantile_is_not_dropped_in_silence(tmp_path, rows, message):
    with pytest.warns(InputWarning, match=message):
        read_panel(save(tmp_path / "a.csv", rows))


def test_a_total_is_no_answer_but_an_expert_may_be_called_so(tmp_path):
    rows = [HEADER, *ROWS, ["Total", "load", 1, 2, 3], ["Total", "", 7, 8, 9]]
    with (
        pytest.warns(InputWarning, match="A6: 'Total' counts as an expert"),
        pytest.warns(InputWarning, match="row 7: 'Total' is taken for a note"),
    ):
        assert read_panel(save(tmp_path / "a.csv", rows)).experts == ("A", "B", "Total")


def test_one_row_a_quantile_gives_each_once(tmp_path):
    rows = [
        ["expert", "item", "quantile", "value"],
        *[["A", "x", 0.5, 1]] * 2,
        ["A", "x", "top", 2],
    ]
    problems = problems_of(save(tmp_path / "a.csv", rows))
    assert "given twice: here and at D2" in problems["D3"]
    assert "not the level" in problems["C4"]


def test_the_sheet_is_found_or_asked_for(tmp_path):
    table = [HEADER, *ROWS]
    path = save_book(tmp_path / "a.xlsx", Notes=[["Held in May"]], First=table)
    assert answers_of(read_quietly(path)) == ANSWERS
    path = save_book(path, First=table[:2], Second=table)
    assert "--sheet" in problems_of(path)[None]
    assert "Did you mean 'Second'?" in problems_of(path, "Secnd")[None]
    assert answers_of(read_quietly(path, "second")) == ANSWERS


def test_a_chosen_sheet_keeps_the_items_of_its_study(tmp_path):
    items = [["item", "scale"], ["depth", "log"], ["load"]]
    path = save_book(tmp_path / "a.xlsx", items=items, answers=[HEADER], later=[HEADER, *ROWS])
    panel = read_quietly(path, "later")
    assert (answers_of(panel), panel.items[0].scale) == (ANSWERS, "log")
