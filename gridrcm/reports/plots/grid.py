"""The grid, drawn with a result on it."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.grid.labels import bus_names
from gridrcm.cases.grid.network import Network
from gridrcm.reports.figures import estimate
from gridrcm.reports.plots.canvas import BLUE, GREY, INK, ORANGE, SKY, Plot, mark_thousands
from gridrcm.reports.plots.drawing import FAINT, Drawing

if TYPE_CHECKING:
    from gridrcm.studies.adequacy.indices import AdequacyResult
    from gridrcm.studies.maintenance.plan import MaintenanceResult

MOST_NAMED = 8
ROUNDING_MWH = 1e-6  # less is the rounding of the sums, not lost energy
# The planned interval over today's, up to which each class reaches.
CHANGES = (
    (0.7, "#B33A00", "Over 30% shorter"),
    (0.95, ORANGE, "5 to 30% shorter"),
    (1.05, "#6f7680", "Within 5%"),
    (1.3, SKY, "5 to 30% longer"),
    (np.inf, BLUE, "Over 30% longer"),
)


def maintenance_grid(result: "MaintenanceResult") -> Plot:
    """Components coloured by the change in their interval, and sized by their price."""
    assert result._grid is not None
    table, network = result.components, result._grid.network
    drawing = Drawing(
        "Where the time between services changes",
        network,
        "Lines are branches, and squares are units. The thicker, the more its outage costs. Bold names save most.",
    )
    ratio = (table["c_interval_days"] / table["current_interval_days"]).fillna(1).to_numpy(float)
    classes = np.searchsorted([limit for limit, _, _ in CHANGES], ratio)
    colours = np.array([colour for _, colour, _ in CHANGES])[classes]
    weight = np.sqrt(_shares(table["price"]))
    strokes, units = drawing.strokes(), drawing.unit_points()
    drawing.lines(strokes, zorder=1)
    drawing.lines(np.stack([drawing.points[network.units["node"].to_numpy(int)], units], axis=1), widths=0.6, zorder=1)
    places = np.zeros((len(table), 2))

    rows, parts = _parts(table, network.branches, weight)
    drawing.lines(strokes[parts], colours[rows], 1.5 + 3 * weight[rows] / drawing.scale**0.7, zorder=2, gid="branches")
    places[rows] = strokes[parts].mean(axis=1)
    rows, parts = _parts(table, network.units, weight)
    sides = 6 * drawing.scale + 4 * weight[rows]
    drawing.axes.scatter(
        *_xy(units[parts]),
        sides**2,
        colours[rows],
        marker="s",
        edgecolors="white",
        linewidths=0.4,
        zorder=4,
        gid="units",
    )
    places[rows] = units[parts]

    drawing.axes.scatter(*_xy(drawing.points), 40 * drawing.scale**3, INK, linewidths=0, zorder=3)
    named = [row for row in np.argsort(-table["saving"].to_numpy(float))[:MOST_NAMED] if table["saving"].iloc[row] > 0]
    drawing.keep_clear(units if drawing.is_small else places[named], 9)
    if drawing.is_small:
        buses = network.buses.drop_duplicates("node")
        drawing.label(_bus_labels(network, buses), drawing.points[buses["node"]])
    drawing.label(table["name"].iloc[named], places[named], bold=True)
    keys = [
        Line2D([], [], color=colour, linewidth=4, label=f"{label} ({count:,})")
        for (_, colour, label), count in zip(CHANGES, np.bincount(classes, minlength=len(CHANGES)), strict=True)
        if count
    ]
    if len(table) < len(_keys(network.units).union(_keys(network.branches)).unique()):
        keys.append(Line2D([], [], color=FAINT, label="Not in the plan"))
    drawing.plot.legend(handles=keys, loc="outside lower center", ncols=3)
    return drawing.plot


def adequacy_grid(result: "AdequacyResult") -> Plot:
    """Buses coloured and sized by their EENS."""
    network = result._grid.network
    drawing = Drawing(
        "Where in the grid energy is lost",
        network,
        "The larger and darker a bus, the more it is expected to lose. No loss was found at grey buses.",
    )
    found = result.buses.set_index("bus").reindex(network.buses["bus"])[["eens_mwh", "eens_std_error"]].fillna(0)
    buses = network.buses.assign(eens=found["eens_mwh"].to_numpy(), error=found["eens_std_error"].to_numpy())
    # Buses that a closed switch joins are one point, named after the one that loses most.
    buses = buses.sort_values("eens", ascending=False, kind="stable")
    # They lose load together, so their errors add.
    nodes = buses.assign(**buses.groupby("node")[["eens", "error"]].transform("sum")).drop_duplicates("node")
    nodes = nodes.sort_values("eens", ascending=False, kind="stable")
    points, eens = drawing.points[nodes["node"]], nodes["eens"].to_numpy(float)
    drawing.lines(drawing.strokes(), widths=1.4, zorder=1)
    drawing.axes.scatter(*_xy(points), 25 * drawing.scale**2, GREY, linewidths=0, zorder=2)
    areas = 45 * drawing.scale + 400 * drawing.scale**0.5 * _shares(nodes["eens"])
    losing = eens > ROUNDING_MWH
    if losing.any():
        circles = drawing.axes.scatter(
            *_xy(points[losing]),
            areas[losing],
            eens[losing],
            cmap="YlOrRd",
            vmin=0,
            edgecolors=INK,
            linewidths=0.5 * drawing.scale,
            zorder=3,
            gid="buses",
        )
        bar = drawing.plot.colorbar(circles, location="bottom", shrink=0.5, aspect=35, pad=0.01)
        bar.set_label("Expected energy not supplied (EENS), MWh a year")
        mark_thousands(bar.ax.xaxis)
        bar.ax.locator_params(axis="x", nbins=4)
    names, top = _bus_labels(network, nodes), min(MOST_NAMED, losing.sum())
    shown = len(nodes) if drawing.is_small else top
    drawing.keep_clear(points[:shown], np.sqrt(areas[:shown]))
    worst = [
        f"{name if len(name) < 17 else name[:15] + '…'}: {estimate(value, error, 2)}"
        for name, value, error in zip(names[:top], eens, nodes["error"], strict=False)
    ]
    drawing.label(worst, points[:top], bold=True)
    drawing.label(names[top:shown], points[top:shown])
    return drawing.plot


def _xy(points: Floats) -> tuple[Floats, Floats]:
    return points[:, 0], points[:, 1]


def _bus_labels(network: Network, buses: pd.DataFrame) -> list[str]:
    return [f"Bus {name}" if name.isdigit() else name for name in bus_names(network).loc[buses["bus"]]]


def _shares(values: pd.Series) -> Floats:
    """Each over the largest."""
    positive = values.astype(float).fillna(0).clip(lower=0).to_numpy()
    return positive / (positive.max(initial=0) or 1)


def _keys(frame: pd.DataFrame) -> pd.MultiIndex:
    keys = frame.reindex(columns=["element", "index", "circuit"])
    return pd.MultiIndex.from_frame(keys.assign(circuit=keys["circuit"].astype("Int64").fillna(0).astype(int)))


def _parts(components: pd.DataFrame, parts: pd.DataFrame, weight: Floats) -> tuple[Ints, Ints]:
    """Rows of components, and of the parts that they own. The weightiest come last, so they are drawn on top."""
    rows = _keys(components).get_indexer(_keys(parts))
    owned = np.flatnonzero(rows >= 0)
    owned = owned[np.argsort(weight[rows[owned]], kind="stable")]
    return rows[owned], owned
