"""A pandapower net for DC power flow from pypowsybl's network. pandapower's own converter loses the ratings."""

from collections import Counter
from typing import Any

import numpy as np

from gridrcm.cases.grid.dc_model import quiet_pandapower
from gridrcm.cases.grid.exchange.branches import Branches
from gridrcm.cases.grid.exchange.builder import Builder, Row, column, labels
from gridrcm.cases.grid.exchange.unconverted import SystemSwitch, Unconverted
from gridrcm.errors import InputError, listing
from gridrcm.messages import warn

# What PSS/E and UCTE write for "no limit".
PLACEHOLDER_MW = 9999.0


def to_pandapower(network: Any, kind: str, unconverted: Unconverted, source: str) -> Any:
    with quiet_pandapower():
        builder = Builder(network, kind, source)
        _add_demand(builder)
        _add_units(builder, unconverted.capacity_mw)
        Branches(builder, unconverted.length_km).add_all()
        _add_system_switches(builder, unconverted.switches)
    builder.net.bus["in_service"] = ~builder.net.bus.index.isin(unconverted.isolated_buses)
    _warn_of_lost_equipment(network, unconverted.equipment)
    return builder.net


def _warn_of_lost_equipment(network: Any, names: dict[str, str]) -> None:
    if not names:
        return
    kinds = network.get_identifiables()["type"].to_dict()
    if lost := [name for identifier, name in names.items() if identifier not in kinds]:
        warn(f"{listing(lost)}: in the file, but not converted, and so left out. Is a boundary or TP file missing?")
    if joined := [name for identifier, name in names.items() if kinds.get(identifier) == "SWITCH"]:
        warn(f"{listing(joined)}: has no impedance, so it joins its buses, and its rating is not kept.")


def _add_system_switches(builder: Builder, switches: list[SystemSwitch]) -> None:
    import pandapower as pp

    for start, end, mva, closed in switches:
        name = f"switch {start}-{end}"
        if not {f"B{start}", f"B{end}"} <= set(builder.bus_index):
            raise InputError(f"{builder.source}: {name} does not end at two plain buses; save the case as version 33")
        buses = builder.bus_index[f"B{start}"], builder.bus_index[f"B{end}"]
        rated_ka = mva / np.sqrt(3) / builder.net.bus.at[buses[0], "vn_kv"] or np.nan
        pp.create_switch(builder.net, *buses, "b", closed=closed, name=name, in_ka=rated_ka)


def _placed(builder: Builder, rows: list[Row]) -> dict[str, Any]:
    return {"buses": [builder.bus(row) for row in rows], "in_service": column(rows, "connected"), **labels(rows)}


def _add_demand(builder: Builder) -> None:
    import pandapower as pp

    if loads := builder.rows("loads"):
        if unknown := [load["name"] for load in loads if np.isnan(load["p0"])]:
            hint = "; give a zip or folder that holds the SSH file too" if builder.kind == "CGMES" else ""
            raise InputError(f"{builder.source}: load {listing(unknown)} has no active power{hint}")
        pp.create_loads(builder.net, p_mw=column(loads, "p0"), q_mvar=column(loads, "q0"), **_placed(builder, loads))
    if shunts := [row for row in builder.rows("shunt_compensators") if abs(row["g"]) > 0]:
        mw = [row["g"] * builder.kv(row) ** 2 for row in shunts]
        pp.create_shunts(builder.net, q_mvar=0.0, p_mw=mw, **_placed(builder, shunts))
    if batteries := builder.rows("batteries"):
        pp.create_storages(builder.net, p_mw=0.0, max_e_mwh=np.nan, **_placed(builder, batteries))


def _add_units(builder: Builder, stated_mw: dict[str, float]) -> None:
    import pandapower as pp

    if not (units := builder.rows("generators")):
        return
    capacity = np.array([stated_mw.get(unit["id"], unit["max_p"]) for unit in units])
    is_placeholder = (capacity == PLACEHOLDER_MW) | (capacity >= 10 * PLACEHOLDER_MW)
    for unit, mw in zip(units, np.where(is_placeholder, np.nan, capacity), strict=True):
        unit["capacity"] = mw
    _warn_of_capacities([unit for unit in units if unit["connected"]])
    slack_buses = set(builder.network.get_extensions("slackTerminal")["bus_id"]) - {""}
    pp.create_gens(
        builder.net,
        p_mw=np.nan_to_num(column(units, "target_p")),
        max_p_mw=column(units, "capacity"),
        slack=[
            unit["bus_id"] in slack_buses or unit.get("CGMES.originalClass") == "ExternalNetworkInjection"
            for unit in units
        ],
        **_placed(builder, units),
    )


def _warn_of_capacities(units: list[Row]) -> None:
    if unknown := [unit["name"] for unit in units if np.isnan(unit["capacity"])]:
        warn(
            f"{listing(unknown)}: the file gives no capacity, or a placeholder such as 9,999 MW. "
            "The present output stands in for it, and a slack is unlimited."
        )
    if over := [unit["name"] for unit in units if unit["target_p"] > 1.01 * unit["capacity"] >= 0]:
        warn(f"{listing(over)}: the file's output is above its stated capacity. The capacity is used.")
    machines = Counter(unit.get("CGMES.GeneratingUnit") for unit in units)
    if shared := [unit["name"] for unit in units if (key := unit.get("CGMES.GeneratingUnit")) and machines[key] > 1]:
        warn(f"{listing(shared)}: machines of one generating unit, and each is given the whole unit's capacity.")
