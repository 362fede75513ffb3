"""The plots of a benchmark."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from gridrcm.reports.bench import is_limited, scope_of, shown_statuses
from gridrcm.reports.plots.canvas import (
    BLUE,
    COLOURS,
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
from gridrcm.studies.bench import BenchResult
from gridrcm.studies.bench.comparison import CONTEST, GOALS, INSTANCE, METHOD, TOLERANCE, contest_name, entrants

STATUS_COLOURS = {
    "optimal": GREEN,
    "optimal, restricted": BLUE,
    "local_optimum": BLUE,
    "feasible": GREY,
    "time_limit": ORANGE,
    "cycling": PINK,
    "infeasible": RED,
    "unbounded": RED,
    "infeasible_or_unbounded": RED,
    "failed": RED,
    "contradicted": "black",
}
MARKERS, DASHES = "osD^vPX", ("-", "--", ":", "-.")
GOAL_TITLES = {"proven": "Optimum proven", "reached": "Best objective reached"}
GAP_TITLES = {"gap": "To the best objective", "proven_gap": "To the run's own bound"}
SMALLEST_GAP = 1e-7  # a logarithmic axis has no zero
PANEL_HEIGHT = 3.0
Draw = Callable[[Axes, pd.DataFrame, dict[str, Any]], None]


def _title(contest: tuple[Any, ...], runs: pd.DataFrame) -> str:
    cases = runs["case"].unique()
    title = f"{literal(contest_name(*contest))} on {literal(cases[0]) if len(cases) == 1 else f'{len(cases)} cases'}"
    return f"{title}, {scope_of(runs)}" if is_limited(runs) else title


def times(result: BenchResult) -> Plot | None:
    if (made := result.runs[result.runs["status"] != "not_applicable"]).empty:
        return None
    named = made.assign(method=made["solver"] + ", " + made["formulation"], status=shown_statuses(made))
    groups = named.groupby(CONTEST, sort=False)
    counts = groups["method"].nunique()
    height = height_for(counts.sum()) + 0.45 * len(groups)
    plot, panels = canvas("Solver times", len(groups), height=height, sharex=True, height_ratios=counts.tolist())
    for axes, (contest, runs) in zip(panels, groups, strict=True):
        rows, methods = pd.factorize(runs["method"])
        name_rows(axes, methods)
        colours = [STATUS_COLOURS.get(status, GREY) for status in runs["status"]]
        axes.scatter(runs["seconds"].clip(lower=1e-4), rows, c=colours, alpha=0.75, zorder=3)
        axes.set_title(_title(contest, runs))
        axes.grid(True, axis="y")
        logarithmic(axes)
    for status in named["status"].unique():
        panels[-1].plot([], [], "o", color=STATUS_COLOURS.get(status, GREY), label=status)
    panels[-1].set(xlabel="Seconds to build and solve")
    legend_below(plot, panels[-1])
    return plot


def _panels_by_problem(title: str, runs: pd.DataFrame, draws: Sequence[Draw], **shared: str) -> Plot | None:
    """A row of panels a problem. Each of `draws` has a column, and draws one method at a time."""
    groups, width = runs.groupby(CONTEST, sort=False), len(draws)
    if not len(groups):
        return None
    plot, panels = canvas(title, len(groups), width, height=0.4 + PANEL_HEIGHT * len(groups), sharey="row", **shared)
    for n, (contest, rivals) in enumerate(groups):
        row = panels[n * width : (n + 1) * width]
        for axes, draw in zip(row, draws, strict=True):
            for i, ((formulation, solver), own) in enumerate(rivals.groupby(METHOD, sort=False)):
                look = {"color": COLOURS[i % len(COLOURS)], "marker": MARKERS[i % len(MARKERS)], "fillstyle": "none"}
                look |= {"linestyle": DASHES[i % len(DASHES)], "label": literal(f"{solver}, {formulation}")}
                draw(axes, own, look)
            axes.set_title(f"{_title(contest, rivals) if axes is row[0] else ''}\n{axes.get_title('left')}")
            logarithmic(axes)
        for axes in row[1:]:
            axes.set_ylabel("")
        row[-1].legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8)
    return plot


def profiles(result: BenchResult) -> Plot | None:
    steps = result.profiles.set_index([*CONTEST, *METHOD]).sort_index()
    worst_gaps = result.means.groupby(CONTEST)["worst_gap"].max().fillna(0)

    def by_time(goal: str, axes: Axes, runs: pd.DataFrame, look: dict[str, Any]) -> None:
        key = tuple(runs.iloc[0][[*CONTEST, *METHOD]])
        own = steps.loc[[key]].loc[lambda table: table["goal"] == goal].sort_values("ratio")
        end = max(2 * steps.loc[key[:2], "ratio"].max(), 10)
        shares = 100 * own["share"]
        axes.step([*own["ratio"], end], [*shares, shares.max()], where="post", markevery=[0, -1], **look)
        axes.set(xlabel="Time ÷ the shortest", ylabel="Instances, %", ylim=(-4, 104), title=GOAL_TITLES[goal])

    def by_gap(axes: Axes, runs: pd.DataFrame, look: dict[str, Any]) -> None:
        """Where few runs reach the best objective, as with calendars, only this tells the methods apart."""
        end = max(2 * worst_gaps[tuple(runs.iloc[0][CONTEST])], 100 * TOLERANCE)
        within = np.unique([TOLERANCE, *runs["gap"].dropna().clip(lower=TOLERANCE), end])
        shares = [100 * (runs["gap"] <= gap).mean() for gap in within]
        axes.step(100 * within, shares, where="post", markevery=[0, -1], **look)
        axes.set(xlabel="Gap to the best, %", title="Within a gap")

    several = result.means.loc[result.means["instances"] > 1, CONTEST].drop_duplicates()
    draws: list[Draw] = [*(partial(by_time, goal) for goal in GOALS), by_gap]
    return _panels_by_problem("Performance profiles", entrants(result.runs).merge(several), draws)


def gaps(result: BenchResult) -> Plot | None:
    def draw(column: str, axes: Axes, runs: pd.DataFrame, look: dict[str, Any]) -> None:
        look = look | {"linestyle": ""}
        axes.plot(runs["seconds"].clip(lower=1e-4), runs[column].clip(lower=SMALLEST_GAP), **look)
        axes.axhline(TOLERANCE, color=GREY, linewidth=0.6)
        axes.set(xlabel="Seconds", ylabel="Relative gap (smaller ones on the floor)", yscale="log")
        axes.set_title(GAP_TITLES[column])

    runs = entrants(result.runs)
    has_gaps = runs.groupby(CONTEST)["gap"].transform("count") > 0
    draws = [partial(draw, column) for column in GAP_TITLES]
    return _panels_by_problem("Gap against time, at the end of each run", runs[has_gaps], draws, sharex="row")


def convergence(result: BenchResult) -> Plot | None:
    if result.convergence.empty:
        return None
    groups = result.convergence.groupby(CONTEST, sort=False)
    plot, panels = canvas("Convergence", len(groups), height=0.4 + PANEL_HEIGHT * len(groups))
    for axes, (contest, points) in zip(panels, groups, strict=True):
        for i, (method, own) in enumerate(points.groupby(METHOD, sort=False)):
            for n, (_, run) in enumerate(own.groupby(INSTANCE)):
                look: dict[str, Any] = {
                    "color": COLOURS[i % len(COLOURS)],
                    "label": None if n else literal(method[1]),
                    "alpha": 0.7,
                }
                axes.step(run["seconds"].clip(lower=1e-4), run["gap"].clip(lower=SMALLEST_GAP), where="post", **look)
        axes.set(xlabel="Seconds", ylabel="Gap to the best objective", yscale="log")
        axes.set_title(literal(contest_name(*contest)))
        logarithmic(axes)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8)
    return plot


PLOTS = {"bench": (times, profiles, gaps, convergence)}
