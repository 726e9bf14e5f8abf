import pytest

from elicit import Item
from questionnaires import InputWarning, read_panel
from tests.questionnaires.reading import answers_of, problems_of, read_quietly, save

DTT = """\
* CLASS ASCII OUTPUT FILE. NQ=   3   QU=  10  50  90
    1    Exp 1    1    span 2 long LOG  1.00000E-0001  2.00000E+0000  3.00000E+0002   Cost in €?
    1    Exp 1    2              1 uni -1.00100E+0003 -9.89000E+0002  0.00000E+0000 10 years on
    2 12345678    1    span 2 long LOG \t1.5\t2.5\t3.5
    2 12345678    2              1 uni -9.99500E+0002 -9.99600E+0002 -1.00000E+0003
"""
RLS = """\
    1              1 -9.99500E+0002 UNI
    2    span 2 long  2.50000E+0000 LOG
"""


def pair(folder, dtt=DTT, rls=RLS):
    save(folder / "Case.RLS", rls.encode("cp1252"))
    return save(folder / "case.dtt", dtt.replace("\n", "\r\n").encode("cp1252"))


def test_the_quirks_of_the_format(tmp_path):
    panel = read_quietly(pair(tmp_path))
    assert panel.levels == (0.1, 0.5, 0.9)
    assert panel.items == (
        Item("span 2 long", "log", 2.5, question="Cost in €?"),
        Item("1", question="10 years on"),
    )
    assert answers_of(panel) == {
        ("Exp 1", "span 2 long"): [0.1, 2, 300],
        ("Exp 1", "1"): [-1001, -989, 0],
        ("12345678", "span 2 long"): [1.5, 2.5, 3.5],
    }
    assert read_quietly(tmp_path / "Case.RLS").items == panel.items


def test_a_file_edited_by_hand_needs_no_columns(tmp_path):
    loose = "\n".join("\t".join(line.split()) for line in DTT.replace("Exp 1", "E").splitlines())
    assert (
        len(answers_of(read_quietly(pair(tmp_path, loose.replace("span\t2\tlong", "s"), "")))) == 3
    )


def test_ids_that_were_cut_to_the_same_text_stay_apart(tmp_path):
    with pytest.warns(InputWarning, match="line 4: Another expert is called 'Exp 1'"):
        panel = read_panel(pair(tmp_path, DTT.replace("12345678", "   Exp 1")))
    assert panel.experts == ("Exp 1", "Exp 1 (2)")


def test_a_realization_that_fits_no_item_is_named(tmp_path):
    with pytest.warns(InputWarning, match="line 2: The .dtt file has no item 'span 3 long'"):
        assert not read_panel(pair(tmp_path, rls=RLS.replace("span 2", "span 3"))).is_seed.any()


def test_problems_name_their_lines(tmp_path):
    dtt = DTT.replace("\t3.5", "").replace("0.00000E+0000", "-2000")
    problems = problems_of(pair(tmp_path, dtt, RLS.replace("2.50000E", "0.00000E")))
    assert "log scale" in problems["line 2"]
    assert "out of order" in problems["line 3"]
    assert "3 quantiles" in problems["line 4"]


def test_half_a_pair_or_another_file_is_refused(tmp_path):
    assert "first line" in problems_of(pair(tmp_path, "expert,item\n"))["line 1"]
    assert "no sheets" in problems_of(pair(tmp_path), "answers")[None]
    (tmp_path / "case.dtt").unlink()
    assert "'Case.dtt', is not beside it" in problems_of(tmp_path / "Case.RLS")[None]


def test_answers_without_realizations_are_read_with_a_warning(tmp_path):
    path = pair(tmp_path)
    (tmp_path / "Case.RLS").unlink()
    with pytest.warns(InputWarning) as caught:
        panel = read_panel(path)
    assert any("no 'case.rls' beside it" in str(warning.message) for warning in caught)
    assert panel.answered.any()
    assert not panel.is_seed.any()
