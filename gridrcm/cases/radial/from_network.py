"""A radial pandapower network and its switches, as the tables of a radial case."""

import math
from collections import defaultdict, deque
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from gridrcm.cases.grid.components import read_component_rows
from gridrcm.cases.grid.converted import PLACEHOLDER_KM, own_name, placeholder_lengths
from gridrcm.cases.grid.injections import UNIT_ELEMENTS, demands
from gridrcm.cases.radial.links import PROTECTION, Link, open_parallel_paths
from gridrcm.cases.tables import TableSource
from gridrcm.errors import InputError, check_option, listing
from gridrcm.messages import assume

_ENDS = {"line": ("from_bus", "to_bus"), "trafo": ("hv_bus", "lv_bus"), "impedance": ("from_bus", "to_bus")}
_SWITCHED = {"l": "line", "t": "trafo"}
_CONSUMERS = ("load", "motor", "asymmetric_load")  # these have customers even while they draw nothing
_COST = "lost_load_cost_per_mwh"


@dataclass(frozen=True)
class Rates:
    """What a pandapower network lacks. A `components` row overrides the first two for one line or transformer."""

    failure_rate_per_km_year: float | None = None
    repair_hours: float | None = None
    switching_hours: float | None = None
    lost_load_cost_per_mwh: float | None = None
    components: TableSource | None = None

    def __post_init__(self) -> None:
        for number in fields(self)[:-1]:
            check_option(number.name, getattr(self, number.name), least=0)


def radial_tables(net: Any, source: str, rates: Rates) -> dict[str, pd.DataFrame]:
    if rates.switching_hours is None:
        raise InputError(
            f"{source}: a network holds no reliability data; pass --failure-rate, --repair-hours and --switching-hours"
        )
    for element in ("trafo3w", "dcline", "tcsc", "vsc"):
        if element in net and net[element]["in_service"].any():
            raise InputError(f"{source}: {element} {listing(net[element].index)} has no place in a radial analysis")
    live = set(net.bus.index[net.bus["in_service"].astype(bool)])
    slack = net.gen[net.gen["slack"].astype(bool)]
    supplies = sorted(
        {
            bus
            for table in (net.ext_grid, slack)
            for bus in table["bus"][table["in_service"].astype(bool)]
            if bus in live
        }
    )
    if not supplies:
        raise InputError(f"{source}: has no ext_grid or slack gen in service")
    links, ties = _links(net, source, rates, live)
    ties += open_parallel_paths(links, supplies, net.bus["vn_kv"].to_dict())
    placeholders = {f"line {index}" for index in placeholder_lengths(net)}
    assume("length_km", PLACEHOLDER_KM, sum(link.is_rated_by_length and link.name in placeholders for link in links))
    sections = _walk(links, supplies, source, rates.switching_hours)
    if not sections:
        raise InputError(f"{source}: no line or transformer leaves a supply")
    fed = {node for section in sections for node in (section["from_node"], section["to_node"])}
    if len(net.sgen) or len(net.gen) > len(slack):
        assume("embedded generation", "it trips with its feeder, and restores no load")
    if not any(link.devices for link in links):
        assume("protection", "no switches, so every fault takes its whole feeder out until the repair")
    return {
        "sections": pd.DataFrame(sections),
        "load_points": _load_points(net, source, live, {bus: _node(bus) for bus in live if _node(bus) in fed}),
        "ties": pd.DataFrame(
            [pair for tie in ties if set(pair := tuple(map(_node, tie))) <= fed], columns=["node_a", "node_b"]
        ),
    }


def _node(bus: Any) -> str:
    return bus if isinstance(bus, str) else f"bus {bus}"


def _device(switch: Any) -> str:
    return PROTECTION.get(str(switch.type).lower(), "disconnector")


def _links(net: Any, source: str, rates: Rates, live: set[int]) -> tuple[list[Link], list[tuple[Any, Any]]]:
    links, ties, switches = [], [], defaultdict(list)
    for switch in net.switch.itertuples():
        if switch.et != "b":
            switches[_SWITCHED.get(switch.et), switch.element].append(switch)
        elif {switch.bus, switch.element} <= live and switch.closed:
            devices = {switch.bus: _device(switch)}
            links.append(Link(f"switch {switch.Index}", (switch.bus, switch.element), is_switch=True, devices=devices))
        elif {switch.bus, switch.element} <= live:
            ties.append((switch.bus, switch.element))
    own = (
        {}
        if rates.components is None
        else read_component_rows(rates.components, net).frame.set_index(["element", "index"]).to_dict("index")
    )
    for element, columns in _ENDS.items():
        for index, row in net[element].to_dict("index").items():
            ends, its_switches = [row[column] for column in columns], switches[element, index]
            if not set(ends) <= live:
                continue
            opened = {switch.bus for switch in its_switches if not switch.closed}
            if not row["in_service"] or len(opened) == 2:
                assume("branches out of service", "they are normally open ties")
                ties.append((ends[0], ends[1]))
                continue
            link = _rated(element, index, row, own.get((element, index)), rates, source)
            link.devices = {switch.bus: _device(switch) for switch in its_switches if switch.closed}
            link.ends, link.own_name = (ends[0], ends[1]), own_name(net, element, index)
            # A MATPOWER transformer at its nominal ratio becomes an impedance between two voltages.
            link.is_transformer = element == "trafo" or (
                element == "impedance" and net.bus.loc[ends, "vn_kv"].nunique() > 1
            )
            ties += [link.open_at(bus) for bus in opened]
            links.append(link)
    return links, ties


