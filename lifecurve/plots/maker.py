"""One decision maker's answer to an item, beside the experts' own."""

from matplotlib.axes import Axes

from elicit import DecisionMaker
from lifecurve.plots import items
from lifecurve.plots.items import pooled_distribution

__all__ = ["pooled_distribution", "range_graph"]


def range_graph(maker: DecisionMaker, item: str, ax: Axes | None = None) -> Axes:
    """Each expert's quantiles, then the decision maker's. Orange misses the red realization."""
    return items.range_graph([maker], item, ax)
