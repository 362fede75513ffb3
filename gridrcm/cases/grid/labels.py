"""What tells the reader of a result which component a row is about."""

import re

import pandas as pd

from gridrcm.cases.grid.network import Network
from gridrcm.cases.names import header_key
from gridrcm.cases.rows import CARRIED

IDENTITY = ["name", "element", "index"]
OWN_LABELS = ["asset", "group"]
BUS_NAMES = ["bus_name", "to_bus_name"]
# Only some results have these, or give them a meaning when they are read back as a plan or as jobs.
RESERVED = (
    "circuit",
    "component",
    "duration_days",
    "next_service",
    "next_overhaul",
    "scale",
    "lost_load_price",
    "has_life",
)


def bus_names(network: Network) -> pd.Series:
    """Each bus's name by its index, which stands in for a missing name."""
    buses = network.buses
    names = [name or str(bus) for name, bus in zip(buses["name"], buses["bus"], strict=True)]
    return pd.Series(names, buses["bus"], dtype=object)


def short_bus_name(name: str) -> str:
    """For a sentence that says "bus" itself: Bus 7 becomes 7."""
    return re.sub(r"^bus[ _-]*(?=\d)", "", name, flags=re.IGNORECASE)


def stated_labels(components: pd.DataFrame) -> list[str]:
    """Those of `asset` and `group` that any component has."""
    return [label for label in OWN_LABELS if (components[label] != "").any()]


def identities(components: pd.DataFrame) -> pd.DataFrame:
    """The columns that name each component in a result; `asset`, `group` and `circuit` appear where any has one."""
    named = components[IDENTITY + stated_labels(components)].reset_index(drop=True)
    circuit = components["circuit"].reset_index(drop=True)
    if not circuit.any():
        return named
    return named.assign(circuit=circuit.astype("Int64").mask(circuit == 0))


def with_own_columns(table: pd.DataFrame, components: pd.DataFrame) -> pd.DataFrame:
    """A result's table, ending in its components' buses and then the user's own columns.

    Such a column gets `input_` before its name, if the table has that name already.
    """
    table = table.assign(**{column: components[column].to_numpy() for column in BUS_NAMES})
    for column in [column for column in components if column.startswith(CARRIED)]:
        name = column.removeprefix(CARRIED)
        while header_key(name) in {*map(header_key, table), *RESERVED}:
            name = f"input_{name}"
        table[name] = components[column].to_numpy()
    return table


def own_columns(table: pd.DataFrame) -> list[str]:
    """The user's own columns in a table from `with_own_columns`."""
    return list(table.columns[table.columns.get_loc(BUS_NAMES[-1]) + 1 :])
