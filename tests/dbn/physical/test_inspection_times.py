"""Plans of inspection against simulations of the continuous model, enumeration and closed forms."""

from dataclasses import replace
from itertools import chain, combinations

import numpy as np
import pytest
from scipy import stats

from dbn.physical import (
    Component,
    Detection,
    ExponentialPoD,
    Grid,
    InspectionTerms,
    Model,
    Process,
    Reading,
    Size,
    Survival,
    System,
    paris,
    plan_inspections,
)
from dbn.physical.inference.task import Task
from dbn.physical.planning.renewal import Strategy, Succession
from dbn.physical.planning.terms import PlanningTask
from markov import ModelError, ModelWarning

PIT = Model(lambda depth, rate: depth + rate, 0, 10, {"rate": stats.lognorm(0.5, scale=0.6)})
SIZED = InspectionTerms(1, 10, 300, repair_size=6, sizing_sd=1, discount_rate=0.05)


class Cracks:
    """Paris' law with an exponent of 3, integrated by hand."""

    critical = 50

    def new(self, count, rng):
        return np.array([rng.exponential(1, count), rng.normal(70, 10, count)])

    def grow(self, state, age, rng):
        rate = np.exp(-29) * 1e5 * (state[1].clip(0) * np.sqrt(np.pi)) ** 3
        state[0] = np.maximum(state[0] ** -0.5 - rate / 2, 1e-3) ** -2

    def is_repaired(self, depth, rng):
        return rng.exponential(5, len(depth)) < depth


class Pits:
    """A rate that rises with age, times a factor that is redrawn every third year on average."""

    critical = 10

    def new(self, count, rng):
        return np.array([np.zeros(count), rng.lognormal(0, 0.5, count)])

    def grow(self, state, age, rng):
        redrawn = rng.random(state.shape[1]) > np.exp(-0.5 / 3)
        state[1, redrawn] = rng.lognormal(0, 0.5, redrawn.sum())
        state[0] += 0.5 * state[1] * (0.5 + 0.05 * 0.5 * age)

    def is_repaired(self, depth, rng):
        return depth + rng.normal(0, 1, len(depth)) > 6


def simulated_cost(world, plan, strategy, steps, costs, discount, likelihood, count=60_000):
    """The mean and its standard error. `likelihood` weighs the damage in the steps of the past."""
    rng = np.random.default_rng(1)
    state, weights, total = world.new(count, rng), np.ones(count), np.zeros(count)
    for step in range(1, plan.start + 1):
        world.grow(state, step - 1, rng)
        weights *= likelihood(step, state[0]) * (state[0] < world.critical)
    age, is_first = np.full(count, plan.start), np.ones(count, bool)
    for step in range(plan.start, steps + 1):
        if step > plan.start:
            world.grow(state, age, rng)
            age += 1
        failed = state[0] >= world.critical
        is_due = np.where(is_first, step in plan.steps(strategy), np.isin(age, plan.ages(strategy)))
        inspected = is_due & ~failed
        repaired = inspected & world.is_repaired(state[0], rng)
        total += discount ** (step - plan.start) * (costs @ [inspected, repaired, failed])
        ended = failed | repaired
        state[:, ended], age[ended], is_first[ended] = world.new(ended.sum(), rng), 0, False
    weights /= weights.sum()
    return weights @ total, np.sqrt(weights**2 @ (total - weights @ total) ** 2)


def assert_agrees(plan, world, *arguments):
    for strategy, row in plan.strategies.iterrows():
        mean, noise = simulated_cost(world, plan, strategy, *arguments)
        assert noise < 0.015 * mean and row["error"] < 0.05 * mean
        assert abs(row["expected_cost"] - mean) < 3.5 * noise + row["error"], strategy
    assert plan.expected_cost == plan.strategies["expected_cost"].min()
    assert plan.steps() and plan.ages()


@pytest.mark.slow
def test_a_crack_plan_costs_what_a_simulation_of_the_continuous_model_does():
    parameters = {"stress": stats.norm(70, 10), "ln_c": -29, "m": 3, "cycles": 1e5}
    pod = ExponentialPoD(5)
    terms = InspectionTerms(1, 8, stats.uniform(50, 100), pod, discount_rate=0.03)
    model = Model(paris, stats.expon(), 50, parameters)
    plan = plan_inspections(model, 40, terms, [Detection(4, False, pod)], start=6)

    def missed(step, depth):
        return np.exp(-depth / 5) if step == 4 else 1

    assert_agrees(plan, Cracks(), 40, np.array([1, 8, 100]), 1 / 1.03, missed)
    assert plan.strategies.at["least_cost", "repairs"] > 0.5
    assert plan.expected_cost < 0.995 * plan.strategies["expected_cost"][1:].min()


@pytest.mark.slow
def test_so_does_a_plan_for_a_measured_pit_with_a_law_of_time_and_half_steps():
    def law(depth, factor, duration, time):
        return depth + duration * factor * (0.5 + 0.05 * time)

    factor = Process(stats.lognorm(0.5), 3, "renewal")
    model = Model(law, 0, 10, {"factor": factor}, step_length=0.5)
    plan = plan_inspections(model, 48, SIZED, [Size(6, 2.5, 1)], every=2)

    def measured(step, depth):
        return np.exp(-((depth - 2.5) ** 2) / 2) if step == 6 else 1

    assert_agrees(plan, Pits(), 48, np.array([1, 10, 300]), 1.05**-0.5, measured)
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


def test_a_plan_warns_of_a_cheap_failure_and_of_a_missed_target():
    with pytest.warns(ModelWarning) as caught:
        plan = plan_inspections(PIT, 8, replace(SIZED, failure_cost=5), target=3)
    assert ["no more than a repair" in str(caught[0].message), plan.steps()] == [True, []]
    beta = np.log(10 / 8 / 0.6) / 0.5
    assert f"fall to {beta:.2f}, below the target of 3" in str(caught[1].message)
