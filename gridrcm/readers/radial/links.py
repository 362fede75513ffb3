"""The closed branches of a network, and the loops among them that are only a substation's parallel paths."""

from dataclasses import dataclass, field
from typing import Any

from scipy.cluster.hierarchy import DisjointSet

from gridrcm.cases.grid.loops import is_in_loop
from gridrcm.errors import listing
from gridrcm.messages import assume

PROTECTION = {"cb": "breaker", "fuse": "fuse"}


@dataclass
class Link:
    """`devices` maps a bus at either end to breaker, fuse or disconnector."""

    name: str
    element: str
    index: int
    ends: tuple[Any, Any]
    is_transformer: bool = False
    length_km: float = 0.0
    is_rated_by_length: bool = False
    rate_per_km: float = 0.0
    repair_hours: float = 0.0
    devices: dict[Any, str] = field(default_factory=dict)

    @property
    def is_line(self) -> bool:
        return self.element == "line"

    @property
    def is_switch(self) -> bool:
        return self.element == "switch"

    def open_at(self, bus: Any) -> tuple[Any, Any]:
        """Part it from this bus, and give the tie that would join them again. It stays live from its other end."""
        open_end = f"open end of {self.name}"
        self.ends = (open_end, self.ends[1]) if bus == self.ends[0] else (self.ends[0], open_end)
        return open_end, bus


def open_parallel_paths(links: list[Link], supplies: list[int], bus_kv: dict[int, float]) -> list[tuple[Any, Any]]:
    """Turn each loop of transformers and busbar switches into a tree, and give the ties that stand for the rest."""

    def closing_order(link: Link) -> tuple[bool, bool, bool, float]:
        # A loop opens at its best-protected link, so that a fault spreads as far as it does in the closed loop.
        is_protected = any(device in PROTECTION.values() for device in link.devices.values())
        return is_protected, bool(link.devices), link.is_switch, -bus_kv.get(link.ends[0], 0)

    station = sorted((link for link in links if link.is_transformer or link.is_switch), key=closing_order)
    one_supply = dict.fromkeys(supplies, supplies[0])
    ends = [
        (one_supply.get(link.ends[0], link.ends[0]), one_supply.get(link.ends[1], link.ends[1])) for link in station
    ]
    _share_load([link for link, looped in zip(station, is_in_loop(ends), strict=True) if looped])
    joined, ties = DisjointSet(bus for pair in ends for bus in pair), []
    for link, pair in zip(station, ends, strict=True):
        if not joined.merge(*pair):
            ties.append(link.open_at(link.ends[link.ends[1] not in supplies]))
    return ties


def _share_load(looped: list[Link]) -> None:
    """Faults come one at a time, so a transformer with another beside it interrupts nobody."""
    if failing := [link for link in looped if link.rate_per_km > 0]:
        names = listing(link.name for link in failing)
        assume("parallel transformers", f"{names}: each has its own protection, and the others can carry the load")
    for link in failing:
        link.rate_per_km = 0.0
