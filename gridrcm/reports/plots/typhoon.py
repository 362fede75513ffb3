"""Plots of a typhoon study."""

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.ticker import MaxNLocator

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.radial.tree import sum_above, sum_below
from gridrcm.reports.figures import Currency
from gridrcm.reports.plots.canvas import BLUE, GREEN, GREY, ORANGE, RED, SKY, Plot, canvas, legend_below, literal
from gridrcm.reports.typhoon import CURVE_PLANS, has_budget, loss_of, plan_label, shown_curve
from gridrcm.solvers.result import Status
from gridrcm.studies.typhoon.plans import TyphoonResult

MOST_LABELS = 60


def _layout(parents: Ints, order: Ints) -> Floats:
    """Depth across, and a row for each leaf. A node's largest branch runs straight on, and the others hang below."""
    size = sum_below(parents, order, np.ones(len(parents)))
    leaves = sum_below(parents, order, np.isin(np.arange(len(parents)), parents, invert=True).astype(float))
    row, taken = np.zeros(len(parents) + 1), np.zeros(len(parents) + 1)
    for node in order[np.argsort(-size[order], kind="stable")]:
        row[node] = row[parents[node]] + taken[parents[node]]
        taken[parents[node]] += leaves[node]
    return np.column_stack([sum_above(parents, order, np.ones(len(parents))), -row[:-1]])


def feeder(result: TyphoonResult) -> Plot:
    case, lines = result._scenario.case, result.lines
    tree = case.radial.tree
    at = _layout(tree.parents, tree.order)
    start, end = at[tree.parent], at[: len(tree.parent)]
    spans = np.stack([np.column_stack([start[:, 0], end[:, 1]]), end], axis=1)
    plot, (axes,) = canvas("The feeder: weak lines, and those to harden", height=min(2.4 - 0.17 * at[:, 1].min(), 11))
    width = 3.0 if len(spans) < 300 else 1.0
    axes.add_collection(
        LineCollection(
            list(np.stack([start, spans[:, 0], end], axis=1)), colors="#b9bfc7", linewidths=width / 3, label="Cable"
        )
    )
    axes.add_collection(
        LineCollection(list(at[case.radial.ties]), colors=GREY, linestyles=":", linewidths=1, label="Tie")
    )
    overhead = spans[case.line_section]
    axes.add_collection(
        LineCollection(list(overhead[lines["hardened"]]), colors=SKY, linewidths=3 * width, label="Harden")
    )
    shades = ListedColormap(colormaps["YlOrRd"](np.linspace(0.25, 1, 200)))
    weak = LineCollection(
        list(overhead), array=lines["vulnerability"].to_numpy(), cmap=shades, clim=(0, 1), linewidths=width
    )
    axes.add_collection(weak)
    if len(spans) < 300:
        for k, line in lines.sort_values(["hardened", "vulnerability"], ascending=False).head(MOST_LABELS).iterrows():
            axes.annotate(
                literal(line["section"]),
                overhead[k].mean(axis=0),
                (0, 6 if line["hardened"] else 3),
                textcoords="offset points",
                ha="center",
                fontsize=7,
            )
    axes.plot(*at[len(tree.parent) :].T, "s", color="black", label="Supply")
    axes.set_axis_off()
    error = lines["vulnerability_std_error"].max() if result.samples else 0
    label = "Vulnerability of an overhead line" + (f"\n(standard error up to {error:.2g})" if error > 0 else "")
    plot.colorbar(weak, ax=axes, label=label, shrink=0.6, aspect=30)
    legend_below(plot, axes)
    return plot


def loss(result: TyphoonResult) -> Plot:
    plot, (axes,) = canvas("Loss against the hardening done")
    (column, error, label), curves, currency = loss_of(result), shown_curve(result), Currency.of(result.currency)
    for name, colour in zip(CURVE_PLANS, (ORANGE, RED, GREEN), strict=True):
        curve = curves[curves["plan"] == name]
        axes.plot(
            curve["limit"], curve[column], "o-", color=colour, markersize=3, label=plan_label(name, curve["status"])
        )
        if curve[error].any():
            band = "± one standard error" if name == "optimal" else None
            axes.errorbar(curve["limit"], curve[column], curve[error], fmt="none", color=colour, capsize=2, label=band)
    unproven = curves[(curves["plan"] == "optimal") & (curves["status"] != Status.OPTIMAL)]
    if len(unproven):
        axes.plot(unproven["limit"], unproven[column], "o", color=GREEN, fillstyle="none", label="Not proven optimal")
    limit, multiple = (currency.heading("Budget"), currency.multiple) if has_budget(result) else ("Lines hardened", 1)
    axes.axvline(multiple * result._scenario.problem.limit, color=GREY, linestyle=":", label="Your limit")
    axes.set(xlabel=literal(limit), ylabel=literal(label), ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=not has_budget(result)))
    axes.legend()
    return plot


def wind(result: TyphoonResult) -> Plot:
    plot, (axes,) = canvas("Wind at the feeder")
    series = result.wind
    winds = series[["weaker_m_s", "wind_m_s", "stronger_m_s"]]
    axes.fill_between(
        series["hour"],
        winds.min(axis=1),
        winds.max(axis=1),
        color=BLUE,
        alpha=0.15,
        linewidth=0,
        label="Over the forecast error",
    )
    axes.plot(series["hour"], series["wind_m_s"], color=BLUE, label="With no error")
    axes.plot(
        result.peak_hour, series["wind_m_s"].max(), "o", color=RED, label=f"Peak, {series['wind_m_s'].max():.1f} m/s"
    )
    axes.set(
        xlabel="Hours after landfall" if result.storm == "forecast" else "Hours after the track's start",
        ylabel="Wind, m/s",
        ylim=(0, None),
    )
    axes.legend()
    return plot


def fragility(result: TyphoonResult) -> Plot | None:
    if result.fragility.empty:
        return None
    plot, (axes,) = canvas("Fragility of one pole, before the age factor")
    for name, curve in result.fragility.groupby("pole_type", sort=False):
        axes.plot(curve["wind_m_s"], curve["failure_probability"], label=literal(name))
    axes.axvline(result.peak_wind_m_s, color=RED, linestyle=":", label="Peak wind")
    axes.set(xlabel="Wind, m/s", ylabel="Failure probability")
    axes.legend()
    return plot


PLOTS = {"typhoon": (feeder, loss, wind, fragility)}
