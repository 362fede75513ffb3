"""One component under imperfect C-level services, renewing A-level overhauls and minimal repair."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.maintenance import MaintenanceCase, Recovery
from gridrcm.models.hazard import expected_failures
from gridrcm.models.maintenance.curve import CostCurve, Curve
from gridrcm.models.maintenance.plans import Domain, Plan
from gridrcm.models.maintenance.tabulated import Tabulated
from gridrcm.units import DAYS_PER_YEAR, HOURS_PER_YEAR

MAX_UNAVAILABILITY = 0.5


@dataclass(frozen=True)
class Cycles:
    """Every component's yearly figures as curves in its interval, for every cycle ratio."""

    failures: CostCurve
    services: CostCurve
    overhauls: CostCurve
    planned_unavailability: CostCurve
    a_level_cost: CostCurve
    c_level_cost: CostCurve
    repair_years: Floats
    repair_cost: Floats
    baseline: Plan
    stated_limits: Domain
    is_ageless: Bools
    no_work_ratio: int | None  # the ratio that stands for no work at all, where that is some component's practice
    extra_cost: CostCurve | None = None
    # Unless every hazard has the closed form, every curve is a `Tabulated`, at this many intervals.
    tabulated_intervals: int | None = None
    without_caution: "Cycles | None" = None
    planned_weight: Floats | None = None  # see `weighted`

    def gets_no_work(self, plan: Plan) -> Bools:
        return plan.cycle_ratio == self.no_work_ratio

    @property
    def expected(self) -> "Cycles":
        """The same cycles with no caution. Plans are chosen with caution, and costed without it."""
        return self.without_caution or self

    def weighted(self, weight: Floats | None) -> "Cycles":
        """With each planned hour counted as `weight` forced hours, at most 1. The limits stay on the true time out."""
        if weight is None:
            return self
        return replace(
            self,
            stated_limits=self.limits,
            without_caution=self.without_caution and self.without_caution.weighted(weight),
            planned_weight=weight,
        )

    @property
    def time_out(self) -> CostCurve:
        """The share of the year spent out of service."""
        return self.planned_unavailability + self.repair_years * self.failures

    @property
    def weighted_planned_unavailability(self) -> CostCurve:
        if self.planned_weight is None:
            return self.planned_unavailability
        return self.planned_weight * self.planned_unavailability

    @cached_property
    def unavailability(self) -> CostCurve:
        """The share of the year out of service that EENS is computed from, with planned hours weighted."""
        return self.weighted_planned_unavailability + self.repair_years * self.failures

    @cached_property
    def corrective_cost(self) -> CostCurve:
        return self.repair_cost * self.failures

    def failure_cost(self, marginal_costs: Floats) -> Floats:
        """One failure's repair and lost load, at these marginal outage costs."""
        return self.repair_cost + marginal_costs * self.repair_years

    @cached_property
    def planned_cost(self) -> CostCurve:
        return self.a_level_cost + self.c_level_cost

    @cached_property
    def own_cost(self) -> CostCurve:
        cost = self.planned_cost + self.corrective_cost
        if self.extra_cost is None:
            return cost
        return cost + self.extra_cost

    @cached_property
    def limits(self) -> Domain:
        return self.stated_limits.where(self.unavailability, MAX_UNAVAILABILITY)

    @cached_property
    def cheapest(self) -> Plan:
        """The plan of least own cost, which would be the best if outages cost nothing."""
        plan, _ = self.limits.best(self.own_cost)
        return plan

    @cached_property
    def cheapest_unavailability(self) -> Floats:
        return self.cheapest.on(self.unavailability)

    @property
    def least_own_cost(self) -> float:
        return float(self.cheapest.on(self.own_cost).sum())


def service_factors(recovery: Recovery, components: pd.DataFrame, count: int) -> tuple[Floats, Floats]:
    """Components by services 1..count: a_i and b_i, each the component's own where it has one."""

    def own_or_shared(column: str, shared: Floats) -> Floats:
        own = recovery.scale * components[column].to_numpy(float)[:, None]
        return np.where(np.isnan(own), shared, own)

    hazard_factors, age_factors = recovery.factors(count)
    return own_or_shared("hazard_factor", hazard_factors), own_or_shared("age_factor", age_factors)


def interval_starts(recovery: Recovery, components: pd.DataFrame, count: int) -> tuple[Floats, Floats]:
    """Components by intervals 1..count: the hazard multiplier A_i, and the age s_i at the start, in intervals."""
    hazard_factors, age_factors = service_factors(recovery, components, count - 1)
    ages = [np.zeros(len(components))]
    for factor in age_factors.T:
        ages.append(factor * (ages[-1] + 1))
    multipliers = np.column_stack([np.ones(len(components)), hazard_factors]).cumprod(axis=1)
    return multipliers, np.column_stack(ages)


def greatest_ages(case: MaintenanceCase, plan: Plan) -> Floats:
    """The highest virtual age, in years, that each component reaches under a plan."""
    _, start_ages = interval_starts(case.recovery, case.grid.components.frame, int(plan.cycle_ratio.max()))
    highest_so_far = np.maximum.accumulate(start_ages, axis=1)
    highest_start = highest_so_far[np.arange(len(start_ages)), plan.cycle_ratio - 1]
    return (highest_start + 1) * plan.interval_years


