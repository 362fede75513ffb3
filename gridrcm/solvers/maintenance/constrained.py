"""Plans under a budget or caps: one that meets them, a good one, and the best by branch and bound."""

import heapq
import math
import time
from dataclasses import dataclass, field, replace

from gridrcm.arrays import Floats
from gridrcm.errors import NoSolutionError
from gridrcm.messages import progress
from gridrcm.models.maintenance.plans import Domain, Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.solvers.maintenance.best_responses import descend
from gridrcm.solvers.maintenance.branching import halves
from gridrcm.solvers.maintenance.certificate import MAX_NODE_CELLS, Certified, minimise
from gridrcm.solvers.maintenance.incumbent import Incumbent
from gridrcm.solvers.maintenance.multipliers import Lagrangian, Mix
from gridrcm.solvers.maintenance.uncredited import Uncredited

OPTIMAL_GAP = 1e-4
# Identical components make the last digits of the gap slow, so only the first few branches aim at this one.
FINE_GAP = 1e-6
FINE_BRANCHES = 6
# For each Lagrangian that is minimised, and for a search for the lowest EENS or index.
INNER_BRANCHES = 30
# For a search for the lowest EENS within a budget.
SAFEST_BRANCHES = 3
# How often a node looks for multipliers, if proving them shows that a best response was only a local one.
MAX_RESTARTS = 3
# The shares of the root's multipliers that are also tried, where its bound is poor.
MILDER_SHARES = (0.3, 0.1, 0.03, 0.0)
# In the search for the lowest EENS, lost load outweighs the components' own costs by these factors in turn.
LOST_LOAD_WEIGHTS = (1, 4, 16, 100, 1e6)


def feasible_plan(problem: MaintenanceProblem, deadline: float) -> Plan:
    """A plan within the limits. Where none is found, the error names the best value that was reached."""
    if problem.caps:
        return _within_last_cap(problem, deadline)
    cycles = problem.cycles
    plan, _ = cycles.limits.best(cycles.planned_cost)
    if problem.budget is not None and not replace(problem, max_eens_mwh=None).is_feasible(plan):
        raise NoSolutionError(
            f"no plan meets a budget of {problem.budget:.8g}: the lowest yearly A-level plus C-level cost "
            f"that can be reached is {problem.planned_cost(plan):.8g}"
        )
    if not problem.is_feasible(plan):
        plan = _towards_the_cap(problem, plan, deadline)
    if not problem.is_feasible(plan):
        within = "" if problem.budget is None else f" within a budget of {problem.budget:.8g}"
        raise NoSolutionError(
            f"no plan was found with an EENS of at most {problem.max_eens_mwh:.8g} MWh{within}: "
            f"the lowest that could be reached is {problem.eens_mwh(plan):.8g} MWh"
        )
    return plan


def _within_last_cap(problem: MaintenanceProblem, deadline: float) -> Plan:
    """A plan within all the limits, found by lowering the last cap's index as far as the other limits allow."""
    cycles = problem.cycles
    cap = problem.caps[-1]
    index_curve = problem.cap_curves[-1]
    others = replace(problem, caps=problem.caps[:-1])
    start = feasible_plan(others, deadline)
    if problem.is_feasible(start):
        return start
    plan, _ = cycles.limits.best(index_curve)
    if not others.is_feasible(plan):
        start_index = problem.capped(start)[-1]
        penalty = LOST_LOAD_WEIGHTS[-1] * max(problem.total_cost(start), 1e-6) / start_index
        penalised = replace(others, cycles=replace(cycles, extra_cost=penalty * index_curve))
        search = Search(penalised, start, deadline)
        plan = search.best.plan
        if not problem.is_feasible(plan):
            plan = search.prove(max_branches=INNER_BRANCHES).plan
    if not problem.is_feasible(plan):
        raise NoSolutionError(
            f"no plan was found with {cap.name} at most {cap.most:.8g}{_within_clause(others)}: "
            f"the lowest that could be reached is {problem.capped(plan)[-1]:.8g}"
        )
    return plan


def _within_clause(problem: MaintenanceProblem) -> str:
    """The problem's budget and caps, as a clause of a message."""
    limits = [f"{cap.name} {cap.most:.8g}" for cap in problem.caps]
    if problem.budget is not None:
        limits.insert(0, f"a budget of {problem.budget:.8g}")
    if not limits:
        return ""
    return f", within {' and '.join(limits)}"


def _towards_the_cap(problem: MaintenanceProblem, plan: Plan, deadline: float) -> Plan:
    """Lower EENS from a plan within the budget. Local searches come first, and a global one if they miss the cap."""
    if problem.budget is None:
        safest = _reliability_first(problem, LOST_LOAD_WEIGHTS[-1])
        plan = descend(safest.objective, safest.domain, problem.baseline).plan
        if problem.is_feasible(plan):
            return plan
        return minimise(safest.objective, safest.domain, plan, deadline, INNER_BRANCHES).plan
    # In steps, since with own costs ignored some components are left where a sampled EENS has false minima.
    for weight in LOST_LOAD_WEIGHTS:
        search = Search(_reliability_first(problem, weight), plan, deadline)
        plan = search.best.plan
        if problem.is_feasible(plan):
            return plan
    return search.prove(max_branches=SAFEST_BRANCHES).plan


def _reliability_first(problem: MaintenanceProblem, weight: float) -> MaintenanceProblem:
    """With no cap, and a VOLL at which lost load costs `weight` times the components' own costs."""
    cycles = problem.cycles
    voll = weight * max(cycles.least_own_cost, 1e-6) / max(problem.eens_mwh(cycles.cheapest), 1e-9)
    return replace(problem, lost_load_cost_per_mwh=voll, max_eens_mwh=None)


