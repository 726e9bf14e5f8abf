"""Small random networks, and their answers by brute force: the whole move as one dense matrix."""

import itertools
from dataclasses import dataclass, field
from functools import reduce

import numpy as np
import pandas as pd

from dbn.network import Covariate, CovariateDBN, Network
from markov import Transition, UncertainChain

TRAFFIC, LOADS = ("low", "high"), ("light", "heavy")


@dataclass
class Toy:
    """Assets a0, a1... in states s0, s1...; traffic follows the upstream, and load the traffic."""

    upstream: list
    classes: list
    built: list
    horizon: int
    root: np.ndarray
    link: np.ndarray
    load: np.ndarray
    matrices: np.ndarray  # (classes, loads, states, states)
    observations: list = field(default_factory=list)  # (asset, year, variable, position)
    emission: np.ndarray | None = None

    @property
    def states(self):
        return [f"s{i}" for i in range(self.matrices.shape[-1])]

    def covariates(self):
        lines = [Covariate("traffic", dict(zip(TRAFFIC, self.root, strict=True)))]
        for level, link, load in zip(TRAFFIC, self.link, self.load, strict=True):
            above = {"upstream.traffic": level}
            lines.append(Covariate("traffic", dict(zip(TRAFFIC, link, strict=True)), above))
            lines.append(Covariate("load", dict(zip(LOADS, load, strict=True)), {"traffic": level}))
        return lines

    def network(self):
        assets = pd.DataFrame(
            {
                "asset": [f"a{i}" for i in range(len(self.upstream))],
                "class": [f"c{one}" for one in self.classes],
                "built": self.built,
                "upstream": [f"a{up}" if up >= 0 else "" for up in self.upstream],
            }
        )
        return Network.of(assets, self.covariates(), horizon=self.horizon)

    def chains(self):
        names = self.states
        return {
            f"c{one}": UncertainChain(
                names,
                [
                    Transition(names[i], names[j], own[g, i, j], "proportion", {"load": LOADS[g]})
                    for g, i, j in np.argwhere(own > 0)
                    if i != j
                ],
                covariates={"load": LOADS},
            )
            for one, own in enumerate(self.matrices)
        }

    def frame(self, observations):
        names = {"traffic": TRAFFIC, "load": LOADS}
        rows = [(f"a{a}", y, v, names.get(v, self.states)[at]) for a, y, v, at in observations]
        return pd.DataFrame(rows, columns=["asset", "year", "variable", "value"])

    def model(self):
        observations = self.frame(self.observations)
        return CovariateDBN(self.network(), self.chains(), observations, self.emission)

    def seen(self, asset, year, variable):
        return [at for *where, at in self.observations if where == [asset, year, variable]]

    def move(self, year, spare=None):
        """The unnormalised matrix of one year over the joint states, with its evidence."""
        count, size = len(self.upstream), len(self.states)
        emission = np.eye(size) if self.emission is None else self.emission
        total = 0
        for traffic in itertools.product(range(2), repeat=count):
            factors = []
            for asset, up in enumerate(self.upstream):
                chance = (self.root if up < 0 else self.link[traffic[up]])[traffic[asset]]
                chance *= all(at == traffic[asset] for at in self.seen(asset, year, "traffic"))
                loads = self.load[traffic[asset]].copy()
                for at in self.seen(asset, year, "load"):
                    loads[1 - at] = 0
                move = np.tensordot(loads, self.matrices[self.classes[asset]], 1) * chance
                for at in self.seen(asset, year, "condition"):
                    move = move * emission[:, at]
                if spare == asset and year > self.built[asset]:
                    move[:, -1] = 0
                for at in [0] * (year <= self.built[asset]) + self.seen(asset, year, "repair"):
                    move = np.outer(move.sum(axis=1), np.eye(size)[at])
                factors.append(move)
            total = total + reduce(np.kron, factors)
        return total

    def _start(self):
        return np.eye(len(self.states) ** len(self.upstream))[0]

    def _later(self):
        later = {self.horizon: np.ones(len(self._start()))}
        for year in range(self.horizon, min(*self.built, 0) - 1, -1):
            later[year - 1] = self.move(year) @ later[year]
        return later

    def likelihood(self):
        later = self._later()
        return self._start() @ later[min(later)]

    def joint(self, spare=None):
        """(years from 0, states of a0, states of a1...) given all observations."""
        later, state, found = self._later(), self._start(), []
        total = state @ later[min(later)]
        for year in range(min(later) + 1, self.horizon + 1):
            state = state @ self.move(year, spare)
            found.append(state * later[year] / total)
        shape = (self.horizon + 1,) + (len(self.states),) * len(self.upstream)
        return np.reshape(found[-self.horizon - 1 :], shape)

    def curves(self):
        """In the order of a forecast's rows."""
        joint = self.joint()
        by_asset = [np.moveaxis(joint, 1 + a, 1) for a in range(len(self.upstream))]
        return np.concatenate(
            [
                each.reshape(*each.shape[:2], -1).sum(axis=2)[max(built, 0) :].ravel()
                for each, built in zip(by_asset, self.built, strict=True)
            ]
        )


def random_toy(seed, *, inspected=True, fallible=False, repairs=False, recovers=False):
    """Its observations come from one simulated history, so they are possible."""
    rng = np.random.default_rng(seed)
    count, size = int(rng.integers(2, 5)), 3
    matrices = np.zeros((2, 2, size, size))
    for state in range(size - 1):
        matrices[:, :, state, state + 1] = rng.uniform([0.05, 0.15], [0.15, 0.4], (2, 2))
    matrices[:, :, 0, 2] = rng.uniform(0.01, 0.05, (2, 2))
    matrices[:, :, 2, 0] = rng.uniform(0.1, 0.3, (2, 2)) * recovers
    matrices += np.eye(size) * (1 - matrices.sum(axis=-1, keepdims=True))
    order = rng.permutation(count)
    upstream = [-1] * count
    for at in range(1, count):
        upstream[order[at]] = int(order[rng.integers(at)]) if at == 1 or rng.random() < 0.8 else -1
    toy = Toy(
        upstream,
        rng.integers(2, size=count).tolist(),
        rng.integers(-3, 3, size=count).tolist(),
        8,
        rng.dirichlet([4, 4]),
        0.6 * np.eye(2) + 0.4 * rng.dirichlet([1, 1], 2),
        0.5 * np.eye(2) + 0.5 * rng.dirichlet([1, 1], 2),
        matrices,
        emission=0.7 * np.eye(size) + 0.3 * rng.dirichlet(np.ones(size), size)
        if fallible
        else None,
    )
    states = np.zeros(count, dtype=int)
    for year in range(min(toy.built), toy.horizon + 1):
        traffic = {}
        for asset in order.tolist():
            chances = toy.root if upstream[asset] < 0 else toy.link[traffic[upstream[asset]]]
            traffic[asset] = rng.choice(2, p=chances)
            load = rng.choice(2, p=toy.load[traffic[asset]])
            events = [("traffic", traffic[asset], 0.1), ("load", load, 0.05)]
            if year > toy.built[asset]:
                moves = matrices[toy.classes[asset], load, states[asset]]
                states[asset] = record = rng.choice(size, p=moves)
                record = rng.choice(size, p=toy.emission[record]) if fallible else record
                events.append(("condition", record, 0.12 * inspected))
                if repairs and year > 0 and rng.random() < 0.08:
                    states[asset] = rng.integers(2)
                    events.append(("repair", states[asset], 1))
            toy.observations += [
                (asset, year, v, int(at)) for v, at, p in events if rng.random() < p
            ]
    return toy
