"""A calendar problem as the models see it. Jobs start in whole periods, numbered from 0, and last their true hours."""

import datetime
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.calendar.request import Request
from gridrcm.cases.calendar.working import INSTANT, covered, hours_of
from gridrcm.cases.grid import Grid

# Periods are cut into slots only while that leaves about as many as a year has days.
MOST_SLOTS = 400


@dataclass(frozen=True)
class Horizon:
    """`steps` is weather years by steps of `step_hours`, through all the periods: places in the grid's load curve.

    The search sees each period as slots, which begin at the hours `cuts` into it.
    """

    start: datetime.date
    period_days: int
    periods: int
    steps: Ints
    step_hours: float
    cuts: tuple[float, ...] = (0.0,)

    @property
    def period_name(self) -> str:
        return "day" if self.period_days == 1 else "week"

    @property
    def period_hours(self) -> int:
        return 24 * self.period_days

    @property
    def slots(self) -> int:
        return self.periods * len(self.cuts)

    @property
    def origin(self) -> float:
        return hours_of(self.start)

    def date(self, period: int) -> datetime.date:
        """The day on which a period begins."""
        return self.start + datetime.timedelta(days=int(period) * self.period_days)

    def nearest_period(self, hours: float) -> int:
        period = round((hours - self.origin) / self.period_hours)
        return min(max(period, 0), self.periods - 1)

    def slot_edges(self, periods: int) -> Floats:
        """The hours at which the slots of so many periods begin, and at which the last one ends."""
        period_starts = self.period_hours * np.arange(periods)
        slot_starts = np.add.outer(period_starts, self.cuts)
        return np.append(slot_starts, self.period_hours * periods)

    def touched(self, spans: Sequence[Floats], periods: int) -> Bools:
        """For each set of spans, whether it has any time in each of so many periods."""
        period_edges = self.period_hours * np.arange(periods + 1.0)
        return np.array([covered(each, period_edges) > 0 for each in spans])

    @cached_property
    def by_period(self) -> Ints:
        """Periods by their steps in all the weather years."""
        return np.hstack(list(self.steps.reshape(len(self.steps), self.periods, -1)))

    @cached_property
    def by_slot(self) -> tuple[Ints, Floats]:
        """Slots by those steps again, and the hours that each counts for there."""
        years = len(self.steps)
        steps_in_a_period = self.by_period.shape[1] // years
        step_edges = np.linspace(0, self.period_hours, steps_in_a_period + 1)
        slot_edges = self.slot_edges(1)
        # One period's slots by its steps: the hours that they share. The weather years count equally.
        overlap = np.diff(np.clip(step_edges, slot_edges[:-1, None], slot_edges[1:, None]))
        hours = np.tile(overlap / years, years)
        # Each slot keeps the steps that it meets, filled up with others, of no hours, to one length.
        most_steps = np.count_nonzero(hours, axis=1).max()
        kept = np.argsort(hours == 0, axis=1, kind="stable")[:, :most_steps]
        steps = self.by_period[:, kept].reshape(self.slots, -1)
        kept_hours = np.take_along_axis(hours, kept, axis=1)
        return steps, np.tile(kept_hours, (self.periods, 1))


@dataclass(frozen=True)
class Task:
    """One row of a jobs table. `events` are its components' outages, or the derating that it brings about.

    Spans are in hours from the beginning of the period in which its job starts. There is a set of them for each
    weekday of that start where weekdays matter, and otherwise one.
    """

    request: Request
    events: tuple[int, ...]
    work: tuple[Floats, ...]

    @property
    def out(self) -> list[Floats]:
        """The spans for which it is out: each shift with daily hours, and otherwise one from the first to the last."""
        if self.request.working.daily:
            return list(self.work)
        return [np.array([[shifts[0, 0], shifts[-1, 1]]]) for shifts in self.work]


