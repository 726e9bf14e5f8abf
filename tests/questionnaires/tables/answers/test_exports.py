"""Web forms' exports, headers in words, and what a user says that a column means."""

import numpy as np
import pandas as pd
import pytest

from questionnaires import InputError, InputWarning, read_panel
from tests.questionnaires.layouts import (
    EXPERTS,
    LAYOUTS,
    QUANTILES,
    cells,
    google,
    qualtrics,
    titles,
)
from tests.questionnaires.reading import answers_of, problems_of, read_quietly, save, save_book
from tests.studies import lifecurve

pytestmark = pytest.mark.filterwarnings("error::questionnaires.InputWarning")

LONG = [[*key, *values] for key, values in QUANTILES.items()]
WIDE = [[expert, *cells(expert)] for expert in EXPERTS]


def assert_is_the_panel(panel):
    answers = answers_of(panel)
    assert panel.levels == (0.05, 0.5, 0.95)
    assert answers.keys() == QUANTILES.keys()
    np.testing.assert_allclose([answers[key] for key in QUANTILES], list(QUANTILES.values()))


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.slow
def test_every_layout_gives_the_same_panel_and_converts_to_it(tmp_path, layout):
    rows = LAYOUTS[layout][1]
    assert_is_the_panel(read_panel(save_book(tmp_path / "a.xlsx", Sheet0=rows)))
    assert_is_the_panel(read_panel(save(tmp_path / "a.csv", rows)))
    assert not lifecurve("convert", tmp_path / "a.csv", tmp_path / "study").stderr
    assert_is_the_panel(read_panel(tmp_path / "study"))


def test_a_preview_in_qualtrics_is_no_expert(tmp_path):
    rows = qualtrics()
    rows.append([*rows[-1][:2], "Survey Preview", *rows[-1][3:17], "test", 1, 2, 3, 1, 2, 3])
    with pytest.warns(InputWarning, match="C7: Qualtrics marks this response as 'Survey Preview'"):
        assert_is_the_panel(read_panel(save(tmp_path / "a.csv", rows)))


def test_qualtrics_codes_count_only_where_the_author_chose_them(tmp_path):
    codes, questions, *rows = qualtrics()
    questions[18:] = ["Please answer"] * 6
    path = save(tmp_path / "a.csv", [codes, questions, *rows])
    assert "no column" in problems_of(path)["row 2"]
    codes[18:] = titles("{item}_{p}")
    assert_is_the_panel(read_panel(save(tmp_path / "a.csv", [codes, questions, *rows])))


@pytest.mark.parametrize(
    ("header", "people", "ids"),
    [
        (["Name", "Surname"], ["Sam One", "Sam Two", "Cy One"], ["Sam One", "Sam Two", "Cy One"]),
        (["First name", "Last name"], ["Al X", "Bo Y", "Cy Z"], ["Al X", "Bo Y", "Cy Z"]),
        (
            ["Name", "Email"],
            ["Al a@x.org", " b@x.org", "Cy c@x.org"],
            ["a@x.org", "b@x.org", "c@x.org"],
        ),
        (["ID", "Email"], ["1 anonymous", "2 anonymous", "3 anonymous"], ["1", "2", "3"]),
    ],
)
def test_who_answered(tmp_path, header, people, ids):
    rows = [[*person.split(" "), *row[1:]] for person, row in zip(people, WIDE, strict=True)]
    panel = read_panel(save(tmp_path / "a.csv", [[*header, *titles("{item} {p}%")], *rows]))
    assert list(panel.experts) == ids


def test_one_name_with_two_addresses_is_two_experts_with_a_warning(tmp_path):
    with pytest.warns(InputWarning, match="row 3: .* same name as row 2"):
        panel = read_panel(save(tmp_path / "a.csv", google(["Sam", "Sam", "Cy"])))
    assert len(panel.experts) == 3


def test_of_two_submissions_the_later_counts_wherever_it_stands(tmp_path):
    header = ["Timestamp", "Email", *titles("{item} {p}%")]
    later = ["2024-03-02 08:00:00", "a@example.org", 1, 2, 3, "", "", ""]
    earlier = ["2024-03-01 17:00:00", "a@example.org", 4, 5, 6, 7, 8, 9]
    with pytest.warns(InputWarning, match="row 2: 'a@example.org' sent row 3 as well"):
        panel = read_panel(save(tmp_path / "a.csv", [header, later, earlier]))
    assert answers_of(panel) == {
        ("a@example.org", "Depth"): [1, 2, 3],
        ("a@example.org", "Loss"): [7, 8, 9],
    }


def test_a_first_name_twice_is_refused_at_its_rows(tmp_path):
    rows = [["Timestamp", "Name", *titles("{item} {p}%")]] + [["", "Sam", *x[1:]] for x in WIDE[:2]]
    assert "twice: here and at E2" in problems_of(save(tmp_path / "a.csv", rows))["E3"]


