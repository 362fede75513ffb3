"""Plots of maintenance plans and their sweeps."""

from typing import Any

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator

from gridrcm.reports.figures import DAYS_PER_MONTH, Currency, estimate
from gridrcm.reports.maintenance.changes import described, label, like_components
from gridrcm.reports.maintenance.feeders import defined_indices, feeder_sums, is_on_feeders, main_index
from gridrcm.reports.maintenance.tables import cost_labels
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
    mark_thousands,
    name_rows,
    of_all,
)
from gridrcm.reports.plots.grid import maintenance_grid
from gridrcm.reports.proof import qualified
from gridrcm.solvers.reliability.coverage import Coverage
from gridrcm.studies.maintenance.costs import FeederCosts
from gridrcm.studies.maintenance.frontier import FrontierResult
from gridrcm.studies.maintenance.order_limit import OrderLimitResult
from gridrcm.studies.maintenance.plan import MaintenanceResult
from gridrcm.studies.maintenance.recovery_sweep import RecoverySweepResult

MOST_ROWS = 30
INDEX_AXES = {
    "saidi_hours": "SAIDI, hours a year",
    "saifi": "SAIFI, interruptions a year",
    "eens_mwh": "ENS, MWh a year",
}


def _error_bars(axes: Any, covers: Coverage, x: Any, y: Any, **errors: Any) -> None:
    if covers.is_sampled:
        axes.errorbar(x, y, **errors, fmt="none", color="black", linewidth=1, capsize=3, label="± one standard error")


def _money_axis(axis: Axis, words: str, currency: Currency) -> None:
    axis.set_label_text(f"{words}, {literal(currency.yearly)}")
    mark_thousands(axis)


def costs(result: MaintenanceResult) -> Plot | None:
    if result.plan.eens_floor_mwh is not None:
        return None
    plot, (axes,) = canvas(qualified("Cost before and after", result.covers), height=2.5)
    currency, plans = Currency.of(result.currency), (result.baseline, result.plan)
    rows, left = name_rows(axes, ["Today", "Plan"]), [0.0, 0.0]
    for (key, name), colour in zip(cost_labels(result).items(), COLOURS, strict=False):
        parts = [currency.multiple * getattr(plan, key) for plan in plans]
        axes.barh(rows, parts, left=left, height=0.6, color=colour, label=name)
        left = [so_far + part for so_far, part in zip(left, parts, strict=True)]
    errors = [currency.multiple * plan.cost_std_error for plan in plans]
    _error_bars(axes, result.covers, left, rows, xerr=errors)
    for row, total, error in zip(rows, left, errors, strict=True):
        axes.annotate(estimate(total, error, 5), (0, row - 0.3), (2, 2), textcoords="offset points")
    axes.set(xlim=(0, 1.02 * (max(left) + max(errors)) or 1), ylim=(1.4, -0.7))
    axes.locator_params(axis="x", nbins=5)
    _money_axis(axes.xaxis, "Cost", currency)
    legend_below(plot, axes)
    return plot


def plan(result: MaintenanceResult) -> Plot:
    rows_of = described(result).sort_values("saving", ascending=False, kind="stable")
    if len(rows_of) > MOST_ROWS:
        rows_of = like_components(result)
        rows_of["name"] = list(map(label, rows_of["names"], rows_of["kind"], rows_of["group"], rows_of["feeder"]))
    shown = rows_of.head(MOST_ROWS)
    title = f"Time between jobs, today and in the plan{of_all(len(shown), len(rows_of))}"
    plot, panels = canvas(title, 1, 2, height=height_for(len(shown)), sharey=True)
    rows = name_rows(panels[0], shown["name"])
    measures = (
        (["current_interval_days", "c_interval_days"], DAYS_PER_MONTH, "Months between services"),
        (["current_a_interval_days", "a_interval_days"], 365, "Years between overhauls"),
    )
    for axes, (columns, unit_days, name) in zip(panels, measures, strict=True):
        times = np.ma.masked_invalid(shown[columns].to_numpy(float).T / unit_days)  # no work has no dot
        today, planned = times
        axes.hlines(rows, today, planned, color="#c9ced6")
        axes.plot(today, rows, "o", color=GREY, markerfacecolor="white", markersize=5, label="Today")
        axes.plot(planned, rows, "o", color=BLUE, markersize=5, label="Plan")
        axes.set(xlabel=name, xlim=(0, 1.08 * times.filled(0).max(initial=1)))
        axes.grid(False, axis="y")
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    legend_below(plot, panels[0])
    return plot


def grid(result: MaintenanceResult) -> Plot | None:
    return None if is_on_feeders(result) else maintenance_grid(result)


def feeders(result: MaintenanceResult) -> Plot | None:
    if not is_on_feeders(result):
        return None
    currency, sums = Currency.of(result.currency), feeder_sums(result)
    shown = sums.head(MOST_ROWS)
    title = f"Each feeder's sections, today and in the plan{of_all(len(shown), len(sums))}"
    plot, panels = canvas(title, 1, 2, height=height_for(2 * len(shown)), sharey=True)
    rows = np.array(name_rows(panels[0], shown["feeder"]))
    index = main_index(result.plan)
    for axes, column, multiple in zip(panels, ("planned_cost", index), (currency.multiple, 1), strict=True):
        axes.barh(rows - 0.2, multiple * shown[f"current_{column}"], height=0.38, color=GREY, label="Today")
        axes.barh(rows + 0.2, multiple * shown[column], height=0.38, color=BLUE, label="Plan")
        axes.locator_params(axis="x", nbins=4)
        axes.grid(False, axis="y")
    _money_axis(panels[0].xaxis, "Spending", currency)
    panels[1].set(xlabel=f"Added to {INDEX_AXES[index]}")
    legend_below(plot, panels[0])
    return plot


