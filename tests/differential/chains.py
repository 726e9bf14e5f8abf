"""A class's chain, from its rows as the manual defines them. The last axis is always the draws."""

import numpy as np

LEVELS = (0.05, 0.5, 0.95)
OVERSHOOT = 0.1


def conditions(row):
    return dict(part.split("=") for part in row.get("given", "").split(";") if part)


def is_uncertain(row):
    return "50%" in row


def value_at(row, speed):
    """A row's value where the chance to move on is at these percentiles."""
    if not is_uncertain(row):
        return np.full(len(speed), float(row["value"]))
    is_time = row.get("kind", "mean_time") == "mean_time"
    stated = np.array([row["5%"], row["50%"], row["95%"]], dtype=float)
    stated = np.log(stated) if is_time else stated
    margin = OVERSHOOT * np.ptp(stated)
    corners = [stated[0] - margin, *stated, stated[-1] + margin]
    value = np.interp(1 - speed if is_time else speed, [0, *LEVELS, 1], corners)
    return np.exp(value) if is_time else value


def product(left, right):
    return np.einsum("ijm,jkm->ikm", left, right)


def exponential(generator):
    """By Taylor's series over a short time, which is then doubled."""
    doublings = max(int(np.ceil(np.log2(np.abs(generator).max() * 16 + 1e-9))), 0)
    identity = np.eye(len(generator))[..., None]
    matrix = identity
    for order in range(8, 0, -1):
        matrix = identity + product(generator / 2**doublings, matrix) / order
    for _ in range(doublings):
        matrix = product(matrix, matrix)
    return matrix


class Chain:
    """One class. A hidden state is a state with one of its phases.

    rows: the class's moves. speeds: by `from` and `to`, the percentile of each move in each draw.
    """

    def __init__(self, rows, speeds, states, step, is_continuous):
        self.rows, self.speeds, self.step, self.is_continuous = rows, speeds, step, is_continuous
        self.phases = {
            state: max((int(r.get("phases", 1)) for r in rows if r["from"] == state), default=1)
            for state in states
        }
        self.hidden = [(state, phase) for state in states for phase in range(self.phases[state])]
        self.shows = np.array(
            [[held == state for held, _ in self.hidden] for state in states], float
        )
        self.is_sound = self.shows[-1] == 0
        self.covariates = sorted({name for row in rows for name in conditions(row)})
        self._matrices = {}

    def entering(self, state):
        """(hidden, 1): just arrived in a state."""
        return np.eye(len(self.hidden))[:, [self.hidden.index((state, 0))]]

    def matrix(self, levels, stopped=False, steps=1):
        """(hidden, hidden, draws) under these levels. If `stopped`, the worst state is final."""
        key = (*levels.items(), stopped, steps)
        if key not in self._matrices:
            moves = self._moves(levels)
            if stopped:
                moves[~self.is_sound] = 0
            if not self.is_continuous:
                moves /= np.maximum(moves.sum(axis=1, keepdims=True), 1)
            identity = np.eye(len(moves))[..., None]
            change = moves - identity * moves.sum(axis=1, keepdims=True)
            self._matrices[key] = (
                exponential(change * steps) if self.is_continuous else identity + change
            )
        return self._matrices[key]

    def _moves(self, levels):
        """The chance of each move in a step, or on the continuous clock its rate."""
        draws = len(next(iter(self.speeds.values())))
        moves = np.zeros((len(self.hidden), len(self.hidden), draws))
        for row in self.rows:
            if not conditions(row).items() <= levels.items():
                continue
            phases = self.phases[row["from"]]
            first, target = (self.hidden.index((row[end], 0)) for end in ("from", "to"))
            if "phases" in row:
                for phase in range(first, first + phases):
                    onward = phase + 1 if phase < first + phases - 1 else target
                    moves[phase, onward] += self._move(row, phases)
            else:
                moves[first : first + phases, target] += self._move(row, 1)
        return moves

    def _move(self, row, phases):
        value = value_at(row, self.speeds[row["from"], row["to"]])
        if row.get("kind", "mean_time") == "mean_time":
            each = phases * self.step / value
            return each if self.is_continuous else np.minimum(each, 1)
        rate = -np.log1p(-value) * self.step / row["over"]
        return rate if self.is_continuous else -np.expm1(-rate)
