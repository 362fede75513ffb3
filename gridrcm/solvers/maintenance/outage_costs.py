"""A maintenance problem and its assessment: the EENS to plan on, and the marginal outage costs of the plan."""

from dataclasses import dataclass, replace

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.errors import NoSolutionError, listing
from gridrcm.messages import warn
from gridrcm.models.maintenance.plans import Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.models.reliability.copper_plate import ENERGY
from gridrcm.solvers.budget import Stage
from gridrcm.solvers.maintenance.best_responses import descend
from gridrcm.solvers.maintenance.constrained import feasible_plan, solve_constrained
from gridrcm.solvers.reliability.answers import Surrogate
from gridrcm.solvers.reliability.assess import Assessment

# Gauss-Legendre points on the way from today to the plan. They are exact for products of up to eight unavailabilities.
POINTS = 4


@dataclass(frozen=True)
class PlanAim:
    """`problem` has the copper plate's EENS."""

    problem: MaintenanceProblem

    @property
    def today(self) -> Floats:
        return self.problem.baseline.on(self.problem.cycles.unavailability)

    @property
    def has_limits(self) -> bool:
        return self.problem.is_constrained

    @property
    def has_cap(self) -> bool:
        return self.problem.max_eens_mwh is not None

    def free_response(self) -> Floats:
        return quick_plan(self.problem.without_limits, np.inf).on(self.problem.cycles.unavailability)

    def response(self, surrogate: Surrogate, deadline: float) -> Floats:
        return quick_plan(self.under(surrogate), deadline).on(self.problem.cycles.unavailability)

    def regret(self, gradient: Floats, error: Floats) -> Floats:
        objective, limits = self.problem.objective, self.problem.cycles.limits

        def least(slopes: Floats) -> Floats:
            return limits.best(objective.priced(objective.weight * slopes))[1]

        centre = np.maximum(gradient, error)
        return np.maximum(least(centre) - (least(centre - error) + least(centre + error)) / 2, 0)

    def cost_at(self, eens_mwh: float) -> float:
        return self.problem.cycles.least_own_cost + self.problem.lost_load_cost_per_mwh * eens_mwh

    def under(self, surrogate: Surrogate) -> MaintenanceProblem:
        problem = replace(self.problem, eens=surrogate.eens)
        if surrogate.is_known.all():
            return problem
        return problem.holding(problem.nearest(problem.baseline), ~surrogate.is_known)


def with_network(
    problem: MaintenanceProblem, assessment: Assessment, deadline: float
) -> tuple[MaintenanceProblem, bool]:
    """The problem on the assessment's surrogate, and whether that knows every component."""
    feasible_plan(replace(problem, max_eens_mwh=None), deadline)
    aim = PlanAim(problem)
    surrogate = assessment.surrogate(aim, deadline)
    problem = aim.under(surrogate)
    if not surrogate.is_known.all():
        names = listing(np.array(problem.names)[~surrogate.is_known])
        warn(f"These keep today's practice, for lack of time to sample them: {names}. Give a longer --time-limit.")
    if (error := surrogate.level_error_mwh) is not None:
        try:
            feasible_plan(problem, Stage.PILOT.end(deadline))
        except NoSolutionError as refusal:
            raise NoSolutionError(f"{refusal}, by sampled states, with a standard error of {error:.3g} MWh") from None
    return problem, bool(surrogate.is_known.all())


def marginal_costs(
    problem: MaintenanceProblem, assessment: Assessment, plan: Plan, deadline: float
) -> tuple[Floats, float | None]:
    """A row of them, and a row of their standard errors; and where no proof holds, what one more step could save."""
    found = assessment.sensitivities(problem.expected.counted_unavailability(plan), Stage.CHECK.end(deadline))
    costs = problem.lost_load_cost_per_mwh * np.array([found.gradient[ENERGY], found.error[ENERGY]])
    if not assessment.covers.is_local:
        return costs, None
    if found.eens is None:
        warn("The time limit left too few fresh states to measure what a further step could save.")
        return costs, None
    again = replace(problem, eens=found.eens)
    if problem.max_eens_mwh is not None:
        # The level of EENS is known far less well than its slopes, so the cap keeps its distance from the plan.
        again = replace(again, max_eens_mwh=problem.max_eens_mwh - problem.eens_mwh(plan) + again.eens_mwh(plan))
    return costs, max(again.total_cost(plan) - again.total_cost(quick_plan(again, Stage.PILOT.end(deadline))), 0)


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


def quick_plan(problem: MaintenanceProblem, deadline: float) -> Plan:
    free = descend(problem.objective, problem.without_limits.domain, problem.baseline).plan
    if not problem.is_constrained or problem.is_feasible(free):
        return free
    try:
        return solve_constrained(problem, deadline, quickly=True).plan
    except NoSolutionError:  # a rough EENS may miss a cap that a better one meets, so go towards it
        return problem.cycles.limits.best(problem.cycles.unavailability)[0]
