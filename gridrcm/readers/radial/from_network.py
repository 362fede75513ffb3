"""A radial pandapower network and its switches, as the tables of a radial case."""

import math
from collections import defaultdict, deque
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from gridrcm.cases.radial.radial import VOLL
from gridrcm.cases.rows import TableSource
from gridrcm.errors import InputError, check_option, listing
from gridrcm.messages import assume
from gridrcm.readers.grid.components import read_component_rows
from gridrcm.readers.grid.converted import PLACEHOLDER_KM, placeholder_lengths
from gridrcm.readers.grid.dc_model import BRANCH_ENDS
from gridrcm.readers.grid.injections import UNIT_ELEMENTS, demands, supply_buses
from gridrcm.readers.grid.open_ties import SWITCHED
from gridrcm.readers.grid.own_ids import Key
from gridrcm.readers.radial.links import PROTECTION, Link, open_parallel_paths
from gridrcm.readers.radial.names import unique_names

KEY = ["element", "index"]
BRANCHES = ("line", "trafo", "impedance")  # the elements that become sections
_CONSUMERS = ("load", "motor", "asymmetric_load")  # these have customers even while they draw nothing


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


@dataclass(frozen=True)
class BranchRates:
    """`lines` has rate_per_km and repair_hours, or NaN. A row of `components`, by element and index, comes first."""

    lines: pd.DataFrame
    components: Mapping[Key, Mapping[str, Any]]
    switching_hours: float


def radial_tables(net: Any, source: str, rates: Rates) -> dict[str, pd.DataFrame]:
    if rates.switching_hours is None:
        raise InputError(
            f"{source}: a network holds no reliability data; pass --failure-rate, --repair-hours and "
            "--switching-hours, or write a case with typical values: gridrcm cases template NETWORK DIR --kind radial"
        )
    given = {"rate_per_km": rates.failure_rate_per_km_year, "repair_hours": rates.repair_hours}
    lines = pd.DataFrame(given, net.line.index, dtype=float)
    branch_rates = BranchRates(lines, component_rows(rates.components, net), rates.switching_hours)
    tables = tables_with_elements(net, source, branch_rates)
    return tables | {"sections": tables["sections"].drop(columns=KEY)}


def component_rows(components: TableSource | None, net: Any) -> dict[Key, Any]:
    if components is None:
        return {}
    return dict(read_component_rows(components, net).frame.set_index(KEY).to_dict("index"))


def tables_with_elements(net: Any, source: str, rates: BranchRates) -> dict[str, pd.DataFrame]:
    """Each section that is an element of the network has that `element` and `index`."""
    for element in ("trafo3w", "dcline", "tcsc", "vsc"):
        if element in net and net[element]["in_service"].any():
            raise InputError(f"{source}: {element} {listing(net[element].index)} has no place in a radial analysis")
    live = set(net.bus.index[net.bus["in_service"].astype(bool)])
    supplies = supply_buses(net)
    if not supplies:
        raise InputError(f"{source}: has no ext_grid or slack gen in service")
    links, ties = _links(net, source, rates, live)
    ties += open_parallel_paths(links, supplies, net.bus["vn_kv"].to_dict())
    names = bus_names(net)
    links += _standby_supplies(supplies, links, ties, names)
    placeholders = set(placeholder_lengths(net))
    assume("length_km", PLACEHOLDER_KM, sum(link.is_rated_by_length and link.index in placeholders for link in links))
    node_of = {end: end for link in links for end in link.ends} | names
    sections = _walk(links, supplies, node_of, source)
    if not sections:
        raise InputError(f"{source}: no line or transformer leaves a supply")
    fed = {node for section in sections for node in (section["from_node"], section["to_node"])}
    if len(net.sgen) or not net.gen["slack"].all():
        assume("embedded generation", "it trips with its feeder, and restores no load")
    if not any(link.devices for link in links):
        assume("protection", "no switches, so every fault takes its whole feeder out until the repair")
    pairs = [(node_of[start], node_of[end]) for start, end in ties]
    return {
        "sections": pd.DataFrame(sections).assign(switching_hours=rates.switching_hours),
        "load_points": _load_points(net, source, live, node_of, fed),
        "ties": pd.DataFrame([pair for pair in pairs if set(pair) <= fed], columns=["node_a", "node_b"]),
    }


def bus_names(net: Any) -> dict[int, str]:
    return {bus: name for (_, bus), name in unique_names({"bus": net.bus}).items()}


def _device(switch: Any) -> str:
    return PROTECTION.get(str(switch.type).lower(), "disconnector")


def _links(net: Any, source: str, rates: BranchRates, live: set[int]) -> tuple[list[Link], list[tuple[Any, Any]]]:
    branches = {element: net[element] for element in BRANCHES}
    names = unique_names(branches | {"switch": net.switch[net.switch["et"] == "b"]})
    links = []
    ties = []
    switches = defaultdict(list)
    for switch in net.switch.itertuples():
        ends = (switch.bus, switch.element)
        if switch.et != "b":
            switches[SWITCHED.get(switch.et), switch.element].append(switch)
        elif set(ends) <= live and switch.closed:
            devices = {switch.bus: _device(switch)}
            links.append(Link(names["switch", switch.Index], "switch", switch.Index, ends, devices=devices))
        elif set(ends) <= live:
            ties.append(ends)
    for element, table in branches.items():
        start, end = BRANCH_ENDS[element]
        for index, row in table.to_dict("index").items():
            ends = (row[start], row[end])
            if not set(ends) <= live:
                continue
            opened = {switch.bus for switch in switches[element, index] if not switch.closed}
            if not row["in_service"] or len(opened) == 2:
                assume("branches out of service", "they are normally open ties")
                ties.append(ends)
                continue
            link = Link(names[element, index], element, index, ends)
            _rate(link, row, rates, source)
            link.devices = {switch.bus: _device(switch) for switch in switches[element, index] if switch.closed}
            # A MATPOWER transformer at its nominal ratio becomes an impedance between two voltages.
            link.is_transformer = element == "trafo" or (
                element == "impedance" and net.bus.loc[list(ends), "vn_kv"].nunique() > 1
            )
            ties += [link.open_at(bus) for bus in opened]
            links.append(link)
    return links, ties