def _rated(
    element: str, index: int, row: dict[str, Any], own: dict[str, Any] | None, rates: Rates, source: str
) -> Link:
    link = Link(f"{element} {index}", (None, None), element == "line")
    length_km = row.get("length_km", 1.0)
    has_length = pd.notna(length_km) and 0 <= length_km < math.inf
    if own:
        link.length_km = length_km if has_length and length_km else 1.0  # it cancels: the row's rate is for the whole
        link.rate_per_km, link.repair_hours = own["failure_rate_per_year"] / link.length_km, own["repair_hours"]
    elif not link.is_line:
        assume(f"unlisted {element}", "it never fails without a row in --components")
    elif rates.failure_rate_per_km_year is None or rates.repair_hours is None:
        raise InputError(
            f"{source}: {link.name} has no rates; pass --failure-rate and --repair-hours, or list it in --components"
        )
    elif not has_length:
        raise InputError(f"{source}: {link.name}, column 'length_km': must be a number, 0 or more, and is {length_km}")
    else:
        link.length_km, link.is_rated_by_length = length_km, True
        link.rate_per_km, link.repair_hours = rates.failure_rate_per_km_year, rates.repair_hours
    if row.get("parallel", 1) > 1:
        assume("parallel circuits", "they share their switches, so a fault on one takes out all")
        link.rate_per_km *= row["parallel"]
    return link


def _walk(links: list[Link], supplies: list[int], source: str, switching_hours: float) -> list[dict[str, Any]]:
    """Orient the links away from the supplies. A feeder starts at the first line on each path."""
    at_bus = defaultdict(list)
    for link in links:
        for bus in link.ends:
            at_bus[bus].append(link)
    sections: list[dict[str, Any]] = []
    feeder_at: dict[Any, str] = dict.fromkeys(supplies, "")
    protected_at, queue, walked = dict.fromkeys(supplies, False), deque(supplies), set()
    while queue:
        start = queue.popleft()
        for link in (link for link in at_bus[start] if link.name not in walked):
            walked.add(link.name)
            end = link.ends[link.ends[0] == start]
            if end in feeder_at:
                raise InputError(
                    f"{source}: {link.own_name or link.name} closes a loop at {_node(end)}; open a switch in it, "
                    "or set a line out of service"
                )
            near, far = link.devices.get(start, "none"), link.devices.get(end, "none")
            if (
                link.is_line
                and not feeder_at[start]
                and near not in PROTECTION.values()
                and not (protected_at[start] and len(at_bus[start]) == 2)
            ):
                assume("protection", "a breaker at the head of each feeder")
                near = "breaker"
            feeder_at[end] = feeder_at[start] or (link.name if link.is_line else "")
            protected_at[end] = near in PROTECTION.values()
            shared = {"feeder": feeder_at[end] or "substation", "switching_hours": switching_hours}
            sections += [shared | section for section in _sections(link, _node(start), _node(end), near, far)]
            queue.append(end)
    return sections


def _sections(link: Link, start: str, end: str, near: str, far: str) -> list[dict[str, Any]]:
    """Protection sits at a section's from-end, so a breaker at the far end gets a section of its own."""
    opens = {(False, False): "none", (True, False): "from", (False, True): "to", (True, True): "both"}
    protects = PROTECTION.values()
    main = {
        "section": link.name,
        "from_node": start,
        "to_node": f"far end of {link.name}" if far in protects else end,
        "length_km": link.length_km,
        "failure_rate_per_km_year": link.rate_per_km,
        "repair_hours": link.repair_hours,
        "protection": near if near in protects else "none",
        "disconnector": opens[near == "disconnector", far == "disconnector"],
    }
    device = {
        "section": f"{far} of {link.name}",
        "from_node": main["to_node"],
        "to_node": end,
        "length_km": 0,
        "protection": far,
    }
    return [main, main | device | {"disconnector": "none"}] if far in protects else [main]


def _load_points(net: Any, source: str, live: set[int], node_of: Mapping[int, str]) -> pd.DataFrame:
    """`node_of` holds the buses that a supply feeds."""
    parts = []
    for element, table, load_mw in demands(net, pd.Index(sorted(live))):
        for index in table.index[~(load_mw >= 0) & (element == "load")]:
            raise InputError(f"{source}: load {index} has a negative or missing p_mw")
        for index in table.index[~np.isfinite(load_mw) & (element not in UNIT_ELEMENTS)]:
            raise InputError(f"{source}: {element} {index}: its active power is not a finite number")
        if element not in UNIT_ELEMENTS and (load_mw < 0).any():
            assume("embedded generation", "it trips with its feeder, and restores no load")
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
    assume("average_mw", "the power that the network gives each load")
    if "customers" not in table:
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
