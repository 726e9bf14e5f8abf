import numpy as np
import pandas as pd
import pytest
from scipy import stats

from dbn.network import CovariateDBN, Network, forecast
from lifecurve.report import write_report
from lifecurve.results import Graphs, Table
from lifecurve.sections.forecasting.chains import describe
from markov import ModelWarning, Transition, UncertainChain
from markov.analysis.value_checks import ValueChecks
from markov.chain_family import ChainFamily
from markov.hazard_terms import Term

STATES = ["good", "fair", "poor"]
EVEN = (np.arange(1000)[:, None] + 0.5) / 1000
WEAR = Transition("good", "fair", stats.uniform(10, 20), label="wear")
LAST = Transition("fair", "poor", 5)


def described(*rows, classes=("steel",), posterior=None, **options):
    chains = dict.fromkeys(classes, UncertainChain(STATES, rows, **options))
    prior = dict.fromkeys(classes, np.tile(EVEN, len(rows)))
    return describe(chains, ValueChecks.of(chains, prior), posterior or prior, bool(posterior))


def entry(results, source, target):
    return results.tables["matrices"].set_index(["from", "to"]).loc[source, target]


@pytest.mark.filterwarnings("error")
def test_the_matrices_average_over_the_prior():
    results = described(WEAR, LAST)
    columns = ["class", "given", "from", "to", "probability", "at_median", "mean_time"]
    assert list(results.tables["matrices"]) == columns
    move = entry(results, "good", "fair")
    assert move["probability"] == pytest.approx(np.log(3) / 20, rel=1e-6)
    assert (move["at_median"], move["mean_time"]) == pytest.approx((0.05, 20))
    assert entry(results, "good", "poor")["mean_time"] == pytest.approx(25)
    assert results.tables["influence"]["item"].tolist() == ["wear"]


def test_inspections_change_the_probability_but_not_the_median():
    results = described(WEAR, LAST, posterior={"steel": np.tile(EVEN / 2, 2)})
    move = entry(results, "good", "fair")
    assert (move["probability"], move["at_median"]) == pytest.approx((np.log(2) / 10, 0.05))


@pytest.mark.filterwarnings("error")
def test_known_values_are_exact_and_need_no_checks():
    rows = [Transition("good", "fair", t, given={"load": g}) for t, g in [(4, "a"), (8, "b")]]
    results = described(*rows, LAST, covariates={"load": ["a", "b"]}, shares=[0.5, 0.5])
    matrices = results.tables["matrices"]
    assert matrices["given"].tolist() == ["load=a"] * 9 + ["load=b"] * 9
    assert matrices["probability"].equals(matrices["at_median"])
    assert not results.methods
    assert [section.title for section in results.sections] == ["Transition matrices"]


@pytest.mark.parametrize(
    ("rows", "table", "message"),
    [
        ([WEAR, LAST, Transition("fair", "poor", 0.4, "proportion")], "consistency", "2.5 years"),
        ([WEAR, LAST, Transition("good", "poor", 5)], "passage_times", "contradict"),
        ([WEAR, Transition("fair", "poor", stats.uniform(0.5, 2))], "adjustments", "25% of the"),
    ],
)
def test_what_had_to_give_is_warned_of_and_tabled(rows, table, message):
    assert len(described(*rows).tables[table])
    network = Network.of(pd.DataFrame({"asset": ["a"], "class": "steel"}), horizon=1)
    model = CovariateDBN(network, {"steel": UncertainChain(STATES, rows)})
    with pytest.warns(ModelWarning, match=message):
        assert len(getattr(forecast(model, draws=16).checks, table))


def test_a_fit_with_second_phases_has_the_mean_times_of_its_hidden_chain():
    chain = UncertainChain(
        STATES,
        [Transition("good", "fair", 0.1, "rate"), Transition("fair", "poor", 0.05, "rate")],
        clock="continuous",
    )
    terms = [Term("onset", (("fair", "fair"),), 0.2), Term("late", (("fair", "poor"),), 10)]
    families = {"steel": ChainFamily(chain, (), terms)}
    chains, draws = {"steel": chain}, {"steel": families["steel"].medians}
    results = describe(chains, ValueChecks.of(chains, draws), draws, families=families)
    assert entry(results, "good", "poor")["mean_time"] == pytest.approx(10 + 1 / 0.25 + 0.8 / 0.5)


@pytest.mark.filterwarnings("error")
def test_a_difference_within_the_uncertainty_is_no_disagreement():
    results = described(WEAR, LAST, Transition("good", "fair", 0.06, "proportion"))
    (row,) = results.tables["consistency"].itertuples()
    assert (row.ratio, row.p_value) == pytest.approx((1.2, 2 / 3), abs=2e-3)
    assert not row.disagrees


@pytest.mark.filterwarnings("ignore::markov.ModelWarning")
def test_the_report_stays_small_for_many_classes_and_keeps_text_as_text(tmp_path):
    spare = (
        Transition("fair", "poor", 0, "proportion"),
        Transition("good", "fair", 0.2, "proportion"),
    )
    results = described(WEAR, LAST, *spare, classes=[f"<b>$x^{{ {n}$" for n in range(30)])
    blocks = [block for section in results.sections for block in section.blocks]
    drawn = [block.cards[0].draw() for block in blocks if isinstance(block, Graphs)]
    assert 0 < sum(sketch.height for sketch in drawn) < 1500
    assert sum(block.shown for block in blocks if isinstance(block, Table)) < 50
    write_report(results, tmp_path, "Title", [], {"version": "1", "seed": 0, "inputs": {}})
    assert "<b>$x" not in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert len(list(tmp_path.glob("figures/*.png"))) == 3
