"""Tables of answers as facilitators receive them, through the commands. All are invented."""

import pandas as pd
import pytest

from tests.questionnaires.layouts import EXPERTS, LAYOUTS, QUANTILES, TRUTH, cells, google, titles
from tests.questionnaires.reading import save, save_book
from tests.studies import lifecurve, read_result

HEADER = ["expert", "item", "5%", "50%", "95%", "realization"]
ROWS = [[*key, *values, TRUTH[key[1]]] for key, values in QUANTILES.items()]
TRUE_VALUES = [["item", "realization"], *map(list, TRUTH.items())]


def scored(path, *options):
    """The table of scores, and the warnings."""
    output = path.parent / f"scores of {path.name}"
    warnings = lifecurve("score", path, "-o", output, "--no-report", *options).stderr
    return read_result(output, "scores"), warnings


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return scored(save(tmp_path_factory.mktemp("clean") / "a.csv", [HEADER, *ROWS]))[0]


@pytest.mark.parametrize("layout", [name for name in LAYOUTS if name != "long"])
@pytest.mark.slow
def test_any_layout_is_scored_as_it_is_with_the_true_values_beside_it(tmp_path, clean, layout):
    (folder := tmp_path / "workshop").mkdir()
    save(folder / "answers.csv", LAYOUTS[layout][1])
    save(folder / "items.csv", TRUE_VALUES)
    pd.testing.assert_frame_equal(scored(folder)[0], clean)


def test_a_best_estimate_between_two_quantiles_keeps_its_part_in_the_weights(tmp_path, clean):
    header = ["Best estimate" if title == "50%" else title for title in HEADER]
    scores, warnings = scored(save(tmp_path / "a.csv", [header, *ROWS]))
    pd.testing.assert_frame_equal(scores, clean)
    assert "cell D1: The column 'Best estimate' is read as the 50% quantile" in warnings


@pytest.mark.parametrize("code", [-999.6, -999.5, -999, -1000, -9999])
@pytest.mark.slow
def test_a_code_for_no_value_is_no_answer(tmp_path, code):
    rows = [HEADER, *ROWS, ["A", "Net", -1000, -100, 500]]
    expected, said = scored(save(tmp_path / "a.csv", rows))
    scores, warnings = scored(save(tmp_path / "b.csv", [*rows, ["B", "Net", *[code] * 3]]))
    pd.testing.assert_frame_equal(scores, expected)
    assert f"cell C9: {code} is a code for 'no value'" in warnings
    assert "no value" not in said


def test_the_advice_on_a_table_without_seeds_can_be_followed(tmp_path):
    path = save(tmp_path / "a.csv", [row[:5] for row in [HEADER, *ROWS]])
    advice = lifecurve("score", path, "-o", tmp_path / "out", status=1).stderr
    assert "settings" not in advice
    assert "items.csv" in advice
    option = advice[advice.index("--set") :].rstrip(".\n").split()
    assert "equal" in set(scored(path, *option)[0]["name"])


def test_a_missing_header_breeds_no_errors_about_decimals(tmp_path):
    rows = [["expert", "Q_ID", "5%", "50%", "95%"], ["A", "x", 0.5, 1.125, 2.375]]
    path = save(tmp_path / "a.csv", rows)
    (error,) = lifecurve("convert", path, tmp_path / "a.xlsx", status=1).stderr.splitlines()
    assert "no column 'item'" in error
    assert not lifecurve("convert", path, tmp_path / "a.xlsx", "--column", "Q_ID=item").stderr


