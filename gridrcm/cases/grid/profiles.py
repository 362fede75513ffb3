"""Reading profiles: the MW that units have available, and the load of zones, by time."""

import math
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.grid.injections import UNIT_ELEMENTS
from gridrcm.cases.grid.load_curve import CONSTANT_PEAK, LoadCurve
from gridrcm.cases.grid.load_profile import BUILT_IN, ProfileSheet, gives_time, read_series, read_sheet
from gridrcm.cases.grid.load_profile.units import is_percent, is_power, is_usual, megawatts_each, warn_if_far
from gridrcm.cases.grid.network import Network
from gridrcm.cases.grid.operation import Profiles, weather_years
from gridrcm.cases.tables import Table, TableSource
from gridrcm.cases.tables.names import header_key
from gridrcm.errors import InputError, cell_error, closest, listing
from gridrcm.messages import note
from gridrcm.units import HOURS_PER_YEAR

ZONINGS = ("zone", "area")
ROUNDING = 1e-9
LARGEST_SHARE = 1.1  # a series that is meant as shares of capacity may overshoot 1 a little
_MW = re.compile(r"_mw$|_?[(\[]mw[)\]]$")
_SHARE = re.compile(r"_(?:pu|percent|%)$|_?[(\[](?:p\.?u\.?|percent|%)[)\]]$")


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
    unitless_loads: list[str]  # the load columns that do not say MW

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
        if not _mismatch(own, curve):
            times = own if own.start or own.unplaced else curve
            return self._loaded(by_bus, curve.hourly[:, None], replace(times, is_assumed=curve.is_assumed))
        if curve.source != BUILT_IN or own.is_levels:
            raise InputError(
                f"{self.source}: its times do not line up with the load profile's: {_mismatch(own, curve)}. Give both "
                "the same times, or put the load in this table as a column 'load', or pass --load-profile none for a "
                "constant peak"
            )
        times, steps = _hourly_or_finer(own, curve)
        table = replace(self, available_mw=self.available_mw[steps])
        return table._loaded(by_bus, _shape_at(curve, times)[:, None], replace(times, is_assumed=curve.is_assumed))

    def _loaded(self, by_bus: Floats, levels: Floats, times: LoadCurve) -> tuple[Network, LoadCurve, Profiles]:
        buses = self.network.buses
        network = replace(self.network, buses=buses.assign(load_mw=by_bus.sum(axis=0)))
        by_node = np.array([np.bincount(buses["node"].to_numpy(int), row, network.node_count) for row in by_bus], float)
        shares = by_node.sum(axis=1)
        curve = replace(times, hourly=np.minimum(levels @ (shares / shares.sum()), 1))
        return network, curve, Profiles(levels, by_node, np.array(self.units, int), self.available_mw)


def read_profiles(source: TableSource, net: Any, network: Network, components: Table) -> ProfileTable:
    names = _unit_names(net, network, components)
    sheet = read_sheet(source, "profiles")
    units, loads = _sort_columns(sheet, names)
    zones = _zones(sheet, loads, net, network)
    capacity = network.units["capacity_mw"].to_numpy(float)
    most = {column: capacity[unit] for column, unit in units.items()} | dict.fromkeys(loads, np.inf)
    shares = [column for column in units if header_key(column) not in names and _SHARE.search(header_key(column))]

    def read(column: str) -> Floats:
        return _megawatts(sheet, column, most[column], is_share=column in shares)

    times, values = read_series(sheet, list(most), read)
    peaks = dict(zip(most, values.max(axis=0), strict=True))
    for column in loads:
        if not peaks[column]:
            raise _header_error(sheet, column, "the load is 0 throughout")
    unitless = [column for column in most if column not in shares and not is_power(f"{column} {sheet.title_unit}")]
    stated_mw = network.buses["load_mw"].to_numpy(float)
    sizes = most | {column: stated_mw[zone].sum() for column, zone in zip(loads, zones, strict=True)}
    _refuse_likely_shares(sheet, {column: (peaks[column], sizes[column]) for column in unitless}, list(loads))
    available_mw, load_mw = np.hsplit(values, [len(units)])
    unitless_loads = [column for column in loads if column in unitless]
    return ProfileTable(
        sheet.source, network, times, list(units.values()), available_mw, zones, load_mw, unitless_loads
    )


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


def _unit_column(net: Any, network: Network, column: str) -> pd.Series:
    """A column of the net's tables, by position among the network's units."""
    cells = {element: net[element][column].to_dict() for element in UNIT_ELEMENTS if column in net[element]}
    keys = zip(network.units["element"], network.units["index"], strict=True)
    return pd.Series([cells.get(element, {}).get(index) for element, index in keys], dtype=object)


def _unit_names(net: Any, network: Network, components: Table) -> dict[str, dict[int, str]]:
    """The units that each header stands for, with the name as written. The components table goes before the net."""
    rows = network.units[["element", "index"]].assign(unit=range(len(network.units))).merge(components.frame)
    listed = [pair for column in ("name", "asset") for pair in zip(rows["unit"], rows[column], strict=True)]
    names: dict[str, dict[int, str]] = {}
    for pairs in (_unit_column(net, network, "name").dropna().items(), listed):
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
        key = header_key(column)
        key = next((name for name in (key, _SHARE.sub("", key)) if name in names), _MW.sub("", key))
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
    if sheet.title_unit and megawatts_each(sheet.title_unit, 1, sheet.source) != 1:
        raise InputError(f"{sheet.source}: its title gives the unit as '{sheet.title_unit}'; give the profiles in MW")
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


def _megawatts(sheet: ProfileSheet, column: str, most: float, *, is_share: bool) -> Floats:
    values = sheet.numbers(column)
    sheet.refuse(column, np.isnan(values), "has no value, so its times do not line up with the table's; fill it in")
    if is_share:
        if not np.isfinite(most):
            raise _header_error(sheet, column, "is a share, but the unit has no capacity; give its series in MW")
        values = values * most / (100 if is_percent(column) else 1)
    if (above := values > most * (1 + ROUNDING)).any():
        sheet.refuse(column, above, f"{values[above][0]:.10g} MW is above the unit's capacity of {most:.10g} MW")
    return np.minimum(values, most)


def _hourly_or_finer(own: LoadCurve, year: LoadCurve) -> tuple[LoadCurve, Ints]:
    """The table's times at a step that can carry a year's hourly shape, and the table's step at each."""
    parts = math.ceil(own.step_hours)
    repeats = round(year.span_hours / own.span_hours) if own.is_typical else 1
    slots = np.add.outer(own.steps_from_first * parts, np.arange(parts)).ravel()
    slots = np.add.outer(np.arange(repeats) * (slots[-1] + 1), slots).ravel()
    steps = np.tile(np.arange(len(own.hourly)).repeat(parts), repeats)
    times = replace(
        own,
        hourly=np.ones(len(steps)),
        hours_each=own.hours_each / parts / repeats,
        step_hours=own.step_hours / parts,
        slots=None if own.slots is None else slots,
        first_weekday=year.first_weekday,
    )
    return times, steps


def _shape_at(year: LoadCurve, times: LoadCurve) -> Floats:
    """An hourly shape of 52 weeks, begun each year on the Monday nearest to 1 January, as a calendar lays it."""
    hours = np.floor(times.steps_from_first * times.step_hours + ROUNDING).astype(int)
    if times.start is None:
        hours -= weather_years(times) * int(HOURS_PER_YEAR)
    else:
        moments = pd.Timestamp(times.start) + pd.to_timedelta(hours, "h")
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
