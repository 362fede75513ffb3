"""The methods that choose dates with no search of ours behind them: the greedy baseline, and users' own."""

import time
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from gridrcm.arrays import Ints
from gridrcm.errors import NoSolutionError
from gridrcm.models.calendar.costs import CalendarCosts
from gridrcm.models.calendar.rules import TOLERANCE, broken_orders, keeps_rules
from gridrcm.solvers.budget import Stage
from gridrcm.solvers.calendar.constructive import construct
from gridrcm.solvers.calendar.search import Found
from gridrcm.solvers.calendar.security import Security
from gridrcm.solvers.convergence import call_method

SEARCHES = ("milp", "anneal")


class CalendarProblem:
    """What a user's method is given. A calendar is each job's start, in periods from 0."""

    def __init__(self, costs: CalendarCosts) -> None:
        self.costs = costs
        self.names = tuple(job.name for job in costs.case.jobs)
        self.windows = tuple(job.starts for job in costs.case.jobs)
        self.durations = tuple(job.periods for job in costs.case.jobs)

    @cached_property
    def baseline(self) -> Ints:
        """The due-date calendar, which may break rules."""
        return self.costs.case.obvious

    def total_cost(self, starts: Any) -> float:
        return self.costs.total(np.asarray(starts, int))

    def excess(self, starts: Any) -> float:
        """The use above each limit, summed over the periods, plus the number of jobs out of order."""
        case, starts = self.costs.case, np.asarray(starts, int)
        over = (limit.used(starts) - limit.available for limit in case.limits)
        return float(sum(each[each > TOLERANCE].sum() for each in over) + len(broken_orders(case, starts)))

    def is_feasible(self, starts: Any) -> bool:
        starts = np.asarray(starts)
        is_whole = starts.shape == (len(self.names),) and starts.dtype.kind in "iuf" and not (starts % 1).any()
        return is_whole and keeps_rules(self.costs.case, starts.astype(int))


def _greedy(problem: CalendarProblem, time_limit: float) -> Ints | None:
    return starts if problem.is_feasible(starts := construct(problem.costs)) else None


METHODS: dict[str, Callable[..., Any]] = {"greedy": _greedy}
BUILT_IN_METHODS = (*SEARCHES, *METHODS)


def by_method(name: str, costs: CalendarCosts, security: Security | None, seed: int, deadline: float) -> Found:
    """With `security`, the method is asked again with the rules that its calendar's N-1 violations give."""
    while True:
        problem, seconds = CalendarProblem(costs), (Stage.PLAN if security else Stage.LAST).seconds(deadline)
        starts = call_method(METHODS[name], problem, seconds, seed)[0]
        if starts is None:
            raise NoSolutionError(f"the method {name} found no calendar")
        if not problem.is_feasible(starts):
            raise NoSolutionError(f"the method {name} returned a calendar that breaks the rules")
        starts = np.asarray(starts, int)
        if not (security and (rules := security.new_rules(starts, deadline))) or time.monotonic() > deadline:
            return Found(starts, costs)
        costs = costs.with_limits(rules)
