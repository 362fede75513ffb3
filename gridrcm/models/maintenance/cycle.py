"""One component under imperfect C-level services, renewing A-level overhauls and minimal repair."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from gridrcm.arrays import Bools, Floats
from gridrcm.cases.grid.components import DAYS_PER_YEAR, HOURS_PER_YEAR
from gridrcm.cases.maintenance import MaintenanceCase, Recovery
from gridrcm.models.hazard import expected_failures
from gridrcm.models.maintenance.curve import Curve
from gridrcm.models.maintenance.plans import Domain, Plan

MAX_UNAVAILABILITY = 0.5


@dataclass(frozen=True)
class Cycles:
    """Every component's yearly figures as curves in its interval, for every cycle ratio."""

    unavailability: Curve
    corrective_cost: Curve
    a_level_cost: Curve
    c_level_cost: Curve
    baseline: Plan
    stated_limits: Domain
    is_ageless: Bools
    extra_cost: Curve | None = None
    # Under a user's own hazard or cost terms every curve is a `Tabulated`, at this many intervals.
    tabulated_intervals: int | None = None

    @cached_property
    def planned_cost(self) -> Curve:
        return self.a_level_cost + self.c_level_cost

    @cached_property
    def own_cost(self) -> Curve:
        cost = self.planned_cost + self.corrective_cost
        return cost if self.extra_cost is None else cost + self.extra_cost

    @cached_property
    def limits(self) -> Domain:
        return self.stated_limits.where(self.unavailability, MAX_UNAVAILABILITY)

    @cached_property
    def cheapest(self) -> Plan:
        """Each component's plan were its outages free."""
        return self.limits.best(self.own_cost)[0]

    @cached_property
    def cheapest_unavailability(self) -> Floats:
        return self.cheapest.on(self.unavailability)

    @property
    def least_own_cost(self) -> float:
        return float(self.cheapest.on(self.own_cost).sum())


def service_factors(recovery: Recovery, components: pd.DataFrame, count: int) -> tuple[Floats, Floats]:
    """Components by services 1..count: a_i and b_i, each the component's own where it has one."""
    own = (recovery.scale * components[name].to_numpy(float)[:, None] for name in ("hazard_factor", "age_factor"))
    hazard_factors, age_factors = (
        np.where(np.isnan(given), shared, given) for given, shared in zip(own, recovery.factors(count), strict=True)
    )
    return hazard_factors, age_factors


def interval_starts(recovery: Recovery, components: pd.DataFrame, count: int) -> tuple[Floats, Floats]:
    """Components by intervals 1..count: the hazard multiplier A_i, and the age s_i at the start, in intervals."""
    hazard_factors, age_factors = service_factors(recovery, components, count - 1)
    ages = [np.zeros(len(components))]
    for factor in age_factors.T:
        ages.append(factor * (ages[-1] + 1))
    return np.column_stack([np.ones(len(components)), hazard_factors]).cumprod(axis=1), np.column_stack(ages)


def greatest_ages(case: MaintenanceCase, plan: Plan) -> Floats:
    """The highest virtual age, in years, that each component reaches under a plan."""
    ages = interval_starts(case.recovery, case.grid.components.frame, int(plan.cycle_ratio.max()))[1]
    reached = np.maximum.accumulate(ages, axis=1)[np.arange(len(ages)), plan.cycle_ratio - 1]
    return (reached + 1) * plan.interval_years


def failure_curve(recovery: Recovery, components: pd.DataFrame) -> Curve:
    """Failures a year."""
    ratios = np.arange(1, int(components[["max_cycle_ratio", "current_cycle_ratio"]].to_numpy().max()) + 1)
    alpha1, alpha2, beta = (components[name].to_numpy(float)[:, None] for name in ("alpha1", "alpha2", "beta"))
    multiplier, age = interval_starts(recovery, components, len(ratios))
    # With ages in intervals, the steady part of a cycle's failures scales with T, and the wear with T^β.
    steady = np.cumsum(multiplier * expected_failures(alpha1, 0, beta, age, age + 1), axis=1) / ratios
    wear = np.cumsum(multiplier * expected_failures(0, alpha2, beta, age, age + 1), axis=1) / ratios
    return Curve(np.zeros_like(wear), steady, wear, np.zeros_like(wear) + beta - 1)


def build_cycles(case: MaintenanceCase, frame: pd.DataFrame | None = None) -> Cycles:
    """`frame` stands in for the case's components."""
    frame = case.grid.components.frame if frame is None else frame

    def column(name: str) -> Floats:
        return frame[name].to_numpy(float)[:, None]

    failures, beta = failure_curve(case.recovery, frame), column("beta")
    zero, power = failures.inverse, failures.power
    ratios = np.arange(1, zero.shape[1] + 1)
    overhauls = Curve(zero + 1 / ratios, zero, zero, power)
    services = Curve(zero + (ratios - 1) / ratios, zero, zero, power)

    def cost_of(job: str) -> Floats:
        return column(f"{job}_material_cost") + case.labour_cost_per_hour * column(f"{job}_hours")

    down_hours = column("a_hours") * overhauls + column("c_hours") * services + column("repair_hours") * failures
    shortest, longest = (zero + column(f"{end}_interval_days") / DAYS_PER_YEAR for end in ("min", "max"))
    is_ageless = (beta <= 1) | (column("alpha2") == 0)
    return Cycles(
        unavailability=1 / HOURS_PER_YEAR * down_hours,
        corrective_cost=cost_of("repair") * failures,
        a_level_cost=cost_of("a") * overhauls,
        c_level_cost=cost_of("c") * services,
        baseline=Plan(
            frame["current_interval_days"].to_numpy(float) / DAYS_PER_YEAR, frame["current_cycle_ratio"].to_numpy(int)
        ),
        stated_limits=Domain(
            (ratios >= column("min_cycle_ratio")) & (ratios <= column("max_cycle_ratio")),
            # With no ageing, every figure falls as the interval grows.
            np.where(is_ageless, longest, shortest),
            longest,
        ),
        is_ageless=is_ageless[:, 0],
    )
