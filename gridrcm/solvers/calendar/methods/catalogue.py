"""The methods that choose dates, by name."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from gridrcm.errors import NoSolutionError
from gridrcm.models.calendar.problem import CalendarProblem
from gridrcm.solvers.calendar.methods.anneal import solve_by_annealing
from gridrcm.solvers.calendar.methods.combined import solve_combined
from gridrcm.solvers.calendar.methods.greedy import solve_greedily
from gridrcm.solvers.calendar.solution import CalendarResult, SearchOptions
from gridrcm.solvers.convergence import call_method
from gridrcm.solvers.result import Status

Method = Callable[[CalendarProblem, SearchOptions], CalendarResult]

METHODS: dict[str, Method] = {"milp": solve_combined, "anneal": solve_by_annealing, "greedy": solve_greedily}
BUILT_IN_METHODS = tuple(METHODS)


def own_method(name: str, find_starts: Callable[..., Any]) -> Method:
    return partial(_solve_by_own, name, find_starts)


def _solve_by_own(
    name: str, find_starts: Callable[..., Any], problem: CalendarProblem, options: SearchOptions
) -> CalendarResult:
    starts = call_method(find_starts, problem, options.seconds_left, options.seed)[0]
    if starts is None:
        raise NoSolutionError(f"the method {name} found no calendar")
    if not problem.is_feasible(starts):
        raise NoSolutionError(f"the method {name} returned a calendar that breaks the rules")
    starts = np.asarray(starts, int)
    return CalendarResult(status=Status.FEASIBLE, objective=problem.total_cost(starts), starts=starts)
