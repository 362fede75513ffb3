"""The open ties of a network, which a study of a grid never closes."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

from scipy.cluster.hierarchy import DisjointSet

from gridrcm.cases.grid.loops import is_in_loop
from gridrcm.errors import InputError, listing
from gridrcm.messages import assume, collect, warn
from gridrcm.readers.grid.converted import own_name
from gridrcm.readers.grid.dc_model import BRANCH_ENDS
from gridrcm.readers.grid.injections import demands, supply_buses, unit_capacity_mw
from gridrcm.readers.grid.preconverted import Preconverted
from gridrcm.readers.grid.sources import OpenedGrid
from gridrcm.readers.grid.unit_types import is_grid_connection

STAY_OPEN = "ties_stay_open"
SWITCHED = {"l": "line", "t": "trafo", "t3": "trafo3w"}
_OUTSIDE = "outside"  # the node behind all the supplies


@dataclass(frozen=True)
class OpenTies:
    """`names` are those that would restore load after one outage.

    The network `is_distribution` if they belong to feeders that have switches, and depend on a supply from outside.
    """

    names: tuple[str, ...] = ()
    is_radial: bool = False
    is_distribution: bool = False


class _Edge(NamedTuple):
    element: str
    number: int
    ends: tuple[Any, Any]
    is_in_service: bool = True
    is_switched_open: bool = False

    @property
    def is_closed(self) -> bool:
        return self.is_in_service and not self.is_switched_open


def check_ties(opened: OpenedGrid, command: str) -> None:
    """`command` makes a radial case of the same source."""
    ties = open_ties(opened.net)
    stay_open = opened.settings.flag(STAY_OPEN)
    if not ties.names:
        return
    names = listing(ties.names, 4)
    if stay_open:
        assume("network", f"no open tie is closed to restore load ({names})")
    elif ties.is_distribution:
        raise InputError(
            f"{opened.name}: is operated radially, and its open ties would restore load after an outage ({names}). "
            "A study of a grid never closes a tie, so it would count that load as lost. "
            f"Make a radial case, and study that:\n    {command}\n"
            f"If these ties are never closed, put {STAY_OPEN} = true in the grid's case.toml"
        )
    else:
        remedy = f"If they are ties, make a radial case: {command}. " if ties.is_radial else ""
        warn(
            f"Load is counted as lost that closing these could restore: {names}. {remedy}"
            f"If they are never closed, put {STAY_OPEN} = true in case.toml."
        )


def open_ties(net: Any) -> OpenTies:
    if isinstance(net, Preconverted) or _is_all_closed(net):
        return OpenTies()
    edges = _edges(net)
    closed = [edge for edge in edges if edge.is_closed]
    is_radial = _is_radial(net, closed)
    # In a mesh, a branch that is out of service is no tie.
    ties = [edge for edge in edges if not edge.is_closed and (is_radial or edge.is_in_service)]
    if not ties:
        return OpenTies()
    load_mw = _load_by_bus(net)
    names = [own_name(net, tie.element, tie.number) for tie in _restoring(ties, closed, list(load_mw))]
    is_fed_from_outside = _own_generation_mw(net) < sum(load_mw.values())
    is_distribution = bool(names) and is_radial and len(net.switch) > 0 and is_fed_from_outside
    return OpenTies(tuple(dict.fromkeys(names)), is_radial, is_distribution)


def _is_all_closed(net: Any) -> bool:
    return bool(net.switch["closed"].all() and all(net[element]["in_service"].all() for element in BRANCH_ENDS))


def _edges(net: Any) -> list[_Edge]:
    """Between the buses in service, and from outside to each supply."""
    edges = [_Edge("supply", bus, (_OUTSIDE, bus)) for bus in supply_buses(net)]
    opened_at = defaultdict(set)
    for switch in net.switch.itertuples():
        if switch.et == "b":
            edges.append(_Edge("switch", switch.Index, (switch.bus, switch.element), True, not switch.closed))
        elif not switch.closed:
            opened_at[SWITCHED.get(switch.et), switch.element].add(switch.bus)
    for element, columns in BRANCH_ENDS.items():
        for index, is_in_service, start, *others in net[element][["in_service", *columns]].itertuples():
            for end in others:
                is_switched_open = bool(opened_at[element, index] & {start, end})
                edges.append(_Edge(element, index, (start, end), bool(is_in_service), is_switched_open))
    live = {_OUTSIDE, *net.bus.index[net.bus["in_service"].astype(bool)]}
    return [edge for edge in edges if set(edge.ends) <= live]


def _is_radial(net: Any, closed: list[_Edge]) -> bool:
    """A substation's parallel transformers and busbars make no mesh."""
    bus_kv = net.bus["vn_kv"].to_dict()

    def is_line(edge: _Edge) -> bool:
        if edge.element == "impedance":
            return bool(bus_kv[edge.ends[0]] == bus_kv[edge.ends[1]])
        return edge.element in ("line", "dcline")

    joined = DisjointSet([_OUTSIDE, *bus_kv])
    for edge in closed:
        if not is_line(edge):
            joined.merge(*edge.ends)
    return all(joined.merge(*edge.ends) for edge in closed if is_line(edge))


def _restoring(ties: list[_Edge], closed: list[_Edge], load_buses: list[int]) -> list[_Edge]:
    """The ties that lead round a branch which is some load's only path to a supply."""
    ends = [edge.ends for edge in closed]
    has_way_round = is_in_loop(ends)
    # With each load joined to the outside, a branch that carries load lies in a loop.
    carries_load = is_in_loop(ends + [(_OUTSIDE, bus) for bus in load_buses])
    nodes = {_OUTSIDE, *(end for edge in (*ties, *closed) for end in edge.ends)}
    fed = DisjointSet(nodes)
    together = DisjointSet(nodes)  # no one outage parts these, with a load on the far side
    for k, edge in enumerate(closed):
        fed.merge(*edge.ends)
        if edge.element not in BRANCH_ENDS or has_way_round[k] or not carries_load[k]:
            together.merge(*edge.ends)
    return [
        tie
        for tie in ties
        if all(fed.connected(_OUTSIDE, end) for end in tie.ends) and not together.connected(*tie.ends)
    ]


def _load_by_bus(net: Any) -> dict[int, float]:
    total: dict[int, float] = defaultdict(float)
    with collect(is_muted=True):
        for _, table, load_mw in demands(net, net.bus.index[net.bus["in_service"].astype(bool)]):
            for bus, drawn_mw in zip(table["bus"], load_mw, strict=True):
                if drawn_mw > 0:
                    total[bus] += drawn_mw
    return total


def _own_generation_mw(net: Any) -> float:
    """Static generators are embedded ones, and a slack with no capacity stands for the grid outside."""
    units = net.gen[net.gen["in_service"].astype(bool) & ~is_grid_connection("gen", net.gen)]
    output_mw = units["p_mw"].astype(float).mask(units["slack"].astype(bool), 0.0)
    return float(unit_capacity_mw("gen", units).fillna(output_mw).sum())
