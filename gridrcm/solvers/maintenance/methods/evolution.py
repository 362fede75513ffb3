"""SciPy's differential evolution, as the baseline that the literature's population methods set."""

from typing import Any

import numpy as np
from scipy.optimize import differential_evolution

from gridrcm.arrays import Floats
from gridrcm.models.maintenance.plans import Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.solvers.convergence import report_objective
from gridrcm.solvers.maintenance.solution import MethodOptions, PlanResult
from gridrcm.solvers.result import Status

POPULATION = 40


def solve_evolution(problem: MaintenanceProblem, options: MethodOptions) -> PlanResult:
    """The genes are log T and N. The first generation is scattered around today's practice."""
    limits, count, random = problem.cycles.limits, len(problem.names), np.random.default_rng(options.seed)
    history: list[float] = []

    def plan_of(genes: Floats) -> Plan:
        return problem.domain.nearest(Plan(np.exp(genes[:count]), genes[count:].round().astype(int)))

    def is_late(intermediate_result: Any) -> bool:
        history.append(float(intermediate_result.fun))
        report_objective(history[-1])
        return not options.seconds_left

    start = problem.domain.nearest(problem.baseline)
    population = np.append(np.log(start.interval_years), start.cycle_ratio) + random.normal(
        0, np.repeat([0.3, 1.5], count), (POPULATION, 2 * count)
    )
    population[0] = np.append(np.log(start.interval_years), start.cycle_ratio)
    lower = np.append(np.log(limits.shortest.min(axis=1)), np.full(count, 0.5))
    upper = np.append(np.log(limits.longest.max(axis=1)) + 1e-9, np.full(count, limits.allowed.shape[1] + 0.5))
    found = differential_evolution(
        lambda genes: problem.total_cost(plan_of(genes)) if options.seconds_left or not history else np.inf,
        np.column_stack([lower, upper]),
        init=population,
        maxiter=100_000,
        tol=1e-6,
        mutation=(0.3, 0.9),
        recombination=0.5,
        polish=False,
        callback=is_late,
        rng=random,
    )
    status = Status.FEASIBLE if found.success else Status.TIME_LIMIT
    return PlanResult(status=status, objective=float(found.fun), plan=plan_of(found.x), history=tuple(history))
