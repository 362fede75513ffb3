"""The EENS to plan on: a surrogate from the assessment, which samples where it matters to the plan."""

from dataclasses import dataclass, replace

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.errors import NoSolutionError, listing
from gridrcm.messages import warn
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.solvers.budget import Stage
from gridrcm.solvers.maintenance.constrained import feasible_plan, quick_plan
from gridrcm.solvers.reliability.answers import Surrogate
from gridrcm.solvers.reliability.assess import Assessment


@dataclass(frozen=True)
class PlanAim:
    """The `Aim` that tells an assessment which plans are likely. `problem` has the copper plate's EENS."""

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
        objective = self.problem.objective
        limits = self.problem.cycles.limits

        def least_cost(slopes: Floats) -> Floats:
            return limits.minima(objective.priced(objective.weight * slopes))

        centre = np.maximum(gradient, error)
        if_known = (least_cost(centre - error) + least_cost(centre + error)) / 2
        return np.maximum(least_cost(centre) - if_known, 0)

    def cost_at(self, eens_mwh: float) -> float:
        return self.problem.cycles.least_own_cost + self.problem.lost_load_cost_per_mwh * eens_mwh

    def under(self, surrogate: Surrogate) -> MaintenanceProblem:
        """The problem with the surrogate's EENS. Components that it does not know keep today's practice."""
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
    error = surrogate.level_error_mwh
    if error is not None:
        try:
            feasible_plan(problem, Stage.PILOT.end(deadline))
        except NoSolutionError as refusal:
            raise NoSolutionError(f"{refusal}, by sampled states, with a standard error of {error:.3g} MWh") from None
    return problem, bool(surrogate.is_known.all())
