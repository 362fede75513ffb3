"""Reading profiles: the MW that units have available, and the load of zones, by time."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.clocks import Zone
from gridrcm.cases.grid.load_curve import CONSTANT_PEAK, LoadCurve
from gridrcm.cases.grid.network import Network
from gridrcm.cases.grid.operation import Profiles, weather_years
from gridrcm.cases.names import header_key
from gridrcm.cases.rows import TableSource
from gridrcm.errors import InputError, cell_error, closest, listing
from gridrcm.messages import note
from gridrcm.readers.grid.capacities import by_unit
from gridrcm.readers.grid.injections import UNIT_ELEMENTS
from gridrcm.readers.grid.load_profile import BUILT_IN, ProfileSheet, gives_time, read_series, read_sheet
from gridrcm.readers.grid.load_profile.profile import read_amounts, unit_of, with_title_unit
from gridrcm.readers.grid.load_profile.units import is_usual, name_and_unit, warn_if_far
from gridrcm.readers.grid.pairing import part_of, refuse_unknown_zone, shared_steps, steps_by_clock
from gridrcm.readers.tables import Table
from gridrcm.units import HOURS_PER_YEAR

ZONINGS = ("zone", "area")
ROUNDING = 1e-9
LARGEST_SHARE = 1.1  # a series that is meant as shares of capacity may overshoot 1 a little


@dataclass(frozen=True)
class ProfileTable:
    """Checked columns at even steps. The network's loads are not yet scaled."""

    source: str
    network: Network
    times: LoadCurve
    units: list[int]
    available_mw: Floats  # steps by those units
    zones: list[Bools]  # the buses of each load column
    load_mw: Floats  # steps by those zones
    unitless_loads: list[str]  # the load columns that name no unit
    timezone: Zone

    def with_own_load(self, load_scale: float) -> tuple[Network, LoadCurve, Profiles]:
        peaks, total = self.load_mw.max(axis=0), self.load_mw.sum(axis=1)
        note(f"The load is that of the profiles, and peaks at {total.max():,.6g} MW; buses keep their shares.")
        stated = self.network.buses["load_mw"].to_numpy(float)
        self._check_load_unit(float(total.max()), load_scale, float(stated.sum()))
        warn_if_far(total.max() / stated.sum(), load_scale, stated.sum())
        by_bus = [stated * zone * peak / stated[zone].sum() for zone, peak in zip(self.zones, peaks, strict=True)]
        return self._loaded(np.array(by_bus) * load_scale, self.load_mw / peaks, self.times)

    def _check_load_unit(self, peak: float, load_scale: float, network_mw: float) -> None:
        if self.unitless_loads and not is_usual(peak / network_mw) and not is_usual(peak * load_scale / network_mw):
            raise InputError(
                f"{self.source}: the load peaks at {peak:,.6g}, far from the network's {network_mw:,.6g} MW, and names "
                f"no unit. Give it in MW, and say so in the header: {_renamed(self.unitless_loads, 'mw')}"
            )

    def with_load_curve(self, curve: LoadCurve, factor: float) -> tuple[Network, LoadCurve, Profiles]:
        """As one zone, whose peak is `factor` times the network's load."""
        by_bus = self.network.buses["load_mw"].to_numpy(float)[None] * factor
        own = self.times
        if curve is CONSTANT_PEAK:
            return self._loaded(by_bus, own.hourly[:, None], own)
        refuse_unknown_zone(own, curve, self.timezone)
        has_instants = own.utc is not None or curve.utc is not None
        if has_instants and (shared := shared_steps(own, curve, self.timezone)):
            return self._at_shared_steps(by_bus, curve, *shared)
        mismatch = _mismatch(own, curve)
        if has_instants and own.start and curve.start:
            mismatch = mismatch or "their offsets from UTC put them too far apart"
        if not mismatch:
            times = own if own.start or own.unplaced else curve
            table = replace(self, available_mw=self.available_mw[steps_by_clock(curve)])
            levels = curve.hourly[steps_by_clock(own), None]
            return table._loaded(by_bus, levels, replace(times, is_assumed=curve.is_assumed))
        if curve.source != BUILT_IN or own.is_levels:
            raise InputError(
                f"{self.source}: its times do not line up with the load profile's: {mismatch}. Give both "
                "the same times, or put the load in this table as a column 'load', or pass --load-profile none for a "
                "constant peak"
            )
        times, steps = _hourly_or_finer(own, curve)
        table = replace(self, available_mw=self.available_mw[steps])
        return table._loaded(by_bus, _shape_at(curve, times)[:, None], replace(times, is_assumed=curve.is_assumed))

    def _at_shared_steps(
        self, by_bus: Floats, curve: LoadCurve, own_steps: Ints, load_steps: Ints
    ) -> tuple[Network, LoadCurve, Profiles]:
        times = part_of(curve, load_steps)
        peak = times.hourly.max() or 1.0
        levels = times.hourly[:, None] / peak
        if curve.is_on_utc and self.times.utc is not None:  # the profiles' offsets may show the local time
            times = part_of(self.times, own_steps)
        return replace(self, available_mw=self.available_mw[own_steps])._loaded(by_bus * peak, levels, times)

    def _loaded(self, by_bus: Floats, levels: Floats, times: LoadCurve) -> tuple[Network, LoadCurve, Profiles]:
        buses = self.network.buses
        network = replace(self.network, buses=buses.assign(load_mw=by_bus.sum(axis=0)))
        by_node = np.array([np.bincount(buses["node"].to_numpy(int), row, network.node_count) for row in by_bus], float)
        shares = by_node.sum(axis=1)
        curve = replace(times, hourly=np.minimum(levels @ (shares / shares.sum()), 1))
        return network, curve, Profiles(levels, by_node, np.array(self.units, int), self.available_mw)


