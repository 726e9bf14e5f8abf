"""The examples `bridges` and `thesis` against Kosgodagan (2017)."""

import itertools

import pandas as pd
import pytest

from lifecurve.examples import example_sheets
from tests.studies import lifecurve, read_result


def sheet(example, name):
    header, *rows = example_sheets(example)[name]
    return pd.DataFrame(rows, columns=header)


def test_the_seed_items_are_those_of_table_4_2():
    first = [200, 250, 100, 200, 300, 30, 80, 100, 550, 100, 100, 400]
    second = [360, 350, 1040, 500, 350, 50, 90, 100, 590, 250, 250, 500]
    seeds = sheet("bridges", "items").query("realization != ''")
    assert seeds["question"].str.extract(r"(\d+) mm")[0].astype(int).tolist() == first
    assert seeds["realization"].tolist() == second


def test_q1_is_asked_under_three_loads_and_q2_under_two():
    moves = sheet("bridges", "transitions")
    loads = {"mean_time": ["light", "normal", "heavy"], "proportion": ["normal", "heavy"]}
    assert sorted(moves[["kind", "class", "from", "given"]].itertuples(index=False)) == sorted(
        (kind, name, state, f"load={load}")
        for kind in loads
        for name, state, load in itertools.product(
            ["fixed", "moveable"], ["excellent", "fair", "mediocre"], loads[kind]
        )
    )
    questions = sheet("bridges", "items").set_index("item")["question"]
    for _, move in moves.iterrows():
        words = [move["class"], f"{move['given'][5:]} load", move["from"], move["to"]]
        places = [questions[move["item"]].lower().index(word) for word in words]
        assert places == sorted(places)


def test_the_demo_says_that_its_panel_is_invented():
    assert "invented panel" in sheet("bridges", "settings").set_index("setting")["value"]["title"]


def test_the_thesis_example_gives_the_published_chances(tmp_path):
    lifecurve("init", tmp_path, "--example", "thesis")
    lifecurve("run", tmp_path / "study.xlsx", "-o", tmp_path)
    matrices = read_result(tmp_path, "matrices").set_index(["class", "from", "to"])["at_median"]
    moves = list(itertools.pairwise(["excellent", "fair", "mediocre", "poor"]))
    published = {"moveable": [0.046, 0.095, 0.166], "fixed": [0.024, 0.202, 0.176]}
    for name, chances in published.items():
        assert [matrices[name, *move] for move in moves] == pytest.approx(chances, abs=5e-4)
