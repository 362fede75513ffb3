"""From a load profile to a load curve and its peak."""

import itertools
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats
from gridrcm.cases.builtin import DATA
from gridrcm.cases.clocks import Zone
from gridrcm.cases.grid.load_curve import LoadCurve
from gridrcm.cases.grid.whole_year import year_fault
from gridrcm.cases.rows import Sheet, TableSource
from gridrcm.errors import InputError, listing
from gridrcm.messages import assume, note, warn
from gridrcm.readers.grid.load_profile import units
from gridrcm.readers.grid.load_profile.clock_changes import HOUR
from gridrcm.readers.grid.load_profile.columns import load_columns
from gridrcm.readers.grid.load_profile.day_rows import with_a_row_a_time
from gridrcm.readers.grid.load_profile.long_steps import first_weekday, is_monthly
from gridrcm.readers.grid.load_profile.row_times import RowTimes
from gridrcm.readers.grid.load_profile.series import LoadSeries, even_series
from gridrcm.readers.grid.load_profile.sheet import HEADERS, ProfileSheet, lay_out_profile
from gridrcm.readers.grid.load_profile.times import HOURS_IN_A_YEAR, read_times
from gridrcm.readers.grid.load_profile.zones import sum_of_parts, zone_rows
from gridrcm.readers.tables.cells import read_cells
from gridrcm.units import HOURS_PER_YEAR

BUILT_IN = "rts79"
YEAR_LENGTHS = (8736, 8760, 8784)
_STORED = (str, os.PathLike, Sheet)


def is_built_in(source: object) -> bool:
    return isinstance(source, str) and source.strip().lower() == BUILT_IN


def read_load_profile(
    source: Any,
    network_mw: float,
    column: str | None = None,
    zone: str | None = None,
    load_scale: float = 1.0,
    timezone: Zone = None,
) -> tuple[LoadCurve, float]:
    """The curve, and its peak as a multiple of the network's load, before `load_scale`."""
    if is_built_in(source) and not Path(source).is_file():
        if column is not None or zone is not None:
            raise InputError("the built-in profile rts79 has no columns or zones to pick from")
        return LoadCurve(_rts_hourly(), first_weekday=0, source=BUILT_IN), 1.0
    sheet = read_sheet(source, "load_profile")
    if column is None:
        sheet = with_a_row_a_time(sheet)
    load = load_columns(sheet, column)
    headers = {name: with_title_unit(sheet, name) for name in load}
    values = sum_of_parts({name: read_amounts(sheet, name, headers[name]) for name in load}, "column", sheet.source)
    if len(values) > 24 and values[-1] and np.isclose(values[-1], np.nansum(values[:-1]), rtol=1e-3):
        raise sheet.error(load[0], -1, "is the sum of the rows above; delete it")
    times = read_times(sheet, load, timezone)
    series, label = _summed_zones(sheet, load, values, times, zone)
    if not (peak := float(series.values.max())):
        raise InputError(f"{sheet.source}, {label}: the load is 0 throughout")
    _refuse_monthly_energy(sheet, times, headers)
    curve = _curve(sheet, series, times)
    sizes = {unit_of(sheet, name, header, curve.step_hours) for name, header in headers.items()}
    if len(sizes) > 1:
        raise InputError(f"{sheet.source}: the columns {listing(load)} are not in one unit, so they cannot be summed")
    size, unit = sizes.pop()
    unit = unit or units.implied_unit(peak, network_mw, load_scale)
    if not unit:
        faults = _no_unit(f"{sheet.source}, {label}", peak, network_mw), year_fault(curve)
        raise InputError("\n".join(filter(None, faults)))
    factor = peak * size / network_mw if unit == "MW" else peak * size
    note(f"The load is taken from {label}, and peaks at {factor * network_mw * load_scale:,.6g} MW.")
    units.warn_if_far(factor, load_scale, network_mw)
    return curve, factor


def _no_unit(where: str, peak: float, network_mw: float) -> str:
    advice = "Say it in the header: load_mw, load_kw, load_percent or load_pu."
    if peak > units.LARGEST_FACTOR:
        advice += (
            f" To use only its shape, with the network's load as the peak, pass --load-scale {network_mw / peak:.6g}"
        )
    return (
        f"{where}: names no unit, and its peak of {peak:,.6g} does not settle one, as the network's load is "
        f"{network_mw:,.6g} MW. {advice}"
    )


