"""The assets, and the forest that their upstream links make."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dbn.network.inputs import columns
from dbn.network.inputs.timeline import FOREVER, MOST_STEPS, Timeline
from dbn.network.kernels.tree_sweep import roots_and_depths
from markov.common.arrays import FloatArray, IntArray
from markov.common.errors import ModelError
from markov.common.faults import MOST_DESCRIBED, Faults
from markov.common.messages import and_more, as_text, suggestion

UNKNOWN = -2 * FOREVER


@dataclass(frozen=True, eq=False)
class Forest:
    """The assets, as arrays. `upstream` is -1 at a root, and `built` a step or UNKNOWN.

    size: None if no asset has one. table: the assets as they were given, with their attributes.
    """

    ids: pd.Index
    classes: pd.Index
    class_of: IntArray
    built: IntArray
    upstream: IntArray
    size: FloatArray | None
    table: pd.DataFrame

    def __len__(self) -> int:
        return len(self.class_of)

    @property
    def names(self) -> list[str]:
        """The names of the classes and of the assets."""
        return [*dict.fromkeys([*self.classes, *self.ids])]

    def members(self, asset_class: str) -> pd.Index:
        return self.ids[self.class_of == self.classes.get_loc(asset_class)]

    def is_class(self, name: str) -> bool:
        """Whether a name stands for a class and not an asset. Neither, or both, is an error."""
        name = as_text(name)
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
    codes, ids = columns.coded(assets, "asset")
    if len(ids) < len(codes):
        ids = _made_unique(pd.Series(ids[codes], dtype=object), faults)
    class_of, classes = columns.coded(assets, "class")

    years = columns.years(assets, "built")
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
    links = columns.coded(assets, "upstream")
    upstream = _cut_loops(faults.look_up("assets", "upstream", links, ids, "asset"), ids, faults)
    table = assets.reset_index(drop=True)
    return Forest(ids, classes, class_of, built, upstream, _sizes(assets, faults), table)


def _made_unique(names: pd.Series, faults: Faults) -> pd.Index:
    repeated = names.duplicated().to_numpy()
    faults.each(
        "assets",
        repeated & (names != "").to_numpy(),
        "asset",
        lambda row: (f"The asset '{names[row]}' is listed twice.", "Delete or rename one."),
    )
    renamed = names.copy()
    renamed[repeated] = [f"{names[row]} (row {row})" for row in np.flatnonzero(repeated)]
    return pd.Index(renamed, dtype=object)


def _sizes(assets: pd.DataFrame, faults: Faults) -> FloatArray | None:
    """A column `size` of words, such as `large`, is an attribute like any other."""
    if "size" not in assets:
        return None
    sizes = pd.to_numeric(assets["size"], errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    if np.isnan(sizes).all():
        return None
    unusable = np.flatnonzero(~(sizes >= 0) | np.isinf(sizes))
    if len(unusable):
        others = and_more(len(unusable) - 1, ", here and in {} more rows")
        what = (
            f"The size is blank, or no number from 0 upward{others}. It "
            f"is taken as 1, where the median of the sizes is {np.nanmedian(sizes):.4g}."
        )
        faults.warn("assets", unusable[:1], "size", what, "Give every asset its size.")
        sizes = sizes.copy()
        sizes[unusable] = 1
    return sizes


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
