"""Questions with a total, and elicited probabilities of covariates, on their way to the curves."""

import numpy as np
import pytest

from tests.studies import lifecurve, read_result, write_folder

SHEETS = {
    "settings": "setting,value\nformat,2\nstart,0\nhorizon,1\ndecision_maker,equal",
    "states": "state\ngood\nfair\npoor",
    "items": "item,group,total\nlow,parts,100\nhigh,parts,",
    "answers": "expert,item,5%,50%,95%\nA,low,50,70,90\nA,high,10,30,50",
}
BY_LOAD = """class,from,to,kind,value,given
    deck,good,fair,proportion,0,load=light
    deck,good,fair,proportion,0.5,load=heavy
    deck,fair,poor,proportion,0.1,"""
LOADS = "covariate,level,item,out_of\nload,light,low,100\nload,heavy,high,100"


def still_good(folder, **sheets):
    """The 5%, mean and 95% of the chance of being good after one year, and what was printed."""
    write_folder(folder / "study", **SHEETS | sheets)
    printed = lifecurve("run", folder / "study", "-o", folder / "out", "--no-report")
    curves = read_result(folder / "out", "curves").query("year == 1 and state == 'good'")
    return curves[["p05", "probability", "p95"]].to_numpy()[0], printed.output


@pytest.mark.parametrize("items", [SHEETS["items"], "item\nlow\nhigh"])
@pytest.mark.parametrize("loads", [LOADS, LOADS.replace("low,100", ",")])
@pytest.mark.slow
def test_an_elicited_probability_keeps_its_spread(tmp_path, items, loads):
    chances, _ = still_good(tmp_path, transitions=BY_LOAD, covariates=loads, items=items)
    assert chances == pytest.approx(1 - 0.5 * np.array([0.5, 0.3, 0.1]), abs=2e-3)


def test_format_1_keeps_the_median_and_says_so(tmp_path):
    settings = SHEETS["settings"].replace("format,2", "format,1")
    chances, printed = still_good(
        tmp_path, transitions=BY_LOAD, covariates=LOADS, settings=settings
    )
    assert chances == pytest.approx(0.85)
    assert "enter by their medians" in " ".join(printed.split())


def test_transitions_that_share_a_total_cancel(tmp_path):
    """Of 200 decks, 100 leave the good state. Only where they go is uncertain."""
    moves = """class,from,to,kind,item,out_of,value
        deck,good,fair,proportion,low,200,
        deck,good,poor,proportion,high,200,
        deck,fair,poor,proportion,,,0.1"""
    chances, _ = still_good(tmp_path, transitions=moves)
    assert chances == pytest.approx(0.5, abs=2e-3)
