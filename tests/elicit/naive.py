"""The classical model in plain loops, sharing nothing with the package. It cannot part ties."""

import math
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
from scipy.optimize import brentq
from scipy.stats import chi2


class Model:
    def __init__(self, panel):
        self.panel = panel
        self.steps = [0, *panel.levels, 1]
        self.bins = [high - low for low, high in pairwise(self.steps)]
        self.answers = {expert: {} for expert in panel.experts}
        self.truth, self.ranges = {}, {}
        for column, item in enumerate(panel.items):
            scaled = math.log if item.scale == "log" else float
            numbers = []
            for row, expert in enumerate(panel.experts):
                if not np.isnan(panel.answers[row, column]).any():
                    self.answers[expert][item.id] = [scaled(x) for x in panel.answers[row, column]]
                    numbers += self.answers[expert][item.id]
            if item.is_seed:
                self.truth[item.id] = scaled(item.realization)
                numbers.append(self.truth[item.id])
            if numbers:
                margin = panel.overshoot * (max(numbers) - min(numbers))
                lower = -math.inf if item.lower is None else scaled(item.lower)
                upper = math.inf if item.upper is None else scaled(item.upper)
                ends = max(min(numbers) - margin, lower), min(max(numbers) + margin, upper)
                self.ranges[item.id] = ends

    def knots(self, item, quantiles):
        low, high = self.ranges[item]
        return [low, *quantiles, high]

    def information(self, answers, items):
        values = []
        for item in set(items) & set(answers):
            knots = self.knots(item, answers[item])
            widths = [(high - low) / (knots[-1] - knots[0]) for low, high in pairwise(knots)]
            values.append(sum(p * math.log(p / w) for p, w in zip(self.bins, widths, strict=True)))
        return sum(values) / len(values) if values else math.nan

    def calibration(self, answers, seeds):
        places = [sum(q < self.truth[i] for q in answers[i]) for i in seeds if i in answers]
        if not places:
            return math.nan
        answered = [len(set(seeds) & set(own)) for own in self.answers.values()]
        size = min(count for count in answered if count)
        shares = [places.count(place) / len(places) for place in range(len(self.bins))]
        entropy = sum(s * math.log(s / p) for s, p in zip(shares, self.bins, strict=True) if s)
        return chi2.sf(2 * size * entropy * self.panel.calibration_power, len(self.bins) - 1)

    def pool(self, weight):
        """Quantiles by item, on its own scale, for a weight that depends on expert and item."""
        pooled = {}
        for item, ends in self.ranges.items():
            parts = [
                (weight(expert, item), self.knots(item, own[item]))
                for expert, own in self.answers.items()
                if item in own
            ]
            if total := sum(share for share, _ in parts):

                def excess(x, level, parts=parts, total=total):
                    return sum(w * np.interp(x, k, self.steps) for w, k in parts) / total - level

                pooled[item] = [brentq(excess, *ends, (p,), xtol=1e-14) for p in self.panel.levels]
        return pooled

    def answers_of(self, name, seeds, alpha=None):
        """The named decision maker, with weights and alpha from these seed items."""
        if name == "equal":
            return self.pool(lambda expert, item: 1)
        if name == "user":
            given = dict(zip(self.panel.experts, self.panel.user_weights, strict=True))
            return self.pool(lambda expert, item: given[expert])
        scores = {expert: self.calibration(own, seeds) for expert, own in self.answers.items()}

        def with_cut_off(cut_off):
            def weight(expert, item):
                if not scores[expert] >= cut_off * (1 - 1e-9):
                    return 0
                items = [item] if name.startswith("item") else seeds
                return scores[expert] * self.information(self.answers[expert], items)

            return self.pool(weight)

        if name.endswith("unoptimised") or alpha is not None:
            return with_cut_off(0 if name.endswith("unoptimised") else alpha)
        tried = [with_cut_off(c) for c in sorted({c for c in scores.values() if c == c})]
        return max(tried, key=lambda answers: self.scores(answers, seeds).combined, default={})

    def scores(self, answers, seeds):
        calibration, information = (
            self.calibration(answers, seeds),
            self.information(answers, seeds),
        )
        return SimpleNamespace(
            calibration=calibration,
            information_seeds=information,
            information_all=self.information(answers, self.ranges),
            combined=calibration * information,
        )
