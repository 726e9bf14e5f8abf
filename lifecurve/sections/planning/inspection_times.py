"""The report on a plan of inspections: when to inspect, what that costs, and what it assumes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from dbn.physical import InspectionPlan
from lifecurve.plots import physical as plots
from lifecurve.plots.style import label
from lifecurve.results import Block, Figure, KeyFigures, Method, Results, Section, Table, Text
from markov.common.messages import and_more
from questionnaires.sheets.physical.inspection_plan import InspectionStudy

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

LISTED = 6


def describe(
    model: InspectionStudy, plan: InspectionPlan, tables: Mapping[str, pd.DataFrame]
) -> Results:
    """The result tables, with their report."""
    report, length = _Report(model, plan, tables["inspection_times"]), model.physical.clock.length
    error = float(plan.strategies.at["least_cost", "error"])
    sizes = ", ".join(f"{size:,} {axis}" for axis, size in plan.grid.items())
    method = (
        f"A local search, which is not proven to find the very best times. Costed with {sizes}; "
        "the error is that of the expected cost, estimated from coarser grids."
    )
    facts = {
        "expected_cost": plan.expected_cost,
        "error": error,
        "equal_interval": plan.interval * length,
        "threshold": plan.threshold,
    }
    return Results(
        tables=tables,
        sections=[report.answer(), report.comparison()],
        facts={"inspection_times": facts},
        methods={"inspection_times": Method(method, exact=False, error=error)},
        summary=[report.verdict],
    )


@dataclass(frozen=True)
class _Report:
    model: InspectionStudy
    plan: InspectionPlan
    inspections: pd.DataFrame

    @property
    def unit(self) -> str:
        return self.model.physical.units["time"]

    def when(self, times: Sequence[float]) -> str:
        """`2030 and 2040`, but `year 5 and 15`."""
        is_calendar = self.unit == "year" and times[0] >= 1000
        return _listed(times) if is_calendar else f"{self.unit} {_listed(times)}"

    def planned(self, component: str) -> pd.DataFrame:
        rows = self.inspections[self.inspections["strategy"] == "least_cost"]
        return rows[rows["component"] == component]

    @cached_property
    def verdict(self) -> str:
        costs = self.plan.strategies["expected_cost"].map(_money)
        end = self.model.physical.clock.time(self.model.planning.task.steps)
        cost = f"The expected cost up to {self.when([float(end)])} is {costs['least_cost']}"
        several = len(self.model.planning.task.kinds) > 1
        subject = f"component {self.plan.component}" if several else "the component"
        if not (times := self.planned("present")["time"].tolist()):
            return f"At these costs no inspection of {subject} pays. {cost}."
        return (
            f"Inspect {subject} in {self.when(times)}, as long as it needs no repair. "
            f"{cost}, against {costs['equal_intervals']} at equal intervals and "
            f"{costs['no_inspection']} without inspections."
        )

    def answer(self) -> Section:
        best, times = self.plan.strategies.loc["least_cost"], self.planned("present")
        figures = [
            (f"{times['time'].iloc[0]:g}" if len(times) else "None", "the next inspection"),
            (_money(best["expected_cost"]), "expected cost, discounted"),
            (f"{best['repairs']:.2g}", "repairs to expect"),
            (f"{best['failures']:.2g}", "failures to expect"),
        ]
        reading = (
            "The chance of failure of the present component, if it has needed no repair so far. It "
            "drops at each inspection; the marks along the bottom show when those take place."
        )
        blocks: list[Block] = [
            Text(self.verdict, verdict=True),
            KeyFigures(figures),
            Text(self._assumptions()),
            Figure("inspection_risk", reading, self._draw_risk),
        ]
        if len(times):
            headers = {
                "time": self.unit.capitalize(),
                "reached": "Chance that it is still in place",
                "repair": "If so, chance of a repair",
            }
            formats = dict(zip(headers.values(), ("g", ".1%", ".1%"), strict=True))
            table = times[list(headers)].rename(columns=headers)
            blocks.append(Table(table, "The inspections of the present component", formats))
        ages = self.planned("replacement")["time"].tolist()
        later = f"at the age of {_listed(ages, 20)}" if ages else "no more"
        blocks.append(Text(f"After a repair or a failure, inspect the new component {later}."))
        return Section("When to inspect", blocks, answer=True)

    def comparison(self) -> Section:
        table, clock = self.plan.strategies.loc[list(plots.STRATEGIES)], self.model.physical.clock
        names = plots.STRATEGIES | {
            "equal_intervals": f"Equal intervals of {self.plan.interval * clock.length:g}",
            "threshold": f"Risk below {self.plan.threshold:.2g}",
        }
        shown = {
            "Strategy": table.index.map(names),
            "Expected cost": table["expected_cost"].map(_money),
            "Numerical error": table["error"].map(lambda error: f"±{_money(error, 2)}"),
        }
        caption = (
            "The interval and the threshold are each the best of their kind. The threshold is on "
            f"the chance of failure within {_span(clock.length * clock.substeps, self.unit)}. "
            "β is that of the present component, from one inspection to the next."
        )
        if not np.allclose(table["5%"], table["95%"]):
            ends = table["5%"].map(_money), table["95%"].map(_money)
            shown["90% range, from uncertain costs"] = ends[0] + " to " + ends[1]
        counts = {name.capitalize(): table[name] for name in ("inspections", "repairs", "failures")}
        frame = pd.DataFrame(shown | counts | {"Lowest β": table["lowest_beta"].clip(upper=7)})
        formats = {"Inspections": ".1f", "Repairs": ".2f", "Failures": ".2g", "Lowest β": ".2f"}
        reading = "Where the money goes. More inspections buy fewer failures."
        figure = Figure("inspection_costs", reading, self._draw_costs, (9.0, 2.2))
        return Section("Beside simpler rules", [Table(frame, caption, formats), figure])

    def _assumptions(self) -> str:
        terms, physical = self.model.planning.terms, self.model.physical
        inspection, repair, failure = map(_money, terms.mean_costs)
        size = f" and measured as at least {terms.repair_size:g} {physical.units['damage']}"
        return (
            f"On average an inspection costs {inspection}, a repair {repair} and a failure "
            f"{failure}. Costs are discounted at {100 * terms.discount_rate:.3g}% a {self.unit} to "
            f"{self.when([float(physical.clock.time(self.plan.start))])}, and the component has "
            f"not failed by then. Damage that is detected{size if terms.repair_size else ''} is "
            "repaired at once. A repair or a failure brings a new component, whose parameters are "
            "drawn afresh. Add each new finding to the study, and plan again."
        )

    def _draw_risk(self, canvas: Canvas) -> None:
        clock = self.model.physical.clock
        ax = plots.inspection_risk(self.plan, canvas.gca(), time=clock.time)
        span = _span(clock.length, self.unit)
        ax.set(xlabel=label(self.unit.capitalize()), ylabel=label(f"Chance of failure in {span}"))
        canvas.legend(loc="outside lower center", ncols=4)

    def _draw_costs(self, canvas: Canvas) -> None:
        plots.strategy_costs(self.plan, canvas.gca())
        canvas.legend(loc="outside right center")


def _span(length: float, unit: str) -> str:
    return f"one {unit}" if length == 1 else f"{length:g} {unit}{'s' if length > 1 else ''}"


def _money(amount: float, digits: int = 3) -> str:
    rounded = float(f"{amount:.{digits}g}")
    return f"{rounded:,.0f}" if rounded >= 10 ** (digits - 1) else f"{rounded:g}"


def _listed(times: Sequence[float], most: int = LISTED) -> str:
    *first, last = (f"{time:g}" for time in times[:most])
    if len(times) > most:
        return ", ".join([*first, last]) + and_more(len(times) - most)
    return f"{', '.join(first)} and {last}" if first else last