@dataclass(frozen=True)
class Job:
    """Tasks that share one outage, and so start together. They touch at most `periods` of the horizon.

    `starts` is never empty. `after` holds the positions of the jobs that must end, and `gaps` hours pass, before it
    begins.
    """

    tasks: tuple[Task, ...]
    periods: int
    starts: range
    is_fixed: bool = False
    after: tuple[int, ...] = ()
    gaps: tuple[float, ...] = ()
    due: int | None = None  # the period in which a plan's job falls due, or the nearest one

    @property
    def name(self) -> str:
        return " + ".join(task.request.name for task in self.tasks)

    @property
    def component(self) -> int:
        """The first of its positions in the grid's components."""
        return self.tasks[0].request.components[0]

    @cached_property
    def events(self) -> list[int]:
        return list(dict.fromkeys(event for task in self.tasks for event in task.events))

    @property
    def due_start(self) -> int:
        """Its due date, or as near to that as its window allows. With no due date, its earliest start."""
        if self.due is None:
            return self.starts[0]
        return min(max(self.due, self.starts[0]), self.starts[-1])

    def spans(self, tasks: Sequence[Task] | None = None) -> list[Floats]:
        """By weekday of the start: the time for which any of these tasks, or of all, has something out."""
        by_task = [task.out for task in tasks or self.tasks]
        return [np.vstack(on_a_weekday) for on_a_weekday in zip(*by_task, strict=True)]


@dataclass(frozen=True)
class Limit:
    """In each period, the running jobs may use no more than is `available`, and no less than is `required`.

    `uses` maps a job's position to what it takes in each of its own periods, with a row for each weekday of its
    start where that matters. A component's limit keeps its jobs apart.
    """

    kind: str
    name: str
    uses: Mapping[int, Floats]
    available: Floats
    required: Floats | float = -np.inf

    def use(self, job: int, start: int) -> Floats:
        """In each period from the start on."""
        rows = np.atleast_2d(self.uses[job])
        return rows[start % len(rows), : len(self.available) - start]

    def used(self, starts: Ints, jobs: Sequence[int] | None = None) -> Floats:
        total = np.zeros(len(self.available))
        counted = self.uses if jobs is None else jobs
        for job in counted:
            amounts = self.use(job, starts[job])
            total[starts[job] : starts[job] + len(amounts)] += amounts
        return total


def as_use(amounts: Floats | Bools) -> Floats:
    """As a Limit holds them: a single row where the weekday does not matter."""
    if len(amounts) == 1:
        return amounts[0].astype(float)
    return amounts.astype(float)