def read_sheet(source: Any, what: str) -> ProfileSheet:
    sheet = lay_out_profile(read_cells(_as_table(source), what, HEADERS, single_column=True))
    sheet = replace(sheet, is_stored=isinstance(source, _STORED))
    return _with_empty_lines(sheet) if len(sheet.columns) == 1 else sheet


def read_series(
    sheet: ProfileSheet, amounts: Mapping[str, Floats], headers: Mapping[str, str], timezone: Zone
) -> tuple[LoadCurve, Floats]:
    """A flat curve with the sheet's times, and its steps by the columns of `amounts`, which have no blanks."""
    columns = list(amounts)
    times = read_times(sheet, columns, timezone) or _an_hour_a_row(columns[0], len(sheet.rows))
    _refuse_monthly_energy(sheet, times, headers)
    parts = [even_series(sheet, column, times, amounts[column], sheet.source) for column in columns]
    _warn_of_extra_rows(parts[:1])
    flat = replace(parts[0], values=np.ones(len(parts[0].values)))
    return _curve(sheet, flat, times), np.column_stack([part.values for part in parts])


def _refuse_monthly_energy(sheet: ProfileSheet, times: RowTimes | None, headers: Mapping[str, str]) -> None:
    for column, header in headers.items():
        if times and units.is_energy(header) and is_monthly(times):
            cause = "months differ in length, so give their load in MW, not as energy"
            raise InputError(f"{sheet.source}, column '{column}': {cause}")


def _an_hour_a_row(column: str, count: int) -> RowTimes:
    return RowTimes(column, np.arange(count) * HOUR, is_cyclic=True, is_measured=False)


def _as_table(source: Any) -> TableSource:
    if isinstance(source, _STORED):
        return source
    if isinstance(source, pd.Series):
        source = source.to_frame(source.name or "load")
    frame = source if isinstance(source, pd.DataFrame) else pd.DataFrame({"load": source})
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.to_timestamp()
    is_unnamed_time = isinstance(frame.index, pd.DatetimeIndex) and frame.index.name is None
    return frame.rename_axis("time index") if is_unnamed_time else frame


def _with_empty_lines(sheet: ProfileSheet) -> ProfileSheet:
    """In one column an empty line is a missing hour, unless the values make a day, week or year without it."""
    if len(sheet.rows) in (24, 168, *YEAR_LENGTHS):
        return sheet
    ((name, cells),) = sheet.columns.items()
    by_row, rows = dict(zip(sheet.rows.tolist(), cells, strict=True)), np.arange(sheet.rows[0], sheet.rows[-1] + 1)
    return replace(sheet, rows=rows, columns={name: [by_row.get(row, "") for row in rows.tolist()]})


def _summed_zones(
    sheet: ProfileSheet, load: list[str], values: Floats, times: RowTimes | None, zone: str | None
) -> tuple[LoadSeries, str]:
    """The load at even steps, and the words for where it came from."""
    label = f"column{'s' * (len(load) > 1)} " + " + ".join(f"'{name}'" for name in load)
    zones, parts = zone_rows(sheet, load, times, zone), {}
    for name, at in zones.items():
        part = replace(sheet, rows=sheet.rows[at], columns={})
        own = times.take(at) if times else _an_hour_a_row(load[0], len(at))
        parts[name] = even_series(part, load[0], own, values[at], f"{label}, zone {name}" if name else label)
    (first_name, first), *others = parts.items()
    for name, other in others:
        if (other.start, other.step) != (first.start, first.step) or not np.array_equal(other.slots, first.slots):
            raise InputError(
                f"{sheet.source}: the zones '{first_name}' (first in row {sheet.rows[zones[first_name][0]]}) and "
                f"'{name}' (row {sheet.rows[zones[name][0]]}) do not cover the same times: they have "
                f"{len(first.values):,} and {len(other.values):,} steps; check their names, and first and last loads"
            )
    _warn_of_extra_rows(list(parts.values()))
    total = sum_of_parts({name: part.values for name, part in parts.items()}, "zone", sheet.source)
    named = f", {'summed over' if others else 'zone'} {listing(zones)}" if first_name else ""
    return replace(first, values=total), label + named


def _warn_of_extra_rows(parts: list[LoadSeries]) -> None:
    if len(extra := np.sort(np.concatenate([part.extra_rows for part in parts]))):
        warn(
            f"The profile has {len(extra):,} row{'s' * (len(extra) > 1)} off its step of {parts[0].step / 60:g} "
            f"minutes, left out (row {listing(extra.tolist(), 4)})."
        )


