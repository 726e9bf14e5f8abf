"""Assets' records in order of time, each with its link to the one before."""

from dataclasses import dataclass, fields, replace
from enum import IntEnum
from functools import cached_property
from typing import Self

import numpy as np

from markov.common.arrays import BoolArray, FloatArray, IntArray
from markov.fitting.inputs.alike import distinct_runs, rows_of_runs, sums


class Link(IntEnum):
    """How a record follows the one above it. A higher link is a stronger break."""

    WORN = 0  # the allowed moves lead here
    IMPROVED = 1  # they do not: a repair that nobody recorded
    REPAIRED = 2  # after a recorded repair
    RENEWED = 3  # starts a history, with a recorded repair
    FIRST = 4  # starts a history


@dataclass(frozen=True)
class Histories:
    """Records by asset and time; each field (records,).

    A history lies in one class. A repair that changes an asset's class is the last record of its
    history in the old class, and the first of that in the new one.
    """

    record: IntArray  # position among the user's records
    group: IntArray  # the class
    year: FloatArray
    state: IntArray  # as rated, best first
    link: IntArray
    pattern: IntArray  # its row in the table of attributes
    weight: FloatArray  # how many assets have this history

    def __len__(self) -> int:
        return len(self.record)

    def __getitem__(self, rows: slice | BoolArray | IntArray) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @cached_property
    def opens(self) -> BoolArray:
        """Where a history begins."""
        return self.link >= Link.RENEWED

    @cached_property
    def new_asset(self) -> BoolArray:
        """Where an asset begins, whatever the classes that it goes through."""
        return self.opens & (np.diff(self.record, prepend=-1) != 0)

    @cached_property
    def worn(self) -> BoolArray:
        """Which records end a pair with no repair in it."""
        return self.link == Link.WORN

    @cached_property
    def before(self) -> IntArray:
        """The state of the record above."""
        return np.roll(self.state, 1)

    @cached_property
    def gap(self) -> FloatArray:
        """The time since the record above."""
        return self.year - np.roll(self.year, 1)

    @cached_property
    def usual_gap(self) -> float:
        """The median time between the two records of a pair; 1 if there is none."""
        gap, weight = self.gap[self.worn], self.weight[self.worn]
        if not len(gap):
            return 1.0
        order = np.argsort(gap)
        return float(gap[order[np.searchsorted(np.cumsum(weight[order]), weight.sum() / 2)]])

    def merged(self, whole_assets: bool = False) -> Self:
        """With like histories once, or else with like assets once."""
        if not len(self):
            return self
        opens = self.new_asset if whole_assets else self.opens
        starts = np.flatnonzero(opens)
        kind, example = distinct_runs(
            opens, self.year, self.state * len(Link) + self.link, self.pattern, self.group
        )
        lengths = np.diff(starts, append=len(self))[example]
        weight = sums(kind, self.weight[starts]).repeat(lengths)
        return replace(self[rows_of_runs(starts[example], lengths)], weight=weight)

    def without(self, unknown: BoolArray) -> Self:
        """Without these records, but for the last of a history, from which no pair starts."""
        kept = np.flatnonzero(~unknown | np.roll(self.opens, -1))
        if len(kept) == len(self):
            return self
        return replace(self[kept], link=np.maximum.reduceat(self.link, np.append(0, kept[:-1] + 1)))

    def by_class(self, classes: int) -> list[Self]:
        ordered = self[np.argsort(self.group, kind="stable")]
        bounds = np.searchsorted(ordered.group, np.arange(classes + 1))
        return [ordered[bounds[group] : bounds[group + 1]] for group in range(classes)]
