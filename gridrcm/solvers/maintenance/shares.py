"""What each component's outages cost under a plan, and its part in the plan's saving."""

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.models.maintenance.plans import Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.models.reliability.copper_plate import ENERGY
from gridrcm.models.reliability.solved_states import Reliability
from gridrcm.solvers.maintenance.solution import PlanResult

# Gauss-Legendre points along the way. They are exact for products of up to eight unavailabilities.
POINTS = 4


def prices_on_states(problem: MaintenanceProblem, reliability: Reliability, found: PlanResult) -> Floats:
    """A row of prices, and a row of their standard errors."""
    assert found.plan is not None
    point = problem.counted_unavailability(found.plan)
    return problem.lost_load_cost_per_mwh * np.array(
        [problem.eens.gradient(point), reliability.gradient_error(point, ENERGY)]
    )


def saving_shares(
    problem: MaintenanceProblem, plan: Plan, saving: float, price_errors: Floats, saving_error: float = 0.0
) -> tuple[Floats, Floats]:
    """Own cost saved, plus the mean price on the straight way from today × the time out saved (Aumann-Shapley).

    What that leaves of `saving`, such as the noise of a fresh sample, is shared in proportion to the second part.
    The shares come with standard errors: the price's at the plan, and each one's part of that sample's `saving_error`.
    """
    before, after = (problem.counted_unavailability(each) for each in (problem.baseline, plan))
    places, weights = np.polynomial.legendre.leggauss(POINTS)
    gradient = weights / 2 @ [problem.eens.gradient(after + (1 + place) / 2 * (before - after)) for place in places]
    lost_load = problem.lost_load_cost_per_mwh * gradient * (before - after)
    shares = problem.baseline.on(problem.cycles.own_cost) - plan.on(problem.cycles.own_cost) + lost_load
    sizes = np.abs(lost_load) if lost_load.any() else np.ones(len(shares))
    parts = sizes / sizes.sum()
    return shares + (saving - shares.sum()) * parts, np.hypot(price_errors * (before - after), saving_error * parts)
