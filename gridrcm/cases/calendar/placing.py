"""From jobs in days and dates to jobs in whole periods."""

import datetime
import graphlib
import math
from collections.abc import Sequence

from gridrcm.cases.calendar.case import Horizon, Job
from gridrcm.cases.calendar.requests import Request
from gridrcm.cases.tables import name_key
from gridrcm.errors import InputError, NoSolutionError, listing
from gridrcm.messages import note, warn


def own_periods(job: Request, horizon: Horizon) -> int:
    return max(math.ceil(round(job.days / horizon.period_days, 9)), 1)


def fixed_span(job: Request, horizon: Horizon) -> range:
    """Every period that a fixed job touches, those before the horizon too."""
    assert job.start is not None
    day = (job.start - horizon.start).days
    return range(day // horizon.period_days, (day + math.ceil(job.days) - 1) // horizon.period_days + 1)


def without_past(requests: Sequence[Request], horizon: Horizon) -> list[Request]:
    _refuse_cycles(requests)
    past = dict.fromkeys(job.name for job in requests if job.start and fixed_span(job, horizon).stop <= 0)
    if past and len(past) == len(requests):
        raise requests[0].error("start", f"every job ends before the horizon begins on {horizon.start}; check --start")
    if past:
        warn(f"These jobs end before the horizon begins on {horizon.start}, and are left out: {listing(past)}.")
    return [job for job in requests if job.name not in past]


def _refuse_cycles(requests: Sequence[Request]) -> None:
    by_key = {name_key(job.name): job for job in requests}
    try:
        graphlib.TopologicalSorter({key: job.after for key, job in by_key.items()}).prepare()
    except graphlib.CycleError as error:
        circle = [by_key[key] for key in reversed(error.args[1])]
        raise circle[0].error("after", f"goes in a circle: {' after '.join(job.name for job in circle)}") from None


def place_jobs(requests: Sequence[Request], horizon: Horizon, not_before: datetime.date | None) -> tuple[Job, ...]:
    position = {name_key(job.name): j for j, job in enumerate(requests)}
    _note_rounding(requests, horizon)
    jobs = []
    for job in requests:
        periods, starts = _fixed(job, horizon) if job.start else _free(job, horizon, not_before)
        due = None if job.due is None else round((job.due - horizon.start).days / horizon.period_days)
        jobs.append(
            Job(
                job.name,
                job.component,
                periods,
                starts,
                is_fixed=job.start is not None,
                after=tuple(position[key] for key in job.after if key in position),
                due=None if due is None else min(max(due, 0), horizon.periods - 1),
                kind=job.kind,
                crew=job.crew,
                stated_start=job.start,
                stated_window=(job.earliest_start, job.latest_start),
            )
        )
    return tuple(jobs)


def _fixed(job: Request, horizon: Horizon) -> tuple[int, range]:
    span = fixed_span(job, horizon)
    if span.stop > horizon.periods:
        raise job.error("start", f"from {job.start}, {_past_the_end(job, horizon)}")
    first = max(span.start, 0)
    return span.stop - first, range(first, first + 1)


def _past_the_end(job: Request, horizon: Horizon) -> str:
    last = horizon.date(horizon.periods) - datetime.timedelta(1)
    return f"{job.name} ({job.days:g} days) runs past the horizon's last day, {last}; raise --days"


def _free(job: Request, horizon: Horizon, not_before: datetime.date | None) -> tuple[int, range]:
    def at(day: datetime.date) -> float:
        return (day - horizon.start).days / horizon.period_days

    periods = own_periods(job, horizon)
    first, last = max(math.ceil(at(job.earliest_start or horizon.start)), 0), horizon.periods - periods
    if first > last:
        raise job.error("earliest_start" if last >= 0 else "duration_days", _past_the_end(job, horizon))
    if job.latest_start:
        if job.latest_start < horizon.start:
            raise job.error("latest_start", f"{job.latest_start} is before the horizon begins on {horizon.start}")
        last = min(last, math.floor(at(job.latest_start)))
    if first > last:
        raise job.error(
            "latest_start", f"no week begins in this window (weeks begin on {horizon.start:%A}); use --period day"
        )
    if not_before and (first := max(first, math.ceil(at(not_before)))) > last:
        raise NoSolutionError(
            f"{job.name} must start by {horizon.date(last)}, but no free job may start before {not_before}; "
            "fix its start if it is done, or give it more time"
        )
    return periods, range(first, last + 1)


def _note_rounding(requests: Sequence[Request], horizon: Horizon) -> None:
    def is_within(day: datetime.date | None) -> bool:
        return day is not None and day > horizon.start and (day - horizon.start).days % horizon.period_days > 0

    def say(words: str, names: list[str]) -> None:
        if names:
            note(f"{words}: {listing(names)}.")

    say(
        f"Rounded up to whole {horizon.period_name}s, which overstates their risk",
        [job.name for job in requests if own_periods(job, horizon) * horizon.period_days > job.days + 1e-9],
    )
    say(
        f"Weeks begin on {horizon.start:%A}. These fixed jobs do not, so each is shown in every week that it touches",
        [job.name for job in requests if is_within(job.start)],
    )
    say(
        "These windows are narrowed to the weeks that begin within them",
        [job.name for job in requests if not job.start and not job.due and is_within(job.earliest_start)],
    )
    say(
        "Already under way when the horizon begins, so only the rest is counted",
        [job.name for job in requests if job.start and job.start < horizon.start],
    )


def check_not_before(not_before: datetime.date | None, horizon: Horizon) -> None:
    if not_before and not_before > horizon.date(horizon.periods - 1):
        raise InputError(f"not_before, {not_before}, is after the horizon's last period begins; raise --days")
