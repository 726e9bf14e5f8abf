"""A Markov chain of condition states with known moves."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from markov.common.arrays import FloatArray
from markov.common.display import notebook_html
from markov.common.errors import ModelError
from markov.common.labels import in_order
from markov.common.messages import position
from markov.input_checks import numbers, square, state_names
from markov.kernels import passage_times
from markov.kernels.clock import check_clock, matrices_after, step_matrices
from markov.passage_distribution import PassageTime
from markov.state_space import StateSpace
from markov.transition import MOST_PHASES, Transition

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class Chain:
    """A chain over `states`, best first. Build one with a `from_` method.

    rates: (states, states) moves a year, zero on the diagonal. On the discrete clock a rate is the
        chance of the move in one step, divided by the step.
    step: the years that `matrix` spans.
    clock: `discrete` for one move a step at most (Kosgodagan 2017, ch. 5), or `continuous`.
    phases: of each state; see `Transition`. They narrow passage times and keep their means.

    >>> chain = Chain.from_mean_times([21.62, 10.52, 6.02])
    >>> float(chain.mean_passage_times().loc["1", "4"].round(2))
    38.16
    """

    rates: FloatArray
    states: tuple[str, ...]
    step: float = 1.0
    clock: str = "discrete"
    phases: tuple[int, ...] | None = None

    def __post_init__(self) -> None:
        check_clock(self.step, self.clock)
        rates, states = square(self.rates, "rates", self.states)
        object.__setattr__(self, "states", states)
        if not np.isfinite(rates).all() or (rates < 0).any() or rates.diagonal().any():
            raise ModelError(
                "A rate is negative or not a number, or leads from a state to itself.",
                "Give finite rates of 0 or more between different states.",
            )
        phases = self.phases or (1,) * len(states)
        if len(phases) != len(states) or not set(phases) <= set(range(1, MOST_PHASES + 1)):
            what = f"The phases are {phases}."
            raise ModelError(what, f"Give each state a whole number from 1 to {MOST_PHASES}.")
        object.__setattr__(self, "phases", tuple(map(int, phases)))
        leaving = rates.sum(axis=1) * phases * self.step
        if self.clock == "discrete" and leaving.max() > 1 + _ROUNDING:
            raise ModelError(
                "The chances of leaving a state in one step sum to more than 1.",
                "Shorten the step, or set the clock to continuous.",
            )
        rates.flags.writeable = False
        object.__setattr__(self, "rates", rates)

    @classmethod
    def from_mean_times(
        cls,
        times: ArrayLike,
        states: Sequence[str] | None = None,
        step: float = 1.0,
        clock: str = "discrete",
        phases: int | Sequence[int] = 1,
    ) -> Self:
        """The chain in which each state leads to the next after a mean time, in years.

        On the discrete clock the chance to move on is `step / time` (Kosgodagan 2017, eq. 5.9).
        `phases` is one number for all states but the worst, or one for each.
        """
        check_clock(step, clock)
        if states is not None:
            left = state_names(states, len(states))[:-1]
            times, phases = in_order(times, left, "mean times"), in_order(phases, left, "phases")
        means = numbers(times, "mean times")
        if means.ndim != 1:
            raise ModelError(
                f"The mean times have the shape {means.shape}.",
                "Give one for each state but the worst. For a matrix, use fit_passage_times.",
            )
        names = state_names(states, len(means) + 1)
        counts = np.full(len(means), phases) if np.ndim(phases) == 0 else np.asarray(phases)
        for source, target, time, count in zip(names, names[1:], means, counts, strict=False):
            Transition(source, target, time, phases=count).check(step, clock)
        return cls(np.diag(1 / means, k=1), names, step, clock, (*counts.tolist(), 1))

    @classmethod
    def from_matrix(
        cls, matrix: ArrayLike, states: Sequence[str] | None = None, step: float = 1.0
    ) -> Self:
        """The chain on the discrete clock with these chances of each state after one step."""
        check_clock(step, "discrete")
        chances, names = square(matrix, "chances", states)
        for state, row in zip(names, chances, strict=True):
            if not ((row >= 0).all() and abs(row.sum() - 1) <= 1e-6):
                raise ModelError(
                    f"The chances from '{state}' are {row.tolist()}, with a sum of {row.sum():g}.",
                    "Give each row chances of 0 or more that sum to 1.",
                )
        chances /= chances.sum(axis=1, keepdims=True)
        np.fill_diagonal(chances, 0)
        return cls(chances / step, names, step)

    @classmethod
    def from_rates(
        cls, rates: ArrayLike, states: Sequence[str] | None = None, step: float = 1.0
    ) -> Self:
        """The chain on the continuous clock with these rates a year.

        rates: (states, states), with a diagonal of zeros or that of a generator.
        """
        moves, names = square(rates, "rates", states)
        diagonal = moves.diagonal().copy()
        np.fill_diagonal(moves, 0)
        if diagonal.any() and not np.allclose(diagonal, -moves.sum(axis=1), rtol=1e-3, atol=0):
            raise ModelError(
                f"The diagonal of the rates is {diagonal.tolist()}.",
                "Give zeros there, or make each row sum to 0. For chances, use from_matrix.",
            )
        return cls(moves, names, step, "continuous")

    @cached_property
    def space(self) -> StateSpace:
        """The hidden states that the phases make."""
        return StateSpace(self.phases or ())

    @cached_property
    def matrix(self) -> FloatArray:
        """The chance of each state after one step, from each state: (states, states).

        For a state with phases it is that of a state without any that lasts as long on average.
        """
        matrix = step_matrices(self.rates, self.step, self.clock)
        matrix.flags.writeable = False
        return matrix

    def mean_passage_times(self) -> pd.DataFrame:
        """The mean years from each state (row) to each (column) (Kosgodagan 2017, eq. 5.7).

        A state that is skipped for good counts as reached. A time is infinite where the asset
        may never arrive. The diagonal holds the mean times of return.
        """
        times = passage_times.mean_passage_times(self.rates)
        reach = passage_times.reachable(self.rates > 0)
        away = (self.rates * np.where(self.rates > 0, times.T, 0)).sum(axis=1)
        exits = self.rates.sum(axis=1)
        if self.clock == "discrete":
            returns = self.step * (1 + away)
        else:
            returns = np.divide(1 + away, exits, out=np.zeros(len(exits)), where=exits > 0)
        np.fill_diagonal(times, np.where((reach & ~reach.T).any(axis=1), np.inf, returns))
        return pd.DataFrame(
            times, pd.Index(self.states, name="from"), pd.Index(self.states, name="to")
        )

    def passage_time(self, source: str | None = None, target: str | None = None) -> PassageTime:
        """The distribution of the years from `source` to `target`; by default, of the lifetime."""
        first, last = self._position(source, 0), self._position(target, len(self.states) - 1)
        if first == last:
            raise ModelError(
                f"The passage leads from '{self.states[first]}' to itself.",
                "Name two different states. mean_passage_times has the mean times of return.",
            )
        ends = passage_times.passage_ends(self.rates > 0)[first, last]
        rates, entry = self.space.in_sequence(self.rates), int(self.space.first[first])
        return PassageTime(rates, entry, ends[self.space.rating_of], self.step, self.clock)

    def state_probabilities(self, years: ArrayLike, start: str | None = None) -> pd.DataFrame:
        """The chance of each state (column) after these years (rows), from `start` or the best.

        On the discrete clock a state holds until the end of its step. The asset has just entered
        `start`.
        """
        times = np.atleast_1d(numbers(years, "years"))
        if times.ndim > 1 or not (np.isfinite(times) & (times >= 0)).all():
            raise ModelError("A year is negative or not a number.", "Give a list from 0 upward.")
        matrices = matrices_after(self.space.in_sequence(self.rates), times, self.step, self.clock)
        chances = self.space.ratings(matrices[:, self.space.first[self._position(start, 0)]])
        return pd.DataFrame(
            chances, pd.Index(times, name="year"), pd.Index(self.states, name="state")
        )

    def _position(self, state: str | None, default: int) -> int:
        return default if state is None else position(state, self.states, "state")

    @property
    def _summary(self) -> str:
        return f"Chain on the {self.clock} clock; chances after a step of {self.step:g}:"

    def __repr__(self) -> str:
        return f"{self._summary}\n{pd.DataFrame(self.matrix, self.states, self.states).round(4)}"

    def _repr_html_(self) -> str:
        matrix = pd.DataFrame(self.matrix, self.states, self.states)
        return notebook_html(self._summary, matrix=matrix)
