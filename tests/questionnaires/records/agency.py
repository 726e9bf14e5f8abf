"""One invented stock, to be written in the many ways in which agencies publish theirs."""

import numpy as np
import pandas as pd

from questionnaires.records.layout import RecordLayout
from questionnaires.records.ratings import Ratings
from questionnaires.records.sources import read_inspections

YEARS = [2008, 2012, 2016, 2020]
STATES = Ratings.parse("7,6,5")


def stock(assets=12, years=YEARS):
    """bridge, year and rating: every bridge in every year, worsening from 7 to 5."""
    worsens = np.random.default_rng(3).random((assets, len(years))) < 0.3
    ratings = np.maximum(7 - worsens.cumsum(axis=1), 5)
    ids = np.repeat([f"B{n:02}" for n in range(assets)], len(years))
    return pd.DataFrame({"bridge": ids, "year": years * assets, "rating": ratings.ravel()})


def saved(folder, frame, name="records.csv", **options):
    folder.mkdir(exist_ok=True)
    frame.to_csv(folder / name, index=False, **options)
    return folder / name


def read(paths, ratings=STATES, headers=None, **layout):
    return read_inspections(paths, RecordLayout(headers or {}, ratings, **layout))


def triples(inspections):
    """(asset, year, position of the state) of each record, to compare with `expected`."""
    records = inspections.records
    return sorted(zip(records["asset"], records["year"], records["state"].cat.codes, strict=True))


def expected(frame):
    return sorted(zip(frame["bridge"], frame["year"], 7 - frame["rating"], strict=True))
