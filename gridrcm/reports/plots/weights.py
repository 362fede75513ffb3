"""The plot of criterion weights."""

import numpy as np

from gridrcm.reports.plots.canvas import BLUE, GREY, Plot, canvas, legend_below, name_rows
from gridrcm.studies.weights.group import WeightsResult


def weights(result: WeightsResult) -> Plot:
    group = result.criteria.sort_values("weight", ascending=False)
    ranges = ", with their ranges over the equally optimal ones" * bool(result.details["low"].notna().any())
    plot, (axes,) = canvas(f"Weights{ranges}", height=1.6 + 0.55 * len(group))
    rows = name_rows(axes, group["criterion"])
    own = result.details
    place = own["criterion"].map(dict(zip(group["criterion"], rows, strict=True))) + np.linspace(
        0, 0.4, len(result.experts)
    ).repeat(len(group))
    for table, at, colour, size, label in ((own, place, GREY, 3, "Each expert"), (group, rows - 0.2, BLUE, 7, "Group")):
        spread = np.maximum([table["weight"] - table["low"], table["high"] - table["weight"]], 0)
        axes.errorbar(
            table["weight"], at, xerr=spread, fmt="o", color=colour, markersize=size, elinewidth=size / 3, label=label
        )
    axes.set(xlabel="Weight", xlim=(0, None))
    legend_below(plot, axes)
    return plot


PLOTS = {"weights": (weights,)}
