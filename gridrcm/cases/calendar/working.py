"""When work is done. Times are hours since the first Monday of year 1; spans are rows of a beginning and an end."""

import datetime
import itertools
import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from gridrcm.arrays import Floats

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
INSTANT = 1e-6  # hours; less than this is rounding


def hours_of(moment: datetime.date) -> float:
    clock = 0.0
    if isinstance(moment, datetime.datetime):
        clock = moment.hour + moment.minute / 60 + moment.second / 3600
    return 24.0 * (moment.toordinal() - 1) + clock


def moment_of(hours: float) -> datetime.datetime:
    return datetime.datetime.min + datetime.timedelta(seconds=round(hours * 3600))


def in_words(hours: float) -> str:
    """The date, with the time of day unless that is midnight."""
    return f"{moment_of(hours):%Y-%m-%d %H:%M}".removesuffix(" 00:00")


def clock_of(hours: float) -> str:
    hour, minute = divmod(round(hours * 60), 60)
    return f"{hour:02}:{minute:02}"


@dataclass(frozen=True)
class WorkingTime:
    """With `daily` hours the component is back in service between shifts. Without, it stays out over days off."""

    daily: tuple[float, float] | None = None
    weekdays: tuple[int, ...] = ()

    @property
    def day_hours(self) -> float:
        opens, closes = self.daily or (0.0, 24.0)
        return closes - opens

    @property
    def in_words(self) -> dict[str, str]:
        daily_hours = ""
        if self.daily:
            opens, closes = self.daily
            daily_hours = f"{clock_of(opens)}-{clock_of(closes % 24)}"
        weekdays = " ".join(WEEKDAYS[day][:3] for day in self.weekdays)
        return {"daily_hours": daily_hours, "weekdays": weekdays}

    def worked(self, begin: float, end: float) -> float:
        return float(np.diff(self.spans(begin, end=end)).sum())

    def spans(self, begin: float, hours: float = math.inf, end: float = math.inf) -> Floats:
        """The shifts from `begin`, until so many `hours` are worked or `end` comes."""
        if not (self.daily or self.weekdays):
            return np.array([[begin, min(begin + hours, end)]])
        opens, closes = self.daily or (0, 24)
        found = []
        for day in itertools.count(int(begin // 24) - 1):
            first = max(24 * day + opens, begin)
            if first >= end or hours < INSTANT:
                break
            last = min(24 * day + closes, first + hours, end)
            if last > first + INSTANT and day % 7 in (self.weekdays or range(7)):
                found.append((first, last))
                hours -= last - first
        return np.reshape(found, (-1, 2))


@dataclass(frozen=True)
class StartTime:
    """The hour of the day and the weekdays on which a job may begin. With none, any day will do."""

    clock: float = 0.0
    weekdays: tuple[int, ...] = ()

    def under(self, working: WorkingTime) -> "StartTime":
        """A job's own hours and days of work come first."""
        clock = 0.0 if working.daily else self.clock
        return StartTime(clock, working.weekdays or self.weekdays)

    def first_from(self, moment: float) -> float:
        """A moment that is not midnight keeps its own time of day."""
        day = int(moment // 24)
        while self.weekdays and day % 7 not in self.weekdays:
            day += 1
        return 24 * day + (moment % 24 or self.clock)


def merged(spans: Floats) -> Floats:
    """The same time, with no two spans overlapping."""
    begins, ends = spans[np.argsort(spans[:, 0], kind="stable")].T
    reach = np.maximum.accumulate(ends)
    is_new = np.append(True, begins[1:] > reach[:-1])
    return np.column_stack([begins[is_new], reach[np.append(is_new[1:], True)]])


def worked_between(spans: Floats, first: float, last: float) -> Floats:
    """The part of these spans in which the hours worked so far lie between these two. Others shrink to nothing."""
    lengths = np.diff(spans)
    before = lengths.cumsum()[:, None] - lengths
    return spans[:, :1] + np.clip([first, last] - before, 0, lengths)


def covered(spans: Floats, edges: Floats) -> Floats:
    """The share of the time between each two edges that lies in these spans."""
    return _covered(np.asarray(spans, float).tobytes(), np.asarray(edges, float).tobytes()).copy()


@lru_cache(maxsize=10_000)  # thousands of jobs have a few shapes
def _covered(span_bytes: bytes, edge_bytes: bytes) -> Floats:
    edges = np.frombuffer(edge_bytes)
    begins, ends = merged(np.frombuffer(span_bytes).reshape(-1, 2)).T
    # The hours worked so far rise through each span, and stay level between two.
    corners = np.column_stack([begins, ends]).ravel()
    worked_at_corners = np.cumsum([0, *ends - begins]).repeat(2)[1:-1]
    hours = np.diff(np.interp(edges, corners, worked_at_corners))
    lengths = np.diff(edges)
    shares = np.where(hours > lengths - INSTANT, 1, hours / lengths)
    return np.where(hours < INSTANT, 0, shares)
