"""Warnings that a limit holds a plan back, or that the plan goes beyond what is known."""

import numpy as np

from gridrcm.arrays import Bools, Floats
from gridrcm.cases.maintenance import MaintenanceCase
from gridrcm.errors import listing
from gridrcm.messages import warn
from gridrcm.models.maintenance.cycle import MAX_UNAVAILABILITY, greatest_ages
from gridrcm.models.maintenance.plans import Plan
from gridrcm.studies.maintenance.costs import Costs
from gridrcm.studies.maintenance.on_grid import OnGrid
from gridrcm.studies.maintenance.prepared import PreparedCase
from gridrcm.units import DAYS_PER_YEAR

# A job that was a few days late or early does not make an age unseen.
AGE_MARGIN = 1.02


def warn_of_doubts(prepared: PreparedCase, plan: Plan, costs: Costs) -> None:
    gets_work = ~prepared.problem.cycles.gets_no_work(plan)
    _warn_of_limits(prepared, plan, gets_work)
    _warn_of_unseen_ages(prepared.case, plan, gets_work)
    if isinstance(prepared, OnGrid):
        prepared.warn_if_imprecise(costs)


def step_limit_days(case: MaintenanceCase, today: Plan, plan: Plan) -> Floats:
    """Where the step limit holds a component back, the days that it limits, and NaN elsewhere.

    They are the days between services, or else between overhauls. After that long, the step has been seen.
    """
    max_step = case.ageing.max_step
    limits_services = plan.interval_years >= max_step * today.interval_years * (1 - 1e-6)
    limits_overhauls = plan.cycle_years >= max_step * today.cycle_years * (1 - 1e-6)
    years = np.select([limits_services, limits_overhauls], [plan.interval_years, plan.cycle_years], np.nan)
    return DAYS_PER_YEAR * years


def _warn_of_limits(prepared: PreparedCase, plan: Plan, gets_work: Bools) -> None:
    frame = prepared.case.grid.components.frame
    cycles = prepared.problem.cycles
    # A wider limit is no advice for a component that its step limit holds too, or whose work the plan leaves alone.
    is_within_step = np.isnan(step_limit_days(prepared.case, cycles.baseline, plan))
    could_move = is_within_step & gets_work & ~frame["has_life"].to_numpy(bool)
    days = plan.interval_years * DAYS_PER_YEAR
    on_limit = {
        "min_interval_days": np.isclose(days, frame["min_interval_days"], rtol=1e-6),
        "max_interval_days": np.isclose(days, frame["max_interval_days"], rtol=1e-6) & ~cycles.is_ageless,
        "min_cycle_ratio": (plan.cycle_ratio == frame["min_cycle_ratio"]) & (plan.cycle_ratio > 1),
        "max_cycle_ratio": (plan.cycle_ratio == frame["max_cycle_ratio"]) & ~cycles.is_ageless,
        f"of {MAX_UNAVAILABILITY} on unavailability": np.isclose(plan.on(cycles.time_out), MAX_UNAVAILABILITY),
    }
    for limit, sits in on_limit.items():
        names = frame["name"][sits & could_move]
        if len(names):
            warn(f"The plan sits on the limit {limit} for {listing(names)}; a wider limit may cost less.")


def _warn_of_unseen_ages(case: MaintenanceCase, plan: Plan, gets_work: Bools) -> None:
    """Only a best fit needs this warning. A posterior already charges for the risk of an unseen age."""
    frame = case.grid.components.frame
    is_trusted = ~case.ageing.is_planned_on_draws & gets_work
    reached = greatest_ages(case, plan)
    seen = frame["oldest_age_years"].to_numpy()
    beyond = is_trusted & (reached > AGE_MARGIN * seen)
    if beyond.any():
        k = int(np.nanargmax(beyond * reached / seen))
        warn(
            f"The plan takes {listing(frame['name'][beyond])} beyond the ages that the records cover, "
            f"where the hazard is a guess: {frame['name'].iloc[k]} to an age of {reached[k]:.3g} years "
            f"against {seen[k]:.3g}. --max-step holds it back."
        )
