"""Small studies of a network, in which each feature is on or off at random.

The records of a study come from one history of the study itself, so they are plausible.
"""

from itertools import pairwise

import numpy as np

from .covariates import ImpossibleRecordsError
from .fitted import Fitted
from .simulator import Simulation, Worlds, assuming

START = 2020
STATES = ("good", "fair", "worn", "poor")
FEATURES = {
    "continuous": 0.5,
    "other step": 0.35,
    "uncertain": 0.35,
    "full dependence": 0.2,
    "skips": 0.2,
    "recovery": 0.25,
    "covariates": 0.65,
    "two covariates": 0.2,
    "links": 0.75,
    "strong links": 0.5,
    "approximate": 0.3,
    "periods": 0.3,
    "sightings": 0.4,
    "inspections": 0.8,
    "repairs": 0.35,
    "misclassification": 0.3,
    "no build years": 0.35,
    "bystanders": 0.2,
    "scenarios": 0.25,
    "dates": 0.25,
    "sizes": 0.25,
    "maintenance": 0.25,
    "phases": 0.15,
    "attributes": 0.2,
    "age": 0.1,
    "changing rates": 0.12,
    "second phases": 0.12,
    "misread": 0.1,
    "fitted": 0.3,
}
"""The share of the studies that has each. Some act only together with others."""

TERMS = ("attributes", "age", "changing rates", "second phases", "misread")


def network_study(seed, without=()):
    """The study of this seed. Features named in `without` are left out."""
    for attempt in range(100):
        rng = np.random.default_rng([seed, attempt])
        features = {name for name, share in FEATURES.items() if rng.random() < share}
        try:
            study = Draft(rng, features - set(without)).study
            for name in {row["scenario"] for row in study.get("scenarios", [])}:
                Simulation(assuming(study, name), 16, rng)
            Simulation(study, 256, rng)
        except ImpossibleRecordsError:
            continue
        return study
    raise ImpossibleRecordsError


