"""Cutting the horizon into periods, and laying a load profile on it."""

import datetime
import math

import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.calendar.case import Horizon
from gridrcm.cases.grid.load_curve import LoadCurve
from gridrcm.cases.grid.operation import weather_years
from gridrcm.cases.tables.dates import DAY_SECONDS
from gridrcm.errors import InputError, check_option, choose
from gridrcm.messages import note, warn

PERIOD_DAYS = {"day": 1, "week": 7}
MAX_DAYS = 3_660
YEAR_DAYS = 365.2425
SAME_SEASON_DAYS = 14  # the nearest day with the same weekday is up to a week off at a profile's ends


def build_horizon(curve: LoadCurve, start: datetime.date, days: int, period: str, averages: bool = False) -> Horizon:
    """If it `averages`, each weather year of the curve is laid on the horizon."""
    period_days = PERIOD_DAYS[choose("period", period, PERIOD_DAYS)]
    check_option("days", days, whole=True, least=period_days, most=MAX_DAYS)
    periods, spare = divmod(int(days), period_days)
    if spare:
        note(f"The horizon is {periods} whole weeks: {days - spare} of the {days} days.")
    if len(curve.hourly) == 1:
        note("With no load profile the peak lasts all year, so no season is better than another.")
        return Horizon(start, period_days, periods, np.zeros((1, periods), int), 24.0 * period_days)
    year = weather_years(curve) * averages
    places, step = _even_steps(curve)
    lay = _lay_undated if curve.start is None else _lay_dated
    if not year.any():
        return Horizon(
            start, period_days, periods, lay(curve, places, step, start, days - spare)[None].astype(int), step / 3600
        )
    note(f"The risk is the mean over the profiles' {year.max() + 1} weather years, each laid on the same time of year.")
    of_place, steps = year[np.nan_to_num(places).astype(int)], []
    for each in range(year.max() + 1):
        own = places[of_place == each] if curve.start is None else np.where(of_place == each, places, np.nan)
        steps.append(lay(curve, own, step, start, days - spare, is_quiet=True))
    return Horizon(start, period_days, periods, np.array(steps, int), step / 3600)


def _even_steps(curve: LoadCurve) -> tuple[Floats, int]:
    """Places in the curve, with NaN in any gap, at a step in seconds that divides the day."""
    own = round(curve.step_hours * 3600)
    slots = curve.steps_from_first
    places = np.full(slots[-1] + 1, np.nan)
    places[slots] = np.arange(len(slots))
    step = math.gcd(own, DAY_SECONDS)
    return np.repeat(places, own // step), step


def _lay_undated(
    curve: LoadCurve, values: Floats, step: int, start: datetime.date, days: int, is_quiet: bool = False
) -> Floats:
    if np.isnan(values).any():
        raise InputError("the load profile has a long gap and no dates; fill the gap, or add a column of dates")
    origin, daily = start.replace(month=1, day=1), DAY_SECONDS // step
    if curve.first_weekday is not None:
        origin += datetime.timedelta((curve.first_weekday - origin.weekday() + 3) % 7 - 3)
    if not is_quiet:
        note(f"The load profile has no dates: it is taken to begin on {origin:%A} {origin}, and to repeat.")
    if len(values) < (YEAR_DAYS - SAME_SEASON_DAYS) * daily:
        warn(f"The load profile repeats every {len(values) / daily:.4g} days, so the calendar sees no true seasons.")
    return values[((start - origin).days * daily + np.arange(days * daily)) % len(values)]


def _lay_dated(
    curve: LoadCurve, values: Floats, step: int, start: datetime.date, days: int, is_quiet: bool = False
) -> Floats:
    assert curve.start is not None
    first, daily = curve.start.date(), DAY_SECONDS // step
    lead = (curve.start - datetime.datetime.combine(first, datetime.time())).seconds // step
    by_day = np.pad(values, (lead, -(lead + len(values)) % daily), constant_values=np.nan).reshape(-1, daily)
    wanted = (start - first).days + np.arange(days)
    load, inside = np.full((days, daily), np.nan), (wanted >= 0) & (wanted < len(by_day))
    load[inside] = by_day[wanted[inside]]
    if (lacking := np.isnan(load).any(axis=1)).any():
        whole = np.flatnonzero(~np.isnan(by_day).any(axis=1))
        if not whole.size:
            raise InputError("the load profile holds no whole day, so it cannot be laid on a calendar")
        load[lacking] = np.where(np.isnan(load[lacking]), by_day[_like_days(wanted[lacking], whole)], load[lacking])
    if lacking.any() and not is_quiet:
        note(
            f"The load profile ({first} to {first + datetime.timedelta(len(by_day) - 1)}) lacks {lacking.sum():,} of "
            f"the horizon's {days:,} days. Each takes the load of the same weekday at the nearest time of year, "
            "with no growth."
        )
    return load.ravel()


def _like_days(wanted: Ints, known: Ints) -> Ints:
    """For each wanted day, a known one: in season if possible, then of its weekday, then from the nearest year."""
    chosen, far = [], 0
    for day in wanted:
        years = np.round((known - day) / YEAR_DAYS)
        apart = np.abs(known - day - years * YEAR_DAYS)
        is_far = apart > SAME_SEASON_DAYS
        best = np.lexsort((apart, np.abs(years) * ~is_far, apart > 3.5, (known - day) % 7 != 0, is_far))[0]
        chosen.append(known[best])
        far += int(is_far[best])
    if far:
        warn(
            f"For {far:,} days of the horizon the load profile has nothing within {SAME_SEASON_DAYS} days of that time "
            "of year, so their load comes from another season. Give a whole year of load."
        )
    return np.array(chosen)
