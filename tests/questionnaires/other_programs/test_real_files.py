"""Other people's files, against scores that were computed elsewhere."""

import numpy as np
import pandas as pd
import pytest

import elicit
from questionnaires import InputWarning, read_panel
from questionnaires.other_programs.conversion import convert
from tests.questionnaires.reading import problems_of, read_quietly

pytestmark = [
    pytest.mark.filterwarnings("ignore::elicit.PanelWarning"),
    pytest.mark.filterwarnings("ignore::questionnaires.InputWarning"),
]


def assert_scores(panel, expected):
    makers = elicit.score(panel).scores.reset_index().set_index("name")
    columns = ["calibration", "information_seeds"]
    found = makers.loc[expected["decision_maker"], columns]
    np.testing.assert_allclose(found, expected[columns], rtol=0, atol=1e-6)


@pytest.mark.slow
def test_all_excalibur_studies_and_what_is_written_of_them(reference, tmp_path):
    expected = pd.read_csv(reference / "cooke/expected_scores.csv")
    assert expected["file"].nunique() == 25
    for name, scores in expected.groupby("file"):
        source = reference / "cooke/excalibur" / name
        panel = read_panel(source)
        assert_scores(panel, scores)
        convert(source, tmp_path / name, None, force=False)
        again = read_panel(tmp_path / name)
        assert again.experts == panel.experts
        assert [i.realization for i in again.items] == [i.realization for i in panel.items]
        np.testing.assert_array_equal(again.answers, panel.answers)


@pytest.mark.slow
def test_a_workbook_with_a_study_a_sheet(reference):
    path = reference / "cooke/other/panels.xlsx"
    for sheet, scores in pd.read_csv(path.with_name("expected_panels.csv")).groupby("sheet"):
        assert_scores(read_panel(path, sheet), scores)
    assert "header has no column 'expert', 'item'" in problems_of(path, "Tadini_Quito")["row 1"]
    assert "xltb" not in problems_of(path)[None]


@pytest.mark.slow
def test_an_elicipy_study(reference):
    with pytest.warns(InputWarning, match="G2: The 50% and 95% quantiles are both 5900") as caught:
        panel = read_panel(reference / "cooke/other/cotopaxi")
    assert len(caught) == 1
    assert (len(panel.experts), panel.is_seed.sum(), (~panel.is_seed).sum()) == (17, 14, 38)
    assert panel.answered.all()
    # The sixth expert sent the sixth file of seeds, and the first of targets.
    assert panel.answers[5, 14].tolist() == [5, 10, 20]


def test_an_anduryl_project(reference):
    panel = read_quietly(reference / "cooke/other/meuse.json")
    assert (len(panel.experts), len(panel.items), panel.is_seed.sum()) == (7, 26, 10)
    assert panel.answers[0, 0].tolist() == [100, 130, 160]
