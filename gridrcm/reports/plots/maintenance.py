"""Plots of maintenance plans and their sweeps."""

from typing import Any

from matplotlib.ticker import MaxNLocator

from gridrcm.reports.maintenance.plan import cost_labels, money_unit
from gridrcm.reports.plots.canvas import (
    BLUE,
    COLOURS,
    GREEN,
    GREY,
    RED,
    Plot,
    canvas,
    height_for,
    legend_below,
    literal,
    name_rows,
    of_all,
)
from gridrcm.reports.proof import qualified
from gridrcm.reports.summary import component_names, estimate
from gridrcm.studies.coverage import Coverage
from gridrcm.studies.maintenance.frontier import FrontierResult
from gridrcm.studies.maintenance.order_limit import OrderLimitResult
from gridrcm.studies.maintenance.plan import MaintenanceResult
from gridrcm.studies.maintenance.recovery_sweep import RecoverySweepResult

MOST_COMPONENTS = 70


def _error_bars(axes: Any, covers: Coverage, x: Any, y: Any, **errors: Any) -> None:
    if covers.is_sampled:
        axes.errorbar(x, y, **errors, fmt="none", color="black", linewidth=1, capsize=3, label="± one standard error")


def costs(result: MaintenanceResult) -> Plot:
    plot, (axes,) = canvas(qualified("Cost before and after", result.covers), height=2.5)
    rows, plans, left = name_rows(axes, ["Today", "Plan"]), (result.baseline, result.plan), [0.0, 0.0]
    for (key, label), colour in zip(cost_labels(result).items(), COLOURS, strict=False):
        parts = [getattr(plan, key) for plan in plans]
        axes.barh(rows, parts, left=left, height=0.6, color=colour, label=label)
        left = [so_far + part for so_far, part in zip(left, parts, strict=True)]
    errors = [plan.cost_std_error for plan in plans]
    _error_bars(axes, result.covers, left, rows, xerr=errors)
    for row, total, error in zip(rows, left, errors, strict=True):
        axes.annotate(estimate(total, error, 5), (total + error, row), (5, 0), textcoords="offset points", va="center")
    widest = (max(left) + max(errors)) * (1.25 if any(errors) else 1.12)
    axes.set(xlabel=f"Cost, {literal(money_unit(result.currency))}", xlim=(0, widest or 1))
    legend_below(plot, axes)
    return plot


def plan(result: MaintenanceResult) -> Plot:
    table = result.components.assign(name=component_names(result.components))
    shown = table.nlargest(MOST_COMPONENTS, "own_cost").sort_index()
    title = "Intervals and ratios by component" + (
        f", the costliest{of_all(len(shown), len(table))}" if len(shown) < len(table) else ""
    )
    plot, panels = canvas(title, 1, 2, height=height_for(len(shown)), sharey=True, width_ratios=(5, 2))
    rows = name_rows(panels[0], shown["name"])
    measures = (
        ("current_interval_days", "c_interval_days", "Days between services"),
        ("current_cycle_ratio", "cycle_ratio", "Services to an overhaul"),
    )
    for axes, (today, planned, label) in zip(panels, measures, strict=True):
        axes.hlines(rows, shown[today], shown[planned], color="#c9ced6")
        axes.plot(shown[today], rows, "o", color=GREY, markerfacecolor="white", markersize=5, label="Today")
        axes.plot(shown[planned], rows, "o", color=BLUE, markersize=5, label="Plan")
        axes.set(xlabel=label, xlim=(0, 1.08 * shown[[today, planned]].max(axis=None)))
        axes.grid(False, axis="y")
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    legend_below(plot, panels[0])
    return plot


def convergence(result: MaintenanceResult) -> Plot | None:
    if len(result.history) < 2:
        return None
    plot, (axes,) = canvas(qualified("Convergence against the bound", result.covers))
    axes.plot(result.history["step"], result.history["total_cost"], color=BLUE, label=literal(result.method))
    axes.plot(
        result.history["step"], result.history["lower_bound"], "--", color=GREEN, label="The exact method's lower bound"
    )
    last = result.history.iloc[-1]
    _error_bars(axes, result.covers, last["step"], result.plan.total_cost, yerr=result.plan.cost_std_error)
    axes.set(xlabel="Step", ylabel=f"Total cost, {literal(money_unit(result.currency))}")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend()
    return plot


def frontier(result: FrontierResult) -> Plot:
    plot, (axes,) = canvas(qualified("Cost against EENS", result.baseline.covers))
    points, best, today = result.points, result.points[result.points["is_optimum"]], result.baseline
    axes.plot(points["eens_mwh"], points["own_cost"], "o-", color=BLUE, markersize=4, label="Frontier")
    axes.plot(best["eens_mwh"], best["own_cost"], "*", color=GREEN, markersize=14, label="Least total cost")
    axes.plot(today.eens_mwh, today.total_cost - today.outage_cost, "s", color=RED, label="Today")
    _error_bars(
        axes,
        today.covers,
        [*points["eens_mwh"], today.eens_mwh],
        [*points["own_cost"], today.total_cost - today.outage_cost],
        xerr=[*points["eens_std_error"], today.eens_std_error],
    )
    axes.set(xlabel="EENS, MWh a year", ylabel=f"Own cost, {literal(money_unit(result.currency))}")
    axes.legend()
    return plot


def recovery(result: RecoverySweepResult) -> Plot:
    plot, panels = canvas(qualified("The plan as services restore less", result.covers), 1, 3)
    labels = {
        "c_interval_days": "Days between services",
        "cycle_ratio": "Services to an overhaul",
        "a_interval_days": "Days between overhauls",
    }
    points = result.points.sort_values("scale")
    for axes, (column, label) in zip(panels, labels.items(), strict=True):
        spread = result.components.groupby("scale")[column]
        axes.fill_between(
            spread.min().index,
            spread.min(),
            spread.max(),
            color=BLUE,
            alpha=0.15,
            linewidth=0,
            label="Range over components",
        )
        axes.plot(points["scale"], points[f"mean_{column}"], "o-", color=BLUE, markersize=4, label="Mean")
        axes.set(title=label, xlabel="Scale on the recovery factors", ylim=(0, None))
    legend_below(plot, panels[0])
    return plot


def orders(result: OrderLimitResult) -> Plot:
    plot, (axes,) = canvas("What a plan made under an order limit claims, and costs")
    table = result.orders
    axes.plot(table["order"], table["total_cost"], "o-", color=RED, label="Full cost")
    axes.plot(table["order"], table["claimed_cost"], "o-", color=BLUE, label="Claimed cost")
    _error_bars(axes, result.covers, table["order"], table["total_cost"], yerr=table["cost_std_error"])
    best, error = result.optimum.total_cost, result.optimum.cost_std_error
    axes.axhline(best, color=GREEN, linestyle="--", label=qualified("Best plan found with no limit", result.covers))
    axes.axhspan(best - error, best + error, color=GREEN, alpha=0.15, linewidth=0)
    axes.set(
        xlabel="Most components out in a state",
        ylabel=f"Cost, {literal(money_unit(result.currency))}",
        xticks=table["order"],
    )
    axes.legend()
    return plot


PLOTS = {
    "maintain": (costs, plan, convergence),
    "frontier": (frontier,),
    "recovery_sweep": (recovery,),
    "order_limit": (orders,),
}
