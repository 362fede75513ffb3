"""A budget and caps, priced into the objective by multipliers that column generation finds.

Arrays by limit hold the budget, the cap on EENS, and then the problem's `caps`. A multiplier is relative: at 1, going
1 % over its limit costs 1 % of `Lagrangian.scale`.
"""

import time
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linprog

from gridrcm.arrays import Floats
from gridrcm.models.maintenance.plans import Domain, Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem, Objective
from gridrcm.solvers.maintenance.best_responses import descend
from gridrcm.solvers.maintenance.uncredited import Uncredited

MAX_COLUMNS = 150
MAX_DESCENTS = 3
LARGEST_MULTIPLIER = 1e7
# The LP's tolerances are absolute, so relative figures are magnified for it.
MAGNIFIER = 1e4
# A mix aims this share inside each limit, so that rounding does not take it over.
BACK_OFF = 1e-10
# The share of the cost to which intervals are optimised, once the ratios are held.
INTERVALS_TOLERANCE = 1e-9
# The bisections of the way from a plan that breaks a limit to one that meets it.
HALVINGS = 20


@dataclass(frozen=True)
class PlanColumn:
    plan: Plan
    cost: float
    excess: Floats  # over each limit, as a share of it; 0 for a limit not set

    @property
    def meets_limits(self) -> bool:
        return bool(self.excess.max() <= 0)


@dataclass(frozen=True)
class Mix:
    """The cheapest blend of plans that meets the limits on average. `value` is their least Lagrangian."""

    multipliers: Floats
    columns: list[PlanColumn]
    weights: Floats
    value: float

    @property
    def used(self) -> list[PlanColumn]:
        """The columns with any weight, the heaviest first."""
        return [self.columns[i] for i in np.argsort(-self.weights) if self.weights[i] > 1e-9]


