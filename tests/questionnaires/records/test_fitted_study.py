import numpy as np
import pandas as pd
import pytest

from markov.fitting import fit
from questionnaires.new_study.write import write_study
from questionnaires.opening import open_study
from questionnaires.problems import InputWarning
from questionnaires.records.fitted_study import fitted_sheets, unfitted_sheets
from questionnaires.records.layout import RecordLayout
from questionnaires.records.ratings import Ratings
from questionnaires.records.sources import read_inspections
from questionnaires.records.stock import take_stock
from questionnaires.sheets.network.transitions import read_states, read_transitions
from questionnaires.sheets.values.uncertain import Elicited
from tests.inspections import SEQUENTIAL, WITH_RECOVERY, simulate
from tests.studies import write_folder

pytestmark = pytest.mark.filterwarnings("ignore::markov.ModelWarning", "ignore:The times are no")

SKIPPING = {(0, 1): 0.1, (0, 2): 0.1, (1, 3): 0.1, (2, 3): 0.2}


def sheets_of(records, make=fitted_sheets):
    fitted = records.fit()
    return make(records, fitted, take_stock(records, fitted))


def carried_forward(source, folder, layout=None):
    records = read_inspections(source, layout)
    found = records.fit()
    write_study(fitted_sheets(records, found, take_stock(records, found)), folder / "new")
    return found, folder / "new"


@pytest.mark.parametrize("rates", [SEQUENTIAL, WITH_RECOVERY, SKIPPING])
def test_the_new_study_has_the_fitted_chain_and_says_which_records_it_sums_up(tmp_path, rates):
    simulate(rates, 400, np.random.default_rng(1)).to_csv(tmp_path / "records.csv", index=False)
    layout = RecordLayout({}, Ratings.parse("0,1,2,3"), ",".join(f"{a}-{b}" for a, b in rates))
    found, new = carried_forward(tmp_path / "records.csv", tmp_path, layout)
    study = open_study(new)
    chain = read_transitions(study, Elicited(), read_states(study), {})["all"].chain()
    study.problems.raise_if_any()
    medians = np.full((1, len(chain.transitions)), 0.5)
    np.testing.assert_allclose(chain.matrices(medians)[0, 0], found.chain().matrix, atol=1e-5)
    assert study.settings.fitted_until == pd.read_csv(new / "observations.csv").year.max()


def test_the_quantiles_are_the_fits_interval(tmp_path):
    frame = simulate(SEQUENTIAL, 100, np.random.default_rng(1))
    frame.to_csv(tmp_path / "records.csv", index=False)
    _, new = carried_forward(
        tmp_path / "records.csv", tmp_path, RecordLayout({}, Ratings.parse("0,1,2,3"))
    )
    rates = fit(frame, range(4), confidence=0.9).rates
    times = pd.read_csv(new / "transitions.csv")[["5%", "50%", "95%"]]
    np.testing.assert_allclose(times, 1 / rates[["upper", "rate", "lower"]], rtol=1e-5)


def test_each_asset_starts_from_what_is_last_known_of_it(tmp_path):
    source = write_folder(
        tmp_path / "old",
        states="state\ngood\nfair\npoor",
        assets="asset,class,built\nA,x,1990\nB,x,\nC,x,2001\nD,x,",
        observations="""
            asset,year,variable,value
            A,2010.5,condition,fair
            A,2004,condition,good
            A,2030,repair,good
            B,2000,condition,good
            B,2003,condition,good
            B,2008,repair,good
            B,2008,condition,fair
        """,
    )
    with pytest.warns(InputWarning) as caught:
        _, new = carried_forward(source, tmp_path)
    assert "a rating and a build year: 'D'" in str(caught.pop(InputWarning).message)
    assert "no value for 'fair' to 'poor' in class 'x'" in str(caught.pop(InputWarning).message)
    assert (new / "assets.csv").read_text().split()[1:] == ["A,x,", "B,x,", "C,x,2001"]
    assert (new / "observations.csv").read_text().split()[1:] == [
        "A,2010.5,condition,fair",
        "A,2030.0,repair,good",
        "B,2008.0,condition,good",
    ]
    assert open_study(new).settings.start == 2011
    rough, unknown = pd.read_csv(new / "transitions.csv").to_dict("records")
    assert rough["95%"] / rough["5%"] > 25 and "stand-in" in rough["note"]
    assert np.isnan([unknown["value"], unknown["50%"]]).all()


HISTORIES = """
    asset,year,state,built,repair
    A,2000,1,1990,
    A,2004,2,,
    A,2004,2,,
    A,2006,,,
    A,2010,2,,
    B,2000,2,2005,
    B,2002,1,,yes
    B,2006,2,,
    B,2008,2,,
    C,,,1995,
"""


def histories(folder, moves=""):
    path = write_folder(folder, records=HISTORIES) / "records.csv"
    return read_inspections(path, RecordLayout({}, Ratings.parse("1,2"), moves))


@pytest.mark.filterwarnings("ignore::questionnaires.problems.InputWarning")
@pytest.mark.parametrize(
    ("moves", "years"), [("", [2004, 2010, 2006, 2008]), ("1-2,2-1", [2010, 2008])]
)
def test_a_final_state_dates_from_when_it_was_first_found(tmp_path, moves, years):
    records = histories(tmp_path, moves)
    sheets = sheets_of(records)
    assert sheets["observations"].year.tolist() == years
    assert ["start", 2010] in sheets["settings"]


def test_a_study_for_own_estimates_has_the_usable_records_and_nothing_of_the_fit(tmp_path):
    records = histories(tmp_path)
    sheets = sheets_of(records, unfitted_sheets)
    assert [row[:9] for row in sheets["transitions"][1:]] == [
        ["all", "1", "2", "mean_time", *[""] * 5]
    ]
    assert sheets["assets"].built.fillna(0).tolist() == [0, 0, 1995]
    assert len(sheets["observations"]) == 7
    assert ["B", 2002, "repair", "1"] in sheets["observations"].to_numpy().tolist()

    with pytest.warns(InputWarning, match="Build years that come after"):
        records = records.from_built()
    with_built = sheets_of(records, unfitted_sheets)
    assert with_built["assets"].built.fillna(0).tolist() == [1990, 0, 1995]
    assert with_built["observations"].equals(sheets["observations"])


def test_own_estimates_of_a_chain_with_skips_are_proportions(tmp_path):
    simulate(SKIPPING, 50, np.random.default_rng(1)).to_csv(tmp_path / "records.csv", index=False)
    layout = RecordLayout({}, Ratings.parse("0,1,2,3"), "0-1,0-2,1-3,2-3")
    records = read_inspections(tmp_path / "records.csv", layout)
    rows = sheets_of(records, unfitted_sheets)["transitions"][1:]
    assert {row[3] for row in rows} == {"proportion"}
    values = {row[1] + row[2]: row[4] for row in rows}
    assert values == {"01": "", "02": "", "13": "", "23": "", "12": 0}