def solve_constrained(
    problem: MaintenanceProblem, deadline: float, floor: float = 0.0, *, quickly: bool = False
) -> Certified:
    """The best plan within the limits. `floor` is a bound already proven. `quickly` stops before any branching."""
    search = Search(problem, feasible_plan(problem, deadline), deadline)
    if quickly:
        return search.prove(floor, max_branches=0)
    return search.prove(floor)


def quick_plan(problem: MaintenanceProblem, deadline: float) -> Plan:
    """A good plan with no proof. If none is found within the limits, the plan with the least time out."""
    free = descend(problem.objective, problem.without_limits.domain, problem.baseline).plan
    if not problem.is_constrained or problem.is_feasible(free):
        return free
    try:
        return solve_constrained(problem, deadline, quickly=True).plan
    except NoSolutionError:  # a rough EENS may miss a cap that a better one meets, so go towards it
        most_available, _ = problem.cycles.limits.best(problem.cycles.unavailability)
        return most_available


@dataclass(frozen=True, order=True)
class _Node:
    bound: float
    domain: Domain = field(compare=False)
    mix: Mix = field(compare=False)
    lowest: Plan = field(compare=False)  # where the mix's Lagrangian is least


class Search:
    """Lagrangian relaxation of the limits, from a `start` that meets them.

    The constructor finds the multipliers, and rounds their plans to `best`. `prove` then runs branch and bound.
    """

    def __init__(self, problem: MaintenanceProblem, start: Plan, deadline: float) -> None:
        self.problem = problem
        self.deadline = deadline
        self.lagrangian = Lagrangian(problem)
        self.best = Incumbent(self.lagrangian, start)
        self._root_mix = self._mix(problem.domain, [start, problem.baseline])
        self.best.improve(self._root_mix, deadline)

    def prove(self, floor: float = 0.0, *, gap: float = OPTIMAL_GAP, max_branches: int | None = None) -> Certified:
        """Branch and bound to a relative `gap`, lowest bound first. `floor` is a bound already proven."""
        if max_branches is None:
            max_branches = MAX_NODE_CELLS // self.problem.domain.allowed.size
        floor = max(floor, self.problem.cycles.least_own_cost)
        root = self._bounded(self.problem.domain, self._root_mix, floor)
        open_nodes = [self._with_milder_multipliers(root)]
        nodes = 1
        unsplit_bound = math.inf
        for branch in range(max_branches):
            aim = FINE_GAP if branch < FINE_BRANCHES else gap
            if not open_nodes or self._closes(open_nodes[0].bound, aim) or self._is_late():
                break
            progress("Closing the gap", branch / max_branches)
            node = heapq.heappop(open_nodes)
            children = self._children(node)
            if not children:
                unsplit_bound = min(unsplit_bound, node.bound)
            for child in children:
                heapq.heappush(open_nodes, child)
            nodes += len(children)
        bound = min(self.best.cost, unsplit_bound, *(node.bound for node in open_nodes))
        return Certified(self.best.plan, self.best.cost, bound, nodes)

    def _children(self, node: _Node) -> list[_Node]:
        starts = [column.plan for column in (*node.mix.used, *node.mix.columns[-4:])]
        return [
            self._bounded(half, self._mix(half, starts), node.bound)
            for half in halves(self.lagrangian, node.domain, node.mix, node.lowest)
            if not half.is_empty
        ]

    def _mix(self, domain: Domain, starts: list[Plan]) -> Mix:
        """Half of the time left is kept for rounding the mix, and for its bound."""
        now = time.monotonic()
        return self.lagrangian.best_mix(domain, starts, now + (self.deadline - now) / 2, FINE_GAP / 10)

    def _bounded(self, domain: Domain, mix: Mix, bound: float) -> _Node:
        """Any multipliers give a valid bound, once their Lagrangian is minimised globally."""
        for restarts in range(MAX_RESTARTS):
            proven = self._minimise(mix.multipliers, domain, mix.used[0].plan, INNER_BRANCHES)
            bound = max(bound, proven.bound)
            is_confirmed = proven.value >= mix.value - FINE_GAP * self.lagrangian.scale
            if is_confirmed or restarts == MAX_RESTARTS - 1 or self._is_late():
                break
            mix = self._mix(domain, [proven.plan, *(column.plan for column in mix.columns)])
        if not self._closes(bound, FINE_GAP):
            self.best.improve(mix, self.deadline)
        return _Node(bound, domain, mix, proven.plan)

    def _with_milder_multipliers(self, root: _Node) -> _Node:
        """Near the lowest EENS the multipliers are so large that their boxes stall, and smaller ones prove more."""
        bound = root.bound
        for share in MILDER_SHARES:
            if self._closes(bound, 100 * OPTIMAL_GAP) or self._is_late():
                break
            proven = self._minimise(share * root.mix.multipliers, root.domain, self.best.plan, max_branches=0)
            bound = max(bound, proven.bound)
        return replace(root, bound=bound)

    def _minimise(self, multipliers: Floats, domain: Domain, start: Plan, max_branches: int) -> Certified:
        objective, constant = self.lagrangian.objective(multipliers)
        if self.problem.is_separable:  # no outage helps
            proven = minimise(objective, domain, start, self.deadline, max_branches)
        else:
            uncredited = Uncredited(self.problem, objective, domain, self.problem.helpful_outages(start))
            proven = uncredited.minimise(start, self.deadline, max_branches)
        return replace(proven, value=proven.value - constant, bound=proven.bound - constant)

    def _closes(self, bound: float, gap: float) -> bool:
        return self.best.cost - bound <= gap * abs(self.best.cost)

    def _is_late(self) -> bool:
        return time.monotonic() > self.deadline
