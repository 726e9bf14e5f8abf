"""Questions whose true values must add up."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from elicit.errors import PanelError


@dataclass(frozen=True)
class Total:
    """Items whose true values must sum to `total`, such as the shares of a whole.

    name: what the report calls them. items: the ids of two or more items.

    >>> Total("traffic", ["light", "normal", "heavy"], 100).items
    ('light', 'normal', 'heavy')
    """

    name: str
    items: Sequence[str]
    total: float = 1.0

    def __post_init__(self) -> None:
        ids = (self.items,) if isinstance(self.items, str) else tuple(map(str, self.items))
        vars(self).update(name=str(self.name), items=ids, total=float(self.total))
        if len(set(ids)) < max(len(ids), 2):
            raise PanelError(
                f"The total '{self.name}' is the sum of {', '.join(ids) or 'nothing'}.",
                "Give it two or more different items.",
            )
        if not 0 < self.total < math.inf:
            raise PanelError(
                f"The items of '{self.name}' are to sum to {self.total:g}.",
                "Give a positive total, such as 1 or 100.",
            )
