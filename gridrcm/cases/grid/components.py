"""The table of things that can fail."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from gridrcm.cases.grid.converted import negative_loads
from gridrcm.cases.grid.network import Network
from gridrcm.cases.tables import Column, Table, TableSource, choice, integer, number, read_table, text
from gridrcm.errors import listing
from gridrcm.messages import note, warn

HOURS_PER_YEAR = 8760
DAYS_PER_YEAR = 365
MAX_CYCLE_RATIO = 60
ELEMENTS = ("gen", "sgen", "ext_grid", "line", "trafo", "trafo3w", "impedance")
IDENTITY = ["name", "element", "index"]


def _columns(maintenance: bool) -> list[Column]:
    optional_amounts = ("a_material_cost", "repair_material_cost", "alpha1", "alpha2")
    return [
        choice("element", ELEMENTS),
        integer("index", least=0),
        text("name"),
        number("failure_rate_per_year", least=0),
        number("repair_hours", least=0),
        number("forced_outage_rate", required=False, least=0, below=1),
        *(number(name, required=maintenance, least=0) for name in ("c_material_cost", "a_hours", "c_hours")),
        *(number(name, required=False, least=0) for name in optional_amounts),
        number("beta", required=False, above=0, most=20),
        *(
            number(f"{which}_interval_days", required=False, least=1, most=36_500)
            for which in ("current", "min", "max")
        ),
        *(
            integer(f"{which}_cycle_ratio", required=False, least=1, most=MAX_CYCLE_RATIO)
            for which in ("current", "min", "max")
        ),
        text("data_source"),
    ]


def read_component_rows(source: TableSource, net: Any, *, maintenance: bool = False) -> Table:
    """The rows as given, checked against the net, with every default filled in."""
    table = read_table(source, "components", _columns(maintenance), may_be_empty=not maintenance)
    frame = table.frame
    keys = list(zip(frame["element"], frame["index"], strict=True))
    table.refuse(
        [index not in net[element].index for element, index in keys],
        "index",
        lambda row: (
            f"the network has no {row['element']} {row['index']} "
            f"(it has {listing(net[row['element']].index) or 'none'})"
        ),
    )
    table.require_unique("element", "index")
    frame["name"] = [name or f"{element} {index}" for name, (element, index) in zip(frame["name"], keys, strict=True)]
    _fill_defaults(table)
    return table


def read_components(source: TableSource, net: Any, network: Network, *, maintenance: bool) -> Table:
    """A row a component in service, or a circuit of one."""
    table = read_component_rows(source, net, maintenance=maintenance)
    frame = table.frame
    keys = list(zip(frame["element"], frame["index"], strict=True))
    parts = pd.concat([network.units.assign(circuit=0), network.branches])[["element", "index", "circuit"]]
    parts = parts[parts["element"].isin(ELEMENTS)].drop_duplicates()
    present = set(zip(parts["element"], parts["index"], strict=True))
    if idle := [name for name, key in zip(frame["name"], keys, strict=True) if key not in present]:
        note(f"Listed, but out of service or counted as load, and so left out: {listing(idle)}.")
    netted = {("sgen", index) for index in negative_loads(net)} & present
    if listed := [name for name, key in zip(frame["name"], keys, strict=True) if key in netted]:
        warn(f"{listing(listed)}: a negative load, listed as a unit that can fail. Delete its row unless it is one.")
    if unlisted := Counter(sorted(element for element, _ in present - set(keys))):
        counts = ", ".join(f"{count} {element}" for element, count in unlisted.items())
        note(f"Elements with no row in the components table never fail: {sum(unlisted.values())} ({counts}).")
    for origin, count in frame["data_source"].str.lower().value_counts().items():
        if origin in ("typical", "assumed") or (maintenance and origin == "typical costs"):
            note(
                f"{count:,} of {len(frame):,} components are marked '{origin}' in data_source: "
                "those values are not measured."
            )
    expanded = frame.rename_axis("row").reset_index().merge(parts, on=["element", "index"]).set_index("row")
    return Table(table.source, expanded)


def _fill_defaults(table: Table) -> None:
    frame = table.frame
    rate, down_hours = frame["failure_rate_per_year"], frame["failure_rate_per_year"] * frame["repair_hours"]
    defaults = {
        "forced_outage_rate": down_hours / (HOURS_PER_YEAR + down_hours),
        "a_material_cost": 2.5 * frame["c_material_cost"],
        "repair_material_cost": frame["c_material_cost"] / 3,
        "alpha1": 0.6 * rate,
        "alpha2": 0.3 * rate,
        "beta": 3.0,
        "current_interval_days": DAYS_PER_YEAR,
        "current_cycle_ratio": 5,
        # A stated limit beyond the opposite default moves that default with it.
        "min_interval_days": np.fmin(30, frame["max_interval_days"]),
        "max_interval_days": np.fmax(10 * DAYS_PER_YEAR, frame["min_interval_days"]),
        "min_cycle_ratio": 1,
        "max_cycle_ratio": np.fmax(12, frame["min_cycle_ratio"]),
    }
    for column, default in defaults.items():
        frame[column] = frame[column].fillna(default)
    table.refuse(~(frame["forced_outage_rate"] < 1), "repair_hours", "with this failure rate the unavailability is 1")
    for limit in ("interval_days", "cycle_ratio"):
        table.refuse(frame[f"min_{limit}"] > frame[f"max_{limit}"], f"min_{limit}", f"is above max_{limit}")


def identities(components: pd.DataFrame) -> pd.DataFrame:
    """The columns that name each component in a result; `circuit` appears where a line has several."""
    named = components[IDENTITY].reset_index(drop=True)
    circuit = components["circuit"].reset_index(drop=True)
    return named.assign(circuit=circuit.astype("Int64").mask(circuit == 0)) if circuit.any() else named
