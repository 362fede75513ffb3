"""The table of things that can fail."""

from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gridrcm.cases.grid.converted import negative_loads
from gridrcm.cases.grid.labels import OWN_LABELS, with_bus_names
from gridrcm.cases.grid.network import Network
from gridrcm.cases.grid.own_ids import own_ids, place_by_own_ids
from gridrcm.cases.tables import Column, Table, TableSource, choice, integer, number, read_table, text
from gridrcm.cases.tables.layout import Others
from gridrcm.errors import listing
from gridrcm.messages import assume, note, warn

HOURS_PER_YEAR = 8760
DAYS_PER_YEAR = 365
KM_PER_MILE = 1.609344
MAX_CYCLE_RATIO = 60
MAX_BETA = 20
ELEMENTS = ("gen", "sgen", "ext_grid", "line", "trafo", "trafo3w", "impedance")
KINDS = dict(zip(ELEMENTS, ("unit", "unit", "unit", "line", "transformer", "transformer", "line"), strict=True))
CALENDAR_COLUMNS = ["last_service", "last_overhaul", "crew", "crew_size"]
HAZARD_COLUMNS = ["beta", "alpha1", "alpha2"]
INTERVAL_COLUMNS = ["beta_low", "beta_high", "age_factor_low", "age_factor_high", "hazard_std_error"]
NOT_MEASURED = ("typical", "assumed")


class Default(NamedTuple):
    """A blank cell's value, from the table; and the rule in words, where that is no plain number."""

    value: Callable[[pd.DataFrame], Any]
    rule: str = ""


def _steady_unavailability(frame: pd.DataFrame) -> pd.Series:
    down_hours = frame["failure_rate_per_year"] * frame["repair_hours"]
    return down_hours / (HOURS_PER_YEAR + down_hours)


def _logged(frame: pd.DataFrame, column: str) -> pd.Series:
    """Today's practice where it may have come from a log. No default limit rules that out."""
    return frame[f"current_{column}"].where(frame["posterior"] != "")


DEFAULTS = {
    "forced_outage_rate": Default(_steady_unavailability, "from the failure rate and repair hours"),
    "beta": Default(lambda _: 3),
    "alpha1": Default(lambda frame: 0.6 * frame["failure_rate_per_year"], "0.6 × the failure rate"),
    "alpha2": Default(lambda frame: 0.3 * frame["failure_rate_per_year"], "0.3 × the failure rate"),
    "current_interval_days": Default(lambda _: DAYS_PER_YEAR),
    "current_cycle_ratio": Default(lambda _: 5),
    "a_material_cost": Default(lambda frame: 2.5 * frame["c_material_cost"], "2.5 × c_material_cost"),
    "repair_material_cost": Default(lambda frame: frame["c_material_cost"] / 3, "c_material_cost / 3"),
    # A stated limit beyond the opposite default moves that default with it.
    "min_interval_days": Default(
        lambda frame: np.fmin(30, np.fmin(frame["max_interval_days"], _logged(frame, "interval_days")))
    ),
    "max_interval_days": Default(
        lambda frame: np.fmax(10 * DAYS_PER_YEAR, np.fmax(frame["min_interval_days"], _logged(frame, "interval_days")))
    ),
    "min_cycle_ratio": Default(lambda _: 1),
    "max_cycle_ratio": Default(
        lambda frame: np.fmax(12, np.fmax(frame["min_cycle_ratio"], _logged(frame, "cycle_ratio")))
    ),
}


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
        *(
            number(f"{which}_interval_days", required=False, least=1, most=36_500)
            for which in ("current", "min", "max")
        ),
        *(
            integer(f"{which}_cycle_ratio", required=False, least=1, most=MAX_CYCLE_RATIO)
            for which in ("current", "min", "max")
        ),
        *map(text, [*CALENDAR_COLUMNS, "data_source", "posterior"]),
    ]


def read_component_rows(source: TableSource, net: Any, *, maintenance: bool = False) -> Table:
    """The rows as given, checked against the net, with every default filled in."""
    table = _read_rows(source, net, maintenance, "report")
    _fill_defaults(table)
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
    _fill_defaults(table)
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


def assume_default(column: str, filled: pd.Series) -> None:
    if rule := DEFAULTS[column].rule:
        assume(column, rule, len(filled))
    else:
        for value, count in filled.value_counts().items():
            assume(column, value, count)


def _fill_defaults(table: Table) -> None:
    frame = table.frame
    for column, default in DEFAULTS.items():
        frame[column] = frame[column].fillna(default.value(frame))
    table.refuse(~(frame["forced_outage_rate"] < 1), "repair_hours", "with this failure rate the unavailability is 1")
    for limit in ("interval_days", "cycle_ratio"):
        table.refuse(frame[f"min_{limit}"] > frame[f"max_{limit}"], f"min_{limit}", f"is above max_{limit}")
    for name in ("beta", "age_factor"):
        # An edit to a fitted row is found by comparing it with its posterior.
        low, high = (frame[f"{name}_{end}"].where(frame["posterior"] == "") for end in ("low", "high"))
        table.refuse(frame[name].isna() & (low.notna() | high.notna()), name, "is blank, but has an interval")
        table.refuse(low > frame[name], f"{name}_low", f"is above {name}")
        table.refuse(high < frame[name], f"{name}_high", f"is below {name}")
