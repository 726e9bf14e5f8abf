"""The covariates of the records: their distinct patterns, and the columns that they give."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from markov.common.arrays import FloatArray, IntArray
from markov.common.errors import ModelError
from markov.common.messages import quoted, suggestion
from markov.fitting.inputs.alike import distinct
from markov.fitting.inputs.encoding import years
from markov.hazard_terms import Covariate

AGE = "age"
MOST_LEVELS = 30

# A ratio for one unit must stay far from 1 and from overflow, in the digits of a float.
_SPREADS = (0.003, 1e9)
# Columns are collinear if some mixture of them has less than this share of their variance.
_COLLINEAR = 1e-6
_EARLIEST_YEAR, _YEARS_AHEAD = 1600, 30


class Column(NamedTuple):
    """What one ratio is about: a number, or one level of a category against its commonest."""

    covariate: str
    level: str | None
    unit: float  # a typical difference between two assets


class Design(NamedTuple):
    """The covariates of one class."""

    columns: list[Column]
    numbers: dict[str, Covariate]
    commonest: dict[str, str]
    constant: list[str]  # those that have one value, and so no column

    def at(self, attributes: pd.DataFrame) -> FloatArray:
        """(rows, 1 + columns) ones, and the columns here. A missing attribute is typical."""
        matrix = np.zeros((len(attributes), 1 + len(self.columns)))
        matrix[:, 0] = 1
        for (name, level, unit), column in zip(self.columns, matrix.T[1:], strict=True):
            if name in attributes and level is not None:
                column[:] = attributes[name] == level
            elif name in attributes:
                number = self.numbers[name]
                within = attributes[name].to_numpy(float).clip(number.lowest, number.highest)
                column[:] = np.nan_to_num(within - number.centre) / unit
        return matrix


def code_attributes(
    records: pd.DataFrame, names: Iterable[str], year: FloatArray
) -> tuple[IntArray, pd.DataFrame]:
    """Each record's pattern, and the patterns: a column a covariate, of floats or categories."""
    columns = {name: _attribute(records, name, year) for name in names}
    if not columns:
        return np.zeros(len(records), dtype=np.int8), pd.DataFrame(index=[0])
    keys = [c.codes + 1 if isinstance(c, pd.Categorical) else c for c in columns.values()]
    pattern, example = distinct(*keys)
    return pattern, pd.DataFrame({name: column[example] for name, column in columns.items()})


def design_of(attributes: pd.DataFrame, weights: FloatArray) -> Design:
    """The columns of the covariates. weights: (patterns,) how many pairs start from each."""
    design = Design([], {}, {}, [])
    for name, column in attributes.items():
        before = len(design.columns)
        if isinstance(column.dtype, pd.CategoricalDtype):
            _add_category(design, name, column.array, weights)
        else:
            _add_number(design, name, column.to_numpy(), weights)
        if len(design.columns) == before:
            design.constant.append(name)
    return design


def refuse_unfit(attributes: pd.DataFrame, weights: FloatArray) -> None:
    """Raise if a covariate is constant, on an extreme scale, or follows from the others."""
    columns, _, _, constant = design = design_of(attributes, weights)
    if constant:
        raise ModelError(
            f"The covariate '{constant[0]}' is constant: it has the same value in every pair of "
            "records, so it can explain no difference between them.",
            "Leave it out.",
        )
    for column in columns:
        if not _SPREADS[0] < column.unit < _SPREADS[1]:
            raise ModelError(
                f"The values of the covariate '{column.covariate}' differ by about "
                f"{column.unit:.2g}, so that a ratio for one unit of it would mean nothing.",
                "Give it in other units.",
            )
    if len(columns) < 2:
        return
    covariance = np.cov(design.at(attributes).T[1:], aweights=weights, bias=True)
    spread = np.sqrt(covariance.diagonal())
    variances, mixtures = np.linalg.eigh(covariance / np.outer(spread, spread))
    if variances[0] < _COLLINEAR:
        involved = [
            c.covariate for c, part in zip(columns, mixtures[:, 0], strict=True) if abs(part) > 0.01
        ]
        raise ModelError(
            f"The covariates {quoted(list(dict.fromkeys(involved)))} are collinear: one follows "
            "from the rest, so their effects cannot be told apart.",
            "Leave one out.",
        )


