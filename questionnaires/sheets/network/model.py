"""A study's sheets as a covariate DBN, with every problem in its cell."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from dbn.network import Covariate, CovariateDBN, Network
from dbn.network.inputs.assets import read_forest
from dbn.network.inputs.class_chains import Classes, report_classes_without_chain
from dbn.network.inputs.covariate import UPSTREAM, levels_of
from dbn.network.inputs.covariate_tables import read_tables
from dbn.network.inputs.faults import Faults
from dbn.network.inputs.indicator import read_indicator
from dbn.network.inputs.observations import read_records
from dbn.network.inputs.timeline import Timeline
from dbn.network.model import assume, build
from markov import ModelError, UncertainChain
from markov.analysis.dependence import Dependence
from markov.common.messages import closest
from questionnaires.sheets.copula import ARCS, read_item_correlation
from questionnaires.sheets.network.assets import ASSETS, read_assets
from questionnaires.sheets.network.covariates import COVARIATES, read_covariates
from questionnaires.sheets.network.fault_cells import Blame
from questionnaires.sheets.network.indicator import INDICATOR, read_rules
from questionnaires.sheets.network.misclassification import (
    MISCLASSIFICATION,
    read_misclassification,
)
from questionnaires.sheets.network.observations import OBSERVATIONS, read_observations
from questionnaires.sheets.network.scenarios import SCENARIOS, read_scenarios
from questionnaires.sheets.network.transitions import (
    TRANSITIONS,
    ClassRows,
    read_states,
    read_transitions,
)
from questionnaires.sheets.process import PROCESS
from questionnaires.sheets.values.uncertain import Elicited
from questionnaires.study import Study


@dataclass(frozen=True, eq=False)
class NetworkSheets:
    """chains: of every class in `transitions`, also those that no asset has."""

    model: CovariateDBN
    chains: Mapping[str, UncertainChain]
    dependence: Dependence
    indicator: pd.DataFrame | None
    scenarios: Mapping[str, tuple[CovariateDBN, Blame]]
    blame: Blame


def read_network(study: Study, elicited: Elicited) -> NetworkSheets | None:
    """None if anything is wrong, which is reported."""
    states, faults = read_states(study), Faults()
    assets = _assets(study)
    targets = [*dict.fromkeys([*assets["class"], *assets["asset"]])]
    lines, first_rows = read_covariates(study, elicited, targets)
    levels, seen = levels_of(lines), study.table(OBSERVATIONS)
    # Without the assets, every observation would seem to name a stranger.
    seen = seen if len(assets) else seen.take([])
    observations = read_observations(seen, assets["asset"].tolist(), levels, states)
    rules = read_rules(study.table(INDICATOR), states)
    blame = Blame(
        study.problems,
        {
            "assets": [(study.table(ASSETS), assets.index if study.has(ASSETS) else [])],
            "covariates": [(study.table(COVARIATES), first_rows)],
            "observations": [(study.table(OBSERVATIONS), observations.index)],
            "indicator": [(study.table(INDICATOR), rules.index)],
        },
    )
    timeline = _timeline(study)
    forest = read_forest(assets, timeline, faults) if len(assets) else None
    rows = read_transitions(study, elicited, states, levels)
    if forest is None:
        return None
    network = Network(forest, read_tables(lines, forest, timeline, faults), timeline)
    is_sound = not faults.errors
    chains = {
        name: chain
        for name, own in rows.items()
        if is_sound and (chain := own.chain(network.shares(name, [*own.covariates])))
    }
    if rows:
        report_classes_without_chain(network, [*rows], faults)
    model = None
    if states:
        records = read_records(observations, network, states, faults)
        emission = read_misclassification(study.table(MISCLASSIFICATION), states)
        if not faults.errors and all(map(chains.get, forest.classes)):
            model = build(network, Classes.of(network, chains), emission, records, faults)
        read_indicator(rules, states, faults)
    if model is not None:
        _warn_of_idle_covariates(lines, rows, {*observations["variable"]}, faults)
    blame.report(faults)
    _warn_of_measurements(study)
    scenarios = _scenarios(study, network, states, None if faults.errors else model, blame)
    dependence = _dependence(study, elicited)
    if model is None or study.problems.count:
        return None
    return NetworkSheets(model, chains, dependence, rules if len(rules) else None, scenarios, blame)


def _assets(study: Study) -> pd.DataFrame:
    """Without a list of assets, there is one of each class, under the class's name."""
    table = study.table(ASSETS)
    classes = [*filter(None, dict.fromkeys(study.table(TRANSITIONS).text("class")))]
    if len(table) or table.is_unreadable:
        return read_assets(table, classes)
    return pd.DataFrame({"asset": classes, "class": classes})


def _warn_of_idle_covariates(
    lines: Sequence[Covariate], classes: Mapping[str, ClassRows], seen: set[str], faults: Faults
) -> None:
    """A misspelt name makes a covariate of its own, and its rows then change nothing."""
    used = seen.union(*(rows.covariates for rows in classes.values()))
    for line in lines:
        used |= {parent.removeprefix(UPSTREAM) for parent in line.given} - {line.name}
    names = [line.name for line in lines]
    for name in dict.fromkeys(names):
        if name not in used:
            what = f"Nothing depends on the covariate '{name}', so it changes no curve."
            near = closest(name, [other for other in names if other in used])
            remedy = (
                f"Did you mean '{near}'?" if near else "Name it under 'given' in 'transitions'."
            )
            faults.warn("covariates", [names.index(name)], "covariate", what, remedy)


def _warn_of_measurements(study: Study) -> None:
    table = study.table(OBSERVATIONS)
    variables = table.spelt_as("variable", ["measurement"])
    if "measurement" in variables and not study.has(PROCESS):
        what = "Measurements are not used, since the study has no sheet 'process'."
        remedy = "For a state that was found, write 'condition'."
        table.warn(variables.index("measurement"), "variable", what, remedy)


def _timeline(study: Study) -> Timeline:
    settings = study.settings
    try:
        return Timeline(settings.start, settings.horizon, settings.step)
    except ModelError as error:
        study.problems.error(study.setting_place("horizon"), error.what, error.remedy)
        return Timeline(settings.start, settings.step, settings.step)


def _scenarios(
    study: Study, network: Network, states: Sequence[str], model: CovariateDBN | None, blame: Blame
) -> dict[str, tuple[CovariateDBN, Blame]]:
    table, scenarios = study.table(SCENARIOS), {}
    for name, rows in read_scenarios(table, network, states).items() if len(table) else ():
        if model is not None:
            faults, own = Faults(), blame.extended("observations", (table, rows.index))
            scenarios[name] = assume(model, rows, faults), own
            own.report(faults, f"In the scenario '{name}': ")
    return scenarios


def _dependence(study: Study, elicited: Elicited) -> Dependence:
    correlation = read_item_correlation(study, elicited)
    if correlation is None:
        return study.settings.dependence
    if study.settings.dependence == "independent":
        return correlation
    what = "With the dependence 'full', the arcs between items have no effect on the curves."
    study.table(ARCS).warn(None, None, what, "Set it to 'independent' to use them.")
    return "full"
