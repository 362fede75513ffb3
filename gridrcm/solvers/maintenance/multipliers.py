"""A budget and an EENS cap, priced into the objective by multipliers that column generation finds."""

import time
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linprog

from gridrcm.arrays import Floats
from gridrcm.models.maintenance.plans import Domain, Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem, Objective
from gridrcm.solvers.maintenance.prices import descend
from gridrcm.solvers.maintenance.uncredited import Uncredited

MAX_COLUMNS, MAX_DESCENTS = 150, 3
LARGEST_MULTIPLIER = 1e7
# The LP's tolerances are absolute, so relative figures are magnified for it.
MAGNIFIER = 1e4
BACK_OFF = 1e-10


@dataclass(frozen=True)
class Column:
    plan: Plan
    cost: float
    excess: Floats  # over the budget and over the EENS cap, as shares of each; 0 for a limit not set


@dataclass(frozen=True)
class Mix:
    """The cheapest blend of plans that meets the limits on average."""

    multipliers: Floats
    columns: list[Column]
    weights: Floats
    value: float

    @property
    def used(self) -> list[Column]:
        return [self.columns[i] for i in np.argsort(-self.weights) if self.weights[i] > 1e-9]


class Lagrangian:
    def __init__(self, problem: MaintenanceProblem) -> None:
        self.problem = problem
        self.is_set = np.array([problem.budget is not None, problem.max_eens_mwh is not None])
        self.limits = np.array([problem.budget or 0.0, problem.max_eens_mwh or 0.0])
        self.sizes = np.maximum(self.limits, 1e-9)
        self.scale = max(problem.total_cost(problem.cycles.cheapest), 1e-9)

    def column(self, plan: Plan) -> Column:
        problem, eens = self.problem, self.problem.eens_mwh(plan)
        cost = problem.lost_load_cost_per_mwh * eens + float(plan.on(problem.cycles.own_cost).sum())
        return Column(
            plan, cost, self.is_set * (np.array([problem.planned_cost(plan), eens]) - self.limits) / self.sizes
        )

    def objective(self, multipliers: Floats) -> tuple[Objective, float]:
        """The objective with the limits priced in, and the constant to take from it."""
        rates, plain = multipliers * self.scale / self.sizes, self.problem.objective
        priced = replace(
            plain,
            cost=plain.cost + float(rates[0]) * self.problem.cycles.planned_cost,
            weight=plain.weight + float(rates[1]),
        )
        return priced, float(rates @ self.limits)

    def best_mix(self, domain: Domain, starts: list[Plan], deadline: float, tolerance: float) -> Mix:
        columns, ceiling = [self.column(domain.nearest(plan)) for plan in starts], 1.0
        while True:
            mix = self._blend(columns, ceiling)
            objective, _ = self.objective(mix.multipliers)
            found = self.column(self.respond(objective, domain, mix.used[0].plan, deadline))
            columns = [*columns, found]
            converged = self.value(found, mix.multipliers) >= mix.value - tolerance * self.scale
            if mix.multipliers.max() >= 0.99 * ceiling and ceiling < LARGEST_MULTIPLIER:
                ceiling *= 4
            elif converged or len(columns) > MAX_COLUMNS:
                return mix
            if time.monotonic() > deadline:
                return mix

    def value(self, column: Column, multipliers: Floats) -> float:
        return column.cost + self.scale * float(multipliers @ column.excess)

    def respond(self, objective: Objective, domain: Domain, plan: Plan, deadline: float) -> Plan:
        """Which outages help depends on the plan, so it is asked again where the descent ends."""
        if self.problem.budget is None:
            return descend(objective, domain, plan, deadline).plan
        helpful = self.problem.helpful_outages(plan)
        for _ in range(MAX_DESCENTS):
            plan = Uncredited(self.problem, objective, domain, helpful).descend(plan, deadline)
            helpful, before = self.problem.helpful_outages(plan), helpful
            if np.array_equal(helpful, before):
                break
        return plan

    def _blend(self, columns: list[Column], ceiling: float) -> Mix:
        """Going over a limit is allowed at the price `ceiling`, which keeps the LP feasible and its duals tame."""
        costs, excess = np.array([c.cost for c in columns]), np.array([c.excess for c in columns]).T
        solved = linprog(
            np.append(MAGNIFIER * (costs - costs.min()) / self.scale, [ceiling, ceiling]),
            np.hstack([MAGNIFIER * excess, -np.eye(2)]),
            -MAGNIFIER * BACK_OFF * self.is_set,
            [[1] * len(columns) + [0, 0]],
            [1],
        )
        if not solved.success:
            return Mix(np.zeros(2), columns, np.eye(len(columns))[-1], -np.inf)
        value = costs.min() + solved.fun * self.scale / MAGNIFIER
        return Mix(np.maximum(-solved.ineqlin.marginals, 0) * self.is_set, columns, solved.x[:-2], value)

    def with_ratios_of(self, plan: Plan, others: list[Plan], deadline: float) -> Plan | None:
        """The best intervals under a plan's ratios, or None if none were found that meet the limits."""
        domain = self.problem.domain.with_ratios(plan.cycle_ratio)
        mix = self.best_mix(domain, [plan, *others], deadline, 1e-9)
        # Planned cost is convex in the intervals, and EENS nearly so: blending them keeps to the limits.
        blend = Plan(mix.weights @ np.array([c.plan.interval_years for c in mix.columns]), plan.cycle_ratio)
        candidates = [c for c in (self.column(domain.nearest(blend)), *mix.columns) if c.excess.max() <= 0]
        return min(candidates, key=lambda column: column.cost).plan if candidates else None

    def repaired(self, plan: Plan, deadline: float) -> Plan | None:
        """A solver's plan, moved no further than needed where its tolerances left it just over a limit."""
        plan = self.problem.cycles.limits.nearest(plan)
        if self.problem.is_feasible(plan):
            return plan
        inside = self.with_ratios_of(plan, [], deadline)
        if inside is None:
            return None
        steps = (
            Plan(plan.interval_years + share * (inside.interval_years - plan.interval_years), plan.cycle_ratio)
            for share in np.geomspace(1e-4, 0.5, 8)
        )
        return next((step for step in steps if self.problem.is_feasible(step)), inside)
