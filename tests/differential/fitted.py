"""The sheets that a fit adds to a generated study: terms, their correlations, and attributes."""

from .chains import is_uncertain, name_of


class Fitted:
    """draft: the `Draft` whose first class gets the terms, and whose assets the attributes."""

    def __init__(self, draft):
        self.draft, self.study, self.features = draft, draft.study, draft.features
        self.name = self.study["assets"][0]["class"]
        self.wear, self.repairs = (
            [row for row in self.study.get(sheet, []) if row["class"] == self.name]
            for sheet in ("transitions", "maintenance")
        )

    def sheets(self):
        kinds = {
            "attributes": self.attributes,
            "age": self.age,
            "changing rates": self.changes,
            "second phases": self.second_phases,
            "misread": self.misread,
        }
        rows = [row for feature in kinds if feature in self.features for row in kinds[feature]()]
        terms = [{"class": self.name, "name": f"term {at}"} | row for at, row in enumerate(rows)]
        return {"terms": terms, "correlations": self.correlations(terms)} if terms else {}

    def term(self, kind, low, high, moves=None, unit=1, **cells):
        """A value from `low` to `high` over so many units."""
        draft = self.draft
        if moves is None:
            one = "{from} to {to}".format_map(draft.pick(self.wear))
            moves = draft.pick(["wear", "wear", one, *["repair"] * bool(self.repairs)])
        row = {
            "kind": kind,
            "moves": moves,
            "value": round(draft.number(low, high) ** (1 / unit), 5),
        }
        if (
            "uncertain" in self.features
            and kind not in ("settled", "misread")
            and draft.chance(0.6)
        ):
            row["error"] = round(draft.number(0.1, 0.4) / unit, 5)
        return row | cells

    def attributes(self):
        for asset in self.study["assets"]:
            asset["coating"] = self.draft.pick(["paint", "zinc"])
            if asset is self.study["assets"][0] or self.draft.chance(0.85):
                asset["lanes"] = self.draft.pick([1, 2, 6])
        limits = {"centre": 2.5, "lowest": 1, "highest": 4}
        return [
            self.term("effect", 0.4, 1.5, attribute="coating", level="zinc"),
            self.term("effect", 0.5, 2, unit=3, attribute="lanes", **limits),
        ]

    def age(self):
        """The simulator needs a matrix for each age and draw, so this has few states if drawn."""
        if "uncertain" in self.features and len(self.draft.states) > 2:
            return []
        past = self.draft.past
        limits = {"centre": past / 2, "lowest": 0, "highest": past}
        return [self.term("effect", 0.7, 3, unit=past, attribute="age", **limits)]

    def changes(self):
        draft = self.draft
        ends = {draft.year(-draft.past // 2, draft.unit) for _ in range(2)}
        drift = self.term("drift", 0.8, 1.25, "wear")
        return [*(self.term("period", 0.4, 1.6, level=end) for end in sorted(ends)), drift]

    def second_phases(self):
        if any("phases" in row for row in self.wear):
            return []
        draft, move = self.draft, self.draft.pick(self.wear)
        pace = 1 / (draft.past + draft.horizon)
        return [
            self.term("onset", pace, 4 * pace, move["from"]),
            self.term("late", 0.5, 3, "{from} to {to}".format_map(move)),
            *[self.term("settled", 0.3, 3, move["from"])] * draft.chance(0.7),
        ]

    def misread(self):
        states = self.draft.states
        pairs = [(a, b) for i, a in enumerate(states) for b in states[max(i - 1, 0) : i + 2]]
        return [self.term("misread", 0.05, 0.3, f"{a} to {b}") for a, b in pairs if a != b]

    def correlations(self, terms):
        """One pair of a rate and a term. Drift is never learnt, so it goes with nothing."""
        moves = [("wear", row) for row in self.wear] + [("repair", row) for row in self.repairs]
        rates = [name_of(role, row) for role, row in moves if is_uncertain(row)]
        drawn = [row["name"] for row in terms if "error" in row and row["kind"] != "drift"]
        if not (rates and drawn) or "full dependence" in self.features:
            return []
        pair = {"first": self.draft.pick(rates), "second": self.draft.pick(drawn)}
        return [{"class": self.name} | pair | {"correlation": self.draft.pick([-0.8, 0.6])}]
