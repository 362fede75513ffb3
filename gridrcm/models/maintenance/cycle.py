"""One component under imperfect C-level services, renewing A-level overhauls and minimal repair."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridrcm.arrays import Bools, Floats
from gridrcm.cases.grid.components import DAYS_PER_YEAR, HOURS_PER_YEAR
from gridrcm.cases.maintenance import MaintenanceCase, Recovery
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

    @cached_property
    def planned_cost(self) -> Curve:
        return self.a_level_cost + self.c_level_cost

    @cached_property
    def own_cost(self) -> Curve:
        return self.planned_cost + self.corrective_cost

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


def interval_starts(recovery: Recovery, count: int) -> tuple[Floats, Floats]:
    """For intervals 1..count: the hazard multiplier A_i, and the age s_i at the start, in intervals."""
    hazard_factors, age_factors = recovery.factors(count - 1)
    ages = [0.0]
    for factor in age_factors:
        ages.append(factor * (ages[-1] + 1))
    return np.cumprod([1.0, *hazard_factors]), np.array(ages)


def build_cycles(case: MaintenanceCase) -> Cycles:
    frame = case.grid.components.frame

    def column(name: str) -> Floats:
        return frame[name].to_numpy(float)[:, None]

    ratios = np.arange(1, int(frame[["max_cycle_ratio", "current_cycle_ratio"]].max(axis=None)) + 1)
    multiplier, age = interval_starts(case.recovery, len(ratios))
    beta, zero = column("beta"), np.zeros((len(frame), len(ratios)))
    steady = column("alpha1") * np.cumsum(multiplier)
    wear = column("alpha2") * np.cumsum(multiplier * ((age + 1) ** beta - age**beta), axis=1)
    power = zero + beta - 1
    failures = Curve(zero, steady / ratios, wear / ratios, power)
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
