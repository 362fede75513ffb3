"""The table of things that can fail."""

from collections import Counter
from typing import Any

import pandas as pd

from gridrcm.cases.grid.converted import negative_loads
from gridrcm.cases.grid.defaults import DEFAULTS, HAZARD_COLUMNS, PRACTICE_COLUMNS, assume_default, fill_defaults
from gridrcm.cases.grid.labels import OWN_LABELS, with_bus_names
from gridrcm.cases.grid.network import Network
from gridrcm.cases.grid.own_ids import own_ids, place_by_own_ids
from gridrcm.cases.tables import Column, Table, TableSource, choice, integer, number, read_table, text
from gridrcm.cases.tables.layout import Others
from gridrcm.errors import listing
from gridrcm.messages import assume, note, warn

MAX_BETA = 20
ELEMENTS = ("gen", "sgen", "ext_grid", "line", "trafo", "trafo3w", "impedance")
KINDS = dict(zip(ELEMENTS, ("unit", "unit", "unit", "line", "transformer", "transformer", "line"), strict=True))
CALENDAR_COLUMNS = ["last_service", "last_overhaul", "crew", "crew_size"]
INTERVAL_COLUMNS = ["beta_low", "beta_high", "age_factor_low", "age_factor_high", "hazard_std_error"]
NOT_MEASURED = ("typical", "assumed")


def _columns(maintenance: bool, has_ids: bool = False) -> list[Column]:
    optional_amounts = ("a_material_cost", "repair_material_cost", "alpha1", "alpha2")
    return [
        choice("element", ELEMENTS, required=not has_ids),
        integer("index", required=not has_ids, least=0),
        *map(text, ["name", *OWN_LABELS]),
        number("failure_rate_per_year", least=0),
        number("repair_hours", least=0),
        number("forced_outage_rate", required=False, least=0, below=1),
        *(number(name, required=maintenance, least=0) for name in ("c_material_cost", "a_hours", "c_hours")),
        *(number(name, required=False, least=0) for name in optional_amounts),
        *(number(name, required=False, above=0, most=MAX_BETA) for name in ("beta", "beta_low", "beta_high")),
        number("hazard_factor", required=False, above=0, most=10),
        *(number(f"age_factor{end}", required=False, least=0, most=1) for end in ("", "_low", "_high")),
        *(number(name, required=False, above=0) for name in ("pivot_age_years", "oldest_age_years", "rate_factor")),
        number("hazard_std_error", required=False, least=0),
        *PRACTICE_COLUMNS,
        *map(text, [*CALENDAR_COLUMNS, "data_source", "posterior"]),
    ]


def read_component_rows(source: TableSource, net: Any, *, maintenance: bool = False) -> Table:
    """The rows as given, checked against the net, with every default filled in."""
    table = _read_rows(source, net, maintenance, "report")
    fill_defaults(table)
    return table


def _read_rows(source: TableSource, net: Any, maintenance: bool, others: Others) -> Table:
    has_ids = bool(own_ids(net, ELEMENTS))
    table = read_table(
        source, "components", _columns(maintenance, has_ids), others=others, may_be_empty=not maintenance
    )
    if has_ids:
        place_by_own_ids(table, net, ELEMENTS)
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
    return table


def read_components(source: TableSource, net: Any, network: Network, *, maintenance: bool) -> Table:
    """A row a component in service, or a circuit of one. `states_beta` and its like mark a hazard that was given."""
    table = _read_rows(source, net, maintenance, "carry")
    frame, blank = table.frame, table.frame.isna()
    fill_defaults(table)
    frame[[f"states_{column}" for column in HAZARD_COLUMNS]] = ~blank[HAZARD_COLUMNS]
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
        if origin in NOT_MEASURED or (maintenance and origin.endswith("typical costs")):
            which = "values" if origin in NOT_MEASURED else "costs"
            note(
                f"{count:,} of {len(frame):,} components are marked '{origin}' in data_source: "
                f"those {which} are not measured."
            )
            assume("data_source", origin, count)
    expanded = frame.rename_axis("row").reset_index().merge(parts, on=["element", "index"]).set_index("row")
    for column in DEFAULTS:
        if maintenance == (column != "forced_outage_rate") and column not in HAZARD_COLUMNS:
            assume_default(column, expanded[column][blank.loc[expanded.index, column].to_numpy()])
    return Table(table.source, with_bus_names(expanded, net, network))
