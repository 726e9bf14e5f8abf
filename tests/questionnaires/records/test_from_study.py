import math

import pytest

from questionnaires.problems import InputError, InputWarning
from questionnaires.records.sources import read_inspections
from questionnaires.sheets.network.misclassification import MISCLASSIFICATION
from tests.studies import write_folder

pytestmark = pytest.mark.filterwarnings("ignore::markov.ModelWarning")

SHEETS = {
    "states": "state\ngood\npoor",
    "assets": "asset,class,built\nA,steel,0\nB,steel,",
    "observations": """
        asset,year,variable,value,until
        A,10,condition,good,12
        A,14,repair,good,
        A,14,condition,poor,
        A,16,Condition,good,
        A,16,traffic,high,20
        B,10,condition,,
    """,
}


def read(folder, **sheets):
    sheets = {name: text for name, text in (SHEETS | sheets).items() if text}
    return read_inspections(write_folder(folder, **sheets))


def test_a_repair_follows_the_inspection_of_its_year_and_other_rows_are_counted(tmp_path):
    records = read(tmp_path)
    found = records.fit()
    assert found.rates.rate.item() == pytest.approx(math.log(3 / 2) / 2)
    assert dict(records.account(found).to_numpy()) == {
        "paired": 3,
        "first": 1,
        "repair": 1,
        "blank": 1,
        "about 'traffic'": 1,
    }


def test_a_build_year_counts_only_on_request(tmp_path):
    records = read(tmp_path)
    assert records.from_built().fit().rates.rate.item() == pytest.approx(math.log(8 / 7) / 2)


def test_rows_without_values_give_the_moves_and_the_only_class(tmp_path):
    records = read(tmp_path, assets="", transitions="class,from,to\nx,good,poor\nx,poor,good")
    moves = records.fit().rates[["class", "from", "to"]].to_numpy().tolist()
    assert moves == [["x", "good", "poor"], ["x", "poor", "good"]]


def test_a_misspelt_class_or_variable_is_not_passed_over(tmp_path):
    with pytest.warns(InputWarning, match="class 'steal'.*Did you mean 'steel'"):
        read(tmp_path / "a", transitions="class,from,to\nsteal,poor,good")
    with pytest.warns(InputWarning, match="cell C3.*'repiar'.*Did you mean 'repair'"):
        read(
            tmp_path / "b",
            observations="asset,year,variable,value\nA,1,repair,good\nA,2,repiar,good",
        )


def test_misclassification_is_said_to_be_unused(tmp_path):
    header = ",".join(column.name for column in MISCLASSIFICATION.columns)
    with pytest.warns(InputWarning, match="takes every rating to be right"):
        read(tmp_path, misclassification=f"{header}\ngood,poor,0.1")


def test_all_wrong_cells_are_named_in_one_run(tmp_path):
    observations = "asset,year,variable,value,until\nC,1,condition,good,\nA,2,condition,por,1"
    with pytest.raises(InputError) as caught:
        read(tmp_path, observations=observations, transitions="class,from,to\nsteel,good,bad")
    places = [(p.place.file.stem, p.place.cell) for p in caught.value.problems]
    assert sorted(places) == [
        *(("observations", c) for c in ("A2", "D3", "E3")),
        ("transitions", "C2"),
    ]


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"states": ""}, "'states' is missing"),
        ({"observations": ""}, "'observations' is missing"),
        ({"assets": "asset\nA"}, "no column 'class'"),
        ({"assets": "", "transitions": "class,from,to\nx,good,poor\ny,good,poor"}, "'assets' is"),
    ],
)
def test_a_missing_part_is_one_error(tmp_path, sheets, message):
    with pytest.raises(InputError, match=message) as caught:
        read(tmp_path, **sheets)
    assert len(caught.value.problems) == 1


def test_a_class_in_other_letters_has_the_moves_of_its_rows(tmp_path):
    study = write_folder(
        tmp_path,
        states="state\na\nb\nc",
        transitions="class,from,to\nSteel,a,c",
        assets="asset,class\nA,STEEL",
        observations="asset,year,variable,value\nA,0,condition,a\nA,1,condition,c",
    )
    records = read_inspections(study)
    assert (records.moves, set(records.records["class"])) == ({"Steel": [("a", "c")]}, {"Steel"})
