"""Which load a grid is studied with: its profiles' own, a load profile, or the peak."""

from dataclasses import replace
from typing import Any

from gridrcm.cases.grid.load_curve import CONSTANT_PEAK, LoadCurve
from gridrcm.cases.grid.network import Network
from gridrcm.cases.grid.operation import Profiles
from gridrcm.errors import InputError
from gridrcm.messages import assume
from gridrcm.readers.grid.load_profile import BUILT_IN, is_built_in, read_load_profile
from gridrcm.readers.grid.profiles import ProfileTable
from gridrcm.readers.grid.sources import OpenedGrid, is_none

PEAK_ALL_YEAR = "the peak lasts all year"
ASSUMED_SHAPE = "the load has the hourly shape of the IEEE RTS"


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
        _refuse_second_load(series.source, profile, column, zone)
        return series.with_own_load(scale)
    is_assumed = profile is None and _is_assumed(opened)
    profile, column, zone = _profile_choice(opened, profile, column, zone)
    if is_none(profile):
        assume("load_profile", PEAK_ALL_YEAR)
        curve = CONSTANT_PEAK
        peak = 1.0
    else:
        curve, peak = read_load_profile(profile, network.load_mw.sum(), column, zone, scale, opened.settings.timezone)
    if is_assumed:
        assume("load_profile", ASSUMED_SHAPE)
        curve = replace(curve, is_assumed=True)
    if series:
        return series.with_load_curve(curve, peak * scale)
    return network.with_load_times(peak * scale), curve, None


def _refuse_second_load(source: str, profile: Any, column: Any, zone: Any) -> None:
    options = {"--load-profile": None if is_none(profile) else profile, "--load-column": column, "--load-zone": zone}
    for option, value in options.items():
        if value is not None:
            raise InputError(f"{source}: gives the load, so {option} does not apply; drop it, or the load columns")


def _is_assumed(opened: OpenedGrid) -> bool:
    """The RTS's shape in a case's settings is a template's guess, unless the case says that the shape is its own."""
    if opened.load_profile is None:
        return True
    is_confirmed = "assumed_load" in opened.settings.values and not opened.settings.flag("assumed_load")
    return is_built_in(opened.load_profile) and not is_confirmed


def _profile_choice(opened: OpenedGrid, profile: Any, column: Any, zone: Any) -> tuple[Any, str | None, str | None]:
    """The options, or else the case's settings. The case's column and zone do not carry over to another profile."""
    settings = opened.settings
    has_own = opened.load_profile is not None and not is_none(opened.load_profile)
    if profile is None or not (has_own or is_built_in(profile) or is_none(profile)):
        column = settings.values.get("load_column") if column is None else column
        zone = settings.values.get("load_zone") if zone is None else zone
    if profile is None:
        profile = opened.load_profile
    if (profile is None or is_none(profile)) and (column is not None or zone is not None):
        raise InputError("--load-column and --load-zone pick from a load profile; pass --load-profile FILE too")
    return BUILT_IN if profile is None else profile, _joined(column), _joined(zone)


def _joined(names: Any) -> str | None:
    if isinstance(names, list | tuple):
        return "+".join(map(str, names))
    return None if names is None else str(names)
