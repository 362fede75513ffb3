"""The plot of outage requests."""

from typing import Any

import pandas as pd
from matplotlib import dates

from gridrcm.reports.plots.canvas import GREEN, GREY, RED, Plot, canvas, height_for, legend_below, name_rows
from gridrcm.studies.check.result import CheckResult

MOST_ROWS = 40


def requests(result: CheckResult) -> Plot:
    asked = result.requests.head(MOST_ROWS)
    kinds = asked["can_be_granted"].map({True: "Can be granted", False: "Cannot"})
    approved = result.nearby.head(MOST_ROWS - len(asked)).assign(kind="Approved")
    shown = pd.concat([asked.assign(kind=kinds), approved] if len(approved) else [asked.assign(kind=kinds)])
    plot, (axes,) = canvas("The requests among the approved outages", height=height_for(len(shown)))
    shown["row"] = name_rows(axes, shown["job"])
    for kind, colour in {"Can be granted": GREEN, "Cannot": RED, "Approved": GREY}.items():
        if len(bars := shown[shown["kind"] == kind]):
            begins = _moments(bars["start"])
            lengths = _moments(bars["back_in_service"]) - begins
            axes.barh(bars["row"], lengths, 0.6, begins, color=colour, edgecolor=colour, label=kind)
    if len(offers := shown.explode("other_starts").dropna(subset="other_starts")):
        axes.plot(_moments(offers["other_starts"]), offers["row"], ">", color=GREEN, label="Another start")
    calendar: Any = dates  # which has no type annotations
    locator = calendar.AutoDateLocator()
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(calendar.ConciseDateFormatter(locator))
    axes.use_sticky_edges = False
    legend_below(plot, axes)
    return plot


def _moments(cells: pd.Series) -> Any:
    return dates.date2num(pd.to_datetime(cells, format="ISO8601").to_numpy())  # type: ignore[no-untyped-call]


PLOTS = {"check": (requests,)}
