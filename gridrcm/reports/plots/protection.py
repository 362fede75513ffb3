"""Plots of a protection scheme."""

import numpy as np

from gridrcm.models.protection.fuzzy import FuzzyNumber
from gridrcm.reports.plots.canvas import (
    BLUE,
    GREEN,
    ORANGE,
    Plot,
    canvas,
    height_for,
    legend_below,
    literal,
    logarithmic,
    name_rows,
    of_all,
)
from gridrcm.studies.protection import ProtectionResult

MOST_ROWS, MOST_FUNCTIONS = 22, 3


def importance(result: ProtectionResult) -> Plot | None:
    shown = result.duplication.merge(result.importance, on="name").query("gain > 0").head(MOST_ROWS)
    if shown.empty:
        return None
    plot, panels = canvas(
        f"Where redundancy helps{of_all(len(shown), len(result.importance))}",
        1,
        2,
        height=height_for(len(shown)),
        sharey=True,
    )
    measures = (("gain", "Gain in reliability if duplicated", GREEN), ("birnbaum", "Birnbaum importance", BLUE))
    for axes, (column, label, colour) in zip(panels, measures, strict=True):
        axes.plot(shown[column], name_rows(axes, shown["name"]), "o", color=colour)
        axes.set(xlabel=label, xlim=(shown[column].min() / 4, shown[column].max() * 4))
        logarithmic(axes)
        axes.grid(True, axis="y")
    return plot


def membership(result: ProtectionResult) -> Plot:
    weakest = result.functions.nsmallest(MOST_FUNCTIONS, "b").itertuples()
    numbers = [
        ("The scheme", result.system),
        *((row.name, FuzzyNumber(row.a, row.b, row.c, row.d, row.mu, row.nu)) for row in weakest),
    ]
    plot, panels = canvas(
        "Fuzzy reliability of the scheme and its weakest functions", 1, len(numbers), height=3.2, sharey=True
    )
    for axes, (name, number) in zip(panels, numbers, strict=True):
        margin = 0.25 * (number.d - number.a) or max(0.1 * (1 - number.a), 1e-6)
        points = np.union1d(np.linspace(number.a - margin, number.d + margin, 300), number.vertices)
        axes.plot(points, number.membership(points), color=BLUE, label="Membership")
        axes.plot(points, number.non_membership(points), "--", color=ORANGE, label="Non-membership")
        axes.set(title=literal(name), xlabel="Reliability")
        axes.locator_params(axis="x", nbins=3)
    legend_below(plot, panels[0])
    return plot


PLOTS = {"protection": (importance, membership)}
