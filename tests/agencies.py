"""Four public panels of inspections as records for `fit`, reshaped with pandas alone."""

from typing import NamedTuple

import numpy as np
import pandas as pd


class Agency(NamedTuple):
    records: pd.DataFrame
    states: list
    cut_off: int
    covariates: list


def agencies(reference):
    """By their names in agencies/expected_backtest.csv."""
    folder = reference / "agencies"
    return {
        "massachusetts deck": _massachusetts(folder, "deck"),
        "massachusetts superstructure": _massachusetts(folder, "superstructure"),
        "ontario": _ontario(folder),
        "minnesota": _minnesota(folder),
    }


def _massachusetts(folder, component):
    table = pd.read_csv(folder / "massachusetts.csv")
    records = table.assign(
        asset=table["bridgeID"],
        year=table["data_year"],
        state=pd.to_numeric(table[component], errors="coerce"),
        built=table["year_built"].where(table["year_built"] > 0),
    )
    states = [9, 8, 7, 6, 5, (4, 3, 2, 1)]
    return Agency(records[records["state"] > 0], states, 2008, ["age", "national_highway_system"])


def _ontario(folder):
    table = pd.read_csv(folder / "ontario.csv", header=1, encoding="latin-1")
    table = table.assign(
        asset=table["ID"],
        built=table["YEAR BUILT"],
        length=table["DECK LENGTH"],
        north=(table["LATITUDE"] > 46).astype(float),
    )
    years = [str(year) for year in range(2000, 2014)]
    records = table.melt(["asset", "built", "length", "north"], years, "year", "index")
    records = records[records["index"] > 0].astype({"year": int})
    records["state"] = _cut(records["index"], [90, 80, 75, 70, 65, 60])
    return Agency(records, [*range(7)], 2007, ["age", "length", "north"])


def _minnesota(folder):
    table = pd.concat(map(pd.read_csv, sorted((folder / "minnesota").glob("*.csv"))))
    table = table[table["RQI"].notna()].reset_index(drop=True)
    records = table.assign(
        asset=table["SECNUM"],
        year=table["YEAR"],
        state=_cut(table["RQI"], [4.1, 3.6, 3.1, 2.6, 2.1]),
    )
    return Agency(records, [*range(6)], 2008, ["PAVETYPE", "AADTA", "PCT_TRUCKA"])


def _cut(index, cuts):
    return (index.to_numpy()[:, None] < np.array(cuts) - 1e-9).sum(axis=1)
