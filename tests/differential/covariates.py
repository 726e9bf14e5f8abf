"""The covariates of linked assets in one step, by listing every combination of their levels."""

from itertools import product

import numpy as np

from .chains import conditions


class ImpossibleRecordsError(Exception):
    """No world gives the study's records."""


def holds(row, year):
    """Whether a row holds in the step that ends at `year`. The year Y is the one that ends at Y."""
    after = row.get("after", row.get("year", -np.inf) - 1)
    return after + 1e-9 < year < row.get("until", np.inf) + 1e-9


class Tree:
    """Assets that are linked, directly or not. A variable is a pair (asset, covariate)."""

    def __init__(self, assets, rows):
        self.assets, self.rows = {asset["asset"]: asset for asset in assets}, rows
        self.levels = {
            row["covariate"]: sorted(
                {r["level"] for r in rows if r["covariate"] == row["covariate"]}
            )
            for row in rows
        }
        variables = list(product(self.assets, self.levels))
        shape = [len(self.levels[covariate]) for _, covariate in variables]
        self._columns = dict(zip(variables, np.indices(shape).reshape(len(shape), -1), strict=True))
        self._priors = {}

    def has(self, asset, covariate, level):
        """(combinations,) whether the asset is under this level."""
        return self._columns[asset, covariate] == self.levels[covariate].index(level)

    def chances(self, year, seen):
        """(combinations,) given the levels that were seen, by variable."""
        in_force = tuple(holds(row, year) for row in self.rows)
        if in_force not in self._priors:
            rows = [row for row in self.rows if holds(row, year)]
            tables = [self._table(rows, *variable) for variable in self._columns]
            self._priors[in_force] = np.prod(tables, axis=0)
        chances = self._priors[in_force]
        for (asset, covariate), level in seen.items():
            if asset in self.assets:
                chances = chances * self.has(asset, covariate, level)
        if not chances.any():
            raise ImpossibleRecordsError
        return chances / chances.sum()

    def _table(self, rows, name, covariate):
        """(combinations,) the chance of one variable's level, given the levels that it hangs on."""
        asset = self.assets[name]
        scopes = [None, asset["class"], name]
        rows = [r for r in rows if r["covariate"] == covariate and r.get("applies_to") in scopes]
        linked = [row for row in rows if "upstream." in row.get("given", "")]
        rows = linked if linked and "upstream" in asset else [r for r in rows if r not in linked]

        def precedence(row):
            return scopes.index(row.get("applies_to")), "year" in row, len(conditions(row))

        table = np.zeros(len(self._columns[name, covariate]))
        for row in sorted(rows, key=precedence):
            fits = self.has(name, covariate, row["level"])
            for parent, level in conditions(row).items():
                whose = asset["upstream"] if parent.startswith("upstream.") else name
                fits &= self.has(whose, parent.removeprefix("upstream."), level)
            table[fits] = row["probability"]
        return table


def trees(assets, rows):
    """Each asset's tree, by its id."""
    upstream = {asset["asset"]: asset.get("upstream") for asset in assets}

    def root(name):
        return root(upstream[name]) if upstream[name] else name

    by_root = {
        name: Tree([asset for asset in assets if root(asset["asset"]) == name], rows)
        for name in upstream
        if not upstream[name]
    }
    return {name: by_root[root(name)] for name in upstream}
