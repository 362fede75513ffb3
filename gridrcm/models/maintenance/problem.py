"""The maintenance problem: minimise lost-load cost × EENS + the components' own costs."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gridrcm.arrays import Bools, Floats
from gridrcm.models.maintenance.credit import counted_unavailability, helpful_outages
from gridrcm.models.maintenance.curve import CostCurve
from gridrcm.models.maintenance.cycle import Cycles
from gridrcm.models.maintenance.linear import Cap, Plane
from gridrcm.models.maintenance.plans import Domain, Plan
from gridrcm.models.reliability.expectation import Expectation


@dataclass(frozen=True)
class Objective:
    """weight × EENS + Σ cost. Multipliers on a budget or an EENS cap give another of the same form."""

    cost: CostCurve
    unavailability: CostCurve
    eens: Expectation
    weight: float

    def value(self, plan: Plan) -> float:
        eens_mwh = self.eens.value(plan.on(self.unavailability))
        return self.weight * eens_mwh + float(plan.on(self.cost).sum())

    def value_and_marginal_costs(self, plan: Plan) -> tuple[float, Floats]:
        """The value, and each component's marginal outage cost: weight × ∂EENS/∂U.

        EENS is linear in each U, so a component's marginal outage cost does not depend on its own plan.
        """
        eens_mwh, gradient = self.eens.value_and_gradient(plan.on(self.unavailability))
        value = self.weight * eens_mwh + float(plan.on(self.cost).sum())
        return value, self.weight * gradient

    def priced(self, marginal_costs: Floats) -> CostCurve:
        """Each component's cost, with its unavailability charged at a fixed marginal outage cost."""
        return self.cost + marginal_costs * self.unavailability


