"""A constructive baseline: the costliest job first, each at its cheapest start that keeps the rules."""

import numpy as np

from gridrcm.models.calendar.problem import CalendarProblem
from gridrcm.solvers.calendar.solution import CalendarResult, SearchOptions
from gridrcm.solvers.result import Status

MOST_PASSES = 100


def solve_greedily(problem: CalendarProblem, options: SearchOptions) -> CalendarResult:
    """Jobs with one start come first. One that finds no room goes to the front for a new pass."""
    calendar = problem.calendar(problem.baseline)
    order = list(range(len(problem.names)))
    for job in order:
        calendar.take_out(job)
    order.sort(key=lambda job: (len(problem.windows[job]) > 1, -calendar.insertions(job).cost.mean()))
    for _ in range(MOST_PASSES):
        stuck = []
        for job in order:
            added = calendar.insertions(job)
            calendar.put_in(job, problem.windows[job][np.lexsort([added.cost, added.excess.round(9)])[0]])
            if added.excess.min() > 0:
                stuck.append(job)
        if problem.is_feasible(starts := calendar.starts):
            return CalendarResult(status=Status.FEASIBLE, objective=problem.total_cost(starts), starts=starts)
        if not stuck or not options.seconds_left:
            break
        for job in order:
            calendar.take_out(job)
        order = list(dict.fromkeys(stuck + order))
    return CalendarResult(status=Status.FAILED if options.seconds_left else Status.TIME_LIMIT)
