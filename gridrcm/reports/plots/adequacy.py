"""Plots of a grid's adequacy."""

from gridrcm.reports.adequacy import by_contribution
from gridrcm.reports.plots.canvas import Plot, bars, canvas, height_for, of_all
from gridrcm.reports.plots.grid import adequacy_grid
from gridrcm.studies.adequacy.indices import AdequacyResult

MOST_ROWS = 20


def buses(result: AdequacyResult) -> Plot | None:
    if result.eens_floor_mwh is not None:
        return None
    loaded = result.buses[result.buses["load_mw"] > 0]
    shown = loaded.nlargest(MOST_ROWS, "eens_mwh")
    plot, (axes,) = canvas(f"Where energy is lost{of_all(len(shown), len(loaded))}", height=height_for(len(shown)))
    bars(
        axes,
        [name or f"Bus {bus}" for name, bus in zip(shown["name"], shown["bus"], strict=True)],
        shown["eens_mwh"],
        "EENS, MWh a year",
        errors=shown["eens_std_error"],
    )
    return plot


def components(result: AdequacyResult) -> Plot | None:
    shown = by_contribution(result).head(MOST_ROWS)
    if shown.empty or result.eens_floor_mwh is not None:
        return None
    plot, (axes,) = canvas(
        f"Components that matter most{of_all(len(shown), len(result.components))}", height=height_for(len(shown))
    )
    bars(
        axes,
        shown["name"],
        shown["avoidable"],
        "MWh a year saved if it never failed",
        errors=shown["avoidable_std_error"],
    )
    return plot


def grid(result: AdequacyResult) -> Plot:
    return adequacy_grid(result)


def hours(result: AdequacyResult) -> Plot | None:
    if result.risk_by_time is None or result.eens_floor_mwh is not None:
        return None
    table = result.risk_by_time.pivot(index="month", columns="hour", values="eens_mwh")
    plot, (axes,) = canvas("When energy is lost")
    cells = table.reindex(index=range(1, 13), columns=range(24))
    image = axes.imshow(cells, cmap="Oranges", aspect="auto", vmin=0, extent=(0, 24, 11.5, -0.5))
    axes.set_yticks(range(12), ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"])
    axes.set(xticks=range(0, 25, 3), xlabel="Hour of the day")
    axes.grid(False)
    plot.colorbar(image, label="EENS, MWh a year")
    return plot


PLOTS = {"adequacy": (buses, hours, grid, components)}
