"""Annealing alone. It proves nothing."""

from gridrcm.models.calendar.problem import CalendarProblem
from gridrcm.solvers.calendar.annealing import Annealer
from gridrcm.solvers.calendar.solution import CalendarResult, SearchOptions, no_calendar
from gridrcm.solvers.result import Status

# The search ends early once so many runs have found its best calendar.
LEAST_AGREEING = 3
# More jobs have more local optima, so they need this many agreeing runs for each job.
AGREEING_A_JOB = 0.5


def solve_by_annealing(problem: CalendarProblem, options: SearchOptions) -> CalendarResult:
    """A known calendar is only mended."""
    annealer = Annealer(problem, options.seed, options.threads)
    if options.start is None:
        search_to_the_end(annealer, options)
    else:
        annealer.mend(options.start, options.deadline)
    return best_of(annealer, options)


def search_to_the_end(annealer: Annealer, options: SearchOptions) -> None:
    annealer.search(options.deadline, max(LEAST_AGREEING, AGREEING_A_JOB * annealer.jobs))


def best_of(annealer: Annealer, options: SearchOptions) -> CalendarResult:
    best = annealer.best
    if best.rank.broken:
        return no_calendar(options)
    return CalendarResult(status=Status.FEASIBLE, objective=best.rank.cost, starts=best.starts)
