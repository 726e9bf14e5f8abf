"""The experts: their scores, their pooled answers, and how far those can be trusted."""

import warnings
from dataclasses import dataclass

import elicit
from elicit.errors import CutOffError, TieWarning
from elicit.pooling.schemes import possible_names
from lifecurve.job import Job
from lifecurve.results import Method, Results, combine
from lifecurve.sections import feedback, robustness
from lifecurve.sections import panel as sections
from questionnaires.sheets.panel.answers import ITEMS, ONE_TABLE, read_panel_sheets
from questionnaires.sheets.values.uncertain import Elicited
from questionnaires.study import Study


@dataclass(frozen=True)
class Workshop:
    """A scored panel, and the decision maker that the settings choose from it."""

    board: elicit.Scoreboard
    maker: elicit.DecisionMaker


def read(study: Study) -> Workshop | None:
    """Pools the answers at once, since the other sheets are read with their distributions."""
    panel = read_panel_sheets(study)
    return None if panel is None else pool(panel, study)


def pool(panel: elicit.Panel, study: Study) -> Workshop | None:
    """None if the study's settings ask for what the panel cannot give, which is reported."""
    chosen = study.settings.decision_maker
    use = chosen if chosen in possible_names(panel) else "best"
    try:
        with warnings.catch_warnings():
            # The reader has reported each tie, with its cell.
            warnings.simplefilter("ignore", TieWarning)
            board = elicit.score(panel, study.settings.alpha, use)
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
    return Workshop(board, board.in_use)


def elicited(model: Workshop) -> Elicited:
    return Elicited({item.id: item for item in model.board.panel.items}, model.maker)


def unpooled(study: Study) -> Elicited:
    """The items' ids alone, by which to check the other sheets where `read` gives no panel."""
    listed = study.table(ITEMS if study.has(ITEMS) else ONE_TABLE)
    return Elicited({item: elicit.Item(item) for item in listed.text("item") if item})


def run(model: Workshop, job: Job) -> Results:
    return combine([scores(model, job, sections.BRIEF), leaving_out(model, job)])


def scores(model: Workshop, job: Job, detail: sections.Detail) -> Results:
    board, maker = model.board, model.maker
    disagreement = elicit.disagreement(board.panel)
    is_best = job.settings.decision_maker == "best"
    method = f"Cooke's classical model, with {sections.WEIGHTS[maker.name]}."
    return Results(
        tables={"scores": board.scores, "quantiles": board.quantiles, "disagreement": disagreement},
        sections=sections.describe(board, maker, disagreement, is_best, detail),
        facts={"decision_maker": maker.name},
        methods={"panel": Method(method, exact=True)},
        summary=[sections.headline(maker)],
    )


def private_pages(model: Workshop) -> Results:
    return Results(pages=feedback.pages(model.board, model.maker))


def leaving_out(
    model: Workshop, job: Job, items: int = 1, experts: int = 1, in_full: bool = False
) -> Results:
    with job.progress("Leaving out seed items and experts") as progress:
        found = elicit.robustness(
            model.board.panel, items, experts, _compared(model), job.settings.alpha, progress
        )
    section, verdict = robustness.describe(found, model.maker, in_full)
    return Results(
        tables={"robustness": found.scores, "robustness_quantiles": found.quantiles},
        sections=[section],
        summary=[verdict],
    )


def cross_validation(model: Workshop, job: Job, max_splits: int) -> Results:
    makers = [name for name in _compared(model) if name != "equal"]
    rng = job.generator("cross-validation")
    with job.progress("Cross-validating") as progress:
        found = elicit.cross_validate(
            model.board.panel, makers, job.settings.alpha, max_splits, rng, progress
        )
    section, verdict = robustness.describe_cross_validation(found, model.maker.name)
    return Results(
        tables={"cross_validation": found.summary},
        sections=[section],
        methods={"cross_validation": robustness.cross_validation_method(found)},
        summary=[verdict],
    )


def _compared(model: Workshop) -> list[str]:
    names = {"global", "item", "equal", model.maker.name}
    return [name for name in model.board.makers if name in names]