def _attribute(records: pd.DataFrame, name: str, year: FloatArray) -> FloatArray | pd.Categorical:
    if name == AGE and name not in records:
        if "built" not in records:
            raise ModelError(
                "The covariate 'age' needs the assets' build years.",
                "Add a column 'built', or one called 'age'.",
            )
        # An asset that was built after a record has replaced the one that the record is about.
        age = year - years(records["built"])
        return np.where(age >= 0, age, np.nan)
    if name in ("asset", "year", "state"):
        remedy = "Use periods for a change over time." if name == "year" else "Leave it out."
        raise ModelError(f"The column '{name}' cannot be a covariate.", remedy)
    if name not in records:
        remedy = suggestion(str(name), list(map(str, records.columns)))
        raise ModelError(f"The records have no column '{name}' for a covariate.", remedy)
    column = records[name]
    if column.dtype == object:
        column = column.infer_objects()
    if not pd.api.types.is_numeric_dtype(column):
        return _category(column)
    numbers = column.to_numpy(float, na_value=np.nan)
    if _are_years(numbers, year):
        return np.where(numbers <= year, numbers, np.nan)
    if len(wrong := np.flatnonzero(np.isinf(numbers))):
        what = f"The covariate '{name}' is {numbers[wrong[0]]:g}."
        raise ModelError(what, "Give a finite number, or leave it blank.", wrong)
    return numbers


def _are_years(numbers: FloatArray, year: FloatArray) -> bool:
    """Whether an attribute is a calendar year, such as that of building or of the last repair.

    One that is later than its record was not known then, and would give the future away.
    """
    given = numbers[numbers > 0]
    last = np.nanmax(year, initial=0) + _YEARS_AHEAD
    are_years = (given >= _EARLIEST_YEAR) & (given <= last) & (given == given.round())
    return bool(are_years.sum() > 0.95 * len(given) and np.isfinite(given).all())


def _category(column: pd.Series) -> pd.Categorical:
    codes, values = pd.factorize(column)
    named = pd.Categorical([str(value) or None for value in values] + [None])
    if len(named.categories) > MOST_LEVELS:
        raise ModelError(
            f"The covariate '{column.name}' has {len(named.categories):,} levels, such as "
            f"{quoted(list(named.categories), 3)}. A fit takes {MOST_LEVELS} at most, since each "
            "needs a ratio of its own.",
            "Group them into a few kinds. If they are meant as numbers, give them as numbers.",
        )
    return named[codes]


def _add_category(design: Design, name: str, column: pd.Categorical, weights: FloatArray) -> None:
    pairs = np.bincount(column.codes + 1, weights, len(column.categories) + 1)[1:]
    if not pairs.any():
        return
    design.commonest[name] = column.categories[pairs.argmax()]
    for code, level in enumerate(column.categories):
        if pairs[code] and code != pairs.argmax():
            design.columns.append(Column(name, level, 1.0))


def _add_number(design: Design, name: str, column: FloatArray, weights: FloatArray) -> None:
    used = (weights > 0) & ~np.isnan(column)
    values, weights = column[used], weights[used]
    if not len(values) or np.ptp(values) <= 1e-12 * abs(values).max():
        return
    lowest, highest = float(values.min()), float(values.max())
    mean = np.average(values, weights=weights)
    unit = float(np.sqrt(np.average((values - mean) ** 2, weights=weights)))
    centre = round(float(mean), 1 - int(np.floor(np.log10(unit))))
    if ((values == lowest) | (values == highest)).all():
        unit = highest - lowest
    design.numbers[name] = Covariate(centre, lowest, highest)
    design.columns.append(Column(name, None, unit))
