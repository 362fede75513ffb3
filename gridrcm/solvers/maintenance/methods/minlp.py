"""The MINLP, handed whole to a global solver."""

import time
from dataclasses import replace

import numpy as np

from gridrcm.models.maintenance.expansion import expand
from gridrcm.models.maintenance.formulations import ModelData, read_plan
from gridrcm.models.maintenance.plans import Domain, Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.solvers.generic import solve_model
from gridrcm.solvers.maintenance.certificate import Certified, narrowings
from gridrcm.solvers.maintenance.constrained import OPTIMAL_GAP, feasible_plan, solve_constrained
from gridrcm.solvers.maintenance.multipliers import Lagrangian
from gridrcm.solvers.maintenance.prices import Box, affordable, contract
from gridrcm.solvers.maintenance.solution import MethodOptions, PlanResult
from gridrcm.solvers.result import Status, relative_gap

DROPPED_SHARE = 1e-5
MAX_EXPANSION_STEPS = 600
MAX_NARROWINGS, NARROW_ENOUGH = 12, 1e-3
# On a range of intervals narrower than this, SCIP's tolerances can cut the optimum off.
INTERVAL_MARGIN = 1.02


def minlp_data(problem: MaintenanceProblem, options: MethodOptions) -> ModelData:
    """A domain and a box that hold the optimum, and EENS expanded over that box."""
    unavailability, deadline = problem.cycles.unavailability, options.deadline
    domain, helpful = problem.domain, None
    if problem.is_constrained:
        known = solve_constrained(problem, deadline, quickly=True)
        domain = _within_reach(problem, known, deadline)
        helpful = None if problem.budget is None else problem.helpful_outages(known.plan)
    box = Box(*domain.range_of(unavailability))
    if helpful is not None:
        ceiling = np.where(helpful, problem.cycles.cheapest_unavailability, np.inf)
        box = Box(np.minimum(box.low, ceiling), np.minimum(box.high, ceiling))
    if options.is_narrowed and options.formulation != "plain" and not problem.is_constrained:
        # One round of price bounds. More rounds would be the exact method, and leave the solver nothing to do.
        box = contract(problem.objective, domain, box, problem.baseline).box
        domain = domain.where(unavailability, box.high)
        domain = replace(
            domain,
            allowed=domain.allowed
            & (np.maximum(*map(unavailability, (domain.shortest, domain.longest))) >= box.low[:, None] * (1 - 1e-9)),
        )
    tolerance = DROPPED_SHARE * problem.total_cost(problem.cycles.cheapest) / max(problem.lost_load_cost_per_mwh, 1e-12)
    if problem.max_eens_mwh is not None:
        tolerance = min(tolerance, DROPPED_SHARE * problem.max_eens_mwh)
    eens = expand(problem.eens, box.low, np.maximum(box.high, box.low), tolerance, MAX_EXPANSION_STEPS, deadline)
    if problem.max_eens_mwh is not None:
        problem = replace(problem, max_eens_mwh=problem.max_eens_mwh + eens.error_mwh)
    return ModelData(problem, domain, eens, helpful=helpful)


def _within_reach(problem: MaintenanceProblem, known: Certified, deadline: float) -> Domain:
    """A feasible plan that beats a known one has a Lagrangian below that plan's cost, which limits each U."""
    lagrangian = Lagrangian(problem)
    mix = lagrangian.best_mix(problem.domain, [known.plan], deadline, 1e-5)
    objective, constant = lagrangian.objective(mix.multipliers)
    ceiling = known.value + constant
    *_, (domain, _) = narrowings(objective, problem.domain, known.plan, ceiling, deadline)
    for _ in range(MAX_NARROWINGS):
        domain, bound = affordable(objective, domain, known.plan.on(objective.unavailability), ceiling)
        if ceiling - bound <= NARROW_ENOUGH * known.value:
            break
    whole = problem.domain
    shortest = np.clip(domain.shortest / INTERVAL_MARGIN, whole.shortest, whole.longest)
    return Domain(domain.allowed, shortest, np.clip(domain.longest * INTERVAL_MARGIN, shortest, whole.longest))


def _without_neglect(problem: MaintenanceProblem, plan: Plan, data: ModelData, deadline: float) -> Plan:
    """The model denies credit only to the outages known to help. A plan that found another is set again."""
    uncounted = problem.counted_unavailability(plan) < plan.on(problem.cycles.unavailability)
    if data.helpful is None or not (uncounted & ~data.helpful).any():
        return plan
    return min(plan, Lagrangian(problem).with_ratios_of(plan, [], deadline) or plan, key=problem.total_cost)


def solve_minlp(problem: MaintenanceProblem, options: MethodOptions) -> PlanResult:
    data = minlp_data(problem, options.with_share(0.25))
    model = options.build(data)
    build_seconds = time.monotonic() - options.began
    # Handing the model over takes time that the solver's own clock does not count.
    seconds = options.seconds_left * 0.95 - 2e-4 * (model.nconstraints() + len(data.eens.terms))
    solved = solve_model(model, options.solver, time_limit=max(seconds, 0), gap=OPTIMAL_GAP / 2)
    bound = None if solved.bound is None else solved.bound - problem.lost_load_cost_per_mwh * data.eens.error_mwh
    plan = None if solved.objective is None else Lagrangian(problem).repaired(read_plan(model), options.deadline)
    status, is_stand_in = solved.status, plan is None
    if plan is None:
        if status is not Status.TIME_LIMIT:
            return PlanResult(status=Status.FAILED, bound=bound, build_seconds=build_seconds)
        plan = problem.nearest(problem.baseline)
        if not problem.is_feasible(plan):
            plan = feasible_plan(problem, options.deadline)
    plan = _without_neglect(problem, plan, data, options.deadline)
    cost = problem.total_cost(plan)
    if status is Status.OPTIMAL and (bound is None or relative_gap(cost, bound) > OPTIMAL_GAP):
        status = Status.FEASIBLE
    return PlanResult(
        status=status, objective=cost, bound=bound, plan=plan, build_seconds=build_seconds, is_stand_in=is_stand_in
    )
