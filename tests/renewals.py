"""Plans of inspection, each with a simulation of its continuous model, renewals and all."""

from functools import partial

import numpy as np
from scipy import stats

from dbn.physical import (
    Detection,
    ExponentialPoD,
    InspectionTerms,
    Model,
    Process,
    Size,
    paris,
    plan_inspections,
)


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


def simulated_cost(world, plan, steps, costs, discount, likelihood, strategy, count=60_000):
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


def crack_case():
    """A crack that one inspection has missed: the plan, and what simulates a strategy of it."""
    parameters = {"stress": stats.norm(70, 10), "ln_c": -29, "m": 3, "cycles": 1e5}
    pod = ExponentialPoD(5)
    terms = InspectionTerms(1, 8, stats.uniform(50, 100), pod, discount_rate=0.03)
    model = Model(paris, stats.expon(), 50, parameters)
    plan = plan_inspections(model, 40, terms, [Detection(4, False, pod)], start=6)

    def missed(step, depth):
        return np.exp(-depth / 5) if step == 4 else 1

    costs = np.array([1, 8, 100])
    return plan, partial(simulated_cost, Cracks(), plan, 40, costs, 1 / 1.03, missed)


def pit_case():
    """The same for a pit that was measured once, and is repaired from a measured depth on."""

    def law(depth, factor, duration, time):
        return depth + duration * factor * (0.5 + 0.05 * time)

    factor = Process(stats.lognorm(0.5), 3, "renewal")
    model = Model(law, 0, 10, {"factor": factor}, step_length=0.5)
    terms = InspectionTerms(1, 10, 300, repair_size=6, sizing_sd=1, discount_rate=0.05)
    plan = plan_inspections(model, 48, terms, [Size(6, 2.5, 1)], every=2)

    def measured(step, depth):
        return np.exp(-((depth - 2.5) ** 2) / 2) if step == 6 else 1

    costs = np.array([1, 10, 300])
    return plan, partial(simulated_cost, Pits(), plan, 48, costs, 1.05**-0.5, measured)
