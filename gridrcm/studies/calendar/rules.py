"""The rules that a calendar breaks, or that none can keep, in words."""

import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridrcm.arrays import Ints
from gridrcm.cases.calendar.case import CalendarCase, Job, Limit
from gridrcm.cases.calendar.working import INSTANT, in_words, moment_of
from gridrcm.errors import NoSolutionError, listing
from gridrcm.models.calendar.columns import without_costs
from gridrcm.models.calendar.terms import TOLERANCE
from gridrcm.solvers.calendar.conflicts import certain_use, keep_rules, plain_clash, smallest_conflict

MOST_NAMED = 12
LEAST_SECONDS = 5.0  # a search that found nothing may have used all the time, and the cause is worth a short wait


class Broken(NamedTuple):
    """`rule` is its kind, and `start` the first day on which it is broken."""

    rule: str
    jobs: list[str]
    start: str
    message: str


def broken_rules(case: CalendarCase, starts: Ints) -> pd.DataFrame:
    """A row for each window and order, and for each run of periods in which the same jobs overrun a limit."""
    rows = [*_broken_windows(case, starts), *_broken_orders(case, starts)]
    rows += [row for limit in case.limits for row in _overruns(case, limit, starts)]
    return pd.DataFrame(sorted(rows, key=lambda row: row.start), columns=list(Broken._fields))


def _broken_windows(case: CalendarCase, starts: Ints) -> Iterator[Broken]:
    for job, start in zip(case.jobs, starts.tolist(), strict=True):
        for task in job.tasks:
            request = task.request
            begin = case.horizon.origin + case.placed(task.work, start).min()
            earliest = request.earliest_start or 0
            day = str(moment_of(begin).date())
            said = f"{request.name} starts on {in_words(begin)}"
            if begin < earliest - INSTANT:
                yield Broken("window", [request.name], day, f"{said}, before its earliest start, {in_words(earliest)}")
            if job.is_fixed and begin > request.closes:
                message = f"{said}, after its latest start, {request.latest_in_words}"
                yield Broken("window", [request.name], day, message)


def _broken_orders(case: CalendarCase, starts: Ints) -> Iterator[Broken]:
    for i, j, gap_hours in case.broken_orders(starts):
        first = case.jobs[i].name
        later = case.jobs[j].name
        begin = case.horizon.origin + case.placed(case.jobs[j].spans(), starts[j]).min()
        too_soon = f"before {first} has ended"
        if gap_hours:
            too_soon = f"less than {gap_hours / 24:g} days after {first} ends"
        day = str(moment_of(begin).date())
        yield Broken("order", [first, later], day, f"{later} starts on {in_words(begin)}, {too_soon}")


def _overruns(case: CalendarCase, limit: Limit, starts: Ints) -> Iterator[Broken]:
    used = limit.used(starts)
    suspect = np.flatnonzero(used > limit.available + TOLERANCE).tolist()
    if not suspect:
        return
    use_by_job = {j: limit.used(starts, [j]) for j in limit.uses}
    users = {}
    for period in suspect:
        uses = {j: use[period] for j, use in use_by_job.items() if use[period]}
        jobs = _at_busiest_moment(case, starts, period, uses)
        used[period] = sum(uses[j] for j in jobs)
        if used[period] > limit.available[period] + TOLERANCE:
            users[period] = jobs
    for jobs, periods in _runs_alike(users):
        names = [case.jobs[j].name for j in jobs]
        worst = max(periods, key=lambda period: used[period] - limit.available[period])
        when = _when(case, periods[0], periods[-1])
        message = _clash(limit, names, when, used[worst], limit.available[worst])
        yield Broken(limit.kind, names, str(case.horizon.date(periods[0])), message)


def _at_busiest_moment(case: CalendarCase, starts: Ints, period: int, uses: dict[int, float]) -> list[int]:
    """Of the jobs with these uses in a period, those that use most at one moment. Fixed jobs need not overlap."""
    period_begins = period * case.horizon.period_hours
    period_ends = period_begins + case.horizon.period_hours
    spans = {j: case.placed(case.jobs[j].spans(), starts[j]) for j in uses}

    def under_way(moment: float) -> list[int]:
        return [j for j, own in spans.items() if any(begin <= moment < end for begin, end in own.tolist())]

    moments = [max(begin, period_begins) + INSTANT for own in spans.values() for begin, _ in own]
    at_once = [under_way(moment) for moment in moments if moment < period_ends]
    return max(at_once, key=lambda jobs: sum(uses[j] for j in jobs), default=[])


def _runs_alike(users: dict[int, list[int]]) -> Iterator[tuple[list[int], list[int]]]:
    """From the jobs in each period: each run of consecutive periods with the same jobs, as the jobs and the periods."""
    run: list[int] = []
    for period, jobs in users.items():
        run.append(period)
        if users.get(period + 1) != jobs:
            yield jobs, run
            run = []


