"""A study's right answers, from the manual's definitions alone. Nothing of lifecurve is imported.

A draw is one world: a value for each unknown, and a level for each covariate of each asset in each
step. Within a world the assets are independent, so each one's chances follow by matrix products.
The world is then weighted by the chance of all inspections. A study with nothing to draw has one
world, and its answers are exact.

A study is a dict of sheets, each a list of rows without their blank cells; `settings` is a dict.
"""

from collections import defaultdict
from functools import cached_property
from itertools import product

import numpy as np
from scipy.special import ndtr

from . import chains, covariates
from .covariates import ImpossibleRecordsError
from .terms import Terms, normal_scores

RECORDS = ("condition", "repair")
ROLES = {"wear": "transitions", "repair": "maintenance"}


class Worlds:
    """What the assets share. With `managed`, repairs go on as the sheet `maintenance` says."""

    def __init__(self, study, draws, rng, managed=False):
        self.study, self.rng, settings = study, rng, study["settings"]
        self.start, self.step = settings.get("start", 0), settings.get("step", 1)
        self.last = round(settings["horizon"] / self.step)
        self.is_continuous = settings.get("clock") == "continuous"
        self.states = [row["state"] for row in study["states"]]
        self.assets = {row["asset"]: row for row in study["assets"]}
        self.is_managed, terms = managed, study.get("terms", [])
        # The chains sum up the records until this year, with the repairs that went on in it.
        self.fitted_until = settings.get("fitted_until", -np.inf)
        rows = [*study["transitions"], *study.get("maintenance", [])]
        self.is_uncertain = any(map(_is_drawn, [*rows, *terms]))
        self.has_covariates = any(map(chains.conditions, rows))
        self.draws = draws if self.is_uncertain or self.has_covariates else 1
        self.chains = self._chains(settings.get("dependence") == "full")
        # Past the horizon the assets are followed for as long as their age changes their rates.
        oldest = max((row["highest"] for row in terms if row.get("attribute") == "age"), default=0)
        self.end = self.last + round(oldest / self.step)
        records = [r for r in study.get("observations", []) if r["variable"] in RECORDS]
        # The rates of a class drift from its last inspection on.
        self.present = defaultdict(lambda: self.index(settings.get("fitted_until", self.start)))
        for row in sorted(records, key=lambda row: row["year"]):
            if row["variable"] == "condition":
                self.present[self.assets[row["asset"]]["class"]] = self.index(row["year"])
        # An asset with neither a build year nor an inspection is new at the start.
        rated = {row["asset"] for row in records if row["variable"] == "condition"}
        self.assets |= {
            a: {"built": self.start} | row for a, row in self.assets.items() if a not in rated
        }
        self.summed_until = defaultdict(lambda: -np.inf)
        for row in sorted(records, key=lambda row: row["year"]):
            if row["year"] <= self.fitted_until:
                self.summed_until[row["asset"]] = self.index(row["year"])
        tables = study.get("covariates")
        self._trees = covariates.trees(study["assets"], tables) if tables else {}
        self._combinations = {}
        self.seen = defaultdict(dict)
        for row in study.get("observations", []):
            if row["variable"] not in RECORDS:
                span = {"until": row["year"]} | row
                for at in range(self.index(row["year"] - 1) - 1, self.end + 2):
                    if covariates.holds(span, self.year(at)):
                        self.seen[at][row["asset"], row["variable"]] = row["value"]

    def index(self, year):
        """The nearest step."""
        return int(np.floor((year - self.start) / self.step + 0.5))

    def year(self, at):
        return self.start + at * self.step

    def chain(self, asset):
        return self.chains[self.assets[asset]["class"]]

    def is_under(self, asset, at, levels):
        """(draws,) whether the asset is under these levels in a step."""
        tree = self._trees[asset]
        if (tree, at) not in self._combinations:
            chances = tree.chances(self.year(at), self.seen[at])
            self._combinations[tree, at] = self.rng.choice(len(chances), self.draws, p=chances)
        return self._fitting(asset, levels)[self._combinations[tree, at]]

    def matrix(self, asset, at, stopped=False, steps=1):
        """(hidden, hidden, draws) of the step that ends at `at`."""
        first, *others = self._level_sets(asset)
        matrix = self._matrix(asset, at, first, stopped, steps)
        for levels in others:
            under = self._matrix(asset, at, levels, stopped, steps)
            matrix = np.where(self.is_under(asset, at, levels), under, matrix)
        return matrix

    def lasting_matrix(self, asset):
        """The stopped matrix of a step past the horizon, averaged over the levels."""
        at = self.end + 1
        if not self.chain(asset).covariates:
            return self._matrix(asset, at, {}, stopped=True)
        chances = self._trees[asset].chances(self.year(at), self.seen[at])
        return sum(
            chances[self._fitting(asset, levels)].sum() * self._matrix(asset, at, levels, True)
            for levels in self._level_sets(asset)
        )

    def recording(self, asset):
        """(true, recorded) the chance of each rating."""
        if (of_class := self.chain(asset).terms.recording(self.states)) is not None:
            return of_class
        errors = self.study.get("misclassification")
        if not errors:
            return np.eye(len(self.states))
        chances = {(row["state"], row["recorded"]): row["probability"] for row in errors}
        return np.array([[chances.get((a, b), 0) for b in self.states] for a in self.states])

    def can_err(self, asset):
        return self.recording(asset).diagonal().min() < 1

    def _matrix(self, asset, at, levels, stopped, steps=1):
        chain = self.chain(asset)
        is_future = at > self.present[self.assets[asset]["class"]]
        powers = chain.terms.powers(self.assets[asset], self.year(at - 1), is_future)
        repairing = self.is_managed or at <= self.summed_until[asset]
        return chain.matrix(levels, powers, repairing, stopped, steps)

    def _level_sets(self, asset):
        names = self.chain(asset).covariates
        combined = product(*(self._trees[asset].levels[name] for name in names))
        return [dict(zip(names, levels, strict=True)) for levels in combined]

    def _fitting(self, asset, levels):
        return np.all([self._trees[asset].has(asset, *pair) for pair in levels.items()], axis=0)

    def _chains(self, move_together):
        shared, by_class = {role: self.rng.standard_normal(self.draws) for role in ROLES}, {}
        for name in sorted({row["class"] for row in self.study["transitions"]}):
            *moves, terms, pairs = (
                [row for row in self.study.get(sheet, []) if row["class"] == name]
                for sheet in (*ROLES.values(), "terms", "correlations")
            )
            moves = dict(zip(ROLES, moves, strict=True))
            roles = {chains.name_of(role, row): role for role in ROLES for row in moves[role]}
            names = [*roles, *(row["name"] for row in terms)]
            is_drawn = any(map(_is_drawn, [*moves["wear"], *moves["repair"], *terms]))
            scores = normal_scores(names, pairs, self.draws if is_drawn else 1, self.rng)
            if move_together and is_drawn:
                scores |= {move: shared[role] for move, role in roles.items()}
            speeds = {move: ndtr(scores[move]) for move in roles}
            by_class[name] = chains.Chain(
                moves, Terms(terms, scores), speeds, self.states, self.step, self.is_continuous
            )
        return by_class


