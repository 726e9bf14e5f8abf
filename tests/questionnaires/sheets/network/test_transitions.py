import numpy as np
import pytest
from scipy import stats

from elicit import Item
from questionnaires.opening import open_study
from questionnaires.problems import InputError, InputWarning
from questionnaires.sheets.network.transitions import read_moves, read_states, read_transitions
from questionnaires.sheets.values.uncertain import Elicited
from tests.studies import write_folder

HEADER = "class,from,to,given,kind,value,item,out_of,over,5%,50%,95%"
LEVELS = {"salt": ["yes", "no"], "load": ["heavy", "light"]}
PANEL = Elicited(
    {"wear": Item("wear"), "slow": Item("slow", unit="months")},
    {"wear": stats.uniform(10, 20), "slow": stats.uniform(100, 50)},
)
FIRST, SECOND = "steel,good,fair,,,10", "steel,fair,poor,,,5"


def study(folder, rows, states="good\nfair\npoor", settings="step,1"):
    padded = [row + "," * (HEADER.count(",") - row.count(",")) for row in rows]
    sheets = {"transitions": "\n".join([HEADER, *padded]), "states": f"state\n{states}"}
    return open_study(write_folder(folder, settings=f"setting,value\n{settings}", **sheets))


def chains(folder, *rows, shares=None, **sheets):
    opened = study(folder, rows, **sheets)
    classes = read_transitions(opened, PANEL, read_states(opened), LEVELS)
    found = {name: own.chain(shares) for name, own in classes.items()}
    opened.problems.raise_if_any()
    return found


def problems(folder, *rows, **options):
    with pytest.raises(InputError) as caught:
        chains(folder, *rows, **options)
    return [str(problem) for problem in caught.value.problems]


def test_values_items_and_quantiles(tmp_path):
    found = chains(tmp_path, "steel,good,fair,,,,wear", "steel,fair,poor,,,,,,,2,4,32")["steel"]
    assert [transition.label for transition in found.transitions] == ["wear", None]
    assert found.covariates == {}
    # Halfway between two quantiles of a mean time lies their geometric mean.
    times = 1 / np.diag(found.matrices([[0.25, 0.725]])[0, 0], 1)
    np.testing.assert_allclose(times, [15, np.sqrt(4 * 32)])


def test_proportions_with_their_time_base(tmp_path):
    rows = (
        "steel,good,fair,,Proportion,,,100000,5,10000,30000,40000",
        "steel,fair,poor,,proportion,20%",
    )
    found = chains(tmp_path, *rows, settings="step,0.5")["steel"]
    chances = np.diag(found.matrices([[0.275, 0.5]])[0, 0], 1)
    np.testing.assert_allclose(chances, [1 - 0.8**0.1, 0.2])


def test_a_class_has_the_covariates_that_it_names_in_the_studys_order(tmp_path):
    rows = FIRST, "steel,good,fair,load = heavy,,5", "steel,fair,poor,salt=yes,,2"
    found = chains(tmp_path, *rows, "steel,fair,poor,salt=no,,4", shares=[0.1, 0.3, 0.15, 0.45])
    assert list(found["steel"].covariates) == ["salt", "load"]
    light = (0.1 - 0.25 * 0.2) / 0.75
    chances = [np.diag(each.matrix, 1) for each in found["steel"].at_median()]
    np.testing.assert_allclose(chances, [[0.2, 0.5], [light, 0.5], [0.2, 0.25], [light, 0.25]])


def test_moves_need_no_values(tmp_path):
    opened = study(tmp_path, ["a,good,fair", "a,good,poor", "a,good,fair", "b,poor,good"])
    moves = read_moves(opened, read_states(opened))
    assert moves == {"a": [("good", "fair"), ("good", "poor")], "b": [("poor", "good")]}
    assert opened.problems.count == 0


