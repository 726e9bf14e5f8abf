"""Physical deterioration models.

The examples at default settings, against simulations of the continuous models with no grid. Each
result is the greatest difference over the reference's steps, less three of its standard errors,
with the error that lifecurve estimated for itself. Monitoring is checked against a simulation made
here, with invented readings of temperature and pressure.
"""

from benchmarks.measuring import Row, reference_folder
from dbn.physical import Grid
from tests.published.physical import (
    Reference,
    corrosion,
    daniels,
    fatigue,
    fatigue_process,
    monitoring,
    second_series,
)


def measure() -> list[Row]:
    reference = Reference(reference_folder())
    comparisons = [
        *fatigue(reference),
        *fatigue_process(reference),
        *corrosion(reference),
        second_series(reference),
        monitoring(80, 2_000_000, Grid()),
        *daniels(reference),
    ]
    return [
        Row(what, f"{difference:.4f}" + (f" (estimated {estimated:.2g})" if estimated else ""))
        for what, difference, estimated in comparisons
    ]