@pytest.mark.parametrize("kind", ["csv", "xlsx", "sheets"])
def test_a_file_or_a_sheet_for_each_expert_is_stacked(tmp_path, clean, kind):
    """The files name no expert, differ in their layout, and have decimal marks of their own."""
    tables = {x: [HEADER[1:5]] + [row[1:5] for row in ROWS if row[0] == x] for x in EXPERTS}
    tables["B"] = [[str(cell).replace(".", ",") for cell in row[::-1]] for row in tables["B"]]
    tables["C"] = [titles("{item} P{p}"), cells("C")]
    tables["true values"] = [["Realization", ""], *(row[::-1] for row in TRUE_VALUES[1:])]
    path = tmp_path / "returned"
    if kind == "sheets":
        path = save_book(tmp_path / "returned.xlsx", **tables)
    else:
        path.mkdir()
        for name, rows in tables.items():
            file = path / f"{name}.{kind}"
            save(file, rows) if kind == "csv" else save_book(file, Sheet1=rows)
    pd.testing.assert_frame_equal(scored(path)[0], clean)


def test_a_total_in_one_experts_file_is_not_taken_for_a_second_expert(tmp_path):
    for expert in EXPERTS:
        rows = [row for row in ROWS if row[0] == expert]
        save(tmp_path / f"{expert}.csv", [HEADER, *rows, ["Total", "", 39, 57, 79.5]])
    said = lifecurve("score", tmp_path, "-o", tmp_path / "out", status=1).stderr
    assert "A.csv, cell B4: The 'item' is blank" in said


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
@pytest.mark.parametrize("by_expert", [False, True])
def test_a_file_for_each_round_is_stacked_by_its_name(tmp_path, clean, kind, by_expert):
    """The second round mends the 5% quantiles, which were half as large in the first."""
    first = [[*row[:2], row[2] / 2, *row[3:]] for row in ROWS]
    tables = {"Survey (Round 10)": [HEADER, *ROWS], "survey_round_9": [HEADER, *first]}
    if by_expert:
        tables = {
            f"{expert} round {number}": [HEADER[1:]] + [x[1:] for x in rows if x[0] == expert]
            for number, rows in ((1, first), (2, ROWS))
            for expert in EXPERTS
        }
    (folder := tmp_path / "rounds").mkdir()
    for name, rows in tables.items():
        file = folder / f"{name}.{kind}"
        save(file, rows) if kind == "csv" else save_book(file, Sheet1=rows)
    scores, warnings = scored(folder)
    pd.testing.assert_frame_equal(scores, clean)
    assert "answered again in a later round" in warnings


@pytest.mark.slow
def test_no_name_address_or_file_name_reaches_the_report(tmp_path):
    (files := tmp_path / "files").mkdir()
    people = ["Ada Zwart", "zwart@example.org", "Zwart"]
    for expert, name in zip(EXPERTS, people, strict=True):
        answers = [row[1:] for row in ROWS if row[0] == expert]
        save(files / f"{name}.csv", [HEADER[1:], *answers, ["Net", 1, 1, 2]])
    save(files / "From Bo Zwart.csv", "See the attachment")
    rows = google(people)
    export = save(tmp_path / "export.csv", [*rows, rows[2]])
    for source in (files, export):
        said = lifecurve("score", source, "-o", tmp_path / "out", "--set", "decision_maker=equal")
        assert "zwart" in said.stderr.casefold()
        report = (tmp_path / "out/report.html").read_text(encoding="utf-8").casefold()
        assert "zwart" not in report
        assert "example.org" not in report
        assert len(read_result(tmp_path / "out", "expert_key")) == 3


@pytest.mark.parametrize("spelling", ["LOSS", "Loss.", "\uff2coss"])
def test_an_item_spelt_otherwise_in_another_round_is_pointed_out(tmp_path, spelling):
    rows = [["round", *HEADER], [1, "A", spelling, 1, 2, 3, 41]] + [[2, *row] for row in ROWS]
    assert "count as two items" in scored(save(tmp_path / "a.csv", rows))[1]


def test_a_row_that_sums_up_the_experts_is_pointed_out(tmp_path):
    rows = [*LAYOUTS["wide"][1], ["Average", 10.5, 17.75, 27, 28.3, 41, 53.7]]
    assert "A6: 'Average' counts as an expert" in scored(save(tmp_path / "a.csv", rows))[1]
