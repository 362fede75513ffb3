"""Plots of feeder indices."""

from gridrcm.reports.plots.canvas import Plot, bars, canvas, height_for, of_all
from gridrcm.studies.feeders import FeedersResult

MOST_ROWS = 20


def indices(result: FeedersResult) -> Plot:
    shown = result.feeders.nlargest(MOST_ROWS, "ens_mwh")
    plot, panels = canvas(
        f"Indices by feeder{of_all(len(shown), len(result.feeders))}", 1, 3, height=height_for(len(shown)), sharey=True
    )
    labels = {
        "saifi": "SAIFI, interruptions a year",
        "saidi_hours": "SAIDI, hours a year",
        "ens_mwh": "ENS, MWh a year",
    }
    for axes, (column, label) in zip(panels, labels.items(), strict=True):
        bars(axes, shown["name"], shown[column], label)
    return plot


def sections(result: FeedersResult) -> Plot:
    shown = result.sections.nlargest(MOST_ROWS, "ens_mwh")
    plot, (axes,) = canvas(
        f"Sections whose faults lose the most energy{of_all(len(shown), len(result.sections))}",
        height=height_for(len(shown)),
    )
    bars(axes, shown["section"] + " (" + shown["feeder"] + ")", shown["ens_mwh"], "ENS, MWh a year")
    return plot


PLOTS = {"feeders": (indices, sections)}
