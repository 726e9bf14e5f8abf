import pytest

from elicit import Item
from questionnaires import InputWarning, read_panel
from tests.questionnaires.reading import answers_of, problems_of, read_quietly, save
from tests.studies import write_folder

QUESTIONNAIRE = """
    IDX,LABEL,SHORT Q,LONG Q,UNITS,SCALE,MINVAL,MAXVAL,REALIZATION,QUEST_TYPE
    1,1,Depth,How deep?,m,log,0,inf,12,seed
    1,1,"Share, by 2050",What share?,%,uni,0,100,0,target
    2,2,"Share, by 2050",And elsewhere?,%,uni,0,100,,target
"""
TITLES = {"seed": ["Depth"], "target": ["Share, by 2050"] * 2}


def send(folder, kind, day, name, *numbers, titles=None):
    columns = [f"{t} - {p}%ile (0;inf) [m]" for t in titles or TITLES[kind] for p in (5, 50, 95)]
    rows = [["First Name", "Last Name", "Email address", *columns], [*name.split(), "", *numbers]]
    (folder / kind).mkdir(exist_ok=True)
    return save(folder / kind / f"questionnaire_2024_01_0{day}_Output.csv", rows)


@pytest.fixture
def case(tmp_path):
    folder = write_folder(tmp_path / "DATA", questionnaire=QUESTIONNAIRE)
    send(folder, "seed", 1, "Expert Two", 4, 5, 6)
    send(folder, "seed", 2, "Expert One", 1, 2, 3)
    send(folder, "target", 3, "expert one", 10, 20, 30, 40, 50, 60)
    return folder


def test_seeds_and_targets_keep_their_ids_apart_and_experts_are_joined_by_name(case):
    panel = read_quietly(case.parent)
    assert panel.items[:2] == (
        Item("S1", "log", 12, 0, None, "Depth", "m"),
        Item("T1", "uniform", None, 0, 100, "Share, by 2050", "%"),
    )
    assert answers_of(panel) == {
        ("E01", "S1"): [1, 2, 3],
        ("E01", "T1"): [10, 20, 30],
        ("E01", "T2"): [40, 50, 60],
        ("E02", "S1"): [4, 5, 6],
    }


def test_the_later_of_two_files_counts(case):
    send(case, "seed", 4, "Expert Two", 7, 8, 9)
    with pytest.warns(InputWarning, match="01_04.*only these later ones count"):
        assert answers_of(read_panel(case))["E02", "S1"] == [7, 8, 9]


def test_a_name_spelt_in_two_ways_is_pointed_out(case):
    send(case, "target", 4, "Expert Tow", 1, 2, 3, 4, 5, 6)
    with pytest.warns(InputWarning, match="'Expert Tow' sent only target answers"):
        assert len(read_panel(case).experts) == 3


def test_one_bad_file_hides_no_other(case):
    send(case, "seed", 4, "Expert Three", 1, 2, 3, 1, 2, 3, titles=["Depth", "Dpeth"])
    send(case, "seed", 5, "Expert Four", 3, 2, 4)
    save(case / "seed" / "empty.csv", "")
    save(case / "seed" / "notes.csv", "\n")
    problems = problems_of(case)
    assert "Did you mean 'Depth'?" in problems["G1"]
    assert "out of order" in problems["E2"]
    assert "is empty" in problems[None]
    assert "not a file of answers" in problems["row 1"]
