"""A constructive baseline: the costliest job first, each at its cheapest start that keeps the rules."""

import numpy as np

from gridrcm.models.calendar.problem import CalendarProblem
from gridrcm.solvers.calendar.solution import CalendarResult, SearchOptions, no_calendar
from gridrcm.solvers.result import Status

# The passes after which it gives up, if some job still finds no room.
MOST_PASSES = 100


def solve_greedily(problem: CalendarProblem, options: SearchOptions) -> CalendarResult:
    """Jobs with one start come first. One that finds no room goes to the front for a new pass."""
    calendar = problem.calendar(problem.baseline)
    order = list(range(len(problem.names)))
    for job in order:
        calendar.take_out(job)
    mean_costs = [calendar.insertions(job).cost.mean() for job in order]
    order.sort(key=lambda job: (len(problem.windows[job]) > 1, -mean_costs[job]))
    for _ in range(MOST_PASSES):
        stuck = []
        for job in order:
            added = calendar.insertions(job)
            best_first = np.lexsort([added.cost, added.excess.round(9)])  # by the excess, and then by the cost
            calendar.put_in(job, problem.windows[job][best_first[0]])
            if added.excess.min() > 0:
                stuck.append(job)
        starts = calendar.starts
        if problem.is_feasible(starts):
            return CalendarResult(status=Status.FEASIBLE, objective=problem.total_cost(starts), starts=starts)
        if not stuck or not options.seconds_left:
            break
        for job in order:
            calendar.take_out(job)
        order = list(dict.fromkeys(stuck + order))
    return no_calendar(options)