@pytest.mark.parametrize(
    ("rows", "cell", "message"),
    [
        ([FIRST, "steel,fiar,poor,,,5"], "B3", "Did you mean 'fair'?"),
        ([FIRST, "steel,fair,fair,,,5"], "C3", "to itself"),
        ([FIRST, "stele,fair,poor,,,5"], "A3", "Did you mean 'steel'?"),
        ([FIRST, ",fair,poor,,,5"], "A3", "blank"),
        ([FIRST, "steel,fair,poor,laod=heavy,,5"], "D3", "Did you mean 'load'?"),
        ([FIRST, "steel,fair,poor,load=hevy,,5"], "D3", "Did you mean 'heavy'?"),
        ([FIRST, "steel,fair,poor,heavy,,5"], "D3", "name=level"),
        ([FIRST, "steel,fair,poor,,proportoin,0.2"], "E3", "Did you mean 'proportion'?"),
        ([FIRST, "steel,fair,poor,,,,waer"], "G3", "Did you mean 'wear'?"),
        ([FIRST, "steel,fair,poor"], "F3", "no value"),
        ([FIRST], "A2", "Class 'steel': the transition from 'fair' to 'poor' is missing"),
        ([FIRST, "steel,fair,poor,load=heavy,,5"], "B3", "no value given 'load=light'"),
        ([FIRST, SECOND, "steel,good,fair,,mean_time,12"], "B4", "given twice"),
        ([FIRST, "steel,fair,poor,,,0.5"], "F3", "below one step"),
        ([FIRST, "steel,fair,poor,,,-4"], "F3", "above 0"),
        ([FIRST, "steel,fair,poor,,,,,,,0,4,9"], "J3", "log scale"),
        ([FIRST, "steel,fair,poor,,proportion,,,,,10,30,50"], "K3", "out_of"),
        ([FIRST, "steel,fair,poor,,proportion,0.3,,,0"], "I3", "above 0"),
        ([FIRST, "steel,fair,poor,,,300,,1000"], "H3", "'kind' is blank"),
        ([FIRST, "steel,fair,poor,,proportion,30%,,100"], "F3", "counts out of 100"),
        ([FIRST, "steel,fair,poor,,,30%"], "F3", "is a percentage"),
        ([FIRST, SECOND, "steel,fair,good,,,3"], "B4", "may never get there"),
    ],
)
def test_one_mistake_gives_one_error_at_its_cell(tmp_path, rows, cell, message):
    (problem,) = problems(tmp_path, *rows)
    assert "transitions.csv" in problem
    assert f"cell {cell}:" in problem
    assert message in problem


def test_all_mistakes_of_one_class_come_in_one_run(tmp_path):
    rows = "steel,a,b,,,0.2", "steel,a,b,,,3", "steel,b,see,,,3", "steel,d,e,load=heavy,,3"
    found = " ".join(problems(tmp_path, *rows, states="a\nb\nc\nd\ne"))
    for expected in ("below one step", "twice", "no state 'see'", "'c' to 'd' is", "load=light"):
        assert expected in found
    assert "'b' to 'c'" not in found


def test_a_missing_level_that_never_occurs_cannot_be_solved(tmp_path):
    (problem,) = problems(tmp_path, SECOND, FIRST, "steel,good,fair,load=heavy,,5", shares=[1, 0])
    assert "cell B3" in problem
    assert "probability of 0" in problem


@pytest.mark.parametrize(
    ("states", "message"), [("good", "only one state"), ("good\nfair\npoor\nfair", "listed twice")]
)
def test_wrong_states(tmp_path, states, message):
    (problem,) = problems(tmp_path, FIRST, SECOND, states=states)
    assert message in problem


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("steel,fair,poor,,,,slow", "G3.*'months'"),
        ("steel,fair,poor,,,,,,,0.2,0.8,3", "K3.*raised to one step"),
        ("steel,fair,poor,,mean_time,5,,,5", "I3.*ignored"),
    ],
)
def test_doubtful_rows_are_read_with_a_warning(tmp_path, row, message):
    with pytest.warns(InputWarning, match=message):
        assert chains(tmp_path, FIRST, row)["steel"] is not None


def test_the_continuous_clock_takes_a_time_below_one_step(tmp_path):
    found = chains(tmp_path, FIRST, "steel,fair,poor,,,0.5", settings="clock,continuous")["steel"]
    assert found.at_median()[0].matrix[1, 1] == pytest.approx(np.exp(-2))


def test_items_covariates_and_levels_take_the_spelling_that_defines_them(tmp_path):
    rows = "steel,good,fair,Load=HEAVY,,,Wear", "steel,good,fair,load=Light,,,wear", SECOND
    heavy, light, _ = chains(tmp_path, *rows)["steel"].transitions
    assert (heavy.label, light.label) == ("wear", "wear")
    assert (heavy.given, light.given) == ({"load": "heavy"}, {"load": "light"})


def test_one_covariate_in_two_spellings_is_refused(tmp_path):
    (problem,) = problems(tmp_path, FIRST, SECOND, "steel,good,fair,load=heavy;Load=light,,3")
    assert "cell D4" in problem


def test_classes_that_differ_only_in_letter_case_are_warned_of(tmp_path):
    with pytest.warns(
        InputWarning, match="cell A4: 'Steel' and 'steel' under 'class' count as two"
    ):
        chains(tmp_path, FIRST, SECOND, FIRST.capitalize(), SECOND.capitalize())
