"""Plots of a ROADEF instance's calendar."""

import numpy as np
from matplotlib.ticker import MaxNLocator

from gridrcm.reports.plots.canvas import BLUE, ORANGE, Plot, canvas, legend_below, name_rows
from gridrcm.studies.roadef import RoadefResult

MOST_NAMED_ROWS = 25


def gantt(result: RoadefResult) -> Plot:
    plot, (chart, risk) = canvas("The calendar, over its risk", 2, height=6.5, sharex=True, height_ratios=[2, 1])
    jobs = result.jobs.sort_values(["start_period", "end_period"])
    lengths = jobs["end_period"] - jobs["start_period"] + 1
    chart.barh(np.arange(len(jobs)), lengths, left=jobs["start_period"] - 0.5, color=BLUE)
    if len(jobs) <= MOST_NAMED_ROWS:
        name_rows(chart, jobs["job"])
    else:
        chart.set(ylim=(len(jobs), -1), yticks=[], ylabel=f"{len(jobs):,} jobs, by start")
    edges = np.arange(len(result.periods) + 1) + 0.5
    quantile = f"The {result.quantile:g} quantile"
    risk.stairs(result.periods["quantile_risk"], edges, baseline=None, color=ORANGE, label=quantile)
    risk.stairs(result.periods["mean_risk"], edges, baseline=None, color=BLUE, label="The mean")
    risk.set(xlim=(edges[0], edges[-1]), xlabel="Period", ylabel="Risk")
    risk.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend_below(plot, risk)
    return plot


PLOTS = {"schedule": (gantt,)}
