"""The `maintenance` sheet: the repairs that go on, fitted from records or elicited."""

from collections.abc import Sequence

from questionnaires.sheets.network.transition_rows import read_rows
from questionnaires.sheets.network.transitions import TRANSITIONS, ClassRows
from questionnaires.sheets.values.given import Levels
from questionnaires.sheets.values.uncertain import Elicited
from questionnaires.study import Study
from questionnaires.tables.schema import Sheet

MAINTENANCE = Sheet(
    "maintenance",
    "How often assets are repaired, from which state to which better one. A mean time is the years "
    "in the first state until that repair, if nothing else happens first.",
    tuple(column for column in TRANSITIONS.columns if column.name != "phases"),
    quantiles=True,
    since=2,
)


def read_maintenance(
    study: Study,
    elicited: Elicited,
    states: Sequence[str],
    covariates: Levels,
    classes: Sequence[str],
) -> dict[str, ClassRows]:
    """The rows of each class that has any. classes: those that have transitions."""
    table = study.table(MAINTENANCE)
    rows = read_rows(table, study.settings, elicited, states, covariates)
    class_of = table.lookup("class", classes, "class").tolist() if classes else []
    maintenance = {}
    for number in dict.fromkeys(number for number in class_of if number >= 0):
        places = [at for at, of in enumerate(class_of) if of == number]
        repairs = tuple(repair for at in places if (repair := rows[at].transition))
        named = {covariate for repair in repairs for covariate in repair.given}
        maintenance[classes[number]] = ClassRows(
            table.take(places),
            tuple(states),
            study.settings,
            {name: tuple(levels) for name, levels in covariates.items() if name in named},
            repairs if all(rows[at].is_sound for at in places) else None,
        )
    return maintenance