def _when(case: CalendarCase, first: int, last: int) -> str:
    date = case.horizon.date
    if case.horizon.period_days == 1:
        if first == last:
            return f"on {date(first)}"
        return f"from {date(first)} to {date(last)}"
    weeks = f"week {first + 1}" if first == last else f"weeks {first + 1} to {last + 1}"
    return f"in {weeks} (from {date(first)})"


def _joined(names: Sequence[str]) -> str:
    if 1 < len(names) <= MOST_NAMED:
        return f"{', '.join(names[:-1])} and {names[-1]}"
    return listing(names, MOST_NAMED)


def _crew(limit: Limit) -> str:
    return f"the {limit.name}" if "crew" in limit.name.lower() else f"the {limit.name} crew"


def _clash(limit: Limit, names: Sequence[str], when: str, used: float, available: float) -> str:
    who = _joined(names)
    each = "both" if len(names) == 2 else "all"
    if not names:
        return f"The load is above the capacity {when}, with nothing out"
    if limit.kind == "crew":
        need = "needs" if len(names) == 1 else f"{each} need"
        return f"{who} {need} {_crew(limit)} {when}: {used:g} needed, {available:g} available"
    if limit.kind == "exclusion":
        return f"{who} are {each} under way {when}, but {limit.name} of the exclusions allows {available:g} at once"
    if limit.kind == "component":
        return f"{who} {each} take out {limit.name} {when}"
    return f"With {who} out {when}, {used:g} MW is out, but the reserve over the peak load is {available:g} MW"


def refuse_impossible(case: CalendarCase, deadline: float) -> Ints | None:
    """Starts that keep the rules, or None if time ran out. Rules that cannot be kept raise NoSolutionError."""
    if clash := plain_clash(case):
        raise NoSolutionError(f"no calendar keeps the rules. {_plain_clash_in_words(case, *clash)}")
    deadline = max(deadline, time.monotonic() + LEAST_SECONDS)
    is_impossible, starts = keep_rules(without_costs(case), deadline - time.monotonic())
    if not is_impossible:
        return starts
    conflict = smallest_conflict(case, deadline)
    rules = [_rule(conflict, limit) for limit in conflict.limits]
    rules += [_order(conflict, *order) for order in conflict.orders()]
    raise NoSolutionError(
        f"no calendar keeps the rules. These cannot all hold: {_clauses(rules)}. {_windows(conflict, conflict.jobs)}"
    )


def _plain_clash_in_words(case: CalendarCase, limit: Limit, period: int, positions: list[int]) -> str:
    jobs = [case.jobs[j] for j in positions]
    certain = certain_use(case, limit)
    used = sum(certain[j][period] for j in positions)
    clash = _clash(limit, [job.name for job in jobs], _when(case, period, period), used, limit.available[period])
    return f"{clash}. {_windows(case, jobs)}"


def _order(case: CalendarCase, first: int, later: int, gap_hours: float) -> str:
    order = f"{case.jobs[later].name} must follow {case.jobs[first].name}"
    return f"{order} by {gap_hours / 24:g} days" if gap_hours else order


def _rule(case: CalendarCase, limit: Limit) -> str:
    jobs = [case.jobs[j] for j in limit.uses]
    who = _joined([job.name for job in jobs])
    first = min(job.starts[0] for job in jobs)
    last = max(job.starts[-1] + job.periods for job in jobs) - 1
    when = _when(case, first, last)
    available = limit.available[first : last + 1]
    amount = f"{available.max():g}"
    if available.min() < available.max():
        amount = f"{available.min():g} to {amount}"
    if limit.kind == "crew":
        peak_use = max(map(np.max, limit.uses.values()))
        need = f"needs up to {peak_use:g} of" if len(jobs) == 1 else "share"
        return f"{who} {need} {_crew(limit)}, which has {amount} {when}"
    if limit.kind == "exclusion":
        return f"{limit.name} of the exclusions allows {amount} of {who} at once"
    if limit.kind == "component":
        return f"{who} take out {limit.name} one at a time"
    return f"{who} must fit in the reserve over the peak load, which is {amount} MW {when}"


def _windows(case: CalendarCase, jobs: Sequence[Job]) -> str:
    def window(job: Job) -> str:
        first = case.horizon.date(job.starts[0])
        last = case.horizon.date(job.starts[-1])
        plural = "s" if job.periods > 1 else ""
        length = f"{job.periods} {case.horizon.period_name}{plural}"
        must = "is fixed to" if job.is_fixed else "must"
        when = f"on {first}" if first == last else f"between {first} and {last}"
        return f"{job.name} ({length}) {must} start {when}"

    return f"{_clauses([window(job) for job in jobs])}."


def _clauses(clauses: Sequence[str]) -> str:
    named = "; ".join(clauses[:MOST_NAMED])
    if len(clauses) <= MOST_NAMED:
        return named
    return f"{named}; and {len(clauses) - MOST_NAMED:,} more"
