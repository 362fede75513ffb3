"""A plan's marginal outage costs, and each component's share of its saving."""

from dataclasses import dataclass, replace

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.messages import warn
from gridrcm.models.maintenance.plans import Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.models.reliability.copper_plate import ENERGY
from gridrcm.models.reliability.expectation import Expectation
from gridrcm.solvers.budget import Stage
from gridrcm.solvers.maintenance.constrained import quick_plan
from gridrcm.solvers.reliability.assess import Assessment

# Gauss-Legendre points on the way from today to the plan. They are exact for products of up to eight unavailabilities.
POINTS = 4


@dataclass(frozen=True)
class MarginalCosts:
    """Each component's marginal outage cost at a plan: VOLL × ∂EENS/∂U, in money for a year out of service."""

    forced: Floats
    forced_std_error: Floats
    planned: Floats | None = None  # None where planned hours fall at random, and so cost the same as forced ones
    remaining_saving: float | None = None  # where no proof holds: what one more step at these costs could save


def marginal_costs(problem: MaintenanceProblem, assessment: Assessment, plan: Plan, deadline: float) -> MarginalCosts:
    """With planned outages at random hours."""
    voll = problem.lost_load_cost_per_mwh
    found = assessment.sensitivities(problem.expected.counted_unavailability(plan), Stage.CHECK.end(deadline))
    costs = MarginalCosts(forced=voll * found.gradient[ENERGY], forced_std_error=voll * found.error[ENERGY])
    if not assessment.covers.is_local:
        return costs
    if found.eens is None:
        warn("The time limit left too few fresh states to measure what a further step could save.")
        return costs
    return replace(costs, remaining_saving=_remaining_saving(problem, plan, found.eens, deadline))


def _remaining_saving(problem: MaintenanceProblem, plan: Plan, fresh_eens: Expectation, deadline: float) -> float:
    """What planning again would save, on an EENS from fresh states."""
    fresh = replace(problem, eens=fresh_eens)
    if problem.max_eens_mwh is not None:
        # The level of EENS is known far less well than its slopes, so the cap keeps its distance from the plan.
        room_mwh = problem.max_eens_mwh - problem.eens_mwh(plan)
        fresh = replace(fresh, max_eens_mwh=room_mwh + fresh.eens_mwh(plan))
    cost = fresh.total_cost(plan)
    next_plan = quick_plan(fresh, Stage.PILOT.end(deadline))
    return max(cost - fresh.total_cost(next_plan), 0)


def saving_shares(
    problem: MaintenanceProblem, plan: Plan, saving: float, marginal_cost_errors: Floats, saving_error: float = 0.0
) -> tuple[Floats, Floats]:
    """Each component's Aumann-Shapley share of the saving, and that share's standard error.

    A share is the own cost saved, plus the lost load saved. The latter is the time out saved × the mean marginal outage
    cost on the straight way from today to the plan. What that leaves of `saving`, such as the noise of a fresh sample,
    is shared in proportion to the lost load saved, and so is that sample's `saving_error`.
    """
    before = problem.counted_unavailability(problem.baseline)
    after = problem.counted_unavailability(plan)
    time_out_saved = before - after
    places, weights = np.polynomial.legendre.leggauss(POINTS)
    gradients = [problem.eens.gradient(after + (1 + place) / 2 * time_out_saved) for place in places]
    mean_gradient = weights / 2 @ gradients
    lost_load_saved = problem.lost_load_cost_per_mwh * mean_gradient * time_out_saved
    own_cost_saved = problem.baseline.on(problem.cycles.own_cost) - plan.on(problem.cycles.own_cost)
    shares = own_cost_saved + lost_load_saved
    sizes = np.abs(lost_load_saved)
    if not sizes.any():
        sizes = np.ones(len(shares))
    parts = sizes / sizes.sum()
    unexplained = saving - shares.sum()
    std_errors = np.hypot(marginal_cost_errors * time_out_saved, saving_error * parts)
    return shares + unexplained * parts, std_errors