def _rate(link: Link, row: dict[str, Any], rates: BranchRates, source: str) -> None:
    length_km = row.get("length_km", 1.0)
    has_length = pd.notna(length_km) and 0 <= length_km < math.inf
    if own := rates.components.get((link.element, link.index)):
        link.length_km = length_km if has_length and length_km else 1.0  # it cancels: the row's rate is for the whole
        link.rate_per_km = own["failure_rate_per_year"] / link.length_km
        link.repair_hours = own["repair_hours"]
    elif not link.is_line:
        assume(f"unlisted {link.element}", "it never fails without a row in --components")
    else:
        link.length_km = length_km
        link.is_rated_by_length = True
        link.rate_per_km = rates.lines.at[link.index, "rate_per_km"]
        link.repair_hours = rates.lines.at[link.index, "repair_hours"]
        if math.isnan(link.rate_per_km + link.repair_hours):
            raise InputError(
                f"{source}: {link.name} has no rates; pass --failure-rate and --repair-hours, "
                "or list it in --components"
            )
        if not has_length:
            raise InputError(
                f"{source}: {link.name}, column 'length_km': must be a number, 0 or more, and is {length_km}"
            )
    if row.get("parallel", 1) > 1:
        assume("parallel circuits", "they share their switches, so a fault on one takes out all")
        link.rate_per_km *= row["parallel"]


def _standby_supplies(
    supplies: list[int], links: list[Link], ties: list[tuple[Any, Any]], names: Mapping[int, str]
) -> list[Link]:
    """A supply is a node that a section leaves, so one that only a tie reaches gets a section of no length."""
    standby = {end for tie in ties for end in tie} - {end for link in links for end in link.ends}
    return [
        Link(f"supply at {names[bus]}", "bus", bus, (bus, f"terminal of {names[bus]}"))
        for bus in supplies
        if bus in standby
    ]


def _walk(links: list[Link], supplies: list[int], node_of: Mapping[Any, str], source: str) -> list[dict[str, Any]]:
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
                    f"{source}: {link.name} closes a loop at {node_of[end]}; open a switch in it, "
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
            sections += _sections(link, feeder_at[end] or "substation", node_of[start], node_of[end], near, far)
            queue.append(end)
    return sections


def _sections(link: Link, feeder: str, start: str, end: str, near: str, far: str) -> list[dict[str, Any]]:
    """Protection sits at a section's from-end, so a breaker at the far end gets a section of its own."""
    opens = {(False, False): "none", (True, False): "from", (False, True): "to", (True, True): "both"}
    protects = PROTECTION.values()
    main = {
        "section": link.name,
        "feeder": feeder,
        "from_node": start,
        "to_node": f"far end of {link.name}" if far in protects else end,
        "length_km": link.length_km,
        "failure_rate_per_km_year": link.rate_per_km,
        "repair_hours": link.repair_hours,
        "protection": near if near in protects else "none",
        "disconnector": opens[near == "disconnector", far == "disconnector"],
        "element": link.element,
        "index": link.index,
    }
    device = {
        "section": f"{far} of {link.name}",
        "from_node": main["to_node"],
        "to_node": end,
        "length_km": 0,
        "failure_rate_per_km_year": 0,
        "repair_hours": 0,
        "protection": far,
        "disconnector": "none",
        "element": "",
    }
    return [main, main | device] if far in protects else [main]


def _load_points(net: Any, source: str, live: set[int], node_of: Mapping[Any, str], fed: set[str]) -> pd.DataFrame:
    loads = {}
    for element, table, load_mw in demands(net, pd.Index(sorted(live))):
        for index in table.index[~(load_mw >= 0) & (element == "load")]:
            raise InputError(f"{source}: load {index} has a negative or missing p_mw")
        for index in table.index[~np.isfinite(load_mw) & (element not in UNIT_ELEMENTS)]:
            raise InputError(f"{source}: {element} {index}: its active power is not a finite number")
        if element not in UNIT_ELEMENTS and (load_mw < 0).any():
            assume("embedded generation", "it trips with its feeder, and restores no load")
        is_load = load_mw >= 0 if element in _CONSUMERS else load_mw > 0
        if is_load.any():
            loads[element] = table[is_load].assign(average_mw=load_mw[is_load])
    if not loads:
        raise InputError(f"{source}: has no load in service")
    names = unique_names(loads)
    assume("average_mw", "the power that the network gives each load")
    points = []
    for element, table in loads.items():
        if "customers" not in table:
            assume("customers" if element == "load" else f"customers of each {element}", 1, len(table))
        for index, row in table.to_dict("index").items():
            name = names[element, index]
            node = node_of[row["bus"]]
            if node not in fed:
                raise InputError(f"{source}: {name} at {node} is unfed: no closed path joins it to a supply")
            point = {"load_point": name, "node": node, "average_mw": row["average_mw"]}
            points.append(point | {"customers": row.get("customers", 1), VOLL: row.get(VOLL)})
    return pd.DataFrame(points)
