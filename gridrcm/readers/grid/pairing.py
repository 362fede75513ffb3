"""Which step of a table of profiles goes with which step of a load curve."""

from dataclasses import replace

import numpy as np

from gridrcm.arrays import Ints
from gridrcm.cases.clocks import STATE_THE_ZONE, Zone, instants_of
from gridrcm.cases.grid.load_curve import LoadCurve
from gridrcm.errors import InputError
from gridrcm.messages import assume, note
from gridrcm.readers.tables.dates import DAY_SECONDS

# The same dates in two zones are at most this far apart, at each of their two ends.
MOST_UNSHARED_HOURS = 26


def refuse_unknown_zone(own: LoadCurve, load: LoadCurve, timezone: Zone) -> None:
    """Of one curve with instants and one by the local clock, the first must show what that clock is."""
    if timezone or (own.utc is None) == (load.utc is None):
        return
    zoned, local = (load, own) if own.utc is None else (own, load)
    if local.is_levels or local.step_hours >= 24:
        return
    if zoned.is_on_utc or zoned.zone is None:
        raise InputError(
            f"{zoned.source}: its times are in UTC, and those of {local.source} are local. To pair them, "
            f'{STATE_THE_ZONE}. If both are in UTC: timezone = "UTC"'
        )
    assume("timezone", f"the offsets from UTC in {zoned.source} are those of the grid's own clocks")


def shared_steps(own: LoadCurve, load: LoadCurve, timezone: Zone) -> tuple[Ints, Ints] | None:
    """Places in each curve that hold at one instant. None unless the two have one step and about the same span."""
    if own.step_hours != load.step_hours or own.clock is None or load.clock is None:
        return None
    zone = timezone or own.zone or load.zone
    own_instants = _instants(own, zone)
    load_instants = _instants(load, zone)
    # A value lasts until the next, so zones that are half an hour apart are paired too.
    at = np.searchsorted(own_instants, load_instants, side="right") - 1
    is_shared = (at >= 0) & (load_instants - own_instants[at] < own.step_hours * 3600)
    unshared = max(len(own.hourly), len(load.hourly)) - is_shared.sum()
    if not is_shared.any() or unshared * own.step_hours > MOST_UNSHARED_HOURS:
        return None
    if unshared:
        note(f"The profiles and the load are paired by instant, over the {is_shared.sum():,} steps that both hold.")
    return at[is_shared], np.flatnonzero(is_shared)


def _instants(curve: LoadCurve, zone: Zone) -> Ints:
    if curve.utc is not None:
        return curve.utc
    assert curve.clock is not None and zone is not None
    instants = instants_of(curve.clock.astype("datetime64[s]"), zone).astype(np.int64)
    elapsed = curve.steps_from_first * round(curve.step_hours * 3600)
    shows_clock_changes = (curve.clock - curve.clock[0] != elapsed).any()
    return np.asarray(instants[0] + elapsed if shows_clock_changes else np.maximum.accumulate(instants))


def steps_by_clock(own: LoadCurve) -> Ints:
    """For each step, its place in an undated load of as many steps, which begins at a local midnight."""
    if own.utc is None or own.clock is None:
        return np.arange(len(own.hourly))
    first = own.clock[0] if own.utc[0] % DAY_SECONDS else own.utc[0]
    midnight = round(first / DAY_SECONDS) * DAY_SECONDS
    ahead = own.clock - own.utc + own.utc[0] - midnight
    return (np.arange(len(ahead)) + ahead // round(own.step_hours * 3600)) % len(ahead)


def part_of(curve: LoadCurve, places: Ints) -> LoadCurve:
    """Of a dated curve. It stands for as much of a year as the whole did."""
    assert curve.clock is not None
    slots = curve.steps_from_first[places] - curve.steps_from_first[places[0]]
    return replace(
        curve,
        hourly=curve.hourly[places],
        hours_each=curve.hours_each * len(curve.hourly) / len(places),
        start=np.datetime64(int(curve.clock[places[0]]), "s").item(),
        slots=None if slots[-1] == len(slots) - 1 else slots,
        clock=curve.clock[places],
        utc=None if curve.utc is None else curve.utc[places],
    )
