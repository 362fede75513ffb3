"""A job as it is asked for, in hours and dates."""

import math
from dataclasses import dataclass, field

from gridrcm.cases.calendar.working import StartTime, WorkingTime, in_words
from gridrcm.errors import InputError, cell_error


@dataclass(frozen=True)
class Request:
    """`source` and `row` say where it was asked for. `hours` are those of work, and `after` holds names.

    Times are as in `working`. A `latest_start` at midnight stands for that whole day, unless it `has_latest_time`.
    """

    name: str
    source: str
    row: int
    components: tuple[int, ...] = ()
    hours: float = math.nan
    earliest_start: float | None = None
    latest_start: float | None = None
    start: float | None = None
    working: WorkingTime = field(default_factory=WorkingTime)
    mw_out: float = math.nan
    outage: str = ""
    crew: str = ""
    crew_size: str = ""
    after: tuple[str, ...] = ()
    min_gap_days: float = 0.0
    due: float | None = None
    kind: str = ""
    begins: StartTime = field(default_factory=StartTime)
    cost: float = math.nan
    plan_job: str = ""  # the plan's name for it, where it goes by another
    has_latest_time: bool = False
    has_offset: bool = False  # its times were given with their offsets from UTC

    @property
    def names(self) -> list[str]:
        if self.plan_job:
            return [self.name, self.plan_job]
        return [self.name]

    @property
    def days(self) -> float:
        return round(self.hours / self.working.day_hours, 9)

    @property
    def closes(self) -> float:
        """The last moment at which it may begin."""
        if self.latest_start is None:
            return math.inf
        is_day = self.latest_start % 24 == 0 and not self.has_latest_time
        return self.latest_start + (24 - 1 / 3600) * is_day

    @property
    def latest_in_words(self) -> str:
        if self.latest_start is None:
            return ""
        if self.has_latest_time and self.latest_start % 24 == 0:
            return f"{in_words(self.latest_start - 24)} 24:00"
        return in_words(self.latest_start)

    @property
    def needs_local_time(self) -> bool:
        """Whether it is out for only part of some day, which was given by the local clock."""
        if self.working.daily:
            return True
        begins = self.start or self.earliest_start or 0
        has_part_of_a_day = any(hours % 24 for hours in (begins, self.hours, self.begins.clock))
        return has_part_of_a_day and not self.has_offset

    def error(self, column: str, cause: str) -> InputError:
        return cell_error(self.source, self.row, column, cause)
