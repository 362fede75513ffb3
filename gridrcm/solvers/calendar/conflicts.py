"""Whether a calendar's rules can be kept, and if not, a small part of them that already cannot."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pyomo.environ as pyo

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.calendar.case import CalendarCase, Job, Limit
from gridrcm.models.calendar.columns import without_costs
from gridrcm.models.calendar.problem import CalendarProblem
from gridrcm.models.calendar.rules import read_starts, rules_model
from gridrcm.models.calendar.terms import TOLERANCE
from gridrcm.solvers.generic import solve_model
from gridrcm.solvers.result import Status

_Item = TypeVar("_Item")
TRIAL_SHARE = 0.2  # of the time left, so that one hard trial leaves time for the others


def keep_rules(problem: CalendarProblem, seconds: float) -> tuple[bool, Ints | None]:
    """Whether the rules are proven impossible, and starts that keep them if any were found."""
    model = rules_model(problem)
    model.nothing = pyo.Objective(expr=sum(model.start[0, s] for s in problem.windows[0]))
    result = solve_model(model, "highs", time_limit=max(seconds, 0))
    starts = None if result.objective is None else read_starts(model, problem)
    return result.status is Status.INFEASIBLE, starts


def certain_use(case: CalendarCase, limit: Limit) -> dict[int, Floats]:
    """What each job takes in each period, wherever in its window it starts."""
    certain = {j: np.zeros(case.horizon.periods) for j in limit.uses}
    for j in limit.uses:
        job = case.jobs[j]
        if len(job.starts) <= job.periods:
            by_start = [limit.used(np.full(len(case.jobs), start), [j]) for start in job.starts]
            certain[j] = np.min(by_start, axis=0)
    return certain


def plain_clash(case: CalendarCase) -> tuple[Limit, int, list[int]] | None:
    """A limit, a period, and the fewest jobs that must overrun it then. This needs no solver."""
    for limit in case.limits:
        certain = certain_use(case, limit)
        total = sum(certain.values(), np.zeros(case.horizon.periods))
        is_overrun = (total > limit.available + TOLERANCE) & (total > 0)
        if is_overrun.any():
            period = int(is_overrun.argmax())
            use_then = {j: use[period] for j, use in certain.items()}
            largest_first = sorted(use_then, key=use_then.__getitem__, reverse=True)
            running_total = np.cumsum([use_then[j] for j in largest_first])
            needed = int(np.argmax(running_total > limit.available[period] + TOLERANCE)) + 1
            return limit, period, sorted(largest_first[:needed])
    return None


def smallest_conflict(case: CalendarCase, deadline: float) -> CalendarCase:
    """A part of an impossible case that is still proven so. Given time, no job, limit or order in it is spare."""
    few_limits = _shrunk(case.limits, lambda limits: replace(case, limits=tuple(limits)), deadline)
    few_jobs = _shrunk(range(len(case.jobs)), lambda jobs: _with_jobs(few_limits, jobs), deadline)
    orders = [(first, later) for later, job in enumerate(few_jobs.jobs) for first in job.after]
    return _shrunk(orders, lambda kept: _with_orders(few_jobs, kept), deadline)


def _shrunk(items: Sequence[_Item], build: Callable[[list[_Item]], CalendarCase], deadline: float) -> CalendarCase:
    """A deletion filter: ever smaller blocks of items are dropped, wherever the case stays impossible without them."""
    kept = list(items)
    block_size = len(items)
    while block_size:
        for first in reversed(range(0, len(kept), block_size)):
            seconds_left = deadline - time.monotonic()
            if seconds_left <= 0:
                return build(kept)
            fewer = kept[:first] + kept[first + block_size :]
            trial = build(fewer)
            if not trial.jobs:
                continue
            is_impossible, _ = keep_rules(without_costs(trial), TRIAL_SHARE * seconds_left)
            if is_impossible:
                kept = fewer
        if block_size == 1:
            break
        block_size = (min(block_size, len(kept)) + 1) // 2
    return build(kept)


def _with_jobs(case: CalendarCase, kept: list[int]) -> CalendarCase:
    new_position = {old: new for new, old in enumerate(kept)}
    jobs = [_following(case.jobs[j], new_position) for j in kept]
    limits = []
    for limit in case.limits:
        uses = {new_position[j]: use for j, use in limit.uses.items() if j in new_position}
        if uses:
            limits.append(replace(limit, uses=uses))
    return replace(case, jobs=tuple(jobs), limits=tuple(limits), lateness=None)


def _with_orders(case: CalendarCase, orders: list[tuple[int, int]]) -> CalendarCase:
    jobs = []
    for j, job in enumerate(case.jobs):
        forerunners = {first: first for first, later in orders if later == j}
        jobs.append(_following(job, forerunners))
    return replace(case, jobs=tuple(jobs))


def _following(job: Job, new_position: dict[int, int]) -> Job:
    """The job, after only those of its forerunners that have a new position."""
    gaps = {new_position[i]: gap for i, gap in zip(job.after, job.gaps, strict=True) if i in new_position}
    return replace(job, after=tuple(gaps), gaps=tuple(gaps.values()))
