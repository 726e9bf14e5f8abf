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


def name_of(role, row):
    return f"{role} {row['from']} to {row['to']}"


class Chain:
    """One class. A hidden state is a state with one of its phases.

    moves: its rows under `wear` and under `repair`. terms: its `Terms`.
    speeds: by `name_of`, the percentile of each move in each draw.
    """

    def __init__(self, moves, terms, speeds, states, step, is_continuous):
        self.moves, self.terms, self.speeds = moves, terms, speeds
        self.step, self.is_continuous = step, is_continuous
        self.onsets = terms.of_kind("onset")
        self.phases = {state: 1 + (state in self.onsets) for state in states}
        self.phases |= {row["from"]: row["phases"] for row in moves["wear"] if "phases" in row}
        self.hidden = [(state, phase) for state in states for phase in range(self.phases[state])]
        self.shows = np.array(
            [[held == state for held, _ in self.hidden] for state in states], float
        )
        self.is_sound = self.shows[-1] == 0
        rows = [*moves["wear"], *moves["repair"]]
        self.covariates = sorted({name for row in rows for name in conditions(row)})
        self._matrices = {}

    def entering(self, state):
        """(hidden, 1): just arrived in a state."""
        return np.eye(len(self.hidden))[:, [self.hidden.index((state, 0))]]

    def first_seen(self):
        """(hidden, 1): all states are as likely, and so are phases, unless a term says more."""
        settled = self.terms.of_kind("settled")
        odds = np.array(
            [settled.get(s, 0) if phase and s in self.onsets else 1 for s, phase in self.hidden]
        )
        return (odds / (self.shows.T @ (self.shows @ odds)))[:, None]

    def matrix(self, levels, powers, repairing, stopped=False, steps=1):
        """(hidden, hidden, draws) under these levels. If `stopped`, the worst state is final."""
        key = (*levels.items(), powers, repairing, stopped, steps)
        if key not in self._matrices:
            moves = self._moves(levels, powers, repairing)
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

    def _moves(self, levels, powers, repairing):
        """The chance of each move in a step, or on the continuous clock its rate."""
        draws = len(next(iter(self.speeds.values())))
        moves = np.zeros((len(self.hidden), len(self.hidden), draws))
        for state, rate in self.onsets.items():
            moves[self.hidden.index((state, 0)), self.hidden.index((state, 1))] = rate * self.step
        for role in ("wear", "repair") if repairing else ("wear",):
            for row in self.moves[role]:
                if not conditions(row).items() <= levels.items():
                    continue
                phases, move = self.phases[row["from"]], self._move(role, row)
                first, target = (self.hidden.index((row[end], 0)) for end in ("from", "to"))
                for phase in range(phases):
                    onward = first + phase + 1 if phase + 1 < row.get("phases", 1) else target
                    factor = self.terms.factor(role, row, powers, is_late=phase > 0)
                    moves[first + phase, onward] += move * factor
        return moves

    def _move(self, role, row):
        value = value_at(row, self.speeds[name_of(role, row)])
        if row.get("kind", "mean_time") == "mean_time":
            each = row.get("phases", 1) * self.step / value
            return each if self.is_continuous else np.minimum(each, 1)
        rate = -np.log1p(-value) * self.step / row["over"]
        return rate if self.is_continuous else -np.expm1(-rate)
