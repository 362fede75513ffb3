"""Putting a grid case together from its sources."""

from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

from gridrcm.cases.folder import CaseFolder
from gridrcm.cases.grid.components import read_components
from gridrcm.cases.grid.dc_model import to_network
from gridrcm.cases.grid.failure_modes import read_modes
from gridrcm.cases.grid.gmlc import CREDIT_NOTE
from gridrcm.cases.grid.load_curve import CONSTANT_PEAK, LoadCurve
from gridrcm.cases.grid.load_profile import is_built_in, read_load_profile
from gridrcm.cases.grid.network import Network
from gridrcm.cases.grid.operation import FailureMode, Profiles
from gridrcm.cases.grid.profiles import read_profiles
from gridrcm.cases.grid.sources import OpenedGrid, is_none, open_grid
from gridrcm.cases.settings import Settings
from gridrcm.cases.tables import Table, TableSource
from gridrcm.errors import InputError, check_option
from gridrcm.messages import assume, note

GridSource: TypeAlias = Any  # a built-in name, a path or a pandapower net, which has no type of its own
PEAK_ALL_YEAR = "the peak lasts all year"


@dataclass(frozen=True)
class Grid:
    """The network holds peak load; `load_curve` is relative to it. `folder` has the case's other tables."""

    name: str
    network: Network
    components: Table
    settings: Settings
    load_curve: LoadCurve
    folder: CaseFolder = field(default_factory=lambda: CaseFolder(""))
    components_source: TableSource | None = None
    profiles: Profiles | None = None
    modes: tuple[FailureMode, ...] = ()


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
) -> Grid:
    check_option("load_scale", load_scale, above=0, most=1e6)

    def has_profiles(case: OpenedGrid) -> bool:
        return case.table("profiles", profiles, load_profile) is not None

    opened = open_grid(source, capacity_credit, preconverted=True, has_profiles=has_profiles)
    series_source = opened.table("profiles", profiles, load_profile)
    if components is None:
        components = opened.components
    if components is None:
        raise InputError(
            f"{opened.name}: has no components table; pass --components FILE, or write one to fill in with: "
            "gridrcm cases template NETWORK DIR"
        )
    _state_assumptions(opened.settings, has_profiles=series_source is not None)
    network = to_network(opened.net, opened.network_source)
    table = read_components(components, opened.net, network, maintenance=maintenance)
    series = None if series_source is None else read_profiles(series_source, opened.net, network, table)
    by_time = None
    if series and series.zones:
        _set_load_profile_aside(opened, series.source, load_profile, load_column, load_zone)
        network, curve, by_time = series.with_own_load(load_scale)
    else:
        profile, column, zone = _profile_choice(opened, load_profile, load_column, load_zone)
        curve, peak = CONSTANT_PEAK, 1.0
        if profile is None:
            assume("load_profile", PEAK_ALL_YEAR)
        else:
            curve, peak = read_load_profile(profile, network.load_mw.sum(), column, zone, load_scale)
        if series:
            network, curve, by_time = series.with_load_curve(curve, peak * load_scale)
        else:
            network = network.with_load_times(peak * load_scale)
    modes_source = opened.table("failure_modes", failure_modes)
    modes = () if modes_source is None else read_modes(modes_source, network, table)
    return Grid(opened.name, network, table, opened.settings, curve, opened.folder, components, by_time, modes)


def _state_assumptions(settings: Settings, *, has_profiles: bool) -> None:
    if has_profiles and (stated := settings.text("assumed")):
        settings = replace(settings, values={**settings.values, "assumed": CREDIT_NOTE.sub("", stated)})
    settings.note_assumptions()
    if stated := settings.text("assumed"):
        assume("the case's settings", stated.split(". ")[0].rstrip("."))


def _set_load_profile_aside(opened: OpenedGrid, source: str, profile: Any, column: Any, zone: Any) -> None:
    options = {"--load-profile": None if is_none(profile) else profile, "--load-column": column, "--load-zone": zone}
    for option, value in options.items():
        if value is not None:
            raise InputError(f"{source}: gives the load, so {option} does not apply; drop it, or the load columns")
    if profile is None and opened.load_profile is not None:
        named = opened.settings.text("load_profile")
        note(f"The profiles give the load, so the case's load_profile ({named}) is not used.")


def _profile_choice(opened: OpenedGrid, profile: Any, column: Any, zone: Any) -> tuple[Any, str | None, str | None]:
    """The options, or else the case's settings. The case's column and zone do not carry over to another profile."""
    settings = opened.settings
    if profile is None or (opened.load_profile is None and not is_built_in(profile)):
        column = settings.values.get("load_column") if column is None else column
        zone = settings.values.get("load_zone") if zone is None else zone
    if profile is None and opened.load_profile is not None:
        profile = opened.load_profile
        note(f"The load profile is {settings.text('load_profile')}, as the case's settings say.")
        if is_built_in(profile):
            assume("load_profile", "it has the hourly shape of the IEEE RTS")
    if is_none(profile):
        profile = None
    if profile is None and (column is not None or zone is not None):
        raise InputError("--load-column and --load-zone pick from a load profile; pass --load-profile FILE too")
    return profile, _joined(column), _joined(zone)


def _joined(names: Any) -> str | None:
    if isinstance(names, list | tuple):
        return "+".join(map(str, names))
    return None if names is None else str(names)
