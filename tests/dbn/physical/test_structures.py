from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import lognorm, norm

from dbn.physical import (
    ByCount,
    ByMembers,
    Component,
    Detection,
    Grid,
    Model,
    Survival,
    System,
    assess,
)

chances = st.lists(st.floats(0, 1), min_size=3, max_size=3)
kinds = st.lists(st.integers(0, 2), min_size=5, max_size=5)


def enumerated(failed, kinds, failure_given):
    each = np.array(failed)[kinds]
    return sum(
        np.where(states, each, 1 - each).prod() * failure_given(states)
        for states in product([False, True], repeat=len(kinds))
    )


def probability(structure, failed, kinds):
    return structure.probability(np.array(failed)[:, None], dict(zip("vwxyz", kinds, strict=True)))


@given(chances, kinds)
def test_by_count_agrees_with_enumeration(failed, kinds):
    failure = [0.01, 0.02, 0.1, 0.5, 0.9, 1]
    expected = enumerated(failed, kinds, lambda states: failure[sum(states)])
    assert probability(ByCount(failure), failed, kinds) == pytest.approx(expected, abs=1e-12)


@given(chances, kinds)
def test_by_members_agrees_with_enumeration(failed, kinds):
    listed = {(): 0.01, ("a",): 0.2, ("c",): 0.1, ("c", "b"): 0.7}
    structure = ByMembers({"a": ["v", "w"], "b": ["x"], "c": ["y", "z"]}, listed)

    def failure_given(states):
        lost = {member for member, state in zip("aabcc", states, strict=True) if state}
        return max(chance for members, chance in listed.items() if lost >= set(members))

    expected = enumerated(failed, kinds, failure_given)
    assert probability(structure, failed, kinds) == pytest.approx(expected, abs=1e-12)


def test_daniels_with_normal_capacities_and_load():
    left = np.arange(6, -1, -1)
    expected = norm.cdf((1 - 0.3 * left) / np.sqrt(0.2**2 + 0.04**2 * left))
    found = ByCount.daniels(6, norm(0.3, 0.04), norm(1, 0.2)).failure
    assert found == pytest.approx(expected, rel=1e-3)


def test_identical_components_are_computed_once():
    def calls_for(count):
        calls = []

        def pod(depth):
            calls.append(1)
            return depth / 20

        def law(depth, rate):
            calls.append(1)
            return depth + rate

        parts = [
            Component(str(n), [Detection(1, False, pod)], {"rate": lognorm(0.3)})
            for n in range(count)
        ]
        system = System(Model(law, 0, 20, {"rate": 1}), parts, correlations={"rate": 0.5})
        assess(system, 3, grid=Grid(400, 64, hyperparameters=9))
        return len(calls)

    assert calls_for(2) == calls_for(12)


def test_independent_components_in_series():
    model = Model(lambda depth, rate: depth + rate, 0, 20, {"rate": lognorm(0.4)})
    parts = [Component("a", [Survival(8)]), Component("b"), Component("c")]
    found = assess(System(model, parts, ByCount.k_out_of_n(1, 3)), 12, grid=Grid(tolerance=0.5))
    standing = np.prod([1 - found.curve(name)["probability"] for name in "abc"], axis=0)
    assert found.curve()["probability"].tolist() == pytest.approx(1 - standing, abs=1e-12)
