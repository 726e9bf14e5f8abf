import math

import pytest
from scipy import stats

from elicit import Item
from questionnaires import InputError
from questionnaires.files.grid import Grid
from questionnaires.problems import Problems
from questionnaires.sheets.values.distributions import FAMILIES, from_moments
from questionnaires.sheets.values.given import read_given
from questionnaires.sheets.values.uncertain import (
    DISTRIBUTION,
    ITEM,
    MEAN,
    SD,
    VALUE,
    Elicited,
    read_values,
)
from questionnaires.tables.schema import Column, Sheet
from questionnaires.tables.table import Table

SHEET = Sheet("model", "", (Column("given", ""), VALUE, ITEM, DISTRIBUTION, MEAN, SD), True)
LIFE = stats.norm(20, 2)
ELICITED = Elicited({"life": Item("life"), "unanswered": Item("unanswered")}, {"life": LIFE})


def table(*lines):
    header = "given,value,item,distribution,mean,sd,5%,50%,95%"
    rows = [line.split(",") for line in (header, *lines)]
    return Table.from_grid(Grid("model.csv", "model", rows, ","), SHEET, Problems())


def wrong_cells(read):
    with pytest.raises(InputError) as raised:
        read.problems.raise_if_any()
    return {problem.place.cell for problem in raised.value.problems}


def test_each_way_of_giving_a_value():
    read = table(",3", ",,life", ",,,Gamma,6,2", ",,,,,,1,2,8")
    number, elicited, family, typed = read_values(read, ELICITED)
    assert (number, elicited) == (3, LIFE)
    assert family.cdf(5) == pytest.approx(stats.gamma(9, scale=2 / 3).cdf(5))
    assert typed.ppf([0.05, 0.5, 0.95]) == pytest.approx([1, 2, 8])
    assert not read.problems.count


def test_each_wrong_way_is_reported_in_its_cell():
    read = table("x", ",3,life", ",,lief", ",,unanswered", ",,,normal,6", ",,,,,,3,2,8", ",,,,,,,2")
    assert read_values(read, ELICITED) == [None] * 7
    assert wrong_cells(read) == {"B2", "B3", "C4", "C5", "F6", "H7", "G8"}


@pytest.mark.parametrize("family", FAMILIES)
def test_a_family_has_the_mean_and_sd_asked_for(family):
    distribution = from_moments(family, 0.4, 0.1)
    assert math.isclose(distribution.mean(), 0.4)
    assert math.isclose(distribution.std(), 0.1, rel_tol=1e-7)


def test_conditions():
    read = table("load = heavy; upstream.traffic=high;", ",1", "heavy", "a=1;a=2")
    assert read_given(read, {}) == [{"load": "heavy", "upstream.traffic": "high"}, {}, {}, {}]
    assert wrong_cells(read) == {"A4", "A5"}
