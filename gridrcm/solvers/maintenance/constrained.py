"""The exact method under a budget or an EENS cap: a certified Lagrangian bound, and branching."""

import heapq
import itertools
import math
import time
from dataclasses import dataclass, replace

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.errors import NoSolutionError
from gridrcm.messages import progress
from gridrcm.models.maintenance.plans import Domain, Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.solvers.maintenance.bisection import Bisection
from gridrcm.solvers.maintenance.certificate import Certified
from gridrcm.solvers.maintenance.envelope import close_gap, has_few_components
from gridrcm.solvers.maintenance.multipliers import Lagrangian, Mix
from gridrcm.solvers.maintenance.prices import descend
from gridrcm.solvers.maintenance.uncredited import Uncredited
from gridrcm.solvers.result import relative_gap

OPTIMAL_GAP = 1e-4
# Identical components make the last digits of the gap slow, so they get only a few more branches.
POLISHED_GAP, POLISHING_NODES = 1e-6, 6
# Each open node holds a domain, so a large grid gets fewer.
MAX_NODE_CELLS = 4_000_000
RELIABILITY_FIRST = 1e6


def feasible_plan(problem: MaintenanceProblem, deadline: float) -> Plan:
    """A plan within the limits. Where there is none, the error names the best value that can be reached."""
    cycles = problem.cycles
    plan = cycles.limits.best(cycles.planned_cost)[0]
    if problem.budget is not None and not replace(problem, max_eens_mwh=None).is_feasible(plan):
        raise NoSolutionError(
            f"no plan meets a budget of {problem.budget:.8g}: the lowest yearly A-level plus C-level cost "
            f"that can be reached is {problem.planned_cost(plan):.8g}"
        )
    if problem.is_feasible(plan):
        return plan
    price = RELIABILITY_FIRST * max(cycles.least_own_cost, 1e-6) / max(problem.eens_mwh(cycles.cheapest), 1e-9)
    safest = replace(problem, lost_load_cost_per_mwh=price, max_eens_mwh=None)
    if problem.budget is None:
        plan = descend(safest.objective, safest.domain, cycles.baseline).plan
    elif not has_few_components(problem):
        plan = Bisection(problem, plan, deadline, any_plan=True).run()[0]
        if not problem.is_feasible(plan):
            plan = _Search(safest, plan, deadline).run(max_nodes=3).plan
    if has_few_components(problem) and not problem.is_feasible(plan):
        plan = close_gap(safest, Certified(plan, safest.total_cost(plan), 0), deadline, POLISHED_GAP, problem).plan
    if not problem.is_feasible(plan):
        within = "" if problem.budget is None else f" within a budget of {problem.budget:.8g}"
        raise NoSolutionError(
            f"no plan was found with an EENS of at most {problem.max_eens_mwh:.8g} MWh{within}: "
            f"the lowest that could be reached is {problem.eens_mwh(plan):.8g} MWh"
        )
    return plan


