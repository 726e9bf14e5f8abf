"""The report on a physical model: how reliable, when to inspect, and what the findings taught."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from dbn.physical import Assessment, ByMembers
from dbn.physical.inference.refinement import FURTHEST_BETA
from dbn.physical.inputs.system import COMPONENT, SYSTEM
from lifecurve.plots import physical as plots
from lifecurve.plots.style import label, panels
from lifecurve.results import Block, Figure, KeyFigures, Method, Results, Section, Table, Text
from markov.common.messages import and_more
from questionnaires.sheets.physical import PhysicalStudy

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas

MOST_PANELS = 6


def describe(
    model: PhysicalStudy, assessment: Assessment, tables: Mapping[str, pd.DataFrame]
) -> Results:
    """The result tables, with their report."""
    report = _Report(model, assessment, tables)
    return Results(
        tables=tables,
        sections=[report.reliability(), report.deterioration(), report.accuracy()],
        methods={"reliability": report.method()},
        summary=[report.verdict],
    )


@dataclass(frozen=True)
class _Report:
    model: PhysicalStudy
    assessment: Assessment
    tables: Mapping[str, pd.DataFrame]

    @cached_property
    def at_horizon(self) -> pd.DataFrame:
        """Each subject's last row: the system first, then the least reliable."""
        last = self.tables["reliability"].groupby("subject", sort=False).tail(1)
        last = last.assign(part=last["subject"] != SYSTEM)
        return last.sort_values(["part", "beta"], kind="stable").set_index("subject")

    @cached_property
    def groups(self) -> dict[str, str]:
        """A title by the first of each set of identical components, those with findings first."""
        task = self.model.task
        kinds = sorted(
            task.counts,
            key=lambda kind: (not kind.observations, self.at_horizon["beta"][kind.name]),
        )
        return {
            kind.name: _capital(_name(kind.name))
            + (f" and {task.counts[kind] - 1:,} like it" if task.counts[kind] > 1 else "")
            for kind in kinds
        }

    @cached_property
    def verdict(self) -> str:
        subject, row = next(self.at_horizon.iterrows())
        text = (
            f"In {self.when(row['step'])} the failure probability of {_name(subject)} is "
            f"{row['probability']:.2g} (reliability index {_index(row['beta'])})"
        )
        if self.model.task.observed_steps:
            text += f", against {row['probability_prior']:.2g} without the findings"
        return f"{text}. {self._advice()}".strip()

    def when(self, time: float) -> str:
        return f"{self.model.units['time']} {time:g}"

    def reliability(self) -> Section:
        subject, row = next(self.at_horizon.iterrows())
        figures = [
            (
                _index(row["beta"]),
                f"reliability index of {_name(subject)}, {self.when(row['step'])}",
            ),
            (f"{row['probability']:.2g}", "its failure probability then"),
            (f"{sum(map(len, self.model.findings.values())):,}", "findings taken into account"),
            (f"±{self.assessment.error:.2g}", "estimated numerical error of an index"),
        ]
        named = {SYSTEM: "The system", **self.groups}
        titles = {name: named[name] for name in self.at_horizon.index if name in named}

        def draw(name: str, ax: Axes) -> None:
            target = self.model.targets.get(name)
            plots.reliability(self.assessment, name, ax, target=target, time=self.model.clock.time)

        reading = (
            "Higher is safer: an index of 2 is a failure probability of 1 in 44, 3 of 1 in 740 and "
            "4 of 1 in 32,000; each point uses only the findings up to its time."
        )
        blocks: list[Block] = [
            Text(self.verdict, verdict=True),
            KeyFigures(figures),
            self._over_time("reliability", reading, titles, draw),
        ]
        if len(self.at_horizon) > 1:
            blocks.append(self._ranking())
        return Section("Reliability over time", blocks, answer=True)

    def deterioration(self) -> Section:
        def draw(name: str, ax: Axes) -> None:
            plots.damage(self.assessment, name, ax, time=self.model.clock.time)
            ax.set_ylabel(label(f"Damage ({self.model.units['damage']})"))

        reading = (
            "The damage given all findings, earlier and later; a failed component counts at its "
            "critical damage, which can lift the mean above the band."
        )
        blocks: list[Block] = [self._over_time("damage", reading, self.groups, draw)]
        if self.model.task.observed_steps:
            blocks += self._learned(next(iter(self.groups)))
        return Section("Damage and its causes", blocks)

    def accuracy(self) -> Section:
        columns = {
            "axis": "Axis of the grid",
            "size": "Size",
            "beta_error": "Error in β",
            "damage_error": "In a mean damage",
            "parameter_error": "In a parameter (sd)",
        }
        table = Table(
            self.tables["discretisation"].rename(columns=columns),
            "How far the results move when one axis is made coarser. reliability_details.csv gives "
            "the error of each index.",
            {"Error in β": ".4f", "In a mean damage": ".2%", "In a parameter (sd)": ".3f"},
        )
        return Section("Accuracy of the reliability", [table])

    def method(self) -> Method:
        sizes = ", ".join(f"{size:,} {axis}" for axis, size in self.assessment.grid["size"].items())
        low, high = self.assessment.judged
        text = (
            f"A dynamic Bayesian network with {sizes}. The error is that of a "
            f"reliability index between {low:g} and {high:.2g}, estimated from coarser grids."
        )
        structure = self.model.task.system.structure
        if isinstance(structure, ByMembers) and len(structure.failure) < 2 ** len(
            structure.members
        ):
            text += (
                f" Of {2 ** len(structure.members):,} configurations, "
                f"{len(structure.failure):,} are "
                "listed. Any other counts as the worst listed part of it, which may flatter the "
                "system."
            )
        return Method(text, exact=False, error=self.assessment.error)

    def _advice(self) -> str:
        if "next_inspection" not in self.tables:
            return ""
        plan = self.tables["next_inspection"]
        urgent = plan[plan["status"] != "kept"].sort_values(["step", "beta"], kind="stable")
        if urgent.empty:
            return f"The target holds through {self.when(plan['step'].min())} without inspection."
        first, missed = urgent.iloc[0], urgent[urgent["status"] == "missed"]
        if missed.empty:
            return (
                f"Inspect by {self.when(first['step'])} to keep {_name(first['subject'])} at its "
                f"target index of {first['target_beta']:g}."
            )
        return (
            f"The target is already missed in {self.when(first['step'])} by "
            f"{_name(missed['subject'].iloc[0])}{and_more(len(missed) - 1)}: inspect now."
        )

    def _ranking(self) -> Table:
        columns = {
            "beta": "β",
            "probability": "Failure probability",
            "beta_prior": "β without findings",
        }
        frame = self.at_horizon[list(columns)].rename(columns=columns)
        if "next_inspection" in self.tables:
            words = {"due": "by {}", "missed": "now", "kept": "after {}"}
            plan = self.tables["next_inspection"].itertuples()
            frame["Inspect"] = pd.Series(
                {r.subject: words[r.status].format(self.when(r.step)) for r in plan}
            )
        return Table(
            frame.rename_axis("Subject").reset_index(),
            f"In {self.when(self.at_horizon['step'].iloc[0])}, the least reliable first.",
            {"β": ".2f", "β without findings": ".2f", "Failure probability": ".2g"},
            searchable=len(frame) > Table.shown,
        )

    def _learned(self, component: str) -> list[Block]:
        posterior, units = self.assessment.posterior(component), self.model.units
        units = {**units, "initial": units["damage"], "critical": units["damage"]}
        constant = [name for name in posterior.parameters.index if name in units]
        varying = list(self.model.task.system.model.processes)

        def named(name: str) -> str:
            return label(f"{name} ({units[name]})" if units[name] else name)

        def draw_constant(canvas: Canvas) -> None:
            for name, ax in zip(
                constant, panels(canvas, len(constant), 4, sharey=True), strict=True
            ):
                plots.parameter_shift(posterior, name, ax).set_xlabel(named(name))

        def draw_varying(name: str, ax: Axes) -> None:
            plots.parameter_path(posterior, name, ax, time=self.model.clock.time).set_ylabel(
                named(name)
            )

        blocks: list[Block] = []
        if constant:
            reading = (
                f"What the findings say of {_name(component)}: the median and the range from 5% to "
                "95% of each constant parameter, before and after them."
            )
            size = (9.0, 1.4 * -(-len(constant) // 4))
            blocks.append(Figure("damage_parameters", reading, draw_constant, size))
        if varying:
            reading = (
                "The mean and the range from 5% to 95% of what varies in time, given all findings."
            )
            titles = dict.fromkeys(varying, "")
            blocks.append(self._over_time("damage_processes", reading, titles, draw_varying))
        return blocks

    def _over_time(
        self, name: str, reading: str, titles: Mapping[str, str], draw: Callable[[str, Axes], None]
    ) -> Figure:
        """A panel for each of the first few subjects, over one legend."""
        shown = list(titles)[:MOST_PANELS]
        columns = 2 if len(shown) in (2, 4) else 3

        def draw_all(canvas: Canvas) -> None:
            grid = panels(canvas, len(shown), columns)
            for subject, ax in zip(shown, grid, strict=True):
                draw(subject, ax)
                ax.set_xlabel(label(_capital(self.model.units["time"])))
                ax.set_title(label(titles[subject]) if len(shown) > 1 else "")
            _legend(canvas, grid)

        if len(shown) < len(titles):
            reading += f" Only {len(shown)} of {len(titles):,} are drawn; the tables hold all."
        return Figure(name, reading, draw_all, (9.0, 3.4 if len(shown) <= columns else 5.8))


def _legend(canvas: Canvas, grid: Sequence[Axes]) -> None:
    entries = {
        text: mark
        for ax in grid
        for mark, text in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    if entries:
        canvas.legend(entries.values(), entries, loc="outside lower center", ncols=len(entries))


def _name(subject: str) -> str:
    return f"the {subject}" if subject in (SYSTEM, COMPONENT) else f"component {subject}"


def _index(beta: float) -> str:
    if abs(beta) < FURTHEST_BETA:
        return f"{beta:.2f}"
    return f"above {FURTHEST_BETA:g}" if beta > 0 else f"below -{FURTHEST_BETA:g}"


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]
