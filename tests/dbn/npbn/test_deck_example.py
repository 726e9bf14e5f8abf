import runpy
from pathlib import Path

import pytest


@pytest.mark.slow
def test_a_crack_at_one_weld_raises_the_expected_cracks_as_the_manual_says():
    names = runpy.run_path(str(Path(__file__).parents[3] / "docs" / "deck_with_492_welds.py"))
    before = 491 * names["cracked_through"](names["seen"].prior).mean()
    assert before == pytest.approx(35, abs=1.5)
    assert names["others"].sum(axis=1).mean() == pytest.approx(81, abs=6)
