"""Putting a grid case together from its sources."""

from dataclasses import dataclass
from typing import Any, TypeAlias

from gridrcm.cases.grid.components import read_components
from gridrcm.cases.grid.dc_model import to_network
from gridrcm.cases.grid.load_curve import CONSTANT_PEAK, LoadCurve
from gridrcm.cases.grid.load_profile import read_load_profile
from gridrcm.cases.grid.network import Network
from gridrcm.cases.grid.sources import open_grid
from gridrcm.cases.settings import Settings
from gridrcm.cases.tables import Table, TableSource
from gridrcm.errors import InputError, check_option

GridSource: TypeAlias = Any  # a built-in name, a path or a pandapower net, which has no type of its own


@dataclass(frozen=True)
class Grid:
    """The network holds peak load; `load_curve` is relative to it."""

    name: str
    network: Network
    components: Table
    settings: Settings
    load_curve: LoadCurve


def read_grid(
    source: GridSource,
    components: TableSource | None = None,
    *,
    maintenance: bool = False,
    load_profile: Any = None,
    load_scale: float = 1.0,
    capacity_credit: float | None = None,
) -> Grid:
    check_option("load_scale", load_scale, above=0, most=1e6)
    opened = open_grid(source, capacity_credit)
    if components is None:
        components = opened.components
    if components is None:
        raise InputError(
            f"{opened.name}: has no components table; pass --components FILE, or write one to fill in with: "
            "gridrcm cases template NETWORK DIR"
        )
    opened.settings.note_assumptions()
    network = to_network(opened.net, opened.network_source)
    table = read_components(components, opened.net, network, maintenance=maintenance)
    curve, peak = (
        (CONSTANT_PEAK, 1.0) if load_profile is None else read_load_profile(load_profile, network.load_mw.sum())
    )
    return Grid(opened.name, network.with_load_times(peak * load_scale), table, opened.settings, curve)
