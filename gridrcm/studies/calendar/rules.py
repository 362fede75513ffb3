"""The rules that a calendar breaks, or that none can keep, in words."""

import itertools
import time
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
import pandas as pd

from gridrcm.arrays import Ints
from gridrcm.cases.calendar.case import CalendarCase, Job, Limit
from gridrcm.cases.calendar.working import INSTANT, in_words, moment_of
from gridrcm.errors import NoSolutionError, listing
from gridrcm.models.calendar.columns import without_costs
from gridrcm.models.calendar.terms import TOLERANCE
from gridrcm.solvers.calendar.conflicts import certain_use, keep_rules, plain_clash, smallest_conflict

Broken = tuple[str, list[str], str, str]
MOST_NAMED = 12
LEAST_SECONDS = 5.0  # a search that found nothing may have used all the time, and the cause is worth a short wait


def broken_rules(case: CalendarCase, starts: Ints) -> pd.DataFrame:
    """A row for each window and order, and for each run of periods in which the same jobs overrun a limit."""
    rows = [*_broken_windows(case, starts), *_broken_orders(case, starts)]
    rows += [row for limit in case.limits for row in _overruns(case, limit, starts)]
    return pd.DataFrame(sorted(rows, key=lambda row: row[2]), columns=["rule", "jobs", "start", "message"])


def _broken_windows(case: CalendarCase, starts: Ints) -> Iterator[Broken]:
    origin = case.horizon.origin
    for job, start in zip(case.jobs, starts.tolist(), strict=True):
        for task in job.tasks:
            request, begin = task.request, origin + case.placed(task.work, start).min()
            said, day = f"{request.name} starts on {in_words(begin)}", str(moment_of(begin).date())
            if begin < (request.earliest_start or 0) - INSTANT:
                yield (
                    "window",
                    [request.name],
                    day,
                    f"{said}, before its earliest start, {in_words(request.earliest_start or 0)}",
                )
            if job.is_fixed and begin > request.closes:
                yield (
                    "window",
                    [request.name],
                    day,
                    f"{said}, after its latest start, {request.latest_in_words}",
                )


def _broken_orders(case: CalendarCase, starts: Ints) -> Iterator[Broken]:
    for i, j, gap in case.broken_orders(starts):
        first, later = case.jobs[i].name, case.jobs[j].name
        begin = case.horizon.origin + case.placed(case.jobs[j].spans(), starts[j]).min()
        when = f"less than {gap / 24:g} days after {first} ends" if gap else f"before {first} has ended"
        yield "order", [first, later], str(moment_of(begin).date()), f"{later} starts on {in_words(begin)}, {when}"


def _overruns(case: CalendarCase, limit: Limit, starts: Ints) -> Iterator[Broken]:
    used, length = limit.used(starts), case.horizon.period_hours
    over = np.flatnonzero(used > limit.available + TOLERANCE).tolist()
    by_job = {j: limit.used(starts, [j]) for j in limit.uses} if over else {}

    @cache
    def users(period: int) -> list[int]:
        """Those at the busiest moment. Fixed jobs in one period need not overlap."""
        spans = {j: case.placed(case.jobs[j].spans(), starts[j]) for j, use in by_job.items() if use[period]}
        moments = [max(begin, period * length) + INSTANT for each in spans.values() for begin, _ in each]
        at_once = (
            [j for j, each in spans.items() if ((each[:, 0] <= at) & (at < each[:, 1])).any()]
            for at in moments
            if at < (period + 1) * length
        )
        return max(at_once, key=lambda jobs: sum(by_job[j][period] for j in jobs), default=[])

    used[over] = [sum(by_job[j][period] for j in users(period)) for period in over]
    over = [period for period in over if used[period] > limit.available[period] + TOLERANCE]
    for (_, jobs), run in itertools.groupby(enumerate(over), lambda at: (at[1] - at[0], users(at[1]))):
        periods, names = [period for _, period in run], [case.jobs[j].name for j in jobs]
        worst = max(periods, key=lambda period: used[period] - limit.available[period])
        message = _clash(limit, names, _when(case, periods[0], periods[-1]), used[worst], limit.available[worst])
        yield limit.kind, names, str(case.horizon.date(periods[0])), message