class Lagrangian:
    """The Lagrangian relaxation of a problem's budget and caps."""

    def __init__(self, problem: MaintenanceProblem) -> None:
        self.problem = problem
        limits = [problem.budget, problem.max_eens_mwh, *(cap.most for cap in problem.caps)]
        self.is_set = np.array([limit is not None for limit in limits])
        self.limits = np.array([limit or 0.0 for limit in limits])
        self.sizes = np.maximum(self.limits, 1e-9)
        self.scale = max(problem.total_cost(problem.cycles.cheapest), 1e-9)

    def column(self, plan: Plan) -> PlanColumn:
        problem = self.problem
        eens = problem.eens_mwh(plan)
        cost = problem.lost_load_cost_per_mwh * eens + problem.own_cost(plan)
        used = np.array([problem.planned_cost(plan), eens, *problem.capped(plan)])
        return PlanColumn(plan, cost, self.is_set * (used - self.limits) / self.sizes)

    def objective(self, multipliers: Floats) -> tuple[Objective, float]:
        """The objective with the limits priced in, and the constant to take from it."""
        rates = multipliers * self.scale / self.sizes
        problem = self.problem
        plain = problem.objective
        on_budget, on_eens, *on_caps = rates.tolist()
        cost = plain.cost + on_budget * problem.cycles.planned_cost
        constant = float(rates @ self.limits)
        for rate, cap, curve in zip(on_caps, problem.caps, problem.cap_curves, strict=True):
            cost += rate * curve
            constant -= rate * cap.index.constant
        return replace(plain, cost=cost, weight=plain.weight + on_eens), constant

    def best_mix(self, domain: Domain, starts: list[Plan], deadline: float, tolerance: float) -> Mix:
        """Add the best response to the mix's multipliers, until it gains less than `tolerance` of the scale."""
        columns = [self.column(domain.nearest(plan)) for plan in starts]
        ceiling = 1.0
        while True:
            mix = self._mix_of(columns, ceiling)
            response = self._respond(mix.multipliers, domain, mix.used[0].plan, deadline)
            columns = [*columns, response]
            gain = mix.value - self._value(response, mix.multipliers)
            if mix.multipliers.max() >= 0.99 * ceiling and ceiling < LARGEST_MULTIPLIER:
                ceiling *= 4
            elif gain <= tolerance * self.scale or len(columns) > MAX_COLUMNS:
                return mix
            if time.monotonic() > deadline:
                return mix

    def with_ratios_of(self, plan: Plan, others: list[Plan], deadline: float) -> Plan | None:
        """The best intervals under a plan's ratios, or None if none were found that meet the limits."""
        domain = self.problem.domain.with_ratios(plan.cycle_ratio)
        mix = self.best_mix(domain, [plan, *others], deadline, INTERVALS_TOLERANCE)
        # Planned cost is convex in 1/T, and EENS nearly so: a blend keeps to the limits, or almost.
        services_a_year = mix.weights @ np.array([1 / column.plan.interval_years for column in mix.columns])
        blend = self.column(domain.nearest(Plan(1 / services_a_year, plan.cycle_ratio)))
        within = [column for column in (blend, *mix.columns) if column.meets_limits]
        if not within:
            return None
        if not blend.meets_limits:
            within.append(self.column(self._just_within(blend.plan, _cheapest(within).plan)))
        return _cheapest(within).plan

    def repaired(self, plan: Plan, deadline: float) -> Plan | None:
        """A solver's plan, moved no further than needed where its tolerances left it just over a limit."""
        plan = self.problem.nearest(plan)
        if self.problem.is_feasible(plan):
            return plan
        inside = self.with_ratios_of(plan, [], deadline)
        if inside is None:
            return None
        return self._just_within(plan, inside)

    def _just_within(self, outside: Plan, inside: Plan) -> Plan:
        """Where the line between two plans of the same ratios comes within the limits."""
        for _ in range(HALVINGS):
            middle = Plan((outside.interval_years + inside.interval_years) / 2, inside.cycle_ratio)
            if self.column(middle).meets_limits:
                inside = middle
            else:
                outside = middle
        return inside

    def _value(self, column: PlanColumn, multipliers: Floats) -> float:
        return column.cost + self.scale * float(multipliers @ column.excess)

    def _respond(self, multipliers: Floats, domain: Domain, plan: Plan, deadline: float) -> PlanColumn:
        """The best response to the multipliers, from a given plan.

        Which outages help depends on the plan, so that is asked again where a descent ends. The best end is kept.
        """
        objective, _ = self.objective(multipliers)
        if self.problem.is_separable:
            _, marginal_costs = objective.value_and_marginal_costs(plan)
            response, _ = domain.best(objective.priced(marginal_costs))
            return self.column(response)
        if self.problem.budget is None:
            return self.column(descend(objective, domain, plan, deadline).plan)
        helpful = self.problem.helpful_outages(plan)
        ends = []
        for _ in range(MAX_DESCENTS):
            plan = Uncredited(self.problem, objective, domain, helpful).descend(plan, deadline)
            ends.append(self.column(plan))
            now_helpful = self.problem.helpful_outages(plan)
            if np.array_equal(now_helpful, helpful):
                break
            helpful = now_helpful
        return min(ends, key=lambda column: self._value(column, multipliers))

    def _mix_of(self, columns: list[PlanColumn], ceiling: float) -> Mix:
        """The master LP of column generation, whose duals are the multipliers.

        Going over a limit is allowed at the penalty `ceiling`, which keeps the LP feasible and bounds its duals.
        """
        costs = np.array([column.cost for column in columns])
        excess = np.array([column.excess for column in columns]).T
        count = len(self.limits)
        relative_costs = MAGNIFIER * (costs - costs.min()) / self.scale
        # The variables are a weight for each column, and then an overrun for each limit.
        solved = linprog(
            c=np.append(relative_costs, [ceiling] * count),
            A_ub=np.hstack([MAGNIFIER * excess, -np.eye(count)]),
            b_ub=-MAGNIFIER * BACK_OFF * self.is_set,
            A_eq=[[1] * len(columns) + [0] * count],
            b_eq=[1],
        )
        if not solved.success:
            last_alone = np.eye(len(columns))[-1]
            return Mix(np.zeros(count), columns, weights=last_alone, value=-np.inf)
        multipliers = np.maximum(-solved.ineqlin.marginals, 0) * self.is_set
        # Not the LP's objective: that holds the back-off and its rounding, which no response could ever close.
        value = min(self._value(column, multipliers) for column in columns)
        return Mix(multipliers, columns, solved.x[:-count], value)


def _cheapest(columns: list[PlanColumn]) -> PlanColumn:
    return min(columns, key=lambda column: column.cost)
