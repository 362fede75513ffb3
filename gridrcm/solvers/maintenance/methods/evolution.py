"""SciPy's differential evolution, as the baseline that the literature's population methods set."""

from typing import Any

import numpy as np
from scipy.optimize import differential_evolution

from gridrcm.arrays import Floats
from gridrcm.models.maintenance.plans import Domain, Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.solvers.convergence import report_objective
from gridrcm.solvers.maintenance.solution import MethodOptions, PlanResult
from gridrcm.solvers.result import Status

POPULATION = 40
# The standard deviations of the first generation's genes.
LOG_INTERVAL_SPREAD = 0.3
RATIO_SPREAD = 1.5


def solve_evolution(problem: MaintenanceProblem, options: MethodOptions) -> PlanResult:
    """The genes are log T and N. The first generation is scattered around today's practice."""
    count = len(problem.names)
    random = np.random.default_rng(options.seed)
    history: list[float] = []

    def plan_of(genes: Floats) -> Plan:
        intervals = np.exp(genes[:count])
        ratios = genes[count:].round().astype(int)
        return problem.domain.nearest(Plan(intervals, ratios))

    def cost_of(genes: Floats) -> float:
        # Out of time, the rest of a generation is skipped. The first is always finished.
        if history and not options.seconds_left:
            return np.inf
        return problem.total_cost(plan_of(genes))

    def is_late(intermediate_result: Any) -> bool:
        history.append(float(intermediate_result.fun))
        report_objective(history[-1])
        return not options.seconds_left

    found = differential_evolution(
        cost_of,
        _gene_bounds(problem.cycles.limits),
        init=_first_generation(problem.domain.nearest(problem.baseline), random),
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


def _gene_bounds(limits: Domain) -> Floats:
    """A row for each gene, with its lowest and highest value."""
    count, highest_ratio = limits.allowed.shape
    log_shortest = np.log(limits.shortest.min(axis=1))
    log_longest = np.log(limits.longest.max(axis=1)) + 1e-9
    lower = np.append(log_shortest, np.full(count, 0.5))
    upper = np.append(log_longest, np.full(count, highest_ratio + 0.5))
    return np.column_stack([lower, upper])


def _first_generation(start: Plan, random: np.random.Generator) -> Floats:
    """The start itself, and plans scattered around it."""
    genes = np.append(np.log(start.interval_years), start.cycle_ratio)
    spreads = np.repeat([LOG_INTERVAL_SPREAD, RATIO_SPREAD], len(start.cycle_ratio))
    population = genes + random.normal(0, spreads, (POPULATION, len(genes)))
    population[0] = genes
    return population