def read_profiles(source: TableSource, net: Any, network: Network, components: Table, timezone: Zone) -> ProfileTable:
    names = _unit_names(net, network, components)
    sheet = read_sheet(source, "profiles")
    units, loads = _sort_columns(sheet, names)
    zones = _zones(sheet, loads, net, network)
    capacity = network.units["capacity_mw"].to_numpy(float)
    stated_mw = network.buses["load_mw"].to_numpy(float)
    sizes = {column: capacity[unit] for column, unit in units.items()}
    sizes |= {column: stated_mw[zone].sum() for column, zone in zip(loads, zones, strict=True)}
    headers = {column: with_title_unit(sheet, _name_and_unit(column, names)[1]) for column in sizes}
    amounts = {column: _filled_amounts(sheet, column, header) for column, header in headers.items()}
    times, values = read_series(sheet, amounts, headers, timezone)
    unitless = {}
    for at, (column, size) in enumerate(sizes.items()):
        mw_each, unit = unit_of(sheet, column, headers[column], times.step_hours)
        if unit == "times":
            if not np.isfinite(size):
                raise _header_error(sheet, column, "is a share, but the unit has no capacity; give its series in MW")
            mw_each *= size
        values[:, at] *= mw_each
        if column in units:
            _refuse_above_capacity(sheet, column, amounts[column] * mw_each, size)
        elif not values[:, at].any():
            raise _header_error(sheet, column, "the load is 0 throughout")
        if not unit:
            unitless[column] = (values[:, at].max(), size)
    _refuse_likely_shares(sheet, unitless, list(loads))
    available_mw, load_mw = np.hsplit(values, [len(units)])
    available_mw = np.minimum(available_mw, capacity[list(units.values())])
    unitless_loads = [column for column in loads if column in unitless]
    return ProfileTable(
        sheet.source, network, times, list(units.values()), available_mw, zones, load_mw, unitless_loads, timezone
    )


def _name_and_unit(column: str, names: dict[str, dict[int, str]]) -> tuple[str, str]:
    """A unit's own name may end in MW."""
    return (column, "") if header_key(column) in names else name_and_unit(column)


def _refuse_likely_shares(sheet: ProfileSheet, peak_and_size: dict[str, tuple[float, float]], loads: list[str]) -> None:
    """With no unit, 0.8 for a unit of 20 MW may as well be a share of its capacity."""
    doubtful = [column for column, (peak, size) in peak_and_size.items() if 0 < peak <= LARGEST_SHARE < size]
    if not doubtful:
        return
    lines = [
        f"{sheet.source}, row {sheet.header_row}: these name no unit, and stay so near 1 or below it that they may be "
        f"shares and not MW: {listing(doubtful)}. Say which in the header.",
        f"For MW: {_renamed(doubtful, 'mw')}",
    ]
    if units := [column for column in doubtful if column not in loads]:
        lines.append(f"For shares of the unit's capacity: {_renamed(units, 'pu')}")
    raise InputError("\n".join(lines))


