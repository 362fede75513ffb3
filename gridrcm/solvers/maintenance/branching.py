"""Where to split a domain whose Lagrangian bound leaves a gap."""

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.models.maintenance.plans import Domain, Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem, Objective
from gridrcm.solvers.maintenance.multipliers import Lagrangian, Mix

# A hump lower than this share of the cost is rounding.
LEAST_HUMP = 1e-6
POINTS_ON_HUMP = 9


def halves(lagrangian: Lagrangian, domain: Domain, mix: Mix, lowest: Plan) -> tuple[Domain, ...]:
    """Split at the first cause of the gap that applies. Empty where nothing is left to split.

    `lowest` is the plan at which the bound found the Lagrangian least.
    """
    problem = lagrangian.problem
    credit = _credit_between_troughs(problem, domain, lowest)
    if credit.max() > 0:
        return domain.split(int(credit.argmax()), lowest, lowest)
    planned_cost = problem.cycles.planned_cost
    main, *others = (column.plan for column in mix.used)
    for other in others:
        differs = main.cycle_ratio != other.cycle_ratio
        if differs.any():
            stake = np.abs(main.on(planned_cost) - other.on(planned_cost))
            return domain.split(int(np.where(differs, stake, -1).argmax()), main, other)
    if others:
        objective, _ = lagrangian.objective(mix.multipliers)
        humps = _humps(objective, main, others[0])
        if humps.max() > LEAST_HUMP * mix.used[0].cost:
            return domain.split(int(humps.argmax()), main, others[0])
    return _by_least_known_cost(problem, domain)


def _credit_between_troughs(problem: MaintenanceProblem, domain: Domain, plan: Plan) -> Floats:
    """The unavailability for which the bound gives credit, against the rule, on a hump between two troughs of U.

    After a cut at that interval, the hump is at the edge of each half, where the bound denies the credit.
    """
    cycles = problem.cycles
    uncounted = plan.on(cycles.unavailability) - problem.counted_unavailability(plan)
    troughs = domain.where(cycles.unavailability, cycles.cheapest_unavailability)
    cell = (np.arange(len(uncounted)), plan.cycle_ratio - 1)
    is_between = (troughs.shortest[cell] < plan.interval_years) & (plan.interval_years < troughs.longest[cell])
    return uncounted * (troughs.allowed[cell] & is_between)


def _humps(objective: Objective, one: Plan, other: Plan) -> Floats:
    """How far each priced cost rises between two plans of the same ratios. One that is convex in log T does not."""
    _, marginal_costs = objective.value_and_marginal_costs(one)
    priced = objective.priced(np.maximum(marginal_costs, 0)).at_ratios(one.cycle_ratio)
    shares = np.linspace(0, 1, POINTS_ON_HUMP)[:, None]
    values = priced(one.interval_years ** (1 - shares) * other.interval_years**shares)
    chord = (1 - shares) * values[0] + shares * values[-1]
    return (values - chord).max(axis=0)


def _by_least_known_cost(problem: MaintenanceProblem, domain: Domain) -> tuple[Domain, ...]:
    """Where the plans agree, the gap comes from wide boxes: halve the one whose marginal outage cost is least known."""
    unavailability = problem.cycles.unavailability
    low, high = domain.range_of(unavailability)
    least, most = problem.eens.gradient_bounds(low, high)
    is_wide = high > low * (1 + 1e-6)
    looseness = (most - least) * (high - low) * is_wide
    if looseness.max() <= 0:
        return ()
    most_available, _ = domain.best(unavailability)
    least_available, _ = domain.best(-1.0 * unavailability)
    return domain.split(int(looseness.argmax()), most_available, least_available)
