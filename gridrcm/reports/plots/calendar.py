"""Plots of an outage calendar."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from gridrcm.arrays import Floats
from gridrcm.reports.calendar.ics import times_of
from gridrcm.reports.names import component_names
from gridrcm.reports.plots.canvas import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    ORANGE,
    RED,
    Plot,
    canvas,
    legend_below,
    literal,
    name_rows,
    of_all,
)
from gridrcm.solvers.result import Status
from gridrcm.studies.calendar.result import ScheduleResult

MOST_NAMED_ROWS = 80  # more would not fit a page
MOST_CREWS = 8
ROW_INCHES, LANE_INCHES, MOST_LANE_INCHES, CURVE_INCHES = 0.15, 0.09, 7.0, 1.2
WIDE_RANGE, MOST_DECADES = 30, 6  # when risk needs a logarithmic axis, and how much of one


def gantt(result: ScheduleResult) -> Plot:
    jobs = _bars(result.jobs)
    if result.without_jobs:
        jobs["obvious_start"] = jobs["start"]  # no job is due, so none is marked as moved
    is_named = jobs["component"].nunique() <= MOST_NAMED_ROWS
    jobs["row"] = pd.factorize(jobs["component"])[0] if is_named else _lanes(jobs)
    rows = int(jobs["row"].max()) + 1 if len(jobs) else 0
    inches = max(
        ROW_INCHES * rows if is_named else min(LANE_INCHES * rows, MOST_LANE_INCHES), min(0.25 * rows, 2.5), 0.6
    )
    plot, (chart, load, risk) = canvas(
        "The calendar, over the load and the risk",
        3,
        height=inches + 2 * CURVE_INCHES + 1.3,
        sharex=True,
        height_ratios=[inches, CURVE_INCHES, CURVE_INCHES],
    )
    handles = _draw_bars(chart, jobs)
    if is_named:
        handles += _name_bars(chart, jobs)
    else:
        _name_lanes(chart, jobs)
    chart.tick_params(labeltop=rows > 20)
    periods, edges = result.periods, _edges(result)
    if periods["out_mw"].any():
        tops = periods["peak_load_mw"] + periods["out_mw"]
        load.stairs(tops, edges, baseline=periods["peak_load_mw"], fill=True, color=GREY, alpha=0.45, linewidth=0)
    load.stairs(periods["peak_load_mw"], edges, baseline=None, color=INK, linewidth=0.8)
    load.set_title("Peak load" + ", and in grey the capacity out for work" * bool(periods["out_mw"].any()))
    load.set_ylabel("MW")
    load.use_sticky_edges = False
    if result.eens_floor_mwh is None:
        _draw_risk(risk, result, RED, "")
        risk.set_title("Expected energy not supplied" + ": none" * (not periods["eens_mwh"].any()))
    else:
        risk.set(title="Expected energy not supplied: the sample is too thin to show it", yticks=[])
    for avoidable, colour, words in ((False, GREY, "fails N-1 on any date"), (True, RED, "fails N-1")):
        firsts = _days(result.insecure["start"][result.insecure["is_avoidable"] == avoidable].drop_duplicates())
        for first in firsts:
            chart.axvspan(first, first + result.period_days, color=colour, alpha=0.18, linewidth=0, zorder=0)
        handles += [Patch(color=colour, alpha=0.18, label=words)] * bool(len(firsts))
    _date_axis(risk, edges)
    if handles:
        plot.legend(handles=handles, loc="outside lower center", ncols=min(len(handles), 5))
    return plot


def _bars(jobs: pd.DataFrame) -> pd.DataFrame:
    """By first day. A `group` shares a colour: a crew, or else a kind of work, or else a kind of element."""
    column = next((name for name in ("crew", "kind") if (jobs[name] != "").any()), "element")
    groups = jobs[column].replace("", f"no {column}")
    if groups.nunique() > len(COLOURS):
        groups = groups.where(groups.isin(groups.value_counts().index[: len(COLOURS) - 1]), "others")
    times = dates.date2num(np.array([times_of(job) for job in jobs.to_dict("records")], "datetime64[m]"))  # type: ignore[no-untyped-call]
    times = times.reshape(-1, 2)
    return jobs.assign(
        component=list(zip(jobs["element"], jobs["index"], strict=True)),
        label=component_names(jobs) if jobs.duplicated(["element", "index"]).any() else jobs["job"],
        group=groups,
        left=times[:, 0],
        right=times[:, 1],
    ).sort_values("left", kind="stable", ignore_index=True)


def _lanes(jobs: pd.DataFrame) -> pd.Series:
    """Each group's jobs in as few rows as hold them, with a day between two bars and a row between two groups."""
    lanes, first = pd.Series(0, jobs.index), 0
    for _, group in jobs.groupby("group"):
        ends: list[float] = []
        for job, left, right in zip(group.index, group["left"], group["right"], strict=True):
            lane = next((lane for lane, end in enumerate(ends) if end < left), len(ends))
            ends[lane : lane + 1] = [right]
            lanes[job] = first + lane
        first += len(ends) + 1
    return lanes


