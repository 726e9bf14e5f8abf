"""What the sheets `terms` and `correlations` do to one class. The last axis is the draws."""

import numpy as np

FACTORS = ("effect", "period", "drift", "late")


def normal_scores(names, pairs, draws, rng):
    """By name, (draws,) standard normal scores with the correlations of these rows."""
    matrix = np.eye(len(names))
    for row in pairs:
        first, second = names.index(row["first"]), names.index(row["second"])
        matrix[first, second] = matrix[second, first] = row["correlation"]
    scores = np.linalg.cholesky(matrix) @ rng.standard_normal((len(names), draws))
    return dict(zip(names, scores, strict=True))


class Terms:
    """rows: one class's. scores: by a term's name, as from `normal_scores`."""

    def __init__(self, rows, scores):
        self.rows = rows
        self.values = [
            row["value"] * np.exp(row["error"] * scores[row["name"]])
            if "error" in row
            else row["value"]
            for row in rows
        ]

    def of_kind(self, kind):
        """The value of each such term, by what stands under `moves`."""
        pairs = zip(self.rows, self.values, strict=True)
        return {row["moves"]: value for row, value in pairs if row["kind"] == kind}

    def powers(self, asset, year, is_future):
        """To which each term is raised for an asset, in the step that begins in `year`."""
        periods = [row["level"] for row in self.rows if row["kind"] == "period"]
        period = min((end for end in periods if year < end - 1e-9), default=None)
        attributes = asset | ({"age": year - asset["built"]} if "built" in asset else {})
        powers = []
        for row in self.rows:
            value = attributes.get(row.get("attribute"))
            if row["kind"] != "effect":
                holds = {"period": row.get("level") == period, "drift": is_future, "late": True}
                powers.append(holds.get(row["kind"], False))
            elif "level" in row or value is None:
                powers.append("level" in row and value == row["level"])
            else:
                powers.append(min(max(value, row["lowest"]), row["highest"]) - row["centre"])
        return tuple(map(float, powers))

    def factor(self, role, move, powers, is_late):
        """What multiplies a move of `wear` or of `repair`, in a state's first or second phase."""
        factor = 1.0
        for row, value, power in zip(self.rows, self.values, powers, strict=True):
            acts = row["moves"] in (role, f"{move['from']} to {move['to']}")
            if acts and row["kind"] in FACTORS and (is_late or row["kind"] != "late"):
                factor = factor * value**power
        return factor

    def recording(self, states):
        """(true, recorded) the chance of each rating; None if no term is a rating error."""
        if not (wrong := self.of_kind("misread")):
            return None
        odds = np.array([[wrong.get(f"{a} to {b}", a == b) for b in states] for a in states], float)
        return odds / odds.sum(axis=1, keepdims=True)
