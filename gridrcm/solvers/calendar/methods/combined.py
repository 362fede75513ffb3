"""The default: a short annealing, a MILP from its calendar, and more annealing if that proves nothing."""

from dataclasses import replace

from gridrcm.models.calendar.formulations import default_formulation, entries
from gridrcm.models.calendar.problem import CalendarProblem
from gridrcm.solvers.calendar.annealing import Annealer
from gridrcm.solvers.calendar.methods.anneal import best_of, search_to_the_end
from gridrcm.solvers.calendar.methods.formulated import solve_formulation
from gridrcm.solvers.calendar.pattern_bound import relax
from gridrcm.solvers.calendar.solution import OPTIMAL_GAP, CalendarResult, SearchOptions
from gridrcm.solvers.result import Status, relative_gap

# The first annealing takes at most this share of the time, and ends once so many of its runs agree.
FIRST_SHARE = 0.12
FIRST_AGREEING = 3
# The MILP takes at most this share of the time that is then left.
PROOF_SHARE = 0.4
# A larger model is not built unless it is asked for by name. A solver would not end its first LP in a minute.
MOST_ENTRIES = 1_000_000


def solve_combined(problem: CalendarProblem, options: SearchOptions) -> CalendarResult:
    annealer = Annealer(problem, options.seed, options.threads)
    first = options.with_share(FIRST_SHARE)
    if options.start is None:
        annealer.search(first.deadline, FIRST_AGREEING)
    else:
        annealer.mend(options.start, first.deadline)
    found = best_of(annealer, options)
    if options.has_own_formulation:  # only its solver knows its rules and costs
        return solve_formulation(problem, replace(options, start=found.starts))
    if options.seconds_left and (options.formulation or entries(problem) <= MOST_ENTRIES):
        proof = _proof(problem, replace(options.with_share(PROOF_SHARE), start=found.starts))
        found = _better(found, proof)
    if found.status in (Status.OPTIMAL, Status.INFEASIBLE) or not options.seconds_left:
        return found
    search_to_the_end(annealer, options)
    return _better(best_of(annealer, options), found)


def _proof(problem: CalendarProblem, options: SearchOptions) -> CalendarResult:
    """Column generation bounds the formulation `patterns`, and leaves out the patterns that cannot beat the start."""
    if (options.formulation or default_formulation(problem)) != "patterns":
        return solve_formulation(problem, options)
    if options.start is None:
        return solve_formulation(problem, replace(options, formulation="compact"))
    relaxed = relax(problem, options.start, options.with_share(0.6).deadline)
    if relative_gap(problem.total_cost(options.start), relaxed.bound) <= OPTIMAL_GAP:
        return CalendarResult(status=Status.FEASIBLE, bound=relaxed.bound, formulation="patterns")
    solved = solve_formulation(problem, options, relaxed.codes)
    if not relaxed.is_complete or solved.bound is None:
        return replace(solved, bound=relaxed.bound)  # a solver's bound holds only for the patterns that it was given
    return replace(solved, bound=max(solved.bound or 0, relaxed.bound))


def _better(annealed: CalendarResult, proof: CalendarResult) -> CalendarResult:
    """The cheaper calendar, with the proof's bound."""
    found = [each for each in (annealed, proof) if each.objective is not None]
    if not found:
        return proof
    best = min(found, key=lambda each: each.objective or 0)
    assert best.objective is not None
    bound = None if proof.bound is None else min(proof.bound, best.objective)
    is_proven = bound is not None and relative_gap(best.objective, bound) <= OPTIMAL_GAP
    status = Status.OPTIMAL if is_proven else Status.FEASIBLE
    return CalendarResult(
        status=status, objective=best.objective, starts=best.starts, bound=bound, formulation=proof.formulation
    )