def ratio_count(components: pd.DataFrame) -> int:
    return int(components[["max_cycle_ratio", "current_cycle_ratio"]].to_numpy().max())


def failure_curve(recovery: Recovery, components: pd.DataFrame, count: int | None = None) -> Curve:
    """Failures a year, for ratios up to `count`. A blank hazard, which another curve will replace, has none."""
    ratios = np.arange(1, (count or ratio_count(components)) + 1)
    hazards = components[["alpha1", "alpha2", "beta"]].fillna({"alpha1": 0.0, "alpha2": 0.0, "beta": 1.0})
    alpha1, alpha2, beta = hazards.to_numpy(float).T[..., None]
    multiplier, age = interval_starts(recovery, components, len(ratios))
    # With ages in intervals, the steady part of a cycle's failures scales with T, and the wear with T^β.
    steady = np.cumsum(multiplier * expected_failures(alpha1, 0, beta, age, age + 1), axis=1) / ratios
    wear = np.cumsum(multiplier * expected_failures(0, alpha2, beta, age, age + 1), axis=1) / ratios
    return Curve(inverse=np.zeros_like(wear), constant=steady, wear=wear, power=np.zeros_like(wear) + beta - 1)


def build_cycles(case: MaintenanceCase) -> Cycles:
    """The cycles in closed form, with each hazard as the components table gives it."""
    return cycles_from(case, failure_curve(case.recovery, case.grid.components.frame))


def cycles_from(case: MaintenanceCase, failures: Curve | Tabulated, may_age: Bools | bool = False) -> Cycles:
    """The cycles for a curve of failures. Components that `may_age` are never ageless, whatever their β and α2."""
    frame = case.grid.components.frame
    ratios = np.arange(1, failures.inverse.shape[1] + 1)

    def column(name: str) -> Floats:
        return frame[name].to_numpy(float)

    def cost_of(job: str) -> Floats:
        return column(f"{job}_material_cost") + case.labour_cost_per_hour * column(f"{job}_hours")

    def yearly(jobs_in_a_cycle: Ints | int) -> CostCurve:
        return replace(0.0 * failures, inverse=np.where(is_no_work, 0.0, jobs_in_a_cycle / ratios))

    today = Plan(column("current_interval_days") / DAYS_PER_YEAR, frame["current_cycle_ratio"].to_numpy(int))
    gets_no_work = frame["gets_no_work"].to_numpy(bool)
    is_no_work = gets_no_work[:, None] & (ratios == today.cycle_ratio[:, None])
    has_life = frame["has_life"].to_numpy(bool)
    failures = failures.held_at(column("failure_rate_per_year"), is_no_work | has_life[:, None])
    overhauls = yearly(1)
    services = yearly(ratios - 1)
    is_ageless = ((column("beta") <= 1) | (column("alpha2") == 0)) & ~np.array(may_age)
    limits = _limits(frame, today, case.ageing.max_step, is_no_work)
    # With no ageing, every figure falls as the interval grows.
    limits = replace(limits, shortest=np.where(is_ageless[:, None], limits.longest, limits.shortest))
    planned_hours = column("a_hours") * overhauls + column("c_hours") * services
    no_work_ratio = int(ratios[-1]) if gets_no_work.any() else None
    return Cycles(
        failures=failures,
        services=services,
        overhauls=overhauls,
        planned_unavailability=1 / HOURS_PER_YEAR * planned_hours,
        a_level_cost=cost_of("a") * overhauls,
        c_level_cost=cost_of("c") * services,
        repair_years=column("repair_hours") / HOURS_PER_YEAR,
        repair_cost=cost_of("repair"),
        baseline=today,
        stated_limits=limits,
        is_ageless=is_ageless,
        no_work_ratio=no_work_ratio,
    )


def _limits(frame: pd.DataFrame, today: Plan, max_step: Floats, is_no_work: Bools) -> Domain:
    """The step limit gives way where it would leave no plan within the table's own limits."""

    def column(name: str) -> Floats:
        return frame[name].to_numpy(float)[:, None]

    ratios = np.arange(1, is_no_work.shape[1] + 1)
    shortest = column("min_interval_days") / DAYS_PER_YEAR
    longest = column("max_interval_days") / DAYS_PER_YEAR
    lowest_ratio = column("min_cycle_ratio")
    # The longest interval, under each ratio, at which neither services nor overhauls are further apart than today.
    as_today = np.minimum(today.interval_years[:, None], today.cycle_years[:, None] / ratios)
    step_limit = max_step[:, None] * as_today
    is_within_table = (ratios >= lowest_ratio) & (ratios <= column("max_cycle_ratio"))
    is_within_step = (step_limit >= shortest) | (ratios == lowest_ratio)
    may_get_no_work = is_no_work & frame["may_get_no_work"].to_numpy(bool)[:, None]
    return Domain(
        allowed=(is_within_table & is_within_step) | may_get_no_work,
        shortest=np.where(is_no_work, longest, shortest),
        longest=np.clip(step_limit, shortest, longest),
    )