def _renamed(columns: list[str], unit: str) -> str:
    return ", ".join(f"{column}_{unit}" for column in columns)


def _header_error(sheet: ProfileSheet, column: str, cause: str) -> InputError:
    return cell_error(sheet.source, sheet.header_row, column, cause)


def _unit_names(net: Any, network: Network, components: Table) -> dict[str, dict[int, str]]:
    """The units that each header stands for, with the name as written. The components table goes before the net."""
    rows = network.units[["element", "index"]].assign(unit=range(len(network.units))).merge(components.frame)
    listed = [pair for column in ("name", "asset") for pair in zip(rows["unit"], rows[column], strict=True)]
    in_net = by_unit(network.units, {element: net[element].get("name") for element in UNIT_ELEMENTS})
    names: dict[str, dict[int, str]] = {}
    for pairs in (in_net.dropna().items(), listed):
        found: dict[str, dict[int, str]] = {}
        for unit, name in pairs:
            if key := header_key(str(name)):
                found.setdefault(key, {})[unit] = str(name)
        names |= found
    return names


def _sort_columns(sheet: ProfileSheet, names: dict[str, dict[int, str]]) -> tuple[dict[str, int], dict[str, str]]:
    """Each unit's column with its unit, and each load column with its zone, which is '' for the whole system."""
    units: dict[str, int] = {}
    loads: dict[str, str] = {}
    for column in sheet.columns:
        key = header_key(_name_and_unit(column, names)[0])
        if key in names:
            unit, *others = names[key]
            if others:
                cause = f"{len(others) + 1} units have this name; give each its own in the components table"
                raise _header_error(sheet, column, cause)
            if twin := [other for other in units if units[other] == unit]:
                raise _header_error(sheet, column, f"is the same unit as the column '{twin[0]}'")
            units[column] = unit
        elif key == "load" or key.startswith("load_"):
            loads[column] = key[len("load_") :]
        elif not gives_time(sheet, column):
            known = [name for found in names.values() for name in found.values()]
            guess = closest(column, [*known, "load"])
            hint = f"did you mean '{guess}'?" if guess else f"the units are {listing(known) or 'unnamed'}"
            raise _header_error(sheet, column, f"is not a unit in service, 'load' or 'load_ZONE'; {hint}")
    if not units and not loads:
        raise InputError(f"{sheet.source}, row {sheet.header_row}: has no column for a unit, 'load' or 'load_ZONE'")
    return units, loads


def _zones(sheet: ProfileSheet, loads: dict[str, str], net: Any, network: Network) -> list[Bools]:
    """The buses of each load column: by zone or by area, whichever fits the columns."""
    has_load = network.buses["load_mw"].to_numpy() > 0
    if whole := [column for column, zone in loads.items() if not zone]:
        if others := [column for column in loads if column != whole[0]]:
            raise _header_error(sheet, whole[0], f"is the whole system's load, so {listing(others)} would count twice")
        return [has_load]
    if not loads:
        return []
    labels = {kind: _labels(net, network, kind) for kind in ZONINGS}
    readings = {}
    for kind in ZONINGS:
        keys = labels[kind].map(header_key)
        readings[kind] = [
            has_load & ((keys == zone) | (f"{kind}_" + keys == zone)).to_numpy() for zone in loads.values()
        ]
    fitting = [
        zones for zones in readings.values() if all(map(np.any, zones)) and (np.sum(zones, axis=0) == has_load).all()
    ]
    first = next(iter(loads))
    if len(fitting) > 1 and not np.array_equal(fitting[0], fitting[1]):
        advice = f"write load_zone_{loads[first]} or load_area_{loads[first]}, and the others likewise"
        raise _header_error(sheet, first, f"could be a zone or an area, whose buses differ; {advice}")
    if fitting:
        return fitting[0]
    kind = max(ZONINGS, key=lambda kind: sum(map(np.any, readings[kind])))
    for column, buses in zip(loads, readings[kind], strict=True):
        if not buses.any():
            raise _header_error(sheet, column, _no_such_zone(column, {k: v[has_load] for k, v in labels.items()}))
    counts = np.sum(readings[kind], axis=0)
    bus = int((counts != has_load).argmax())
    if counts[bus]:
        twins = [column for column, buses in zip(loads, readings[kind], strict=True) if buses[bus]]
        raise _header_error(sheet, twins[1], f"is the same {kind} as the column '{twins[0]}'")
    if label := labels[kind].iloc[bus]:
        raise _header_error(sheet, f"load_{label}", f"is missing; {kind} {label} has load, and others have a column")
    cause = f"bus {network.buses['bus'].iloc[bus]} has load but no {kind}; give it one, or use one column 'load'"
    raise _header_error(sheet, first, cause)


