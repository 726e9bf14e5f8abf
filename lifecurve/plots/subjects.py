"""What the public figures share: which subject is drawn, and who adds the legend."""

from __future__ import annotations

from typing import TYPE_CHECKING

from markov.common.messages import chosen

if TYPE_CHECKING:
    from matplotlib.axes import Axes


__all__ = ["chosen", "finished"]


def finished(ax: Axes, is_alone: bool) -> Axes:
    """A figure of its own gets a legend. Panels of a larger one are left to share theirs."""
    if is_alone:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
    return ax
