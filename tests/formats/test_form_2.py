"""A form of format 2 must be collected for good. Never write the files in `2/` again.

Their data are invented. `form.xlsx` is of a second round, with four steps and a total. It was
written from `first_round.xlsx`, filled in, and then saved by LibreOffice.
"""

from pathlib import Path

import pytest

from questionnaires import InputWarning, read_panel
from questionnaires.forms import collect_forms
from tests.questionnaires.reading import answers_of

STUDY, FORM = (Path(__file__).parent / "2" / name for name in ("first_round.xlsx", "form.xlsx"))


@pytest.mark.filterwarnings("error::questionnaires.InputWarning")
def test_the_form_is_collected_whole_and_the_first_round_stays(tmp_path):
    with pytest.warns(InputWarning, match="no usable form from 'A', 'C' in round 2"):
        attendance = collect_forms(STUDY, [FORM], tmp_path / "new.xlsx")
    assert attendance["revised"].tolist() == [0, 3, 0]
    with pytest.warns(InputWarning, match="of 'B' for 'acid', 'load', 'rest' add up to 110"):
        first = answers_of(read_panel(STUDY))
    panel = read_panel(tmp_path / "new.xlsx")
    assert answers_of(panel.in_round(1)) == first
    assert first["B", "life"] == pytest.approx([55, 100, 130])  # 70 to 120, best 100, 60% sure
    assert answers_of(panel) == first | {
        ("B", "roots"): [12, 24, 35],
        ("B", "acid"): [45, 60, 75],
        ("B", "life"): pytest.approx([55, 85, 115]),  # 60 to 110, best 85, 75% sure
    }
    assert [(x.name, list(x.items), x.total) for x in panel.totals] == [
        ("causes", ["acid", "load", "rest"], 100)
    ]