def _is_drawn(row):
    return chains.is_uncertain(row) or "error" in row


def forward(belief, matrix):
    return np.einsum("im,ijm->jm", belief, matrix)


def share(part, whole):
    return part / np.where(whole > 0, whole, 1)


class History:
    """One asset in every world.

    first: the step in which it appears. likelihood: (draws,) of those inspections that the
        chains do not sum up already.
    curves: by step from `start` on, (states, draws) given all its records.
    survival: by step from its last repair up to `start`, (draws,) not yet in the worst state.
    """

    def __init__(self, worlds, asset):
        self.worlds, self.asset, self.chain = worlds, asset, worlds.chain(asset)
        self._read_records()
        filtered, self.likelihood, totals = self._filter()
        later = self._later_evidence()
        self.curves = {}
        for at in range(max(self.first, 0), worlds.last + 1):
            joint = filtered[at] * later[at]
            self.curves[at] = self.chain.shows @ share(joint, joint.sum(axis=0))
        self._passes = filtered, later, totals

    @cached_property
    def survival(self):
        filtered, later, totals = self._passes
        since = max(
            at for at in [self.first, *self.restarts, *self._vouched()] if at <= max(self.first, 0)
        )
        is_sound = self.chain.is_sound[:, None]
        sound, survival = filtered[since] * is_sound, {}
        for at in range(since, self.worlds.end + 1):
            if at > since:
                sound = forward(sound, self._matrix(at, stopped=True)) * is_sound
                sound = share(sound * self.likelihoods.get(at, 1), totals[at])
                if at in self.restarts:
                    sound = self.chain.entering(self.restarts[at]) * sound.sum(axis=0) * is_sound
            whole = (filtered[at] * later[at]).sum(axis=0)
            survival[at] = share((sound * later[at]).sum(axis=0), whole)
        self._sound_at_end = sound
        return survival

    def _vouched(self):
        """The inspections before which a lifetime cannot lie, though repairs may have gone on.

        One is rated better than the record before. The other is surely short of the worst state.
        """
        worlds, rank = self.worlds, self.worlds.states.index
        recoveries = [r for r in self.chain.moves["wear"] if rank(r["to"]) < rank(r["from"])]
        is_final = all(row["from"] != worlds.states[-1] for row in recoveries)
        before = 0
        for at in sorted({*self.inspected, *self.restarts}):
            for state in map(rank, self.ratings[at]):
                is_repairing = self.chain.moves["repair"] and at <= worlds.summed_until[self.asset]
                is_sound = state < len(worlds.states) - 1 and not worlds.can_err(self.asset)
                if (is_repairing and state < before and not recoveries) or (is_sound and is_final):
                    yield at
                before = state
            before = rank(self.restarts[at]) if at in self.restarts else before

    def reached_by(self, at):
        """(draws,) the chance of having been in the worst state by a step, however late."""
        if at <= self.worlds.end:
            return 1 - self.survival.get(at, np.ones(1))
        belief, steps = self.survival and self._sound_at_end, at - self.worlds.end
        for bit in range(steps.bit_length()):
            if bit == len(self._doubled):
                self._doubled.append(chains.product(self._doubled[-1], self._doubled[-1]))
            belief = forward(belief, self._doubled[bit]) if steps >> bit & 1 else belief
        return 1 - belief[self.chain.is_sound].sum(axis=0)

    def mean_lifetime(self):
        """(draws,) the year of first reaching the worst state."""
        worlds, since, is_sound = self.worlds, min(self.survival), self.chain.is_sound
        staying = self._doubled[0][is_sound][:, is_sound].transpose(2, 0, 1)
        ones = np.ones((len(staying), is_sound.sum(), 1))
        steps_left = np.linalg.solve(np.eye(is_sound.sum()) - staying, ones)[..., 0].T
        steps = sum(self.survival[at] for at in range(since, worlds.end))
        steps = steps + (self._sound_at_end[is_sound] * steps_left).sum(axis=0)
        return worlds.year(since + steps - worlds.is_continuous * self.survival[since] / 2)

    @cached_property
    def _doubled(self):
        """The matrices of 1, 2, 4, ... steps past the horizon, as far as they were needed."""
        return [self.worlds.lasting_matrix(self.asset)]

    def _matrix(self, at, stopped=False):
        steps = 1 + self.offsets.get(at, 0) - self.offsets.get(at - 1, 0)
        return self.worlds.matrix(self.asset, at, stopped, steps)

    def _read_records(self):
        worlds, states = self.worlds, self.worlds.states
        recording = worlds.recording(self.asset)
        self.likelihoods, self.inspected, self.restarts, self.offsets = {}, {}, {}, {}
        self.ratings = defaultdict(list)
        # A row that is typed twice counts once.
        for row in map(
            dict, dict.fromkeys(tuple(r.items()) for r in worlds.study.get("observations", []))
        ):
            if row["asset"] != self.asset or row["variable"] not in RECORDS:
                continue
            at = worlds.index(row["year"])
            if worlds.is_continuous and worlds.fitted_until > -np.inf:
                self.offsets[at] = round(12 * (row["year"] - worlds.year(at)) / worlds.step) / 12
            if row["variable"] == "repair":
                self.restarts[at] = row["value"]
            else:
                fits = self.chain.shows.T @ recording[:, [states.index(row["value"])]]
                self.likelihoods[at] = self.likelihoods.get(at, 1) * fits
                self.inspected[at] = row["value"]
                self.ratings[at].append(row["value"])
        built = worlds.assets[self.asset].get("built")
        self.first = min(self.inspected, default=0) if built is None else worlds.index(built)
        # As in the fit, an asset whose records the chains sum up starts from the first of them.
        if is_summed := worlds.summed_until[self.asset] > -np.inf:
            self.first = min([*self.inspected, *self.restarts])
        self.birth = self.chain.entering(states[0])
        if is_summed or (built is None and self.inspected):
            self.birth = self.chain.first_seen()

    def _filter(self):
        belief, filtered, totals, likelihood = self.birth, {}, {}, np.ones(1)
        for at in range(self.first, self.worlds.end + 1):
            if at > self.first:
                belief = forward(belief, self._matrix(at))
            if not (belief * self.likelihoods.get(at, 1)).any():
                self._take_as_repair(at, belief)
            belief = belief * self.likelihoods.get(at, 1)
            totals[at] = belief.sum(axis=0)
            if at > self.worlds.summed_until[self.asset]:
                likelihood = likelihood * totals[at]
            restart = self.restarts.get(at)
            filtered[at] = belief = (
                self.chain.entering(restart) if restart else share(belief, totals[at])
            )
        return filtered, likelihood, totals

    def _take_as_repair(self, at, belief):
        """A record that is better than the asset can be is a repair that nobody listed."""
        best = np.flatnonzero(self.chain.shows @ belief.sum(axis=1))[0]
        is_better = self.worlds.states.index(self.inspected[at]) < best
        if not is_better or self.worlds.can_err(self.asset):
            raise ImpossibleRecordsError
        del self.likelihoods[at]
        self.restarts.setdefault(at, self.inspected[at])

    def _later_evidence(self):
        """By step, (hidden, draws) the chance of the later inspections up to the next repair."""
        ones = np.ones((len(self.chain.hidden), 1))
        later = defaultdict(lambda: ones)
        for at in range(max(self.likelihoods, default=self.first), self.first, -1):
            ahead = (ones if at in self.restarts else later[at]) * self.likelihoods.get(at, 1)
            later[at - 1] = np.einsum("ijm,jm->im", self._matrix(at), ahead)
        return later


