"""The `observations` sheet: inspections, repairs, observed covariates and measurements."""

from questionnaires.schema import Column, Sheet

OBSERVATIONS = Sheet(
    "observations",
    "What was seen or done, and when. A repair in a future year is a planned one.",
    (
        Column("asset", "The asset's id.", required=True, refers_to="assets"),
        Column("year", "A year or a date.", required=True),
        Column("variable", "condition, repair, measurement, or a covariate's name.", required=True),
        Column(
            "value",
            "The state found, the state after the repair, the number measured, or the level seen.",
            required=True,
        ),
        Column("until", "The last year of an observation that lasts. Blank: that year only."),
    ),
)
SHEETS = (OBSERVATIONS,)
