"""A pandapower net for DC power flow from pypowsybl's network. pandapower's own converter loses the ratings."""

from typing import Any

import numpy as np

from gridrcm.cases.grid.exchange.branches import Branches
from gridrcm.cases.grid.exchange.builder import Builder, column
from gridrcm.cases.grid.exchange.reconciliation import reconcile
from gridrcm.cases.grid.exchange.records import Kind, Model
from gridrcm.cases.grid.exchange.units import add_units
from gridrcm.cases.quiet import quiet_pandapower
from gridrcm.errors import InputError, listing
from gridrcm.messages import note


def to_pandapower(network: Any, kind: str, model: Model, source: str) -> Any:
    with quiet_pandapower():
        builder = Builder(network, kind, model, source)
        _add_demand(builder)
        _add_distributed_generation(builder)
        Branches(builder).add_all()
        add_units(builder)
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
    if live := [row["name"] for row in rows if row["connected"]]:
        note(f"{listing(live)}: distributed generation counts as a negative load.")
