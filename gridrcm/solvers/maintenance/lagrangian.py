"""Lagrangian relaxation as a heuristic: best responses to marginal outage costs, and bisection on the multipliers."""

import time
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from gridrcm.models.maintenance.credit import ROUNDING
from gridrcm.models.maintenance.plans import Domain, Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.solvers.maintenance.constrained import feasible_plan
from gridrcm.solvers.maintenance.multipliers import LARGEST_MULTIPLIER, Column, Lagrangian
from gridrcm.solvers.maintenance.prices import descend
from gridrcm.solvers.maintenance.solution import MethodOptions, PlanResult
from gridrcm.solvers.result import Status

BUDGET, CAP = 0, 1
# A limit is used up once no more than this share of it is left. The cap's search rests on the budget's, so is coarser.
SLACK = (1e-8, 1e-7)
# A multiplier at which a ratio changes is only bracketed, to this share of it.
ROUGH, FINE = 1e-3, 1e-7


def solve_lagrangian(problem: MaintenanceProblem, options: MethodOptions) -> PlanResult:
    """It proves nothing, because best responses may stop at a local minimum."""
    history: list[float] = []
    free = problem.without_limits
    plan = without_neglect(free, descend(free.objective, free.domain, free.baseline, options.deadline, history).plan)
    if problem.is_constrained and not problem.is_feasible(plan):
        plan, history = _Bisection(problem, plan, options.deadline).run()
    status = Status.FEASIBLE if options.seconds_left else Status.TIME_LIMIT
    cost = problem.total_cost(plan)
    return PlanResult(status=status, objective=cost, plan=plan, history=(*history[:-1], cost))


def without_neglect(problem: MaintenanceProblem, plan: Plan) -> Plan:
    """Between two troughs of U the domain holds plans that the objective may credit for an outage."""
    cycles = problem.cycles
    is_beyond = plan.on(cycles.unavailability) > cycles.cheapest_unavailability * (1 + ROUNDING)
    return plan.taking(cycles.cheapest, is_beyond) if is_beyond.any() else plan


class _Bisection:
    def __init__(self, problem: MaintenanceProblem, start: Plan, deadline: float) -> None:
        self.problem, self.lagrangian, self.deadline = problem, Lagrangian(problem), deadline
        self.latest, self.multipliers, self.guesses = start, np.zeros(2), np.ones(2)
        self.best: Column | None = None
        self.history: list[float] = []

    def run(self) -> tuple[Plan, list[float]]:
        """The cheapest plan within the limits, and its cost after each response since the first such plan."""
        problem = self.problem
        self._keep(self.lagrangian.column(feasible_plan(replace(problem, max_eens_mwh=None), self.deadline)))
        with suppress(TimeoutError):
            ends = self._meet(CAP, problem.domain, ROUGH)
            # A change of ratio jumps over the limit. With the ratios of either side held, the intervals can meet it.
            for end in {end.plan.cycle_ratio.tobytes(): end for end in ends}.values():
                self._meet(CAP, problem.domain.with_ratios(end.plan.cycle_ratio), FINE)
        return self.best.plan if self.best else feasible_plan(problem, self.deadline), self.history

    def _meet(self, limit: int, domain: Domain, precision: float) -> list[Column]:
        """The responses on either side of a limit, the one within it first. Each trial for the cap meets the budget."""
        tried: dict[float, list[Column]] = {}

        def excess(multiplier: float) -> float:
            if multiplier not in tried:
                self.multipliers[limit] = multiplier
                tried[multiplier] = self._meet(BUDGET, domain, precision) if limit == CAP else [self._respond(domain)]
            over = float(tried[multiplier][0].excess[limit])
            return 0.0 if -SLACK[limit] <= over <= 0 else over + SLACK[limit] / 2

        if excess(0.0) <= 0:
            return tried[0.0]
        low, high = 0.0, float(self.guesses[limit])
        while excess(high) > 0:
            if high > LARGEST_MULTIPLIER:
                return tried[high]
            low, high = high, 8 * high
        # Brent's method is bisection, with secant steps where those gain more.
        root = brentq(excess, low, high, xtol=FINE * precision, rtol=precision, disp=False)
        self.guesses[limit] = max(1.1 * root, FINE)
        if excess(root) == 0:
            return tried[root]
        within = min(each for each in tried if excess(each) <= 0)
        return tried[within] + tried[max(each for each in tried if each < within)]

    def _respond(self, domain: Domain) -> Column:
        if time.monotonic() > self.deadline:
            raise TimeoutError
        objective, _ = self.lagrangian.objective(self.multipliers)
        self.latest = self.lagrangian.respond(objective, domain, self.latest, self.deadline)
        return self._keep(self.lagrangian.column(self.latest))

    def _keep(self, column: Column) -> Column:
        if column.excess.max() <= 0 and (self.best is None or column.cost < self.best.cost):
            self.best = column
        if self.best:
            self.history.append(self.best.cost)
        return column