def _labels(net: Any, network: Network, kind: str) -> pd.Series:
    cells = net["bus"].reindex(index=network.buses["bus"], columns=[kind])[kind]
    return pd.Series(["" if pd.isna(cell) else str(cell).removesuffix(".0") for cell in cells], dtype=object)


def _no_such_zone(column: str, labels: dict[str, pd.Series]) -> str:
    known = {kind: [f"load_{name}" for name in names.unique() if name] for kind, names in labels.items()}
    choices = " or ".join(f"by {kind} ({listing(names)})" for kind, names in known.items() if names)
    if not choices:
        return "the network's buses have no zone or area; set their 'zone', or use one column 'load'"
    return f"matches no zone or area that has load; the columns can go {choices}"


def _filled_amounts(sheet: ProfileSheet, column: str, header: str) -> Floats:
    amounts = read_amounts(sheet, column, header)
    sheet.refuse(column, np.isnan(amounts), "has no value, so its times do not line up with the table's; fill it in")
    return amounts


def _refuse_above_capacity(sheet: ProfileSheet, column: str, mw: Floats, capacity: float) -> None:
    if (above := mw > capacity * (1 + ROUNDING)).any():
        sheet.refuse(column, above, f"{mw[above][0]:.10g} MW is above the unit's capacity of {capacity:.10g} MW")


def _hourly_or_finer(own: LoadCurve, year: LoadCurve) -> tuple[LoadCurve, Ints]:
    """The table's times at a step that can carry a year's hourly shape, and the table's step at each."""
    parts = math.ceil(own.step_hours)
    repeats = round(year.span_hours / own.span_hours) if own.is_typical else 1
    slots = np.add.outer(own.steps_from_first * parts, np.arange(parts)).ravel()
    slots = np.add.outer(np.arange(repeats) * (slots[-1] + 1), slots).ravel()
    steps = np.tile(np.arange(len(own.hourly)).repeat(parts), repeats)
    within = np.arange(parts) * round(own.step_hours * 3600) // parts
    clock, utc = (None if each is None else np.add.outer(each, within).ravel() for each in (own.clock, own.utc))
    times = replace(
        own,
        clock=clock,
        utc=utc,
        hourly=np.ones(len(steps)),
        hours_each=own.hours_each / parts / repeats,
        step_hours=own.step_hours / parts,
        slots=None if own.slots is None else slots,
        first_weekday=year.first_weekday,
    )
    return times, steps


def _shape_at(year: LoadCurve, times: LoadCurve) -> Floats:
    """An hourly shape of 52 weeks, begun each year on the Monday nearest to 1 January, as a calendar lays it."""
    if times.clock is None:
        hours = np.floor(times.steps_from_first * times.step_hours + ROUNDING).astype(int)
        hours -= weather_years(times) * int(HOURS_PER_YEAR)
    else:
        moments = pd.DatetimeIndex(times.clock.astype("datetime64[s]"))
        weeks = moments.isocalendar()["week"].to_numpy(int) - 1
        hours = np.asarray(168 * weeks + 24 * moments.dayofweek + moments.hour)
    return year.hourly[hours % len(year.hourly)]


def _mismatch(own: LoadCurve, load: LoadCurve) -> str:
    def steps(curve: LoadCurve) -> str:
        since = f" from {curve.start:%Y-%m-%d %H:%M}" if curve.start and own.start and load.start else ""
        return f"{len(curve.hourly):,} steps of {curve.step_hours * 60:g} minutes{since}"

    if steps(own) != steps(load):
        return f"it has {steps(own)}, and the load has {steps(load)}"
    return "" if np.array_equal(own.steps_from_first, load.steps_from_first) else "their gaps differ"