@dataclass(frozen=True)
class CalendarCase:
    """`lateness` is jobs by periods: what starting there costs beyond starting when due. None if no job is due.

    With lateness there is a `lost_load_cost_per_mwh`, in the same money. The grid's last modes are the deratings
    that jobs bring about, which have no probability of their own.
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
    def due_date_starts(self) -> Ints:
        """The due-date calendar."""
        return np.array([job.due_start for job in self.jobs], int)

    def placed(self, spans: Sequence[Floats], start: int) -> Floats:
        """A job's spans, in hours of the horizon."""
        return spans[start % len(spans)] + start * self.horizon.period_hours

    def times(self, job: int) -> Floats:
        """For each start in the job's window: a row of the hours at which it begins, and one of those when it ends."""
        starts = np.array(self.jobs[job].starts)
        own = np.array([[each.min(), each.max()] for each in self.jobs[job].spans()])
        return own[starts % len(own)].T + starts * self.horizon.period_hours

    def orders(self) -> Iterator[tuple[int, int, float]]:
        """Each job that must come first, the one that follows it, and the hours between them."""
        for later, job in enumerate(self.jobs):
            for first, gap in zip(job.after, job.gaps, strict=True):
                yield first, later, gap

    def outages(self, starts: Ints) -> list[tuple[int, int, float, float]]:
        """Each job, an event that it brings about, and the hours at which that begins and ends."""
        return [
            (j, event, begin, end)
            for j, (job, start) in enumerate(zip(self.jobs, starts.tolist(), strict=True))
            for task in job.tasks
            for begin, end in self.placed(task.out, start).tolist()
            for event in task.events
        ]

    @cached_property
    def presence(self) -> list[Floats]:
        """For each job, as a limit's use: 1 in each period in which it has anything out."""
        return [as_use(self.horizon.touched(job.spans(), job.periods)) for job in self.jobs]

    @cached_property
    def under_way(self) -> Limit:
        """No rule, but a count of the jobs that have anything out in each period."""
        return Limit("exclusion", "", dict(enumerate(self.presence)), np.full(self.horizon.periods, np.inf))

    def running(self, starts: Ints) -> Bools:
        """Periods by jobs: whether the job is under way."""
        running = np.zeros((self.horizon.periods, len(self.jobs)), bool)
        for j, start in enumerate(starts.tolist()):
            use = self.under_way.use(j, start)
            running[start : start + len(use), j] = use > 0
        return running

    def by_column(self, by_period: Floats) -> Floats:
        """From jobs by periods: the value at each start in each job's window, job after job."""
        in_windows = []
        for row, job in zip(by_period, self.jobs, strict=True):
            in_windows.append(row[job.starts[0] : job.starts[-1] + 1])
        return np.concatenate(in_windows)

    def least_total(self, by_column: Floats) -> float:
        """The sum of each job's least value within its window."""
        window_lengths = [len(job.starts) for job in self.jobs]
        first_columns = np.cumsum([0, *window_lengths[:-1]])
        return float(np.minimum.reduceat(by_column, first_columns).sum())

    @cached_property
    def shares(self) -> list[dict[int, Floats]]:
        """For each job and event, by weekday of the start: the share of each of its slots for which that holds."""
        return [self._shares_of(job) for job in self.jobs]

    def _shares_of(self, job: Job) -> dict[int, Floats]:
        tasks_by_event = defaultdict(list)
        for task in job.tasks:
            for event in task.events:
                tasks_by_event[event].append(task)
        edges = self.horizon.slot_edges(job.periods)
        shares = {}
        for event, tasks in tasks_by_event.items():
            shares[event] = np.array([covered(spans, edges) for spans in job.spans(tasks)])
        return shares

    @cached_property
    def fills_its_slots(self) -> bool:
        return not any((share % 1).any() for shares in self.shares for share in shares.values())

    def shares_out(self, starts: Ints, jobs: Sequence[int]) -> Floats:
        """Slots by events: the largest share of the slot for which one of these jobs has the event."""
        out = np.zeros((self.horizon.slots, self.event_count))
        for j in jobs:
            first_slot = starts[j] * len(self.horizon.cuts)
            for event, by_weekday in self.shares[j].items():
                shares = by_weekday[starts[j] % len(by_weekday)]
                own_slots = out[first_slot : first_slot + len(shares), event]
                np.maximum(own_slots, shares[: len(own_slots)], out=own_slots)
        return out

    def components_out(self, starts: Ints) -> Bools:
        """Slots by events: whether a job has it in any of that time."""
        return self.shares_out(starts, range(len(self.jobs))) > 0

    @cached_property
    def fixed_out(self) -> Floats:
        return self.shares_out(self.due_date_starts, [j for j, job in enumerate(self.jobs) if job.is_fixed])

    def with_limits(self, limits: Iterable[Limit]) -> Self:
        return self._with_rules(self.jobs, (*self.limits, *limits))

    def _with_rules(self, jobs: Sequence[Job], limits: Sequence[Limit]) -> Self:
        """The jobs' hours are the same, so what was worked out from those is kept."""
        case = replace(self, jobs=tuple(jobs), limits=tuple(limits))
        vars(case).update(shares=self.shares, presence=self.presence, fixed_out=self.fixed_out)
        return case

    def broken_orders(self, starts: Ints) -> Iterator[tuple[int, int, float]]:
        for first, later, gap in self.orders():
            first_ends = self.placed(self.jobs[first].spans(), starts[first]).max()
            later_begins = self.placed(self.jobs[later].spans(), starts[later]).min()
            if first_ends + gap > later_begins + INSTANT:
                yield first, later, gap

    def in_slots(self) -> Self:
        """With a cut wherever a job can begin or end, so that the search is exact; unless those are too many."""
        horizon = self.horizon
        edges = [spans.ravel() for job in self.jobs for spans in job.spans()]
        hours = np.concatenate([[0], *edges]).round(6)
        cuts = np.unique((hours % horizon.period_hours).round(6))
        if len(cuts) * horizon.periods > MOST_SLOTS:
            return self
        return replace(self, horizon=replace(horizon, cuts=tuple(cuts)))

    def around_fixed_jobs(self) -> Self:
        """With the rules eased wherever the fixed jobs alone break them, so that the other jobs can still get dates."""
        starts = self.due_date_starts
        limits = []
        for limit in self.limits:
            fixed_jobs = [j for j in limit.uses if self.jobs[j].is_fixed]
            available = np.maximum(limit.available, limit.used(starts, fixed_jobs))
            limits.append(replace(limit, available=available))
        jobs = [self._without_fixed_orders(job) for job in self.jobs]
        return self._with_rules(jobs, limits)

    def _without_fixed_orders(self, job: Job) -> Job:
        """A fixed job need not follow another that is fixed."""
        after = []
        gaps = []
        for first, gap in zip(job.after, job.gaps, strict=True):
            if not (job.is_fixed and self.jobs[first].is_fixed):
                after.append(first)
                gaps.append(gap)
        return replace(job, after=tuple(after), gaps=tuple(gaps))