def _when(case: CalendarCase, first: int, last: int) -> str:
    date = case.horizon.date
    if case.horizon.period_days == 1:
        return f"on {date(first)}" if first == last else f"from {date(first)} to {date(last)}"
    weeks = f"week {first + 1}" if first == last else f"weeks {first + 1} to {last + 1}"
    return f"in {weeks} (from {date(first)})"


def _joined(names: Sequence[str]) -> str:
    if 1 < len(names) <= MOST_NAMED:
        return f"{', '.join(names[:-1])} and {names[-1]}"
    return listing(names, MOST_NAMED)


def _crew(limit: Limit) -> str:
    return f"the {limit.name}" if "crew" in limit.name.lower() else f"the {limit.name} crew"


def _clash(limit: Limit, names: Sequence[str], when: str, used: float, available: float) -> str:
    who, each = _joined(names), "both" if len(names) == 2 else "all"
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
        limit, period, jobs = clash
        names, certain = [case.jobs[j].name for j in jobs], certain_use(case, limit)
        used = sum(certain[j][period] for j in jobs)
        words = _clash(limit, names, _when(case, period, period), used, limit.available[period])
        raise NoSolutionError(f"no calendar keeps the rules. {words}. {_windows(case, [case.jobs[j] for j in jobs])}")
    deadline = max(deadline, time.monotonic() + LEAST_SECONDS)
    is_impossible, starts = keep_rules(without_costs(case), deadline - time.monotonic())
    if not is_impossible:
        return starts
    conflict = smallest_conflict(case, deadline)
    rules = [_rule(conflict, limit) for limit in conflict.limits]
    rules += [
        f"{conflict.jobs[j].name} must follow {conflict.jobs[i].name}" + f" by {gap / 24:g} days" * bool(gap)
        for i, j, gap in conflict.orders()
    ]
    raise NoSolutionError(
        f"no calendar keeps the rules. These cannot all hold: {_clauses(rules)}. {_windows(conflict, conflict.jobs)}"
    )


def _rule(case: CalendarCase, limit: Limit) -> str:
    jobs = [case.jobs[j] for j in limit.uses]
    who = _joined([job.name for job in jobs])
    first, last = min(job.starts[0] for job in jobs), max(job.starts[-1] + job.periods for job in jobs) - 1
    least, most = limit.available[first : last + 1].min(), limit.available[first : last + 1].max()
    amount, when = f"{most:g}" if least == most else f"{least:g} to {most:g}", _when(case, first, last)
    if limit.kind == "crew":
        need = f"needs up to {max(map(np.max, limit.uses.values())):g} of" if len(jobs) == 1 else "share"
        return f"{who} {need} {_crew(limit)}, which has {amount} {when}"
    if limit.kind == "exclusion":
        return f"{limit.name} of the exclusions allows {amount} of {who} at once"
    if limit.kind == "component":
        return f"{who} take out {limit.name} one at a time"
    return f"{who} must fit in the reserve over the peak load, which is {amount} MW {when}"


def _windows(case: CalendarCase, jobs: Sequence[Job]) -> str:
    def window(job: Job) -> str:
        first, last = case.horizon.date(job.starts[0]), case.horizon.date(job.starts[-1])
        length = f"{job.periods} {case.horizon.period_name}{'s' * (job.periods > 1)}"
        when = f"on {first}" if first == last else f"between {first} and {last}"
        return f"{job.name} ({length}) {'is fixed to' if job.is_fixed else 'must'} start {when}"

    return f"{_clauses([window(job) for job in jobs])}."


def _clauses(clauses: Sequence[str]) -> str:
    rest = f"; and {len(clauses) - MOST_NAMED:,} more" if len(clauses) > MOST_NAMED else ""
    return "; ".join(clauses[:MOST_NAMED]) + rest
