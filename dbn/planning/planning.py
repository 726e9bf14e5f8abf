"""From a forecast and the costs to a plan."""

import numpy as np
import pandas as pd

from dbn.network import Forecast
from dbn.network.queries.outlook import Outlook, outlook
from dbn.planning.assembly import assemble, class_moves, kinds_of, yearly
from dbn.planning.assumptions import about_start, assumptions
from dbn.planning.classes import ClassPolicies
from dbn.planning.kernels.budget_curve import Curve
from dbn.planning.kernels.programme import THOROUGH, Outcome, Programme, do_nothing, solve
from dbn.planning.result import AS_BEFORE, DO_NOTHING, PROGRAMME, WORST_FIRST, Plan
from dbn.planning.terms import Budgets, Terms, read_terms
from markov.common.arrays import FloatArray
from markov.common.errors import ModelError
from markov.common.faults import Faults
from markov.common.messages import quoted
from markov.common.qmc import Seed, generator, power_of_two

MOST_GROUPS = 32
DRAWN_WORK, MOST_DRAWN_WORK = 4e5, 3e7
"""Entries of the yearly matrices over all years and draws: as a rule, and when draws are asked."""

FEWEST_DRAWS, USUAL_DRAWS = 16, 256
MOST_SIMULATIONS = 100_000


def plan(
    forecast: Forecast,
    actions: pd.DataFrame,
    state_costs: pd.DataFrame,
    budgets: Budgets = None,
    *,
    discount_rate: float,
    inspection_cost: float | None = None,
    longest_interval: float | None = None,
    indicator: pd.DataFrame | None = None,
    as_before: Forecast | None = None,
    draws: int | None = None,
    simulations: int | None = None,
    rng: Seed | None = None,
) -> Plan:
    """What to repair, when to inspect and what a budget buys, from where a forecast starts.

    The plan has a budget year for each year of the forecast's horizon. Costs are for a unit of
    size, and each is a number or a distribution. The programme rounds the Lagrangian relaxation of
    a weakly coupled Markov decision process, which also bounds the cost from below.

    actions: action, from, to, cost, and perhaps class and probability; a row an outcome.
    state_costs: state, cost, and perhaps class; for a year.
    budgets: a steady amount, {year: amount} or a table of year and budget. None: no limit.
    inspection_cost: without it there are no intervals. longest_interval: by default 50 years.
    indicator: rules as for `count_stock`. The least budget for their best level is sought.
    as_before: the forecast of the managed model, to compare with.
    draws: of the uncertain values, by default 16 to 256. simulations: by default 32 to 4,000.

    >>> import pandas as pd
    >>> from dbn.network import CovariateDBN, Network, forecast
    >>> from markov import Chain
    >>> network = Network.of(pd.DataFrame({"asset": ["A", "B"], "class": "pipe"}), horizon=20)
    >>> chain = Chain.from_mean_times([10, 5], states=["good", "fair", "poor"])
    >>> wear = forecast(CovariateDBN(network, {"pipe": chain}))
    >>> renew = pd.DataFrame({"action": ["renew"], "from": "poor", "to": "good", "cost": 50})
    >>> harm = pd.DataFrame({"state": ["poor"], "cost": 10})
    >>> plan(wear, renew, harm, 50, discount_rate=0.04).policy["action"].tolist()
    ['none', 'none', 'renew']
    """
    if not isinstance(forecast, Forecast):
        what = f"A plan needs a Forecast, not a {type(forecast).__name__}."
        raise ModelError(what, "Make one with dbn.network.forecast(model).")
    faults = Faults()
    terms = read_terms(
        forecast.model,
        actions,
        state_costs,
        budgets,
        indicator,
        faults,
        discount_rate=discount_rate,
        inspection_cost=inspection_cost,
        longest_interval=longest_interval,
    )
    if terms is None:
        raise ModelError.of(faults.errors)
    made = plan_on(forecast, terms, faults, as_before, draws, simulations, rng)
    faults.raise_or_warn()
    return made


def plan_on(
    forecast: Forecast,
    terms: Terms,
    faults: Faults,
    as_before: Forecast | None = None,
    draws: int | None = None,
    simulations: int | None = None,
    rng: Seed | None = None,
) -> Plan:
    """As `plan`, for a reader that has checked the terms, and gives the caveats their cells."""
    model, rng = forecast.model, generator(rng)
    if model.is_managed:
        what = "This forecast has repairs as before in it, and a plan would add its own to them."
        raise ModelError(what, "Plan on the plain forecast, and pass this one as `as_before`.")
    if simulations is not None and not 1 <= simulations <= MOST_SIMULATIONS:
        what = f"{simulations:,} simulations are asked for."
        raise ModelError(what, f"Ask for 1 to {MOST_SIMULATIONS:,}.")
    seed, effort = int(rng.integers(2**32)), THOROUGH._replace(histories=simulations)
    ahead, count = _outlook(forecast, terms, draws)
    years = yearly(ahead, len(terms.budgets), count)
    choices = terms.costs.choices(ahead.state_of, 1 / (1 + terms.discount_rate), count, rng)
    beliefs = ahead.beliefs.mean(axis=0)[ahead.belief_of] * ahead.exists[:, None]
    by_class = pd.DataFrame(ahead.sizes[:, None] * beliefs).groupby(model.network.forest.class_of)
    moves = class_moves(ahead, years)
    classes = [*model.network.forest.classes]
    policies = ClassPolicies(
        classes, model.states, terms, choices, moves, by_class.sum().to_numpy()
    )
    _warn_of_idle_classes(policies, faults)
    _warn_of_later_inspections(ahead, terms, faults)

    problem = assemble(ahead, years, choices, policies.actions)
    programme = solve(problem.with_budgets(terms.budgets), seed, effort)
    outcomes = {
        PROGRAMME: programme.outcome,
        WORST_FIRST: programme.outcomes[WORST_FIRST],
        DO_NOTHING: do_nothing(problem, seed, effort),
    }
    if as_before is not None:
        managed = outlook(as_before, count, MOST_GROUPS)
        repaired = yearly(managed, len(terms.budgets), count)
        wearing = assemble(managed, repaired, choices, policies.actions)
        outcomes[AS_BEFORE] = _unpriced(do_nothing(wearing, seed, effort))
    work = _first_year(forecast, terms, programme)
    said = assumptions(ahead, terms, programme, _mismatch(forecast, terms, outcomes[DO_NOTHING]))
    if as_before is not None:
        said = (*about_start(forecast, as_before), *said)
    return Plan(terms, said, work, policies, programme, outcomes, Curve(problem, seed))


