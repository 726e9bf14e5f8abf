"""Plans of inspection against simulations of the continuous model, enumeration and closed forms."""

from dataclasses import replace
from itertools import chain, combinations

import numpy as np
import pytest
from scipy import stats

from dbn.physical import (
    Component,
    ExponentialPoD,
    Grid,
    InspectionTerms,
    Model,
    Process,
    Reading,
    Size,
    Survival,
    System,
    plan_inspections,
)
from dbn.physical.inference.task import Task
from dbn.physical.planning.renewal import Strategy, Succession
from dbn.physical.planning.terms import PlanningTask
from markov import ModelError, ModelWarning
from tests import renewals

PIT = Model(lambda depth, rate: depth + rate, 0, 10, {"rate": stats.lognorm(0.5, scale=0.6)})
SIZED = InspectionTerms(1, 10, 300, repair_size=6, sizing_sd=1, discount_rate=0.05)


def assert_agrees(plan, simulate):
    for strategy, row in plan.strategies.iterrows():
        mean, noise = simulate(strategy)
        assert noise < 0.015 * mean and row["error"] < 0.05 * mean
        assert abs(row["expected_cost"] - mean) < 3.5 * noise + row["error"], strategy
    assert plan.expected_cost == plan.strategies["expected_cost"].min()
    assert plan.steps() and plan.ages()


@pytest.mark.slow
def test_a_crack_plan_costs_what_a_simulation_of_the_continuous_model_does():
    plan, simulate = renewals.crack_case()
    assert_agrees(plan, simulate)
    assert plan.strategies.at["least_cost", "repairs"] > 0.5
    assert plan.expected_cost < 0.995 * plan.strategies["expected_cost"][1:].min()


@pytest.mark.slow
def test_so_does_a_plan_for_a_measured_pit_with_a_law_of_time_and_half_steps():
    plan, simulate = renewals.pit_case()
    assert_agrees(plan, simulate)
    assert not any(step % 2 for step in plan.steps() + plan.ages())


@pytest.mark.slow
@pytest.mark.parametrize("failure_cost", [30, 1000])
def test_the_search_finds_the_best_of_all_schedules(failure_cost):
    model = Model(PIT.law, 0, 10, {"rate": stats.lognorm(0.6, scale=1.3)})
    terms = InspectionTerms(1, 10, failure_cost, ExponentialPoD(4), discount_rate=0.05)
    plan = plan_inspections(model, 7, terms)
    succession = Succession(PlanningTask(Task.of(model, 7, (), None), terms), plan.grid)
    schedules = list(chain(*(combinations(range(1, 7), count) for count in range(7))))
    best = min(succession.cost(Strategy(times, ages)) for times in schedules for ages in schedules)
    assert plan.expected_cost == pytest.approx(best, rel=1e-3)


def test_certain_growth_is_repaired_in_the_last_step_before_each_failure():
    model = Model(lambda depth: depth + 2.3, 0, 10)
    plan = plan_inspections(model, 14, InspectionTerms(1, 10, 300, None, 5, 0, 0.1))
    assert (plan.steps(), plan.ages(), plan.interval) == ([4], [4], 4)
    assert plan.expected_cost == pytest.approx(11 * sum(1.1**-step for step in (4, 8, 12)))
    neglected = plan.strategies.loc["no_inspection"]
    assert neglected["expected_cost"] == pytest.approx(300 * (1.1**-5 + 1.1**-10))
    assert neglected["failures"] == pytest.approx(2)


@pytest.mark.slow
def test_the_evidence_of_a_like_component_and_of_a_reading_counts():
    def neglected(plan):
        return plan.risk.query("strategy == 'no_inspection'")["probability"].to_numpy()

    parts = [Component("seen", [Size(3, 4.0, 0.5)]), Component("unseen")]
    system = System(PIT, parts, correlations={"rate": 1.0})
    informed = plan_inspections(system, 12, SIZED, component="unseen")
    alone = plan_inspections(PIT, 12, SIZED, [Size(3, 4.0, 0.5)])
    assert informed.start == 3 and informed.expected_cost == pytest.approx(alone.expected_cost, 0.1)
    assert informed.expected_cost > 1.3 * plan_inspections(PIT, 12, SIZED, start=3).expected_cost

    # With a memory of centuries, the rate that was read stays: failure comes in the seventh step.
    model = Model(PIT.law, 0, 10, {"rate": Process(stats.norm(1, 0.3), 1e4)})
    read = plan_inspections(model, 12, SIZED, [Reading(2, "rate", 1.55)], grid=Grid(tolerance=0.1))
    assert np.argmax(neglected(read) > 0.5) + 3 == 7


@pytest.mark.parametrize(
    ("changes", "arguments", "message"),
    [
        ({"repair_cost": -1}, {}, "repair_cost can be below zero"),
        ({"failure_cost": stats.pareto(0.5)}, {}, "no finite mean"),
        ({"discount_rate": 3}, {}, "Give 3% as 0.03"),
        ({"repair_size": 0}, {}, "Nothing says when"),
        ({"repair_size": 12}, {}, "not below the critical damage"),
        ({}, {"start": 12}, "No time is left"),
        ({}, {"observations": [Survival(5, False)]}, "has failed"),
        ({}, {"component": "weld"}, "no subject 'weld'"),
        ({}, {"steps": 5000}, "the limits are 1,000"),
    ],
)
def test_what_cannot_be_planned_is_refused(changes, arguments, message):
    with pytest.raises(ModelError, match=message):
        terms = replace(SIZED, **changes)
        plan_inspections(PIT, **{"steps": 12, "terms": terms} | arguments)


@pytest.mark.slow
def test_a_plan_warns_of_a_cheap_failure_and_of_a_missed_target():
    with pytest.warns(ModelWarning) as caught:
        plan = plan_inspections(PIT, 8, replace(SIZED, failure_cost=5), target=3)
    assert ["no more than a repair" in str(caught[0].message), plan.steps()] == [True, []]
    beta = np.log(10 / 8 / 0.6) / 0.5
    assert f"fall to {beta:.2f}, below the target of 3" in str(caught[1].message)