class Draft:
    def __init__(self, rng, features):
        self.rng, self.features = rng, features
        self.step = self.pick([0.25, 0.5, 2]) if "other step" in features else 1
        self.unit = max(self.step, 1)
        self.past, self.horizon = (4, 3) if self.step < 1 else (14 * self.unit, 5 * self.unit)
        self.states = [*STATES[: rng.integers(1, 4)], STATES[-1]]
        self.levels = {}
        if "covariates" in features:
            names = ["traffic", "load"] if "two covariates" in features else ["load"]
            self.levels = {name: ["low", "high"] for name in names}
        self.study = study = {
            "settings": self.settings(),
            "states": [{"state": state} for state in self.states],
            "assets": self.assets(),
        }
        classes = sorted({asset["class"] for asset in study["assets"]})
        study["transitions"] = [row for name in classes for row in self.transitions(name)]
        sheets = {
            "covariates": self.covariates,
            "misclassification": self.misclassification,
            "maintenance": self.maintenance,
            "scenarios": self.scenarios,
        }
        study |= {name: rows for name in sheets if name in features and (rows := sheets[name]())}
        study |= Fitted(self).sheets()
        if rows := self.observations():
            study["observations"] = rows

    def pick(self, choices):
        return choices[self.rng.integers(len(choices))]

    def chance(self, probability):
        return self.rng.random() < probability

    def number(self, low, high):
        """Evenly on a log scale, to three digits."""
        return float(f"{np.exp(self.rng.uniform(np.log(low), np.log(high))):.3g}")

    def year(self, first, last):
        """A whole year on a step, from so many years after the start to so many."""
        return START + self.unit * int(self.rng.integers(first / self.unit, last / self.unit + 1))

    def settings(self):
        settings = {"start": START, "horizon": self.horizon, "step": self.step}
        choices = {
            "continuous": {"clock": "continuous"},
            "full dependence": {"dependence": "full"},
            "approximate": {"method": "approximate"},
        } | {name: {"format": 2} for name in ("sizes", "maintenance", "phases", *TERMS)}
        for feature in sorted(self.features & choices.keys()):
            settings |= choices[feature]
        if "fitted" in self.features and not self.levels:
            settings |= {"format": 2, "fitted_until": self.year(-self.past // 2, 0)}
        return settings

    def assets(self):
        is_linked = self.levels and "links" in self.features
        most = 10 if is_linked and len(self.levels) == 1 and len(self.states) == 2 else 5
        classes, assets = self.pick([["steel"], ["steel", "timber"]]), []
        for at in range(self.rng.integers(1 + bool(is_linked), most + 1)):
            asset = {"asset": f"A{at}", "class": self.pick(classes)}
            if not ("no build years" in self.features and self.chance(0.5)):
                is_new = at and self.chance(0.15)
                asset["built"] = (
                    self.year(0, 2) if is_new else self.year(-self.past, -self.past // 2)
                )
            if is_linked and at and self.chance(0.9):
                asset["upstream"] = f"A{at - 1 if self.chance(0.6) else self.rng.integers(at)}"
            assets.append(asset)
        if "bystanders" in self.features:
            assets += [{"asset": f"N{at}", "class": classes[0], "built": START} for at in range(12)]
        if "sizes" in self.features:
            assets = [asset | {"size": int(self.rng.integers(1, 5))} for asset in assets]
        return assets

    def transitions(self, name):
        """Times for a sequential chain; with skips or recoveries, proportions throughout."""
        states, extra = self.states, []
        if "skips" in self.features and len(states) > 2:
            extra.append((states[0], states[2], self.number(2, 6)))
        if "recovery" in self.features:
            source = int(self.rng.integers(1, len(states))) if self.chance(0.3) else len(states) - 1
            extra.append((states[source], self.pick(states[:source]), self.number(0.05, 0.5)))
        rows, typical = [], (self.past + self.horizon) / (len(states) - 1)
        is_driven = self.levels and (name == "steel" or self.chance(0.5))
        for source, target, slowness in [*((*move, 1) for move in pairwise(states)), *extra]:
            move = {"class": name, "from": source, "to": target}
            time = typical * slowness * self.number(0.6, 2)
            if "phases" in self.features and not extra and self.chance(0.6):
                move["phases"] = int(self.rng.integers(2, 4))
            if not (is_driven and (source == states[0] or self.chance(0.6))):
                rows.append(self.valued(move, time, bool(extra)))
                continue
            contrast = self.number(5, 12) if "strong links" in self.features else self.number(1, 3)
            for level, factor in (("low", contrast**0.7), ("high", 1 / contrast)):
                given = move | {"given": f"load={level}"}
                rows.append(self.valued(given, time * factor, bool(extra)))
        return rows

    def valued(self, move, time, as_proportion):
        """The row with a value that stands for about this mean time."""
        if "continuous" not in self.features:
            time = max(time, 1.5 * self.step * move.get("phases", 1))
        is_uncertain = "uncertain" in self.features and self.chance(0.6)
        if as_proportion or ("phases" not in move and self.chance(0.25)):
            over = self.pick([1, 2, 5])
            median = float(np.clip(-np.expm1(-over / time), 0.001, 0.9))
            move, reach = move | {"kind": "proportion", "over": over}, min(median, 1 - median)
            ends = [median + side * reach * self.number(0.2, 0.7) for side in (-1, 1)]
        else:
            median, ends = time, [time * self.number(1.2, 2.5) ** side for side in (-1, 1)]
        values = (
            {"5%": ends[0], "50%": median, "95%": ends[1]} if is_uncertain else {"value": median}
        )
        return move | {column: float(f"{value:.4g}") for column, value in values.items()}

    def covariates(self):
        first, *others = self.levels
        rows = self.tables(first)
        if "periods" in self.features:
            period = {"year": self.year(-self.past // 2, self.unit)}
            period |= {"until": period["year"] + self.unit} if self.chance(0.5) else {}
            rows += [row | period for row in self.tables(first)]
        if self.chance(0.15):
            scope = self.study["assets"][0][self.pick(["asset", "class"])]
            rows += [row | {"applies_to": scope} for row in self.tables(first)]
        for name in others:
            rows += self.table(name, self.number(0.02, 0.2), f"{first}=low")
            rows += self.table(name, self.number(0.5, 0.95), f"{first}=high")
        return rows

    def tables(self, name):
        """A covariate's table for an asset with no upstream, and its tables given the upstream."""
        is_strong = "strong links" in self.features
        high = self.number(0.04, 0.15) if is_strong else self.number(0.1, 0.6)
        rows = self.table(name, high)
        if any("upstream" in asset for asset in self.study["assets"]):
            kept = self.pick([0.95, 0.98, 1]) if is_strong else self.number(0.3, 0.9)
            rows += self.table(name, round((1 - kept) * high, 4), f"upstream.{name}=low")
            rows += self.table(name, kept, f"upstream.{name}=high")
        return rows

    def table(self, name, high, given=None):
        row = {"covariate": name} | ({"given": given} if given else {})
        chances = {"low": round(1 - high, 10), "high": high}
        return [row | {"level": level, "probability": chance} for level, chance in chances.items()]

    def misclassification(self):
        rows = []
        for at, state in enumerate(self.states):
            neighbours = self.states[max(at - 1, 0) : at] + self.states[at + 1 : at + 2]
            chances = {other: self.number(0.05, 0.25) for other in neighbours}
            chances[state] = round(1 - sum(chances.values()), 10)
            rows += [{"state": state, "recorded": r, "probability": p} for r, p in chances.items()]
        return rows

    def maintenance(self):
        worn = {(row["class"], row["from"], row["to"]) for row in self.study["transitions"]}
        name, rows = self.study["assets"][0]["class"], []
        for at, source in list(enumerate(self.states))[1:][-2:]:
            if (name, source, target := self.pick(self.states[:at])) not in worn:
                move = {"class": name, "from": source, "to": target}
                rows.append(self.valued(move, self.unit * self.number(3, 15), False))
        return rows

    def scenarios(self):
        asset = self.pick(self.study["assets"][:4])
        mended = {"year": self.year(2, self.horizon), "variable": "repair", "value": self.states[0]}
        rows = [{"scenario": "mend", "asset": asset[self.pick(["asset", "class"])]} | mended]
        if self.levels:
            row = {"scenario": "busy", "variable": self.pick(list(self.levels)), "value": "high"}
            first = self.year(self.unit, 2)
            period = self.pick([{}, {"year": first}, {"year": first, "until": first + self.unit}])
            rows.append(row | period | ({"asset": asset["asset"]} if self.chance(0.6) else {}))
        return rows

    def observations(self):
        rows, assets = [], [asset for asset in self.study["assets"] if asset["asset"][0] == "A"]
        for _ in range(
            self.rng.integers(1, 3) if self.levels and "sightings" in self.features else 0
        ):
            row = {"asset": self.pick(assets)["asset"], "year": self.year(-self.past // 2, 2)}
            row |= {"until": row["year"] + self.unit} if self.chance(0.3) else {}
            name = self.pick(list(self.levels))
            if all(row["asset"] != other["asset"] for other in rows):
                rows.append(row | {"variable": name, "value": self.pick(self.levels[name])})
        is_managed = self.features.isdisjoint({"misclassification", "misread"})
        world = Worlds(self.study | {"observations": rows}, 1, self.rng, is_managed)
        return rows + [row for asset in assets for row in self.records(world, asset)]

    def records(self, world, asset):
        """What inspectors and repair crews note in one history of an asset."""
        name, chain, rows = asset["asset"], world.chain(asset["asset"]), []
        first = world.index(asset.get("built", START - self.past))
        # Scenarios keep the values that the base case has learnt, so they follow all inspections.
        is_learnt = "scenarios" in self.features and world.is_uncertain
        last = world.last - 1 if self.chance(0.15) and not is_learnt else 0
        visits = self.rng.integers(4) if "inspections" in self.features and first < last else 0
        inspected = {
            0 if self.chance(0.3) else self.rng.integers(first, last) + 1 for _ in range(visits)
        }
        inspected = {at for at in inspected if at > first}
        if "built" not in asset and min(inspected, default=0) > 0:
            inspected.add(0)
        known_from = first if "built" in asset else min(inspected, default=0)
        hidden, errors = 0, world.can_err(name)
        for at in range(first + 1, world.last):
            hidden = self.rng.choice(
                len(chain.hidden), p=world.matrix(name, at)[hidden, :, 0].clip(0)
            )
            row, state = {"asset": name, "year": world.year(at)}, chain.hidden[hidden][0]
            if at in inspected and "dates" in self.features:
                row["year"] = round(row["year"] + self.step * self.rng.integers(-5, 6) / 12, 9)
            for _ in range((at in inspected) * (1 + bool(errors and self.chance(0.4)))):
                chances = world.recording(name)[self.states.index(state)]
                recorded = self.states[self.rng.choice(len(chances), p=chances)]
                rows.append(row | {"variable": "condition", "value": recorded})
            if (
                "repairs" in self.features
                and at > known_from
                and hidden
                and self.chance(0.2 * self.step)
            ):
                state = self.pick(self.states[: max(self.states.index(state), 1)])
                hidden = chain.hidden.index((state, 0))
                if errors or at > 0 or self.chance(0.6):
                    rows.append(row | {"variable": "repair", "value": state})
        return rows
