"""Seeded damage to delimited text, numbers and dates: a result or a located message, always."""

import math
import random
import warnings

import pytest

from questionnaires.cells import CellError
from questionnaires.files import grid
from questionnaires.opening import open_study
from questionnaires.problems import InputError, InputWarning
from questionnaires.records.ratings import Ratings
from questionnaires.sheets.network.observations import OBSERVATIONS
from questionnaires.tables.dates import DateFormat, as_year
from questionnaires.tables.numerals import as_number
from tests.questionnaires.records.agency import read, stock

ROUNDS = 150
PIECES = [
    *"0123456789.,;'\"\t\n\r -+/:%eE()#=|_\0\ufeff\xa0\u2212²½٣é",
    *("", "NA", "inf", "nan", "1e999", "2020", "31", "Feb", "T25:61", "00", "9" * 400, "\n\n"),
]


def damaged(text, rng, most=4):
    for _ in range(rng.randint(1, most)):
        at = rng.randint(0, len(text))
        text = text[:at] + rng.choice(PIECES) + text[at + rng.choice([0, 0, 1, 2, 30]) :]
    return text


@pytest.mark.parametrize("mark", [None, ".", ","])
def test_numbers_and_dates_are_finite_or_refused(mark):
    rng = random.Random(str(mark))
    seeds = ["1,234.5", "-0,5 %", "1 000e-3", "2020-02-29T23:59", "31/12/1999", "3 Mar 2001", "510"]
    readers = [
        lambda text: as_number(text, lambda _: mark),
        lambda text: as_year(text, lambda _: mark, rng.choice([None, True, False])),
        *(DateFormat.parse(name).year for name in ("MMYY", "DD/MM/YYYY", "%d %b %Y")),
    ]
    refused = 0
    for _ in range(20 * ROUNDS):
        text = damaged(rng.choice(seeds), rng, 2)
        for reader in readers:
            try:
                assert not math.isinf(reader(text)), text
            except CellError as error:
                assert error.what and error.remedy, text
                refused += 1
    assert 0 < refused < 100 * ROUNDS


def test_a_date_format_is_understood_or_refused():
    rng = random.Random(0)
    for _ in range(5 * ROUNDS):
        text = damaged(rng.choice(["MMYY", "DD/MM/YYYY", "%Y-%m-%d"]), rng, 2)
        try:
            assert DateFormat.parse(text).typed == text
        except ValueError as error:
            assert "is no format of a date" in str(error)


def tables():
    long = stock(3).assign(built=1990, note="MILL RD, NORTH")
    wide = long.pivot(index="bridge", columns="year", values="rating").reset_index()
    dated = long.assign(year=long["year"].astype(str) + "-03-14")
    return [
        long.to_csv(index=False),
        long.to_csv(index=False, quotechar="'"),
        wide.to_csv(index=False, sep=";"),
        dated.to_csv(index=False, sep="\t"),
    ]


@pytest.mark.slow
@pytest.mark.parametrize("cuts", ["", "6.5,5.5"])
def test_damaged_records_are_all_counted_or_get_a_located_message(tmp_path, cuts):
    rng, path, texts, fitted = random.Random(cuts), tmp_path / "records.csv", tables(), 0
    for _ in range(ROUNDS):
        encoding = rng.choice(["utf-8", "utf-8", "utf-16", "cp1252"])
        path.write_bytes(damaged(rng.choice(texts), rng).encode(encoding, "replace"))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            try:
                records = read(path, Ratings.parse("" if cuts else "7,6,5", cuts=cuts))
                counts = records.account(records.fit(drift=False))["records"]
                assert counts.sum() == len(records.table), path.read_bytes()
                fitted += 1
            except InputError as error:
                assert all(one.place.file == path for one in error.problems), path.read_bytes()
    assert fitted > ROUNDS / 10


@pytest.mark.slow
def test_a_long_sheet_of_a_study_reads_as_a_short_one_does(tmp_path, monkeypatch):
    rows = stock(3).set_axis(["asset", "year", "value"], axis=1)
    rng, text = random.Random(1), rows.assign(variable="condition", cost=3).to_csv(index=False)

    def outcome(long_bytes):
        monkeypatch.setattr(grid, "_LONG_BYTES", long_bytes)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            try:
                study = open_study(tmp_path)
                table = study.table(OBSERVATIONS)
                cells = table.text("asset"), str(table.years("year"))
                study.problems.raise_if_any()
            except InputError as error:
                cells = error.problems
        return cells, [str(warning.message) for warning in caught]

    for _ in range(ROUNDS):
        (tmp_path / "observations.csv").write_bytes((typed := damaged(text, rng)).encode())
        assert outcome(0) == outcome(10**6), typed
