"""The days between which a dated log was kept, where nothing states them."""

import datetime

import numpy as np
from scipy.special import bdtr

from gridrcm.arrays import Floats
from gridrcm.messages import note
from gridrcm.readers.days import EPOCH, as_date
from gridrcm.readers.fitting.log import Log
from gridrcm.readers.fitting.questions import Questions
from gridrcm.readers.fitting.rules import FAILURE, START
from gridrcm.units import DAYS_PER_YEAR

# By chance, one quiet spell in twenty is longer than three mean gaps between events.
QUIET_GAPS = 3
# The first or last rows stand apart if they come this much more seldom than the rest, and chance is no likely cause.
APART_RATIO = 4
APART_CHANCE = 0.002
WEEK_DAYS = 7


def log_period(
    log: Log, stated: tuple[float, float], needed: tuple[bool, bool], oldest_born: float, questions: Questions
) -> tuple[float, float]:
    """The first and the last day, from 1970. One that no asset needs stays as stated, which may be NaN."""
    first, last = stated
    needs_first = needed[0] and np.isnan(first)
    needs_last = needed[1] and np.isnan(last)
    if not needs_first and not needs_last:
        return stated
    today = (datetime.date.today() - EPOCH).days
    days, failure_days = _event_days(log, stated, today)
    counted_days = np.floor(log.when[log.counts])
    if not len(days) or np.fmin(first, days[0]) == np.fmax(last, days[-1]):
        questions.ask(f"{log.table.raw.source}: has too few dates to show for how long it was kept. Give its dates.")
        questions.offer_choice("records.observed_from", "YYYY-MM-DD", "the log's first day")
        questions.offer_choice("records.observed_to", "YYYY-MM-DD", "its last day")
        return np.fmin(first, np.floor(np.fmin.reduce(log.when))), np.fmax(last, np.floor(np.fmax.reduce(log.when)))

    body = days
    if needs_first:
        body = body[body >= _start_of_body(body, failure_days)]
    if needs_last:
        body = body[body <= -_start_of_body(-body, -failure_days[failure_days >= body[0]])]
    span = np.fmax(last, body[-1]) - np.fmin(first, body[0])
    quiet = QUIET_GAPS * span / max(len(body) - 1, 1)
    if needs_first:
        starts = [oldest_born, _first_day_of(body[0], "Y"), _first_day_of(body[0], "M"), body[0]]
        first = min(day for day in starts if 0 <= body[0] - day <= min(quiet, DAYS_PER_YEAR))
        if days[0] < body[0]:
            # Stray rows are mostly outages still open when the log began, which thicken just before that day.
            month = _first_day_of(body[0] + WEEK_DAYS, "M")
            first = month if body[0] < month < body[-1] else first
        if len(strays := np.intersect1d(days[days < body[0]], counted_days)):
            _ask("observed_from", first, strays[0], log, questions)
    if needs_last:
        ends = [_first_day_of(body[-1], unit, later=1) - 1 for unit in ("Y", "M", "D")]
        last = max(day for day in ends if day - body[-1] <= quiet)
        if body[-1] <= today:
            last = min(last, today)
        if len(strays := np.intersect1d(days[days > body[-1]], counted_days)):
            _ask("observed_to", last, strays[-1], log, questions)
    bounds = [f"{word} {as_date(day)}" for word, day in (("from", first), ("to", last)) if not np.isnan(day)]
    note(f"{log.table.raw.source}: by its dates, the log was kept {' '.join(bounds)}.")
    return first, last


def _event_days(log: Log, stated: tuple[float, float], today: int) -> tuple[Floats, Floats]:
    """The distinct days with any row, and those with a failure. A storm is then one day like another."""
    days = np.floor(log.when)
    is_failure = log.event == FAILURE
    is_outside = (days < np.floor(stated[0])) | (days > stated[1])
    rows = (log.event != START) & ~is_outside & ~np.isnan(days)
    # Work that is only planned for a day still to come says nothing of how long the log was kept.
    has_happened = days <= max(today + 1, np.fmax.reduce(days[is_failure], initial=today))
    if (rows & has_happened).any():
        rows &= has_happened
    return np.unique(days[rows]), np.unique(days[rows & is_failure])


def _start_of_body(days: Floats, failure_days: Floats) -> float:
    """The first day after any stray rows, and after any years for which the log has jobs alone."""
    start = _end_of_thin_lead(np.unique(days))
    return _end_of_thin_lead(np.unique([start, *failure_days[failure_days >= start]]))


def _end_of_thin_lead(days: Floats) -> float:
    """The likeliest day on which these sorted days become far more frequent, or else the first."""
    gaps = len(days) - 1
    before = np.arange(1, gaps // 2 + 1)  # gaps before each day that is tried
    if not len(before):
        return float(days[0])
    time_share = (days[before] - days[0]) / (days[-1] - days[0])
    pace_before = before / time_share
    pace_after = (gaps - before) / (1 - time_share)
    chance = bdtr(before - 1, gaps - 1, time_share)
    is_apart = (pace_after > APART_RATIO * pace_before) & (chance < APART_CHANCE)
    if not is_apart.any():
        return float(days[0])
    log_likelihood = before * np.log(pace_before) + (gaps - before) * np.log(pace_after)
    return float(days[before[is_apart][log_likelihood[is_apart].argmax()]])


def _first_day_of(day: float, unit: str, later: int = 0) -> float:
    """Of the year (Y), month (M) or day (D) that holds this day, or of a later one."""
    period = np.array(int(day), "datetime64[D]").astype(f"datetime64[{unit}]") + later
    return float(period.astype("datetime64[D]").astype(int))


def _ask(name: str, day: float, stray_day: float, log: Log, questions: Questions) -> None:
    row = int((log.counts & (np.floor(log.when) == stray_day)).argmax())
    side = "before" if name == "observed_from" else "after"
    cause = (
        f"the log reaches to {as_date(stray_day)}, but has far fewer failures or rows {side} {as_date(day)}. "
        f"Give {name}: that day, or another if the log was kept in full for longer."
    )
    questions.ask(str(log.table.error(row, "date", cause)))
    questions.offer(f"records.{name}", as_date(day))
