"""What `run` learns from records, against what a fit and plain counting make of them."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy.stats import gamma, norm

from lifecurve.job import Job
from lifecurve.pipeline import read_stages, run_stages
from markov.fitting import fit
from questionnaires.opening import open_study
from tests.inspections import simulate
from tests.studies import lifecurve, write_folder

pytestmark = pytest.mark.filterwarnings(
    "ignore::markov.ModelWarning", "ignore::questionnaires.problems.InputWarning"
)


def tables_of_run(folder):
    study = open_study(folder)
    return run_stages(read_stages(study), Job(study.settings)).tables


@pytest.mark.slow
def test_with_wide_priors_the_posterior_of_the_massachusetts_decks_is_the_fit(reference, tmp_path):
    decks = pd.read_csv(reference / "markov/massdot_decks.csv").query("deck > 0")
    rating = decks.deck.clip(lower=3).astype(int).astype(str)
    records = pd.DataFrame({"asset": decks.bridgeID, "year": decks.data_year, "state": rating})
    states = list("9876543")
    observations = records.rename(columns={"state": "value"}).assign(variable="condition")
    write_folder(
        tmp_path,
        settings="setting,value\nclock,continuous\nstart,2016\nhorizon,1\nsimulations,100",
        states="\n".join(["state", *states]),
        transitions="class,from,to,5%,50%,95%\n"
        + "\n".join(f"deck,{a},{b},1,10,100" for a, b in pairwise(states)),
        assets="\n".join(["asset,class", *(records.asset.drop_duplicates() + ",deck")]),
        observations=observations.to_csv(index=False),
    )
    posterior = tables_of_run(tmp_path)["learning"].filter(like="posterior")
    rates = fit(records, states).rates
    error = np.log(rates.upper / rates.rate).to_numpy()[:, None] / norm.ppf(0.975)
    # The likelihood of a rate has the skew of a gamma density, which the fit's interval lacks.
    fitted = rates[["rate"]].to_numpy() * gamma.ppf([0.95, 0.5, 0.05], error**-2) * error**2
    assert (abs(np.log(posterior.to_numpy() * fitted)) < 0.1 * error).all()


@pytest.mark.slow
def test_a_fitted_study_counts_old_records_once_and_new_ones_too(tmp_path):
    records = simulate({(0, 1): 0.1}, 300, np.random.default_rng(0), visits=5, gaps=(2, 2))
    old, new = records[records.year <= 4], records[records.year > 4]
    old.to_csv(tmp_path / "old.csv", index=False)
    study = tmp_path / "study"
    lifecurve("fit", tmp_path / "old.csv", "-o", tmp_path / "out", "--study", study)

    (rate,) = fit(old, range(2), confidence=0.9).rates.itertuples()
    sound = str(old.query("year == 4 and state == 0").asset.iloc[0])
    curve = tables_of_run(study)["curves"].set_index(["asset", "year", "state"])
    band = curve.loc[(sound, 14, "0"), ["p05", "at_median", "p95"]]
    expected = np.exp(-10 * np.array([rate.upper, rate.rate, rate.lower]))
    assert band.tolist() == pytest.approx(expected, abs=0.002)

    with (study / "observations.csv").open("a", newline="") as file:
        added = new.assign(variable="condition")[["asset", "year", "variable", "state"]]
        added.to_csv(file, header=False, index=False)
    (rate,) = fit(records, range(2), confidence=0.9).rates.itertuples()
    posterior = tables_of_run(study)["learning"].filter(like="posterior").iloc[0]
    assert (1 / posterior).tolist() == pytest.approx([rate.upper, rate.rate, rate.lower], rel=0.02)


def test_counted_readings_drive_the_curves(tmp_path):
    write_folder(
        tmp_path,
        settings="setting,value\nhorizon,3",
        states="state\ngood\npoor",
        assets="asset,class,built\nA,x,0",
        transitions="class,from,to,given,value\nx,good,poor,load=light,20\nx,good,poor,load=heavy,2",
        covariates="""
            covariate,level,probability,given
            traffic,high,,
            traffic,low,,
            load,heavy,,traffic=high
            load,light,,traffic=high
            load,light,,traffic=low
            load,heavy,,traffic=low
        """,
        levels="covariate,level,quantile\nload,light,80%\nload,heavy,",
        readings="traffic,load\n"
        + "\n".join(f"{'high' if load > 60 else 'low'},{load}" for load in range(1, 101)),
        observations="asset,year,variable,value\nA,2,traffic,high",
    )
    good = tables_of_run(tmp_path)["curves"].query("state == 'good'").probability
    usual, busy = (1 - (heavy / 2 + (1 - heavy) / 20) for heavy in (0.2, 0.5))
    assert good.tolist() == pytest.approx(np.cumprod([1, usual, busy, usual]))


@pytest.mark.slow
def test_wide_estimates_of_ones_own_learn_what_the_fit_finds(tmp_path):
    records = simulate({(0, 1): 0.1}, 300, np.random.default_rng(0), visits=5, gaps=(2, 2))
    records.to_csv(tmp_path / "records.csv", index=False)
    study = tmp_path / "study"
    lifecurve(
        "fit", tmp_path / "records.csv", "-o", tmp_path / "out", "--study", study, "--own-estimates"
    )
    blank = pd.read_csv(study / "transitions.csv")
    blank.assign(**{"5%": 2, "50%": 20, "95%": 200}).to_csv(study / "transitions.csv", index=False)
    (rate,) = fit(records, range(2), confidence=0.9).rates.itertuples()
    posterior = tables_of_run(study)["learning"].filter(like="posterior").iloc[0]
    assert (1 / posterior).tolist() == pytest.approx([rate.upper, rate.rate, rate.lower], rel=0.02)
