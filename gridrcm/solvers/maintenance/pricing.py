"""Plans for large grids: prices from outage differences, in turn with best responses.

The first responses get nearly all of the saving, so they rest on small samples, and most states are drawn for the last.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gridrcm.arrays import Bools, Floats
from gridrcm.errors import NoSolutionError, listing
from gridrcm.messages import warn
from gridrcm.models.maintenance.plans import Domain, Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.models.reliability.copper_plate import ENERGY
from gridrcm.solvers.budget import Stage
from gridrcm.solvers.maintenance.constrained import feasible_plan, solve_constrained
from gridrcm.solvers.maintenance.prices import descend
from gridrcm.solvers.maintenance.solution import PlanResult
from gridrcm.solvers.reliability.sampling.estimates import Indices, Sensitivities
from gridrcm.solvers.reliability.sampling.estimator import PILOT_STATES, Estimator
from gridrcm.solvers.result import Status


@dataclass(frozen=True)
class Pricing:
    """`problem` has EENS linearised at `prices`. Noise in them may cost `tolerance` a year."""

    problem: MaintenanceProblem
    estimator: Estimator
    prices: Sensitivities
    tolerance: float
    target_error: float

    def checked(self, found: PlanResult, deadline: float) -> tuple[PlanResult, Floats, float | None]:
        """A method's result with only the claims that hold for the grid; fresh prices with their errors; and what
        one more step could save by those."""
        problem, plan = self.problem, found.plan
        assert plan is not None
        point, harm = plan.on(problem.cycles.unavailability), partial(_regret, problem)
        fresh = self.estimator.sensitivities(point, harm, self.prices, self.tolerance, Stage.CHECK.end(deadline))
        remaining = None
        if fresh.is_known.all():
            again = replace(problem, eens=fresh.linearised(self.estimator.copper_plate_risk.eens))
            if problem.max_eens_mwh is not None:
                # The level of EENS is known far less well than its slopes, so the cap keeps its distance from the plan.
                again = replace(
                    again, max_eens_mwh=problem.max_eens_mwh - problem.eens_mwh(plan) + again.eens_mwh(plan)
                )
            remaining = max(again.total_cost(plan) - again.total_cost(_response(again, Stage.PILOT.end(deadline))), 0)
        else:
            warn("The time limit left too few fresh states to measure what a further step could save.")
        status = Status.LOCAL_OPTIMUM if found.status is Status.OPTIMAL else found.status
        fresh = fresh.filled_from(self.prices)
        prices = problem.lost_load_cost_per_mwh * np.array([fresh.gradient[ENERGY], fresh.error[ENERGY]])
        return (
            replace(found, status=status if self.prices.is_known.all() else Status.TIME_LIMIT, bound=None),
            prices,
            remaining,
        )

    def indices(self, unavailabilities: list[Floats], deadline: float) -> Indices:
        return self.estimator.indices(np.array(unavailabilities), self.prices, self.target_error, deadline)


def price_outages(problem: MaintenanceProblem, estimator: Estimator, target_error: float, deadline: float) -> Pricing:
    """Cost is flat near the optimum, so prices good to `target_error` lose about its square; that is the aim."""
    feasible_plan(replace(problem, max_eens_mwh=None), deadline)
    unavailability, harm = problem.cycles.unavailability, partial(_regret, problem)
    plan, pilots = problem.baseline, list[Sensitivities]()
    # A limit can take the plan far from today's, and that needs one step more.
    for _ in range(2 + problem.is_constrained):
        latest = estimator.pilot(plan.on(unavailability), harm, Stage.PILOT.end(deadline), *pilots[-1:])
        pilots.append(pilot := latest.filled_from(pilots[-1] if pilots else latest))
        plan = _response(_linearised(problem, estimator, pilot), Stage.PILOT.end(deadline))
        if latest.states < PILOT_STATES and not problem.is_constrained:
            break  # at this pace, the time is better spent on the main sample and its check
    lost_load = problem.lost_load_cost_per_mwh * (problem.eens.value(pilot.unavailability) + pilot.added_mwh)
    tolerance = target_error**2 * (problem.cycles.least_own_cost + lost_load)
    prices = estimator.sensitivities(plan.on(unavailability), harm, pilot, tolerance, Stage.PRICES.end(deadline))
    # Today's practice is too far from the plan for its prices to be pooled.
    prices = (prices.pooled_with(latest) if len(pilots) > 1 else prices).filled_from(pilot)
    if not prices.is_known.all():
        names = listing(np.array(problem.names)[~prices.is_known])
        warn(f"The time limit left no price for {names}, which keep today's practice. Give a longer --time-limit.")
    if problem.max_eens_mwh is not None:
        prices = _with_measured_level(problem, estimator, prices, target_error, deadline)
    return Pricing(_linearised(problem, estimator, prices), estimator, prices, tolerance, target_error)


def _with_measured_level(
    problem: MaintenanceProblem, estimator: Estimator, prices: Sensitivities, target_error: float, deadline: float
) -> Sensitivities:
    """A cap needs the level of EENS as well as its slopes, and plain states give that far more cheaply."""
    level = estimator.indices(prices.unavailability[None], prices, target_error, Stage.TUNING.end(deadline))
    prices = replace(prices, added_mwh=float(level.eens_mwh[0]) - problem.eens.value(prices.unavailability))
    try:
        feasible_plan(_linearised(problem, estimator, prices), Stage.PILOT.end(deadline))
    except NoSolutionError as error:
        raise NoSolutionError(
            f"{error}, by sampled states, with a standard error of {level.eens_error[0]:.3g} MWh"
        ) from None
    return prices


def _linearised(problem: MaintenanceProblem, estimator: Estimator, prices: Sensitivities) -> MaintenanceProblem:
    problem = replace(problem, eens=prices.linearised(estimator.copper_plate_risk.eens))
    return problem if prices.is_known.all() else _held_at_today(problem, ~prices.is_known)


def _held_at_today(problem: MaintenanceProblem, held: Bools) -> MaintenanceProblem:
    limits, today, rows = problem.cycles.stated_limits, problem.nearest(problem.baseline), held[:, None]
    shortest, longest = (
        np.where(rows, today.interval_years[:, None], end) for end in (limits.shortest, limits.longest)
    )
    narrowed = Domain(np.where(rows, limits.with_ratios(today.cycle_ratio).allowed, limits.allowed), shortest, longest)
    return replace(problem, cycles=replace(problem.cycles, stated_limits=narrowed))


def _response(problem: MaintenanceProblem, deadline: float) -> Plan:
    free = descend(problem.objective, problem.without_limits.domain, problem.baseline).plan
    if problem.is_feasible(free):
        return free
    try:
        return solve_constrained(problem, deadline, quickly=True).plan
    except NoSolutionError:  # a rough EENS may miss a cap that a better one meets, so go towards it
        return problem.cycles.limits.best(problem.cycles.unavailability)[0]


def _regret(problem: MaintenanceProblem, gradient: Floats, error: Floats) -> Floats:
    """What each component loses on average, if its plan answers a price that is off by this error either way."""
    objective, limits = problem.objective, problem.cycles.limits

    def least(slopes: Floats) -> Floats:
        return limits.best(objective.priced(objective.weight * slopes))[1]

    centre = np.maximum(gradient, error)
    return np.maximum(least(centre) - (least(centre - error) + least(centre + error)) / 2, 0)
