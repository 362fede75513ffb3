"""What each pandapower injection table means for adequacy: a capacity, a load, or neither."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from gridrcm.errors import InputError, listing
from gridrcm.messages import assume, warn
from gridrcm.readers.grid.converted import negative_loads
from gridrcm.readers.grid.unit_types import is_grid_connection

UNIT_ELEMENTS = ("gen", "sgen", "ext_grid")
_PHASES = ["p_a_mw", "p_b_mw", "p_c_mw"]


def read_injections(net: Any, node_of: pd.Series, source: str) -> tuple[pd.DataFrame, pd.Series]:
    """The units, and the load in MW by bus. `node_of` lists the buses in service. An unknown capacity is NaN."""
    units, loads = [], []
    for element, table, supply_mw in _supplies(net, node_of):
        if table.empty and element not in ("gen", "load"):  # these two give the columns their types
            continue
        is_unit = ~(supply_mw < 0) if element in UNIT_ELEMENTS else supply_mw > 0
        for index in table.index[~(np.isfinite(supply_mw) | (is_unit & (element in UNIT_ELEMENTS)))]:
            raise InputError(f"{source}: {element} {index}: its active power is not a finite number")
        is_netted = table.index.isin(negative_loads(net)) if element == "sgen" else element not in UNIT_ELEMENTS
        if len(buses := table["bus"][is_unit & is_netted].unique()):
            assume("network", f"the negative load at bus {listing(buses)} is a steady supply that never fails")
        units.append(
            pd.DataFrame(
                {
                    "element": element,
                    "index": table.index[is_unit].to_numpy(int),
                    "node": node_of[table["bus"][is_unit]].to_numpy(int),
                    "capacity_mw": supply_mw[is_unit].to_numpy(float),
                }
            )
        )
        loads.append(pd.Series(-supply_mw[~is_unit].to_numpy(float), index=table["bus"][~is_unit].to_numpy(int)))
    return pd.concat(units, ignore_index=True), pd.concat(loads).groupby(level=0).sum()


def demands(net: Any, buses: pd.Index) -> Iterator[tuple[str, pd.DataFrame, pd.Series]]:
    """Each table's rows in service, with the MW that each draws; a supply is negative."""
    for element, table, supply_mw in _other_supplies(net, buses):
        yield element, table, 0 - supply_mw
    for element in UNIT_ELEMENTS:
        table = _live(net, buses, element)
        yield element, table, -_stated_mw(table).fillna(present_output_mw(element, table))


def supply_buses(net: Any) -> list[int]:
    """The buses in service that have an ext_grid or a slack in service."""
    tables = (net.ext_grid, net.gen[net.gen["slack"].astype(bool)])
    buses = {bus for table in tables for bus in table["bus"][table["in_service"].astype(bool)]}
    return sorted(buses & set(net.bus.index[net.bus["in_service"].astype(bool)]))


def _live(net: Any, buses: pd.Index, element: str) -> pd.DataFrame:
    if not len(net[element]):
        return net[element]
    table = net[element][net[element]["in_service"].astype(bool)]
    return table[table["bus"].isin(buses)]


def _supplies(net: Any, node_of: pd.Series) -> Iterator[tuple[str, pd.DataFrame, pd.Series]]:
    """Each table's rows in service, with the MW that each can supply; a demand is negative."""
    for element in UNIT_ELEMENTS:
        table = _live(net, node_of.index, element)
        if element == "sgen" and len(netted := table.index.intersection(negative_loads(net))):
            table = table.assign(max_p_mw=table.get("max_p_mw", np.nan))
            table.loc[netted, "max_p_mw"] = (table["p_mw"] * table["scaling"])[netted]
        yield element, table, unit_capacity_mw(element, table)
    yield from _other_supplies(net, node_of.index)


def _other_supplies(net: Any, buses: pd.Index) -> Iterator[tuple[str, pd.DataFrame, pd.Series]]:
    live = partial(_live, net, buses)
    table = live("load")
    yield "load", table, -(table["p_mw"] * table["scaling"]).astype(float)
    table = live("motor")
    shaft_mw = table["pn_mech_mw"] * table["loading_percent"] * table["scaling"]
    yield "motor", table, -(shaft_mw / table["efficiency_percent"]).astype(float)
    for element, sign in (("asymmetric_load", -1), ("asymmetric_sgen", 1)):
        table = live(element)
        yield element, table, sign * (table[_PHASES].sum(axis=1, skipna=False) * table["scaling"]).astype(float)
    for element in ("ward", "xward"):
        table = live(element)
        yield element, table, -(table["ps_mw"] + table["pz_mw"]).astype(float)
    table = live("shunt")
    bus_kv = net.bus.loc[table["bus"], "vn_kv"].to_numpy(float)
    shunt_mw = (table["p_mw"] * table["step"] * ((bus_kv / table["vn_kv"].astype(float)) ** 2).fillna(1)).astype(float)
    yield "shunt", table, -shunt_mw
    if len(table := live("storage")):
        warn_of_storage(f"storage {listing(table.index)}")


def warn_of_storage(names: str) -> None:
    warn(f"Storage is out of scope, and supplies nothing: {names}.")


def unit_capacity_mw(element: str, table: pd.DataFrame) -> pd.Series:
    """max_p_mw, or NaN. With none, a grid connection is unlimited, and an sgen that draws power is a load."""
    capacity_mw = _stated_mw(table)
    capacity_mw = capacity_mw.mask(capacity_mw.isna() & is_grid_connection(element, table), np.inf)
    if element != "sgen":
        return capacity_mw
    output_mw = present_output_mw(element, table)
    return capacity_mw.fillna(output_mw[output_mw < 0])


def present_output_mw(element: str, table: pd.DataFrame) -> pd.Series:
    """A slack gives whatever is asked of it."""
    if element == "ext_grid":
        return pd.Series(np.inf, table.index)
    output_mw = (table["p_mw"] * table["scaling"]).astype(float)
    return output_mw.mask(table["slack"].astype(bool), np.inf) if element == "gen" else output_mw


def _stated_mw(table: pd.DataFrame) -> pd.Series:
    return table["max_p_mw"].astype(float) if "max_p_mw" in table else pd.Series(np.nan, index=table.index)
