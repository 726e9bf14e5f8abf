"""When the system fails: the `structure` setting, with members and their `configurations`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dbn.physical import ByCount, ByMembers
from dbn.physical.kernels.nataf import chance_below
from markov.common.errors import ModelError
from markov.common.messages import suggestion
from questionnaires.sheets.physical.parameters import OF_STRUCTURE, Parameter
from questionnaires.sheets.physical.schemas import COMPONENTS, CONFIGURATIONS, PARAMETERS
from questionnaires.sheets.values.options import Options
from questionnaires.study import Study

INTACT = "none"


def read_structure(
    study: Study, options: Options, parameters: Sequence[Parameter]
) -> ByCount | ByMembers | None:
    """The structure; None if there is none, or if it is wrong."""
    kind, k = options.text("structure", "none"), options.count("k")
    given = {p.name: p for p in parameters if p.name in OF_STRUCTURE}
    _check_belonging(study, options, kind, given)
    if kind in ("", "none"):
        return None
    count = len(study.require(COMPONENTS, "a structure is made of components"))
    needs: Sequence[str] = OF_STRUCTURE if kind == "daniels" else ()
    if kind == "members" and study.table(CONFIGURATIONS).filled("capacity").any():
        needs = ("load",)
    for name in (name for name in needs if name not in given):
        what = f"The structure '{kind}' needs the parameter '{name}'."
        study.table(PARAMETERS).error(None, "parameter", what, "Add a row for it.")
    values: dict[str, Any] = {name: given[name].value if name in given else None for name in needs}
    try:
        if kind == "members":
            return _read_members(study, values.get("load"))
        if kind == "daniels":
            return None if None in values.values() else ByCount.daniels(count, **values)
        failures = {"series": 1, "parallel": count}.get(kind, k)
        return ByCount.k_out_of_n(failures, count) if failures and count else None
    except ModelError as error:
        options.error(["k", "structure"], error.what, error.remedy)
        return None


def _check_belonging(
    study: Study, options: Options, kind: str, given: Mapping[str, Parameter]
) -> None:
    """Report what this kind of structure misses or would ignore."""
    if not kind:
        return
    if options.given("k") != (kind == "k_out_of_n"):
        what = "The setting 'k' and the structure k_out_of_n go together."
        options.error(["k", "structure"], what, "Give both, or neither.")
    ignored = f"is ignored, since the structure is '{kind}'.", "Set 'structure' in 'physical'."
    if kind != "members" and study.has(CONFIGURATIONS):
        study.table(CONFIGURATIONS).warn(None, None, f"This sheet {ignored[0]}", ignored[1])
    used = {"daniels": OF_STRUCTURE, "members": ("load",)}.get(kind, ())
    for p in (p for name, p in given.items() if name not in used):
        study.table(PARAMETERS).warn(p.row, "parameter", f"'{p.name}' {ignored[0]}", ignored[1])


def _read_members(study: Study, load: Any) -> ByMembers | None:
    spots, errors = study.table(COMPONENTS), study.problems.count
    members: dict[str, list[str]] = {}
    for row, (spot, member) in enumerate(
        zip(spots.text("component"), spots.text("member"), strict=True)
    ):
        if member and member.casefold() != INTACT and ";" not in member:
            members.setdefault(member, []).append(spot)
        else:
            remedy = f"Name the member that fails with it, without ';' and other than '{INTACT}'."
            spots.error(row, "member", f"The hot spot '{spot}' has no proper member.", remedy)
    table = study.require(CONFIGURATIONS, "it says when a structure of members fails")
    capacities = table.numbers("capacity", minimum=0)
    chances = table.numbers("probability", minimum=0, maximum=1)
    if load is not None:
        chances = np.where(np.isnan(capacities), chances, 1 - chance_below(load, capacities))
    for row in np.flatnonzero(table.filled("capacity") == table.filled("probability")).tolist():
        what = "A configuration needs either a capacity or a probability."
        table.error(row, "capacity", what, "Fill in exactly one of them.")
    failure: dict[tuple[str, ...], float] = {}
    for row, text in enumerate(table.text("failed")):
        failed = tuple(sorted({name.strip() for name in text.split(";")} - {""}))
        failed = () if text.casefold() == INTACT else failed
        for name in (name for name in failed if members and name not in members):
            what = f"There is no member '{name}'."
            table.error(
                row, "failed", what, f"{suggestion(name, list(members))} Join several by ';'."
            )
        if text and failed in failure:
            table.error(row, "failed", "This configuration is listed twice.", "Delete one row.")
        failure[failed] = chances[row]
    if study.problems.count > errors or not (members and failure) or np.isnan(chances).any():
        return None
    return ByMembers(members, failure)
