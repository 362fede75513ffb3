"""Hours and days of work as people type them, such as 8-4 or mon-fri."""

import re
from collections.abc import Callable

from gridrcm.cases.calendar.working import WEEKDAYS, StartTime, WorkingTime, clock_of
from gridrcm.errors import InputError
from gridrcm.messages import assume
from gridrcm.readers.tables.dates import read_clock_seconds

EARLIEST_DAY_SHIFT = 6
_TWELVE_HOUR = re.compile(r"(?:[1-9]|1[0-2])(?:[:.]\d\d)?")
_TO = r"\s*(?:[-–—~]|\bto\b)\s*"


def read_working_time(daily_hours: str, weekdays: str, fault: Callable[[str, str], InputError]) -> WorkingTime:
    return WorkingTime(_daily(daily_hours, fault) if daily_hours else None, _weekdays(weekdays, fault))


def read_start_time(clock: str, weekdays: str, fault: Callable[[str, str], InputError]) -> StartTime:
    seconds = read_clock_seconds([clock], lambda _, cause: fault("start_time", cause))[0]
    days = _weekdays(weekdays, lambda _, cause: fault("start_weekdays", cause))
    return StartTime(float(seconds) / 3600 % 24, days)


def _daily(cell: str, fault: Callable[[str, str], InputError]) -> tuple[float, float]:
    refusal = fault("daily_hours", f"'{cell}' must be two different times of day, such as 08:00-16:00")
    typed = re.split(_TO, cell.strip())
    if len(typed) != 2:
        raise refusal
    ends = [f"{end}:00" if end.isdigit() else end for end in typed]
    opens, closes = (read_clock_seconds(ends, lambda *_: refusal) / 3600).tolist()
    if opens == closes:
        raise refusal
    is_bare = [_TWELVE_HOUR.fullmatch(end) is not None for end in typed]
    has_half = any(re.search(r"[ap]\.?m|午", end, re.IGNORECASE) for end in typed)
    # Where only one end says am or pm, the other is the nearer of its two readings.
    if has_half and is_bare[0]:
        opens = (closes - ((closes - opens) % 12 or 12)) % 24
    elif has_half and is_bare[1]:
        closes = (opens + ((closes - opens) % 12 or 12)) % 24
    elif all(is_bare) and not all(re.fullmatch(r"\d\d:\d\d", end) for end in typed):
        if opens < EARLIEST_DAY_SHIFT:
            raise fault("daily_hours", f"'{cell}' could be by night or by day; write it as 01:00-05:00 or 13:00-17:00")
        if closes < opens:
            closes += 12
            assume(f"daily_hours '{cell}'", f"{clock_of(opens)}-{clock_of(closes)}")
    return opens, closes + 24 * (closes < opens)


def _weekdays(cell: str, fault: Callable[[str, str], InputError]) -> tuple[int, ...]:
    days: set[int] = set()
    for part in re.findall(r"[^\s,;/|]+", re.sub(_TO, "-", cell.lower())):
        ends = [[i for i, name in enumerate(WEEKDAYS) if name.startswith(end)] for end in part.split("-")]
        if len(ends) > 2 or any(len(end) != 1 for end in ends):
            raise fault("weekdays", f"'{cell}' must be days of the week, such as mon-fri, or sat sun")
        days |= {(ends[0][0] + i) % 7 for i in range((ends[-1][0] - ends[0][0]) % 7 + 1)}
    return tuple(sorted(days))
