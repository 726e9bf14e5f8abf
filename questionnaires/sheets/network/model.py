"""A study's sheets as a covariate DBN, with every problem in its cell."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from dbn.network import Covariate, CovariateDBN, Network
from dbn.network.inference.method_choice import choose
from dbn.network.inputs.covariate import UPSTREAM, levels_of
from dbn.network.inputs.indicator import read_indicator
from dbn.network.inputs.observations import read_records
from dbn.network.inputs.timeline import Timeline
from dbn.network.queries.stock import check_simulations
from markov import UncertainChain
from markov.analysis.dependence import Dependence, Unknowns
from markov.chain_family import ChainFamily
from markov.common.faults import Faults
from markov.common.messages import closest
from markov.maintenance import Maintenance
from questionnaires.sheets.copula import ARCS, read_item_correlation
from questionnaires.sheets.network.assets import ASSETS, attribute_columns, read_assets
from questionnaires.sheets.network.covariates import COVARIATES, read_covariates
from questionnaires.sheets.network.fault_cells import FaultCells
from questionnaires.sheets.network.fit_record import (
    FIT_NOTES,
    PAST_STOCK,
    read_fit_notes,
    read_history,
)
from questionnaires.sheets.network.indicator import INDICATOR, read_rules
from questionnaires.sheets.network.maintenance import MAINTENANCE, read_maintenance
from questionnaires.sheets.network.misclassification import (
    MISCLASSIFICATION,
    read_misclassification,
)
from questionnaires.sheets.network.observations import OBSERVATIONS, read_observations
from questionnaires.sheets.network.scenarios import SCENARIOS, read_scenarios
from questionnaires.sheets.network.terms import CORRELATIONS, TERMS, FittedSheets, read_attributes
from questionnaires.sheets.network.transitions import (
    TRANSITIONS,
    ClassRows,
    read_state_labels,
    read_states,
    read_transitions,
)
from questionnaires.sheets.process import PROCESS
from questionnaires.sheets.values.uncertain import Elicited
from questionnaires.study import Study


@dataclass(frozen=True, eq=False)
class NetworkSheets:
    """A study's covariate DBN, and what goes with it into the results.

    chains: of every class in `transitions`, also those that no asset has.
    labels: what reports call each state. history, notes: see `fit_record`.
    """

    model: CovariateDBN
    chains: Mapping[str, UncertainChain]
    dependence: Dependence
    indicator: pd.DataFrame | None
    scenarios: Mapping[str, tuple[CovariateDBN, FaultCells]]
    fault_cells: FaultCells
    labels: Mapping[str, str]
    history: pd.DataFrame
    notes: Mapping[str, Sequence[str]]
    has_planned_repairs: bool
    lists_maintenance: bool


def read_network(study: Study, elicited: Elicited) -> NetworkSheets | None:
    """The model that the sheets describe; None if anything is wrong, which is reported."""
    states, faults = read_states(study), Faults()
    assets = _assets(study)
    targets = [*dict.fromkeys([*assets["class"], *assets["asset"]])]
    lines, first_rows = read_covariates(study, elicited, targets)
    levels, seen = levels_of(lines), study.table(OBSERVATIONS)
    # Without the assets, every observation would seem to name a stranger.
    seen = seen if len(assets) else seen.take([])
    observations = read_observations(seen, assets["asset"].tolist(), levels, states)
    rules = read_rules(study.table(INDICATOR), states)
    cells = FaultCells(
        study,
        {
            "assets": [(study.table(ASSETS), assets.index if study.has(ASSETS) else [])],
            "covariates": [(study.table(COVARIATES), first_rows)],
            "observations": [(study.table(OBSERVATIONS), observations.index)],
            "indicator": [(study.table(INDICATOR), rules.index)],
            "maintenance": [(study.table(MAINTENANCE), [])],
            "correlations": [(study.table(CORRELATIONS), [])],
        },
    )
    wear = read_transitions(study, elicited, states, levels)
    repairs = read_maintenance(study, elicited, states, levels, [*wear])
    if not len(assets):
        return None
    network = Network.of(assets, lines, **_timeline(study), faults=faults)
    chains, families = _chains(study, network, wear, repairs, is_sound=not faults.errors)
    model = None
    if states:
        emission = read_misclassification(study.table(MISCLASSIFICATION), states)
        model = CovariateDBN(
            network,
            families,
            observations,
            emission,
            fitted_until=study.settings.fitted_until,
            faults=faults,
        )
        read_indicator(rules, states, faults)
        has_chains = all(families.get(name) for name in network.forest.classes)
        if not has_chains:
            # The model stops at a wrong chain, but the user should hear of wrong records too.
            undated = np.zeros(len(network.forest.classes), dtype=bool)
            read_records(observations, network, states, undated, faults)
        if faults.errors or not has_chains:
            model = None
    if model is not None:
        _warn_of_idle_covariates(lines, [*wear.values(), *repairs.values()], observations, faults)
    cells.report(faults)
    _warn_of_measurements(study)
    scenarios = _scenarios(network, states, model, cells)
    dependence, labels = _dependence(study, elicited), read_state_labels(study)
    history = read_history(study.table(PAST_STOCK), states) if states else pd.DataFrame()
    notes = read_fit_notes(study.table(FIT_NOTES))
    if model is None or study.problems.count:
        return None
    indicator = rules if len(rules) else None
    _check_effort(study, model)
    is_planned = observations["year"] > network.timeline.start
    planned = bool((is_planned & (observations["variable"] == "repair")).any())
    return NetworkSheets(
        model,
        chains,
        dependence,
        indicator,
        scenarios,
        cells,
        labels,
        history,
        notes,
        planned,
        bool(repairs),
    )


def _check_effort(study: Study, model: CovariateDBN) -> None:
    """Refuses at their cells the settings that a forecast of this model could not meet."""
    settings = study.settings
    for compiled in dict.fromkeys([model.compiled, model.managed.compiled]):
        is_uncertain = len(Unknowns.of(compiled.classes.uncertain, "independent")) > 0
        with study.blaming("draws"):
            choose(compiled, "approximate", settings.draws, is_uncertain)
        with study.blaming("method"):
            choose(compiled, settings.method, None, is_uncertain)
    with study.blaming("simulations"):
        check_simulations(model, settings.simulations)


def _assets(study: Study) -> pd.DataFrame:
    """Without a list of assets, there is one of each class, under the class's name."""
    attributes = read_attributes(study.table(TERMS))
    study.add_columns(ASSETS, attribute_columns(attributes))
    table = study.table(ASSETS)
    classes = [*filter(None, dict.fromkeys(study.table(TRANSITIONS).text("class")))]
    if len(table) or table.is_unreadable:
        return read_assets(table, classes, attributes)
    return pd.DataFrame({"asset": classes, "class": classes})


