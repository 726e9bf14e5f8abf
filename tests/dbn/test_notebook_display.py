"""Every result of the copula and physical models shows its main table in a notebook."""

import pytest
from scipy import stats

from dbn import npbn, physical

NAME = "<b>load</b>"
NETWORK = npbn.CopulaNetwork({NAME: stats.norm(), "y": stats.norm()}, [npbn.Arc(NAME, "y", 0.5)])
WEAR = npbn.Degradation("brownian", {"initial": 0, "drift": 1, "volatility": 1, "threshold": 5})
PIT = physical.Model(lambda depth: depth + 2.3, 0, 10)
ONE_PIT = physical.System(PIT, [physical.Component(NAME)])
TERMS = physical.InspectionTerms(1, 10, 300, repair_size=5)


@pytest.mark.parametrize(
    ("result", "shown"),
    [
        (lambda: NETWORK, "&lt;b&gt;load"),
        (lambda: NETWORK.condition({NAME: 1.25}), "1.25"),
        (lambda: npbn.condition_on_output(NETWORK, lambda x: x["y"], (0, None), 4000), "shift"),
        (lambda: npbn.forecast(WEAR, [0, 10], built={NAME: 0}), "exceeded"),
        (lambda: npbn.brownian([0, 1, 4]), "0.4826"),
        (lambda: npbn.brownian([0, 1, 4]).condition({4: 2.5}), "0.625"),
        (lambda: physical.assess(ONE_PIT, 6), "beta_prior"),
        (lambda: physical.assess(ONE_PIT, 6).posterior(), ".damage"),
        (lambda: physical.plan_inspections(PIT, 6, TERMS), "Inspect in the steps"),
    ],
)
def test_a_result_shows_a_table_and_names_stay_text(result, shown):
    page = result()._repr_html_()
    assert "<table" in page and shown in page and NAME not in page
