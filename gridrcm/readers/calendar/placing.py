"""From jobs in hours and dates to jobs with the periods in which they may start."""

import datetime
import graphlib
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.cases.calendar.case import Horizon, Job, Task
from gridrcm.cases.calendar.request import Request
from gridrcm.cases.calendar.working import INSTANT, hours_of, in_words
from gridrcm.cases.grid import Grid
from gridrcm.cases.grid.operation import FailureMode
from gridrcm.cases.names import name_key
from gridrcm.errors import InputError, NoSolutionError, listing
from gridrcm.messages import note, warn
from gridrcm.readers.grid.failure_modes import unit_capacities


def own_periods(job: Request, horizon: Horizon) -> int:
    """Its length in days or weeks of work."""
    return max(math.ceil(round(job.days / working_days(job, horizon), 9)), 1)


def working_days(job: Request, horizon: Horizon) -> int:
    """In one period."""
    return min(horizon.period_days, len(job.working.weekdays) or 7)


def with_shared_starts(requests: Sequence[Request]) -> list[Request]:
    """Jobs that share an outage all take the start that is fixed for any of them."""
    first: dict[str, Request] = {}
    for job in requests:
        if job.outage and job.start is not None and first.setdefault(name_key(job.outage), job).start != job.start:
            raise job.error("start", f"differs from that of {first[name_key(job.outage)].name}, in the same outage")
    return [replace(job, start=first.get(name_key(job.outage), job).start) for job in requests]


def within_horizon(requests: Sequence[Request], horizon: Horizon) -> list[Request]:
    """Without the fixed jobs that lie outside it. One that is over still holds back those that follow it."""
    _refuse_cycles(requests)
    times = {name_key(job.name): job.working.spans(job.start, job.hours) for job in requests if job.start is not None}
    past = {key: spans.max() for key, spans in times.items() if spans.max() <= horizon.origin + INSTANT}
    later = {key for key, spans in times.items() if spans.min() >= hours_of(horizon.date(horizon.periods))}
    if len(past) + len(later) == len(requests):
        raise requests[0].error("start", f"every job lies outside the horizon from {horizon.start}; check --start")
    for keys, say, where in ((past, note, f"end before {horizon.start}"), (later, warn, "start after the horizon")):
        if names := [job.name for job in requests if name_key(job.name) in keys]:
            say(f"These jobs {where}, and are left out: {listing(names)}.")
    kept = []
    for job in requests:
        if name_key(job.name) in past or name_key(job.name) in later:
            continue
        if job.start is None and (blocking := later.intersection(job.after)):
            raise job.error("after", f"{listing(sorted(blocking))} starts after the horizon ends; raise --days")
        opens = max((past[key] + 24 * job.min_gap_days for key in job.after if key in past), default=0)
        if job.start is None and opens > max(horizon.origin, job.earliest_start or 0):
            job = replace(job, earliest_start=24 * math.ceil(opens / 24 - INSTANT))
        kept.append(job)
    return kept


def _refuse_cycles(requests: Sequence[Request]) -> None:
    """Jobs that share an outage count as one."""
    first = {name_key(job.name): outage[0] for outage in _outages(requests) for job in outage}
    graph: dict[Request, list[Request]] = defaultdict(list)
    for job in requests:
        graph[first[name_key(job.name)]] += [first[key] for key in job.after]
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        circle = list(reversed(error.args[1]))
        raise circle[0].error("after", f"goes in a circle: {' after '.join(job.name for job in circle)}") from None


def _outages(requests: Sequence[Request]) -> list[list[Request]]:
    shared: dict[str | int, list[Request]] = defaultdict(list)
    for at, job in enumerate(requests):
        shared[name_key(job.outage) or at].append(job)
    return list(shared.values())


def with_deratings(grid: Grid, requests: Sequence[Request]) -> tuple[Grid, dict[str, int]]:
    """The grid with a failure mode, of no probability, for each partial outage; and each one's event, by job."""
    parts, capacity_mw = grid.components.frame[["element", "index"]].to_numpy(), unit_capacities(grid.network)
    modes, events = list(grid.modes), {}
    for outage in _outages(requests):
        for job in (job for job in outage if not math.isnan(job.mw_out)):
            if len(job.components) > 1 or (most := capacity_mw.get(tuple(parts[job.components[0]]))) is None:
                raise job.error("mw_out", "applies only to a job on one unit")
            if job.mw_out > most * (1 + 1e-9):
                raise job.error("mw_out", f"is above the unit's capacity of {most:g} MW")
            if sum(job.components[0] in other.components for other in outage) > 1:
                raise job.error("mw_out", "is for a unit that another job of the same outage takes out; make them one")
            events[job.name] = len(parts) + len(modes)
            modes.append(FailureMode(job.name, job.components, 0.0, mw_out=job.mw_out))
    return replace(grid, modes=tuple(modes)), events