def _draw_bars(axes: Axes, jobs: pd.DataFrame) -> list[Any]:
    handles, marks_fixed = [], jobs["fixed"].nunique() > 1
    for (name, group), colour in zip(jobs.groupby("group"), COLOURS, strict=False):
        corners = [
            [(left, row - 0.36), (right, row - 0.36), (right, row + 0.36), (left, row + 0.36)]
            for left, right, row in zip(group["left"], group["right"], group["row"], strict=True)
        ]
        outlines = [INK if is_fixed and marks_fixed else colour for is_fixed in group["fixed"]]
        widths = np.where(group["fixed"] & marks_fixed, 1.2, 0.3)
        axes.add_collection(
            PolyCollection(corners, facecolors=colour, edgecolors=outlines, linewidths=widths, zorder=2)
        )
        handles.append(Patch(color=colour, label=literal(name)))
    return handles + [Patch(facecolor="white", edgecolor=INK, linewidth=1.2, label="fixed start")] * marks_fixed


def _name_bars(axes: Axes, jobs: pd.DataFrame) -> list[Any]:
    labels = jobs.drop_duplicates("row")["label"]
    name_rows(axes, labels)
    axes.grid(True, axis="y", linewidth=0.4)
    axes.tick_params(axis="y", length=0, labelsize=9 if len(labels) <= 15 else 7.5)
    moved = jobs[jobs["start"] != jobs["obvious_start"]]
    if moved.empty:
        return []
    return axes.plot(
        _days(moved["obvious_start"]),
        moved["row"],
        "o",
        ms=2.5,
        color=INK,
        mfc="white",
        mew=0.6,
        clip_on=False,
        label="due-date start",
    )


def _name_lanes(axes: Axes, jobs: pd.DataFrame) -> None:
    groups = jobs.groupby("group")["row"].agg(["min", "max", "size"])
    labels = [f"{literal(name)} ({size:,})" for name, size in groups["size"].items()]
    axes.set_yticks((groups["min"] + groups["max"]) / 2, labels)
    axes.set_ylim(groups["max"].max() + 1, -1)
    axes.grid(False, axis="y")
    axes.tick_params(axis="y", length=0)
    for last in groups["max"].iloc[:-1]:
        axes.axhline(last + 1, color=GREY, linewidth=0.5)
    axes.set_title(f"{len(jobs):,} jobs, a bar for each; the table of jobs names them")