def _chains(
    study: Study,
    network: Network,
    wear: Mapping[str, ClassRows],
    repairs: Mapping[str, ClassRows],
    is_sound: bool,
) -> tuple[dict[str, UncertainChain], dict[str, ChainFamily | None]]:
    """Each class's wear, and its family with repairs and terms: None where it has errors."""
    fitted = FittedSheets.of(study.table(TERMS), study.table(CORRELATIONS), [*wear])
    chains, families = {}, dict.fromkeys(wear)
    for name, rows in wear.items() if is_sound else ():
        chain, maintenance = rows.chain(network.shares(name, [*rows.covariates])), None
        if name in repairs:
            shares = network.shares(name, [*repairs[name].covariates])
            maintenance = repairs[name].built_as(Maintenance, shares)
        if chain and (maintenance or name not in repairs):
            chains[name], families[name] = chain, fitted.family(name, chain, maintenance)
    return chains, families


def _warn_of_idle_covariates(
    lines: Sequence[Covariate], classes: Sequence[ClassRows], seen: pd.DataFrame, faults: Faults
) -> None:
    """A misspelt name makes a covariate of its own, and its rows then change nothing."""
    used = set(seen["variable"].unique()).union(*(rows.covariates for rows in classes))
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


def _timeline(study: Study) -> dict[str, float]:
    """The start, horizon and step; a single step, if there are too many, which is reported."""
    settings = study.settings
    # Too many steps come of a horizon that is a calendar year, or else of a tiny step.
    with study.blaming("horizon" if settings.step >= 1 / 12 else "step"):
        return asdict(Timeline(settings.start, settings.horizon, settings.step))
    return asdict(Timeline(settings.start, settings.step, settings.step))


def _scenarios(
    network: Network, states: Sequence[str], model: CovariateDBN | None, cells: FaultCells
) -> dict[str, tuple[CovariateDBN, FaultCells]]:
    table, scenarios = cells.study.table(SCENARIOS), {}
    for name, rows in read_scenarios(table, network, states).items() if len(table) else ():
        if model is not None:
            faults, extended = Faults(), cells.extended("observations", (table, rows.index))
            scenarios[name] = model.assuming(rows, faults=faults), extended
            extended.report(faults, f"In the scenario '{name}': ")
    return scenarios


def _dependence(study: Study, elicited: Elicited) -> Dependence:
    correlation = read_item_correlation(study, elicited)
    if correlation is None:
        return study.settings.dependence
    if study.settings.dependence == "independent":
        return correlation
    remedy = "Set it to 'independent' to use them."
    if len(study.table(ARCS)):
        what = "With the dependence 'full', the arcs between items have no effect on the curves."
        study.table(ARCS).warn(None, None, what, remedy)
    used = study.table(TRANSITIONS).text("item")
    if any(parts.index.isin(used).sum() > 1 for parts in elicited.totals.values()):
        what = "With the dependence 'full', transitions rise together and ignore their totals."
        study.problems.warn(study.setting_place("dependence"), what, remedy)
    return "full"
