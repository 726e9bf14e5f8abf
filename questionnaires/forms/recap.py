"""What a later round's form reminds an expert of: their own answers, and the panel's."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

import elicit
from markov.common.arrays import FloatArray
from questionnaires.forms.answer import Answer
from questionnaires.forms.study_answers import standing, stated_answers
from questionnaires.opening import study_of
from questionnaires.problems import InputWarning
from questionnaires.sheets.panel.answers import ONE_TABLE, read_panel_sheets
from questionnaires.study import Study


@dataclass(frozen=True)
class Recap:
    """Each by item. All are empty in the first round.

    answers: the expert's latest, as they were typed. quantiles: the same, as they count.
    pooled: the panel's quantiles under equal weights, rounded.
    """

    answers: Mapping[str, str] = field(default_factory=dict)
    quantiles: Mapping[str, FloatArray] = field(default_factory=dict)
    pooled: Mapping[str, str] = field(default_factory=dict)


def read_recaps(study: Study, round_: int) -> dict[str, Recap]:
    """By expert, what stood before a round began. Problems are reported to the study."""
    if round_ == 1:
        return {}
    held = {key.round for key, answer in stated_answers(study).items() if answer.is_whole}
    if round_ - 1 not in held and not study.problems.count:
        what = f"Round {round_} follows round {round_ - 1}, to which there are no answers."
        remedy = "Give the study that `lifecurve collect` wrote after that round."
        study.table(ONE_TABLE).error(None, None, what, remedy)
    return _recaps(study, round_ - 1)


def quiet_recaps(study: Study, after_round: int) -> dict[str, Recap]:
    """What stands at the end of a round, or nothing if that cannot be read. Nothing is reported."""
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return _recaps(study_of(study.path, study.grids), after_round)


def _recaps(study: Study, after_round: int) -> dict[str, Recap]:
    panel, answers = read_panel_sheets(study, needs_seeds=False), stated_answers(study)
    held = {key.round for key in answers if key.round <= after_round and answers[key].is_whole}
    if panel is None or not held:
        return {}
    panel = panel.in_round(min(len(held), panel.rounds))
    typed, pooled = standing(answers, after_round), _pooled(panel)
    recaps = {}
    for row, expert in enumerate(panel.experts):
        answered = zip(panel.item_ids, panel.answers[row], panel.answered[row], strict=True)
        quantiles = {item: values for item, values, is_given in answered if is_given}
        texts = {item: _typed(typed.get((expert, item)), x) for item, x in quantiles.items()}
        recaps[expert] = Recap(texts, quantiles, pooled)
    return recaps


def _typed(answer: Answer | None, quantiles: FloatArray) -> str:
    """A table may name the expert or the item otherwise; then the quantiles have to do."""
    return str(answer) if answer else " / ".join(f"{value:.15g}" for value in quantiles)


def _pooled(panel: elicit.Panel) -> dict[str, str]:
    """Equal weights, since weights by performance often show one expert's answer and no other.

    The true values are taken out first: they widen an item's range, and could be read off it.
    """
    items = [replace(item, realization=None) for item in panel.items]
    blind = elicit.Panel(panel.experts, items, panel.levels, panel.answers, None, panel.overshoot)
    with warnings.catch_warnings(action="ignore", category=elicit.PanelWarning):
        maker = elicit.decision_maker(blind, "equal")
    return {
        item: _rounded(maker[item].ppf(np.array(panel.levels)).tolist())
        for item, is_given in zip(panel.item_ids, panel.answered.T, strict=True)
        if is_given.any()
    }


def _rounded(quantiles: Sequence[float]) -> str:
    """Three digits, or as many more as it takes to show how the quantiles differ.

    >>> _rounded([0.012345, 17.26, 12345.6]), _rounded([2031.26, 2032.51, 2040.0])
    ('0.0123 / 17.3 / 12300', '2031.3 / 2032.5 / 2040')
    """
    gaps = np.diff([-math.inf, *quantiles, math.inf])
    texts = []
    for value, gap in zip(quantiles, np.minimum(gaps[:-1], gaps[1:]), strict=True):
        size = min(abs(value) or 1, 10 * gap or 1)
        texts.append(f"{round(value, 2 - math.floor(math.log10(size))):.12g}")
    return " / ".join(texts)