def risk(result: ScheduleResult) -> Plot | None:
    if result.status == Status.EVALUATED or result.eens_floor_mwh is not None:
        return None
    other, name = "obvious_eens_mwh", "The due-date calendar"
    if result.without_jobs:
        other, name = "without_jobs_eens_mwh", "No jobs"
    plot, (each, total) = canvas(f"Risk, against {name.lower()}", 2, height=5, sharex=True, height_ratios=[3, 2])
    periods, edges = result.periods, _edges(result)
    each.stairs(periods[other], edges, baseline=None, color=ORANGE, label=name)
    _draw_risk(each, result, BLUE, "This calendar", periods[other].to_numpy())
    for column, colour in ((other, ORANGE), ("eens_mwh", BLUE)):
        total.plot(edges, np.r_[0, periods[column].cumsum()], color=colour)
    total.set_ylabel("MWh since the start")
    total.set_ylim(bottom=0)
    _date_axis(total, edges)
    legend_below(plot, each)
    return plot


def _draw_risk(axes: Axes, result: ScheduleResult, colour: str, label: str, beside: Any = ()) -> None:
    edges, eens, error = _edges(result), result.periods["eens_mwh"], result.periods["eens_std_error"]
    axes.stairs(eens, edges, baseline=None, color=colour, label=label)
    if error.any():
        band: Any = {"fill": True, "color": colour, "alpha": 0.25, "linewidth": 0, "label": "± one standard error"}
        axes.stairs(eens + error, edges, baseline=(eens - error).clip(lower=0), **band)
    axes.set_ylabel(f"MWh a {'week' if result.period_days > 1 else 'day'}")
    shown = np.r_[eens, beside]
    shown = shown[shown > 0]
    if len(shown) and shown.max() > WIDE_RANGE * np.median(shown):
        axes.set_yscale("log")
        axes.set_ylim(max(shown.min(), min(shown.max() / 10**MOST_DECADES, np.median(shown))) / 2, shown.max() * 2)
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
        axes.yaxis.set_minor_formatter(NullFormatter())
    else:
        axes.set_ylim(bottom=0)


def crews(result: ScheduleResult) -> Plot | None:
    if result.crews.empty:
        return None
    table, edges = result.crews, _edges(result)
    by_crew = table.assign(is_over=table["used"] > table["available"] + 1e-9).groupby("crew", sort=False)
    names = by_crew[["is_over", "used"]].sum().nlargest(MOST_CREWS, ["is_over", "used"]).index
    title = f"Crews at work{of_all(len(names), by_crew.ngroups)}"
    plot, panels = canvas(title, len(names), height=1.1 + 1.15 * len(names), sharex=True)
    for axes, name in zip(panels, names, strict=True):
        crew = by_crew.get_group(name)
        used, available = crew["used"], crew["available"].where(np.isfinite(crew["available"]))
        axes.stairs(used, edges, fill=True, color=BLUE, label="At work")
        if crew["is_over"].any():
            axes.stairs(used, edges, baseline=np.fmin(used, available), fill=True, color=RED, label="Too many")
        if available.notna().any():
            axes.stairs(available, edges, baseline=None, color=INK, linestyle="--", label="Available")
        axes.set_title(literal(name))
        axes.set_ylim(0, 1.15 * np.nanmax([used.max(), available.max(), 1]))
        axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    _date_axis(panels[-1], edges)
    legend_below(plot, panels[0])
    return plot


def _days(iso_dates: pd.Series) -> Floats:
    return dates.date2num(np.array(iso_dates.tolist(), "datetime64[D]"))  # type: ignore[no-untyped-call]


def _edges(result: ScheduleResult) -> Floats:
    starts = _days(result.periods["start"])
    return np.r_[starts, starts[-1] + result.period_days]


def _date_axis(axes: Axes, edges: Floats) -> None:
    calendar: Any = dates  # which has no type annotations
    is_short = edges[-1] - edges[0] <= 14  # the automatic ticks would fall on hours
    locator = calendar.DayLocator() if is_short else calendar.AutoDateLocator(minticks=4, maxticks=14)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(calendar.ConciseDateFormatter(locator, show_offset=False))
    axes.set_xlim(edges[0], edges[-1])


PLOTS = {"schedule": (gantt, risk, crews)}