def _outlook(forecast: Forecast, terms: Terms, asked: int | None) -> tuple[Outlook, int]:
    """With the number of draws that the plan can afford."""
    means, years = forecast.mean_matrices, len(terms.budgets)

    def affordable(kinds: int) -> int:
        entries = years * kinds * means[0].shape[-1] ** 2
        if asked is None:
            return power_of_two(DRAWN_WORK / entries, FEWEST_DRAWS, USUAL_DRAWS)
        return power_of_two(min(asked, MOST_DRAWN_WORK / entries), FEWEST_DRAWS, 4096)

    # Kinds double, or so, when the large assets are set apart.
    most = affordable(2 * max(min(sum(map(len, means)), MOST_GROUPS), len(means)))
    most = most if forecast.accuracy.draws == 1 else min(most, forecast.accuracy.draws)
    ahead = outlook(forecast, most, MOST_GROUPS)
    if forecast.accuracy.draws == 1 and not terms.costs.is_uncertain:
        return ahead, 1
    return ahead, min(most, affordable(2 * len(kinds_of(ahead, years).group_of)))


def _mismatch(forecast: Forecast, terms: Terms, idle: Outcome) -> float:
    """The most by which a share with no work differs from the forecast's."""
    theirs = forecast.expected_sizes.rename(lambda year: round(year, 6))
    ours = pd.DataFrame(idle.sizes[:, : theirs.shape[1]], terms.years.round(6), theirs.columns)
    return float((ours - theirs).abs().max(axis=None) / idle.sizes[0].sum())


def _unpriced(outcome: Outcome) -> Outcome:
    """What the repairs of the past cost is not known."""
    spending = np.full_like(outcome.histories.spending, np.nan)
    histories = outcome.histories._replace(spending=spending)
    return outcome._replace(cost=np.nan, error=np.nan, histories=histories)


def _first_year(forecast: Forecast, terms: Terms, programme: Programme) -> pd.DataFrame:
    """The work if each asset is in its likeliest state, by saving per unit of money."""
    network, choices = forecast.model.network, programme.problem.choices
    beliefs: FloatArray = forecast.beliefs.to_numpy()
    states = np.where(np.isnan(beliefs[:, 0]), beliefs.shape[1], beliefs.argmax(axis=1))
    actions, costs, savings = programme.first_year(choices.first_phases[states])
    rows = np.flatnonzero((actions > 0) & (network.sizes > 0))
    with np.errstate(divide="ignore", invalid="ignore"):
        returns = (savings[rows] / costs[rows]).round(9)
    rows = rows[np.lexsort((-network.sizes[rows], -returns))]
    class_of = network.forest.class_of[rows]
    return pd.DataFrame(
        {
            "asset": network.forest.ids[rows],
            "action": terms.costs.names[class_of, actions[rows], states[rows]],
            "cost": costs[rows],
            "class": network.forest.classes[class_of],
            "size": network.sizes[rows],
            "state": np.array(forecast.model.states, dtype=object)[states[rows]],
            "probability": np.minimum(beliefs[rows, states[rows]], 1),
            "saving": savings[rows],
        }
    )


def _warn_of_idle_classes(policies: ClassPolicies, faults: Faults) -> None:
    costs = policies.terms.costs
    idle = np.flatnonzero(~policies.actions.any(axis=1) & (costs.action_rows >= 0).any(axis=(1, 2)))
    if len(idle):
        names = quoted([policies.classes[one] for one in idle.tolist()])
        rows = costs.state_rows[idle[0]]
        faults.warn(
            "state_costs",
            rows[rows >= 0][-1:],
            "cost",
            f"The state costs are so low that nothing is worth doing to {names}, whatever the "
            "budget.",
            "Count all that a year in a state costs, such as risk, delay and upkeep, for a unit of "
            "size and in the same money as the actions.",
        )


def _warn_of_later_inspections(ahead: Outlook, terms: Terms, faults: Faults) -> None:
    if ahead.later_inspections:
        what = (
            f"{ahead.later_inspections:,} of the inspections are later than the plan's first year, "
            f"{terms.years[0]:g}. They inform the states in that year and the rates, and the plan "
            "does not keep to what they found."
        )
        faults.warn("settings", (), "start", what, "Set 'start' to the year of the next budget.")
