"""The plots of a benchmark."""

from collections.abc import Callable
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from gridrcm.reports.bench import is_limited, scope_of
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
    "local_optimum": BLUE,
    "feasible": GREY,
    "time_limit": ORANGE,
    "cycling": PINK,
    "infeasible": RED,
    "unbounded": RED,
    "infeasible_or_unbounded": RED,
    "failed": RED,
}
MARKERS, DASHES = "osD^vPX", ("-", "--", ":", "-.")
GOAL_TITLES = {"proven": "Optimum proven", "reached": "Best objective reached"}
GAP_TITLES = {"gap": "To the best objective", "proven_gap": "To the run's own bound"}
SMALLEST_GAP = 1e-7  # a logarithmic axis has no zero
PANEL_HEIGHT = 3.0


def _title(contest: tuple[Any, ...], runs: pd.DataFrame) -> str:
    cases = runs["case"].unique()
    title = f"{literal(contest_name(*contest))} on {literal(cases[0]) if len(cases) == 1 else f'{len(cases)} cases'}"
    return f"{title}, {scope_of(runs)}" if is_limited(runs) else title


def times(result: BenchResult) -> Plot | None:
    if (made := result.runs[result.runs["status"] != "not_applicable"]).empty:
        return None
    named = made.assign(method=made["solver"] + ", " + made["formulation"])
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
    for status in made["status"].unique():
        panels[-1].plot([], [], "o", color=STATUS_COLOURS.get(status, GREY), label=status)
    panels[-1].set(xlabel="Seconds to build and solve")
    legend_below(plot, panels[-1])
    return plot


def _pairs_of_panels(
    title: str, runs: pd.DataFrame, draw: Callable[[Axes, int, pd.DataFrame, dict[str, Any]], None]
) -> Plot | None:
    """Two panels a problem, on each of which `draw(axes, side, runs, look)` draws every method."""
    groups = runs.groupby(CONTEST, sort=False)
    if not len(groups):
        return None
    plot, panels = canvas(title, len(groups), 2, height=0.4 + PANEL_HEIGHT * len(groups), sharex="row", sharey="row")
    for left, right, (contest, rivals) in zip(panels[::2], panels[1::2], groups, strict=True):
        for i, ((formulation, solver), own) in enumerate(rivals.groupby(METHOD, sort=False)):
            look = {"color": COLOURS[i % len(COLOURS)], "marker": MARKERS[i % len(MARKERS)], "fillstyle": "none"}
            look |= {"linestyle": DASHES[i % len(DASHES)], "label": literal(f"{solver}, {formulation}")}
            draw(left, 0, own, look)
            draw(right, 1, own, look)
        for axes, heading in ((left, _title(contest, rivals)), (right, "")):
            axes.set_title(f"{heading}\n{axes.get_title('left')}")
            logarithmic(axes)
        right.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8)
    return plot


def profiles(result: BenchResult) -> Plot | None:
    steps = result.profiles.set_index([*CONTEST, *METHOD]).sort_index()

    def draw(axes: Axes, side: int, runs: pd.DataFrame, look: dict[str, Any]) -> None:
        key, goal = tuple(runs.iloc[0][[*CONTEST, *METHOD]]), GOALS[side]
        own = steps.loc[[key]].loc[lambda table: table["goal"] == goal].sort_values("ratio")
        end = max(2 * steps.loc[key[:2], "ratio"].max(), 10)
        shares = 100 * own["share"]
        axes.step([*own["ratio"], end], [*shares, shares.max()], where="post", markevery=[0, -1], **look)
        axes.set(xlabel="Time ÷ the fastest method's", ylim=(-4, 104))
        axes.set_title(GOAL_TITLES[goal])
        axes.set_ylabel("" if side else "Instances, %")

    several = result.means.loc[result.means["instances"] > 1, CONTEST].drop_duplicates()
    return _pairs_of_panels("Performance profiles", entrants(result.runs).merge(several), draw)


def gaps(result: BenchResult) -> Plot | None:
    def draw(axes: Axes, side: int, runs: pd.DataFrame, look: dict[str, Any]) -> None:
        column, title = list(GAP_TITLES.items())[side]
        look = look | {"linestyle": ""}
        axes.plot(runs["seconds"].clip(lower=1e-4), runs[column].clip(lower=SMALLEST_GAP), **look)
        axes.set_title(title)
        axes.axhline(TOLERANCE, color=GREY, linewidth=0.6)
        axes.set(xlabel="Seconds", yscale="log")
        axes.set_ylabel("" if side else "Relative gap (smaller ones on the floor)")

    runs = entrants(result.runs)
    has_gaps = runs.groupby(CONTEST)["gap"].transform("count") > 0
    return _pairs_of_panels("Gap against time, at the end of each run", runs[has_gaps], draw)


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
