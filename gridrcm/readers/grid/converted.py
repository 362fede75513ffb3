"""What pandapower's conversion of a MATPOWER case leaves in a net, also in its own library and in saved JSON."""

from typing import Any

import pandas as pd

# JSON has no infinity, so "unlimited" must survive being saved as a number.
UNLIMITED = 1e12
PLACEHOLDER_KM = 1.0
PLACEHOLDER_MVA = 1.0  # what some files that state no ratings have as a short-term rate
NO_LENGTH = "length_is_unknown"  # a column of net.line, where a file gives only some lengths
SHORT_TERM_ONLY = "has no permanent limit, and keeps to its lowest short-term one"


def own_name(net: Any, element: str, index: int) -> str:
    """An element for a message: as a components table calls it, after the name that the user's file gives it."""
    name = net[element]["name"].get(index) if "name" in net[element] else None
    return f"'{name}' ({element} {index})" if isinstance(name, str) and name else f"{element} {index}"


def negative_loads(net: Any) -> pd.Index:
    """The sgens that stand for a bus's negative load. A generator's sgen is controllable, and has a limit."""
    sgen = net["sgen"].reindex(columns=["type", "controllable", "max_p_mw"])
    return sgen.index[sgen["type"].isin([""]) & sgen["controllable"].isin([False]) & sgen["max_p_mw"].isna()]


def placeholder_lengths(net: Any) -> pd.Index:
    """The lines whose length is the converter's 1 km: those so marked or from MATPOWER, or all if all are 1 km."""
    is_one = net.line["length_km"] == PLACEHOLDER_KM
    is_from_matpower = net.line["name"].astype(str).str.fullmatch(r"branch \d+ \(.*\)")
    is_marked = net.line.reindex(columns=[NO_LENGTH])[NO_LENGTH].isin([True])
    return net.line.index[is_one & (is_marked | is_from_matpower | (len(is_one) > 1 and bool(is_one.all())))]
