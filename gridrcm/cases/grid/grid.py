"""Putting a grid case together from its sources."""

from dataclasses import dataclass
from typing import Any, TypeAlias

from gridrcm.cases.grid.components import read_components
from gridrcm.cases.grid.dc_model import to_network
from gridrcm.cases.grid.load_curve import CONSTANT_PEAK, LoadCurve
from gridrcm.cases.grid.network import Network
from gridrcm.cases.grid.sources import open_grid
from gridrcm.cases.settings import Settings
from gridrcm.cases.tables import Table, TableSource
from gridrcm.errors import InputError

GridSource: TypeAlias = Any  # a built-in name, a path or a pandapower net, which has no type of its own


@dataclass(frozen=True)
class Grid:
    """The network holds peak load; `load_curve` is relative to it."""

    name: str
    network: Network
    components: Table
    settings: Settings
    load_curve: LoadCurve


def read_grid(source: GridSource, components: TableSource | None = None, *, maintenance: bool = False) -> Grid:
    opened = open_grid(source)
    if components is None:
        components = opened.components
    if components is None:
        raise InputError(f"{opened.name}: has no components table; pass --components FILE")
    opened.settings.note_assumptions()
    network = to_network(opened.net, opened.network_source)
    table = read_components(components, opened.net, network, maintenance=maintenance)
    return Grid(opened.name, network, table, opened.settings, CONSTANT_PEAK)
