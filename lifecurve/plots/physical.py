"""Figures of a physical model's assessment. `time` turns steps into the time that is shown."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from dbn.physical import Assessment, InspectionPlan, Size
from dbn.physical.inference.posterior import Posterior
from dbn.physical.inference.refinement import FURTHEST_BETA
from lifecurve.plots.style import BAND_OPACITY, BLUE, GREEN, GREY, INK, ORANGE, RED, axes, label
from lifecurve.plots.subjects import chosen, finished

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Time = Callable[[Any], Any]

HIGHEST_SHOWN, LOWEST_SHOWN = 6.0, -3.0
STRATEGIES = {
    "least_cost": "Least cost",
    "threshold": "Threshold on the risk",
    "equal_intervals": "Equal intervals",
    "no_inspection": "No inspection",
}


def reliability(
    result: Assessment,
    subject: str | None = None,
    ax: Axes | None = None,
    *,
    target: float | None = None,
    time: Time = np.asarray,
) -> Axes:
    """The reliability index without evidence and with it, jumping at each inspection.

    target: an index to draw, with the next inspection. time: turns steps into the times shown.
    """
    curve = result.curve(subject)
    ax, is_alone = axes(ax), ax is None
    times = time(curve.index.to_numpy())
    betas = curve[["beta_prior", "beta_before", "beta"]].clip(-40, 40)
    if betas["beta"].equals(betas["beta_prior"]):
        ax.plot(times, betas["beta"], color=BLUE, label="No findings")
    else:
        ax.plot(times, betas["beta_prior"], color=GREY, linestyle="--", label="Without findings")
        jumping = betas[["beta_before", "beta"]].to_numpy().ravel()
        ax.plot(times.repeat(2), jumping, color=BLUE, label="With the findings so far")
    low, high = np.clip([betas.min(axis=None), betas.max(axis=None)], LOWEST_SHOWN, None)
    if low > FURTHEST_BETA:
        low = 0
        ax.text(
            0.5, 0.8, f"Above {FURTHEST_BETA:g} throughout", ha="center", transform=ax.transAxes
        )
    high = min(high, max(HIGHEST_SHOWN, low + 2))
    if target is not None:
        ax.axhline(target, color=RED, linewidth=1, label="Target")
        low, high = min(low, target), max(high, target)
        if (step := result.next_inspection(target, subject)) is not None:
            marker: dict[str, Any] = {"color": RED, "label": "Next inspection", "zorder": 3}
            ax.scatter(times[step], target, marker="D", s=24, **marker)
    margin = 0.05 * (high - low) + 0.02
    ax.set(xlabel="Step", ylabel="Reliability index β", ylim=(low - margin, high + margin))
    ax.margins(x=0.01)
    return finished(ax, is_alone)


def damage(
    result: Assessment,
    component: str | None = None,
    ax: Axes | None = None,
    *,
    time: Time = np.asarray,
) -> Axes:
    """The damage given all the evidence, beside its mean without any and the measured sizes."""
    observations = {part.name: part.observations for part in result.system.components}
    component = chosen(component, observations, "component")
    ax, is_alone = axes(ax), ax is None
    path = result.posterior(component).damage
    means = result.damage[result.damage["subject"] == component]
    times = time(path.index.to_numpy())
    ax.plot(times, means["mean_prior"], color=GREY, linestyle="--", label="Mean without findings")
    ax.plot(times, path["mean"], color=BLUE, label="Mean given all findings")
    band: dict[str, Any] = {"color": BLUE, "alpha": BAND_OPACITY, "linewidth": 0}
    ax.fill_between(times, path["5%"], path["95%"], label="5% to 95%", **band)
    if sizes := [seen for seen in observations[component] if isinstance(seen, Size)]:
        steps, values = np.array([s.step for s in sizes]), [s.value for s in sizes]
        ax.scatter(time(steps), values, s=18, color=INK, zorder=3, label="Measured")
    ax.set(xlabel="Step", ylabel="Damage")
    ax.set_ylim(bottom=0)
    ax.margins(x=0.01)
    return finished(ax, is_alone)


def parameter_shift(posterior: Posterior, variable: str, ax: Axes | None = None) -> Axes:
    """A constant parameter's median and its range from 5% to 95%, before and after the evidence."""
    ax, row = axes(ax), posterior.parameters.loc[variable]
    for height, prefix, colour in ((1, "prior_", GREY), (0, "", BLUE)):
        ax.hlines(height, row[f"{prefix}5%"], row[f"{prefix}95%"], color=colour, linewidth=3)
        ax.scatter(row[f"{prefix}50%"], height, color="white", edgecolor=colour, zorder=3)
    ax.set_yticks([1, 0], ["Before", "After"])
    ax.set(xlabel=label(variable), ylim=(-0.6, 1.6))
    ax.grid(axis="y", visible=False)
    return ax


def parameter_path(
    posterior: Posterior, variable: str, ax: Axes | None = None, *, time: Time = np.asarray
) -> Axes:
    """A parameter that varies in time, given all the evidence."""
    ax, path = axes(ax), posterior.processes.loc[variable]
    times = time(path.index.to_numpy())
    ax.plot(times, path["mean"], color=ORANGE)
    ax.fill_between(times, path["5%"], path["95%"], color=ORANGE, alpha=BAND_OPACITY, linewidth=0)
    ax.set(xlabel="Step", ylabel=label(variable))
    ax.margins(x=0.01)
    return ax


def inspection_risk(
    plan: InspectionPlan, ax: Axes | None = None, *, time: Time = np.asarray
) -> Axes:
    """The present component's chance of failing in each step, under each strategy of a plan.

    Marks along the bottom are the inspections. time: turns steps into the times shown.
    """
    ax, is_alone = axes(ax), ax is None
    risks = plan.risk.pivot(index="step", columns="strategy", values="probability")
    for row, (name, colour) in enumerate(zip(STRATEGIES, (BLUE, ORANGE, GREEN, GREY), strict=True)):
        style: dict[str, Any] = {"color": colour, "zorder": 6 - row, "linewidth": 1.1 if row else 2}
        ax.plot(time(risks.index.to_numpy()), risks[name], label=STRATEGIES[name], **style)
        marks = time(np.array(plan.steps(name), dtype=int))
        height = 0.11 - 0.045 * row
        ax.vlines(marks, height, height + 0.035, transform=ax.get_xaxis_transform(), **style)
    highest = max(risks.max(axis=None), 1e-9)
    lowest = max(risks["least_cost"].max(), highest / 1e4) / 300
    ax.set(xlabel="Step", ylabel="Chance of failure in a step", yscale="log")
    ax.set_ylim(lowest, 1.5 * highest)
    ax.margins(x=0.01)
    return finished(ax, is_alone)


def strategy_costs(plan: InspectionPlan, ax: Axes | None = None) -> Axes:
    """The expected cost of each strategy that inspects, by what it is spent on."""
    ax, is_alone = axes(ax), ax is None
    table = plan.strategies.loc[list(STRATEGIES)[-2::-1]]
    names, spent = [STRATEGIES[name] for name in table.index], np.zeros(len(table))
    for part, colour in (("inspection", BLUE), ("repair", ORANGE), ("failure", RED)):
        costs = table[f"{part}_cost"].to_numpy()
        ax.barh(names, costs, 0.6, spent, color=colour, label=f"{part.capitalize()}s")
        spent = spent + costs
    ax.set_xlabel("Expected cost, discounted")
    ax.grid(axis="y", visible=False)
    return finished(ax, is_alone)
