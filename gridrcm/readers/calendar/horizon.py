"""Cutting the horizon into periods, and laying a load profile on it."""

import datetime
import math

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.calendar.case import Horizon
from gridrcm.cases.grid.load_curve import LoadCurve
from gridrcm.cases.grid.operation import weather_years
from gridrcm.errors import InputError, check_option, choose
from gridrcm.messages import assume
from gridrcm.readers.tables.dates import DAY_SECONDS

PERIOD_DAYS = {"day": 1, "week": 7}
MONDAY = 0
MAX_DAYS = 3_660
NEARBY_WEEKS = (0, -1, 1, -2, 2)
YEAR_DAYS = 365.2425
SAME_SEASON_DAYS = 14  # the nearest day with the same weekday is up to a week off at a profile's ends


def build_horizon(curve: LoadCurve, start: datetime.date, days: int, period: str, has_weather: bool = False) -> Horizon:
    """Each year of the curve is laid on the horizon. A single one that `has_weather` adds its nearby weeks."""
    period_days = PERIOD_DAYS[choose("period", period, PERIOD_DAYS)]
    check_option("days", days, whole=True, least=period_days, most=MAX_DAYS)
    periods = int(days) // period_days
    if curve.unplaced:
        raise InputError(curve.unplaced)
    if curve.is_levels and len(curve.hourly) == 1:
        return Horizon(start, period_days, periods, np.zeros((1, periods), int), 24.0 * period_days)
    places, step = _even_steps(curve)
    lay = _lay_undated if curve.start is None else _lay_dated
    days = periods * period_days
    steps = lay(curve, places, step, start, days)
    _check_seasons(curve, steps.reshape(days, -1), start)
    year = weather_years(curve)
    rows = []
    is_own = _own_days(curve, start, days).repeat(len(steps) // days)
    if year.any() and (has_weather or not is_own.all()):
        of_place = year[np.nan_to_num(places).astype(int)]
        for each in np.unique(year):
            own = places[of_place == each] if curve.start is None else np.where(of_place == each, places, np.nan)
            rows.append(lay(curve, own, step, start, days))
        is_own &= not has_weather  # weather years are alike whatever their dates, but a dated load is a forecast
        if not has_weather:
            assume("load years", f"the risk is the mean over the profile's {len(rows)} years, with no growth")
    elif not is_own.all():
        if curve.start is not None:
            assume("load years", "days beyond the profile are like the same weekday in that season, with no growth")
        if has_weather and not curve.is_typical:
            rows = [lay(curve, places, step, start + datetime.timedelta(weeks=each), days) for each in NEARBY_WEEKS]
            assume("profiles", "one year's weather is no forecast, so each day is the mean of five weeks around it")
    # Another year or week fills a long gap in this one.
    filled = [np.where(is_own | np.isnan(row), steps, row) for row in rows]
    return Horizon(start, period_days, periods, np.array(filled or [steps], int), step / 3600)


def _check_seasons(curve: LoadCurve, by_day: Floats, start: datetime.date) -> None:
    lacking = np.flatnonzero(np.isnan(by_day).any(axis=1)).tolist()
    if lacking:
        first, last = (start + datetime.timedelta(day) for day in (lacking[0], lacking[-1]))
        raise InputError(
            f"{curve.source}: has no load from the season of {len(lacking):,} of the calendar's days, between {first} "
            f"and {last}. Give a whole year of load, or keep the calendar to the profile's season with --start and "
            "--days. A single day or week that is typical of the whole year is given without dates."
        )


def _own_days(curve: LoadCurve, start: datetime.date, days: int) -> Bools:
    """Whether each day is among the curve's dates."""
    if curve.start is None:
        return np.zeros(days, bool)
    last = curve.start + datetime.timedelta(hours=curve.span_hours - 1)
    day = start.toordinal() + np.arange(days)
    return (curve.start.toordinal() <= day) & (day <= last.toordinal())


def _even_steps(curve: LoadCurve) -> tuple[Floats, int]:
    """Places in the curve, with NaN in any gap, at a step in seconds that divides the day."""
    own = round(curve.step_hours * 3600)
    slots = curve.steps_from_first
    places = np.full(slots[-1] + 1, np.nan)
    places[slots] = np.arange(len(slots))
    step = math.gcd(own, DAY_SECONDS)
    places = np.repeat(places, own // step)
    if curve.clock is None:
        return places, step
    # Jobs are timed by the clock, so the hour that it skips takes the next one's load, and a repeated hour counts once.
    ahead = np.round((curve.clock - curve.clock[0] - slots * own) / step).astype(int)
    shown = np.arange(len(places)) + ahead.repeat(np.diff(slots, append=slots[-1] + 1) * (own // step))
    reached = np.maximum.accumulate(shown)
    return places[np.searchsorted(reached, np.arange(reached[-1] + 1))], step


def _lay_undated(curve: LoadCurve, values: Floats, step: int, start: datetime.date, days: int) -> Floats:
    """From 1 January. A typical day or week, or a whole year, repeats; past the end of anything else is NaN."""
    if np.isnan(values).any():
        raise InputError(f"{curve.source}: has a long gap and no dates; fill the gap, or add a column of dates")
    origin = start.replace(month=1, day=1)
    weekday = curve.first_weekday
    if weekday is None and curve.is_typical:
        weekday = MONDAY
    if weekday is not None:
        origin += datetime.timedelta((weekday - origin.weekday() + 3) % 7 - 3)
    daily = DAY_SECONDS // step
    wanted = (start - origin).days * daily + np.arange(days * daily)
    repeats = curve.is_typical or len(values) >= (YEAR_DAYS - SAME_SEASON_DAYS) * daily
    return np.where(repeats | (wanted < len(values)), values[wanted % len(values)], np.nan)


def _lay_dated(curve: LoadCurve, values: Floats, step: int, start: datetime.date, days: int) -> Floats:
    """With NaN on the days for whose season there is no load."""
    assert curve.start is not None
    first, daily = curve.start.date(), DAY_SECONDS // step
    lead = (curve.start - datetime.datetime.combine(first, datetime.time())).seconds // step
    by_day = np.pad(values, (lead, -(lead + len(values)) % daily), constant_values=np.nan).reshape(-1, daily)
    wanted = (start - first).days + np.arange(days)
    load, inside = np.full((days, daily), np.nan), (wanted >= 0) & (wanted < len(by_day))
    load[inside] = by_day[wanted[inside]]
    whole = np.flatnonzero(~np.isnan(by_day).any(axis=1))
    for day in np.flatnonzero(np.isnan(load).any(axis=1)):
        like = _like_day(int(wanted[day]), whole)
        if like is not None:
            load[day] = np.where(np.isnan(load[day]), by_day[like], load[day])
    return load.ravel()


def _like_day(day: int, known: Ints) -> int | None:
    """A known day at that time of year: of its weekday if possible, and then from the nearest year."""
    years = np.round((known - day) / YEAR_DAYS)
    apart = np.abs(known - day - years * YEAR_DAYS)
    order = np.lexsort((apart, np.abs(years), apart > 3.5, (known - day) % 7 != 0))
    in_season = order[apart[order] <= SAME_SEASON_DAYS]
    return int(known[in_season[0]]) if len(in_season) else None
