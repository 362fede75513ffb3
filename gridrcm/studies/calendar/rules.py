"""The rules that a calendar breaks, or that none can keep, in words."""

import itertools
import time
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from gridrcm.arrays import Ints
from gridrcm.cases.calendar.case import CalendarCase, Job, Limit
from gridrcm.errors import NoSolutionError, listing
from gridrcm.models.calendar.rules import TOLERANCE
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
    date = case.horizon.date
    for job, start in zip(case.jobs, starts.tolist(), strict=True):
        day, (earliest, latest) = job.stated_start or date(start), job.stated_window
        if start not in job.starts:
            day, earliest, latest = date(start), date(job.starts[0]), date(job.starts[-1])
        if earliest and day < earliest:
            yield "window", [job.name], str(day), f"{job.name} starts on {day}, before its earliest start, {earliest}"
        if latest and day > latest:
            yield "window", [job.name], str(day), f"{job.name} starts on {day}, after its latest start, {latest}"


def _broken_orders(case: CalendarCase, starts: Ints) -> Iterator[Broken]:
    for job, start in zip(case.jobs, starts.tolist(), strict=True):
        for i in job.after:
            if starts[i] + case.jobs[i].periods > start:
                first, day = case.jobs[i].name, str(case.horizon.date(start))
                yield "order", [first, job.name], day, f"{job.name} starts on {day}, before {first} has ended"


def _overruns(case: CalendarCase, limit: Limit, starts: Ints) -> Iterator[Broken]:
    used = limit.used(starts)

    def users(period: int) -> list[int]:
        return [j for j, use in limit.uses.items() if 0 <= period - starts[j] < len(use) and use[period - starts[j]]]

    over = np.flatnonzero(used > limit.available + TOLERANCE).tolist()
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
    is_impossible, starts = keep_rules(case, deadline - time.monotonic())
    if not is_impossible:
        return starts
    conflict = smallest_conflict(case, deadline)
    rules = [_rule(conflict, limit) for limit in conflict.limits]
    rules += [f"{job.name} must follow {conflict.jobs[i].name}" for job in conflict.jobs for i in job.after]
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
        need = f"needs up to {max(map(max, limit.uses.values())):g} of" if len(jobs) == 1 else "share"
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
