"""Bisection on the multipliers of a budget and an EENS cap, with best responses at each trial."""

import time
from contextlib import suppress

import numpy as np
from scipy.optimize import brentq

from gridrcm.models.maintenance.plans import Domain, Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.solvers.maintenance.multipliers import LARGEST_MULTIPLIER, Column, Lagrangian

BUDGET, CAP = 0, 1
# A limit is used up once no more than this share of it is left. The cap's search rests on the budget's, so is coarser.
SLACK = (1e-8, 1e-7)
# A multiplier at which a ratio changes is only bracketed, to this share of it.
ROUGH, FINE = 1e-3, 1e-7
# A cap is out of reach if a much larger multiplier leaves this share of the excess.
STALLED = 0.9


class _StoppedError(Exception):
    """The time is up, or the plan is good enough."""


def _rank(column: Column) -> tuple[float, ...]:
    """The budget comes first, then the cap, then the cost."""
    return *np.where(column.excess > 1e-12, column.excess, 0), column.cost


class Bisection:
    """`known` is the plan to beat. With `any_plan`, the first that meets the limits ends the search."""

    def __init__(self, problem: MaintenanceProblem, known: Plan, deadline: float, *, any_plan: bool = False) -> None:
        self.problem, self.lagrangian, self.deadline = problem, Lagrangian(problem), deadline
        self.start, self.multipliers, self.guesses = problem.baseline, np.zeros(2), np.ones(2)
        self.best, self.any_plan = self.lagrangian.column(known), any_plan
        self.history: list[float] = []

    def run(self) -> tuple[Plan, list[float]]:
        """The best plan, and its cost after each response from the first that gains."""
        problem = self.problem
        with suppress(_StoppedError):
            ends = self._meet(CAP, problem.domain, ROUGH)
            # A change of ratio jumps over the limit. With the ratios of either side held, the intervals can meet it.
            for end in {end.plan.cycle_ratio.tobytes(): end for end in ends}.values():
                self._meet(CAP, problem.domain.with_ratios(end.plan.cycle_ratio), FINE)
        return self.best.plan, self.history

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
            if high > LARGEST_MULTIPLIER or (limit == CAP and high > 1 and excess(high) > STALLED * excess(low)):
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
        if time.monotonic() > self.deadline or (self.any_plan and self.best.excess.max() <= 0):
            raise _StoppedError
        objective, _ = self.lagrangian.objective(self.multipliers)
        column = self.lagrangian.column(self.lagrangian.respond(objective, domain, self.start, self.deadline))
        # Far below the budget a sampled EENS has false minima, which a descent that starts there does not leave.
        if column.excess[BUDGET] >= 0:
            self.start = column.plan
        if _rank(column) < _rank(self.best):
            self.best = column
        # The first plan only meets the limits, and its cost can dwarf all that follow.
        if self.history or self.best is column:
            self.history.append(self.best.cost)
        return column
