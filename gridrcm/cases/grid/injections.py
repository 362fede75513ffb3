"""What each pandapower injection table means for adequacy: a capacity, a load, or neither."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from gridrcm.cases.grid.converted import negative_loads
from gridrcm.errors import InputError, listing
from gridrcm.messages import note, warn

UNIT_ELEMENTS = ("gen", "sgen", "ext_grid")
_PHASES = ["p_a_mw", "p_b_mw", "p_c_mw"]


def read_injections(net: Any, node_of: pd.Series, source: str) -> tuple[pd.DataFrame, pd.Series]:
    """The units, and the load in MW by bus. `node_of` lists the buses in service."""
    units, loads = [], []
    for element, table, supply_mw in _supplies(net, node_of):
        if table.empty and element not in ("gen", "load"):  # these two give the columns their types
            continue
        for index in table.index[~(np.isfinite(supply_mw) | ((supply_mw > 0) & (element in UNIT_ELEMENTS)))]:
            raise InputError(f"{source}: {element} {index}: its active power is not a finite number")
        is_unit = supply_mw >= 0 if element in UNIT_ELEMENTS else supply_mw > 0
        if element in UNIT_ELEMENTS and not is_unit.all():
            note(f"{element} {listing(table.index[~is_unit])}: negative output counts as load.")
        if element not in UNIT_ELEMENTS and is_unit.any():
            note(
                f"{element} {listing(table.index[is_unit])}: "
                "net output counts as a curtailable supply that never fails."
            )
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
        yield element, table, -_stated_mw(table).fillna(_default_mw(element, table))


def _live(net: Any, buses: pd.Index, element: str) -> pd.DataFrame:
    if not len(net[element]):
        return net[element]
    table = net[element][net[element]["in_service"].astype(bool)]
    connected = table["bus"].isin(buses)
    if not connected.all():
        note(f"{element} {listing(table.index[~connected])}: at a bus out of service, and left out.")
    return table[connected]


def _supplies(net: Any, node_of: pd.Series) -> Iterator[tuple[str, pd.DataFrame, pd.Series]]:
    """Each table's rows in service, with the MW that each can supply; a demand is negative."""
    for element in UNIT_ELEMENTS:
        table = _live(net, node_of.index, element)
        if element == "sgen" and len(netted := table.index.intersection(negative_loads(net))):
            note(f"The negative load at bus {listing(table['bus'][netted])} counts as a curtailable supply.")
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
        if len(table):
            note(f"Each {element} counts as a load of ps_mw + pz_mw.")
        yield element, table, -(table["ps_mw"] + table["pz_mw"]).astype(float)
    table = live("shunt")
    bus_kv = net.bus.loc[table["bus"], "vn_kv"].to_numpy(float)
    shunt_mw = (table["p_mw"] * table["step"] * ((bus_kv / table["vn_kv"].astype(float)) ** 2).fillna(1)).astype(float)
    if shunt_mw.any():
        note("The active power of shunts counts as load.")
    yield "shunt", table, -shunt_mw
    if len(table := live("storage")):
        note(f"storage {listing(table.index)}: counts as neither supply nor load, since its charge is unknown.")
        warn_of_storage(f"storage {listing(table.index)}")


def warn_of_storage(names: str) -> None:
    warn(f"Storage is out of scope, and supplies nothing: {names}.")


def unit_capacity_mw(element: str, table: pd.DataFrame) -> pd.Series:
    """max_p_mw where stated; otherwise unlimited for a grid connection or slack, and the scaled output for the rest."""
    stated, unlimited = _stated_mw(table), _is_slack(element, table)
    if (missing := stated.isna() & unlimited).any():
        note(f"{element} {listing(table.index[missing])}: no max_p_mw, so the supply is unlimited.")
    if (missing := stated.isna() & ~unlimited).any():
        note(f"{element} {listing(table.index[missing])}: no max_p_mw, so the capacity is p_mw × scaling.")
    return stated.fillna(_default_mw(element, table))


def _stated_mw(table: pd.DataFrame) -> pd.Series:
    return table["max_p_mw"].astype(float) if "max_p_mw" in table else pd.Series(np.nan, index=table.index)


def _is_slack(element: str, table: pd.DataFrame) -> pd.Series:
    return table["slack"].astype(bool) if element == "gen" else pd.Series(element == "ext_grid", index=table.index)


def _default_mw(element: str, table: pd.DataFrame) -> pd.Series:
    output = np.inf if element == "ext_grid" else (table["p_mw"] * table["scaling"]).astype(float)
    return pd.Series(output, index=table.index, dtype=float).mask(_is_slack(element, table), np.inf)
