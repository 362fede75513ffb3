"""Smaller models for a solver, made from a plan that is known to be good."""

from dataclasses import replace

import numpy as np

from gridrcm.models.maintenance.expansion import Expansion, expand
from gridrcm.models.maintenance.model_data import ModelData
from gridrcm.models.maintenance.plans import Domain, Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.solvers.maintenance.best_responses import Box, affordable, contract
from gridrcm.solvers.maintenance.certificate import narrowings
from gridrcm.solvers.maintenance.multipliers import Lagrangian
from gridrcm.solvers.maintenance.solution import MethodOptions
from gridrcm.units import DAYS_PER_YEAR

DROPPED_SHARE = 1e-5  # of the cost, that the polynomial for EENS may leave out
MAX_EXPANSION_STEPS = 600
MAX_NARROWINGS = 12
NARROW_ENOUGH = 1e-3
# On a range of intervals narrower than this, SCIP's tolerances can cut the optimum off.
INTERVAL_MARGIN = 1.02
# Rounding a plan to a list can be expected to end within so many ratios, and this share plus so many calendar steps.
NEARBY_RATIOS = 2
NEARBY_SHARE = 0.25
NEARBY_STEPS = 3
# The polynomial for a local solver is fitted over this share of each unavailability, in a few steps.
TRUSTED_SHARE = 0.3
LOCAL_EXPANSION_STEPS = 8


def narrowed(problem: MaintenanceProblem, known: Plan, options: MethodOptions) -> ModelData:
    """Plans among which the optimum lies, and EENS as a polynomial over them, with a bound on its error."""
    deadline = options.deadline
    if problem.is_constrained:
        domain = _within_reach(problem, known, deadline)
        box = Box(*domain.range_of(problem.cycles.unavailability))
    else:
        domain, box = _within_cost_bounds(problem)
    helpful = None
    if problem.budget is not None:
        helpful = problem.helpful_outages(known)
        ceiling = np.where(helpful, problem.cycles.cheapest_unavailability, np.inf)
        box = Box(np.minimum(box.low, ceiling), np.minimum(box.high, ceiling))
    dropped_cost = DROPPED_SHARE * problem.total_cost(problem.cycles.cheapest)
    tolerance_mwh = dropped_cost / max(problem.lost_load_cost_per_mwh, 1e-12)
    if problem.max_eens_mwh is not None:
        tolerance_mwh = min(tolerance_mwh, DROPPED_SHARE * problem.max_eens_mwh)
    eens = expand(problem.eens, box.low, np.maximum(box.high, box.low), tolerance_mwh, MAX_EXPANSION_STEPS, deadline)
    return ModelData(problem, domain, eens, helpful)


def at_marginal_costs(problem: MaintenanceProblem, plan: Plan) -> ModelData:
    """Every plan, with EENS linear about one of them."""
    eens = Expansion.linear(problem.eens, problem.counted_unavailability(plan))
    # An outage that lowers EENS is taken to cost nothing, so that no component is neglected for its sake.
    eens = replace(eens, terms={subset: max(value, 0) for subset, value in eens.terms.items()})
    return ModelData(problem, problem.cycles.limits, eens)


def nearby(problem: MaintenanceProblem, known: Plan, options: MethodOptions) -> ModelData:
    """The plans around the known one, for a list of options."""
    limits = problem.cycles.limits
    interval = known.interval_years[:, None]
    reach = NEARBY_SHARE * interval + NEARBY_STEPS * options.calendar_days / DAYS_PER_YEAR
    shortest = np.clip(interval - reach, limits.shortest, limits.longest)
    longest = np.clip(interval + reach, limits.shortest, limits.longest)
    is_near = np.abs(limits.column_ratios - known.cycle_ratio[:, None]) <= NEARBY_RATIOS
    return replace(at_marginal_costs(problem, known), domain=Domain(limits.allowed & is_near, shortest, longest))


def with_ratios_of(problem: MaintenanceProblem, plan: Plan, options: MethodOptions) -> ModelData:
    """The plan's ratios, with EENS to second order in the components that matter, and exact at the plan itself."""
    centre = problem.counted_unavailability(plan)
    reach = TRUSTED_SHARE * centre
    tolerance_mwh = 1e-4 * problem.eens.value(centre)
    eens = expand(problem.eens, centre - reach, centre + reach, tolerance_mwh, LOCAL_EXPANSION_STEPS, options.deadline)
    helpful = None
    if problem.budget is not None:
        helpful = problem.helpful_outages(plan)
    return ModelData(problem, problem.domain.with_ratios(plan.cycle_ratio), replace(eens, error_mwh=np.inf), helpful)


def _within_cost_bounds(problem: MaintenanceProblem) -> tuple[Domain, Box]:
    """One round of bounds on the marginal outage costs. More rounds would be the exact method."""
    unavailability = problem.cycles.unavailability
    box = Box(*problem.domain.range_of(unavailability))
    box = contract(problem.objective, problem.domain, box, problem.baseline).box
    domain = problem.domain.where(unavailability, box.high)
    highest = np.maximum(unavailability(domain.shortest), unavailability(domain.longest))
    reaches_box = highest >= box.low[:, None] * (1 - 1e-9)
    return replace(domain, allowed=domain.allowed & reaches_box), box


def _within_reach(problem: MaintenanceProblem, known: Plan, deadline: float) -> Domain:
    """A feasible plan that beats a known one has a Lagrangian below that plan's cost, which limits each U."""
    lagrangian = Lagrangian(problem)
    mix = lagrangian.best_mix(problem.domain, [known], deadline, 1e-5)
    objective, constant = lagrangian.objective(mix.multipliers)
    cost = problem.total_cost(known)
    ceiling = cost + constant
    *_, narrowest = narrowings(objective, problem.domain, known, ceiling, deadline)
    domain, _ = narrowest
    for _ in range(MAX_NARROWINGS):
        domain, bound = affordable(objective, domain, known.on(objective.unavailability), ceiling)
        if ceiling - bound <= NARROW_ENOUGH * cost:
            break
    whole = problem.domain
    shortest = np.clip(domain.shortest / INTERVAL_MARGIN, whole.shortest, whole.longest)
    longest = np.clip(domain.longest * INTERVAL_MARGIN, shortest, whole.longest)
    return Domain(domain.allowed, shortest, longest)
