"""How each part of a plan was computed, and how far off it may be."""

from dbn.planning import Plan
from lifecurve.formatting import money
from lifecurve.results import Method

_RULES = {
    "exact": "Backward induction over the joint state of all assets",
    "by_saving": "Each year, work is funded by its saving per unit of money, largest asset first",
    "worst_first": "Worst first, since nothing else was simulated to cost less",
}


def describe(plan: Plan) -> dict[str, Method]:
    accuracy, error = plan.accuracy, plan.budget_curve["std_error"].max()
    histories = f"{accuracy.simulations:,} simulated histories"
    if accuracy.lots:
        histories += f" of {accuracy.lots:,} lots of like assets, which widens the ranges"
    ranges = (
        f"Spending and condition come from {histories}. The standard error of a share is at most "
        f"{accuracy.share_error:.1g}."
    )
    curve = "Each budget has a programme and histories of its own, and a large stock is in lots."
    if error:
        curve += f" The standard error of a cost is at most {money(error, 2)}."
    return {
        "programme": _programme(plan),
        "ranges": Method(ranges, False, accuracy.share_error),
        "lower_bound": _bound(plan),
        "budget_curve": Method(curve, False, error),
        "policies": _policies(plan),
    }


def _programme(plan: Plan) -> Method:
    accuracy, text = plan.accuracy, _RULES[plan.accuracy.rule]
    if accuracy.rule == "exact" and accuracy.draws == 1:
        return Method(f"{text}.", True)
    text += ", at the mean rates." if accuracy.rule == "exact" else "."
    text += f" Its cost has a standard error of {money(plan.std_error, 2)}."
    if accuracy.lots:
        text += " Lots make it a little too high, by no more than its gap to the bound."
    return Method(text, False, plan.std_error)


def _bound(plan: Plan) -> Method:
    accuracy, least = plan.accuracy, money(plan.lower_bound, 4)
    text = f"Even if the budgets had to hold only on average, the cost would be at least {least}."
    if accuracy.draws == 1:
        return Method(text, True)
    text += (
        f" That is a mean over {accuracy.draws} draws of the uncertain values, with a standard "
        f"error of {money(accuracy.bound_error, 2)}. The setting 'draws' asks for more."
    )
    return Method(text, False, accuracy.bound_error)


def _policies(plan: Plan) -> Method:
    accuracy = plan.accuracy
    if accuracy.draws == 1 and not accuracy.has_phases:
        return Method("Policy iteration.", True)
    text = "Policy iteration, with one choice for all phases and draws of a state."
    if accuracy.policy_error:
        text += f" The costs have a standard error of {100 * accuracy.policy_error:.1g}%."
    return Method(text, False, accuracy.policy_error or None)
