"""Terms and correlations typed into a study, held against closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from dbn.network import forecast
from questionnaires import InputError, InputWarning
from questionnaires.opening import open_study
from questionnaires.sheets.network.model import read_network
from questionnaires.sheets.values.uncertain import Elicited
from tests.studies import write_folder

TERMS = "class,kind,attribute,level,moves,value,error,centre\n"
SHEETS = {
    "settings": "setting,value\nformat,2\nstart,2020\nhorizon,10\nclock,continuous",
    "states": "state\ngood\npoor",
    "transitions": "class,from,to,kind,value\ndeck,good,poor,rate,0.05",
    "assets": "asset,class,Coast,span\na,deck,no,20\nb,deck,YES,20\nc,deck,yes,30",
    "terms": TERMS + "deck,effect,coast,yes,wear,2,,\ndeck,effect,span,,good to poor,1.1,,20",
}


@pytest.fixture
def read(tmp_path):
    def read(**changes):
        study = open_study(write_folder(tmp_path, **SHEETS | changes))
        sheets = read_network(study, Elicited())
        study.problems.raise_if_any()
        return sheets

    return read


def test_effects_multiply_each_asset_s_rate(read):
    rates = 0.05 * np.array([1, 2, 2 * 1.1**10])
    assert_allclose(forecast(read().model).lifetimes["worst_at_end"], 1 - np.exp(-10 * rates))


@pytest.mark.parametrize("correlation", [-0.8, 0.8])
def test_a_correlation_sets_the_spread_of_a_product(read, correlation):
    terms = """
        class,kind,attribute,level,moves,value,error,name
        deck,effect,coast,yes,wear,1,0.3,salt
        deck,effect,span,30,wear,1,0.3,long"""
    pairs = f"class,first,second,correlation\ndeck,salt,long,{correlation}"
    curves = forecast(read(terms=terms, correlations=pairs).model).curves
    last = curves[curves["asset"] == "c"].iloc[-1]
    rates = 0.05 * stats.lognorm(0.3 * np.sqrt(2 + 2 * correlation)).ppf([0.05, 0.95])
    assert_allclose(last[["p05", "p95"]].astype(float), 1 - np.exp(-10 * rates), atol=0.003)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("deck,effect,coast,yes,good to bad,2,,", "E2.*no move"),
        ("deck,effect,coast,yes,repair,2,,", "E2.*no rows in 'maintenance'"),
        ("deck,effect,coast,yes,wear,-2,,", "F2.*above 0"),
        ("pier,effect,coast,yes,wear,2,,", "A2.*pier"),
        ("deck,effect,height,,wear,2,,", "height"),
    ],
)
def test_a_wrong_term_is_refused_at_its_cell(read, row, message):
    with pytest.raises(InputError, match=message):
        read(terms=TERMS + row)


def test_a_correlation_of_a_deleted_term_is_named(read):
    pairs = "class,first,second,correlation\ndeck,wear good to poor,gone,0.5"
    with pytest.warns(InputWarning, match="no rate or term 'gone'"):
        read(correlations=pairs)
