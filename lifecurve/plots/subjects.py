"""What the public figures share: which subject is drawn, and who adds the legend."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

from markov.common.errors import ModelError
from markov.common.messages import quoted, suggestion

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def chosen(name: Hashable | None, known: Iterable[Any], kind: str) -> Any:
    """The known subject of that name; it need not be named if it is the only one."""
    subjects = {str(subject): subject for subject in dict.fromkeys(known)}
    if name is None and len(subjects) == 1:
        return next(iter(subjects.values()))
    if name is None:
        raise ModelError(f"Which {kind} is meant?", f"Use one of {quoted(list(subjects))}.")
    if str(name) not in subjects:
        raise ModelError(f"There is no {kind} '{name}'.", suggestion(str(name), list(subjects)))
    return subjects[str(name)]


def finished(ax: Axes, is_alone: bool) -> Axes:
    """A figure of its own gets a legend. Panels of a larger one are left to share theirs."""
    if is_alone:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
    return ax