def solve_constrained(
    problem: MaintenanceProblem,
    deadline: float,
    floor: float = 0.0,
    *,
    start: Plan | None = None,
    quickly: bool = False,
) -> Certified:
    """`floor` is a bound already proven. `start` meets the limits. `quickly` asks for little work on the proof."""
    start = start or feasible_plan(problem, deadline)
    if has_few_components(problem):
        known = Certified(start, problem.total_cost(start), floor)
        return close_gap(problem, known, deadline, 10 * OPTIMAL_GAP if quickly else OPTIMAL_GAP)
    return _Search(problem, start, deadline).run(0 if quickly else MAX_NODE_CELLS // problem.domain.allowed.size, floor)


@dataclass(frozen=True)
class _Node:
    domain: Domain
    mix: Mix
    bound: float


class _Search:
    def __init__(self, problem: MaintenanceProblem, start: Plan, deadline: float) -> None:
        self.problem, self.deadline, self.lagrangian = problem, deadline, Lagrangian(problem)
        self.best = self.lagrangian.column(start)
        self.tried: set[bytes] = set()

    def run(self, max_nodes: int, floor: float = 0.0) -> Certified:
        problem = self.problem
        floor = max(floor, problem.cycles.least_own_cost)
        root = self._relax(problem.domain, [self.best.plan, problem.cycles.baseline], floor)
        root = replace(root, bound=self._bound_by_milder_multipliers(root))
        order = itertools.count()
        open_nodes, settled = [(root.bound, next(order), root)], math.inf
        for count in range(max_nodes):
            enough = POLISHED_GAP if count < POLISHING_NODES else OPTIMAL_GAP
            if not open_nodes or self._closes(open_nodes[0][0], enough) or time.monotonic() > self.deadline:
                break
            progress("Closing the gap", count / max_nodes)
            node = heapq.heappop(open_nodes)[2]
            halves = self._split(node)
            if not halves:
                settled = min(settled, node.bound)
            for half in (half for half in halves if not half.is_empty):
                child = self._relax(
                    half, [column.plan for column in (*node.mix.used, *node.mix.columns[-4:])], node.bound
                )
                heapq.heappush(open_nodes, (child.bound, next(order), child))
        return Certified(
            self.best.plan, self.best.cost, min([self.best.cost, settled, *(n[0] for n in open_nodes[:1])])
        )

    def _bound_by_milder_multipliers(self, root: _Node) -> float:
        """Near the lowest EENS the multipliers are so large that their boxes stall, and smaller ones prove more."""
        bound = root.bound
        for share in (0.3, 0.1, 0.03, 0.0):
            if self._closes(bound, 100 * OPTIMAL_GAP) or time.monotonic() > self.deadline:
                break
            bound = max(bound, self._minimise(share * root.mix.multipliers, root.domain, self.best.plan, 0).bound)
        return bound

    def _minimise(self, multipliers: Floats, domain: Domain, start: Plan, max_nodes: int) -> Certified:
        objective, constant = self.lagrangian.objective(multipliers)
        uncredited = Uncredited(self.problem, objective, domain, self.problem.helpful_outages(start))
        proven = uncredited.minimise(start, self.deadline, max_nodes)
        return Certified(proven.plan, proven.value - constant, proven.bound - constant)

    def _closes(self, bound: float, gap: float) -> bool:
        return bound >= self.best.cost or relative_gap(self.best.cost, bound) <= gap

    def _relax(self, domain: Domain, starts: list[Plan], bound: float) -> _Node:
        """Every multiplier gives a valid bound, once its Lagrangian is minimised with boxes worked out for it."""
        for _ in range(3):
            now = time.monotonic()
            mix = self.lagrangian.best_mix(domain, starts, now + (self.deadline - now) / 2, POLISHED_GAP / 10)
            proven = self._minimise(mix.multipliers, domain, mix.used[0].plan, max_nodes=30)
            bound = max(bound, proven.bound)
            if proven.value >= mix.value - POLISHED_GAP * self.lagrangian.scale or time.monotonic() > self.deadline:
                break
            starts = [proven.plan, *(column.plan for column in mix.columns)]
        if not self._closes(bound, POLISHED_GAP):
            self._improve(mix)
        return _Node(domain, mix, bound)

    def _improve(self, mix: Mix) -> None:
        plans = [column.plan for column in mix.used]
        candidates = [column for column in mix.columns if column.excess.max() <= 0]
        for plan in [*self._rounded(mix), *plans]:
            if plan.cycle_ratio.tobytes() not in self.tried and time.monotonic() < self.deadline:
                self.tried.add(plan.cycle_ratio.tobytes())
                if polished := self.lagrangian.with_ratios_of(plan, plans, self.deadline):
                    candidates.append(self.lagrangian.column(polished))
        self.best = min([self.best, *candidates], key=lambda column: column.cost)

    def _rounded(self, mix: Mix) -> list[Plan]:
        """Identical components change ratio together in the mix; the optimum changes only its share of them."""
        if len(mix.used) < 2:
            return []
        main, other = mix.used[0].plan, mix.used[1].plan
        differs = main.cycle_ratio != other.cycle_ratio
        return [main.taking(other, differs & (np.cumsum(differs) <= round((1 - mix.weights.max()) * differs.sum())))]

    def _split(self, node: _Node) -> list[Domain]:
        main, *others = (column.plan for column in node.mix.used)
        for other in others:
            stake = np.abs(main.on(self.problem.cycles.planned_cost) - other.on(self.problem.cycles.planned_cost))
            if (differs := main.cycle_ratio != other.cycle_ratio).any():
                return list(node.domain.split(int(np.where(differs, stake, -1).argmax()), main, other))
        if others and (humps := self._humps(node.mix, main, others[0])).max() > POLISHED_GAP * self.best.cost:
            return list(node.domain.split(int(humps.argmax()), main, others[0]))
        return self._bisect(node.domain)

    def _humps(self, mix: Mix, one: Plan, other: Plan) -> Floats:
        """How far each priced cost rises between two plans of the same ratios. One that is convex in log T does not."""
        objective, _ = self.lagrangian.objective(mix.multipliers)
        priced = objective.priced(np.maximum(objective.value_and_prices(one)[1], 0)).at_ratios(one.cycle_ratio)
        shares = np.linspace(0, 1, 9)[:, None]
        values = priced(one.interval_years ** (1 - shares) * other.interval_years**shares)
        return (values - (1 - shares) * values[0] - shares * values[-1]).max(axis=0)

    def _bisect(self, domain: Domain) -> list[Domain]:
        """Where the ratios agree, the gap comes from wide boxes: halve the one over which a price is least known."""
        unavailability = self.problem.cycles.unavailability
        low, high = domain.range_of(unavailability)
        least, most = self.problem.eens.gradient_bounds(low, high)
        looseness = (most - least) * (high - low) * (high > low * (1 + 1e-6))
        if looseness.max() <= 0:
            return []
        ends = domain.best(unavailability)[0], domain.best(-1.0 * unavailability)[0]
        return list(domain.split(int(looseness.argmax()), *ends))
