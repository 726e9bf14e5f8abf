"""Figures. Each function takes a result and an optional `ax`, and returns the axes.

Without an `ax` it makes a pyplot figure, with a legend. A figure's module is loaded on first use,
so that a command does not wait for models that it has no need of.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lifecurve.plots.backtest import backtest_calibration, backtest_counts
    from lifecurve.plots.copula import (
        correlation_matrix,
        input_ranking,
        margin_shift,
        network_graph,
    )
    from lifecurve.plots.curves import lifetime_curve
    from lifecurve.plots.fit import ageing, prevalence, rates
    from lifecurve.plots.maker import pooled_distribution, range_graph
    from lifecurve.plots.physical import damage, inspection_risk, reliability
    from lifecurve.plots.plan import budget_curve, cost_curve, planned_condition, planned_spending
    from lifecurve.plots.process import (
        copula_contours,
        copula_density,
        fan_chart,
        process_graph,
        threshold_curves,
    )

__all__ = [
    "ageing",
    "backtest_calibration",
    "backtest_counts",
    "budget_curve",
    "copula_contours",
    "copula_density",
    "correlation_matrix",
    "cost_curve",
    "damage",
    "fan_chart",
    "input_ranking",
    "inspection_risk",
    "lifetime_curve",
    "margin_shift",
    "network_graph",
    "planned_condition",
    "planned_spending",
    "pooled_distribution",
    "prevalence",
    "process_graph",
    "range_graph",
    "rates",
    "reliability",
    "threshold_curves",
]

_MODULES = {
    "backtest": ("backtest_calibration", "backtest_counts"),
    "copula": ("correlation_matrix", "input_ranking", "margin_shift", "network_graph"),
    "curves": ("lifetime_curve",),
    "fit": ("ageing", "prevalence", "rates"),
    "maker": ("pooled_distribution", "range_graph"),
    "physical": ("damage", "inspection_risk", "reliability"),
    "plan": ("budget_curve", "cost_curve", "planned_condition", "planned_spending"),
    "process": (
        "copula_contours",
        "copula_density",
        "fan_chart",
        "process_graph",
        "threshold_curves",
    ),
}


def __getattr__(name: str) -> object:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
