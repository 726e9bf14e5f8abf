"""Which assets exist, where their histories restart, and what a new study says of them."""

import numpy as np
import pandas as pd
import pytest

from questionnaires.problems import InputError, InputWarning
from questionnaires.records.fitted_study import fitted_sheets
from questionnaires.records.ratings import Ratings
from questionnaires.records.stock import take_stock
from tests.questionnaires.records.agency import read, saved, stock

pytestmark = pytest.mark.filterwarnings(
    "ignore::markov.ModelWarning", "ignore::questionnaires.problems.InputWarning"
)

STOCK = stock().assign(built=1990)


def with_rows(*rows):
    return pd.concat([STOCK, pd.DataFrame(rows, columns=STOCK.columns)])


def study(folder, frame, keep_retired=False, options=None, **layout):
    records = read(saved(folder, frame), Ratings.parse("7,6,5", "N"), **layout)
    fitted = records.fit(**options or {})
    stock = take_stock(records, fitted, keep_retired)
    return dict(stock.left_out[["asset", "reason"]].to_numpy()), fitted_sheets(
        records, fitted, stock
    )


@pytest.mark.parametrize("rating", ["N", "", "-"])
def test_an_asset_that_never_had_the_rating_is_left_out_but_one_not_yet_seen_is_not(
    tmp_path, rating
):
    frame = with_rows(["culvert", 2016, rating, 1930], ["new", None, None, 2019])
    with pytest.warns(InputWarning, match=r"1 asset is left out.*'culvert'"):
        left_out, sheets = study(tmp_path, frame)
    assert left_out == {"culvert": "never rated"}
    assert sheets["assets"].set_index("asset")["built"].dropna().to_dict() == {"new": 2019}
    assert [row[0] for row in sheets["fit_notes"] if "'culvert'" in row[1]] == ["left_out"]


def test_three_missed_rounds_retire_an_asset_and_two_do_not(tmp_path):
    rows = [["gone", 2004, 6, 1], ["gone", 2008, 5, 1], ["late", 2008, 6, 1], ["late", 2012, 5, 1]]
    assert study(tmp_path, with_rows(*rows))[0] == {"gone": "retired"}
    assert study(tmp_path, with_rows(*rows), keep_retired=True)[0] == {}


def test_a_class_on_a_slower_cycle_is_not_retired(tmp_path):
    yearly = stock(40, list(range(2000, 2021))).assign(kind="deck")
    rare = stock(10, [2002, 2008, 2014]).assign(kind="wall", bridge=lambda rows: "W" + rows.bridge)
    assert study(tmp_path, pd.concat([yearly, rare]), headers={"class": "kind"})[0] == {}


def test_silence_retires_nothing_where_inspections_are_occasional(tmp_path):
    rng, sewers = np.random.default_rng(0), stock(200, [0, 1])
    sewers["year"] = rng.integers(1990, 2019, 200).repeat(2) + sewers["year"] * rng.integers(
        1, 3, 400
    )
    assert study(tmp_path, sewers)[0] == {}


def test_the_past_is_each_years_latest_ratings_by_count_and_size(tmp_path):
    frame = with_rows(["gone", 2004, 5, 1], ["gone", 2008, 5, 1])
    frame["area"] = frame.groupby("bridge").ngroup() + 1.5
    history = study(tmp_path, frame, headers={"size": "area"})[1]["past_stock"]
    for year in (2004, 2011, 2016, 2020):
        known = frame[(frame["year"] <= year) & ((frame["bridge"] != "gone") | (year < 2020))]
        totals = known.groupby("bridge").last().groupby("rating")["area"].agg(["count", "sum"])
        totals = totals.reindex([7, 6, 5], fill_value=0).to_numpy()
        assert history.loc[history["year"] == year, ["count", "size"]].to_numpy() == pytest.approx(
            totals
        )


def test_an_asset_without_a_size_gets_the_median_and_is_named(tmp_path):
    frame = STOCK.assign(area=np.repeat([0, *range(10, 21)], 4))
    sheets = study(tmp_path, frame, headers={"size": "area"})[1]
    assert sheets["assets"]["size"].iloc[0] == 15
    assert any("without a size" in note and "'B00'" in note for _, note in sheets["fit_notes"])