def place_jobs(
    requests: Sequence[Request], deratings: dict[str, int], horizon: Horizon, not_before: datetime.date | None
) -> tuple[Job, ...]:
    outages, jobs = _outages(requests), []
    position = {name_key(job.name): j for j, outage in enumerate(outages) for job in outage}
    for outage in outages:
        is_fixed = outage[0].start is not None
        work, starts = _fixed(outage, horizon) if is_fixed else _free(outage, horizon, not_before)
        events = [(deratings[job.name],) if job.name in deratings else job.components for job in outage]
        periods = math.ceil(max(spans.max() for each in work for spans in each) / horizon.period_hours - INSTANT)
        gaps: dict[int, float] = defaultdict(float)
        for job in outage:
            for before in (position[key] for key in job.after if key in position):
                gaps[before] = max(gaps[before], 24 * job.min_gap_days)
        tasks = tuple(map(Task, outage, events, work))
        due = min((horizon.nearest_period(job.due) for job in outage if job.due is not None), default=None)
        periods = min(periods, horizon.periods - starts[0])
        jobs.append(Job(tasks, periods, starts, is_fixed, tuple(gaps), tuple(gaps.values()), due))
    return tuple(jobs)


def _fixed(outage: Sequence[Request], horizon: Horizon) -> tuple[list[tuple[Floats, ...]], range]:
    work = [job.working.spans(job.start or 0, job.hours) - horizon.origin for job in outage]
    first = max(math.floor(min(map(np.min, work)) / horizon.period_hours + INSTANT), 0)
    return [(spans - first * horizon.period_hours,) for spans in work], range(first, first + 1)


def _free(
    outage: Sequence[Request], horizon: Horizon, not_before: datetime.date | None
) -> tuple[list[tuple[Floats, ...]], range]:
    """It starts as a period begins, or at the time of day of its earliest start; in a narrow window, as that opens."""
    late, early = max(outage, key=lambda job: job.earliest_start or 0), min(outage, key=lambda job: job.closes)
    opens, closes, length = (
        (late.earliest_start or 0) - horizon.origin,
        early.closes - horizon.origin,
        horizon.period_hours,
    )
    if closes < max(opens, 0):
        cause = f"{late.name} may start" if opens > 0 else f"the horizon begins on {horizon.start}"
        raise early.error("latest_start", f"{early.latest_in_words} is before {cause}")
    clock, starts = opens % 24, np.arange(horizon.periods)
    if opens > 0 and length * math.ceil((opens - clock) / length) + clock > closes:
        clock = opens % length
    weekdays = 7 if length == 24 and any(job.working.weekdays or job.begins.weekdays for job in outage) else 1
    origins = horizon.origin + length * np.arange(weekdays)
    firsts = [max(job.begins.first_from(at + clock) for job in outage) for at in origins]
    work = [
        tuple(job.working.spans(first, job.hours) - at for at, first in zip(origins, firsts, strict=True))
        for job in outage
    ]
    begins = np.array([min(each[day].min() for each in work) for day in range(weekdays)])[starts % weekdays]
    ends = np.array([max(each[day].max() for each in work) for day in range(weekdays)])[starts % weekdays]
    begins, fits = begins + length * starts, ends + length * starts <= length * horizon.periods + INSTANT
    if not (allowed := fits & (length * starts + clock >= opens - INSTANT)).any():
        longest, last = max(outage, key=lambda job: job.hours), horizon.date(horizon.periods) - datetime.timedelta(1)
        raise (late if fits.any() else longest).error(
            "earliest_start" if fits.any() else "duration_days",
            f"{longest.name} ({longest.days:g} days) runs past the horizon's last day, {last}; raise --days",
        )
    if not (allowed := allowed & (begins <= closes + INSTANT)).any():
        raise early.error("latest_start", "leaves no working time in which the job can start")
    last_start = in_words(horizon.origin + begins[allowed][-1])
    if not_before and not (allowed := allowed & (begins >= hours_of(not_before) - horizon.origin)).any():
        raise NoSolutionError(
            f"{early.name} must start by {last_start}, but no free job may start before {not_before}; "
            "fix its start if it is done, or give it more time"
        )
    return work, range(starts[allowed][0], starts[allowed][-1] + 1)


def check_not_before(not_before: datetime.date | None, horizon: Horizon) -> None:
    if not_before and not_before > horizon.date(horizon.periods - 1):
        raise InputError(f"not_before, {not_before}, is after the horizon's last period begins; raise --days")