@dataclass(frozen=True)
class MaintenanceProblem:
    """All that a method needs. Components are in the order of `names`.

    A feeder's `caps` are on SAIFI, SAIDI and ENS. Its `eens` counts each load by its VOLL over the mean one.
    """

    names: tuple[str, ...]
    cycles: Cycles
    eens: Expectation
    lost_load_cost_per_mwh: float
    budget: float | None = None
    max_eens_mwh: float | None = None
    caps: tuple[Cap, ...] = ()

    @property
    def is_constrained(self) -> bool:
        return self.budget is not None or self.max_eens_mwh is not None or bool(self.caps)

    @property
    def is_separable(self) -> bool:
        """Whether only the limits tie one component's best plan to another's."""
        return isinstance(self.eens, Plane)

    @cached_property
    def cap_curves(self) -> list[CostCurve]:
        """For each cap, each component's part in its index."""
        return [cap.index.curve(self.cycles) for cap in self.caps]

    def capped(self, plan: Plan) -> list[float]:
        """For each cap, the plan's index."""
        pairs = zip(self.caps, self.cap_curves, strict=True)
        return [cap.index.constant + float(plan.on(curve).sum()) for cap, curve in pairs]

    @property
    def baseline(self) -> Plan:
        """Today's practice."""
        return self.cycles.baseline

    @cached_property
    def objective(self) -> Objective:
        return Objective(self.cycles.own_cost, self.cycles.unavailability, self.eens, self.lost_load_cost_per_mwh)

    @cached_property
    def domain(self) -> Domain:
        """Plans among which the optimum lies.

        With no credit for an outage, only a budget or `caps` can be a reason to leave a component less available than
        under its own cheapest plan. Such plans remain only where they lie between two troughs of its
        unavailability.
        """
        cycles = self.cycles
        if self.budget is not None or self.caps:
            return cycles.limits
        return cycles.limits.where(cycles.unavailability, cycles.cheapest_unavailability)

    @cached_property
    def money_unit(self) -> float:
        """Solvers' tolerances are absolute, so their constraints count money in thousandths of the least own cost."""
        return abs(self.cycles.least_own_cost) / 1000 or 1.0

    @property
    def expected(self) -> "MaintenanceProblem":
        """The same with no caution, for costing a plan."""
        return replace(self, cycles=self.cycles.expected)

    @property
    def without_limits(self) -> "MaintenanceProblem":
        return replace(self, budget=None, max_eens_mwh=None, caps=())

    def holding(self, plan: Plan, held: Bools) -> "MaintenanceProblem":
        """The same, with the held components kept to a plan that is within their limits."""
        limits = self.cycles.stated_limits
        rows = held[:, None]
        years = plan.interval_years[:, None]
        narrowed = Domain(
            allowed=np.where(rows, limits.with_ratios(plan.cycle_ratio).allowed, limits.allowed),
            shortest=np.where(rows, years, limits.shortest),
            longest=np.where(rows, years, limits.longest),
        )
        return replace(self, cycles=replace(self.cycles, stated_limits=narrowed))

    def counted_unavailability(self, plan: Plan) -> Floats:
        """The unavailabilities at which a plan's EENS is taken.

        No plan earns credit for an outage: where a component is out for longer than under its own cheapest plan,
        the extra time counts if it raises EENS, and is left out if it lowers EENS.
        `baseline` itself is a fact and not a choice, so it is taken as it is.
        """
        cycles = self.cycles
        if plan is self.baseline:
            return plan.on(cycles.unavailability)
        return counted_unavailability(self.eens, plan.on(cycles.unavailability), cycles.cheapest_unavailability)

    def helpful_outages(self, plan: Plan) -> Bools:
        """The components whose outage lowers EENS under this plan."""
        return helpful_outages(self.eens, self.counted_unavailability(plan))

    def total_cost(self, plan: Plan) -> float:
        return self.lost_load_cost_per_mwh * self.eens_mwh(plan) + self.own_cost(plan)

    def own_cost(self, plan: Plan) -> float:
        """The yearly cost of all components, without that of lost load."""
        return float(plan.on(self.cycles.own_cost).sum())

    def planned_cost(self, plan: Plan) -> float:
        """Yearly A-level plus C-level cost, which a budget limits."""
        return float(plan.on(self.cycles.planned_cost).sum())

    def a_level_cost(self, plan: Plan) -> Floats:
        """Each component's yearly cost of overhauls."""
        return plan.on(self.cycles.a_level_cost)

    def c_level_cost(self, plan: Plan) -> Floats:
        """Each component's yearly cost of services."""
        return plan.on(self.cycles.c_level_cost)

    def interval_sensitivity(self, plan: Plan) -> Floats:
        """The derivative of the total cost by each interval T, in money a year for each year of T."""
        cycles = self.cycles
        marginal_costs = self._marginal_outage_costs(plan)
        is_beyond_cheapest = plan.on(cycles.unavailability) > cycles.cheapest_unavailability
        is_uncredited = (marginal_costs < 0) & is_beyond_cheapest
        priced = self.objective.priced(np.where(is_uncredited, 0, marginal_costs))
        curve = priced.at_ratios(plan.cycle_ratio)
        # A tabulated curve has a corner at today's interval, so the slopes on its two sides are averaged.
        slopes = [curve.slope(plan.interval_years * side) for side in (1 - 1e-7, 1 + 1e-7)]
        return np.where(cycles.gets_no_work(plan), np.nan, np.mean(slopes, axis=0))

    def forward_difference(self, plan: Plan) -> Floats:
        """The total cost with one component's ratio at N + 1, less that at N. It is NaN past the highest ratio."""
        return self._change_of_ratio(plan, 1)

    def backward_difference(self, plan: Plan) -> Floats:
        """The total cost with one component's ratio at N, less that at N − 1. It is NaN where N is 1."""
        return -self._change_of_ratio(plan, -1)

    def _change_of_ratio(self, plan: Plan, step: int) -> Floats:
        """EENS is linear in each unavailability, so one marginal outage cost gives a whole step's effect."""
        cycles = self.cycles
        marginal_costs = self._marginal_outage_costs(plan)
        ceiling = np.where(marginal_costs < 0, cycles.cheapest_unavailability, np.inf)

        def cost(each: Plan) -> Floats:
            counted = np.minimum(each.on(cycles.unavailability), ceiling)
            return each.on(cycles.own_cost) + marginal_costs * counted

        highest_ratio = cycles.limits.allowed.shape[1]
        moved = Plan(plan.interval_years, np.clip(plan.cycle_ratio + step, 1, highest_ratio))
        both_get_work = ~cycles.gets_no_work(plan) & ~cycles.gets_no_work(moved)
        is_step = (moved.cycle_ratio != plan.cycle_ratio) & both_get_work
        return np.where(is_step, cost(moved) - cost(plan), np.nan)

    def _marginal_outage_costs(self, plan: Plan) -> Floats:
        actual = plan.on(self.cycles.unavailability)
        counted = counted_unavailability(self.eens, actual, self.cycles.cheapest_unavailability)
        return self.lost_load_cost_per_mwh * self.eens.gradient(counted)

    def eens_mwh(self, plan: Plan) -> float:
        return self.eens.value(self.counted_unavailability(plan))

    def nearest(self, plan: Plan) -> Plan:
        """The closest plan within each component's limits."""
        return self.cycles.limits.nearest(plan)

    def is_feasible(self, plan: Plan, tolerance: float = 1e-12, rounding: float = 1e-9) -> bool:
        """A budget or a cap may be passed by the share `tolerance`, and a limit on an interval by `rounding`."""
        nearest = self.nearest(plan)
        if not np.array_equal(nearest.cycle_ratio, plan.cycle_ratio):
            return False
        if not np.allclose(nearest.interval_years, plan.interval_years, rtol=rounding, atol=0):
            return False
        leeway = 1 + tolerance
        return (
            (self.budget is None or self.planned_cost(plan) <= self.budget * leeway)
            and (self.max_eens_mwh is None or self.eens_mwh(plan) <= self.max_eens_mwh * leeway)
            and all(value <= cap.most * leeway for cap, value in zip(self.caps, self.capped(plan), strict=True))
        )
