import pytest

from benchmarks.validation import physical as cases
from dbn.physical import Grid


@pytest.mark.parametrize(
    "case", [cases.fatigue, cases.fatigue_process, cases.corrosion, cases.daniels]
)
def test_examples_match_the_reference_within_their_own_error_estimate(case, reference):
    for what, difference, allowed, estimated in case(cases.Reference(reference)):
        assert difference <= min(allowed, estimated or allowed), what


@pytest.mark.filterwarnings("ignore:The grid is too coarse")
def test_monitored_corrosion_matches_simulation():
    grid = Grid(128, 512, {"temperature": 7, "pressure": 3})
    _, difference, allowed, _ = cases.monitoring(32, 400_000, grid)
    assert difference <= allowed
