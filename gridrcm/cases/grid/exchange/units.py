"""Generating units and grid connections, with the rules for a capacity that the file does not really give."""

from collections import Counter

import numpy as np

from gridrcm.cases.grid.exchange.builder import Builder, Row, column
from gridrcm.cases.grid.exchange.records import Kind
from gridrcm.errors import listing
from gridrcm.messages import note, warn

# What files write for "no limit": from 9,999 to 10,000 MW, or ten times that and more.
PLACEHOLDER_MW = (9999.0, 10_000.0)
# No real capacity is this many times both the machine's own rating and the whole load.
IMPLAUSIBLE_FACTOR = 10
GRID_CONNECTION = "ExternalNetworkInjection"


def add_units(builder: Builder) -> None:
    import pandapower as pp

    if not (units := _units(builder)):
        return
    load_mw = builder.net.load.query("in_service")["p_mw"].clip(lower=0).sum()
    supplied = {builder.bus(unit) for unit in units if unit["connected"] and (unit["max_p"] or unit["target_p"] > 0)}
    for unit in units:
        must_supply = unit["target_p"] > 0 or (unit["slack"] and builder.bus(unit) not in supplied)
        is_unfilled = unit["max_p"] == 0 and (must_supply or unit.get("CGMES.originalClass") == GRID_CONNECTION)
        unit["capacity"] = np.nan if is_unfilled or _is_placeholder(unit, load_mw) else unit["max_p"]
    _warn_of_capacities([unit for unit in units if unit["connected"]])
    pp.create_gens(
        builder.net,
        p_mw=np.nan_to_num(column(units, "target_p")),
        max_p_mw=column(units, "capacity"),
        slack=column(units, "slack"),
        **builder.placed(units),
    )


def _units(builder: Builder) -> list[Row]:
    """pypowsybl's, then those of the file that it skips. It alters some limits, so the file's own come first."""
    units = builder.rows("generators")
    converted = {unit["id"].strip() for unit in units}
    for record in builder.model.of_kind(Kind.UNIT):
        if record.id.strip() not in converted and (row := builder.row_for(record)):
            units.append(row | {"max_p": record.mw, "target_p": record.output_mw})
    slack_buses = set(builder.network.get_extensions("slackTerminal")["bus_id"]) - {""}
    for unit in units:
        stated = builder.model.records.get(unit["id"].strip())
        unit["slack"] = unit.get("bus_id") in slack_buses or bool(stated and stated.is_slack)
        unit["slack"] |= unit.get("CGMES.originalClass") == GRID_CONNECTION
        if stated and not np.isnan(stated.mw):
            unit["max_p"] = stated.mw
        if stated and stated.rated_mva > 0:
            unit["rated_s"] = stated.rated_mva
    return units


def _is_placeholder(unit: Row, load_mw: float) -> bool:
    mw, (least, most) = unit["max_p"], PLACEHOLDER_MW
    is_implausible = mw > IMPLAUSIBLE_FACTOR * unit.get("rated_s", np.nan) and mw > IMPLAUSIBLE_FACTOR * load_mw > 0
    return bool(least <= mw <= most or mw >= 10 * least or is_implausible)


def _warn_of_capacities(units: list[Row]) -> None:
    if unknown := [unit["name"] for unit in units if np.isnan(unit["capacity"])]:
        warn(
            f"{listing(unknown)}: the file gives no capacity, or a placeholder such as 0 or 9,999 MW. "
            "The present output stands in for it, and a slack is unlimited."
        )
    if over := [unit["name"] for unit in units if unit["target_p"] > 1.01 * unit["capacity"] >= 0]:
        warn(f"{listing(over)}: the file's output is above its stated capacity. The capacity is used.")
    if drawing := [unit["name"] for unit in units if unit["target_p"] < 0 <= unit["capacity"]]:
        note(f"{listing(drawing)}: draws power in the file, as a pump does. It counts as a unit, and not as load.")
    machines = Counter(unit.get("CGMES.GeneratingUnit") for unit in units)
    if shared := [unit["name"] for unit in units if (key := unit.get("CGMES.GeneratingUnit")) and machines[key] > 1]:
        warn(f"{listing(shared)}: machines of one generating unit, and each is given the whole unit's capacity.")
