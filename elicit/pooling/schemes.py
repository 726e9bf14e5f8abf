"""The decision makers by name, and which of them a panel allows."""

from collections.abc import Sequence

import numpy as np

from elicit.errors import PanelError, listing
from elicit.inputs.panel import Panel
from elicit.pooling.weighting import Scheme

# In order of preference among those that score the same.
NAMES = ("global", "item", "equal", "global_unoptimised", "item_unoptimised", "user")


def scheme_for(panel: Panel, name: str, alpha: float | None) -> Scheme:
    """How the named decision maker weighs this panel's experts."""
    if not isinstance(name, str):
        what = "A decision maker is chosen by its name."
        raise PanelError(what, "For weights of your own, give the panel `user_weights`.")
    if name not in NAMES:
        raise PanelError(f"There is no decision maker called {name!r}.", f"Use {listing(NAMES)}.")
    if alpha is not None and not 0 <= alpha <= 1:
        raise PanelError(f"Alpha is {alpha:g}.", "Give a number from 0 to 1.")
    if name == "equal":
        return Scheme(given=np.ones(len(panel.experts)))
    if name == "user":
        if not _has_user_weights(panel):
            raise PanelError(
                "No expert with answers has a user weight above 0.",
                "Give the experts weights, or choose another decision maker.",
            )
        return Scheme(given=np.nan_to_num(np.asarray(panel.user_weights)))
    if not panel.seeds_answered.any():
        raise PanelError(
            "No seed item has an answer, so the experts cannot be scored.",
            "Give some items a realization, or use equal or user weights.",
        )
    return Scheme(name.startswith("item"), 0.0 if name.endswith("unoptimised") else alpha)


def schemes_for(panel: Panel, names: Sequence[str], alpha: float | None) -> dict[str, Scheme]:
    if not len(names):
        raise PanelError("No decision maker is named.", f"Use one or more of {listing(NAMES)}.")
    names = [names] if isinstance(names, str) else names
    return {name: scheme_for(panel, name, alpha) for name in names}


def possible_names(panel: Panel) -> list[str]:
    """Performance weights need seed items, and the user's need to be given."""
    allowed = {"equal": True, "user": _has_user_weights(panel)}
    return [name for name in NAMES if allowed.get(name, panel.seeds_answered.any())]


def _has_user_weights(panel: Panel) -> bool:
    weights = panel.user_weights
    return weights is not None and bool(panel.answered[weights > 0].any())
