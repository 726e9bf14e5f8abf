"""The experts: their scores, their pooled answers, and how far those can be trusted.

The result tables name the experts by their ids. The report is for the room, and has their codes.
"""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

import elicit
from elicit.distributions.tables import TOTAL_DRAWS, as_copula
from elicit.errors import CutOffError, TieWarning
from elicit.pooling.schemes import possible_names
from lifecurve.job import Job
from lifecurve.results import Method, Results, anonymised, combine
from lifecurve.sections.workshop import feedback, panel_items, robustness, rounds
from lifecurve.sections.workshop import panel as sections
from lifecurve.sections.workshop.panel_words import WEIGHTS
from questionnaires.catalogue import known_sheets
from questionnaires.cells import name_key
from questionnaires.sheets.panel.answers import ITEMS, ONE_TABLE, read_panel_sheets
from questionnaires.sheets.values.uncertain import Elicited
from questionnaires.study import Study


@dataclass(frozen=True)
class Workshop:
    """A scored panel. codes: what the report shows for an expert's name, or a file's."""

    board: elicit.Scoreboard
    alpha: float | None
    codes: Mapping[str, str]

    @property
    def maker(self) -> elicit.DecisionMaker:
        return self.board.in_use

    @cached_property
    def room(self) -> elicit.Scoreboard:
        """The same scores, under the experts' codes."""
        if not self.codes:
            return self.board
        with warnings.catch_warnings(action="ignore", category=elicit.PanelWarning):
            return elicit.score(self.board.panel.anonymous(), self.alpha, self.board.use)

    def with_ids(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table of the room, with the ids in its column `expert`."""
        ids = {code: expert for expert, code in self.board.panel.codes.items()}
        return table.assign(expert=table["expert"].map(lambda code: ids.get(code, code)))


def read(study: Study) -> Workshop | None:
    """Pools the answers at once, since the other sheets are read with their distributions."""
    panel = read_panel_sheets(study)
    return None if panel is None else pool(panel, study)


def pool(panel: elicit.Panel, study: Study) -> Workshop | None:
    """None if the study's settings ask for what the panel cannot give, which is reported."""
    chosen, alpha = study.settings.decision_maker, study.settings.alpha
    try:
        # The reader has reported each tie, with its cell.
        with warnings.catch_warnings(action="ignore", category=TieWarning):
            board = elicit.score(
                panel, alpha, chosen if chosen in possible_names(panel) else "best"
            )
    except CutOffError as error:
        study.problems.error(study.setting_place("alpha"), error.what, error.remedy)
        return None
    except elicit.PanelError as error:
        study.table(ONE_TABLE).error(None, None, error.what, error.remedy)
        return None
    if chosen == "user" and chosen not in board.makers:
        study.problems.error(
            study.setting_place("decision_maker"),
            "The decision maker is 'user', but no expert with answers has a weight above 0.",
            "Fill in 'weight' in the sheet 'experts', or choose another decision maker.",
        )
        return None
    return Workshop(board, alpha, _codes(panel, study))


def elicited(model: Workshop) -> Elicited:
    panel = model.board.panel
    pooled, correlations = as_copula(panel, model.maker)
    return Elicited({item.id: item for item in panel.items}, pooled, correlations)


def unpooled(study: Study) -> Elicited:
    """The items' ids alone, by which to check the other sheets where `read` gives no panel."""
    listed = study.table(ITEMS if study.has(ITEMS) else ONE_TABLE)
    return Elicited({item: elicit.Item(item) for item in listed.text("item") if item})


def run(model: Workshop, job: Job) -> Results:
    parts = [scores(model), later_rounds(model), items(model, panel_items.BRIEF)]
    return combine([*parts, leaving_out(model, job)])


def for_the_room(model: Workshop) -> Results:
    """All that `score` shows and writes."""
    further = Results(
        tables={"parametric": _of_maker(model, model.maker.parametric)},
        pages=feedback.pages(model.board),
    )
    parts = [scores(model), later_rounds(model), items(model, panel_items.FULL)]
    return combine([*parts, other_scores(model), further])


def scores(model: Workshop, with_graph: bool = True) -> Results:
    board, room = model.board, model.room
    distances = {name: elicit.distance_from_pool(maker) for name, maker in room.makers.items()}
    by_maker = pd.concat(distances, names=["decision_maker"]).reset_index(0)
    tables = {
        "scores": board.scores,
        "quantiles": board.quantiles,
        "disagreement": elicit.disagreement(board.panel),
        "distances": model.with_ids(by_maker.reset_index(drop=True)),
    }
    summary = [sections.headline(model.maker)]
    if codes := board.panel.codes:
        key = [(code, expert) for expert, code in codes.items()]
        tables["expert_key"] = pd.DataFrame(sorted(key), columns=["code", "expert"])
        summary.append("The report shows codes. The tables have names, and expert_key.csv the key.")
    method = f"Cooke's classical model, with {WEIGHTS[model.maker.name]}."
    return Results(
        tables=tables,
        sections=[sections.describe(room, distances["equal"], with_graph)],
        facts={"decision_maker": model.maker.name},
        methods={"panel": Method(f"{method} {sections.assumptions(board.panel)}", exact=True)},
        summary=summary,
        codes=model.codes,
    )


def items(model: Workshop, saved: panel_items.Saved) -> Results:
    tables, methods = {"distributions": model.board.distributions}, {}
    if model.board.panel.totals:
        tables["totals"] = _of_maker(model, model.maker.totals)
        description = (
            f"The parts of a total are described by {TOTAL_DRAWS:,} joint draws, which give their "
            "quantiles to about 1% of their 90% interval."
        )
        methods["totals"] = Method(description, exact=False)
    shown = panel_items.describe(model.room, elicit.disagreement(model.room.panel), saved)
    return Results(tables, shown, methods=methods)


def other_scores(model: Workshop) -> Results:
    panel = model.room.panel
    if not panel.seeds_answered.any():
        return Results()
    comparison = elicit.compare_scores(panel, model.alpha)
    section = sections.describe_comparison(comparison, panel)
    return Results({"score_comparison": model.with_ids(comparison)}, [section])


def later_rounds(model: Workshop) -> Results:
    if model.board.panel.rounds == 1:
        return Results()
    moved = elicit.compare_rounds(model.room.panel, model.maker.name, model.alpha)
    section, verdict = rounds.describe(moved, model.room.in_use)
    tables = {
        "round_pool": _of_maker(model, moved.pool),
        "round_experts": model.with_ids(moved.experts),
        "round_answers": model.with_ids(moved.answers),
    }
    return Results(tables, [section], summary=[verdict])


def samples(model: Workshop, job: Job, size: int) -> Results:
    return Results({"samples": model.maker.sample(size, job.generator("samples"))})


def leaving_out(
    model: Workshop, job: Job, items: int = 1, experts: int = 1, in_full: bool = False
) -> Results:
    with job.progress("Leaving out seed items and experts") as progress:
        cases = elicit.robustness(
            model.board.panel, items, experts, _compared(model), model.alpha, progress
        )
    codes = model.board.panel.codes
    coded = replace(
        cases, scores=_coded(cases.scores, codes), quantiles=_coded(cases.quantiles, codes)
    )
    section, verdict = robustness.describe(coded, model.maker, in_full)
    tables = {"robustness": cases.scores, "robustness_quantiles": cases.quantiles}
    return Results(tables, [section], summary=[verdict])


def cross_validation(model: Workshop, job: Job, max_splits: int) -> Results:
    makers = [name for name in _compared(model) if name != "equal"]
    rng = job.generator("cross-validation")
    with job.progress("Cross-validating") as progress:
        validation = elicit.cross_validate(
            model.board.panel, makers, model.alpha, max_splits, rng, progress
        )
    section, verdict = robustness.describe_cross_validation(validation, model.maker.name)
    return Results(
        tables={"cross_validation": validation.summary},
        sections=[section],
        methods={"cross_validation": robustness.cross_validation_method(validation)},
        summary=[verdict],
    )


def random_experts(model: Workshop, job: Job) -> Results:
    rng = job.generator("random experts")
    with job.progress("Shuffling the answers") as progress:
        test = elicit.random_experts(model.board.panel, rng=rng, progress=progress)
    section, verdict = robustness.describe_random_experts(test)
    return Results(
        tables={"random_experts": test.summary},
        sections=[section],
        methods={"random_experts": robustness.random_experts_method(test)},
        summary=[verdict],
    )


def _compared(model: Workshop) -> list[str]:
    names = {"global", "item", "equal", model.maker.name}
    return [name for name in model.board.makers if name in names]


def _of_maker(model: Workshop, table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(decision_maker=model.maker.name)[["decision_maker", *table]]


def _codes(panel: elicit.Panel, study: Study) -> dict[str, str]:
    """Where experts go by their names, the files that they returned are likely to as well."""
    if not panel.codes:
        return {}
    given = study.path.iterdir() if study.path.is_dir() else ()  # Unread files are named too.
    returned = {x for x in (*study.files, *given) if name_key(x.stem) not in known_sheets()}
    files = {path.name: "an expert's file" for path in returned} if len(returned) > 1 else {}
    return files | dict(panel.codes)


def _coded(table: pd.DataFrame, codes: Mapping[str, str]) -> pd.DataFrame:
    """A table of `Robustness`, with codes for the experts that are left out."""
    if not codes:
        return table
    table, is_expert = table.copy(), table["removed_kind"] == "expert"
    for name in table.filter(["removed", "lowest_without", "highest_without"]):
        table.loc[is_expert, name] = [anonymised(ids, codes) for ids in table[name][is_expert]]
    return table
