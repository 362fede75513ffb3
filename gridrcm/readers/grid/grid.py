"""Putting a grid case together from its sources."""

import datetime
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeAlias

from gridrcm.cases.grid.grid import Grid
from gridrcm.cases.grid.operation import FailureMode
from gridrcm.cases.rows import TableSource
from gridrcm.cases.settings import Settings
from gridrcm.errors import InputError, check_option
from gridrcm.messages import assume
from gridrcm.readers.grid.capacities import read_supply
from gridrcm.readers.grid.components import read_components
from gridrcm.readers.grid.dc_model import to_network
from gridrcm.readers.grid.earlier_templates import CREDIT_SENTENCE
from gridrcm.readers.grid.failure_modes import read_modes
from gridrcm.readers.grid.load import with_load
from gridrcm.readers.grid.open_ties import check_ties
from gridrcm.readers.grid.profiles import read_profiles
from gridrcm.readers.grid.sources import is_none, open_grid, template_command

GridSource: TypeAlias = Any  # a built-in name, a path or a pandapower net, which has no type of its own
AgesOn: TypeAlias = Callable[[Settings], datetime.date | None]  # the day of a study, which its case may set


def read_grid(
    source: GridSource,
    components: TableSource | None = None,
    *,
    maintenance: bool = False,
    load_profile: Any = None,
    load_column: str | None = None,
    load_zone: str | None = None,
    load_scale: float = 1.0,
    capacity_credit: float | None = None,
    profiles: TableSource | None = None,
    failure_modes: TableSource | None = None,
    ages_on: AgesOn | None = None,
) -> Grid:
    check_option("load_scale", load_scale, above=0, most=1e6)
    opened = open_grid(source, preconverted=True)
    check_ties(opened, template_command(source, components))
    series_source = opened.table("profiles", profiles, load_profile)
    if components is None:
        components = opened.components
    if components is None:
        raise InputError(
            f"{opened.name}: has no components table; pass --components FILE, or write one to fill in with: "
            "gridrcm cases template NETWORK DIR"
        )
    _state_assumptions(opened.settings)
    network = to_network(opened.net, opened.network_source)
    as_of = ages_on(opened.settings) if ages_on else None
    table = read_components(components, opened.net, network, maintenance=maintenance, case=opened.folder, as_of=as_of)
    supply = read_supply(opened, network, table, capacity_credit)
    if series_source is None:
        series = None
        network = supply.credited(with_series=[])
    else:
        series = read_profiles(series_source, opened.net, supply.at_full_capacity(), table, opened.settings.timezone)
        network = supply.credited(with_series=series.units)
        series = replace(series, network=network)
    network, curve, by_time = with_load(opened, network, series, load_profile, load_column, load_zone, load_scale)
    modes: tuple[FailureMode, ...] = ()
    if not is_none(opened.settings.text("failure_modes") if failure_modes is None else failure_modes):
        modes = read_modes(opened.table("failure_modes", failure_modes), network, table)
    return Grid(opened.name, network, table, opened.settings, curve, opened.folder, components, by_time, modes)


def _state_assumptions(settings: Settings) -> None:
    # The credit is named with the units that it still covers.
    if stated := CREDIT_SENTENCE.sub("", settings.text("assumed")):
        assume("the case's settings", stated.rstrip("."))
    for stated in filter(None, settings.words("assumed_network")):
        assume("network", stated)
