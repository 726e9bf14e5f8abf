"""The assets, and the forest that their upstream links make."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dbn.network.inputs import columns
from dbn.network.inputs.faults import MOST_DESCRIBED, Faults
from dbn.network.inputs.timeline import FOREVER, MOST_STEPS, Timeline
from dbn.network.kernels.tree_sweep import roots_and_depths
from markov.common.arrays import IntArray
from markov.common.errors import ModelError
from markov.common.messages import suggestion

UNKNOWN = -2 * FOREVER


@dataclass(frozen=True, eq=False)
class Forest:
    """One entry an asset. `upstream` is -1 at a root, and `built` a step or UNKNOWN."""

    ids: pd.Index
    classes: pd.Index
    class_of: IntArray
    built: IntArray
    upstream: IntArray

    def __len__(self) -> int:
        return len(self.class_of)

    @property
    def names(self) -> list[str]:
        """Of the classes and the assets."""
        return [*dict.fromkeys([*self.classes, *self.ids])]

    def members(self, asset_class: str) -> pd.Index:
        return self.ids[self.class_of == self.classes.get_loc(asset_class)]

    def is_class(self, name: str) -> bool:
        """Whether a name stands for a class and not an asset. Neither, or both, is an error."""
        if name not in self.classes and name not in self.ids:
            what = f"There is no asset called '{name}', and no asset of such a class."
            raise ModelError(what, suggestion(name, self.names))
        if name in self.classes and name in self.ids and [*self.members(name)] != [name]:
            raise ModelError(f"'{name}' is both an asset and a class.", "Rename one of them.")
        return name in self.classes


def read_forest(assets: pd.DataFrame, timeline: Timeline, faults: Faults) -> Forest:
    """Wrong links are reported and cut, so that the other inputs can still be checked."""
    columns.require(assets, "assets", "asset", "class")
    if assets.empty:
        faults.error("assets", (), None, "There are no assets.", "List at least one.")
    names = columns.text(assets, "asset")
    repeated = names.duplicated().to_numpy()
    faults.each(
        "assets",
        repeated & (names != "").to_numpy(),
        "asset",
        lambda row: (f"The asset '{names[row]}' is listed twice.", "Delete or rename one."),
    )
    names[repeated] = [f"{names[row]} (row {row})" for row in np.flatnonzero(repeated)]
    ids = pd.Index(names, dtype=object)
    class_of, classes = pd.factorize(columns.text(assets, "class"))

    years = columns.numbers(assets, "built")
    built = timeline.steps(years, UNKNOWN, faults, "assets", "built")
    faults.each(
        "assets",
        (built != UNKNOWN) & (np.abs(built) > MOST_STEPS),
        "built",
        lambda row: (
            f"The year {years[row]:g} is over {MOST_STEPS:,} steps from the start, "
            f"{timeline.start:g}.",
            "Correct it, or the setting 'start'.",
        ),
    )
    links = columns.text(assets, "upstream")
    upstream = faults.look_up("assets", "upstream", links, ids, "asset")
    upstream = _cut_loops(np.where(links == "", -1, upstream), ids, faults)
    return Forest(ids, classes, class_of, built, upstream)


def _cut_loops(upstream: IntArray, ids: pd.Index, faults: Faults) -> IntArray:
    ends, _ = roots_and_depths(upstream)
    on_loop = np.unique(ends[upstream[ends] >= 0])
    seen: set[int] = set()
    for first in on_loop.tolist():
        if first in seen or len(seen) > 100 * MOST_DESCRIBED:
            continue
        loop = [first]
        while upstream[loop[-1]] != first:
            loop.append(int(upstream[loop[-1]]))
        seen.update(loop)
        names = [*ids[loop[:10]], *["..."] * (len(loop) > 10), ids[first]]
        faults.error(
            "assets",
            [first],
            "upstream",
            f"The upstream links run in a loop: {' -> '.join(names)}.",
            "Clear the upstream of one of these assets.",
        )
    return np.where(np.isin(np.arange(len(upstream)), on_loop), -1, upstream)
