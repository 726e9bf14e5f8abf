import pytest

from dbn.physical import Grid
from tests.published import physical as cases

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("case", "tolerances"),
    [
        (cases.fatigue, [0.01, 0.01, 0.01, 0.1]),
        (cases.fatigue_process, [0.05] * 5),
        (cases.corrosion, [0.1] * 2),
        (cases.daniels, [0.03] * 4 + [0.1] * 2),
    ],
)
def test_examples_match_the_reference_within_their_own_error_estimate(case, tolerances, reference):
    comparisons = case(cases.Reference(reference))
    for (what, difference, estimated), allowed in zip(comparisons, tolerances, strict=True):
        assert difference <= min(allowed, estimated or allowed), what


@pytest.mark.filterwarnings("ignore:The grid is too coarse")
def test_monitored_corrosion_matches_simulation():
    grid = Grid(128, 512, {"temperature": 7, "pressure": 3})
    assert cases.monitoring(32, 400_000, grid).difference <= 0.1