def _has_percent_signs(sheet: ProfileSheet, column: str) -> list[bool]:
    return [isinstance(cell, str) and cell.endswith(("%", "％")) for cell in sheet.columns[column]]


def read_amounts(sheet: ProfileSheet, column: str, header: str) -> Floats:
    """In the unit that `header` states. 50% is a half, whether or not that says percent too."""
    signed = np.array(_has_percent_signs(sheet, column))
    if units.is_power(header):
        sheet.refuse(column, signed, "is a percentage, but the header gives a unit of power")
    cells = [str(c)[:-1].strip() if sign else c for c, sign in zip(sheet.columns[column], signed, strict=True)]
    values = sheet.numbers(column, cells)
    is_percent = units.is_percent(header)
    if signed.any():
        doubtful = (values > 0) & (values <= 1) if is_percent else values > units.LARGEST_FACTOR
        sheet.refuse(column, doubtful & ~signed, "has no %, as others do")
    return values if is_percent else np.where(signed, values / 100, values)


def with_title_unit(sheet: ProfileSheet, header: str) -> str:
    has_unit = units.is_power(header) or units.is_percent(header) or units.is_unit(header)
    return header if has_unit or not sheet.title_unit else f"{header} ({sheet.title_unit})"


def unit_of(sheet: ProfileSheet, column: str, header: str, step_hours: float) -> tuple[float, str]:
    """What an amount of 1 is, in "MW" or in "times" the network's own MW. The unit is "" if none is stated."""
    if (size := units.megawatts_each(header, step_hours, sheet.source)) is not None:
        return size, "MW"
    if units.is_percent(header):
        return 0.01, "times"
    if units.is_per_unit(header) or any(_has_percent_signs(sheet, column)):
        return 1.0, "times"
    return 1.0, ""


def _curve(sheet: ProfileSheet, series: LoadSeries, times: RowTimes | None) -> LoadCurve:
    count = len(series.values)
    step_hours = series.step / HOUR
    if step_hours > 1:
        warn("The profile's values each last longer than an hour, which hides any peak within them.")
    curve = LoadCurve(
        series.values / series.values.max(),
        step_hours if count * step_hours in YEAR_LENGTHS else HOURS_PER_YEAR / count,
        step_hours,
        series.start,
        slots=None if series.slots[-1] == count - 1 else series.slots,
        source=sheet.source,
        clock=series.clock,
        utc=series.utc,
    )
    if curve.start:
        return curve
    curve = replace(curve, first_weekday=first_weekday(sheet), unplaced=_why_unplaced(sheet, curve, times))
    if curve.is_typical:
        assume("load_profile", f"its one {'day' if curve.span_hours == 24 else 'week'} is typical of the whole year")
    return curve


def _why_unplaced(sheet: ProfileSheet, curve: LoadCurve, times: RowTimes | None) -> str:
    """With no dates, only a day, a week or a year has a place. Values in memory are hours from 1 January."""
    hours = curve.span_hours
    is_measured = times is not None and times.is_measured
    is_day_or_week = hours in (24, 168) and (times is None or times.is_cyclic)
    is_year = hours >= HOURS_IN_A_YEAR.start if is_measured else hours in HOURS_IN_A_YEAR
    is_short_sequence = not sheet.is_stored and not is_measured and hours < HOURS_IN_A_YEAR.start
    if is_day_or_week or is_year or is_short_sequence:
        return ""
    if is_measured:
        return (
            f"{sheet.source}: has no dates, and its {hours / 24:.4g} days are not a whole year, nor one typical day or "
            "week. Give a whole year, or add a column 'date', which is enough for a calendar of those days."
        )
    return (
        f"{sheet.source}: gives no times, and its {len(curve.hourly):,} rows are not the hours of one day, week or "
        "year. Add a column 'time' with each row's date and time, or number the rows in a column 'hour', 'day', "
        "'week' or 'month'."
    )


def _rts_hourly() -> Floats:
    """Week × day × hour, for 52 weeks from a Monday."""
    weeks, days, hours = (pd.read_csv(DATA / "load-rts79" / f"{name}.csv") for name in ("weekly", "daily", "hourly"))
    shapes = {name: column.to_numpy() for name, column in hours.items()}
    percentages = [
        week.pct_of_annual_peak * day.pct_of_weekly_peak * shapes[f"{week.season}_{day.day_type}"]
        for week, day in itertools.product(weeks.itertuples(), days.itertuples())
    ]
    return np.concatenate(percentages).round(6) / 1e6
