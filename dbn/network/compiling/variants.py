"""Which of its class's matrices an asset moves by in each step.

In most models a class has one *variant*. It has more where the rates depend on attributes, on the
age or on the period; where a step is stretched to the date of a record; where repairs go on in
some steps and not in others; and where the rates of the future may drift from those of the past.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from dbn.network.compiling.binning import Bins, Profiles
from dbn.network.inputs.assets import UNKNOWN
from dbn.network.inputs.attributes import AGE, Attributes
from dbn.network.inputs.class_chains import Classes
from dbn.network.inputs.evidence import PARTS, Evidence
from dbn.network.inputs.network import Network
from dbn.network.inputs.timeline import LOOK_AHEAD
from dbn.network.kernels.forward_backward import blocks
from markov.chain_family import DRIFT
from markov.common.arrays import BoolArray, FloatArray, IntArray

AGEING_YEARS = 150
"""How far past the horizon ages and periods still change the rates, for the lifetimes."""

ENTRIES = 100_000
"""About how many numbers the variants of all classes hold for one draw, if bins can see to it."""

FEWEST_BINS = 128


class Table(NamedTuple):
    """The V variants of a class.

    design: (V, terms). duration: (V,) in steps. repairing: (V,) whether the maintenance goes on.
    """

    keys: IntArray
    design: FloatArray
    duration: FloatArray
    repairing: BoolArray


@dataclass(frozen=True, eq=False)
class Variants:
    """Finds the variants of each class, and the one that an asset moves by in a step.

    attributes: by the position of each class that has effects.
    is_managed: whether repairs go on always, or only as far as the chains sum up the records.
    until: if given, later steps do not matter, and rough bins and dates will do.
    """

    network: Network
    classes: Classes
    evidence: Evidence
    attributes: dict[int, Attributes]
    is_managed: bool
    until: int | None = None

    @cached_property
    def last(self) -> int:
        """The step after which the rates stay as they are."""
        if self.until is not None:
            return self.until
        timeline, last = self.network.timeline, self.evidence.last
        changes = [-math.inf]
        for number, family in enumerate(self.classes.chains.values()):
            changes += [(end - timeline.start) / timeline.step for end in self._period_ends[number]]
            if number in self.attributes and (built := self.attributes[number].built) is not None:
                highest = family.covariates[AGE].highest if AGE in family.covariates else math.inf
                changes.append(built.max() + highest / timeline.step)
        furthest = last + min(AGEING_YEARS / timeline.step, LOOK_AHEAD * 2)
        return math.ceil(np.clip(max(changes) + 1, last, furthest))

    @property
    def error(self) -> float:
        """About the most by which the bins change a probability.

        That changes by no more than the logarithm of the rates does, and through a single step by
        no more than 1 / e of it.
        """
        errors = (
            fine.error + (0 if rough is fine else rough.error / math.e)
            for fine, rough in self._bins.values()
        )
        return max(errors, default=0.0)

    @property
    def traits(self) -> list[IntArray]:
        """Numbers (assets,) in which two assets of a class agree if their attributes act alike."""
        if not self.attributes:
            return []
        traits = np.zeros((2, len(self.evidence.born)), dtype=np.intp)
        for number, attributes in self.attributes.items():
            traits[0, attributes.members] = self._profiles[number].profile_of
            traits[1, attributes.members] = 0 if attributes.built is None else attributes.built
        return [*traits]

    def tables(self, distinct: IntArray) -> list[Table]:
        """For each class, the variants that these assets, and so all, move by."""
        steps = np.arange(min(self.evidence.born.min(), 0), max(self.last, 0) + 1)
        class_of, tables = self.network.forest.class_of[distinct], []
        for number in range(len(self.classes.chains)):
            assets = distinct[class_of == number][: None if self.vary[number] else 1]
            keys = [
                pd.unique(self.keys(number, assets[block], steps).ravel())
                for block in blocks(len(assets), len(steps))
            ]
            tables.append(self._table(number, np.unique(np.concatenate(keys))))
        return tables

    @cached_property
    def vary(self) -> BoolArray:
        """(classes,) whether a class may have more than one variant."""
        vary = self.classes.maintained & (not self.is_managed)
        vary |= self.classes.drifting
        vary |= [bool(len(ends)) for ends in self._period_ends]
        vary[[*self.attributes]] = True
        vary[self.network.forest.class_of[self.evidence.shifts["asset"]]] = True
        return vary

    def keys(self, number: int, assets: IntArray, steps: IntArray) -> IntArray:
        """(n, T) a number for the variant of each of these assets of one class, in each step."""
        duration = np.where(steps > self.last, PARTS, self._durations(assets, steps))
        # No asset moves before it is born, so those steps need no variants of their own.
        step = np.minimum(np.maximum(steps, self.evidence.born[assets, None] + 1), self.last)
        is_summed = step <= self.evidence.summed_until[assets, None]
        repairing = self.classes.maintained[number] & (self.is_managed | is_summed)
        years = self.network.timeline.year(step - 1) if len(self._period_ends[number]) else 0
        period = np.searchsorted(self._period_ends[number], years, side="right")
        in_bin = np.zeros((1, 1), dtype=np.intp)
        if number in self.attributes:
            in_bin = self._in_bin(number, assets, step, (duration != PARTS) | is_summed)
        drifting = self.classes.drifting[number] & (step > self.evidence.present[number])
        parts = np.broadcast_arrays(in_bin, period, duration, repairing, drifting)
        return np.asarray(np.ravel_multi_index(parts, _KEY_SHAPE))

    def _in_bin(
        self, number: int, assets: IntArray, step: IntArray, is_rough: BoolArray
    ) -> IntArray:
        """(n, T) the bin of each asset in each step. The rough bins follow the fine ones."""
        attributes, profiles = self.attributes[number], self._profiles[number]
        place = np.searchsorted(attributes.members, assets)[:, None]
        profile, age = profiles.profile_of[place], np.zeros_like(place)
        if attributes.built is not None:
            built = attributes.built[place]
            age = np.where(built == UNKNOWN, 0, profiles.columns(step - 1 - built))
        fine, rough = self._bins[number]
        if rough is fine:
            return fine.bin_of[profile, age]
        roughly = len(fine.design) + rough.bin_of[profile, age]
        return np.where(is_rough, roughly, fine.bin_of[profile, age])

    def _durations(self, assets: IntArray, steps: IntArray) -> IntArray:
        """(n, T) in PARTS of a step. A record's step ends at its date, where the next begins."""
        shift = np.zeros((len(assets), len(steps) + 1), dtype=np.intp)
        asset, step, value = self._shifts
        first, end = np.searchsorted(asset, assets), np.searchsorted(asset, assets, side="right")
        who = np.repeat(np.arange(len(assets)), end - first)
        rows = np.arange(len(who)) + (end - np.cumsum(end - first))[who]
        column = step[rows] - steps[0] + 1
        inside = (column >= 0) & (column <= len(steps))
        shift[who[inside], column[inside]] = value[rows[inside]]
        duration = np.maximum(PARTS + np.diff(shift), 1)
        return np.where(steps > self.evidence.born[assets, None], duration, PARTS)

    @cached_property
    def _shifts(self) -> tuple[IntArray, IntArray, IntArray]:
        asset, step, value = self.evidence.shifts[["asset", "step", "value"]].to_numpy().T.copy()
        if self.until is not None and len(self.evidence.teaching) > _MOST_DATED:
            value = np.rint(value / 3).astype(np.intp) * 3
        return asset, step, value

    @cached_property
    def _period_ends(self) -> list[FloatArray]:
        return [
            np.unique(np.array([t.level for t in family.terms if t.kind == "period"], dtype=float))
            for family in self.classes.chains.values()
        ]

    @cached_property
    def _profiles(self) -> dict[int, Profiles]:
        families, born = [*self.classes.chains.values()], self.evidence.born
        return {
            number: Profiles.of(attributes, families[number], born[attributes.members], self.last)
            for number, attributes in self.attributes.items()
        }

    @cached_property
    def _bins(self) -> dict[int, tuple[Bins, Bins]]:
        """For each class with effects: the fine bins, and the rough ones, which may be the same.

        Rough ones serve the steps that are stretched, or that the chains sum up, if those are many.
        """
        evidence, bins = self.evidence, {}
        for number, profiles in self._profiles.items():
            members = self.attributes[number].members
            conditions = len(self.classes.condition_of[self.network.forest.classes[number]])
            room = ENTRIES // (len(self.attributes) * conditions * self.classes.space.size**2)
            most = max(room, FEWEST_BINS) if self.until is None else FEWEST_BINS
            fine = rough = profiles.bins(most)
            if 2 * np.isin(evidence.shifts["asset"], members).sum() > most:
                rough = profiles.bins(most // PARTS)
            elif fine.error and self.classes.maintained[number] and not self.is_managed:
                rough = profiles.bins(most // 3)
            bins[number] = fine, rough
        return bins

    def _table(self, number: int, keys: IntArray) -> Table:
        in_bin, period, duration, repairing, drifting = np.unravel_index(keys, _KEY_SHAPE)
        family = [*self.classes.chains.values()][number]
        # A period is named by its end, which is the first year that it lacks.
        within = np.append(self._period_ends[number] - 1e-6, np.inf)[period]
        design = family.hazards.design(None, within)
        if number in self.attributes:
            design += np.vstack([bins.design for bins in self._bins[number]])[in_bin]
        design[:, family.hazards.hidden_chain.kinds == DRIFT] = drifting[:, None]
        return Table(keys, design, duration / PARTS, repairing.astype(bool))


# The greatest numbers of bins, periods and durations; repairing and drifting are yes or no.
_KEY_SHAPE = (2**30, 2**10, 2 * PARTS + 1, 2, 2)
# From more inspections than this, the class values are learnt with dates to a quarter of a step.
_MOST_DATED = 2000
