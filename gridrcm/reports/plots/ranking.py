"""Plots of a ranking."""

import itertools
import math

import numpy as np

from gridrcm.cases.names import header_key
from gridrcm.reports.plots.canvas import (
    BLUE,
    COLOURS,
    GREY,
    RED,
    Plot,
    bars,
    canvas,
    height_for,
    legend_below,
    literal,
    of_all,
)
from gridrcm.studies.ranking.order import RankResult

MOST_ROWS = 30


def ranking(result: RankResult) -> Plot:
    shown = result.ranking.head(MOST_ROWS)
    plot, (axes,) = canvas(
        f"Ranking, most critical first{of_all(len(shown), len(result.ranking))}", height=height_for(len(shown))
    )
    bars(
        axes,
        shown["name"],
        1 - shown["closeness"],
        "Criticality (red: can come first)",
        np.where(shown["best_rank"] == 1, RED, BLUE),
    )
    spans = [
        f"rank {best}" + (f" to {worst}" if worst > best else "")
        for best, worst in zip(shown["best_rank"], shown["worst_rank"], strict=True)
    ]
    axes.bar_label(axes.containers[0], spans, padding=4, fontsize=8)  # type: ignore[arg-type]
    axes.set(xlim=(0, 1.15), xticks=np.linspace(0, 1, 6))
    return plot


def sweep(result: RankResult) -> Plot | None:
    criteria = [name for name in result.weights if header_key(name) in set(map(header_key, result.sweep["criterion"]))]
    if not criteria:
        return None
    rows = math.ceil(len(criteria) / 4)
    plot, panels = canvas(
        "Criticality as one weight moves; the highest leads",
        rows,
        min(len(criteria), 4),
        height=1.4 + 2.3 * rows,
        sharey=True,
    )
    names = result.ranking["name"][result.ranking["name"].isin(result.sweep["name"])]
    for axes, criterion in zip(panels, criteria, strict=False):
        swept = result.sweep[result.sweep["criterion"].map(header_key) == header_key(criterion)]
        for name, (dashes, colour) in zip(names, itertools.product(("-", "--", ":"), COLOURS), strict=False):
            own = swept[swept["name"] == name]
            axes.plot(own["weight"], 1 - own["closeness"], dashes, color=colour, label=literal(name))
        axes.axvline(result.weights[criterion], color=GREY, linestyle=":", label="Weight used")
        axes.set(title=literal(criterion), xlabel="Weight", xlim=(0, 1), xticks=[0, 0.5, 1])
    for axes in panels[len(criteria) :]:
        axes.set_visible(False)
    legend_below(plot, panels[0])
    return plot


PLOTS = {"rank": (ranking, sweep)}
