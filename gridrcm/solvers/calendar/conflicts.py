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
    return result.status is Status.INFEASIBLE, None if result.objective is None else read_starts(model, problem)


def certain_use(case: CalendarCase, limit: Limit) -> dict[int, Floats]:
    """What each job takes in each period, wherever in its window it starts."""
    certain = {j: np.zeros(case.horizon.periods) for j in limit.uses}
    for j in limit.uses:
        if len((job := case.jobs[j]).starts) <= job.periods:
            certain[j] = np.min([limit.used(np.full(len(case.jobs), start), [j]) for start in job.starts], axis=0)
    return certain


def plain_clash(case: CalendarCase) -> tuple[Limit, int, list[int]] | None:
    """A limit, a period, and the fewest jobs that must overrun it then. This needs no solver."""
    for limit in case.limits:
        certain = certain_use(case, limit)
        total = sum(certain.values(), np.zeros(case.horizon.periods))
        for period in np.flatnonzero((total > limit.available + TOLERANCE) & (total > 0)).tolist():
            largest = sorted(certain, key=lambda j: -certain[j][period])
            enough = np.cumsum([certain[j][period] for j in largest]) > limit.available[period] + TOLERANCE
            return limit, period, sorted(largest[: int(enough.argmax()) + 1])
    return None


def smallest_conflict(case: CalendarCase, deadline: float) -> CalendarCase:
    """Of an impossible case, a part that is still proven so. Given time, no job, limit or order in it is spare."""

    def shrunk(items: Sequence[_Item], build: Callable[[list[_Item]], CalendarCase]) -> CalendarCase:
        kept, size = list(items), len(items)
        while size:
            for at in reversed(range(0, len(kept), size)):
                if (left := deadline - time.monotonic()) <= 0:
                    return build(kept)
                trial = build(fewer := kept[:at] + kept[at + size :])
                if trial.jobs and keep_rules(without_costs(trial), TRIAL_SHARE * left)[0]:
                    kept = fewer
            size = 0 if size == 1 else (min(size, len(kept)) + 1) // 2
        return build(kept)

    limited = shrunk(case.limits, lambda limits: replace(case, limits=tuple(limits)))
    few = shrunk(range(len(case.jobs)), lambda jobs: _with_jobs(limited, jobs))
    orders = [(i, j) for j, job in enumerate(few.jobs) for i in job.after]
    return shrunk(orders, lambda kept: _with_orders(few, kept))


def _with_jobs(case: CalendarCase, kept: list[int]) -> CalendarCase:
    new = {old: j for j, old in enumerate(kept)}
    jobs = [_following(case.jobs[j], new) for j in kept]
    limits = [replace(limit, uses={new[j]: use for j, use in limit.uses.items() if j in new}) for limit in case.limits]
    return replace(case, jobs=tuple(jobs), limits=tuple(limit for limit in limits if limit.uses), lateness=None)


def _with_orders(case: CalendarCase, orders: list[tuple[int, int]]) -> CalendarCase:
    jobs = (_following(job, {i: i for i, later in orders if later == j}) for j, job in enumerate(case.jobs))
    return replace(case, jobs=tuple(jobs))


def _following(job: Job, new: dict[int, int]) -> Job:
    """After those of its forerunners that have a new position."""
    kept = {new[i]: gap for i, gap in zip(job.after, job.gaps, strict=True) if i in new}
    return replace(job, after=tuple(kept), gaps=tuple(kept.values()))
