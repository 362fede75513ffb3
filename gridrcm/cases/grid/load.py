"""Which load a grid is studied with: its profiles' own, a load profile, or the peak."""

from typing import Any

from gridrcm.cases.grid.load_curve import CONSTANT_PEAK, LoadCurve
from gridrcm.cases.grid.load_profile import is_built_in, read_load_profile
from gridrcm.cases.grid.network import Network
from gridrcm.cases.grid.operation import Profiles
from gridrcm.cases.grid.profiles import ProfileTable
from gridrcm.cases.grid.sources import OpenedGrid, is_none
from gridrcm.errors import InputError
from gridrcm.messages import assume, note

PEAK_ALL_YEAR = "the peak lasts all year"


def with_load(
    opened: OpenedGrid,
    network: Network,
    series: ProfileTable | None,
    profile: Any,
    column: Any,
    zone: Any,
    scale: float,
) -> tuple[Network, LoadCurve, Profiles | None]:
    """The network at its peak load, the load's curve, and any profiles on that curve's steps."""
    if series and series.zones:
        _set_load_profile_aside(opened, series.source, profile, column, zone)
        return series.with_own_load(scale)
    profile, column, zone = _profile_choice(opened, profile, column, zone)
    curve, peak = CONSTANT_PEAK, 1.0
    if profile is None:
        assume("load_profile", PEAK_ALL_YEAR)
    else:
        curve, peak = read_load_profile(profile, network.load_mw.sum(), column, zone, scale)
    if series:
        return series.with_load_curve(curve, peak * scale)
    return network.with_load_times(peak * scale), curve, None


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