class Weighted:
    """Draws with weights, and the number of equal draws that they are worth."""

    def __init__(self, weights):
        self.weights = weights / weights.sum()
        self.effective = 1 / (self.weights @ self.weights) if len(weights) > 1 else np.inf

    def estimate(self, values):
        """The mean of values (..., draws or 1), and its standard error."""
        values = np.broadcast_to(values, (*np.shape(values)[:-1], len(self.weights)))
        mean = values @ self.weights
        return mean, np.sqrt((values - mean[..., None]) ** 2 @ self.weights**2)


class Simulation(Weighted):
    """Every asset's history in every world, and the worlds' weights."""

    def __init__(self, study, draws, rng, managed=False):
        self.worlds = worlds = Worlds(study, draws, rng, managed)
        self.histories = {asset: History(worlds, asset) for asset in worlds.assets}
        weights = np.ones(worlds.draws)
        for history in self.histories.values():
            weights = weights * history.likelihood
        if not weights.any():
            raise ImpossibleRecordsError
        super().__init__(weights)

    def totals(self, at, state, sizes=None):
        """(total + 1, draws) the chance of each number of assets in a state, or of each size."""
        chances = np.ones((1, self.worlds.draws))
        for asset, history in self.histories.items():
            if at in history.curves and (there := history.curves[at][state]).any():
                nothing = np.zeros((sizes[asset] if sizes else 1, self.worlds.draws))
                moved = chances * there
                chances = np.vstack([chances - moved, nothing])
                chances[len(nothing) :] += moved
        return chances


def assuming(study, scenario):
    """The study with a scenario's rows, which replace real records of the same steps."""
    settings, rows = study["settings"], []
    for row in study["scenarios"]:
        if row["scenario"] == scenario:
            forever = {"year": settings["start"], "after": settings["start"], "until": np.inf}
            names = [
                a["asset"]
                for a in study["assets"]
                if row.get("asset") in (None, a["asset"], a["class"])
            ]
            rows += [({} if "year" in row else forever) | row | {"asset": name} for name in names]
    return study | {"observations": [*study.get("observations", []), *rows]}
