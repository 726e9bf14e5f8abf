import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from dbn.network import Covariate, CovariateDBN, Network, forecast
from dbn.planning import plan
from markov import ModelError, ModelWarning, Transition, UncertainChain
from markov.chain_family import ChainFamily
from markov.hazard_terms import Covariate as Attribute
from markov.hazard_terms import Term

STATES = ["good", "fair", "poor"]
MOVES = (("good", "fair"), ("fair", "poor"))
ACTIONS = pd.DataFrame(
    [
        ("patch", "fair", "good", 12, 0.7),
        ("patch", "fair", "fair", 12, 0.3),
        ("renew", "poor", "good", 60, None),
    ],
    columns=["action", "from", "to", "cost", "probability"],
)
HARMS = pd.DataFrame({"state": ["fair", "poor"], "cost": [2, 20]})
SAYS = {
    "uncertain": "draws its uncertain rates",
    "phases": "States have phases",
    "misread": "Ratings can be wrong",
    "linked": "Covariates link the assets",
    "attribute": "wear at different rates",
    "age": "with age",
    "step": "steps of 0.5 years",
    "later": "not built yet",
    "repair": "listed lie ahead",
}


def stock(*features, count=24, horizon=8):
    """A model of two classes with these features, whose assets were rated in 2020 to 2024."""
    rng, step = np.random.default_rng(3), 0.5 if "step" in features else 1
    assets = pd.DataFrame({"asset": range(count), "class": ["a", "b"] * (count // 2)})
    assets["size"], assets["built"] = rng.uniform(0.5, 2, count), rng.integers(2000, 2015, count)
    assets["coast"] = rng.choice(["near", "far"], count)
    seen = assets[["asset"]].assign(year=rng.integers(2020, 2025, count), variable="condition")
    seen["value"] = rng.choice(STATES, count, p=[0.4, 0.4, 0.2])
    if "later" in features:
        assets.loc[0, "built"], seen = 2027, seen[1:]
    if "repair" in features:
        seen = pd.concat([seen, seen[-1:].assign(year=2028, variable="repair", value="good")])
    if "empty" in features:
        assets.loc[2:5, "size"] = 0
    covariates, loads, terms, attributes = [], [{}], [], {}
    if "linked" in features:
        assets["upstream"], loads = [None, *range(count - 1)], [{"load": "low"}, {"load": "high"}]
        covariates = [Covariate("load", {"low": 0.9, "high": 0.1})] + [
            Covariate("load", {"low": low, "high": 1 - low}, {"upstream.load": above})
            for above, low in [("low", 0.7), ("high", 0.1)]
        ]
    if "attribute" in features:
        terms.append(Term("effect", MOVES, 1.8, covariate="coast", level="near"))
    if "age" in features:
        terms.append(Term("effect", MOVES, 1.02, covariate="age"))
        attributes = {"age": Attribute(15, 0, 60)}

    def chain(years):
        times = [years / (1 + at) for at in range(len(loads))]
        times = [stats.lognorm(0.25, scale=t) if "uncertain" in features else t for t in times]
        moves = [
            Transition(*move, time, given=load, phases=1 + ("phases" in features))
            for move in MOVES
            for time, load in zip(times, loads, strict=True)
        ]
        levels = {"load": ["low", "high"]} if covariates else {}
        wear = UncertainChain(STATES, moves, step=step, clock="continuous", covariates=levels)
        return ChainFamily(wear, [Transition("poor", "good", 6)], terms, attributes)

    network = Network.of(assets, covariates, start=2024, horizon=horizon, step=step)
    errors = 0.7 * np.eye(3) + 0.1 if "misread" in features else None
    return CovariateDBN(network, {"a": chain(9), "b": chain(14)}, seen, errors)


def planned(model, budgets=130, actions=ACTIONS, harms=HARMS, **options):
    options = {"discount_rate": 0.04, "simulations": 64} | options
    return plan(forecast(model, draws=16), actions, harms, budgets, **options)


def shares(made, strategy):
    rows = made.condition[made.condition["strategy"] == strategy]
    return rows["share"].to_numpy().reshape(-1, 3)


@pytest.mark.filterwarnings("ignore::markov.ModelWarning")
@pytest.mark.parametrize(
    "features",
    [
        "empty",
        "uncertain phases step",
        "misread attribute later",
        "linked repair",
        "age phases misread",
        pytest.param(" ".join(name for name in SAYS if name != "age"), marks=pytest.mark.slow),
    ],
)
@pytest.mark.slow
def test_a_plan_starts_from_the_forecast_and_says_what_it_assumes(features):
    model = stock(*features.split())
    wear, managed = forecast(model, draws=16), forecast(model.managed, draws=16)
    made = planned(model, as_before=managed, inspection_cost=0.5, longest_interval=6)
    for strategy, expected in ("do_nothing", wear), ("as_before", managed):
        sizes = expected.expected_sizes.loc[2024.0 + np.arange(9)].to_numpy()
        slack = 1e-3 if "linked" in features else 1e-8
        assert shares(made, strategy) == pytest.approx(sizes / sizes.sum(1)[:, None], abs=slack)
    assert made.lower_bound <= made.expected_cost <= made.worst_first
    assert made.expected_cost < made.strategies.set_index("strategy")["cost"]["do_nothing"]
    assert made.spending["95%"].max() <= 130
    assert 0 < made.programme["cost"].sum() <= 130
    assert (made.programme["size"] > 0).all()
    assert (made.intervals["fixed_cost"] > made.policy["cost"]).all()
    for feature, words in SAYS.items():
        if feature in features.split() or feature != "attribute":
            assert (words in " ".join(made.assumptions)) == (feature in features.split()), feature


def test_without_a_budget_each_asset_costs_what_its_policy_does():
    model = stock()
    made, beliefs = planned(model, None), forecast(model).beliefs.to_numpy()
    costs = made.policy["cost"].to_numpy().reshape(2, 3)[np.arange(24) % 2]
    assert made.expected_cost == pytest.approx(model.network.sizes @ (beliefs * costs).sum(axis=1))
    assert made.gap == pytest.approx(0, abs=1e-9)


@pytest.mark.filterwarnings("ignore::markov.ModelWarning")
def test_neither_the_step_nor_the_day_of_an_inspection_changes_a_policy():
    plain = stock()
    dated = pd.DataFrame(
        {"asset": [0, 1], "year": 2024.4, "variable": "condition", "value": "fair"}
    )
    late = CovariateDBN(plain.network, plain.compiled.classes.chains, dated)
    for model in stock("step"), late:
        pd.testing.assert_frame_equal(planned(model).policy, planned(plain).policy)


def test_an_uncertain_cost_counts_by_its_mean_and_widens_the_range():
    model, price = stock(), stats.lognorm(0.3, scale=50)
    fixed = planned(model, None, ACTIONS.assign(cost=[12, 12, price.mean()])).policy
    drawn = planned(model, None, ACTIONS.assign(cost=[12, 12, price])).policy
    assert drawn["cost"].to_numpy() == pytest.approx(fixed["cost"], rel=1e-4)
    assert (drawn["p05"] < 0.95 * drawn["p95"]).all()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::markov.ModelWarning")
def test_the_least_steady_budget_meets_its_target_and_a_fifth_less_does_not():
    model = stock(count=400)
    rules = pd.DataFrame({"level": ["sound"], "state": "poor", "at_most": 0.1})
    made = planned(model, indicator=rules)
    rows = made.steady_budgets.set_index("target")
    least = rows["budget"]
    for factor, is_enough in (1.08, True), (0.8, False):
        for target, years in ("at_end", slice(-1, None)), ("every_year", slice(1, None)):
            again = planned(model, factor * least[target], simulations=400)
            poor = shares(again, rows["strategy"][target])[:, -1]
            assert (poor[years].max() <= poor[0]) == is_enough
        ending = shares(planned(model, factor**2 * least["indicator"]), "programme")[-1, -1]
        assert (ending <= 0.1) == is_enough
    assert made.budget_curve.groupby("budget")["cost"].first().is_monotonic_decreasing


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"actions": ACTIONS.assign(probability=[0.7, 0.2, 1])}, r"actions\[0\], .* sum to 0.9"),
        ({"actions": ACTIONS.assign(to=["god", "fair", "good"])}, "no state 'god'.*'good'"),
        ({"actions": ACTIONS.assign(cost=[12, 13, 60])}, "two costs"),
        ({"actions": ACTIONS.assign(cost=[12, 12, "dear"])}, r"actions\[2\]"),
        ({"harms": HARMS.assign(**{"class": ["a", "c"]})}, r"state_costs\[1\].*no class 'c'"),
        ({"harms": HARMS.assign(cost=[2, -20])}, "cost is -20"),
        ({"budgets": {2024: 100, 2026: -5}}, r"budgets\[1\]: The budget is -5"),
        ({"budgets": {2026: 100}}, "no budget for 2024"),
        ({"discount_rate": 0}, "needs discounting"),
        ({"discount_rate": 4}, "4%"),
    ],
)
def test_wrong_terms_are_refused_by_their_row(change, message):
    with pytest.raises(ModelError, match=message):
        planned(stock(), **change)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"budgets": 100}, "No budget can ever pay for 'renew' on"),
        ({"harms": HARMS.assign(cost=[0.01, 0.1])}, "nothing is worth doing to 'a', 'b'"),
        ({"actions": ACTIONS.assign(**{"class": "a"})}, "No action is listed for the class 'b'"),
    ],
)
def test_terms_that_leave_work_undone_are_named(change, message):
    with pytest.warns(ModelWarning, match=message):
        planned(stock(), **change)


def test_a_seed_repeats_a_plan():
    with warnings.catch_warnings(action="error"):
        first, second = (planned(stock("uncertain"), rng=5) for _ in range(2))
    pd.testing.assert_frame_equal(first.strategies, second.strategies)
    assert "programme" in first._repr_html_()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::markov.ModelWarning")
def test_pooling_assets_of_like_pace_changes_the_cost_little_and_is_said(monkeypatch):
    model = stock("age", "attribute", count=120)
    pooled = planned(model, 500)
    monkeypatch.setattr("dbn.planning.planning.MOST_GROUPS", 1000)
    apart = planned(model, 500)
    assert pooled.lower_bound == pytest.approx(apart.lower_bound, rel=2e-3)
    said = ["planned alike" in " ".join(each.assumptions) for each in (pooled, apart)]
    assert said == [True, False]
