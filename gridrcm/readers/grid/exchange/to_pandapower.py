"""A pandapower net for DC power flow from pypowsybl's network. pandapower's own converter loses the ratings."""

from typing import Any

import numpy as np

from gridrcm.cases.quiet import quiet_pandapower
from gridrcm.errors import InputError, listing
from gridrcm.messages import assume
from gridrcm.readers.grid.exchange.branches import Branches
from gridrcm.readers.grid.exchange.builder import Builder, Row, column
from gridrcm.readers.grid.exchange.reconciliation import reconcile
from gridrcm.readers.grid.exchange.records import Kind, Model, Record
from gridrcm.readers.grid.unit_types import GRID_CONNECTION

# What files write for "no limit": from 9,999 to 10,000 MW, or ten times that and more.
PLACEHOLDER_MW = (9999.0, 10_000.0)
# No real capacity is this many times both the machine's own rating and the whole load.
IMPLAUSIBLE_FACTOR = 10


def to_pandapower(network: Any, kind: str, model: Model, source: str) -> Any:
    with quiet_pandapower():
        builder = Builder(network, kind, model, source)
        _add_demand(builder)
        _add_distributed_generation(builder)
        Branches(builder).add_all()
        _add_units(builder)
        _add_system_switches(builder)
        reconcile(builder)
    return builder.net


def _add_system_switches(builder: Builder) -> None:
    import pandapower as pp

    for start, end, mva, closed in builder.model.switches:
        name = f"switch {start}-{end}"
        if not {f"B{start}", f"B{end}"} <= set(builder.bus_index):
            raise InputError(f"{builder.source}: {name} does not end at two plain buses; save the case as version 33")
        buses = builder.bus_index[f"B{start}"], builder.bus_index[f"B{end}"]
        rated_ka = mva / np.sqrt(3) / builder.net.bus.at[buses[0], "vn_kv"] or np.nan
        pp.create_switch(builder.net, *buses, "b", closed=closed, name=name, in_ka=rated_ka)


def _add_demand(builder: Builder) -> None:
    import pandapower as pp

    supplies = {record.id for kind in (Kind.UNIT, Kind.OTHER) for record in builder.model.of_kind(kind)}
    if loads := [load for load in builder.loads.values() if load["id"] not in supplies]:
        if unknown := [load["name"] for load in loads if np.isnan(load["p0"])]:
            hint = "; give a zip or folder that holds the SSH file too" if builder.kind == "CGMES" else ""
            raise InputError(f"{builder.source}: load {listing(unknown)} has no active power{hint}")
        pp.create_loads(builder.net, p_mw=column(loads, "p0"), q_mvar=column(loads, "q0"), **builder.placed(loads))
    if shunts := [row for row in builder.rows("shunt_compensators") if abs(row["g"]) > 0]:
        mw = [row["g"] * builder.kv(row) ** 2 for row in shunts]
        pp.create_shunts(builder.net, q_mvar=0.0, p_mw=mw, **builder.placed(shunts))
    if batteries := builder.rows("batteries"):
        pp.create_storages(builder.net, p_mw=0.0, max_e_mwh=np.nan, **builder.placed(batteries))


def _add_distributed_generation(builder: Builder) -> None:
    import pandapower as pp

    records = builder.model.of_kind(Kind.DISTRIBUTED)
    if rows := [row | {"p0": -record.mw} for record in records if (row := builder.row_for(record))]:
        pp.create_loads(builder.net, p_mw=column(rows, "p0"), **builder.placed(rows))


def _add_units(builder: Builder) -> None:
    import pandapower as pp

    if not (units := _units(builder)):
        return
    load_mw = builder.net.load.query("in_service")["p_mw"].clip(lower=0).sum()
    supplied = {builder.bus(unit) for unit in units if unit["connected"] and (unit["max_p"] or unit["target_p"] > 0)}
    for unit in units:
        must_supply = unit["target_p"] > 0 or (unit["slack"] and builder.bus(unit) not in supplied)
        is_unfilled = unit["max_p"] == 0 and (must_supply or unit["type"] == GRID_CONNECTION)
        unit["capacity"] = np.nan if is_unfilled or _is_placeholder(unit, load_mw) else unit["max_p"]
    if drawing := [unit["name"] for unit in units if unit["connected"] and unit["target_p"] < 0]:
        assume("network", f"{listing(drawing)} draws power in the file, as a pump does, but is a unit and no load")
    pp.create_gens(
        builder.net,
        p_mw=np.nan_to_num(column(units, "target_p")),
        max_p_mw=column(units, "capacity"),
        slack=column(units, "slack"),
        sn_mva=[unit.get("rated_s", np.nan) for unit in units],
        type=column(units, "type"),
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
        unit["type"] = _type(unit, stated)
        unit["slack"] |= unit["type"] == GRID_CONNECTION
        if stated and not np.isnan(stated.mw):
            unit["max_p"] = stated.mw
        if stated and stated.rated_mva > 0:
            unit["rated_s"] = stated.rated_mva
    return units


def _type(unit: Row, stated: Record | None) -> str:
    if stated and stated.unit_type:
        return stated.unit_type
    return str(unit.get("energy_source", "")).lower()


def _is_placeholder(unit: Row, load_mw: float) -> bool:
    mw, (least, most) = unit["max_p"], PLACEHOLDER_MW
    is_implausible = mw > IMPLAUSIBLE_FACTOR * unit.get("rated_s", np.nan) and mw > IMPLAUSIBLE_FACTOR * load_mw > 0
    return bool(least <= mw <= most or mw >= 10 * least or is_implausible)
