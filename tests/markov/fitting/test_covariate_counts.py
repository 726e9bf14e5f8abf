from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from markov.common.errors import ModelError
from markov.fitting import Quantile, cut_levels, level_table


def test_the_thesis_cuts_give_its_shares_of_load():
    """Section 5.4.2: no load 43.2% of the time, and the rest 90% light, 7% normal, 3% heavy."""
    loads = np.concatenate([np.zeros(43_200), np.random.default_rng(0).gamma(2, 100, 56_800)])
    cuts = [0, Quantile(0.9, above=0), Quantile(0.97, above=0)]
    levels = cut_levels(loads, ["none", "light", "normal", "heavy"], cuts)
    shares = level_table({"load": levels}, "load").probability
    assert shares.tolist() == pytest.approx([0.432, 0.568 * 0.9, 0.568 * 0.07, 0.568 * 0.03])


def test_a_reading_on_a_cut_is_in_the_lower_level_and_a_missing_one_in_none():
    assert cut_levels([4, 5, 5.01, np.nan], ["low", "high"], [5]).codes.tolist() == [0, 0, 1, -1]


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(1, 5)), min_size=1), st.floats(0.01, 0.99))
def test_a_count_stands_for_repeated_readings(rows, share):
    readings, counts = np.array(rows).T
    cut = sorted(np.repeat(readings, counts))[int(np.ceil(share * counts.sum() - 1e-12)) - 1]
    found = cut_levels(readings, ["low", "high"], [Quantile(share)], counts)
    assert found.codes.tolist() == (readings > cut).tolist()


@given(st.lists(st.tuples(*(st.sampled_from(s) for s in ("ab", "cd", "xyz"))), min_size=1))
def test_the_table_agrees_with_counting_one_by_one(rows):
    readings = dict(zip(["first", "second", "load"], zip(*rows, strict=True), strict=True))
    joint, margin = Counter(rows), Counter(row[:2] for row in rows)
    table = level_table(readings, "load", ["first", "second"])
    assert table["count"].sum() == len(rows)
    for first, second, level, count, probability in table.itertuples(index=False):
        total = margin[first, second]
        assert count == joint[first, second, level]
        assert probability == pytest.approx(count / total if total else np.nan, nan_ok=True)


@pytest.mark.parametrize(
    ("cuts", "message"),
    [
        ([5], "1 cuts for 3 levels"),
        ([5, 2], "not above 5"),
        ([1, Quantile(97)], "not between 0 and 1"),
        ([1, Quantile(0.5, above=9)], "no readings"),
    ],
)
def test_wrong_cuts_are_refused(cuts, message):
    with pytest.raises(ModelError, match=message):
        cut_levels([1, 2, 3], ["low", "middle", "high"], cuts)
