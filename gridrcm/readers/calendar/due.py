"""When a component's next services and overhauls fall due. Days are ordinals, and need not be whole."""

import datetime
import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from gridrcm.cases.rows import Rows
from gridrcm.readers.calendar.dates import calendar_dates

LAST_DATES = ("last_service", "last_overhaul")


@dataclass(frozen=True)
class Due:
    """A job that ends the cycle's interval number `position`, counted from 1, which is `since` days long."""

    name: str
    day: float
    since: float
    position: int
    is_overhaul: bool
    is_overdue: bool

    @property
    def kind(self) -> str:
        return "overhaul" if self.is_overhaul else "service"


def last_days(components: Rows) -> list[tuple[int | None, int | None]]:
    """Each component's last service and last overhaul."""
    columns = calendar_dates(components, LAST_DATES).clock.tolist()
    services, overhauls = ([day.toordinal() if day else None for day in days] for days in columns)
    return list(zip(services, overhauls, strict=True))


def as_date(day: float) -> datetime.date:
    return datetime.date.fromordinal(min(math.floor(day + 0.5), datetime.date.max.toordinal()))


def falling_due(
    service: float,
    overhaul: float,
    interval: float,
    ratio: int,
    today: float = -math.inf,
    done: Callable[[str], float | None] = lambda _: None,
    numbered: Mapping[str, int] | None = None,
) -> Iterator[Due]:
    """The jobs after the last `service` and `overhaul`, without end. One that is overdue falls due `today`.

    An overhaul is due a whole cycle after the last, and takes the place of a service within half an interval of it.
    `done` gives the day on which a job was done, by its name such as "service 1"; the later ones count from then.
    The numbers of each kind go on from those already `numbered`.
    """
    last, count = max(service, overhaul), Counter(numbered or {})
    while True:
        position = min(max(round((last - overhaul) / interval), int(last > overhaul)) + 1, ratio)
        for earliest in (-math.inf, today):
            service_day, overhaul_day = (
                max(last + interval, earliest),
                max(overhaul + ratio * interval, earliest, last + 1),
            )
            is_overhaul = position == ratio or service_day > overhaul_day - interval / 2
            kind = "overhaul" if is_overhaul else "service"
            if (day := done(name := f"{kind} {count[kind] + 1}")) is not None:
                break
        else:
            day = overhaul_day if is_overhaul else service_day
        count[kind] += 1
        is_overdue = day == today > (overhaul + ratio * interval if is_overhaul else last + interval) + 0.5
        yield Due(name, day, day - last, position, is_overhaul, is_overdue)
        last, overhaul = day, day if is_overhaul else overhaul


def next_dates(service: int | None, overhaul: int | None, interval: float, ratio: int) -> tuple[str, str]:
    """The next service and overhaul as ISO dates, or blank where the last dates do not settle them."""
    if math.isinf(interval):
        return "", ""
    if overhaul is None:
        if service is None:
            return "", ""
        day = as_date(service + interval).isoformat()
        return (day, "") if ratio > 1 else ("", day)
    coming = list(itertools.islice(falling_due(service or overhaul, overhaul, interval, ratio), ratio + 1))
    first = {due.kind: as_date(due.day).isoformat() for due in reversed(coming)}
    return first.get("service", ""), first["overhaul"]