def convergence(result: MaintenanceResult) -> Plot | None:
    if len(result.history) < 2 or result.plan.eens_floor_mwh is not None:
        return None
    plot, (axes,) = canvas(qualified("Convergence against the bound", result.covers))
    currency, steps = Currency.of(result.currency), result.history["step"]
    cost, bound = (currency.multiple * result.history[name].astype(float) for name in ("total_cost", "lower_bound"))
    axes.plot(steps, cost, color=BLUE, label=literal(result.method))
    axes.plot(steps, bound, "--", color=GREEN, label="The exact method's lower bound")
    final, error = currency.multiple * result.plan.total_cost, currency.multiple * result.plan.cost_std_error
    _error_bars(axes, result.covers, steps.iloc[-1], final, yerr=error)
    axes.set(xlabel="Step")
    _money_axis(axes.yaxis, "Total cost", currency)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend()
    return plot


def _feeder_frontier(result: FrontierResult) -> Plot:
    currency, points, today = Currency.of(result.currency), result.points, result.baseline
    indices = [index for index in INDEX_AXES if index in defined_indices(today)][:2]
    plot, panels = canvas("Reliability against spending", 1, len(indices))
    spent, is_best = currency.multiple * points["planned_cost"], points["is_optimum"]
    spent_today = currency.multiple * (today.a_level_cost + today.c_level_cost)
    for axes, index in zip(panels, indices, strict=True):
        axes.plot(spent, points[index], "o-", color=BLUE, markersize=4, label="Frontier")
        axes.plot(spent[is_best], points[index][is_best], "*", color=GREEN, markersize=14, label="Best at your VOLL")
        axes.plot(spent_today, getattr(today, index), "s", color=RED, label="Today")
        axes.set(ylabel=INDEX_AXES[index])
        axes.locator_params(axis="x", nbins=4)
        _money_axis(axes.xaxis, "Spending", currency)
    legend_below(plot, panels[0])
    return plot


def frontier(result: FrontierResult) -> Plot:
    if isinstance(result.baseline, FeederCosts):
        return _feeder_frontier(result)
    plot, panels = canvas(qualified("Cost against EENS", result.baseline.covers), 1, 2)
    currency, points, today = Currency.of(result.currency), result.points, result.baseline
    is_best, eens = points["is_optimum"], points["eens_mwh"]
    measures = (
        ("Planned spending", points["planned_cost"], today.a_level_cost + today.c_level_cost),
        ("With repairs", points["own_cost"], today.total_cost - today.outage_cost),
    )
    for axes, (name, planned, now) in zip(panels, measures, strict=True):
        spent, spent_today = currency.multiple * planned, currency.multiple * now
        axes.plot(eens, spent, "o-", color=BLUE, markersize=4, label="Frontier")
        axes.plot(eens[is_best], spent[is_best], "*", color=GREEN, markersize=14, label="Least total cost")
        axes.plot(today.eens_mwh, spent_today, "s", color=RED, label="Today")
        errors = [*points["eens_std_error"], today.eens_std_error]
        _error_bars(axes, today.covers, [*eens, today.eens_mwh], [*spent, spent_today], xerr=errors)
        axes.set(xlabel="EENS, MWh a year")
        axes.locator_params(axis="x", nbins=5)
        _money_axis(axes.yaxis, name, currency)
    legend_below(plot, panels[0])
    return plot


def recovery(result: RecoverySweepResult) -> Plot:
    plot, panels = canvas(qualified("The plan as services restore less", result.covers), 1, 3)
    measures = (
        ("c_interval_days", DAYS_PER_MONTH, "Months between services"),
        ("cycle_ratio", 1, "Services to an overhaul"),
        ("a_interval_days", 365, "Years between overhauls"),
    )
    points = result.points.sort_values("scale")
    for axes, (column, unit, name) in zip(panels, measures, strict=True):
        spread = (result.components[column].replace(np.inf, np.nan) / unit).groupby(result.components["scale"])
        axes.fill_between(
            spread.min().index,
            spread.min(),
            spread.max(),
            color=BLUE,
            alpha=0.15,
            linewidth=0,
            label="Range over components",
        )
        axes.plot(points["scale"], points[f"mean_{column}"] / unit, "o-", color=BLUE, markersize=4, label="Mean")
        axes.set(title=name, xlabel="Scale on the recovery factors", ylim=(0, None))
    legend_below(plot, panels[0])
    return plot


def orders(result: OrderLimitResult) -> Plot:
    plot, (axes,) = canvas("What a plan made under an order limit claims, and costs")
    currency, order = Currency.of(result.currency), result.orders["order"]
    table = currency.multiple * result.orders[["total_cost", "claimed_cost", "cost_std_error"]]
    axes.plot(order, table["total_cost"], "o-", color=RED, label="Full cost")
    axes.plot(order, table["claimed_cost"], "o-", color=BLUE, label="Claimed cost")
    _error_bars(axes, result.covers, order, table["total_cost"], yerr=table["cost_std_error"])
    best, error = currency.multiple * result.optimum.total_cost, currency.multiple * result.optimum.cost_std_error
    axes.axhline(best, color=GREEN, linestyle="--", label=qualified("Best plan found with no limit", result.covers))
    axes.axhspan(best - error, best + error, color=GREEN, alpha=0.15, linewidth=0)
    axes.set(xlabel="Most components out in a state", xticks=order)
    _money_axis(axes.yaxis, "Cost", currency)
    axes.legend()
    return plot


PLOTS = {
    "maintain": (costs, plan, grid, feeders, convergence),
    "frontier": (frontier,),
    "recovery_sweep": (recovery,),
    "order_limit": (orders,),
}
