"""A network's loads, of every kind, as load points."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gridrcm.cases.grid.injections import UNIT_ELEMENTS, demands
from gridrcm.errors import InputError
from gridrcm.messages import assume, note

_CONSUMERS = ("load", "motor", "asymmetric_load")  # these have customers even while they draw nothing
_COST = "lost_load_cost_per_mwh"


def load_points(net: Any, source: str, live: set[int], node_of: Mapping[int, str]) -> pd.DataFrame:
    """`node_of` holds the buses that a supply feeds."""
    parts = []
    for element, table, load_mw in demands(net, pd.Index(sorted(live))):
        for index in table.index[~(load_mw >= 0) & (element == "load")]:
            raise InputError(f"{source}: load {index} has a negative or missing p_mw")
        for index in table.index[~np.isfinite(load_mw) & (element not in UNIT_ELEMENTS)]:
            raise InputError(f"{source}: {element} {index}: its active power is not a finite number")
        if element not in UNIT_ELEMENTS and (load_mw < 0).any():
            note(f"A row of the {element} table that supplies power counts as a generator, and restores no load.")
        is_load = load_mw >= 0 if element in _CONSUMERS else load_mw > 0
        if is_load.any():
            parts.append(_points(element, table[is_load], load_mw[is_load], source, node_of))
    if not parts:
        raise InputError(f"{source}: has no load in service")
    return pd.DataFrame([point for part in parts for point in part.to_dict("records")])


def _points(
    element: str, table: pd.DataFrame, load_mw: pd.Series, source: str, node_of: Mapping[int, str]
) -> pd.DataFrame:
    for index, bus in table["bus"].items():
        if bus not in node_of:
            raise InputError(f"{source}: {element} {index} at bus {bus} is unfed: no closed path joins it to a supply")
    if element == "load":
        note("Each load's p_mw × scaling is taken as its average load.")
    else:
        note(f"Each {element} that draws power is a load point, with that power as its average load.")
    if "customers" not in table:
        note(f"The {element} table has no 'customers' column, so each {element} counts as one customer.")
        assume("customers" if element == "load" else f"customers of each {element}", 1, len(table))
    return pd.DataFrame(
        {
            "load_point": [f"{element} {index}" for index in table.index],
            "node": table["bus"].map(node_of),
            "average_mw": load_mw,
            "customers": table.get("customers", 1),
            _COST: table.get(_COST),
        }
    )
