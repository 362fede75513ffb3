"""A calendar problem as the models see it: everything in whole periods, numbered from 0."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.grid import Grid


@dataclass(frozen=True)
class Horizon:
    """`steps` is weather years by steps of `step_hours`, through all the periods: places in the grid's load curve."""

    start: datetime.date
    period_days: int
    periods: int
    steps: Ints
    step_hours: float

    @property
    def period_name(self) -> str:
        return "day" if self.period_days == 1 else "week"

    def date(self, period: int) -> datetime.date:
        """The day on which a period begins."""
        return self.start + datetime.timedelta(days=int(period) * self.period_days)

    @property
    def period_hours(self) -> int:
        return 24 * self.period_days

    @property
    def hours_each(self) -> float:
        """What one step of one weather year counts for."""
        return self.step_hours / len(self.steps)

    @cached_property
    def by_period(self) -> Ints:
        """Periods by their steps in all the weather years."""
        return np.hstack(list(self.steps.reshape(len(self.steps), self.periods, -1)))


@dataclass(frozen=True)
class Job:
    """`component` is a position in the grid's components. `starts` is never empty, and none runs past the horizon.

    A fixed job has one start. `after` holds the positions of the jobs that must end before it begins.
    """

    name: str
    component: int
    periods: int
    starts: range
    is_fixed: bool = False
    after: tuple[int, ...] = ()
    due: int | None = None  # the period in which a plan's job falls due, or the nearest one
    kind: str = ""  # service or overhaul, for a plan's job
    crew: str = ""
    # The dates as they were asked for, by which a fixed job may lie outside its own window.
    stated_start: datetime.date | None = None
    stated_window: tuple[datetime.date | None, datetime.date | None] = (None, None)


@dataclass(frozen=True)
class Limit:
    """In each period, the running jobs may use no more than is `available`.

    `uses` maps a job's position to what it takes in each of its own periods. A component's limit keeps its jobs apart.
    """

    kind: Literal["crew", "exclusion", "component", "reserve"]
    name: str
    uses: Mapping[int, Floats]
    available: Floats

    def used(self, starts: Ints) -> Floats:
        total = np.zeros(len(self.available))
        for job, amounts in self.uses.items():
            total[starts[job] : starts[job] + len(amounts)] += amounts
        return total


@dataclass(frozen=True)
class CalendarCase:
    """`lateness` is jobs by periods: what starting there costs beyond starting when due. None if no job is due.

    With lateness there is a `lost_load_cost_per_mwh`, in the same money.
    """

    grid: Grid
    horizon: Horizon
    jobs: tuple[Job, ...]
    limits: tuple[Limit, ...]
    lateness: Floats | None = None
    lost_load_cost_per_mwh: float | None = None

    @property
    def event_count(self) -> int:
        return len(self.grid.components.frame) + len(self.grid.modes)

    @property
    def is_fixed(self) -> bool:
        return all(job.is_fixed for job in self.jobs)

    @property
    def obvious(self) -> Ints:
        """Each job on its due date or as near as its window lets it, or else at its earliest start."""
        wanted = (job.starts[0] if job.due is None else job.due for job in self.jobs)
        return np.array(
            [min(max(at, job.starts[0]), job.starts[-1]) for at, job in zip(wanted, self.jobs, strict=True)], int
        )

    def running(self, starts: Ints) -> np.ndarray:
        """Periods by jobs: whether the job is under way."""
        period, lengths = np.arange(self.horizon.periods)[:, None], np.array([job.periods for job in self.jobs], int)
        return (period >= starts) & (period < starts + lengths)

    def outages(self, starts: Ints) -> list[tuple[int, float, float]]:
        """Each event that the calendar brings about, and its first and last hour."""
        hours = self.horizon.period_hours
        return [(job.component, s * hours, (s + job.periods) * hours) for job, s in zip(self.jobs, starts, strict=True)]

    def components_out(self, starts: Ints) -> np.ndarray:
        """Periods by components: whether it is out for a job."""
        out = np.zeros((self.horizon.periods, self.event_count), bool)
        for job, start in zip(self.jobs, starts, strict=True):
            out[start : start + job.periods, job.component] = True
        return out