@pytest.mark.parametrize("word", ["Best estimate", "best guess", "Central", "most likely (mm)"])
def test_the_column_between_two_quantiles_is_the_median_with_a_warning(tmp_path, word):
    with pytest.warns(InputWarning, match="cell D1: .* is read as the 50% quantile"):
        assert_is_the_panel(
            read_panel(save(tmp_path / "a.csv", [["expert", "item", "5%", word, "95%"], *LONG]))
        )
    header = ["expert", *titles("{item} {p}", ("5%", word, "95%"))]
    with pytest.warns(InputWarning, match="is read as the 50% quantile"):
        assert_is_the_panel(read_panel(save(tmp_path / "a.csv", [header, *WIDE])))


def test_a_best_that_is_no_median_is_named_and_left_alone(tmp_path):
    rows = [["expert", "item", "5%", "95%", "best"], ["A", "x", 10, 20, 1], ["B", "x", 12, 30, 0]]
    with pytest.warns(InputWarning, match="E1: The column 'best' is not used"):
        assert read_panel(save(tmp_path / "a.csv", rows)).levels == (0.05, 0.95)


@pytest.mark.parametrize("words", [("min", "median", "max"), ("low", "best", "high")])
def test_words_for_levels_are_refused_until_the_user_gives_the_levels(tmp_path, words):
    meanings = dict(zip(words, ("5%", "50%", "95%"), strict=True))
    wide = [["expert", *titles("{item} {p}", words)], *WIDE]
    for rows in ([["expert", "item", *words], *LONG], wide):
        path = save(tmp_path / "a.csv", rows)
        (problem,) = problems_of(path).values()
        assert "do not say which quantiles" in problem
        assert_is_the_panel(read_panel(path, columns=meanings))


def test_an_item_without_levels_is_named_and_can_be_given_them_by_cell(tmp_path):
    path = save(tmp_path / "a.csv", [["expert", *titles("{item} {p}%")[:3], *["Loss"] * 3], *WIDE])
    with pytest.warns(InputWarning, match=r"'Loss' \(E1\), 'Loss' \(F1\), 'Loss' \(G1\)"):
        assert len(read_panel(path).items) == 1
    meanings = {"E1": "Loss 5%", "F1": "Loss 50%", "G1": "Loss 95%"}
    assert_is_the_panel(read_panel(path, columns=meanings))
    assert len(read_panel(path, columns={"loss": "ignore"}).items) == 1


@pytest.mark.parametrize("with_imports", [True, False])
@pytest.mark.parametrize("header", ["Q1", "Who are you?"])
def test_a_column_of_qualtrics_goes_by_its_code_or_its_question(tmp_path, header, with_imports):
    rows = qualtrics(with_imports)
    rows[1][17] = "Who are you?"
    assert_is_the_panel(read_panel(save(tmp_path / "a.csv", rows), columns={header: "expert"}))


@pytest.mark.parametrize("command", ["score", "robustness", "convert"])
def test_the_commands_take_what_a_column_means(tmp_path, command):
    rows = [["Who", "item", "min", "mid", "max", "truth"]] + [
        [*row, row[3] + 1] for row in LONG[:2]
    ]
    rows += [[*row, ""] for row in LONG[2:]]
    meanings = ["Who=expert", "min=5%", "mid=50%", "max=95%", "truth=realization"]
    options = [word for meaning in meanings for word in ("--column", meaning)]
    target = [tmp_path / "out"] if command == "convert" else ["-o", tmp_path / "out", "--no-report"]
    call = [command, save(tmp_path / "a.csv", rows), *target]
    assert "not used" not in lifecurve(*call, *options).stderr
    assert "Did you mean 'truth'?" in lifecurve(*call, "--column", "trut=x", status=1).stderr
    assert "its meaning" in lifecurve(*call, "--column", "min", status=2).stderr


FRAME = pd.DataFrame(LONG, columns=["expert", "item", "5%", "50%", "95%"])
FRAMES = {
    "long": FRAME,
    "indexed": FRAME.set_index(["expert", "item"]),
    "shuffled": FRAME.sample(frac=1, random_state=1).convert_dtypes(),
    "levels as numbers": FRAME.set_axis(["expert", "item", 0.05, 0.5, 0.95], axis=1),
    "pivoted": FRAME.pivot(index="expert", columns="item"),
    "pivoted the other way": FRAME.pivot(index="item", columns="expert").swaplevel(axis=1),
    "melted": FRAME.melt(["expert", "item"], var_name="quantile"),
    "wide": pd.DataFrame([x[1:] for x in WIDE], list(EXPERTS), titles("{item}_{p}")),
}


@pytest.mark.parametrize("frame", FRAMES.values(), ids=FRAMES)
def test_a_data_frame_in_any_layout(frame):
    before = frame.copy()
    assert_is_the_panel(read_quietly(frame))
    pd.testing.assert_frame_equal(frame, before)


def test_a_problem_in_a_data_frame_is_told_by_its_labels():
    frame = FRAME.set_axis(range(10, 16)).astype({"50%": "Float64"})
    frame.loc[11, "50%"], frame.loc[13, "95%"] = pd.NA, 0
    with (
        pytest.warns(InputWarning, match="row 11, column '50%': The 50% quantile is blank"),
        pytest.raises(InputError, match="row 13, column '95%': The quantiles are out of order"),
    ):
        read_panel(frame)
