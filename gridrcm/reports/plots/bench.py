"""The plot of a benchmark."""

from gridrcm.reports.bench import coverage_of
from gridrcm.reports.plots.canvas import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PINK,
    RED,
    Plot,
    canvas,
    height_for,
    legend_below,
    literal,
    logarithmic,
    name_rows,
)
from gridrcm.reports.proof import qualified
from gridrcm.studies.bench import BenchResult

STATUS_COLOURS = {
    "optimal": GREEN,
    "local_optimum": BLUE,
    "feasible": GREY,
    "time_limit": ORANGE,
    "cycling": PINK,
    "infeasible": RED,
    "failed": RED,
}


def times(result: BenchResult) -> Plot:
    groups = result.runs.groupby(["problem", "case"], sort=False)
    plot, panels = canvas(
        "Solver times",
        len(groups),
        height=height_for(len(result.runs)) + 0.45 * len(groups),
        sharex=True,
        height_ratios=groups.size().tolist(),
    )
    for axes, ((problem, case), runs) in zip(panels, groups, strict=True):
        rows = name_rows(axes, runs["solver"] + ", " + runs["formulation"])
        axes.scatter(runs["seconds"].clip(lower=1e-4), rows, c=runs["status"].map(STATUS_COLOURS), zorder=3)
        title, covers = f"{literal(problem)} on {literal(case)}", coverage_of(runs)
        axes.set_title(qualified(title, covers) if covers else title)
        axes.grid(True, axis="y")
        logarithmic(axes)
    for status in result.runs["status"].unique():
        panels[-1].plot([], [], "o", color=STATUS_COLOURS[status], label=status)
    panels[-1].set(xlabel="Seconds to build and solve")
    legend_below(plot, panels[-1])
    return plot


PLOTS = {"bench": (times,)}
