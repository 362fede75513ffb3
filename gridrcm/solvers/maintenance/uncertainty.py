"""A plan's saving under each hazard that is possible, and the value of knowing which is true (EVPI).

Lost load is taken as linear in the failures, about their posterior means.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from gridrcm.arrays import Floats
from gridrcm.cases.posterior import DRAWS
from gridrcm.models.maintenance.plans import Plan
from gridrcm.models.maintenance.possible_failures import PossibleFailures
from gridrcm.models.maintenance.problem import MaintenanceProblem

# The best responses of a large grid are found for fewer of the draws.
MOST_RESPONSES, LEAST_DRAWS = 2_000_000, 16


@dataclass(frozen=True)
class SavingRange:
    """The middle 95 % of the saving over the posterior's draws, and its chance of being above 0."""

    low: float
    high: float
    chance_positive: float
    draws: int


def saving_range(saving: float, std_error: float, deviations: Floats) -> SavingRange:
    """`std_error` is the expected saving's own, where states were sampled."""
    noise = ndtri((np.random.default_rng(0).permutation(DRAWS) + 0.5) / DRAWS)
    savings = saving + deviations.sum(axis=1) + std_error * noise
    low, high = np.quantile(savings, [0.025, 0.975]).tolist()
    return SavingRange(low, high, float(np.mean(savings > 0)), DRAWS)


def outage_prices(problem: MaintenanceProblem, plan: Plan) -> Floats:
    gradient = problem.eens.gradient(plan.on(problem.cycles.unavailability))
    return problem.lost_load_cost_per_mwh * np.maximum(gradient, 0)


def cost_deviations(
    problem: MaintenanceProblem, possible: list[PossibleFailures], plan: Plan, prices: Floats
) -> Floats:
    """Draws by components: how far a plan's cost lies above its mean."""
    failures = np.zeros((DRAWS, len(prices)))
    for alike in possible:
        k = alike.members
        failures[:, k] = alike.levels * alike.at(plan.interval_years[k], plan.cycle_ratio[k])
    return problem.cycles.failure_cost(prices) * (failures - failures.mean(axis=0))


def regrets(problem: MaintenanceProblem, possible: list[PossibleFailures], prices: Floats) -> Floats:
    """Draws by components: what the best plan for the true hazard saves on the best for the mean, at fixed prices."""
    cycles = problem.cycles
    limits, cost = cycles.stated_limits, cycles.failure_cost(prices)
    mean_best = limits.best(problem.objective.priced(prices))[0]
    draws = np.arange(np.clip(MOST_RESPONSES // limits.allowed.size, LEAST_DRAWS, DRAWS))[:, None, None]
    work = cycles.planned_cost + prices * cycles.weighted_planned_unavailability
    a_cycle = work(np.ones(limits.allowed.shape))  # it is K / T
    found = np.zeros((len(draws), len(prices)))
    for alike in possible:
        k, ratios = alike.members, np.arange(limits.allowed.shape[1])
        each, ageing = (cost[k] * alike.levels)[:, None], alike.ageing.cells(draws, ratios)
        # To place the interval, the failures that follow work are charged to each job.
        inverse = a_cycle[k] + each * alike.draws.failures_after_work[draws]
        curve = replace(ageing, inverse=inverse, constant=0 * inverse, wear=each * ageing.wear)
        years = curve.lowest(limits.shortest[k], limits.longest[k])[0]
        least = np.where(limits.allowed[k], a_cycle[k] / years + each * alike.at(years, ratios + 1, draws), np.inf)
        years, ratio = mean_best.interval_years[k], mean_best.cycle_ratio[k]
        held = a_cycle[k, ratio - 1] / years + each.T * alike.at(years, ratio, draws[..., 0])
        found[:, k] = np.maximum(held - least.min(axis=2), 0)
    return found
