"""What a plan takes for granted, in sentences, as far as it bears on this stock."""

import numpy as np

from dbn.network import Forecast
from dbn.network.queries.outlook import Outlook
from dbn.planning.kernels.programme import Programme
from dbn.planning.terms import Terms

NOTABLE_MISMATCH = 0.003


def about_start(forecast: Forecast, as_before: Forecast) -> tuple[str, ...]:
    """A sentence if today's share in the worst state depends on repairs that nobody has seen."""
    ours, theirs = (
        f"{sizes.iloc[-1] / (sizes.sum() or 1):.1%}"
        for sizes in (forecast.expected_sizes.iloc[0], as_before.expected_sizes.iloc[0])
    )
    sentence = (
        "No asset has been repaired since its last inspection, unless the repair is listed. That "
        f"puts {ours} of the stock in the worst state today, where the forecast as managed has "
        f"{theirs}. Add the work that has been done to the observations."
    )
    return (sentence,) if ours != theirs else ()


def assumptions(
    outlook: Outlook, terms: Terms, programme: Programme, mismatch: float
) -> tuple[str, ...]:
    """What the plan assumes, in sentences for its reader.

    mismatch: the most by which a share with no work differs from the forecast's.
    """
    seen = np.eye(outlook.state_of[-1] + 1)[outlook.state_of]
    doubtful = int(
        ((outlook.beliefs.mean(axis=0) @ seen).max(axis=1) < 0.999)[outlook.belief_of]
        @ outlook.exists.astype(int)
    )
    is_repaired = outlook.exists[outlook.restarts["asset"]]
    wear = seen.T @ outlook.matrices[0].sum(axis=(0, 1)) @ seen > 1e-9
    candidates = {
        "Each asset's state is known when a year's work is chosen, and looking costs the "
        "programme nothing. Work acts at once. Money that is not spent in its year is lost.": True,
        f"Costs are in today's money, discounted at {100 * terms.discount_rate:g}% a year. From "
        f"{terms.years[-1]:g} on, money is taken to be unlimited. If it stays short, all costs "
        "are higher: plan further ahead than you need to see.": True,
        f"The state in {terms.years[0]:g} is not certain for {doubtful:,} of the assets. The work "
        "list takes each in its likeliest state, so inspect before you commit; the costs and "
        "the condition allow for every state.": doubtful,
        "Ratings can be wrong. That is allowed for in where the plan starts, but its choices and "
        "intervals take later ratings as true, so its costs are somewhat too low.": (
            outlook.can_misread
        ),
        "States have phases, which no inspection sees. Choices go by the state alone, and the "
        "wear by the phase. Work that changes the state starts it afresh. The bound knows the "
        "phases, so it may be out of reach.": len(set(outlook.state_of)) < len(outlook.state_of),
        "Each history draws its uncertain rates and costs once. The programme does not learn the "
        "rates as the years pass. The bound knows them, so it may be out of reach.": (
            programme.problem.draws > 1
        ),
        "The work list and the policies use the mean of an uncertain cost. Costs vary "
        "independently of the rates and of each other, except where rows share an item.": (
            terms.costs.is_uncertain
        ),
        "Assets of one class wear at different rates, by their attributes or covariates. The "
        "programme allows for that; the policies and intervals are for the class's average unit "
        "of size.": len(set(outlook.class_of)) < len(outlook.class_of),
        f"Assets that wear at about the same pace are planned alike, in {len(outlook.class_of)} "
        "groups. The bound and the costs are those of the groups.": outlook.is_pooled,
        "Rates change with the years or with age, which the planned work does not reset. The "
        "policies and intervals take the first year's rates.": len(set(outlook.period_of)) > 1,
        "Covariates link the assets. Each wears as its own covariates are expected to make it, but "
        "independently of the others, so the ranges of spending and condition are too narrow.": (
            outlook.is_linked
        ),
        "The transitions lead back to better states too. Those moves go on beside the planned "
        "work, and cost nothing.": np.tril(wear, -1).any(),
        f"The plan moves in whole years, made from the model's steps of {outlook.step:g} years.": (
            outlook.step != 1
        ),
        f"With no work, the plan's shares are within {100 * mismatch:.2g} percentage points of the "
        "forecast's.": outlook.is_pooled or mismatch > NOTABLE_MISMATCH,
        f"{np.count_nonzero(~outlook.exists):,} of the assets are not built yet. They join the "
        "stock as new, and building them is not paid from the budget.": not outlook.exists.all(),
        f"{np.count_nonzero(is_repaired):,} of the repairs that are listed lie ahead. They take "
        "place as listed, and neither the budget nor the costs include them.": is_repaired.any(),
    }
    return tuple(sentence for sentence, holds in candidates.items() if holds)
