"""A plan's saving under each hazard that is possible, and the value of knowing which is true (EVPI).

Lost load is taken as linear in the failures, about their posterior means.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.posterior import DRAWS
from gridrcm.models.maintenance.plans import Domain, Plan
from gridrcm.models.maintenance.possible_failures import PossibleFailures
from gridrcm.models.maintenance.problem import MaintenanceProblem

# A large grid's best responses are found for fewer draws, so that draws × components × ratios stays within this.
MOST_RESPONSES = 2_000_000
# But never for fewer draws than this.
LEAST_DRAWS = 16


@dataclass(frozen=True)
class SavingRange:
    """The middle 95 % of the saving over the posterior's draws, and its chance of being above 0."""

    low: float
    high: float
    chance_positive: float
    draws: int


def saving_range(saving: float, std_error: float, deviations: Floats) -> SavingRange:
    """`std_error` is the expected saving's own, where states were sampled."""
    # Evenly spaced quantiles of the normal distribution, in a random order.
    order = np.random.default_rng(0).permutation(DRAWS)
    noise = ndtri((order + 0.5) / DRAWS)
    savings = saving + deviations.sum(axis=1) + std_error * noise
    low, high = np.quantile(savings, [0.025, 0.975]).tolist()
    return SavingRange(low, high, float(np.mean(savings > 0)), DRAWS)


def nonnegative_marginal_costs(problem: MaintenanceProblem, plan: Plan) -> Floats:
    """The marginal outage costs at a plan, with 0 for an outage that lowers EENS."""
    gradient = problem.eens.gradient(plan.on(problem.cycles.unavailability))
    return problem.lost_load_cost_per_mwh * np.maximum(gradient, 0)


def cost_deviations(
    problem: MaintenanceProblem, possible: list[PossibleFailures], plan: Plan, marginal_costs: Floats
) -> Floats:
    """Draws by components: how far a plan's cost lies above its mean."""
    failures = np.zeros((DRAWS, len(marginal_costs)))
    for alike in possible:
        k = alike.members
        failures[:, k] = alike.levels * alike.at(plan.interval_years[k], plan.cycle_ratio[k])
    return problem.cycles.failure_cost(marginal_costs) * (failures - failures.mean(axis=0))


def regrets(problem: MaintenanceProblem, possible: list[PossibleFailures], marginal_costs: Floats) -> Floats:
    """Draws by components: what the best plan for the true hazard saves on the best plan for the mean hazard.

    The marginal outage costs are held fixed. The mean over the draws is the EVPI.
    """
    cycles = problem.cycles
    limits = cycles.stated_limits
    failure_cost = cycles.failure_cost(marginal_costs)
    best_for_mean, _ = limits.best(problem.objective.priced(marginal_costs))
    draws = np.arange(np.clip(MOST_RESPONSES // limits.allowed.size, LEAST_DRAWS, DRAWS))
    work = cycles.planned_cost + marginal_costs * cycles.weighted_planned_unavailability
    # The yearly cost of work is K / T, so at T = 1 it is K: the mean cost of one job, by component and ratio.
    job_cost = work(np.ones(limits.allowed.shape))
    regret = np.zeros((len(draws), len(marginal_costs)))
    for alike in possible:
        k = alike.members
        scaled_failure_cost = failure_cost[k] * alike.levels
        years = best_for_mean.interval_years[k]
        ratio = best_for_mean.cycle_ratio[k]
        failures = alike.at(years, ratio, draws[:, None])
        cost_uninformed = job_cost[k, ratio - 1] / years + scaled_failure_cost * failures
        cost_informed = _least_costs(alike, draws, limits, job_cost[k], scaled_failure_cost)
        regret[:, k] = np.maximum(cost_uninformed - cost_informed, 0)
    return regret


def _least_costs(
    alike: PossibleFailures, draws: Ints, limits: Domain, job_cost: Floats, failure_cost: Floats
) -> Floats:
    """Draws by members: the yearly cost of the best plan for that draw's hazard. The arrays within add the ratios."""
    k = alike.members
    draws = draws[:, None, None]
    failure_cost = failure_cost[:, None]
    ratios = limits.column_ratios
    ageing = alike.ageing.cells(draws, ratios - 1)
    # To place the interval, the failures that follow work are charged to each job.
    inverse = job_cost + failure_cost * alike.draws.failures_after_work[draws]
    curve = replace(ageing, inverse=inverse, constant=0 * inverse, wear=failure_cost * ageing.wear)
    years, _ = curve.lowest(limits.shortest[k], limits.longest[k])
    costs = job_cost / years + failure_cost * alike.at(years, ratios, draws)
    return np.where(limits.allowed[k], costs, np.inf).min(axis=2)