@pytest.mark.parametrize("known_from", [2008, 2016, 2020])
def test_a_rebuilding_restarts_the_history_but_a_back_test_hears_of_it_late(tmp_path, known_from):
    is_known = (STOCK["bridge"] == "B00") & (STOCK["year"] >= known_from)
    path = saved(tmp_path, STOCK.assign(renewed=np.where(is_known, 2014, 0)))
    records = read(path, headers={"rebuilt": "renewed"})
    assert records.fit().pairs == 35
    assert records.frame()["built"][:4].tolist() == [1990, 1990, 2014, 2014]
    assert records.without_hindsight().frame()["repair"].sum() == (known_from <= 2016)


def test_a_change_of_class_restarts_the_history_and_the_study_has_the_latest(tmp_path):
    is_overlaid = (STOCK["bridge"] < "B06") & (STOCK["year"] > 2012)
    frame = STOCK.assign(surface=np.where(is_overlaid, "overlay", "concrete"))
    records = read(saved(tmp_path, frame), headers={"class": "surface"})
    fitted = records.fit()
    assert fitted.lives["pairs"].tolist() == [24, 6]
    assert dict(records.account(fitted).to_numpy())["class changed"] == 6
    assets = study(tmp_path, frame, headers={"class": "surface"})[1]["assets"]
    assert assets["class"].tolist() == ["overlay"] * 6 + ["concrete"] * 6
    frame["surface"] = frame["year"]
    with pytest.raises(InputError, match=r"A change of class restarts.* 36: try without --class"):
        study(tmp_path, frame, headers={"class": "surface"})


def test_a_small_class_borrows_the_rates_that_it_lacks(tmp_path):
    frame = with_rows(["C", 2010, 7, 1], ["C", 2020, 7, 1])
    frame["class"] = np.where(frame["bridge"] == "C", "new", "old")
    sheets = study(tmp_path, frame)[1]
    header, *rows = sheets["transitions"]
    medians = {(row[0], row[1]): row[header.index("50%")] for row in rows}
    assert medians["new", "7"] == pytest.approx(medians["old", "7"] + 10, rel=1e-4)
    assert medians["new", "6"] == medians["old", "6"]
    assert any("borrows" in note for _, note in sheets["fit_notes"])


def test_ages_are_forecast_from_each_assets_last_inspection(tmp_path):
    ages = STOCK.drop(columns="built").rename(columns={"year": "age"})
    ages["age"] += ages.index // 4 * 5 - 2000
    layout = {"headers": {"year": "age"}, "covariates": ["age"]}
    left_out, sheets = study(tmp_path, ages, options={"covariates": ["age"]}, **layout)
    assert not left_out and ["start", 0] in sheets["settings"] and "past_stock" not in sheets
    assert set(sheets["observations"].groupby("asset", observed=True)["year"].max()) == {0}
    assert sheets["assets"]["built"].tolist() == list(range(-20, -80, -5))


def test_the_study_has_the_latest_covariates_and_all_records_that_hidden_states_need(tmp_path):
    frame = stock(60).assign(built=1990, size=lambda rows: rows.index % 7, deck="steel")
    frame.loc[frame.index // 4 % 2 == 1, "deck"] = "wood"
    options = {"covariates": ["age", "size value", "deck"], "phases": 2}
    frame["built"] -= frame.index // 4
    sheets = study(tmp_path, frame, options=options, covariates=["age", "size", "deck"])[1]
    last = frame[frame["year"] == 2020]
    assert sheets["assets"][["built", "size value", "deck"]].to_numpy().tolist() == (
        last[["built", "size", "deck"]].to_numpy().tolist()
    )
    assert len(sheets["observations"]) == len(frame)


def test_a_study_with_hidden_states_has_one_record_a_step(tmp_path):
    frame = pd.concat([stock(60), stock(1, [2019.8]).assign(rating=7)])
    observations = study(tmp_path, frame, options={"phases": 2})[1]["observations"]
    assert len(observations) == 240 and 2019.8 not in set(observations["year"])
